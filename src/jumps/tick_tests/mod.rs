//! Tests on all of a day's ticks. A grid cannot tell a jump from a fast run of small moves; these can.

mod drift_bursts;
pub(super) mod lm_noise;
pub(super) mod preaveraged;
#[cfg(test)]
mod tests;

use super::{Settings, Test};
use crate::base::time::Nanos;
pub use drift_bursts::Burst;

/// A day keeps at most so many candidates for jumps, and as many for bursts.
const MOST_CANDIDATES: usize = 12;

/// A session's ticks.
#[derive(Clone, Copy)]
pub struct TickPath<'a> {
    /// Since the open.
    pub times: &'a [Nanos],
    pub log_prices: &'a [f64],
    /// Of the session.
    pub length: Nanos,
}

/// What the tests found in the ticks. Each list has its largest statistic first.
#[derive(Default)]
pub struct TickEvidence {
    pub(super) preaveraged: Option<preaveraged::TwoVariances>,
    pub(super) shifts: Vec<lm_noise::Shift>,
    pub(super) bursts: Vec<Burst>,
}

impl TickEvidence {
    pub const NONE: &Self = &Self { preaveraged: None, shifts: Vec::new(), bursts: Vec::new() };

    /// Only what the `settings` ask for.
    pub fn of(path: TickPath, settings: &Settings) -> Self {
        let wants = |test| settings.tests.contains(&test);
        Self {
            preaveraged: wants(Test::Preaveraged).then(|| preaveraged::compare(path.log_prices)).flatten(),
            shifts: if wants(Test::LmNoise) { lm_noise::largest_shifts(path) } else { Vec::new() },
            bursts: if settings.seeks_drift_bursts() { drift_bursts::strongest(path) } else { Vec::new() },
        }
    }
}

/// The candidates with the largest absolute statistics, in descending order.
fn leading<T>(mut candidates: Vec<T>, statistic: impl Fn(&T) -> f64) -> Vec<T> {
    candidates.retain(|candidate| statistic(candidate).is_finite());
    candidates.sort_by(|a, b| statistic(b).abs().total_cmp(&statistic(a).abs()));
    candidates.truncate(MOST_CANDIDATES);
    candidates
}
