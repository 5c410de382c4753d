//! The first rows of a file whose layout nobody has described.

use std::path::Path;

use super::container::{Input, TableChoice};
use super::content::Content;
use super::text::layout::{DELIMITERS, HEADER_SEARCH, fields, looks_numeric};
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, Result};

#[derive(Debug, Default)]
pub struct FirstRows {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    pub first_line: String,
}

/// The delimiter that splits most records into the same number of fields, above one.
fn delimiter(records: &[&[u8]]) -> u8 {
    let agreement = |&delimiter: &u8| {
        let counts: Vec<usize> = records.iter().rev().take(50).map(|record| fields(record, delimiter).len()).collect();
        counts
            .iter()
            .filter(|&&count| count > 1)
            .map(|count| counts.iter().filter(|other| *other == count).count())
            .max()
            .unwrap_or(0)
            * 5
            / counts.len().max(1)
    };
    // Of equals, the first is the least likely to occur within a value.
    DELIMITERS.into_iter().rev().max_by_key(agreement).unwrap_or(b',')
}

pub fn first_rows(input: &Input) -> Result<FirstRows> {
    let block = match Content::open(input, None)? {
        Content::Parquet(file) => {
            let file = super::parquet::ParquetFile::with_all_columns(file).map_err(|error| error.at(input))?;
            let rows = file.slices().first().map_or(Vec::new(), |rows| file.rows_as_text(0..rows.end.min(5_000)));
            return Ok(FirstRows { header: file.names(), rows, first_line: String::new() });
        }
        Content::Text(mut blocks) => blocks.next()?.unwrap_or_default(),
    };
    let records: Vec<&[u8]> = block.records().map(|record| record.1).collect();
    let delimiter = delimiter(&records);
    let is_data = |record: &&[u8]| {
        fields(record, delimiter).iter().filter(|field| looks_numeric(field)).count() >= 2
            || fields(record, delimiter).get(1).is_some_and(|field| field == ".")
    };
    let start = records.iter().take(HEADER_SEARCH).position(is_data).unwrap_or(records.len().min(HEADER_SEARCH));
    let rows: Vec<Vec<String>> =
        records[start..].iter().filter(|record| is_data(record)).map(|record| fields(record, delimiter)).collect();
    let header = start
        .checked_sub(1)
        .map(|above| fields(records[above], delimiter))
        .filter(|header| rows.first().is_none_or(|row| header.len() + 1 >= row.len()));
    Ok(FirstRows {
        header: header.unwrap_or_default(),
        rows,
        first_line: records.get(start).map_or(String::new(), |line| decode_bytes(line).into_owned()),
    })
}

/// Every record of a small table, with its line.
pub fn small_table(path: &Path) -> Result<Vec<(u64, Vec<String>)>> {
    let input = Input::list(path, &TableChoice::default())?.remove(0);
    let Content::Text(mut blocks) = Content::open(&input, None)? else {
        return Err(Error::new(format!("{input} is not text"), "save it as CSV"));
    };
    let mut rows = Vec::new();
    while let Some(block) = blocks.next()? {
        let records: Vec<(u64, &[u8])> = block.records().filter(|record| !record.1.starts_with(b"#")).collect();
        let delimiter = delimiter(&records.iter().take(1).map(|record| record.1).collect::<Vec<_>>());
        rows.extend(records.iter().map(|&(line, record)| (line, fields(record, delimiter))));
    }
    Ok(rows)
}
