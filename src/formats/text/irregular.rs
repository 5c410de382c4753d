//! Splits any block of text into the mapped columns, row by row, and sets aside the rows that do not fit the layout.

use std::borrow::Cow;
use std::sync::Once;

use super::blocks::Block;
use super::fields::split;
use super::layout::Layout;
use crate::base::encoding::decode_bytes;
use crate::base::error::{Error, excerpt};
use crate::formats::columns::Field;
use crate::formats::table::{BadRow, Cells, Positions, Table, header_key};

/// Hands the block's table to `consume`.
pub fn read<T>(block: &Block, layout: &Layout, consume: impl FnOnce(Table) -> T) -> T {
    let mut columns: Vec<Vec<Cow<[u8]>>> = vec![Vec::with_capacity(block.lines); layout.columns.len()];
    let (mut lines, mut malformed) = (Vec::new(), Vec::new());
    for (line, record) in block.records().filter(|record| record.0 >= layout.first_data_line) {
        let fields = split(record, layout.delimiter);
        let is_comment = record[0] == b'#' && fields.len() < layout.narrowest;
        if is_comment || repeats_header(&fields, layout) {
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
            column.push(in_utf8(fields[at].clone(), field));
        }
        lines.push(line);
    }
    let mapped = layout.columns.iter().zip(&columns).filter(|_| !lines.is_empty());
    let columns = mapped.map(|(&(field, _), cells)| (field, Cells::Text(cells.iter().map(AsRef::as_ref).collect())));
    consume(Table { columns: columns.collect(), positions: Positions::Lines(lines), malformed })
}

fn in_utf8(cell: Cow<[u8]>, field: Field) -> Cow<[u8]> {
    if cell.is_ascii() || std::str::from_utf8(&cell).is_ok() {
        return cell;
    }
    let text = decode_bytes(&cell).into_owned();
    if field == Field::Asset {
        warn_of_guessed_name(&text);
    }
    Cow::Owned(text.into_bytes())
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
