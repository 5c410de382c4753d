//! Bayesian state-space models of daily returns and measures, in percent per day.

mod chains;
mod diagnostics;
#[cfg(test)]
mod geweke;
mod hawkes;
mod matrix;
mod prior;
mod tuning;

use serde::{Deserialize, Serialize};

pub use chains::{ESS_AT_LEAST, Posterior, Progress, RHAT_BELOW, Sampling};
pub use diagnostics::Summary;
pub use prior::{Prior, Priors};

use crate::error::Result;

/// With fewer days the priors, not the data, would decide the result.
pub const FEWEST_DAYS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Hawkes,
}

impl Model {
    /// `alpha` is the level of the jump test.
    pub fn default_priors(self, alpha: f64) -> Priors {
        hawkes::default_priors(alpha)
    }

    pub fn fit(
        self,
        days: &[Observation],
        priors: &Priors,
        sampling: &Sampling,
        report: &(dyn Fn(Progress) + Sync),
    ) -> Result<Posterior> {
        hawkes::fit(days, priors, sampling, report)
    }
}

impl std::fmt::Display for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

/// What one day tells a model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub ret: f64,
    pub ln_iv: f64,
    /// Whether the jump test rejected.
    pub flagged: bool,
    /// m̃ = ½ ln(rv − IV), where rv > IV.
    pub ln_jump_size: Option<f64>,
}

impl Observation {
    /// From measures in raw log-return units.
    pub fn from_measures(ret: f64, rv: f64, iv: f64, flagged: bool) -> Self {
        Self {
            ret: 100.0 * ret,
            ln_iv: (1e4 * iv).ln(),
            flagged,
            ln_jump_size: (rv > iv).then(|| 0.5 * (1e4 * (rv - iv)).ln()),
        }
    }
}
