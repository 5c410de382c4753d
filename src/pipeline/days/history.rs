//! What the jump tests need of an asset's earlier days.

use std::collections::BTreeMap;

use chrono::Days;

use crate::base::time::DateRange;
use crate::config::Source;
use crate::formats::columns::Kind;
use crate::jumps::{Detector, Detectors, Horizon, Nulls, Settings, Test};
use crate::market::bars::GridDay;
use crate::store::StoredDay;

/// No exchange has been closed for longer.
const LONGEST_CLOSURE: Days = Days::new(14);

/// The dates to read, so that the `wanted` ones come out as in a run over all dates.
pub fn dates_needed(wanted: DateRange, source: &Source, settings: &Settings) -> DateRange {
    match source.treatment.kind {
        Kind::Measures => wanted,
        Kind::Daily => DateRange { from: None, ..wanted },
        Kind::Trades | Kind::Quotes | Kind::Bars if settings.need_history() => DateRange { from: None, ..wanted },
        Kind::Trades | Kind::Quotes | Kind::Bars => {
            DateRange { from: wanted.from.and_then(|from| from.checked_sub_days(LONGEST_CLOSURE)), ..wanted }
        }
    }
}

/// Whether every day's test depends on the number of days.
pub fn depends_on_sample(source: &Source, settings: &Settings) -> bool {
    settings.tests.contains(&Test::Lm)
        && (source.treatment.kind == Kind::Daily || settings.lm.over == Some(Horizon::Sample))
}

pub struct History<'a> {
    /// By grid.
    detectors: BTreeMap<String, Detector<'a>>,
    /// The days that are not computed again, in order, as far as they are still to come.
    stored: &'a [StoredDay],
}

impl<'a> History<'a> {
    /// `days` counts all those with prices.
    pub fn new(source: &Source, days: usize, stored: &'a [StoredDay], nulls: &'a Nulls) -> Self {
        let treatment = &source.treatment;
        let detectors = match &treatment.calendar {
            Some(calendar) => {
                let counts = treatment.grids.iter().map(|grid| grid.returns_in(calendar.length()).max(2));
                counts.map(|count| Detector::new(nulls, count, days)).collect()
            }
            None if treatment.kind == Kind::Daily => vec![Detector::new(nulls, 1, days.saturating_sub(1))],
            None => vec![Detector::new(nulls, 0, days)],
        };
        Self { detectors: treatment.grid_names().into_iter().zip(detectors).collect(), stored }
    }
}

/// By asset.
impl<'a> Detectors<'a> for BTreeMap<&str, History<'a>> {
    fn up_to(&mut self, day: GridDay) -> &mut Detector<'a> {
        let History { detectors, stored } = self.get_mut(day.asset).expect("each asset of a batch has its history");
        let earlier;
        (earlier, *stored) = stored.split_at(stored.partition_point(|stored| stored.date < day.date));
        for (grid, detector) in detectors.iter_mut().filter(|_| !earlier.is_empty()) {
            let sound = earlier.iter().filter(|day| day.grid == *grid && !day.returns.is_empty());
            detector.recall(&sound.map(|day| (&day.returns[..], day.bv)).collect::<Vec<_>>());
        }
        detectors.get_mut(day.grid).expect("a day's grids are those of its source")
    }
}
