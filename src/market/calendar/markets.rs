//! The built-in calendars, one for each file of `data/calendars`. docs/calendars.md describes their keys.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use chrono::{Datelike, Days, NaiveDate, Weekday};
use serde::Deserialize;

use super::Zone;
use super::day_rule::{DayRule, Years};
use super::hours::DailyHours;
use crate::base::error::suggest;
use crate::base::time::{TimeOfDay, YEARS};

macro_rules! files {
    ($($code:literal),*) => { [$(($code, include_str!(concat!("../../../data/calendars/", $code, ".yaml")))),*] };
}

/// Of those that fit a file equally well, `saltus init` proposes the first.
const FILES: [(&str, &str); 22] = files![
    "XNYS", "XETR", "XLON", "XPAR", "XAMS", "XSWX", "XMIL", "XMAD", "XSTO", "XTSE", "XTKS", "XHKG", "XSHG", "XKRX",
    "XNSE", "XBOM", "XASX", "BVMF", "XEUR", "CMES", "FX", "24x7"
];

/// A built-in calendar, by its code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Market(&'static str);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MarketRules {
    pub name: String,
    pub timezone: Zone,
    /// Outside these years only the standing rules apply.
    #[serde(default)]
    pub known: Years,
    /// What vendors put after a point in its symbols.
    #[serde(default)]
    pub suffixes: Vec<String>,
    /// True unless it is given.
    pub has_weekends: Option<bool>,
    /// In order of date.
    hours: Vec<HoursSince>,
    #[serde(default)]
    days: Vec<SpecialDays>,
    /// Another calendar, whose `days` it shares.
    days_of: Option<Market>,
    /// For each of `YEARS`, when it is first needed.
    #[serde(skip, default = "no_years")]
    by_year: Vec<OnceLock<BTreeMap<NaiveDate, usize>>>,
}

fn no_years() -> Vec<OnceLock<BTreeMap<NaiveDate, usize>>> {
    YEARS.map(|_| OnceLock::new()).collect()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HoursSince {
    from: Option<NaiveDate>,
    open: TimeOfDay,
    close: TimeOfDay,
    #[serde(default)]
    breaks: Vec<[TimeOfDay; 2]>,
}

/// Holidays, unless it has `trading`, an `open` or a `close`. The first entry that names a date decides.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SpecialDays {
    #[serde(rename = "name")]
    _name: String,
    on: Vec<DayRule>,
    #[serde(default)]
    years: Years,
    #[serde(default)]
    not_in: Vec<i32>,
    weekdays: Option<Vec<Weekday>>,
    weekend: Option<WeekendMove>,
    pub trading: Option<Trading>,
    pub open: Option<TimeOfDay>,
    pub close: Option<TimeOfDay>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Trading {
    /// Also on a weekend.
    Usual,
    /// A session that is not missed if it has no data.
    Optional,
}

/// Where a day goes that falls on a weekend.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum WeekendMove {
    /// To the next weekday that is not yet taken.
    Next,
    /// Likewise, but only from a Sunday.
    AfterSunday,
    /// To Friday or Monday.
    Nearest,
    Previous,
}

fn is_weekend(date: NaiveDate) -> bool {
    matches!(date.weekday(), Weekday::Sat | Weekday::Sun)
}

impl WeekendMove {
    fn apply(self, date: NaiveDate, is_taken: impl Fn(&NaiveDate) -> bool) -> Option<NaiveDate> {
        let is_sunday = date.weekday() == Weekday::Sun;
        match self {
            Self::AfterSunday if !is_sunday => None,
            Self::Next | Self::AfterSunday => date.iter_days().find(|day| !is_weekend(*day) && !is_taken(day)),
            Self::Nearest if is_sunday => date.succ_opt(),
            Self::Nearest | Self::Previous => date.checked_sub_days(Days::new(1 + u64::from(is_sunday))),
        }
    }
}

impl SpecialDays {
    pub fn is_closed(&self) -> bool {
        self.trading.is_none() && self.open.is_none() && self.close.is_none()
    }

    /// Before any is moved off a weekend.
    fn dates_in(&self, year: i32) -> impl Iterator<Item = NaiveDate> {
        let applies = self.years.0.contains(&year) && !self.not_in.contains(&year);
        let dates = self.on.iter().filter(move |_| applies).flat_map(move |rule| rule.in_year(year));
        dates.filter(|date| self.weekdays.as_ref().is_none_or(|weekdays| weekdays.contains(&date.weekday())))
    }
}

impl MarketRules {
    pub fn hours(&self, date: NaiveDate) -> DailyHours {
        let hours = self.hours.iter().rfind(|hours| hours.from <= Some(date)).unwrap_or(&self.hours[0]);
        let breaks: Vec<_> = hours.breaks.iter().map(|pause| pause.map(|time| time.0)).collect();
        DailyHours::new(hours.open.0, hours.close.0, &breaks)
    }

    pub fn special(&self, date: NaiveDate) -> Option<&SpecialDays> {
        if let Some(other) = self.days_of {
            return other.rules().special(date);
        }
        let of_year = self.by_year.get(usize::try_from(date.year() - YEARS.start()).ok()?)?;
        Some(&self.days[*of_year.get_or_init(|| self.special_days_of(date.year())).get(&date)?])
    }

    /// Each with its place in `days`.
    fn special_days_of(&self, year: i32) -> BTreeMap<NaiveDate, usize> {
        let mut found = BTreeMap::new();
        for (place, days) in self.days.iter().enumerate() {
            for date in days.dates_in(year) {
                found.entry(date).or_insert(place);
            }
            for date in days.dates_in(year).filter(|&date| is_weekend(date)) {
                if let Some(moved) = days.weekend.and_then(|rule| rule.apply(date, |day| found.contains_key(day))) {
                    found.entry(moved).or_insert(place);
                }
            }
        }
        found
    }
}

impl Market {
    pub const NEW_YORK: Self = Self("XNYS");
    pub const FRANKFURT: Self = Self("XETR");
    pub const FX: Self = Self("FX");
    pub const ALWAYS_OPEN: Self = Self("24x7");

    pub fn all() -> impl Iterator<Item = Self> {
        FILES.into_iter().map(|(code, _)| Self(code))
    }

    pub fn rules(self) -> &'static MarketRules {
        static RULES: [OnceLock<MarketRules>; FILES.len()] = [const { OnceLock::new() }; FILES.len()];
        let place = FILES.iter().position(|file| file.0 == self.0).expect("a market is one of the files");
        RULES[place].get_or_init(|| serde_yaml::from_str(FILES[place].1).expect("a built-in calendar is well formed"))
    }
}

impl FromStr for Market {
    type Err = String;

    fn from_str(code: &str) -> Result<Self, String> {
        let codes = FILES.map(|file| file.0);
        let unknown = || format!("`{code}` is not a calendar; {}. `saltus calendar` lists them", suggest(code, &codes));
        Self::all().find(|market| market.0.eq_ignore_ascii_case(code)).ok_or_else(unknown)
    }
}

impl fmt::Display for Market {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}
