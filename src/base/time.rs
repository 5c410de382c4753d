//! Instants as nanoseconds since 1970, and lengths of time such as `5m`.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use chrono::{DateTime, NaiveDate, NaiveDateTime};

pub type Nanos = i64;

pub const SECOND: Nanos = 1_000_000_000;
pub const MINUTE: Nanos = 60 * SECOND;
pub const HOUR: Nanos = 60 * MINUTE;
pub const DAY: Nanos = 24 * HOUR;

/// The years accepted in input. They leave room for any offset within the range of `Nanos`.
pub const YEARS: std::ops::RangeInclusive<i32> = 1700..=2200;

pub fn epoch_day(date: NaiveDate) -> i32 {
    date.to_epoch_days()
}

pub fn date_of_epoch_day(day: i32) -> NaiveDate {
    NaiveDate::from_epoch_days(day).unwrap_or_default()
}

pub fn midnight(date: NaiveDate) -> Nanos {
    i64::from(epoch_day(date)) * DAY
}

pub fn datetime(time: Nanos) -> NaiveDateTime {
    DateTime::from_timestamp_nanos(time).naive_utc()
}

/// What to annualise with, given a bit for each day of the week on which an asset trades.
pub fn days_a_year(weekdays: u8) -> f64 {
    if weekdays.count_ones() == 7 { 365.0 } else { 252.0 }
}

/// An inclusive range of dates, open at either end.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct DateRange {
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
}

impl DateRange {
    pub fn contains(&self, date: NaiveDate) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }

    pub fn intersect(&self, other: &Self) -> Self {
        Self { from: self.from.max(other.from), to: [self.to, other.to].into_iter().flatten().min() }
    }

    pub fn is_empty(&self) -> bool {
        matches!((self.from, self.to), (Some(from), Some(to)) if to < from)
    }
}

/// The first and the last date of each asset.
#[derive(Clone, Default)]
pub struct Spans(std::collections::BTreeMap<Arc<str>, (NaiveDate, NaiveDate)>);

impl Spans {
    pub fn cover(&mut self, asset: &str, (first, last): (NaiveDate, NaiveDate)) {
        match self.0.get_mut(asset) {
            Some(span) => *span = (span.0.min(first), span.1.max(last)),
            None => drop(self.0.insert(asset.into(), (first, last))),
        }
    }

    /// It shares the names, as the files of a wide panel repeat them millions of times.
    pub fn cover_many(&mut self, spans: impl Iterator<Item = (Arc<str>, (NaiveDate, NaiveDate))>) {
        let mut all: Vec<_> = std::mem::take(&mut self.0).into_iter().chain(spans).collect();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all.dedup_by(|(asset, later), (kept_asset, kept)| {
            let is_same = asset == kept_asset;
            if is_same {
                *kept = (kept.0.min(later.0), kept.1.max(later.1));
            }
            is_same
        });
        self.0 = all.into_iter().collect();
    }

    pub fn cover_all(&mut self, other: &Self) {
        other.iter().for_each(|(asset, span)| self.cover(asset, span));
    }

    /// Of any asset.
    pub fn first_date(&self) -> Option<NaiveDate> {
        self.0.values().map(|span| span.0).min()
    }

    pub fn get(&self, asset: &str) -> Option<(NaiveDate, NaiveDate)> {
        self.0.get(asset).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, (NaiveDate, NaiveDate))> {
        self.0.iter().map(|(asset, span)| (&**asset, *span))
    }

    pub fn assets(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|asset| &**asset)
    }
}

/// A signed length of time of at most a day, in whole seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span(pub Nanos);

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let unit = match unit {
            "s" => Some(SECOND),
            "m" | "min" => Some(MINUTE),
            "h" => Some(HOUR),
            _ => None,
        };
        unit.zip(count.trim().parse::<i64>().ok())
            .and_then(|(unit, count)| count.checked_mul(unit))
            .filter(|nanos| (-DAY..=DAY).contains(nanos))
            .map(Span)
            .ok_or_else(|| format!("`{text}` is not a length of time; write it like 30s, 5m or 1h, up to 24h"))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            nanos if nanos % HOUR == 0 => write!(f, "{}h", nanos / HOUR),
            nanos if nanos % MINUTE == 0 => write!(f, "{}m", nanos / MINUTE),
            nanos => write!(f, "{}s", nanos / SECOND),
        }
    }
}

/// A wall-clock time from 00:00 to 24:00.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeOfDay(pub Nanos);

impl FromStr for TimeOfDay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts: Option<Vec<u8>> = text.split(':').map(|part| part.parse().ok()).collect();
        let seconds = match parts.as_deref() {
            Some(&[h, m]) if m < 60 => Some((h, m, 0)),
            Some(&[h, m, s]) if m < 60 && s < 60 => Some((h, m, s)),
            _ => None,
        };
        seconds
            .map(|(h, m, s)| i64::from(h) * HOUR + i64::from(m) * MINUTE + i64::from(s) * SECOND)
            .filter(|&nanos| nanos <= DAY)
            .map(TimeOfDay)
            .ok_or_else(|| format!("`{text}` is not a time of day; write it like 09:30"))
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}:{:02}", self.0 / HOUR, self.0 % HOUR / MINUTE, self.0 % MINUTE / SECOND)
    }
}
