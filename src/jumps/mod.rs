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
mod p_values;
mod periodicity;
mod pz;
mod ratio;
mod seen_ticks;
mod settings;
#[cfg(test)]
mod tests;
mod tick_tests;
pub mod twin;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::time::Nanos;
use crate::market::sampling::Candle;
use crate::measures::Measures;
pub use daily::Detectors;
pub use detector::{Detector, Evidence, SessionEvidence};
pub use lm::Horizon;
pub use null::Nulls;
pub use null_days::Ticks;
pub use p_values::LOWEST_SIMULATED_LEVEL;
pub use seen_ticks::SeenTicks;
pub use settings::{PValues, Periodicity, Settings};
use tick_tests::TickEvidence;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema, strum::VariantArray)]
#[serde(rename_all = "kebab-case")]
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
    Preaveraged,
    LmNoise,
}

impl Test {
    /// All but those that need every tick.
    pub fn on_grids() -> Vec<Self> {
        let all = <Self as strum::VariantArray>::VARIANTS.iter().copied();
        all.filter(|test| test.tuned(&Settings::default()).needs() != Needs::Ticks).collect()
    }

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
            Self::Preaveraged => Box::new(tick_tests::preaveraged::PreaveragedTest {}),
            Self::LmNoise => Box::new(tick_tests::lm_noise::LmNoise {}),
        }
    }

    /// For the tests that need only daily measures, the one that is their jump-robust variance.
    pub fn variance_column(self) -> Option<&'static str> {
        match self.tuned(&Settings::default()).needs() {
            Needs::Measures { variance_column } => Some(variance_column),
            Needs::Returns | Needs::EarlierReturns | Needs::Candles | Needs::Ticks => None,
        }
    }

    /// Large when there is a jump.
    pub fn score(self, statistic: f64) -> f64 {
        self.tuned(&Settings::default()).score(statistic)
    }

    /// Whether it can be a model's `measure`.
    pub fn suits_models(self) -> bool {
        match self {
            Self::Bns | Self::Cpr | Self::Minrv | Self::Medrv | Self::Asj => true,
            Self::Pz2 | Self::Pz4 | Self::Abd | Self::Lm | Self::Jo | Self::Highlow | Self::Gumbel => false,
            Self::Preaveraged | Self::LmNoise => false,
        }
    }

    /// How its asymptotic p-values mislead at the usual frequencies, if they do.
    pub fn asymptotic_flaw(self, settings: &Settings) -> Option<&'static str> {
        match self {
            Self::Asj => Some("far too few"),
            Self::Pz2 | Self::Pz4 | Self::Jo | Self::Highlow | Self::Gumbel => Some("far too many"),
            Self::Lm => settings.lm.window.filter(|&window| window < 50).map(|_| "far too many"),
            Self::Bns | Self::Cpr | Self::Minrv | Self::Medrv | Self::Abd | Self::Preaveraged | Self::LmNoise => None,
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
    ticks: &'a TickEvidence,
    /// The returns before the day's.
    earlier: &'a [f64],
    /// The n of Lee and Mykland: the number of returns that the level refers to.
    horizon: usize,
    /// For tests that draw random numbers.
    seed: u64,
}

impl<'a> TestedDay<'a> {
    /// With nothing but its own returns.
    fn of(returns: &'a [f64], measures: &'a Measures, seed: u64) -> Self {
        let count = returns.len();
        Self { returns, count, measures, candles: &[], ticks: TickEvidence::NONE, earlier: &[], horizon: count, seed }
    }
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
    Ticks,
}

impl Needs {
    /// Whether a grid's returns are enough.
    fn is_of_returns(self) -> bool {
        match self {
            Self::Measures { .. } | Self::Returns | Self::EarlierReturns => true,
            Self::Candles | Self::Ticks => false,
        }
    }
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

    /// Applied to a positive statistic or a score, it gives the other.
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

    /// On a day with a jump: the place among the returns, candles or shifts, and the statistic, of each one.
    /// `rejects` judges a statistic of a given kind.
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
pub enum Score {
    Daily,
    /// For one direction; only highlow has a separate one.
    Directional,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub statistic: f64,
    pub p_value: f64,
    pub is_jump: bool,
    /// The statistic at which the day would just be flagged, where a twin gives the p-value.
    pub critical_value: Option<f64>,
    /// The signed size, in log-return units.
    pub jump_size: f64,
    pub iv: Option<f64>,
    pub jumps: Vec<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    /// The bucket at whose end the jump has happened.
    pub bucket: usize,
    /// From the tests that see every tick.
    pub exact_time: Option<Nanos>,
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
