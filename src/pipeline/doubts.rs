//! Warnings about verdicts that the stored days themselves speak against.

use std::collections::BTreeMap;

use super::summary::AssetSummary;
use crate::config::{DAILY_GRID, Pipeline};
use crate::jumps::PValues;

/// The share of days with a jump that is still credible.
const MOST_JUMP_DAYS: f64 = 0.35;
/// Half of the days without a jump have a p-value above a half, so at least this share of all days should.
const FEWEST_ABOVE_HALF: f64 = 0.5 * (1.0 - MOST_JUMP_DAYS);
/// With a constant variance, medrq exceeds 1.1 medrv² on under 30 % of days. Jumps hardly change that.
const MOST_UNEVEN_DAYS: f64 = 0.38;
/// A warning names at most so many cases.
const MOST_CASES: usize = 3;

/// One test on one asset and grid.
struct Case<'a> {
    asset: &'a str,
    grid: &'a str,
    test: &'a str,
    days: f64,
    flagged: f64,
    above_half: f64,
    uneven: f64,
}

impl Case<'_> {
    /// Whether `excess` over a share that is `limit` in truth is more than chance.
    fn is_clear(&self, excess: f64, limit: f64) -> bool {
        const STANDARD_ERRORS: f64 = 2.5;
        excess > STANDARD_ERRORS * (limit * (1.0 - limit) / self.days).sqrt()
    }
}

pub fn warn(pipeline: &Pipeline, assets: &BTreeMap<String, AssetSummary>) {
    let mut cases = Vec::new();
    for (asset, grid) in assets.iter().flat_map(|(name, asset)| asset.grids.iter().map(move |grid| (name, grid))) {
        cases.extend(grid.p_values.iter().map(|(test, counts)| Case {
            asset,
            grid: &grid.grid,
            test,
            days: counts.days as f64,
            flagged: grid.jump_shares[test],
            above_half: counts.above_half as f64 / counts.days as f64,
            uneven: grid.uneven_days as f64 / grid.usable_days as f64,
        }));
    }
    cases.sort_by(|a, b| b.flagged.total_cmp(&a.flagged));
    let is_calibrated = pipeline.jumps.p_values == PValues::Calibrated;
    let (ready_made, intraday): (Vec<&Case>, Vec<&Case>) = cases.iter().partition(|case| case.grid == DAILY_GRID);

    let most_flagged = MOST_JUMP_DAYS + pipeline.jumps.alpha * (1.0 - MOST_JUMP_DAYS);
    let is_incredible = |case: &Case| case.is_clear(case.flagged - most_flagged, most_flagged);
    let flags = |case: &Case| format!("flags {:.0}% of the days", 100.0 * case.flagged);
    let remedy =
        if is_calibrated { "look in `bars` for bad or stale prices" } else { "set `jumps: {p_values: calibrated}`" };
    let of_ready_made = "check that the measures come from the same returns, and `units` and `returns_per_day`";
    for (cases, remedy) in [(&intraday, remedy), (&ready_made, of_ready_made)] {
        if let Some(listed) = list(cases, is_incredible, flags) {
            tracing::warn!("{}: so many jumps are hardly credible: {listed}; {remedy}", pipeline.name);
        }
    }

    if is_calibrated {
        return;
    }
    let is_skewed = |case: &Case| case.is_clear(FEWEST_ABOVE_HALF - case.above_half, FEWEST_ABOVE_HALF);
    let above_half = |case: &Case| format!("has {:.0}%", 100.0 * case.above_half);
    // The quarticity is not adjusted for the time of day.
    let is_uneven = |case: &Case| {
        pipeline.jumps.periodicity.is_none() && case.is_clear(case.uneven - MOST_UNEVEN_DAYS, MOST_UNEVEN_DAYS)
    };
    let finding = match (list(&intraday, is_skewed, above_half), list(&intraday, is_uneven, flags)) {
        (Some(listed), _) => format!("nearly half should be above 0.5, but {listed}"),
        (None, Some(listed)) => format!("the variance moves within the day, which passes for jumps: {listed}"),
        (None, None) => return,
    };
    tracing::warn!("{}: the p-values are far too small on these data; {finding}; {remedy}", pipeline.name);
}

/// `None` if no case is `chosen`.
fn list(cases: &[&Case], is_chosen: impl Fn(&Case) -> bool, finding: impl Fn(&Case) -> String) -> Option<String> {
    let chosen: Vec<_> = cases.iter().filter(|case| is_chosen(case)).collect();
    let describe = |case: &&&Case| format!("{} on {} ({}) {}", case.test, case.asset, case.grid, finding(case));
    let mut listed: Vec<String> = chosen.iter().take(MOST_CASES).map(describe).collect();
    listed.extend((chosen.len() > MOST_CASES).then(|| format!("and {} more", chosen.len() - MOST_CASES)));
    (!listed.is_empty()).then(|| listed.join(", "))
}
