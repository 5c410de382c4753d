//! What the jump tests need of an asset's earlier days.

use std::collections::BTreeMap;

use chrono::{Days, NaiveDate};

use crate::base::time::DateRange;
use crate::config::{RowLabel, Source, Treatment};
use crate::formats::columns::Kind;
use crate::jumps::{Detector, Detectors, Horizon, Nulls, Settings, Test};
use crate::market::bars::GridDay;
use crate::market::calendar::LONGEST_CLOSURE;
use crate::market::sampling::Grid;
use crate::store::StoredDay;

/// The dates to read, so that the `wanted` ones come out as in a run over all dates.
pub fn dates_needed(wanted: DateRange, source: &Source, settings: &Settings) -> DateRange {
    match source.treatment.kind {
        Kind::Measures => wanted,
        Kind::Daily => DateRange { from: None, ..wanted },
        Kind::Trades | Kind::Quotes | Kind::Bars if settings.need_history() => DateRange { from: None, ..wanted },
        Kind::Trades | Kind::Quotes | Kind::Bars => DateRange {
            from: wanted.from.and_then(|from| from.checked_sub_days(Days::new(LONGEST_CLOSURE as u64))),
            ..wanted
        },
    }
}

/// Whether a change of one day can reach beyond the next. A day's volumes choose the next one's contract, whose close
/// the day after needs; and a daily close may be the last positive one for long.
pub fn reaches_later_days(source: &Source, settings: &Settings) -> bool {
    settings.need_history() || source.feed.has(RowLabel::ContractStart) || source.treatment.kind == Kind::Daily
}

/// Whether every day's test depends on the number of days.
pub fn depends_on_sample(source: &Source, settings: &Settings) -> bool {
    settings.tests.contains(&Test::Lm)
        && (source.treatment.kind == Kind::Daily || settings.lm.over == Some(Horizon::Sample))
}

/// On each grid, in an ordinary session around this date, and `None` on one that is not on the clock. Empty without sessions.
fn usual_returns(treatment: &Treatment, date: NaiveDate) -> Vec<Option<usize>> {
    let lengths = treatment.calendar.as_ref().map_or(Vec::new(), |calendar| calendar.usual_lengths(date));
    let count = |grid: Grid| lengths.iter().map(|&length| grid.returns_in(length)).sum::<usize>().max(2);
    treatment.grids.iter().map(|grid| grid.on_clock().map(count)).collect()
}

pub struct History<'a> {
    treatment: &'a Treatment,
    /// In the order of the grids, each with its grid's name.
    detectors: Vec<(String, Detector<'a>)>,
    /// The days that are not computed again, in order, as far as they are still to come.
    stored: &'a [StoredDay],
}

impl<'a> History<'a> {
    /// `days` counts all those with prices.
    pub fn new(source: &'a Source, days: usize, stored: &'a [StoredDay], nulls: &'a Nulls) -> Self {
        let treatment = &source.treatment;
        let on_grid = |count: Option<usize>| {
            count.map_or_else(|| Detector::off_the_clock(nulls), |count| Detector::new(nulls, count, days))
        };
        let detectors = match treatment.kind {
            Kind::Trades | Kind::Quotes | Kind::Bars => {
                usual_returns(treatment, NaiveDate::MIN).into_iter().map(on_grid).collect()
            }
            Kind::Daily => vec![Detector::new(nulls, 1, days.saturating_sub(1))],
            Kind::Measures => vec![Detector::new(nulls, 0, days)],
        };
        Self { treatment, detectors: treatment.grid_names().into_iter().zip(detectors).collect(), stored }
    }
}

/// By asset.
impl<'a> Detectors<'a> for BTreeMap<&str, History<'a>> {
    fn up_to(&mut self, day: GridDay) -> &mut Detector<'a> {
        let History { treatment, detectors, stored } =
            self.get_mut(day.asset).expect("each asset of a batch has its history");
        let expect_hours_of = |detectors: &mut [(String, Detector)], date| {
            for ((_, detector), count) in detectors.iter_mut().zip(usual_returns(treatment, date)) {
                count.into_iter().for_each(|count| detector.expect(count));
            }
        };
        let earlier;
        (earlier, *stored) = stored.split_at(stored.partition_point(|stored| stored.date < day.date));
        for days in earlier.chunk_by(|a, b| usual_returns(treatment, a.date) == usual_returns(treatment, b.date)) {
            expect_hours_of(detectors, days[0].date);
            for (grid, detector) in detectors.iter_mut() {
                let sound = days.iter().filter(|day| day.grid == *grid && !day.returns.is_empty());
                detector.recall(&sound.map(|day| (&day.returns[..], day.bv)).collect::<Vec<_>>());
            }
        }
        expect_hours_of(detectors, day.date);
        &mut detectors.iter_mut().find(|(grid, _)| grid == day.grid).expect("a day's grids are those of its source").1
    }
}
