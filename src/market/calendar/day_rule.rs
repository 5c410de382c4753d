//! How a calendar's file names days: `12-25`, `easter-2`, `mon 05-25` for the first Monday from 25 May on, `2012-10-29`,
//! and ranges such as `10-01..10-07`.

use std::ops::RangeInclusive;

use chrono::{Datelike, Duration, NaiveDate, Weekday};
use serde::Deserialize;

#[derive(Clone, Copy)]
enum NamedDay {
    Date(NaiveDate),
    Yearly { month: u32, day: u32, weekday: Option<Weekday> },
    AfterEaster(i64),
}

impl NamedDay {
    fn parse(text: &str) -> Option<Self> {
        if let Some(days) = text.strip_prefix("easter") {
            return days.parse().ok().map(Self::AfterEaster);
        }
        if let Ok(date) = text.parse() {
            return Some(Self::Date(date));
        }
        let (weekday, text) = match text.split_once(' ') {
            Some((weekday, rest)) => (Some(weekday.parse().ok()?), rest),
            None => (None, text),
        };
        let (month, day) = text.split_once('-')?;
        Some(Self::Yearly { month: month.parse().ok()?, day: day.parse().ok()?, weekday })
    }

    fn in_year(self, year: i32) -> Option<NaiveDate> {
        match self {
            Self::Date(date) => (date.year() == year).then_some(date),
            Self::Yearly { month, day, weekday } => NaiveDate::from_ymd_opt(year, month, day)?
                .iter_days()
                .find(|date| weekday.is_none_or(|own| own == date.weekday())),
            Self::AfterEaster(days) => Some(easter(year)? + Duration::days(days)),
        }
    }
}

/// Its first and its last day.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct DayRule(NamedDay, NamedDay);

impl TryFrom<String> for DayRule {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (first, last) = text.split_once("..").unwrap_or((&text, &text));
        NamedDay::parse(first)
            .zip(NamedDay::parse(last))
            .map(|(first, last)| Self(first, last))
            .ok_or(format!("`{text}` names no day"))
    }
}

impl DayRule {
    pub fn in_year(self, year: i32) -> impl Iterator<Item = NaiveDate> {
        let ends = self.0.in_year(year).zip(self.1.in_year(year));
        ends.into_iter().flat_map(|(first, last)| first.iter_days().take_while(move |&date| date <= last))
    }
}

/// `2021`, `2015..2021`, `2022..` or `..2012`.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Years(pub RangeInclusive<i32>);

impl Default for Years {
    fn default() -> Self {
        Self(crate::base::time::YEARS)
    }
}

impl TryFrom<String> for Years {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let ((first, last), all) = (text.split_once("..").unwrap_or((&text, &text)), Self::default().0);
        let year = |text: &str, open_end: &i32| if text.is_empty() { Ok(*open_end) } else { text.parse() };
        Ok(Self(year(first, all.start())?..=year(last, all.end())?))
    }
}

/// By the Gregorian computus.
fn easter(year: i32) -> Option<NaiveDate> {
    let (golden, century, in_century) = (year % 19, year / 100, year % 100);
    let moon_drift = (century - (century + 8) / 25 + 1) / 3;
    let to_full_moon = (19 * golden + century - century / 4 - moon_drift + 15) % 30;
    let to_sunday = (32 + 2 * (century % 4) + 2 * (in_century / 4) - to_full_moon - in_century % 4) % 7;
    let after_march_22 = to_full_moon + to_sunday - 7 * ((golden + 11 * to_full_moon + 22 * to_sunday) / 451);
    Some(NaiveDate::from_ymd_opt(year, 3, 22)? + Duration::days(after_march_22.into()))
}
