//! Finds the tables behind `init`'s arguments, and sorts them into groups that read alike.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::clock::bar_length;
use super::market::of_symbol;
use super::presets::likely_formats;
use super::sample::RowSample;
use super::time_search;
use super::timing::are_daily;
use crate::base::error::{Error, Result};
use crate::base::time::Span;
use crate::base::warnings::Warnings;
use crate::formats::container::{Input, TableChoice};
use crate::formats::first_rows::{Depth, FirstRows, first_rows};
use crate::formats::table::header_key;

/// A table, with a glimpse of its rows.
pub struct Glimpsed {
    pub input: Input,
    pub rows: FirstRows,
    pub formats: Vec<usize>,
    /// The one symbol of a header row, as yfinance writes it.
    pub symbol: Option<String>,
    /// Whether it was found in a folder or a workbook, and not named itself.
    pub is_incidental: bool,
    is_daily: bool,
    step: Option<Span>,
}

pub struct FoundTables {
    pub groups: Vec<Vec<Glimpsed>>,
    /// Files with a header and no row, which a pattern may match too.
    pub empty: BTreeSet<PathBuf>,
}

pub fn find(arguments: &[PathBuf], warnings: &mut Warnings) -> Result<FoundTables> {
    let mut files: BTreeMap<PathBuf, bool> = BTreeMap::new();
    for argument in arguments {
        let path = std::path::absolute(argument).map_err(|cause| Error::io("find", argument, cause))?;
        files.extend(files_under(&path).into_iter().map(|file| (file, path.is_dir())));
    }
    let glimpse_all = |(path, &is_in_folder): (&PathBuf, &bool)| -> Result<Vec<Glimpsed>> {
        Input::list(path, &TableChoice::default())?
            .into_par_iter()
            .map(|input| Glimpsed::new(input, is_in_folder))
            .collect()
    };
    let glimpsed: Vec<_> = files.par_iter().map(glimpse_all).collect();
    let (mut tables, mut empty) = (Vec::new(), BTreeSet::new());
    for ((path, is_in_folder), own) in files.into_iter().zip(glimpsed) {
        match own {
            Err(error) if is_in_folder => warnings.add("unreadable", "left out", error),
            Err(error) => return Err(error),
            Ok(own) if own.iter().any(|table| !table.rows.rows.is_empty()) => {
                tables.extend(own.into_iter().filter(|table| !table.rows.rows.is_empty()))
            }
            Ok(own)
                if own.iter().all(|table| {
                    table.rows.headers.len() < 2 && table.rows.headers.iter().all(|row| row.len() > 1)
                }) && !is_prose(&path) =>
            {
                empty.extend([path])
            }
            Ok(_) => warnings.add("no table", path.display(), "it holds no rows of numbers, and is left out"),
        }
    }
    Ok(FoundTables { groups: grouped(tables), empty })
}

fn is_prose(path: &Path) -> bool {
    path.extension()
        .is_none_or(|ending| ["md", "yaml", "yml", "py", "log"].iter().any(|prose| ending.eq_ignore_ascii_case(prose)))
}

/// A folder's files at any depth, but for hidden ones and those like `_SUCCESS`; or those of a pattern that the shell left alone.
fn files_under(path: &Path) -> Vec<PathBuf> {
    let text = path.to_string_lossy();
    let pattern = if path.is_dir() {
        format!("{}/**/[!_]*", glob::Pattern::escape(text.trim_end_matches('/')))
    } else {
        text.into_owned()
    };
    let matches = crate::config::matching_paths(&pattern).into_iter().flatten().flatten().filter(|file| !file.is_dir());
    let files: Vec<PathBuf> = if path.is_file() { Vec::new() } else { matches.collect() };
    if files.is_empty() && !path.is_dir() { vec![path.to_owned()] } else { files }
}

impl Glimpsed {
    fn new(input: Input, is_in_folder: bool) -> Result<Self> {
        let rows = first_rows(&input, Depth::GLIMPSE)?;
        let symbol = rows.headers.iter().find_map(|row| one_symbol(row)).cloned();
        let (formats, is_incidental) =
            (likely_formats(&input, &rows), is_in_folder || input.is_one_of_several_sheets());
        let mut table = Self { input, rows, formats, symbol, is_incidental, is_daily: false, step: None };
        let sample = table.sample();
        if let Some(timing) = (!sample.rows.is_empty()).then(|| time_search::find(&sample).ok()).flatten() {
            let stamps = timing.stamps(&sample);
            let step = bar_length(&stamps, &sample.series(&stamps, None)).filter(|(_, votes)| votes.exceed(0.8));
            (table.is_daily, table.step) =
                (!timing.time.is_empty() && are_daily(&stamps), step.map(|(length, _)| length));
        }
        Ok(table)
    }

    pub fn sample(&self) -> RowSample {
        RowSample::new(&[(&self.input, &self.rows)])
    }

    /// Its symbol, or else its file's name.
    pub fn label(&self) -> String {
        self.symbol.clone().or_else(|| self.input.parts().pop()).unwrap_or_default()
    }
}

fn one_symbol(row: &[String]) -> Option<&String> {
    let (name, symbols) = row.split_first()?;
    symbols.first().filter(|first| {
        ["ticker", "symbols"].contains(&&header_key(name)[..]) && symbols.iter().all(|own| own == *first)
    })
}

/// By their headers and widths; then by the length of their bars and their symbols' markets.
fn grouped(tables: Vec<Glimpsed>) -> Vec<Vec<Glimpsed>> {
    let mut shapes: BTreeMap<_, Vec<Glimpsed>> = BTreeMap::new();
    for table in tables {
        let names = table.rows.headers.iter().filter(|row| one_symbol(row).is_none());
        let titles: Vec<String> = names.flatten().map(|title| header_key(title)).collect();
        // Without names, only the look of the values tells the order of the columns.
        let look = |cell: &String| cell.chars().filter(|symbol| titles.is_empty() && ":/".contains(*symbol)).count();
        let looks: Vec<usize> = table.rows.rows[0].iter().map(look).collect();
        let encoding = table.rows.guessed_encoding.map(encoding_rs::Encoding::name);
        shapes.entry((titles, looks, table.is_daily, encoding, table.formats.clone())).or_default().push(table);
    }
    let mut groups = Vec::new();
    for tables in shapes.into_values() {
        // A thinly traded asset's bars have no clear step.
        let shortest = tables.iter().filter_map(|table| table.step).min();
        let mut alike: BTreeMap<_, Vec<Glimpsed>> = BTreeMap::new();
        for table in tables {
            let market = of_symbol(&table.label())
                .filter(|_| table.step.is_some() || !table.is_daily)
                .map(|market| market.to_string());
            alike.entry((table.step.or(shortest), market)).or_default().push(table);
        }
        groups.extend(alike.into_values());
    }
    groups.sort_by(|a: &Vec<Glimpsed>, b| a[0].input.path.cmp(&b[0].input.path));
    groups
}
