//! Interprets a table's cells as assets, times and numbers.

use std::borrow::Cow;

use chrono::NaiveDate;

use super::symbols::{SKIPPED, Symbols};
use crate::base::error::{Error, Result, excerpt};
use crate::base::time::{DAY, Nanos, midnight};
use crate::clean::{Contract, closing_rank};
use crate::config::{RowLabel, Source};
use crate::formats::code_memo::{CodeMemo, only_code};
use crate::formats::columns::Field;
use crate::formats::container::Input;
use crate::formats::iso::Stamps;
use crate::formats::notation::Notation;
use crate::formats::number::{self, NumberError};
use crate::formats::path_columns::PathValue;
use crate::formats::table::{BadRow, Cells, NO_TIME, Table};
use crate::formats::timestamp::{self, StampColumn, TimeError, TimeFormat, Timestamp};
use crate::market::calendar::Zone;
use crate::math::simd;

/// How to read the cells of one file.
pub struct Decoder<'a> {
    pub source: &'a Source,
    pub notation: Notation,
    /// The values that the file's path offers.
    pub from_path: Vec<PathValue>,
    format: TimeFormat,
    date_format: TimeFormat,
    file_date: Option<NaiveDate>,
}

/// It borrows the table's typed columns where they can stay as they are.
pub struct Decoded<'t> {
    pub symbols: &'t Symbols,
    /// A number in `symbols`, or `SKIPPED`.
    pub asset: Vec<u32>,
    pub time: StampColumn<'t>,
    /// One column for each of the kind's numbers and then the source's labels; `None` if it is not mapped.
    pub numbers: Vec<Option<Cow<'t, [f64]>>>,
    pub bad: Vec<BadRow>,
    /// Each row's place in the table; empty while they are in its order.
    places: Vec<u32>,
}

impl Decoded<'_> {
    #[inline]
    pub fn place_in_table(&self, row: usize) -> usize {
        self.places.get(row).map_or(row, |&place| place as usize)
    }

    /// Where assets alternate, brings each one's rows together, in their order. Later steps then work on runs of rows.
    pub fn gather_assets(&mut self) {
        let changes = simd::count(self.asset.iter().zip(self.asset.get(1..).unwrap_or_default()), |(a, b)| a != b);
        // An unreadable row without an asset is counted with the table's last row, which has to stay the last.
        if 16 * changes < self.asset.len() || !self.bad.is_empty() {
            return;
        }
        let kept = || self.asset.iter().zip(0u32..).filter(|row| *row.0 != SKIPPED);
        let mut starts = vec![0u32; self.symbols.names().len() + 1];
        kept().for_each(|(&asset, _)| starts[asset as usize + 1] += 1);
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut places = vec![0; starts[starts.len() - 1] as usize];
        for (&asset, place) in kept() {
            places[starts[asset as usize] as usize] = place;
            starts[asset as usize] += 1;
        }
        fn reordered<T: Copy>(column: &[T], places: &[u32]) -> Vec<T> {
            places.iter().map(|&place| column[place as usize]).collect()
        }
        self.asset = reordered(&self.asset, &places);
        self.time = self.time.taken(&places);
        self.numbers.iter_mut().flatten().for_each(|column| *column = reordered(column, &places).into());
        self.places = places;
    }
}

impl<'a> Decoder<'a> {
    pub fn new(source: &'a Source, notation: Notation, from_path: Vec<PathValue>, input: &Input) -> Result<Self> {
        let read = |format: &Option<String>| format.as_deref().map(TimeFormat::new).transpose();
        let format = read(&notation.time_format)?.unwrap_or_default();
        // With a separate time column, `time_format` describes that one.
        let without_time = (!source.columns.contains_key(&Field::Time)).then(|| format.clone());
        let date_format = read(&notation.date_format)?.or(without_time).unwrap_or_default();
        let undated = || {
            Error::new("the file's name holds no date", "name it like 20240131_trades.csv, or map `columns.date`")
                .at(input)
        };
        let needs_date = notation.date_in_name && !source.columns.contains_key(&Field::Date);
        let file_date = needs_date
            .then(|| input.names().find_map(|name| timestamp::date_in_name(&name)).ok_or_else(undated))
            .transpose()?;
        Ok(Self { source, notation, from_path, format, date_format, file_date })
    }

    pub fn decode<'t>(&self, table: &'t Table, wanted: &dyn Fn(&str) -> bool, symbols: &'t mut Symbols) -> Decoded<'t> {
        let mut bad = table.malformed.clone();
        let asset = self.assets(table, wanted, symbols, &mut bad);
        let mut decoded =
            Decoded { symbols, asset, time: StampColumn::default(), numbers: Vec::new(), bad, places: Vec::new() };
        let intraday = self.source.treatment.kind.is_intraday();
        let field = if intraday { Field::Time } else { Field::Date };
        let dates = table
            .get(Field::Date)
            .filter(|_| intraday)
            .map(|cells| self.times(table, Field::Date, cells, false, &mut decoded));
        if let Some(cells) = table.get(field) {
            decoded.time = self.times(table, field, cells, dates.is_some() || self.file_date.is_some(), &mut decoded);
        }
        let walls = &mut decoded.time.walls;
        match (dates, self.file_date.map(midnight)) {
            (Some(dates), _) => walls
                .to_mut()
                .iter_mut()
                .zip(&*dates.walls)
                .for_each(|(wall, date)| *wall += date - date.rem_euclid(DAY)),
            (None, Some(midnight)) => walls.to_mut().iter_mut().for_each(|wall| *wall += midnight),
            (None, None) => {}
        }
        for &field in self.source.treatment.kind.numbers() {
            let mut column = table.get(field).map(|cells| self.numbers(table, field, cells, &mut decoded));
            if let Some((prices, scale)) = column.as_mut().zip(self.source.fixed_point) {
                prices.to_mut().iter_mut().for_each(|price| *price = number::from_fixed_point(*price, scale));
            }
            decoded.numbers.push(column);
        }
        decoded.numbers.extend(self.source.feed.labels.iter().map(|&label| self.labels(table, label).map(Cow::Owned)));
        decoded.bad.sort_by_key(|bad| bad.position);
        decoded
    }

    fn labels(&self, table: &Table, label: RowLabel) -> Option<Vec<f64>> {
        let of_text = |field, number: &dyn Fn(&[u8]) -> f64| {
            let memo = CodeMemo::default();
            Some(table.text(field)?.iter().map(|cell| memo.get(cell, number)).collect())
        };
        match label {
            RowLabel::ContractStart => of_text(Field::Contract, &|cell| Contract::named(cell).halves()[0]),
            RowLabel::ContractEnd => of_text(Field::Contract, &|cell| Contract::named(cell).halves()[1]),
            RowLabel::Exchange => of_text(Field::Exchange, &|cell| f64::from(xxhash_rust::xxh3::xxh3_64(cell) as u32)),
            RowLabel::ClosingRank => of_text(Field::Condition, &|cell| closing_rank(&self.source.feed, cell)),
            // Most pipelines only choose among rows by their sizes, so one that cannot be read counts as unknown.
            RowLabel::Size => match table.get(Field::Size)? {
                Cells::Numbers(sizes) => Some(sizes.clone()),
                Cells::Text(sizes) => Some(
                    sizes.iter().map(|cell| number::parse(cell, self.notation.decimal).unwrap_or(f64::NAN)).collect(),
                ),
                Cells::OneAsset(..) | Cells::Times(..) => None,
            },
        }
    }

    fn assets(
        &self,
        table: &Table,
        wanted: &dyn Fn(&str) -> bool,
        symbols: &mut Symbols,
        bad: &mut Vec<BadRow>,
    ) -> Vec<u32> {
        let cells: &[&[u8]] = match table.get(Field::Asset) {
            Some(&Cells::OneAsset(name, rows)) if !name.is_empty() && table.get(Field::AssetSuffix).is_none() => {
                return vec![symbols.number(name, self.source, wanted); rows];
            }
            Some(&Cells::OneAsset(name, rows)) => &vec![name; rows],
            Some(Cells::Text(cells)) => cells,
            _ => return vec![self.source.assets.first().map_or(SKIPPED, |name| symbols.add(name)); table.len()],
        };
        let joined: Option<Vec<Vec<u8>>> = table.text(Field::AssetSuffix).map(|suffixes| {
            cells
                .iter()
                .zip(suffixes)
                .map(|(&root, &suffix)| if suffix.is_empty() { root.to_vec() } else { [root, b".", suffix].concat() })
                .collect()
        });
        let joined: Option<Vec<&[u8]>> = joined.as_ref().map(|names| names.iter().map(Vec::as_slice).collect());
        let cells = joined.as_deref().unwrap_or(cells);
        if let Some(only @ [_, ..]) = only_code(cells) {
            return vec![symbols.number(only, self.source, wanted); cells.len()];
        }
        let memo = CodeMemo::default();
        let number = |(row, &cell): (usize, &&'_ [u8])| {
            if cell.is_empty() && self.source.assets.is_empty() && !self.is_blank(table, row) {
                let error = Error::new(
                    format!("{} is empty", self.source.columns[&Field::Asset]),
                    "fill it in, or list the wanted symbols under `assets`",
                );
                bad.push(BadRow {
                    position: table.positions.of(row),
                    asset: None,
                    error,
                    content: content(table, row),
                });
            }
            memo.get(cell, |cell| symbols.number(cell, self.source, wanted))
        };
        cells.iter().enumerate().map(number).collect()
    }

    fn times<'t>(
        &self,
        table: &Table,
        field: Field,
        cells: &'t Cells,
        time_only: bool,
        decoded: &mut Decoded,
    ) -> StampColumn<'t> {
        let format = if field == Field::Date { &self.date_format } else { &self.format };
        let is_automatic = matches!(format, TimeFormat::Automatic);
        let all_at_once = match cells {
            Cells::Times(times, zone) if !time_only => typed_times(times, *zone),
            Cells::Text(text) if time_only => format.all_times_of_day(text),
            // Where a run wants few of the assets, their rows alone are read faster.
            Cells::Text(text) if is_automatic && !decoded.asset.contains(&SKIPPED) => {
                Stamps::read_all(text, self.notation.date_order)
            }
            _ => None,
        };
        if let Some(stamps) = all_at_once {
            return stamps;
        }
        let mut stamps = Stamps::default();
        let mut parse = |row: usize| match cells {
            Cells::Text(text) if time_only => format.time_of_day(text[row]),
            Cells::Text(text) if is_automatic => stamps.read(text[row], self.notation.date_order),
            Cells::Text(text) => format.timestamp(text[row], self.notation.date_order),
            Cells::Times(times, zone) => {
                Some(times[row]).filter(|&time| timestamp::is_in_range(time)).ok_or(TimeError::Unreadable).map(|time| {
                    let offset = zone.map(|zone| zone.offset_at(time));
                    let wall = time + offset.unwrap_or(0);
                    Timestamp { wall: if time_only { wall.rem_euclid(DAY) } else { wall }, offset }
                })
            }
            Cells::OneAsset(..) | Cells::Numbers(_) => Err(TimeError::Unreadable),
        };
        let parse = |row: usize| match (parse(row), cells) {
            // The source's zone says what such a name stands for.
            (Err(TimeError::AmbiguousZone), Cells::Text(text)) if self.source.timezone.is_some() => {
                let bare = timestamp::without_zone(text[row]);
                if time_only { format.time_of_day(bare) } else { format.timestamp(bare, self.notation.date_order) }
            }
            (parsed, _) => parsed,
        };
        let stamps = self.column(table, field, decoded, parse, |error, cell| match error {
            TimeError::AmbiguousZone => {
                (format!("the zone in `{cell}` could mean several offsets"), "add `timezone` to the source")
            }
            TimeError::AmbiguousOrder => (
                format!("`{cell}` could have the day or the month first"),
                "add `date_order: dmy` or `date_order: mdy` to the source",
            ),
            TimeError::Unreadable if time_only => {
                (format!("`{cell}` is not a time of day"), "correct or remove the row, or set `time_format`")
            }
            TimeError::Unreadable => (
                format!("`{cell}` is not a valid date or time"),
                "correct or remove the row; for another notation set `time_format`, or map `columns.date`",
            ),
        });
        stamps.into()
    }

    fn numbers<'t>(&self, table: &Table, field: Field, cells: &'t Cells, decoded: &mut Decoded) -> Cow<'t, [f64]> {
        if let Cells::Numbers(numbers) = cells
            && simd::all(numbers.iter(), |number| !number.is_infinite())
        {
            return numbers.into();
        }
        if let Cells::Text(text) = cells
            && !decoded.asset.contains(&SKIPPED)
            && let Some(numbers) = number::parse_all(text, self.notation.decimal)
        {
            return numbers.into();
        }
        let parse = |row: usize| match cells {
            Cells::Text(text) => number::parse(text[row], self.notation.decimal),
            Cells::Numbers(numbers) if !numbers[row].is_infinite() => Ok(numbers[row]),
            _ => Err(NumberError::Unreadable),
        };
        let numbers = self.column(table, field, decoded, parse, |error, cell| match error {
            NumberError::Ambiguous => (
                format!("in `{cell}` the comma could mark decimals or thousands"),
                "add `decimal: comma` or `decimal: point` to the source",
            ),
            NumberError::Unreadable if cell.contains(',') => (
                format!("`{cell}` is not a number as the rest of the file writes them"),
                "correct or remove the row, or set `decimal`",
            ),
            NumberError::Unreadable => {
                (format!("`{cell}` is not a number"), "correct or remove the row, or correct `columns`")
            }
        });
        numbers.into()
    }

    /// Parses the rows still in play. One that fails is recorded and skipped from then on.
    #[inline]
    fn column<T: Default, E>(
        &self,
        table: &Table,
        field: Field,
        decoded: &mut Decoded,
        mut parse: impl FnMut(usize) -> Result<T, E>,
        explain: impl Fn(E, &str) -> (String, &'static str),
    ) -> Vec<T> {
        let Decoded { asset, symbols, bad, .. } = decoded;
        let values = asset.iter_mut().enumerate().map(|(row, asset)| {
            if *asset == SKIPPED {
                return T::default();
            }
            parse(row).unwrap_or_else(|error| {
                if !self.is_blank(table, row) {
                    let (problem, remedy) = explain(error, &shown(table.get(field), row));
                    let error = Error::new(format!("{problem} (`{field}`, {})", self.source.columns[&field]), remedy);
                    bad.push(BadRow {
                        position: table.positions.of(row),
                        asset: Some(symbols.name(*asset).to_string()),
                        error,
                        content: content(table, row),
                    });
                }
                *asset = SKIPPED;
                T::default()
            })
        });
        values.collect()
    }

    #[cold]
    fn is_blank(&self, table: &Table, row: usize) -> bool {
        table.columns.iter().all(|(_, cells)| number::is_missing(shown(Some(cells), row).as_bytes()))
    }
}

/// `None` unless all are in range, and their zone's offset stays the same.
fn typed_times(times: &[Nanos], zone: Option<Zone>) -> Option<StampColumn<'_>> {
    let (first, last) = simd::widest(
        #[inline(always)]
        || times.iter().fold((Nanos::MAX, Nanos::MIN), |(first, last), &time| (first.min(time), last.max(time))),
    );
    // No zone changes its offset and changes it back within a day.
    let is_steady =
        |zone| matches!(zone, Zone::Fixed(_)) || (last < first + DAY && zone.offset_at(first) == zone.offset_at(last));
    if !(timestamp::is_in_range(first) && timestamp::is_in_range(last) && zone.is_none_or(is_steady)) {
        return None;
    }
    let offset = zone.map(|zone| zone.offset_at(first));
    let walls: Cow<_> = match offset {
        None | Some(0) => times.into(),
        Some(offset) => times.iter().map(|time| time + offset).collect(),
    };
    Some(StampColumn::with_offset(walls, offset))
}

pub fn content(table: &Table, row: usize) -> String {
    table
        .columns
        .iter()
        .map(|(field, cells)| format!("{field}={}", shown(Some(cells), row)))
        .collect::<Vec<_>>()
        .join(" ")
}

fn shown(cells: Option<&Cells>, row: usize) -> Cow<'static, str> {
    match cells {
        Some(Cells::Text(text)) => excerpt(text[row]).into(),
        Some(Cells::OneAsset(name, _)) => excerpt(name).into(),
        Some(Cells::Numbers(numbers)) => numbers[row].to_string().into(),
        Some(Cells::Times(times, _)) if times[row] == NO_TIME => "null".into(),
        Some(Cells::Times(times, _)) => times[row].to_string().into(),
        None => "".into(),
    }
}
