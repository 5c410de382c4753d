//! Works out a text file's delimiter, header and first data line from its first block.

use super::blocks::Block;
use super::fields::split;
use super::header_rows;
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, Result, excerpt};
use crate::formats::columns::{Column, Field};
use crate::formats::notation::Description;
use crate::formats::number::parse_either;
use crate::formats::table::{find_columns, header_key};
use crate::formats::timestamp::{TimeError, timestamp};

pub const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// How far down a header may stand, below titles and notes.
pub const HEADER_SEARCH: usize = 100;
/// With those of symbols and units.
pub const MOST_HEADER_ROWS: u64 = 4;

#[derive(Clone, Debug)]
pub struct Layout {
    pub delimiter: u8,
    pub first_data_line: u64,
    /// Each mapped column's position, from 0.
    pub columns: Vec<(Field, usize)>,
    /// A row has at least this many fields, and only empty ones beyond `widest`.
    pub narrowest: usize,
    pub widest: usize,
    /// The header's keys, to know it when it is repeated.
    pub header: Vec<String>,
    pub guessed_encoding: Option<&'static encoding_rs::Encoding>,
}

pub fn fields(record: &[u8], delimiter: u8) -> Vec<String> {
    split(record, delimiter).iter().map(|field| decode_bytes(field).into_owned()).collect()
}

impl Layout {
    /// `None` for a file without any record. An error comes with its line.
    pub fn detect(block: &Block, description: Description) -> Result<Option<Self>, (u64, Error)> {
        let records: Vec<(u64, &[u8])> = block.records().take(HEADER_SEARCH).collect();
        let Some(&(first_line, first_record)) = records.first() else { return Ok(None) };
        if first_record.contains(&0) {
            let remedy = "saltus reads CSV, Parquet, Arrow, JSON and xlsx; convert the file, or narrow `path`";
            return Err((first_line, Error::new("this is not a text table", remedy)));
        }
        let delimiters = description.notation.delimiter.map_or(DELIMITERS.to_vec(), |given| vec![given]);
        let by_name =
            description.columns.values().flat_map(Column::parts).any(|column| matches!(column, Column::Named(_)));
        let layout = if by_name {
            Self::with_header(&records, &delimiters, description)?
        } else {
            Self::by_position(&records, &delimiters, description)?
        };
        Ok(Some(layout))
    }

    fn with_header(
        records: &[(u64, &[u8])],
        delimiters: &[u8],
        description: Description,
    ) -> Result<Self, (u64, Error)> {
        let wanted: Vec<String> = description
            .columns
            .values()
            .flat_map(Column::parts)
            .filter_map(|column| match column {
                Column::Named(name) => Some(header_key(name)),
                Column::Numbered(_) | Column::Optional { .. } | Column::InPath { .. } | Column::Parts(_) => None,
            })
            .collect();
        let candidates = records.iter().flat_map(|&(line, record)| {
            delimiters.iter().map(move |&delimiter| (line, delimiter, fields(record, delimiter)))
        });
        let mut best: Option<(usize, u64, u8, Vec<String>)> = None;
        for (line, delimiter, headers) in candidates {
            let found = wanted.iter().filter(|key| headers.iter().any(|header| header_key(header) == **key)).count();
            let wider = |widest: &Vec<String>, best_line| {
                found == 0 && line == best_line && delimiter != b' ' && headers.len() > widest.len()
            };
            if best
                .as_ref()
                .is_none_or(|(most, best_line, _, widest)| found > *most || (*most == 0 && wider(widest, *best_line)))
            {
                best = Some((found, line, delimiter, headers));
            }
            if found == wanted.len() {
                break;
            }
        }
        let (_, line, delimiter, mut headers) = best.unwrap_or_default();
        let with_fields = |&(line, record): &(u64, &[u8])| (line, fields(record, delimiter));
        // Names may stand in several rows, as pandas writes them.
        for (_, names) in records.iter().filter(|record| record.0.abs_diff(line) < MOST_HEADER_ROWS).map(with_fields) {
            let is_wanted = |name: &String| wanted.contains(&header_key(name));
            for (at, name) in names.into_iter().enumerate().take(headers.len()).filter(|(_, name)| is_wanted(name)) {
                if !is_wanted(&headers[at]) && headers.iter().all(|own| header_key(own) != header_key(&name)) {
                    headers[at] = name;
                }
            }
        }
        let columns = find_columns(description.columns, &headers).map_err(|error| (line, error))?;
        let is_more_header = |(_, cells): &(u64, Vec<String>)| {
            let has_value =
                |&(field, at): &(Field, usize)| cells.get(at).is_some_and(|cell| is_value(field, cell, description));
            let has_name = cells.iter().any(|cell| wanted.contains(&header_key(cell)));
            !columns.iter().any(has_value) && (has_name || header_rows::describes_columns(cells, &columns))
        };
        let below =
            records.iter().filter(|record| record.0 > line).take(MOST_HEADER_ROWS as usize - 1).map(with_fields);
        let last_header_line = below.take_while(is_more_header).last().map_or(line, |row| row.0);
        Ok(Self::new(delimiter, last_header_line + 1, columns, &headers, Some(&headers)))
    }

    /// The data start at the first record whose time begins with a digit. What stands above is a title or a header.
    fn by_position(
        records: &[(u64, &[u8])],
        delimiters: &[u8],
        description: Description,
    ) -> Result<Self, (u64, Error)> {
        let mut header = None;
        for &(line, record) in records {
            let splits = delimiters.iter().filter_map(|&delimiter| {
                let values = fields(record, delimiter);
                Some((delimiter, find_columns(description.columns, &values).ok()?, values))
            });
            for (i, (delimiter, columns, values)) in splits.enumerate() {
                let is_value = |&(field, at): &(Field, usize)| is_value(field, &values[at], description);
                // Prose splits at spaces too, so there one number is not enough.
                if columns.iter().filter(|column| is_value(column)).count() > usize::from(delimiter == b' ') {
                    let names =
                        header.map(|(_, record)| fields(record, delimiter)).filter(|names| names.len() >= values.len());
                    return Ok(Self::new(delimiter, line, columns, &values, names.as_deref()));
                }
                if i == 0 {
                    header = Some((line, record));
                }
            }
            if header.is_none_or(|(header_line, _)| header_line != line) && looks_numeric(&decode_bytes(record)) {
                break;
            }
        }
        match (header, records) {
            (Some((line, _)), [.., (last, _)]) if line == *last && records.len() < HEADER_SEARCH => {
                Ok(Self::new(b',', u64::MAX, Vec::new(), &[], None))
            }
            _ => {
                let (line, record) =
                    records.iter().find(|record| looks_numeric(&decode_bytes(record.1))).unwrap_or(&records[0]);
                let problem = format!("`{}` does not have the numbered columns of the source", excerpt(record));
                Err((*line, Error::new(problem, "correct `format`, `columns` or `delimiter`")))
            }
        }
    }

    fn new(
        delimiter: u8,
        first_data_line: u64,
        columns: Vec<(Field, usize)>,
        example: &[String],
        header: Option<&[String]>,
    ) -> Self {
        let filled = example.iter().rposition(|value| !value.is_empty()).map_or(0, |last| last + 1);
        let narrowest = columns.iter().map(|column| column.1 + 1).fold(filled, usize::max);
        let header = header.unwrap_or_default().iter().map(|name| header_key(name)).collect();
        Self { delimiter, first_data_line, columns, narrowest, widest: example.len(), header, guessed_encoding: None }
    }
}

/// Whether the cell is a time or a number, where one is expected. A header, a symbol or a unit is not.
fn is_value(field: Field, cell: &str, description: Description) -> bool {
    if matches!(field, Field::Time | Field::Date) {
        looks_numeric(cell)
    } else {
        description.kind.numbers().contains(&field) && parse_either(cell.as_bytes()).is_some()
    }
}

/// Whether a sheet holds rows of numbers, and not only notes.
pub fn holds_numbers(block: &Block) -> bool {
    let is_data = |record| fields(record, b'\t').iter().filter(|field| looks_numeric(field)).count() >= 2;
    block.records().take(HEADER_SEARCH).filter(|record| is_data(record.1)).count() >= 2
}

/// Starts like a number or a date, and is not a sentence.
pub fn looks_numeric(value: &str) -> bool {
    value.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
        && (!value.as_bytes().windows(4).any(|letters| letters.iter().all(u8::is_ascii_alphabetic))
            || timestamp(value.as_bytes(), None) != Err(TimeError::Unreadable))
}
