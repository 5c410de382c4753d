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
        self.periodicity.is_some() || self.any_needs(Needs::EarlierReturns)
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
