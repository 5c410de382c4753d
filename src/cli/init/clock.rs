//! What a file's first stamps say about its bars and its trading hours.

use std::collections::BTreeMap;

use super::infer::stamp;
use super::market;
use crate::base::time::{DAY, MINUTE, Nanos, SECOND, Span};
use crate::config::SourceKeys;
use crate::formats::columns::Field;
use crate::formats::first_rows::FirstRows;
use crate::formats::table::find_columns;
use crate::formats::timestamp::{TimeError, TimeFormat, Timestamp, timestamp};
use crate::market::calendar::Market;

pub struct Clock {
    /// In file order, of the first asset.
    stamps: Vec<Timestamp>,
    symbol: Option<String>,
    pub order_in_doubt: bool,
}

impl Clock {
    pub fn read(first_rows: &FirstRows, keys: &SourceKeys) -> Self {
        let headers = if first_rows.header.is_empty() {
            first_rows.rows.first().cloned().unwrap_or_default()
        } else {
            first_rows.header.clone()
        };
        let mapped = keys.columns.iter().filter_map(|(&field, column)| Some((field, column.clone()?))).collect();
        let places: BTreeMap<Field, usize> = find_columns(&mapped, &headers).unwrap_or_default().into_iter().collect();
        let cell = |row: &'_ Vec<String>, field| row.get(*places.get(&field)?).cloned();
        let format = keys.time_format.as_deref().and_then(|format| TimeFormat::new(format).ok()).unwrap_or_default();
        let read = |row: &Vec<String>| match (cell(row, Field::Date), cell(row, Field::Time)) {
            (Some(date), Some(time)) => format
                .time_of_day(time.as_bytes())
                .ok()
                .zip(stamp(&date))
                .map(|(time, date)| Timestamp { wall: date.wall + time.wall, ..time }),
            (date, time) => stamp(&date.or(time)?),
        };
        let asset = first_rows.rows.first().and_then(|row| cell(row, Field::Asset));
        let dates: Vec<String> = first_rows
            .rows
            .iter()
            .filter_map(|row| cell(row, Field::Date).or_else(|| cell(row, Field::Time)))
            .collect();
        let order_in_doubt = keys.date_order.is_none()
            && dates.first().is_some_and(|date| timestamp(date.as_bytes(), None) == Err(TimeError::AmbiguousOrder))
            && dates.iter().all(|date| crate::formats::timestamp::reveals_order(date.as_bytes()).is_none());
        Self {
            stamps: first_rows.rows.iter().filter(|row| cell(row, Field::Asset) == asset).filter_map(read).collect(),
            symbol: asset,
            order_in_doubt,
        }
    }

    pub fn has_offsets(&self) -> bool {
        self.stamps.first().is_some_and(|stamp| stamp.offset.is_some())
    }

    /// The largest length that divides the most common steps between stamps.
    pub fn bar_length(&self) -> Option<Span> {
        let mut counts: BTreeMap<Nanos, usize> = BTreeMap::new();
        for step in self
            .stamps
            .windows(2)
            .map(|pair| (pair[1].wall - pair[0].wall).abs())
            .filter(|step| (SECOND..DAY).contains(step) && step % SECOND == 0)
        {
            *counts.entry(step).or_default() += 1;
        }
        let most = *counts.values().max()?;
        counts.into_iter().find(|&(_, count)| 5 * count >= most).map(|(step, _)| Span(step))
    }

    /// Whether the earliest stamps of the days lie one bar after a half hour, as if they marked the bars' ends.
    pub fn seems_to_mark_ends(&self, length: Span) -> bool {
        self.stamps
            .iter()
            .map(|stamp| stamp.wall.rem_euclid(DAY))
            .min()
            .is_some_and(|first| length.0 < 30 * MINUTE && first % (30 * MINUTE) == length.0)
    }

    /// By the symbol or else the file's `name`; then by the vendor's `usual` market; then by the hours.
    pub fn market(&self, keys: &SourceKeys, name: &str, usual: Option<Market>) -> Market {
        let named = market::of_symbol(self.symbol.as_deref().unwrap_or(name));
        named.or(usual).unwrap_or_else(|| market::of_stamps(&self.stamps, keys.timezone))
    }
}
