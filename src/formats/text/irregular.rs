//! Splits a block of text into the mapped columns, with Polars.

use std::borrow::Cow;
use std::io::Cursor;
use std::sync::{Arc, Once};

use polars::prelude::{CsvParseOptions, CsvReadOptions, DataFrame, DataType, PolarsResult, Schema, SerReader};

use super::blocks::{Block, split};
use super::layout::Layout;
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, Result, excerpt};
use crate::formats::columns::Field;
use crate::formats::table::{BadRow, Cells, Positions, Table, header_key};

/// Hands the block's table to `consume`.
pub fn read<T>(block: &Block, layout: &Layout, consume: impl FnOnce(Table) -> T) -> Result<T> {
    let Regular { text, lines, malformed } = regularise(block, layout);
    let unsplit = |cause| {
        Error::new(format!("the rows from line {} on cannot be split: {cause}", block.first_line), "check their quotes")
    };
    let frame = scan(text, layout).map_err(unsplit)?;
    let column = |&(field, at): &(Field, usize)| {
        let cells =
            frame.column(&at.to_string())?.str()?.iter().map(|cell| cell.unwrap_or_default().as_bytes().trim_ascii());
        Ok((field, Cells::Text(cells.collect())))
    };
    let columns = if lines.is_empty() {
        Vec::new()
    } else {
        layout.columns.iter().map(column).collect::<PolarsResult<_>>().map_err(unsplit)?
    };
    let table = Table { columns, positions: Positions::Lines(lines), malformed };
    Ok(consume(table))
}

/// Rows that all have the file's columns, in UTF-8 and with standard quoting.
struct Regular {
    text: Vec<u8>,
    lines: Vec<u64>,
    malformed: Vec<BadRow>,
}

/// Polars pads short rows, cuts long ones and does not count lines, so rows are checked before it sees them.
fn regularise(block: &Block, layout: &Layout) -> Regular {
    let mut regular = Regular { text: Vec::with_capacity(block.bytes.len()), lines: Vec::new(), malformed: Vec::new() };
    for (line, record) in block.records().filter(|record| record.0 >= layout.first_data_line) {
        let is_plain = layout.delimiter != b' '
            && record[0].is_ascii_digit()
            && record.iter().all(|&byte| byte != b'"' && byte != b'\r' && byte.is_ascii())
            && record.iter().filter(|&&byte| byte == layout.delimiter).count() + 1 == layout.widest;
        if is_plain {
            regular.text.extend_from_slice(record);
        } else {
            let fields = split(record, layout.delimiter);
            if record[0] == b'#' && fields.len() < layout.narrowest || repeats_header(&fields, layout) {
                continue;
            }
            if fields.len() < layout.narrowest || fields.iter().skip(layout.widest).any(|field| !field.is_empty()) {
                let problem = format!(
                    "`{}` has {} fields where the file has {}",
                    excerpt(record),
                    fields.len(),
                    layout.narrowest
                );
                let error =
                    Error::new(problem, "correct or remove the row; a value that holds the delimiter needs quotes");
                regular.malformed.push(BadRow { position: line, asset: None, error, content: excerpt(record) });
                continue;
            }
            for (i, field) in fields.iter().take(layout.widest).enumerate() {
                if layout.columns.contains(&(Field::Asset, i)) && std::str::from_utf8(field).is_err() {
                    warn_of_guessed_name(&decode_bytes(field));
                }
                regular.text.extend((i > 0).then_some(layout.delimiter));
                regular
                    .text
                    .extend(b"\"".iter().chain(decode_bytes(field).replace('"', "\"\"").as_bytes()).chain(b"\""));
            }
            regular.text.extend(std::iter::repeat_n(layout.delimiter, layout.widest.saturating_sub(fields.len())));
        }
        regular.text.push(b'\n');
        regular.lines.push(line);
    }
    regular
}

fn warn_of_guessed_name(name: &str) {
    static WARNING: Once = Once::new();
    WARNING.call_once(|| {
        tracing::warn!(
            "a symbol is not UTF-8, and is read as `{name}`, in Windows-1252; if that is wrong, save its file as UTF-8"
        )
    });
}

fn repeats_header(fields: &[Cow<[u8]>], layout: &Layout) -> bool {
    layout.columns.iter().all(|&(_, at)| {
        fields.get(at).zip(layout.header.get(at)).is_some_and(|(field, name)| header_key(&decode_bytes(field)) == *name)
    })
}

fn scan(text: Vec<u8>, layout: &Layout) -> PolarsResult<DataFrame> {
    if text.is_empty() {
        return Ok(DataFrame::empty());
    }
    let schema: Schema = (0..layout.widest).map(|at| (at.to_string().into(), DataType::String)).collect();
    let mut projection: Vec<usize> = layout.columns.iter().map(|column| column.1).collect();
    projection.sort_unstable();
    projection.dedup();
    CsvReadOptions::default()
        .with_has_header(false)
        .with_n_threads(Some(1))
        .with_schema(Some(Arc::new(schema)))
        .with_projection(Some(Arc::new(projection)))
        .with_parse_options(CsvParseOptions::default().with_separator(layout.delimiter))
        .into_reader_with_file_handle(Cursor::new(text))
        .finish()
}
