//! Tests of whether a day's price path holds a jump.

mod ratio;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::measures::Measures;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Test {
    Bns,
    Cpr,
    Minrv,
    Medrv,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub statistic: f64,
    pub p_value: f64,
    pub is_jump: bool,
    /// The signed size, in log-return units.
    pub jump_size: f64,
}

impl Test {
    pub const DEFAULT: [Self; 4] = [Self::Bns, Self::Cpr, Self::Minrv, Self::Medrv];

    /// The column of `daily_measures` that holds this test's jump-robust variance.
    pub fn variance_column(self) -> &'static str {
        match self {
            Self::Bns => "bv",
            Self::Cpr => "ctbv",
            Self::Minrv => "minrv",
            Self::Medrv => "medrv",
        }
    }

    /// `None` where the statistic is undefined, as on a flat day.
    pub fn run(self, measures: &Measures, n_returns: usize, alpha: f64) -> Option<Outcome> {
        ratio::test(self, measures, n_returns, alpha)
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
