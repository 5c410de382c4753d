//! Some rows of a file whose layout nobody has described.

use std::path::Path;

use encoding_rs::Encoding;

use super::container::{Input, TableChoice};
use super::content::Content;
use super::number::{is_missing, parse_either};
use super::parquet::ParquetFile;
use super::text::blocks::Blocks;
use super::text::layout::{DELIMITERS, HEADER_SEARCH, MOST_HEADER_ROWS, fields, looks_numeric};
use super::timestamp::{TimeError, timestamp};
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, Result};

/// The rows after the first are taken in runs of this length, from all over each piece of the file.
const RUN: usize = 20;

#[derive(Clone, Copy)]
pub struct Depth {
    first_rows: usize,
    pieces: usize,
    runs_in_a_piece: usize,
}

impl Depth {
    /// Enough to tell which files are alike, and where each starts and ends.
    pub const GLIMPSE: Self = Self { first_rows: 30, pieces: 1, runs_in_a_piece: 1 };
    pub const THOROUGH: Self = Self { first_rows: 5_000, pieces: 24, runs_in_a_piece: 12 };

    /// The rows to take from a piece of `length` rows, of which the first `unbroken` are taken anyway. The last run ends it.
    fn runs(self, length: usize, unbroken: usize) -> Vec<std::ops::Range<usize>> {
        let mut runs: Vec<_> = std::iter::once(0..unbroken.min(length)).collect();
        for end in (1..=self.runs_in_a_piece).map(|run| length * run / self.runs_in_a_piece) {
            let taken = runs.last().map_or(0, |last| last.end);
            runs.extend((end > taken).then(|| end.saturating_sub(RUN).max(taken)..end));
        }
        runs
    }
}

#[derive(Debug, Default)]
pub struct FirstRows {
    pub headers: Vec<Vec<String>>,
    pub rows: Vec<Vec<String>>,
    /// So many of the first rows follow each other in the file.
    pub unbroken: usize,
    pub first_line: String,
    pub guessed_encoding: Option<&'static Encoding>,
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

pub fn first_rows(input: &Input, depth: Depth) -> Result<FirstRows> {
    match Content::open(input, None)? {
        Content::Parquet(file, _) => {
            Ok(of_parquet(&ParquetFile::with_all_columns(file).map_err(|error| error.at(input))?, depth))
        }
        Content::Text(blocks) => of_text(blocks, depth),
    }
}

fn of_parquet(file: &ParquetFile, depth: Depth) -> FirstRows {
    let length = file.slices().last().map_or(0, |last| last.end);
    // A run costs as much as its row group, so there are few, and longer ones.
    let runs = depth.runs(length, depth.first_rows);
    let longer =
        runs.windows(2).map(|pair| pair[1].end.saturating_sub(depth.pieces * RUN).max(pair[0].end)..pair[1].end);
    let rows =
        runs.iter().take(1).cloned().chain(longer).filter(|run| !run.is_empty()).flat_map(|run| file.rows_as_text(run));
    FirstRows { headers: vec![file.names()], rows: rows.collect(), unbroken: depth.first_rows, ..FirstRows::default() }
}

fn of_text(mut blocks: Blocks, depth: Depth) -> Result<FirstRows> {
    let block = blocks.next()?.unwrap_or_default();
    let records: Vec<&[u8]> = block.records().map(|record| record.1).collect();
    let delimiter = delimiter(&records);
    let top: Vec<Vec<String>> =
        records.iter().take(2 * HEADER_SEARCH).map(|record| fields(record, delimiter)).collect();
    let shape = RowShape::of(&top);
    let start = top.iter().position(|row| shape.fits(row) && !is_numbering(row)).unwrap_or(top.len());
    let taken = |records: &[&[u8]], unbroken| -> Vec<Vec<String>> {
        let chosen = depth.runs(records.len(), unbroken).into_iter().flatten();
        chosen.map(|at| fields(records[at], delimiter)).filter(|row| shape.fits(row)).collect()
    };
    let mut rows = taken(&records[start..], depth.first_rows);
    for _ in 1..depth.pieces {
        // A run will say what is wrong further down.
        let Ok(Some(block)) = blocks.next() else { break };
        rows.extend(taken(&block.records().map(|record| record.1).collect::<Vec<_>>(), 0));
    }
    Ok(FirstRows {
        headers: header_rows(&top[..start], shape.0.len()),
        rows,
        unbroken: depth.first_rows,
        first_line: records.get(start).map_or(String::new(), |line| decode_bytes(line).into_owned()),
        guessed_encoding: blocks.guessed_encoding,
    })
}

/// pandas numbers the columns that have no names.
fn is_numbering(row: &[String]) -> bool {
    row.iter().skip_while(|cell| cell.is_empty()).zip(0..).all(|(cell, number)| cell.parse() == Ok(number))
}

/// The rows above the data that have its width. A title fills only one cell, and stands above the names.
fn header_rows(above: &[Vec<String>], width: usize) -> Vec<Vec<String>> {
    let count = above.iter().rev().take(MOST_HEADER_ROWS as usize).take_while(|row| row.len() + 1 >= width).count();
    let is_title = |row: &&Vec<String>| row.iter().filter(|cell| !cell.is_empty()).count() < 2 && width > 2;
    above[above.len() - count..].iter().skip_while(is_title).cloned().collect()
}

#[derive(Clone, Copy, PartialEq)]
enum CellType {
    Number,
    Time,
    Text,
}

impl CellType {
    /// `None` for a missing value.
    fn of(cell: &str) -> Option<Self> {
        let is_time = || {
            timestamp(cell.as_bytes(), None) != Err(TimeError::Unreadable)
                || (looks_numeric(cell) && cell.contains([':', '-', '/']))
        };
        (!is_missing(cell.as_bytes())).then(|| match parse_either(cell.as_bytes()) {
            Some(_) => Self::Number,
            None if is_time() => Self::Time,
            None => Self::Text,
        })
    }
}

/// What each column of the data holds; `Text` if that varies.
struct RowShape(Vec<CellType>);

impl RowShape {
    fn of(records: &[Vec<String>]) -> Self {
        let has_values = |row: &&Vec<String>| {
            row.iter().filter(|cell| CellType::of(cell).is_some_and(|own| own != CellType::Text)).count() > 1
        };
        let rows: Vec<&Vec<String>> = records.iter().filter(has_values).collect();
        let mut widths: Vec<usize> = rows.iter().map(|row| row.len()).collect();
        widths.sort_unstable();
        let column = |at: usize| {
            let types: Vec<CellType> = rows.iter().filter_map(|row| CellType::of(row.get(at)?)).collect();
            let is_usual = |wanted: &CellType| 10 * types.iter().filter(|own| *own == wanted).count() > 7 * types.len();
            [CellType::Number, CellType::Time].into_iter().find(is_usual).unwrap_or(CellType::Text)
        };
        Self((0..widths.get(widths.len() / 2).copied().unwrap_or(0)).map(column).collect())
    }

    fn fits(&self, row: &[String]) -> bool {
        let typed = self.0.iter().zip(row).filter(|(usual, _)| **usual != CellType::Text);
        let cells: Vec<(CellType, CellType)> =
            typed.filter_map(|(&usual, cell)| Some((usual, CellType::of(cell)?))).collect();
        let has_time = !self.0.contains(&CellType::Time) || cells.contains(&(CellType::Time, CellType::Time));
        has_time && 2 * cells.iter().filter(|(usual, own)| usual == own).count() > cells.len()
    }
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
