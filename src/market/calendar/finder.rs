//! Finds the session of each observation.

use chrono::{Days, NaiveDate};

use super::Calendar;
use crate::base::time::{DAY, Nanos, datetime, midnight};

/// Where an observation falls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Placement {
    Inside(NaiveDate),
    /// At the instant that closes one session and opens the next, so in both.
    Boundary(NaiveDate, NaiveDate),
    /// In no session, on this local date.
    Outside(NaiveDate),
}

/// A time of trading, and the date of its session.
struct DatedStretch {
    date: NaiveDate,
    start: Nanos,
    end: Nanos,
}

/// Places many observations, and consults the calendar once for each local day.
pub struct SessionFinder<'a> {
    calendar: &'a Calendar,
    day: std::ops::Range<Nanos>,
    date: NaiveDate,
    /// In order.
    nearby: Vec<DatedStretch>,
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
        let mut holding = self.nearby.iter().filter(|own| own.start <= start && end <= own.end + self.calendar.grace);
        match (holding.next(), holding.next()) {
            (Some(first), Some(second)) if first.date != second.date => Placement::Boundary(first.date, second.date),
            (Some(first), _) => Placement::Inside(first.date),
            _ if start < end => self.place_at_uneven_close(start, end),
            _ => Placement::Outside(self.date),
        }
    }

    /// Where all ticks from `start` to `end` fall, if that is one stretch of trading or one day's time outside any.
    pub fn place_all(&mut self, start: Nanos, end: Nanos) -> Option<Placement> {
        let (placement, grace) = (self.place(start, start), self.calendar.grace);
        let holds_for_all = match placement {
            Placement::Inside(_) => self.nearby.iter().any(|own| own.start <= start && end < own.end),
            Placement::Outside(_) => {
                self.day.contains(&end) && self.nearby.iter().all(|own| end < own.start || own.end + grace < start)
            }
            Placement::Boundary(..) => false,
        };
        holds_for_all.then_some(placement)
    }

    /// A bar that reaches over a close may be a short last one. The bar after it shows whether it is, so cleaning gets both.
    fn place_at_uneven_close(&self, start: Nanos, end: Nanos) -> Placement {
        let (length, begun) = (end - start, self.nearby.partition_point(|own| own.start < end));
        match self.nearby[..begun].last() {
            Some(own) if own.start <= start && start < own.end + length && (own.end - start) % length != 0 => {
                Placement::Inside(own.date)
            }
            _ => Placement::Outside(self.date),
        }
    }

    fn move_to(&mut self, time: Nanos) {
        let (calendar, zone) = (self.calendar, self.calendar.zone);
        self.date = datetime(zone.wall(time)).date();
        self.day = zone.scheduled(midnight(self.date))..zone.scheduled(midnight(self.date) + DAY);
        // A night session belongs to a date that may lie beyond a weekend and holidays.
        let dates_ahead = if calendar.has_night(self.date) { super::LONGEST_CLOSURE } else { 1 };
        let dates = self.date.checked_sub_days(Days::new(1)).unwrap_or(self.date).iter_days().take(2 + dates_ahead);
        self.nearby.clear();
        for session in dates.filter_map(|date| calendar.session(date)) {
            self.nearby.extend(session.stretches().map(|[start, end]| DatedStretch { date: session.date, start, end }));
        }
        self.nearby
            .retain(|own| own.end + calendar.grace >= time.min(self.day.start) && own.start <= time.max(self.day.end));
    }
}
