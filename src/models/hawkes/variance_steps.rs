//! The likelihood of each step from V(t) to V(t+1) with and without a variance jump, whose size is integrated out
//! (equations 41 and 45).

use super::parameters::{P, Values};
use super::state::State;
use crate::math::aligned::Aligned;
use crate::math::simd::{self, sum};
use crate::math::special::mills_ratio;
use crate::math::stripes::Stripes;
use crate::models::Observation;
use crate::models::mcmc::jump_days::JumpDays;

const SQRT_2PI: f64 = 2.506_628_274_631_000_7;

/// For a path, its price jumps, mu and gamma that stay as they are. Its columns are striped.
pub struct VarianceSteps {
    stripes: Stripes,
    variance: Aligned,
    next: Aligned,
    root: Aligned,
    inverse_root: Aligned,
    surprise: Aligned,
    exponents: Aligned,
}

impl VarianceSteps {
    pub fn new(days: &[Observation], state: &State) -> Self {
        let stripes = Stripes::new(days.len());
        let variance = stripes.column(1.0, |t| state.variance[t]);
        let root = variance.map(f64::sqrt);
        Self {
            stripes,
            variance,
            next: stripes.column(1.0, |t| state.variance.get(t + 1).copied().unwrap_or(1.0)),
            inverse_root: root.map(f64::recip),
            root,
            surprise: stripes
                .column(0.0, |t| state.values.step(state.variance[t], days[t].ret - state.price_jump[t]).0),
            exponents: stripes.filled(0.0),
        }
    }

    /// Gives the `days` their likelihoods at these values. Returns the logarithm of all the factors that they leave out.
    pub fn weigh(&mut self, v: &Values, days: &mut JumpDays) -> f64 {
        let (count, steps) = (self.variance.len(), self.stripes.days() - 1);
        let (inflow, retention, leverage) = (v[P::Kappa] * v[P::Theta], 1.0 - v[P::Kappa], v[P::SigmaV] * v[P::Rho]);
        let shock_sd = v.shock_variance().sqrt();
        let (inverse_sd, sd_over_mean_jump) = (shock_sd.recip(), shock_sd / v[P::MuV]);
        let (variance, next) = (&self.variance[..count], &self.next[..count]);
        let (root, inverse_root, surprise) =
            (&self.root[..count], &self.inverse_root[..count], &self.surprise[..count]);
        let (with, without, exponents) =
            (&mut days.with[..count], &mut days.without[..count], &mut self.exponents[..count]);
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
                for place in self.stripes.places_from(steps) {
                    (with[place], without[place], exponents[place]) = (1.0, 1.0, 0.0);
                }
                sum(exponents) - steps as f64 * shock_sd.ln()
            },
        )
    }
}
