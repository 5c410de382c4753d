//! The likelihood of each step from V(t) to V(t+1) with and without a variance jump, whose size is integrated out
//! (equations 41 and 45).

use super::parameters::{P, Values};
use super::state::State;
use crate::math::simd::{self, sum};
use crate::math::special::mills_ratio;
use crate::models::Observation;
use crate::models::mcmc::excitation::DayLikelihoods;

const SQRT_2PI: f64 = 2.506_628_274_631_000_7;

/// For a path, its price jumps, mu and gamma that stay as they are.
pub struct VarianceSteps {
    variance: Vec<f64>,
    root: Vec<f64>,
    inverse_root: Vec<f64>,
    surprise: Vec<f64>,
    /// As last weighed. The last day has no step, and so 1 for both.
    with: Vec<f64>,
    without: Vec<f64>,
    exponents: Vec<f64>,
}

impl VarianceSteps {
    pub fn new(days: &[Observation], state: &State) -> Self {
        let root: Vec<f64> = state.variance.iter().map(|variance| variance.sqrt()).collect();
        let surprise = |t: usize| state.values.step(state.variance[t], days[t].ret - state.price_jump[t]).0;
        Self {
            variance: state.variance.clone(),
            inverse_root: root.iter().map(|root| root.recip()).collect(),
            root,
            surprise: (0..days.len()).map(surprise).collect(),
            with: vec![1.0; days.len()],
            without: vec![1.0; days.len()],
            exponents: vec![0.0; days.len()],
        }
    }

    /// Takes the likelihoods at these values. Returns the logarithm of all the factors that they leave out.
    pub fn weigh(&mut self, v: &Values) -> f64 {
        let count = self.variance.len() - 1;
        let (inflow, retention, leverage) = (v[P::Kappa] * v[P::Theta], 1.0 - v[P::Kappa], v[P::SigmaV] * v[P::Rho]);
        let shock_sd = v.shock_variance().sqrt();
        let (inverse_sd, sd_over_mean_jump) = (shock_sd.recip(), shock_sd / v[P::MuV]);
        let (variance, next) = (&self.variance[..count], &self.variance[1..=count]);
        let (root, inverse_root, surprise) =
            (&self.root[..count], &self.inverse_root[..count], &self.surprise[..count]);
        let (with, without, exponents) =
            (&mut self.with[..count], &mut self.without[..count], &mut self.exponents[..count]);
        simd::widest(
            #[inline(always)]
            || {
                // Two loops, as one would have too many slices to be vectorised.
                for t in 0..count {
                    let gap = next[t] - inflow - retention * variance[t] - leverage * surprise[t];
                    exponents[t] = gap * inverse_root[t] * inverse_sd;
                }
                for t in 0..count {
                    // A jump multiplies the likelihood by this spread times Mills' ratio at the floor.
                    let (shock, spread) = (exponents[t], sd_over_mean_jump * root[t]);
                    let floor = spread - shock;
                    let (ratio, below_zero) = (mills_ratio(floor.abs()), if floor < 0.0 { floor } else { 0.0 });
                    without[t] = simd::exp(-0.5 * below_zero * below_zero);
                    with[t] = spread * if floor < 0.0 { SQRT_2PI - without[t] * ratio } else { ratio };
                    exponents[t] = 0.5 * (below_zero * below_zero - shock * shock);
                }
                sum(exponents) - count as f64 * shock_sd.ln()
            },
        )
    }

    #[inline(always)]
    pub fn day(&self, t: usize, uniform: f64) -> DayLikelihoods {
        DayLikelihoods { with: self.with[t], without: self.without[t], uniform }
    }
}
