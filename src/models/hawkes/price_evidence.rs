//! A price jump for every day to use if it is called on, and the day's likelihood with and without it.
//!
//! Each is held as its sign and the standard normal shock of its log size, so that it follows the sizes' parameters.

use super::parameters::{P, Values};
use super::size_law::SizeLaw;
use super::state::State;
use super::structure::Structure;
use crate::math::aligned::Aligned;
use crate::math::random::Random;
use crate::math::simd::{self, sum};
use crate::math::stripes::Stripes;
use crate::models::Observation;
use crate::models::mcmc::excitation::DayLikelihoods;
use crate::models::mcmc::jump_days::JumpDays;

/// For a path, and the parameters of equations 37 and 41, that stay as they are. Its columns are striped.
pub struct PriceEvidence {
    stripes: Stripes,
    is_mixture: bool,
    variance: Aligned,
    signs: Aligned,
    shocks: Aligned,
    /// One or zero, and the measured size or zero.
    is_measured: Aligned,
    measured: Aligned,
    /// A jump J adds J · (slope − J · curvature) to the log density of the return and of the step to the next V.
    slopes: Aligned,
    curvatures: Aligned,
    /// The places of the flagged days.
    flagged: Vec<usize>,
    /// In the mixture, the log density of each other day's measured size without a jump.
    ln_quiet: Aligned,
    /// As last weighed.
    pub ln_ratios: Aligned,
    with: Aligned,
    without: Aligned,
}

impl PriceEvidence {
    /// A day with a jump keeps it, and any other draws one from the prior (equation 44), given the measured size and sign.
    pub fn new(days: &[Observation], state: &State, structure: Structure, random: &mut Random) -> Self {
        let (v, stripes) = (&state.values, Stripes::new(days.len()));
        let zeros = || stripes.filled(0.0);
        let (leverage, shock_precision) = (v[P::SigmaV] * v[P::Rho], v.shock_variance().recip());
        let (mut signs, mut shocks, mut slopes, mut curvatures) = (zeros(), zeros(), zeros(), zeros());
        let (mut measured, mut is_measured, mut flagged) = (zeros(), zeros(), Vec::new());
        stripes.for_each(|t, place| {
            let (day, variance, jump) = (&days[t], state.variance[t], state.price_jump[t]);
            (signs[place], shocks[place]) = if jump == 0.0 {
                (v.draw_sign(day.fell, random), random.normal())
            } else {
                let (mean, sd) = v.magnitude(variance, day.ln_jump_size);
                (jump.signum(), (jump.abs().ln() - mean) / sd)
            };
            let (surprise, expected) = v.step(variance, day.ret);
            let (shock, weight) = state
                .variance
                .get(t + 1)
                .map_or((0.0, 0.0), |next| (next - expected - state.variance_jump[t], leverage * shock_precision));
            (slopes[place], curvatures[place]) =
                ((surprise - weight * shock) / variance, 0.5 * (1.0 + weight * leverage) / variance);
            (measured[place], is_measured[place]) =
                (day.ln_jump_size.unwrap_or(0.0), day.ln_jump_size.is_some().into());
            flagged.extend(day.flagged.then_some(place));
        });
        let (variance, mut ln_quiet) = (stripes.column(1.0, |t| state.variance[t]), zeros());
        if structure.is_mixture() {
            SizeLaw::without_jump(v, false).ln_densities(&measured, &variance, &mut ln_quiet);
        }
        Self {
            stripes,
            is_mixture: structure.is_mixture(),
            variance,
            signs,
            shocks,
            is_measured,
            measured,
            slopes,
            curvatures,
            flagged,
            ln_quiet,
            ln_ratios: zeros(),
            with: zeros(),
            without: zeros(),
        }
    }

    /// Sets the `jumps` and their `ln_ratios` at these values, which have the first ones' mu_quiet and sigma_quiet.
    /// Returns the part of the log likelihood without any jump that can differ between them.
    pub fn size_jumps(&mut self, v: &Values, jumps: &mut [f64]) -> f64 {
        let (count, with_jump) = (self.variance.len(), SizeLaw::with_jump(v));
        let ((by_prior, prior_sd), (by_measure, measured_sd)) = (v.magnitude(0.0, None), v.magnitude(0.0, Some(1.0)));
        let share = by_measure - v.magnitude(0.0, Some(0.0)).0;
        let [variance, signs, shocks, is_measured, measured] =
            [&self.variance, &self.signs, &self.shocks, &self.is_measured, &self.measured].map(|own| &own[..count]);
        let [slopes, curvatures, ln_quiet] = [&self.slopes, &self.curvatures, &self.ln_quiet].map(|own| &own[..count]);
        let (jumps, ln_ratios, is_mixture) = (&mut jumps[..count], &mut self.ln_ratios[..count], self.is_mixture);
        let (by_variance, ln_width) = (v[P::GammaP], with_jump.width().ln());
        simd::widest(
            #[inline(always)]
            || {
                for t in 0..count {
                    let mean = by_prior + by_variance * variance[t];
                    let correction = share * (measured[t] - mean) + (measured_sd - prior_sd) * shocks[t];
                    jumps[t] =
                        signs[t] * simd::exp((mean + prior_sd * shocks[t] + is_measured[t] * correction).min(200.0));
                }
                for t in 0..count {
                    ln_ratios[t] = jumps[t] * (slopes[t] - jumps[t] * curvatures[t]);
                }
                for t in 0..if is_mixture { count } else { 0 } {
                    let ln_with = -0.5 * with_jump.error(measured[t], variance[t], 0.0).powi(2) - ln_width;
                    ln_ratios[t] += is_measured[t] * (ln_with - ln_quiet[t]);
                }
            },
        );
        let (alarm, mut ln_alarms) = (SizeLaw::without_jump(v, true), 0.0);
        for &t in self.flagged.iter().filter(|&&t| is_mixture && is_measured[t] > 0.0) {
            let ln_density = -0.5 * alarm.cost(measured[t], variance[t], variance[t].ln()) - alarm.width().ln();
            ln_ratios[t] += ln_quiet[t] - ln_density;
            ln_alarms += ln_density;
        }
        ln_alarms
    }

    /// Turns the `ln_ratios` into likelihoods of at most one. Returns the logarithm of the factors that they leave out.
    pub fn scale(&mut self) -> f64 {
        let count = self.ln_ratios.len();
        let (ln_ratios, with, without) =
            (&mut self.ln_ratios[..count], &mut self.with[..count], &mut self.without[..count]);
        simd::widest(
            #[inline(always)]
            || {
                for t in 0..count {
                    DayLikelihoods { with: with[t], without: without[t] } = DayLikelihoods::new(ln_ratios[t]);
                    ln_ratios[t] = if ln_ratios[t] > 0.0 { ln_ratios[t] } else { 0.0 };
                }
                sum(ln_ratios)
            },
        )
    }

    /// Gives the `days` those likelihoods, times that of the test's verdict (equation 38).
    pub fn add_verdicts(&self, v: &Values, days: &mut JumpDays) {
        let [if_unflagged, if_flagged] = v.flag_likelihood();
        for (by_jump, (weighted, own)) in
            [(&mut days.without, &self.without), (&mut days.with, &self.with)].into_iter().enumerate()
        {
            weighted.iter_mut().zip(own).for_each(|(weighted, own)| *weighted = own * if_unflagged[by_jump]);
            self.flagged.iter().for_each(|&place| weighted[place] = own[place] * if_flagged[by_jump]);
            self.stripes.places_from(self.stripes.days()).for_each(|place| weighted[place] = 1.0);
        }
    }
}
