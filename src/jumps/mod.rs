//! Tests of whether a day's price path holds a jump, and of when.

mod abd;
mod asj;
mod detector;
mod gumbel;
pub mod highlow;
mod jo;
pub mod lm;
mod null;
mod null_days;
mod periodicity;
mod pz;
mod ratio;
mod settings;
#[cfg(test)]
mod tests;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::market::sampling::Candle;
use crate::measures::Measures;
pub use detector::{Detector, Evidence};
pub use null::Nulls;
pub use null_days::Ticks;
pub use settings::{Horizon, PValues, Periodicity, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Test {
    Bns,
    Cpr,
    Minrv,
    Medrv,
    Asj,
    Pz2,
    Pz4,
    Abd,
    Lm,
    Jo,
    Highlow,
    Gumbel,
}

impl Test {
    pub const ALL: [Self; 12] = {
        use Test::*;
        [Bns, Cpr, Minrv, Medrv, Asj, Pz2, Pz4, Abd, Lm, Jo, Highlow, Gumbel]
    };

    fn method(self) -> &'static dyn Method {
        match self {
            Self::Bns | Self::Cpr | Self::Minrv | Self::Medrv => &ratio::TESTS[self as usize],
            Self::Asj => &asj::Asj,
            Self::Pz2 => &pz::Pz { power: 2 },
            Self::Pz4 => &pz::Pz { power: 4 },
            Self::Abd => &abd::Abd,
            Self::Lm => &lm::Lm,
            Self::Jo => &jo::Jo,
            Self::Highlow => &highlow::HighLow,
            Self::Gumbel => &gumbel::Gumbel,
        }
    }

    /// For the tests that need only daily measures, the one that is their jump-robust variance.
    pub fn variance_column(self) -> Option<&'static str> {
        ratio::TESTS.get(self as usize).map(|test| test.column)
    }

    /// Whether it can be a model's `measure`.
    pub fn suits_models(self) -> bool {
        self <= Self::Asj
    }

    /// How its asymptotic p-values mislead at the usual frequencies, if they do.
    pub fn asymptotic_flaw(self, settings: &Settings) -> Option<&'static str> {
        match self {
            Self::Asj => Some("far too few"),
            Self::Pz2 | Self::Pz4 | Self::Jo | Self::Highlow | Self::Gumbel => Some("far too many"),
            Self::Lm if settings.lm.window.is_some_and(|window| window < 50) => Some("far too many"),
            _ => None,
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A day as a test sees it.
#[derive(Clone, Copy)]
struct Day<'a> {
    /// Empty for ready-made measures.
    returns: &'a [f64],
    /// M
    count: usize,
    measures: &'a Measures,
    candles: &'a [Candle],
    /// The returns before the day's.
    earlier: &'a [f64],
    /// The n of Lee and Mykland: the number of returns that the level refers to.
    horizon: usize,
    /// For tests that draw random numbers.
    seed: u64,
}

/// One test. Its null distribution is that of its score, which is large when there is a jump.
trait Method: Sync {
    /// `None` where it is undefined.
    fn statistic(&self, day: &Day, settings: &Settings) -> Option<f64>;

    fn score(&self, statistic: f64) -> f64 {
        statistic
    }

    fn asymptotic_p(&self, score: f64, _count: usize) -> f64 {
        crate::math::special::normal_tail(score)
    }

    /// On a day with a jump: the interval and statistic of each one. `rejects` judges a statistic of a given kind.
    fn locate(&self, _day: &Day, _settings: &Settings, _rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// The variance without jumps, for the tests whose jump size follows from it.
    fn robust_variance(&self, _day: &Day, _settings: &Settings) -> Option<f64> {
        None
    }

    /// sign(ret) · √max(rv − IV, 0), or else the sum of the located jumps.
    fn jump_size(&self, day: &Day, outcome: &Outcome) -> f64 {
        match (outcome.iv, day.measures.rv, day.measures.ret) {
            (Some(iv), Some(rv), Some(ret)) if rv > iv && ret != 0.0 => (rv - iv).sqrt().copysign(ret),
            _ => outcome.jumps.iter().fold(0.0, |sum, jump| sum + jump.size),
        }
    }
}

/// Which of a test's statistics is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Score {
    Daily,
    /// For one direction; only highlow has a separate one.
    Directional,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub statistic: f64,
    pub p_value: f64,
    pub is_jump: bool,
    /// The signed size, in log-return units.
    pub jump_size: f64,
    pub iv: Option<f64>,
    pub jumps: Vec<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    /// The bucket at whose end the jump has happened.
    pub bucket: usize,
    pub statistic: f64,
    /// The level above which both the day and this interval are rejected.
    pub p_value: f64,
    pub size: f64,
}

/// The sum of a^power over the returns below `scale` · √bv · M^−`exponent`.
fn truncated_sum(day: &Day, (scale, exponent): (f64, f64), power: i32) -> Option<f64> {
    let cut = truncation(day, (scale, exponent))?;
    Some(day.returns.iter().filter(|r| r.abs() < cut).fold(0.0, |sum, r| sum + r.powi(power)))
}

fn truncation(day: &Day, (scale, exponent): (f64, f64)) -> Option<f64> {
    Some(scale * day.measures.bv?.sqrt() * (day.count as f64).powf(-exponent))
}

/// The largest of some statistics, with its place.
fn largest(statistics: impl IntoIterator<Item = f64>) -> Option<(usize, f64)> {
    statistics.into_iter().enumerate().filter(|entry| entry.1.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// P(ξ > x) for the largest of `count` standard Gumbel variables.
fn gumbel_tail(x: f64, count: f64) -> f64 {
    -(-count * (-x).exp()).exp_m1()
}

/// The chance of at least one event in `count` independent trials.
fn any_of(probability: f64, count: usize) -> f64 {
    -(count as f64 * (-probability).ln_1p()).exp_m1()
}
