//! From a group of tables that read alike to its entries under `sources`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::assets::{FileSpan, Naming};
use super::draft::{Ground, KeyLine, Obstacle, quoted};
use super::files::Glimpsed;
use super::prices::PriceColumns;
use super::reading::{Interpretation, interpret};
use super::sample::RowSample;
use super::{clock, patterns};
use crate::base::error::{Error, Result};
use crate::formats::columns::{Field, Kind};
use crate::formats::first_rows::{Depth, FirstRows, first_rows};

/// So many of a group's tables are read thoroughly.
const TABLES_SAMPLED: usize = 8;

pub struct TableGroup {
    pub tables: Vec<Glimpsed>,
    sample: RowSample,
    /// Or the question that keeps it from being read.
    reading: Result<Interpretation, String>,
}

impl TableGroup {
    pub fn new(tables: Vec<Glimpsed>) -> Result<Self> {
        let chosen: Vec<&Glimpsed> = tables.iter().step_by(tables.len().div_ceil(TABLES_SAMPLED)).collect();
        let rows: Vec<FirstRows> =
            chosen.par_iter().map(|table| first_rows(&table.input, Depth::THOROUGH)).collect::<Result<_>>()?;
        let sample = RowSample::new(&chosen.iter().map(|table| &table.input).zip(&rows).collect::<Vec<_>>());
        let reading = match interpret(&sample, &tables[0].input, &tables[0].formats) {
            Ok(reading) => Ok(reading),
            Err(Obstacle::Undecided(question)) => Err(question),
            Err(Obstacle::Lacking(what)) => {
                return Err(Error::new(
                    format!("{} shows {what}", tables[0].input),
                    "write its source by hand; docs/data.md shows how",
                ));
            }
        };
        Ok(Self { tables, sample, reading })
    }

    pub fn kind(&self) -> Option<Kind> {
        self.reading.as_ref().ok().map(|reading| reading.kind)
    }

    /// What sources of one asset have in common. `None` if the tables name their assets themselves.
    pub fn class_to_name(&self) -> Option<String> {
        let reading =
            self.reading.as_ref().ok().filter(|own| own.symbols.is_none() && own.sources[0].asset.is_none())?;
        let length = clock::bar_length(&reading.stamps, &reading.series).filter(|_| reading.kind == Kind::Bars);
        Some(length.map_or(reading.kind.to_string(), |(length, _)| length.to_string()))
    }

    pub fn spans(&self) -> Vec<FileSpan> {
        let Ok(reading) = &self.reading else { return Vec::new() };
        let span = |table: &Glimpsed| {
            let sample = table.sample();
            let price = |row: usize| {
                reading.price.and_then(|at| sample.columns.get(at)).map_or(f64::NAN, |column| column.number(row))
            };
            let stamps = reading.timing.stamps(&sample);
            let rows = || stamps.iter().enumerate().filter_map(|(row, stamp)| Some((stamp.as_ref()?.wall, price(row))));
            let (first, last) = (
                rows().min_by_key(|row| row.0).unwrap_or_default(),
                rows().max_by_key(|row| row.0).unwrap_or_default(),
            );
            let has_lone_sheet = table.input.sheet().is_some() && !table.input.is_one_of_several_sheets();
            FileSpan { parts: table.input.parts(), has_lone_sheet, first, last, symbol: table.symbol.clone() }
        };
        self.tables.par_iter().map(span).collect()
    }

    /// Each source's keys. `all` are the tables of every group, which tell whether an archive's have to be chosen among.
    pub fn sources(&self, naming: Option<&Naming>, all: &[&Glimpsed], empty: &BTreeSet<PathBuf>) -> Vec<Vec<KeyLine>> {
        let whole: Vec<&Glimpsed> = self.tables.iter().collect();
        let reading = match &self.reading {
            Ok(reading) => reading,
            Err(question) => {
                let open = [
                    KeyLine::open("columns", question),
                    KeyLine::open(
                        "kind",
                        "trades, quotes, bars, daily or measures? docs/data.md lists the keys that each needs.",
                    ),
                ];
                return places(&whole, all, empty).into_iter().map(|place| [&place[..], &open].concat()).collect();
            }
        };
        let first = &self.tables[0];
        let name = reading.symbols.map_or_else(|| first.label(), |at| self.sample.columns[at].cells[0].clone());
        let name = reading.sources[0].asset.clone().unwrap_or(name);
        let encoding = first.rows.guessed_encoding.map(|encoding| self.encoding_line(encoding.name(), reading));
        let rest =
            [Vec::from_iter(encoding), reading.lines.clone(), clock::lines(reading, &self.sample, &first.input, &name)]
                .concat();
        let mut named: BTreeMap<Option<&String>, Vec<&Glimpsed>> = BTreeMap::new();
        for table in whole {
            named
                .entry(table.symbol.as_ref().filter(|_| matches!(naming, Some(Naming::Each))))
                .or_default()
                .push(table);
        }
        let mut sources = Vec::new();
        for (symbol, tables) in named {
            for place in places(&tables, all, empty) {
                for columns in &reading.sources {
                    let asset = match (columns.asset.as_ref().or(symbol), naming) {
                        (Some(name), _) => Some(KeyLine::plain("asset", quoted(name))),
                        (None, Some(Naming::Shared(line))) => Some(line.clone()),
                        (None, _) => None,
                    };
                    sources.push(
                        [place.clone(), self.layout(reading, columns, naming), Vec::from_iter(asset), rest.clone()]
                            .concat(),
                    );
                }
            }
        }
        sources
    }

    fn encoding_line(&self, name: &str, reading: &Interpretation) -> KeyLine {
        let is_known = |at: usize| !self.sample.columns[at].title.is_ascii() && !self.sample.columns[at].is_nameless();
        if reading.price.is_some_and(is_known) {
            KeyLine::verified("encoding", name, "the headers then are known words")
        } else {
            KeyLine::doubtful(
                "encoding",
                name,
                "is that the files' code page? `saltus check` shows the symbols as they are read.",
            )
        }
    }

    /// The format or the kind, and the columns.
    fn layout(&self, reading: &Interpretation, columns: &PriceColumns, naming: Option<&Naming>) -> Vec<KeyLine> {
        let reference = |parts: &[usize]| {
            let references: Vec<&str> = parts.iter().map(|&at| &self.sample.columns[at].reference[..]).collect();
            if let [only] = references[..] { only.to_owned() } else { format!("[{}]", references.join(", ")) }
        };
        let times = [(Field::Date, &reading.timing.date), (Field::Time, &reading.timing.time)].into_iter();
        let times = times.filter(|(_, parts)| reading.format.is_none() && !parts.is_empty());
        let mut entries: Vec<String> = times.map(|(field, parts)| format!("{field}: {}", reference(parts))).collect();
        entries.extend(columns.places.iter().map(|(field, &at)| format!("{field}: {}", reference(&[at]))));
        let mut ground = reading.ground.clone();
        if let Some(Naming::InPath(pattern, how)) = naming {
            entries.push(format!("asset: {{in_path: {}}}", quoted(pattern)));
            ground = match ground {
                Ground::Plain => Ground::Verified(how.clone()),
                Ground::Verified(others) => Ground::Verified(format!("{others}; {how}")),
                doubt @ Ground::Doubt(_) => doubt,
            };
        }
        let columns = KeyLine::plain("columns", format!("{{{}}}", entries.join(", ")));
        let Some((name, format)) = reading.format else {
            return vec![KeyLine::plain("kind", reading.kind), KeyLine { ground, ..columns }];
        };
        // For intraday data, the question goes with the zone.
        let question = format.ask.clone().filter(|_| !reading.kind.is_intraday());
        let mut lines =
            vec![KeyLine { ground: question.map_or(ground, Ground::Doubt), ..KeyLine::plain("format", name) }];
        lines.extend((!entries.is_empty()).then_some(columns));
        lines
    }
}

/// The keys that lead to these tables: `path`, and `member` or `sheet` where their files hold others too.
fn places(tables: &[&Glimpsed], all: &[&Glimpsed], empty: &BTreeSet<PathBuf>) -> Vec<Vec<KeyLine>> {
    let paths: BTreeSet<&Path> = tables.iter().map(|table| table.input.path.as_path()).collect();
    if all.iter().filter(|table| paths.contains(table.input.path.as_path())).count() == tables.len() {
        return vec![vec![KeyLine::plain("path", patterns::of(&paths, empty))]];
    }
    let place = |table: &&Glimpsed| {
        let inner = [("member", table.input.member()), ("sheet", table.input.sheet())];
        let inner = inner
            .into_iter()
            .filter_map(|(key, name)| Some(KeyLine::plain(key, quoted(&glob::Pattern::escape(name?)))));
        [KeyLine::plain("path", quoted(&table.input.path.to_string_lossy()))].into_iter().chain(inner).collect()
    };
    tables.iter().map(place).collect()
}
