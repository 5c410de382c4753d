//! Trading sessions: when each date opens and closes, in UTC.

mod holidays;
mod zone;

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::time::{DAY, HOUR, MINUTE, Nanos, datetime, midnight};
use holidays::Trading;
pub use zone::{Reading, Zone, ZoneReader};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub enum Market {
    #[serde(rename = "XNYS")]
    Xnys,
    #[serde(rename = "XETR")]
    Xetr,
    #[serde(rename = "FX")]
    Fx,
    #[serde(rename = "24x7")]
    Continuous,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Session {
    pub date: NaiveDate,
    pub open: Nanos,
    pub close: Nanos,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Calendar {
    pub zone: Zone,
    /// Wall time after the midnight that starts the session's date; negative on the evening before.
    open: Nanos,
    close: Nanos,
    /// Monday first.
    weekdays: [bool; 7],
    market: Option<Market>,
    /// The user's own days, which override all else. `None` is a holiday.
    exceptions: BTreeMap<NaiveDate, Option<Hours>>,
    /// How long after the close an observation still counts, as at the close.
    pub grace: Nanos,
}

/// As wall times after midnight. Without an open, the usual one holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Hours {
    pub open: Option<Nanos>,
    pub close: Nanos,
}

impl Calendar {
    const MONDAY_TO_FRIDAY: [bool; 7] = [true, true, true, true, true, false, false];

    pub fn of(market: Market) -> Self {
        let hours = match market {
            Market::Xnys => Self::custom(Zone::NEW_YORK, 9 * HOUR + 30 * MINUTE, 16 * HOUR),
            Market::Xetr => Self::custom(Zone::Named(chrono_tz::Europe::Berlin), 9 * HOUR, 17 * HOUR + 30 * MINUTE),
            Market::Fx => Self::custom(Zone::NEW_YORK, 17 * HOUR, 17 * HOUR),
            Market::Continuous => Self::custom(Zone::UTC, 0, DAY).on_weekdays([true; 7]),
        };
        Self { market: Some(market), ..hours }
    }

    /// Monday to Friday. A session that crosses midnight takes the date on which it closes.
    pub fn custom(zone: Zone, open: Nanos, close: Nanos) -> Self {
        let close = if close == 0 { DAY } else { close };
        let open = if open >= close { open - DAY } else { open };
        Self {
            zone,
            open,
            close,
            weekdays: Self::MONDAY_TO_FRIDAY,
            market: None,
            exceptions: BTreeMap::new(),
            grace: 0,
        }
    }

    /// No sessions but the listed ones, whose most common hours count as the usual. `None` if it lists no open.
    pub fn listed(zone: Zone, days: BTreeMap<NaiveDate, Option<Hours>>) -> Option<Self> {
        let mut hours: Vec<(Nanos, Nanos)> =
            days.values().flatten().filter_map(|hours| Some((hours.open?, hours.close))).collect();
        hours.sort_unstable();
        let (open, close) = hours.chunk_by(|a, b| a == b).max_by_key(|equal| equal.len())?[0];
        Some(Self { open, close, ..Self::custom(zone, open, close) }.on_weekdays([false; 7]).with_exceptions(days))
    }

    pub fn with_exceptions(self, days: BTreeMap<NaiveDate, Option<Hours>>) -> Self {
        Self { exceptions: days, ..self }
    }

    pub fn exceptions(&self) -> &BTreeMap<NaiveDate, Option<Hours>> {
        &self.exceptions
    }

    pub fn on_weekdays(self, weekdays: [bool; 7]) -> Self {
        Self { weekdays, ..self }
    }

    /// Other hours on the same trading days. Early closes still hold.
    pub fn with_hours(self, open: Option<Nanos>, close: Option<Nanos>) -> Self {
        let hours = Self::custom(self.zone, open.unwrap_or(self.open.rem_euclid(DAY)), close.unwrap_or(self.close));
        Self { open: hours.open, close: hours.close, ..self }
    }

    pub fn crosses_midnight(&self) -> bool {
        self.open < 0
    }

    /// The length of an ordinary session.
    pub fn length(&self) -> Nanos {
        self.close - self.open
    }

    pub fn session(&self, date: NaiveDate) -> Option<Session> {
        let hours = self.exceptions.get(&date).map_or_else(|| self.usual_hours(date), |hours| *hours)?;
        let [open, close] =
            [hours.open.unwrap_or(self.open), hours.close].map(|wall| self.zone.scheduled(midnight(date) + wall));
        (open < close).then_some(Session { date, open, close })
    }

    fn usual_hours(&self, date: NaiveDate) -> Option<Hours> {
        if !self.weekdays[date.weekday().num_days_from_monday() as usize] {
            return None;
        }
        let trading = match self.market {
            Some(Market::Xnys) => holidays::xnys(date),
            Some(Market::Xetr) => holidays::xetr(date),
            _ => Trading::Full,
        };
        let close = match trading {
            Trading::Closed => return None,
            Trading::Full => self.close,
            Trading::Until(early) => early.min(self.close),
        };
        Some(Hours { open: None, close })
    }

    /// The sessions from `first` on.
    pub fn sessions_from(&self, first: NaiveDate) -> impl Iterator<Item = Session> {
        first
            .iter_days()
            .take_while(|date| crate::base::time::YEARS.contains(&date.year()))
            .filter_map(|date| self.session(date))
    }
}

/// Where an observation falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placement {
    Inside(NaiveDate),
    /// At the instant that closes one session and opens the next, so in both.
    Boundary(NaiveDate, NaiveDate),
    /// In no session, on this local date.
    Outside(NaiveDate),
}

/// Places many observations, and consults the calendar once for each local day.
pub struct SessionFinder<'a> {
    calendar: &'a Calendar,
    day: std::ops::Range<Nanos>,
    date: NaiveDate,
    nearby: Vec<Session>,
}

impl<'a> SessionFinder<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        Self { calendar, day: 0..0, date: NaiveDate::default(), nearby: Vec::new() }
    }

    /// Places a bar from `start` to `end`, or a tick if they are equal.
    #[inline]
    pub fn place(&mut self, start: Nanos, end: Nanos) -> Placement {
        if !self.day.contains(&start) {
            self.move_to(start);
        }
        let mut holding =
            self.nearby.iter().filter(|session| session.open <= start && end <= session.close + self.calendar.grace);
        match (holding.next(), holding.next()) {
            (Some(first), Some(second)) => Placement::Boundary(first.date, second.date),
            (Some(only), None) => Placement::Inside(only.date),
            _ => Placement::Outside(self.date),
        }
    }

    fn move_to(&mut self, time: Nanos) {
        let zone = self.calendar.zone;
        self.date = datetime(zone.wall(time)).date();
        self.day = zone.scheduled(midnight(self.date))..zone.scheduled(midnight(self.date) + DAY);
        let dates = [self.date.pred_opt(), Some(self.date), self.date.succ_opt()];
        let sessions = dates.into_iter().flatten().filter_map(|date| self.calendar.session(date));
        self.nearby.clear();
        self.nearby.extend(sessions.filter(|session| {
            session.close + self.calendar.grace >= time.min(self.day.start) && session.open <= time.max(self.day.end)
        }));
    }
}

#[cfg(test)]
mod tests;
