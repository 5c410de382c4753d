//! One date's trading, in UTC.

use chrono::NaiveDate;

use crate::base::time::Nanos;

#[derive(Clone, Debug, PartialEq)]
pub struct Session {
    pub date: NaiveDate,
    pub open: Nanos,
    pub close: Nanos,
    /// In order, each a start and an end.
    pub breaks: Vec<[Nanos; 2]>,
}

impl Session {
    /// One that opens at time zero, has no break and no date.
    pub const fn of_length(length: Nanos) -> Self {
        Self { date: NaiveDate::MIN, open: 0, close: length, breaks: Vec::new() }
    }

    /// `None` without any.
    pub fn of_stretches(date: NaiveDate, stretches: &[[Nanos; 2]]) -> Option<Self> {
        let breaks = stretches.windows(2).map(|pair| [pair[0][1], pair[1][0]]).collect();
        Some(Self { date, open: stretches.first()?[0], close: stretches.last()?[1], breaks })
    }

    /// The start and end of each time of trading between the breaks.
    pub fn stretches(&self) -> impl Iterator<Item = [Nanos; 2]> + Clone {
        let starts = std::iter::once(self.open).chain(self.breaks.iter().map(|pause| pause[1]));
        starts.zip(self.breaks.iter().map(|pause| pause[0]).chain([self.close])).map(|(start, end)| [start, end])
    }

    /// Without the breaks.
    pub fn length(&self) -> Nanos {
        self.time_traded(self.close)
    }

    /// From the open up to this instant.
    pub fn time_traded(&self, time: Nanos) -> Nanos {
        self.stretches().map(|[start, end]| time.clamp(start, end) - start).sum()
    }

    /// The first instant by which so much time has been traded.
    pub fn instant_after(&self, traded: Nanos) -> Nanos {
        self.breaks
            .iter()
            .fold(self.open + traded, |time, &[start, end]| if time > start { time + end - start } else { time })
    }

    /// The end of the last stretch that has started by this instant.
    pub fn end_of_stretch_at(&self, time: Nanos) -> Nanos {
        self.breaks.iter().find(|&&[_, end]| time < end).map_or(self.close, |&[start, _]| start)
    }
}
