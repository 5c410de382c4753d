//! Everything that is stored about one asset's day.

use chrono::NaiveDate;

use crate::clean::Removed;
use crate::jumps::{Outcome, Test, Ticks};
use crate::market::sampling::{Candle, SampledDay};
use crate::measures::{Extras, Measures};

/// `daily_measures.status`: `ok`, or why the day is left out of fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Ok,
    Sparse,
    Gap,
    Partial,
    SuspectedSplit,
    Flat,
    TooFewReturns,
    Incomplete,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Sparse => "sparse",
            Self::Gap => "gap",
            Self::Partial => "partial",
            Self::SuspectedSplit => "suspected_split",
            Self::Flat => "flat",
            Self::TooFewReturns => "too_few_returns",
            Self::Incomplete => "incomplete",
        }
    }
}

/// What a day is computed from.
pub struct DayInput {
    /// Of its rows and their settings.
    pub digest: String,
    pub rows: u64,
    pub has_rows: bool,
}

pub struct Day {
    pub date: NaiveDate,
    pub input: DayInput,
    /// False if a later run has to compute it again, even from the same rows.
    pub is_final: bool,
    pub removed: Removed,
    /// Bars that share their stamp with the one before.
    pub repeated_bars: usize,
    /// Of the whole session as one bucket; measured only for simulated p-values.
    pub ticks: Ticks,
    /// One for each of the source's grids, or none if no row is left.
    pub grids: Vec<GridDay>,
}

#[derive(Default)]
pub struct GridDay {
    pub status: Status,
    pub n_obs: Option<usize>,
    pub n_returns: Option<usize>,
    pub n_filled: Option<usize>,
    pub measures: Measures,
    pub extras: Extras,
    /// Empty for ready-made measures.
    pub path: SampledDay,
    /// Empty unless highlow is run.
    pub candles: Vec<Candle>,
    pub is_testable: bool,
    pub tests: Vec<(Test, Option<Outcome>)>,
}
