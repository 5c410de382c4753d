//! Tests of whether a day's price path holds a jump, and of when.
//! MFM20 is Maneesoonthorn, Forbes and Martin (2020), whose section 2 collects most of the statistics.

// A new test must not fall into another's arm unnoticed.
#![deny(clippy::wildcard_enum_match_arm)]

mod abd;
mod asj;
pub mod daily;
mod detector;
mod gumbel;
mod highlow;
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
pub use daily::Detectors;
pub use detector::{Detector, Evidence};
pub use lm::Horizon;
pub use null::Nulls;
pub use null_days::Ticks;
pub use settings::{PValues, Periodicity, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema, strum::VariantArray)]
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
    pub const ALL: &[Self] = <Self as strum::VariantArray>::VARIANTS;

    /// The test with its share of the settings, which is all that it sees of them.
    fn tuned(self, settings: &Settings) -> Box<dyn JumpTest> {
        match self {
            Self::Bns => Box::new(ratio::BNS),
            Self::Cpr => Box::new(ratio::cpr(settings.threshold)),
            Self::Minrv => Box::new(ratio::MINRV),
            Self::Medrv => Box::new(ratio::MEDRV),
            Self::Asj => Box::new(settings.asj),
            Self::Pz2 => Box::new(pz::PowerTest { power: 2, keys: settings.pz }),
            Self::Pz4 => Box::new(pz::PowerTest { power: 4, keys: settings.pz }),
            Self::Abd => Box::new(abd::Abd {}),
            Self::Lm => Box::new(settings.lm),
            Self::Jo => Box::new(settings.jo),
            Self::Highlow => Box::new(highlow::HighLow {}),
            Self::Gumbel => Box::new(settings.gumbel),
        }
    }

    /// For the tests that need only daily measures, the one that is their jump-robust variance.
    pub fn variance_column(self) -> Option<&'static str> {
        match self.tuned(&Settings::default()).needs() {
            Needs::Measures { variance_column } => Some(variance_column),
            Needs::Returns | Needs::EarlierReturns | Needs::Candles => None,
        }
    }

    /// Whether it can be a model's `measure`.
    pub fn suits_models(self) -> bool {
        match self {
            Self::Bns | Self::Cpr | Self::Minrv | Self::Medrv | Self::Asj => true,
            Self::Pz2 | Self::Pz4 | Self::Abd | Self::Lm | Self::Jo | Self::Highlow | Self::Gumbel => false,
        }
    }

    /// How its asymptotic p-values mislead at the usual frequencies, if they do.
    pub fn asymptotic_flaw(self, settings: &Settings) -> Option<&'static str> {
        match self {
            Self::Asj => Some("far too few"),
            Self::Pz2 | Self::Pz4 | Self::Jo | Self::Highlow | Self::Gumbel => Some("far too many"),
            Self::Lm => settings.lm.window.filter(|&window| window < 50).map(|_| "far too many"),
            Self::Bns | Self::Cpr | Self::Minrv | Self::Medrv | Self::Abd => None,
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
struct TestedDay<'a> {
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

/// What a test reads of a day.
#[derive(Clone, Copy, PartialEq)]
enum Needs {
    /// `variance_column` is its jump-robust variance.
    Measures {
        variance_column: &'static str,
    },
    Returns,
    /// The day's returns, and those before.
    EarlierReturns,
    Candles,
}

/// A test's fields are its tuning. They enter the key of its null distribution, so none can be forgotten there.
trait Tuning {
    fn tuning(&self) -> serde_json::Value;
}

impl<T: Serialize> Tuning for T {
    fn tuning(&self) -> serde_json::Value {
        serde_json::json!(self)
    }
}

/// One test. Its null distribution is that of its score, which is large when there is a jump.
trait JumpTest: Tuning + Send + Sync {
    fn needs(&self) -> Needs;

    /// `None` where it is undefined.
    fn statistic(&self, day: &TestedDay) -> Option<f64>;

    fn score(&self, statistic: f64) -> f64 {
        statistic
    }

    fn asymptotic_p(&self, score: f64, _count: usize) -> f64 {
        crate::math::special::normal_tail(score)
    }

    /// Whether ready-made measures lack the quarticity that it would use.
    fn lacks_quarticity(&self, _measures: &Measures) -> bool {
        false
    }

    /// On a day with a jump: the interval and statistic of each one. `rejects` judges a statistic of a given kind.
    fn locate(&self, _day: &TestedDay, _rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        Vec::new()
    }

    /// The variance without jumps, for the tests whose jump size follows from it.
    fn robust_variance(&self, _day: &TestedDay) -> Option<f64> {
        None
    }

    /// sign(ret) · √max(rv − IV, 0) as in section 3 of MFM20, or else the sum of the located jumps.
    fn jump_size(&self, day: &TestedDay, outcome: &Outcome) -> f64 {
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
fn truncated_sum(day: &TestedDay, (scale, exponent): (f64, f64), power: i32) -> Option<f64> {
    let cut = truncation(day, (scale, exponent))?;
    Some(day.returns.iter().filter(|r| r.abs() < cut).fold(0.0, |sum, r| sum + r.powi(power)))
}

fn truncation(day: &TestedDay, (scale, exponent): (f64, f64)) -> Option<f64> {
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
