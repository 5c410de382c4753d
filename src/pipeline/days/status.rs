//! `daily_measures.status`: `ok`, or why the day is left out of fits.

use crate::base::time::Nanos;
use crate::config::MeasureKeys;
use crate::market::sampling::SampledDay;
use crate::measures::Measures;

/// A day with fewer price changes than this is not tested.
const FEWEST_MOVES: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Status {
    Ok,
    Sparse,
    Gap,
    Partial,
    SuspectedSplit,
    Flat,
    TooFewReturns,
    Incomplete,
    NonPositive,
    Roll,
}

impl Status {
    pub fn of_session(
        path: &SampledDay,
        longest_gap: Nanos,
        bv: Option<f64>,
        is_final: bool,
        limits: &MeasureKeys,
    ) -> Self {
        if !is_final {
            Self::Partial
        } else if path.n_filled() as f64 / path.buckets.len() as f64 > limits.max_filled {
            Self::Sparse
        } else if longest_gap >= limits.max_gap.0 {
            Self::Gap
        } else if bv == Some(0.0) {
            Self::Flat
        } else if moves_enough(path) {
            Self::Ok
        } else {
            Self::TooFewReturns
        }
    }

    pub fn of_ready_made(measures: &Measures, n_returns: Option<usize>) -> Self {
        match (measures.ret, measures.rv, n_returns) {
            (Some(_), Some(0.0), Some(_)) => Self::Flat,
            (Some(_), Some(_), Some(count)) if count < FEWEST_MOVES => Self::TooFewReturns,
            (Some(_), Some(_), Some(_)) => Self::Ok,
            _ => Self::Incomplete,
        }
    }

    /// A session may be tested although it is left out of fits.
    pub fn allows_tests(self, path: &SampledDay) -> bool {
        match self {
            Self::Ok | Self::Sparse | Self::Flat => moves_enough(path),
            // The move across a hole would pass for a jump.
            Self::Gap | Self::Partial => false,
            Self::SuspectedSplit | Self::TooFewReturns | Self::Incomplete | Self::NonPositive | Self::Roll => false,
        }
    }
}

fn moves_enough(path: &SampledDay) -> bool {
    path.returns.iter().filter(|&&r| r != 0.0).count() >= FEWEST_MOVES
}
