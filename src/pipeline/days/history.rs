//! The steps that need an asset's earlier days: returns between sessions, and the jump tests.

use chrono::{Days, NaiveDate};

use super::day::{Day, GridDay, Status};
use crate::base::time::DateRange;
use crate::config::Source;
use crate::formats::columns::{Field, Kind};
use crate::jumps::{Detector, Evidence, Horizon, Nulls, Settings, Test, Ticks};
use crate::market::sampling::{Method, log_return};
use crate::store::StoredDay;

/// No exchange has been closed for longer.
const LONGEST_CLOSURE: Days = Days::new(14);

const SPLIT_RATIOS: [f64; 16] =
    [1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 100.0];

/// The dates to read, so that the `wanted` ones come out as in a run over all dates.
pub fn dates_needed(wanted: DateRange, source: &Source, settings: &Settings) -> DateRange {
    match source.treatment.kind {
        Kind::Measures => wanted,
        kind if kind == Kind::Daily || settings.need_history() => DateRange { from: None, ..wanted },
        _ => DateRange { from: wanted.from.and_then(|from| from.checked_sub_days(LONGEST_CLOSURE)), ..wanted },
    }
}

/// Whether every day's test depends on the number of days.
pub fn depends_on_sample(source: &Source, settings: &Settings) -> bool {
    settings.tests.contains(&Test::Lm)
        && (source.treatment.kind == Kind::Daily || settings.lm.over == Some(Horizon::Sample))
}

pub struct History<'a> {
    name: &'a str,
    source: &'a Source,
    settings: &'a Settings,
    /// One for each grid.
    detectors: Vec<Detector<'a>>,
    last_close: Option<(NaiveDate, f64)>,
    /// The days that are not computed again, in order, as far as they are still to come.
    stored: &'a [StoredDay],
}

impl<'a> History<'a> {
    /// `days` counts all those with prices.
    pub fn new(name: &'a str, source: &'a Source, days: usize, stored: &'a [StoredDay], nulls: &'a Nulls) -> Self {
        let treatment = &source.treatment;
        let detectors = match &treatment.calendar {
            Some(calendar) => treatment
                .grids
                .iter()
                .map(|grid| Detector::new(nulls, grid.returns_in(calendar.length()).max(2), days))
                .collect(),
            None if treatment.kind == Kind::Daily => vec![Detector::new(nulls, 1, days.saturating_sub(1))],
            None => vec![Detector::new(nulls, 0, days)],
        };
        Self { name, source, settings: nulls.settings(), detectors, last_close: None, stored }
    }

    fn recall_before(&mut self, date: NaiveDate) {
        let (earlier, later) = self.stored.split_at(self.stored.partition_point(|day| day.date < date));
        let Some(last) = earlier.last() else { return };
        (self.stored, self.last_close) = (later, last.close.map(|close| (last.date, close)));
        for (detector, grid) in self.detectors.iter_mut().zip(self.source.treatment.grid_names()) {
            let sound = earlier.iter().filter(|day| day.grid == grid && !day.returns.is_empty());
            detector.recall(&sound.map(|day| (&day.returns[..], day.bv)).collect::<Vec<_>>());
        }
    }

    /// Completes the asset's next day.
    pub fn continue_with(&mut self, day: &mut Day) {
        self.recall_before(day.date);
        let previous = self
            .last_close
            .zip(day.grids.first())
            .map(|(previous, today)| (previous.0, self.comparable_close(previous, day.date, today)));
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

    /// The previous close in today's shares. `None` if the price changed as in a split that the pipeline does not list.
    fn comparable_close(
        &self,
        (previous_date, close): (NaiveDate, f64),
        date: NaiveDate,
        today: &GridDay,
    ) -> Option<f64> {
        let splits = self
            .source
            .treatment
            .splits
            .iter()
            .filter(|split| split.asset.as_deref().is_none_or(|asset| asset == self.name));
        if let Some(ratio) = splits
            .filter(|split| previous_date < split.date && split.date <= date)
            .map(|split| split.ratio)
            .reduce(|a, b| a * b)
        {
            return Some(close / ratio);
        }
        let price = today.extras.open.or(today.extras.close)?;
        let change = log_return(close, price).abs();
        let looks_split = SPLIT_RATIOS.iter().any(|ratio| (change - ratio.ln()).abs() < 0.08 * ratio.ln().min(1.5));
        if !looks_split || (date - previous_date).num_days() > 7 {
            return Some(close);
        }
        tracing::warn!(
            "{}: the price goes from {close} to {price} on {date}, as in a split, so that return is left out; list it under `splits`, with `ratio: 1` if the move is real",
            self.name
        );
        None
    }

    fn link(&self, previous: Option<(NaiveDate, Option<f64>)>, date: NaiveDate, grid: &mut GridDay) {
        match (previous, &self.source.treatment.calendar, grid.path.buckets.as_slice()) {
            (Some((previous_date, Some(close))), Some(calendar), _) => {
                let follows = calendar.sessions_from(previous_date).nth(1).is_some_and(|session| session.date == date);
                grid.extras.ret_overnight = follows.then(|| log_return(close, grid.path.opening));
            }
            (Some((_, Some(close))), None, [today]) => {
                grid.path.returns = vec![log_return(close, today.price)];
                (grid.status, grid.is_testable, grid.n_returns, grid.measures.ret) =
                    (Status::Ok, true, Some(1), Some(grid.path.returns[0]));
            }
            (Some((_, None)), None, _) => grid.status = Status::SuspectedSplit,
            _ => {}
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
            seed: crate::math::random::Random::new(self.settings.seed, format_args!("{} {date}", self.name)).seed(),
        })
    }
}
