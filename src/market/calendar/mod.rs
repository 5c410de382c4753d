//! Trading sessions: when each date opens, pauses and closes, in UTC.

mod day_rule;
mod finder;
mod hours;
mod markets;
mod session;
mod zone;

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::time::{DAY, Nanos, YEARS, midnight};
pub use finder::{Placement, SessionFinder};
pub use hours::{DailyHours, Hours};
pub use markets::Market;
use markets::Trading;
pub use session::Session;
pub use zone::{Reading, Zone, ZoneReader};

/// In days. No exchange has been closed for longer.
pub const LONGEST_CLOSURE: usize = 14;

/// When the part of a session is traded that comes before its overnight break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Night {
    /// So Friday's night belongs to Monday.
    #[default]
    PreviousTradingDay,
    /// So Sunday's does.
    PreviousDay,
}

/// Times of day that replace a market's. Without a market, it has an open and a close.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct OwnHours {
    pub open: Option<Nanos>,
    pub close: Option<Nanos>,
    pub breaks: Option<Vec<[Nanos; 2]>>,
    pub night: Night,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Calendar {
    pub zone: Zone,
    pub market: Option<Market>,
    pub own: OwnHours,
    /// Monday first.
    pub weekdays: [bool; 7],
    /// The user's own days, which override all else. `None` is a holiday.
    pub exceptions: BTreeMap<NaiveDate, Option<Hours>>,
    /// How long after a close an observation still counts, as at that close.
    pub grace: Nanos,
}

impl Calendar {
    const MONDAY_TO_FRIDAY: [bool; 7] = [true, true, true, true, true, false, false];

    pub fn of(market: Market) -> Self {
        let rules = market.rules();
        let weekdays = if rules.has_weekends == Some(false) { [true; 7] } else { Self::MONDAY_TO_FRIDAY };
        Self {
            zone: rules.timezone,
            market: Some(market),
            own: OwnHours::default(),
            weekdays,
            exceptions: BTreeMap::new(),
            grace: 0,
        }
    }

    /// Monday to Friday.
    pub fn custom(zone: Zone, open: Nanos, close: Nanos) -> Self {
        let own = OwnHours { open: Some(open), close: Some(close), ..OwnHours::default() };
        Self { zone, market: None, own, weekdays: Self::MONDAY_TO_FRIDAY, exceptions: BTreeMap::new(), grace: 0 }
    }

    /// No sessions but the listed ones, whose most common hours count as the usual. `None` if it lists no open.
    pub fn listed(zone: Zone, exceptions: BTreeMap<NaiveDate, Option<Hours>>) -> Option<Self> {
        let mut hours: Vec<(Nanos, Nanos)> =
            exceptions.values().flatten().filter_map(|hours| Some((hours.open?, hours.close))).collect();
        hours.sort_unstable();
        let (open, close) = hours.chunk_by(|a, b| a == b).max_by_key(|equal| equal.len())?[0];
        Some(Self { weekdays: [false; 7], exceptions, ..Self::custom(zone, open, close) })
    }

    /// Those of an ordinary session around this date. A market's change over the years.
    pub fn usual_hours(&self, date: NaiveDate) -> DailyHours {
        let of_market = self.market.map_or(DailyHours::new(0, DAY, &[]), |market| market.rules().hours(date));
        let OwnHours { open, close, breaks, .. } = &self.own;
        let (open, close) = (open.unwrap_or(of_market.open.rem_euclid(DAY)), close.unwrap_or(of_market.close));
        DailyHours::new(open, close, breaks.as_ref().unwrap_or(&of_market.breaks))
    }

    /// Of each stretch of trading in the `usual_hours`.
    pub fn usual_lengths(&self, date: NaiveDate) -> Vec<Nanos> {
        self.usual_hours(date).stretches().iter().map(|[start, end]| end - start).collect()
    }

    fn has_night(&self, date: NaiveDate) -> bool {
        self.own.night == Night::PreviousTradingDay && self.usual_hours(date).end_of_night().is_some()
    }

    pub fn session(&self, date: NaiveDate) -> Option<Session> {
        let hours = self.hours(date)?;
        let night = hours.end_of_night().filter(|_| self.has_night(date));
        let evening = night.and_then(|_| self.previous_trading_day(date)?.succ_opt());
        let in_utc = |stretch: [Nanos; 2]| {
            let date = evening.filter(|_| Some(stretch[1]) <= night).unwrap_or(date);
            stretch.map(|wall| self.zone.scheduled(midnight(date) + wall))
        };
        let stretches: Vec<_> = hours.stretches().into_iter().map(in_utc).filter(|[start, end]| start < end).collect();
        Session::of_stretches(date, &stretches)
    }

    /// The session without its night, if a holiday comes before it. Some exchanges trade on such a night, and some do not.
    pub fn day_session_after_holiday(&self, date: NaiveDate) -> Option<Session> {
        let skipped = self.previous_trading_day(date)?.iter_days().skip(1).take_while(|&day| day < date);
        let follows_holiday = skipped.into_iter().any(|day| day.weekday().number_from_monday() <= 5);
        let (hours, session) = (self.hours(date)?, self.session(date)?);
        let night = hours.end_of_night().filter(|_| follows_holiday)?;
        let of_night = hours.stretches().iter().filter(|[_, end]| *end <= night).count();
        Session::of_stretches(date, &session.stretches().skip(of_night).collect::<Vec<_>>())
    }

    fn previous_trading_day(&self, date: NaiveDate) -> Option<NaiveDate> {
        std::iter::successors(date.pred_opt(), NaiveDate::pred_opt)
            .take(LONGEST_CLOSURE)
            .find(|&day| self.hours(day).is_some())
    }

    /// `None` on a day without trading.
    fn hours(&self, date: NaiveDate) -> Option<DailyHours> {
        let usual = self.usual_hours(date);
        if let Some(listed) = self.exceptions.get(&date) {
            return listed.map(|Hours { open, close }| DailyHours { open: open.unwrap_or(usual.open), close, ..usual });
        }
        let is_weekday = self.weekdays[date.weekday().num_days_from_monday() as usize];
        let Some(special) = self.market.and_then(|market| market.rules().special(date)) else {
            return is_weekday.then_some(usual);
        };
        // The user's own hours still limit the day's.
        let open = special.open.map_or(usual.open, |late| late.0.max(usual.open));
        let close = special
            .close
            .map_or(usual.close, |own| own.0.min(if self.own.close.is_some() { usual.close } else { DAY }));
        let trades = special.trading == Some(Trading::Usual) || (is_weekday && !special.is_closed());
        trades.then_some(DailyHours { open, close, ..usual })
    }

    /// Those from `first` on that should have data.
    pub fn sessions_from(&self, first: NaiveDate) -> impl Iterator<Item = Session> {
        let is_optional = |date| {
            let special = self.market.and_then(|market| market.rules().special(date));
            special.is_some_and(|special| special.trading == Some(Trading::Optional))
                && !self.exceptions.contains_key(&date)
        };
        let dates = first.iter_days().take_while(|date| YEARS.contains(&date.year()));
        dates.filter(move |&date| !is_optional(date)).filter_map(|date| self.session(date))
    }

    /// Whether no session that should have data lies between these dates.
    pub fn follows(&self, earlier: NaiveDate, later: NaiveDate) -> bool {
        earlier.succ_opt().and_then(|next| self.sessions_from(next).next()).is_none_or(|next| next.date >= later)
    }
}

#[cfg(test)]
mod tests;
