//! What every model offers to the code that fits, compares and forecasts.

use super::filter::Filter;
use super::{Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::{Error, Result};

/// Parameter values are in the order of `priors`.
pub trait Family: Sync {
    /// Empty if they are flat.
    fn priors(&self) -> &Priors;

    /// The restrictions that tie parameters together.
    fn allows(&self, _values: &[f64]) -> bool {
        true
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior>;

    /// A filter that has seen no day yet.
    fn filter(&self, values: &[f64], particles: usize) -> Box<dyn Filter>;

    /// The day's value of what the filter's `Prediction::measure` forecasts.
    fn measure(&self, day: &Observation) -> f64 {
        day.ln_iv.exp()
    }

    /// Unconstrained coordinates in which the posterior is roughly elliptical.
    fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        self.priors().coordinates(values)
    }

    /// The values at these coordinates, and the log Jacobian.
    fn at(&self, coordinates: &[f64]) -> (Vec<f64>, f64) {
        self.priors().at(coordinates)
    }
}

pub fn no_room() -> Error {
    Error::new(
        "the priors leave almost no room within the model's restrictions",
        "widen them; docs/models.md lists the restrictions",
    )
}
