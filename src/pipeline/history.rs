//! The steps that need an asset's earlier days: returns between sessions, and the jump tests.

use chrono::{Days, NaiveDate};

use crate::config::{Field, Kind, Source};
use crate::day::{Day, GridDay, Status};
use crate::ingest::Asset;
use crate::jumps::{Detector, Evidence, Nulls, Settings, Ticks};
use crate::sample::{Method, log_return};
use crate::time::DateRange;

/// No exchange has been closed for longer.
const LONGEST_CLOSURE: Days = Days::new(14);

/// The dates to read, so that the `wanted` ones come out as in a run over all dates.
pub fn dates_needed(wanted: DateRange, source: &Source, settings: &Settings) -> DateRange {
    match source.treatment.kind {
        Kind::Measures => wanted,
        kind if kind == Kind::Daily || settings.need_history() => DateRange { from: None, ..wanted },
        _ => DateRange { from: wanted.from.and_then(|from| from.checked_sub_days(LONGEST_CLOSURE)), ..wanted },
    }
}

pub struct History<'a> {
    name: &'a str,
    source: &'a Source,
    settings: &'a Settings,
    /// One for each grid.
    detectors: Vec<Detector<'a>>,
    last_close: Option<(NaiveDate, f64)>,
}

impl<'a> History<'a> {
    pub fn new(name: &'a str, asset: &'a Asset, nulls: &'a Nulls) -> Self {
        let treatment = &asset.source.treatment;
        let days = asset.days.values().filter(|extents| extents.iter().any(|extent| extent.has_rows)).count();
        let detectors = match &treatment.calendar {
            Some(calendar) => treatment
                .grids
                .iter()
                .map(|grid| Detector::new(nulls, grid.returns_in(calendar.length()).max(2), days))
                .collect(),
            None if treatment.kind == Kind::Daily => vec![Detector::new(nulls, 1, days.saturating_sub(1))],
            None => vec![Detector::new(nulls, 0, days)],
        };
        Self { name, source: asset.source, settings: nulls.settings(), detectors, last_close: None }
    }

    /// Completes the asset's next day.
    pub fn continue_with(&mut self, day: &mut Day) {
        let previous = self.last_close;
        for (index, grid) in day.grids.iter_mut().enumerate() {
            self.link(previous, day.date, grid);
            let outcomes = if grid.is_testable { self.judge(index, day.date, day.ticks, grid) } else { Vec::new() };
            grid.tests = self.detectors[index]
                .tests
                .iter()
                .copied()
                .zip(outcomes.into_iter().chain(std::iter::repeat(None)))
                .collect();
            self.last_close = grid.extras.close.map(|close| (day.date, close));
        }
    }

    fn link(&self, previous: Option<(NaiveDate, f64)>, date: NaiveDate, grid: &mut GridDay) {
        let Some((previous_date, close)) = previous else { return };
        if let Some(calendar) = &self.source.treatment.calendar {
            let follows = calendar.sessions_from(previous_date).nth(1).is_some_and(|session| session.date == date);
            grid.extras.ret_overnight = follows.then(|| log_return(close, grid.path.opening));
        } else if let [today] = grid.path.buckets.as_slice() {
            grid.path.returns = vec![log_return(close, today.price)];
            (grid.status, grid.is_testable, grid.n_returns, grid.measures.ret) =
                (Status::Ok, true, Some(1), Some(grid.path.returns[0]));
        }
    }

    fn judge(
        &mut self,
        index: usize,
        date: NaiveDate,
        ticks: Ticks,
        grid: &GridDay,
    ) -> Vec<Option<crate::jumps::Outcome>> {
        let ticks = Ticks { per_bucket: ticks.per_bucket / grid.path.buckets.len() as f64, ..ticks };
        let range_ticks = match self.settings.highlow.ticks_per_bar {
            _ if !self.source.columns.contains_key(&Field::High) => ticks,
            Some(per_bar) => Ticks::poisson(per_bar * ticks.per_bucket),
            None => Ticks::CONTINUOUS,
        };
        self.detectors[index].judge(&Evidence {
            returns: &grid.path.returns,
            count: grid.n_returns.unwrap_or(0),
            measures: &grid.measures,
            candles: &grid.candles,
            medians: self.source.treatment.grids.get(index).is_some_and(|grid| grid.price == Method::Median),
            ticks,
            range_ticks,
            is_sound: grid.status == Status::Ok,
            seed: crate::random::Random::new(self.settings.seed, format_args!("{} {date}", self.name)).seed(),
        })
    }
}
