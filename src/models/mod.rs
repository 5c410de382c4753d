//! Bayesian models of daily returns and measures, in percent per day.

pub mod evaluation;
mod family;
mod filter;
pub mod forecast;
mod har;
mod hawkes;
pub mod marginal;
mod mcmc;
mod prior;
mod rgarch;
mod svjd;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use family::Family;
pub use mcmc::chains::{Posterior, Progress, Report, Sampling};
pub use mcmc::diagnostics::Summary;
pub use prior::{Prior, Priors};
pub use svjd::{JumpArrivals, JumpSizes};

use crate::base::error::Result;

/// With fewer days the priors, not the data, would decide the result.
pub const FEWEST_DAYS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema, strum::VariantArray)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Hawkes,
    HawkesNoThreshold,
    HawkesNoFeedback,
    Cojump,
    HawkesPriceOnly,
    StateLinear,
    StateQuadratic,
    StateLogistic,
    ConstantIntensity,
    Heston,
    RgarchLinear,
    RgarchLog,
    Svjd,
    Har,
    HarCj,
}

impl Model {
    /// Whether it needs a test's robust variance.
    pub fn needs_measure(self) -> bool {
        !matches!(self, Self::Svjd | Self::Har)
    }

    /// Whether it observes the return and IV alone, so that a comparison has to add the jump measures.
    pub fn ignores_jumps(self) -> bool {
        matches!(self, Self::Heston | Self::RgarchLinear | Self::RgarchLog)
    }

    /// Whether it observes the test's verdict and the jump's size.
    pub fn observes_jumps(self) -> bool {
        (self as u8) < Self::Heston as u8
    }
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// How a model takes the measured jumps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JumpMeasures {
    /// The verdict and the size, both with error.
    #[default]
    Noisy,
    /// Also the return's sign, as a noisy measure of the jump's.
    Signed,
    /// Verdict, size and sign as the truth.
    Exact,
}

/// A model with its options.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Spec {
    pub model: Model,
    pub jump_measures: JumpMeasures,
    pub jumps: JumpArrivals,
    pub jump_sizes: JumpSizes,
    /// The level of the jump test.
    pub alpha: f64,
    /// What replaces default priors.
    pub priors: BTreeMap<String, Prior>,
}

impl Spec {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            jump_measures: Default::default(),
            jumps: Default::default(),
            jump_sizes: Default::default(),
            alpha: 0.01,
            priors: BTreeMap::new(),
        }
    }

    /// The model, ready for `days`, whose scale one default prior depends on.
    pub fn family(&self, days: &[Observation]) -> Result<Box<dyn Family>> {
        let adjusted = |mut priors: Priors| {
            self.priors.iter().try_for_each(|(name, &prior)| priors.set(name, prior)).map(|()| priors)
        };
        Ok(match self.model {
            Model::Har | Model::HarCj => {
                Box::new(har::Har { splits_jumps: self.model == Model::HarCj, priors: adjusted(Priors(Vec::new()))? })
            }
            Model::RgarchLinear | Model::RgarchLog => {
                let in_logs = self.model == Model::RgarchLog;
                Box::new(rgarch::Rgarch { in_logs, priors: adjusted(rgarch::default_priors(in_logs))? })
            }
            Model::Svjd => Box::new(svjd::Svjd::new(
                self.jumps,
                self.jump_sizes,
                adjusted(svjd::default_priors(self.jumps, self.jump_sizes, days))?,
            )),
            model => {
                let structure = hawkes::Structure { model, measures: self.jump_measures };
                Box::new(hawkes::Hawkes::new(structure, adjusted(structure.default_priors(self.alpha))?))
            }
        })
    }

    /// What its likelihood is a density of. Only models with the same answer can be compared.
    pub fn observations(&self) -> &'static str {
        match (self.model, self.jump_measures) {
            (Model::Svjd, _) => "return",
            (Model::Har | Model::HarCj, _) => "return, rv",
            (model, _) if model.ignores_jumps() => "return, iv",
            (_, JumpMeasures::Noisy) => "return, iv, jumps",
            (_, JumpMeasures::Signed) => "return, iv, jumps, sign",
            (_, JumpMeasures::Exact) => "return, iv, exact jumps",
        }
    }
}

/// What one day tells a model. What the data lack is NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Observation {
    pub ret: f64,
    pub rv: f64,
    pub ln_iv: f64,
    /// Whether the jump test rejected.
    pub flagged: bool,
    /// m̃ = ½ ln(rv − IV), where rv > IV.
    pub ln_jump_size: Option<f64>,
    /// Whether the return is negative, for the models that take that as the jump's sign.
    pub fell: Option<bool>,
}

impl Observation {
    /// From measures in raw log-return units.
    pub fn from_measures(ret: f64, rv: f64, iv: f64, flagged: bool) -> Self {
        let ln_jump_size = (rv > iv).then(|| 0.5 * (1e4 * (rv - iv)).ln());
        Self { ret: 100.0 * ret, rv: 1e4 * rv, ln_iv: (1e4 * iv).ln(), flagged, ln_jump_size, fell: Some(ret < 0.0) }
    }

    pub fn from_return(ret: f64) -> Self {
        Self::from_measures(ret, f64::NAN, f64::NAN, false)
    }

    /// The day's variance as far as it is known: rv, or else the squared return.
    pub fn realized(&self) -> f64 {
        if self.rv.is_nan() { self.ret * self.ret } else { self.rv }
    }
}
