//! Everything that is stored about one asset's day.

use chrono::NaiveDate;

use crate::clean::Removed;
use crate::jumps::{Outcome, Test};
use crate::measures::Measures;
use crate::sample::SampledDay;

/// `daily_measures.status`: `ok`, or why the day is left out of fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Ok,
    Sparse,
    Flat,
    TooFewReturns,
    Incomplete,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Sparse => "sparse",
            Self::Flat => "flat",
            Self::TooFewReturns => "too_few_returns",
            Self::Incomplete => "incomplete",
        }
    }
}

pub struct Day {
    pub date: NaiveDate,
    pub removed: Removed,
    /// Bars that share their stamp with the one before.
    pub repeated_bars: usize,
    /// One for each of the source's grids, or none if no row is left.
    pub grids: Vec<GridDay>,
}

pub struct GridDay {
    pub status: Status,
    pub n_obs: Option<usize>,
    pub n_returns: Option<usize>,
    pub n_filled: Option<usize>,
    pub measures: Measures,
    /// Empty for ready-made measures.
    pub path: SampledDay,
    pub tests: Vec<(Test, Option<Outcome>)>,
}
