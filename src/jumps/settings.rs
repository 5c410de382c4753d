//! The `jumps:` section of a pipeline.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::asj::Asj;
use super::gumbel::Gumbel;
use super::jo::Jo;
use super::lm::Lm;
use super::pz::Pz;
use super::{Needs, Test};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub tests: Vec<Test>,
    pub alpha: f64,
    pub p_values: PValues,
    #[serde(deserialize_with = "crate::base::switch::deserialize")]
    #[schemars(with = "crate::base::switch::Switch<Periodicity>")]
    pub periodicity: Option<Periodicity>,
    /// By default, whether a test on all ticks is listed.
    pub drift_bursts: Option<bool>,
    pub seed: u64,
    pub asj: Asj,
    pub pz: Pz,
    pub abd: AbdKeys,
    pub lm: Lm,
    pub jo: Jo,
    pub gumbel: Gumbel,
    pub highlow: HighLowKeys,
    /// The c of cpr, from `measures.threshold`.
    #[serde(skip_deserializing)]
    pub threshold: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tests: vec![Test::Bns, Test::Cpr, Test::Minrv, Test::Medrv],
            alpha: 0.01,
            p_values: PValues::Asymptotic,
            periodicity: None,
            drift_bursts: None,
            seed: 1,
            asj: Asj::default(),
            pz: Pz::default(),
            abd: AbdKeys::default(),
            lm: Lm::default(),
            jo: Jo::default(),
            gumbel: Gumbel::default(),
            highlow: HighLowKeys::default(),
            threshold: crate::measures::Measures::DEFAULT_THRESHOLD,
        }
    }
}

impl Settings {
    pub fn level(&self, test: Test) -> f64 {
        self.abd.alpha.filter(|_| test == Test::Abd).unwrap_or(self.alpha)
    }

    /// Whether a day's verdicts depend on earlier days.
    pub fn need_history(&self) -> bool {
        self.p_values == PValues::Calibrated || self.need_earlier_returns()
    }

    pub fn need_earlier_returns(&self) -> bool {
        self.own_pattern().is_some() || self.any_needs(Needs::EarlierReturns)
    }

    /// The keys of the time-of-day pattern that is estimated from returns. A calibrated twin brings its own.
    pub(super) fn own_pattern(&self) -> Option<Periodicity> {
        self.periodicity.filter(|_| self.p_values != PValues::Calibrated)
    }

    /// Whether grids in tick or business time are tested. The simulated nulls and the patterns are in clock time.
    pub fn apply_off_the_clock(&self) -> bool {
        self.p_values == PValues::Asymptotic && self.periodicity.is_none()
    }

    pub fn seeks_drift_bursts(&self) -> bool {
        self.drift_bursts.unwrap_or_else(|| self.any_needs(Needs::Ticks))
    }

    /// Whether the tests need more of a session than its grids.
    pub fn need_ticks(&self) -> bool {
        self.p_values == PValues::Calibrated || self.any_needs(Needs::Ticks) || self.seeks_drift_bursts()
    }

    pub(super) fn any_needs(&self, needs: Needs) -> bool {
        self.tests.iter().any(|test| test.tuned(self).needs() == needs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum PValues {
    Asymptotic,
    Simulated,
    Calibrated,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Periodicity {
    /// The most earlier days to estimate it from.
    pub days: usize,
    pub min_days: usize,
}

impl Default for Periodicity {
    fn default() -> Self {
        Self { days: 500, min_days: 50 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AbdKeys {
    pub alpha: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HighLowKeys {
    /// The trades behind each bar of the input, which bars do not reveal.
    pub ticks_per_bar: Option<f64>,
}
