//! Splits any block of text into the mapped columns, row by row, and sets aside the rows that do not fit the layout.

use std::borrow::Cow;
use std::sync::Once;

use super::blocks::Block;
use super::closing_rows;
use super::fields::split;
use super::layout::Layout;
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, excerpt};
use crate::formats::columns::Field;
use crate::formats::table::{BadRow, Cells, Positions, Table, header_key};

/// Hands the block's table to `consume`.
pub fn read<T>(block: &Block, layout: &Layout, consume: impl FnOnce(Table) -> T) -> T {
    let mut columns: Vec<Vec<Cow<[u8]>>> = vec![Vec::with_capacity(block.lines); layout.columns.len()];
    let (mut lines, mut malformed, mut stated_rows) = (Vec::new(), Vec::new(), None);
    for (line, record) in block.records().filter(|record| record.0 >= layout.first_data_line) {
        let fields = split(record, layout.delimiter);
        let is_comment = record[0] == b'#' && fields.len() < layout.narrowest;
        if is_comment || repeats_header(&fields, layout) || holds_totals(&fields, layout) {
            continue;
        }
        if let Some(count) = closing_rows::stated_rows(&fields) {
            stated_rows = Some(count.saturating_add(stated_rows.unwrap_or(0)));
            continue;
        }
        if fields.len() < layout.narrowest || fields.iter().skip(layout.widest).any(|field| !field.is_empty()) {
            let content = excerpt(record);
            let problem = format!("`{content}` has {} fields where the file has {}", fields.len(), layout.narrowest);
            let error = Error::new(problem, "correct or remove the row; a value that holds the delimiter needs quotes");
            malformed.push(BadRow { position: line, asset: None, error, content });
            continue;
        }
        for (column, &(field, at)) in columns.iter_mut().zip(&layout.columns) {
            column.push(in_utf8(fields[at].clone(), field, layout));
        }
        lines.push(line);
    }
    let mapped = layout.columns.iter().zip(&columns).filter(|_| !lines.is_empty());
    let columns = mapped.map(|(&(field, _), cells)| (field, Cells::Text(cells.iter().map(AsRef::as_ref).collect())));
    consume(Table { columns: columns.collect(), positions: Positions::Lines(lines), malformed, stated_rows })
}

fn in_utf8<'a>(cell: Cow<'a, [u8]>, field: Field, layout: &Layout) -> Cow<'a, [u8]> {
    if cell.is_ascii() {
        return cell;
    }
    let (text, is_utf8) = (decode_bytes(&cell).into_owned(), std::str::from_utf8(&cell).is_ok());
    let guess = layout.guessed_encoding.or((!is_utf8).then_some(encoding_rs::WINDOWS_1252));
    if let Some(guess) = guess.filter(|_| field == Field::Asset) {
        static WARNING: Once = Once::new();
        WARNING.call_once(|| {
            tracing::warn!(
                "a symbol is not UTF-8, and is read as `{text}`, in {}; set `encoding` to confirm or correct that",
                guess.name()
            )
        });
    }
    Cow::Owned(text.into_bytes())
}

/// A company may be called Total too, but its rows have a time.
fn holds_totals(fields: &[Cow<[u8]>], layout: &Layout) -> bool {
    let Some(first) = fields.iter().position(|field| !field.is_empty()) else { return false };
    let is_dated = |&(field, at): &(Field, usize)| {
        let has_digits =
            |cell: &Cow<[u8]>| cell.iter().take(if at == first { 1 } else { cell.len() }).any(u8::is_ascii_digit);
        matches!(field, Field::Time | Field::Date) && fields.get(at).is_some_and(has_digits)
    };
    !layout.columns.iter().any(is_dated) && closing_rows::names_totals(&fields[first])
}

fn repeats_header(fields: &[Cow<[u8]>], layout: &Layout) -> bool {
    // This spares nearly all rows the comparison of names.
    let starts_with_digit = |text: &[u8]| text.first().is_some_and(u8::is_ascii_digit);
    let is_value = |&(_, at): &(Field, usize)| {
        fields
            .get(at)
            .zip(layout.header.get(at))
            .is_none_or(|(field, name)| starts_with_digit(field) && !starts_with_digit(name.as_bytes()))
    };
    !layout.columns.iter().any(is_value)
        && layout.columns.iter().all(|&(_, at)| {
            fields
                .get(at)
                .zip(layout.header.get(at))
                .is_some_and(|(field, name)| header_key(&decode_bytes(field)) == *name)
        })
}
