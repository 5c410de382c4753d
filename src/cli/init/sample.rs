//! Rows from files of one shape, column by column.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::draft::quoted;
use super::names::{Meaning, Role, meanings};
use crate::formats::container::Input;
use crate::formats::first_rows::FirstRows;
use crate::formats::number::{self, is_missing};
use crate::formats::path_columns::hive_folders;
use crate::formats::table::header_key;
use crate::formats::timestamp::{Timestamp, date_in_name};

pub struct RowSample {
    /// The files' own, and then their Hive folders.
    pub columns: Vec<SampledColumn>,
    pub rows: Vec<RowOrigin>,
}

pub struct RowOrigin {
    pub file: usize,
    pub date_in_name: Option<NaiveDate>,
    /// Whether no row before it in its file was passed over.
    pub is_unbroken: bool,
}

pub struct SampledColumn {
    /// In the header row with the most names; it may be empty.
    pub title: String,
    /// In the other header rows.
    pub subtitles: Vec<String>,
    /// How a pipeline names it: by its title in quotes, or by its number.
    pub reference: String,
    meanings: Vec<Meaning>,
    pub cells: Vec<String>,
    /// NaN where missing. `None` for a column of text.
    pub numbers: Option<Vec<f64>>,
}

/// The rows of one asset, in time order.
pub type RowOrder = Vec<usize>;

impl RowSample {
    pub fn new(files: &[(&Input, &FirstRows)]) -> Self {
        let (first_input, first) = files[0];
        let mut headers = first.headers.clone();
        let named = |row: &Vec<String>| row.iter().filter(|title| !meanings(title).is_empty()).count();
        let main = (0..headers.len()).rev().max_by_key(|&row| named(&headers[row]));
        let titles = main.map_or(Vec::new(), |row| headers.remove(row));
        let width = first.rows.iter().map(Vec::len).max().unwrap_or(0);
        let count = |title: &str| titles.iter().filter(|other| header_key(other) == header_key(title)).count();
        let own = (0..width).map(|at| {
            let title = titles.get(at).cloned().unwrap_or_default();
            let subtitles: Vec<String> =
                headers.iter().filter_map(|row| row.get(at).cloned()).filter(|title| !title.is_empty()).collect();
            // The first column's header names the header rows, where there are several.
            let is_named = !title.is_empty()
                && count(&title) == 1
                && (at > 0 || subtitles.is_empty())
                && title.parse::<f64>().is_err();
            let cells =
                files.iter().flat_map(|(_, file)| &file.rows).map(|row| row.get(at).cloned().unwrap_or_default());
            let reference = if is_named { quoted(&title) } else { (at + 1).to_string() };
            SampledColumn::new(title, subtitles, reference, cells.collect())
        });
        let folders = hive_folders(first_input).into_iter().filter(|(key, _)| count(key) == 0).map(|(key, _)| {
            let value = |input| hive_folders(input).into_iter().find(|folder| folder.0 == key).unwrap_or_default().1;
            let cells = files.iter().flat_map(|(input, file)| vec![value(input); file.rows.len()]).collect();
            SampledColumn::new(key.clone(), Vec::new(), quoted(&key), cells)
        });
        let rows = files.iter().enumerate().flat_map(|(file, (input, own))| {
            let date_in_name = input.names().find_map(|name| date_in_name(&name));
            (0..own.rows.len()).map(move |row| RowOrigin { file, date_in_name, is_unbroken: row < own.unbroken })
        });
        Self { columns: own.chain(folders).collect(), rows: rows.collect() }
    }

    /// The columns with this role, the surest first.
    pub fn named(&self, role: Role) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.columns.len()).filter(|&at| self.columns[at].is(role)).collect();
        places.sort_by_key(|&at| self.columns[at].rank(role).unwrap_or(usize::MAX));
        places
    }

    /// The dated rows of each file, and of each value of the `label` column in it.
    pub fn series(&self, stamps: &[Option<Timestamp>], label: Option<usize>) -> Vec<RowOrder> {
        let mut groups: BTreeMap<(usize, Option<&str>), RowOrder> = BTreeMap::new();
        for row in (0..self.rows.len()).filter(|&row| stamps[row].is_some()) {
            groups
                .entry((self.rows[row].file, label.map(|at| &self.columns[at].cells[row][..])))
                .or_default()
                .push(row);
        }
        let mut series: Vec<RowOrder> = groups.into_values().collect();
        series
            .iter_mut()
            .for_each(|rows| rows.sort_by_key(|&row| stamps[row].map(|stamp| stamp.wall - stamp.offset.unwrap_or(0))));
        series
    }

    /// For a question: the columns' titles or numbers.
    pub fn list(&self, places: &[usize]) -> String {
        crate::base::warnings::first_few(&places.iter().map(|&at| &self.columns[at].reference).collect::<Vec<_>>())
    }
}

/// Each row with the next one of its series.
pub fn pairs(series: &[RowOrder]) -> impl Iterator<Item = (usize, usize)> + Clone {
    series.iter().flat_map(|rows| rows.windows(2).map(|pair| (pair[0], pair[1])))
}

impl SampledColumn {
    fn new(title: String, subtitles: Vec<String>, reference: String, cells: Vec<String>) -> Self {
        let mark = cells.iter().find_map(|cell| {
            number::reveals_decimal(cell.as_bytes()).filter(|_| number::parse_either(cell.as_bytes()).is_some())
        });
        let parsed: Vec<Option<f64>> = cells
            .iter()
            .map(|cell| number::parse(cell.as_bytes(), mark).ok().or_else(|| number::parse_either(cell.as_bytes())))
            .collect();
        let (unreadable, filled) = (parsed.iter().filter(|number| number.is_none()).count(), filled(&cells).count());
        let numbers =
            (20 * unreadable < filled).then(|| parsed.into_iter().map(|number| number.unwrap_or(f64::NAN)).collect());
        // Below a column of numbers stands a symbol or a unit, and a symbol may well be LOW.
        let names = [&title].into_iter().chain(subtitles.iter().filter(|_| numbers.is_none() || title.is_empty()));
        Self {
            meanings: names.flat_map(|title| meanings(title)).collect(),
            title,
            subtitles,
            reference,
            cells,
            numbers,
        }
    }

    pub fn meaning(&self, role: Role) -> Option<&Meaning> {
        self.meanings.iter().find(|meaning| meaning.role == role)
    }

    pub fn is(&self, role: Role) -> bool {
        self.meaning(role).is_some()
    }

    /// `None` unless its whole header is a name of the role.
    pub fn rank(&self, role: Role) -> Option<usize> {
        self.meaning(role)?.rank
    }

    /// Whether its headers suggest nothing.
    pub fn is_nameless(&self) -> bool {
        self.meanings.is_empty()
    }

    pub fn filled(&self) -> impl Iterator<Item = &String> {
        filled(&self.cells)
    }

    pub fn number(&self, row: usize) -> f64 {
        self.numbers.as_ref().map_or(f64::NAN, |numbers| numbers[row])
    }
}

fn filled(cells: &[String]) -> impl Iterator<Item = &String> {
    cells.iter().filter(|cell| !is_missing(cell.as_bytes()))
}
