//! Gives a table the columns that stand in its path, and joins those that come in parts.

use crate::formats::columns::Field;
use crate::formats::path_columns::PathValue;
use crate::formats::table::{Cells, Table};

/// Hands the table on with one column for each field. `from_path` are the values that the file's path offers.
pub fn assemble<T>(table: Table, from_path: &[PathValue], consume: impl FnOnce(Table) -> T) -> T {
    let rows = table.len();
    // Bound anew, so that it may borrow what lives less long than its file.
    let mut table: Table = table;
    for PathValue { field, part, text } in from_path.iter().filter(|_| rows > 0) {
        let mut own_places = (0..table.columns.len()).filter(|&place| table.columns[place].0 == *field);
        let place = match part {
            Some(part) => own_places.nth(*part).unwrap_or(table.columns.len()),
            None if own_places.next().is_some() => continue,
            None => table.columns.len(),
        };
        let cells = match field {
            Field::Asset => Cells::OneAsset(text.as_bytes(), rows),
            _ => Cells::Text(vec![text.as_bytes(); rows]),
        };
        table.columns.insert(place, (*field, cells));
    }
    let joined = [Field::Date, Field::Time].map(|field| (field, join(&table, field)));
    let mut table: Table = table;
    for (field, cells) in joined.iter().filter_map(|(field, cells)| Some((*field, cells.as_ref()?))) {
        table.columns.retain(|column| column.0 != field);
        table.columns.push((field, Cells::Text(cells.iter().map(String::as_bytes).collect())));
    }
    consume(table)
}

/// `None` unless the field has several columns.
fn join(table: &Table, field: Field) -> Option<Vec<String>> {
    let parts: Vec<&Cells> = table.columns.iter().filter(|column| column.0 == field).map(|column| &column.1).collect();
    let cell = |part: &Cells, row: usize| match part {
        Cells::Text(cells) => String::from_utf8_lossy(cells[row]).into_owned(),
        Cells::OneAsset(..) | Cells::Numbers(_) | Cells::Times(..) => String::new(),
    };
    let row = |row| {
        let cells: Vec<String> = parts.iter().map(|part| cell(part, row)).collect();
        crate::formats::timestamp::joined(field, &cells)
    };
    (parts.len() > 1).then(|| (0..table.len()).map(row).collect())
}
