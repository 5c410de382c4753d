//! The mapped columns of a piece of a file, before their values are interpreted.

use super::columns::Field;
use crate::base::error::Error;
use crate::base::time::Nanos;
use crate::market::calendar::Zone;

pub enum Cells<'a> {
    Text(Vec<&'a [u8]>),
    /// Only for the asset's column: the text that all of so many rows have.
    OneAsset(&'a [u8], usize),
    /// NaN where missing.
    Numbers(Vec<f64>),
    /// Typed times: UTC if there is a zone, otherwise as on the wall clock. `NO_TIME` where missing.
    Times(Vec<Nanos>, Option<Zone>),
}

/// It lies outside the years that are accepted.
pub const NO_TIME: Nanos = Nanos::MIN;

impl Cells<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Text(cells) => cells.len(),
            Self::OneAsset(_, rows) => *rows,
            Self::Numbers(cells) => cells.len(),
            Self::Times(cells, _) => cells.len(),
        }
    }
}

/// Where each row stands in its file.
pub enum Positions {
    Lines(Vec<u64>),
    /// Consecutive lines or rows, as the word says, from this number on.
    From(u64, &'static str),
}

impl Positions {
    pub fn of(&self, row: usize) -> u64 {
        match self {
            Self::Lines(lines) => lines[row],
            Self::From(first, _) => first + row as u64,
        }
    }

    pub fn unit(&self) -> &'static str {
        if let Self::From(_, unit) = self { unit } else { "line" }
    }
}

/// A row that cannot be read.
#[derive(Clone, Debug)]
pub struct BadRow {
    pub position: u64,
    /// `None` if the row is too damaged to tell.
    pub asset: Option<String>,
    pub error: Error,
    /// Its text, or its mapped values.
    pub content: String,
}

pub struct Table<'a> {
    pub columns: Vec<(Field, Cells<'a>)>,
    pub positions: Positions,
    /// Rows left out because they do not split into the file's columns.
    pub malformed: Vec<BadRow>,
    /// The number of rows in the whole file, if a closing line among these states it.
    pub stated_rows: Option<u64>,
}

impl<'a> Table<'a> {
    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |(_, cells)| cells.len())
    }

    pub fn get(&self, field: Field) -> Option<&Cells<'a>> {
        self.columns.iter().find(|column| column.0 == field).map(|column| &column.1)
    }

    pub fn text(&self, field: Field) -> Option<&[&'a [u8]]> {
        match self.get(field)? {
            Cells::Text(cells) => Some(cells),
            _ => None,
        }
    }
}

/// A header as people mean it: letter case, padding, `<…>` and a leading `#` do not count.
pub fn header_key(name: &str) -> String {
    let bare = name.trim_matches(|c: char| c.is_whitespace() || "<>#\u{feff}".contains(c));
    bare.split(|c: char| c.is_whitespace() || c == '_').collect::<String>().to_lowercase()
}

/// The position of each mapped column among `headers`, or the first one that is absent or in doubt.
/// A field that is made of parts has a position for each.
pub fn find_columns(columns: &super::columns::Columns, headers: &[String]) -> Result<Vec<(Field, usize)>, Error> {
    use super::columns::Column;
    let find = |(field, column): (Field, &Column)| {
        let name = match column {
            Column::Numbered(number) if *number <= headers.len() => return Ok((field, number - 1)),
            Column::Numbered(number) => {
                return Err(Error::new(
                    format!("`{field}` is column {number}, but there are only {}", headers.len()),
                    "correct `columns` or `delimiter`",
                ));
            }
            Column::Named(name) | Column::Optional { if_present: name } => name,
            Column::InPath { .. } | Column::Parts(_) => {
                return Err(Error::plain(format!("{column} is no single column")));
            }
        };
        let matching =
            |same: &dyn Fn(&String) -> bool| (0..headers.len()).filter(|&i| same(&headers[i])).collect::<Vec<_>>();
        let exact = matching(&|header| header == name);
        match if exact.is_empty() { matching(&|header| header_key(header) == header_key(name)) } else { exact }[..] {
            [only] => Ok((field, only)),
            [] => Err(Error::new(
                format!("there is no column `{name}` for `{field}`"),
                crate::base::error::suggest(name, headers),
            )),
            [first, second, ..] => Err(Error::new(
                format!("columns {} and {} are both named `{name}`", first + 1, second + 1),
                format!("choose one by its number, as in `{field}: {}`", first + 1),
            )),
        }
    };
    let is_left_out = |column: &Column| match column {
        Column::Optional { if_present } => headers.iter().all(|header| header_key(header) != header_key(if_present)),
        Column::InPath { .. } => true,
        Column::Named(_) | Column::Numbered(_) | Column::Parts(_) => false,
    };
    let parts = columns.iter().flat_map(|(&field, column)| column.parts().iter().map(move |part| (field, part)));
    parts.filter(|(_, column)| !is_left_out(column)).map(find).collect()
}
