//! The `jumps:` section of a pipeline.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Test;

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
    pub abd: Abd,
    pub lm: Lm,
    pub jo: Jo,
    pub gumbel: Gumbel,
    pub highlow: HighLow,
    /// The c of cpr, from `measures.threshold`.
    #[serde(skip_deserializing)]
    pub threshold: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tests: Test::ALL[..4].to_vec(),
            alpha: 0.01,
            p_values: PValues::Asymptotic,
            periodicity: None,
            seed: 1,
            asj: Asj::default(),
            pz: Pz::default(),
            abd: Abd::default(),
            lm: Lm::default(),
            jo: Jo::default(),
            gumbel: Gumbel::default(),
            highlow: HighLow::default(),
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
        self.periodicity.is_some() || self.tests.contains(&Test::Lm)
    }

    /// The tuning values that shape a test's statistic.
    pub fn tuning(&self, test: Test) -> serde_json::Value {
        use serde_json::json;
        match test {
            Test::Cpr => json!({"threshold": self.threshold}),
            Test::Asj => json!(self.asj),
            Test::Pz2 | Test::Pz4 => json!(self.pz),
            Test::Lm => json!(self.lm),
            Test::Jo => json!(self.jo),
            Test::Gumbel => json!(self.gumbel),
            Test::Bns | Test::Minrv | Test::Medrv | Test::Abd | Test::Highlow => json!({}),
        }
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

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Asj {
    pub threshold: f64,
    pub exponent: f64,
}

impl Default for Asj {
    fn default() -> Self {
        Self { threshold: 3.0, exponent: 0.48 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Pz {
    pub threshold: f64,
    pub exponent: f64,
    pub tau: f64,
}

impl Default for Pz {
    fn default() -> Self {
        Self { threshold: 2.3, exponent: 0.4, tau: 0.05 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Abd {
    pub alpha: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Lm {
    /// K
    pub window: Option<usize>,
    pub drift: bool,
    /// What the level refers to. By default a day for intraday data, and the sample for daily closes.
    pub over: Option<Horizon>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Horizon {
    Day,
    Year,
    Sample,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Jo {
    /// The returns in each product of the variance estimate.
    pub terms: usize,
}

impl Default for Jo {
    fn default() -> Self {
        Self { terms: 4 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Gumbel {
    pub blocks: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HighLow {
    /// The trades behind each bar of the input, which bars do not reveal.
    pub ticks_per_bar: Option<f64>,
}
