//! A day's trading hours on the local clock.

use serde::{Deserialize, Serialize};

use crate::base::time::{DAY, HOUR, Nanos};

/// A pause that starts by this time of the morning and lasts at least `SHORTEST_NIGHT` ends a night session.
const LATEST_END_OF_NIGHT: Nanos = 6 * HOUR;
const SHORTEST_NIGHT: Nanos = 2 * HOUR;

/// As wall times after the midnight that starts the session's date, and so negative on the evening before.
#[derive(Clone, Debug, PartialEq)]
pub struct DailyHours {
    pub open: Nanos,
    pub close: Nanos,
    /// In order.
    pub breaks: Vec<[Nanos; 2]>,
}

/// A listed day's. Without an open, the usual one holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Hours {
    pub open: Option<Nanos>,
    pub close: Nanos,
}

impl DailyHours {
    /// From times of day. A session that crosses midnight takes the date on which it closes.
    pub fn new(open: Nanos, close: Nanos, breaks: &[[Nanos; 2]]) -> Self {
        let close = if close == 0 { DAY } else { close };
        let open = if open >= close { open - DAY } else { open };
        let in_session = |time: Nanos| if open < 0 && time > close { time - DAY } else { time };
        let mut breaks: Vec<[Nanos; 2]> = breaks.iter().map(|pause| pause.map(in_session)).collect();
        breaks.sort_unstable();
        Self { open, close, breaks }
    }

    /// Whether the breaks lie apart, within the session.
    pub fn are_in_order(&self) -> bool {
        let times = std::iter::once(self.open).chain(self.breaks.iter().flatten().copied()).chain([self.close]);
        times.is_sorted_by(|a, b| a < b)
    }

    /// The start and end of each time of trading. An early close or a late open may leave breaks out.
    pub fn stretches(&self) -> Vec<[Nanos; 2]> {
        let starts = std::iter::once(self.open).chain(self.breaks.iter().map(|pause| pause[1]));
        let ends = self.breaks.iter().map(|pause| pause[0]).chain([self.close]);
        let stretches = starts.zip(ends).map(|(start, end)| [start.max(self.open), end.min(self.close)]);
        stretches.filter(|[start, end]| start < end).collect()
    }

    /// The end of the night session, if the hours have one.
    pub fn end_of_night(&self) -> Option<Nanos> {
        let is_overnight =
            |&&[start, end]: &&[Nanos; 2]| start <= LATEST_END_OF_NIGHT && end > 0 && end - start >= SHORTEST_NIGHT;
        self.breaks.iter().find(is_overnight).filter(|_| self.open < 0).map(|pause| pause[0])
    }
}
