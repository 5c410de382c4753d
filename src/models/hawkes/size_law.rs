//! The laws of the measured size m̃ = ½ ln(rv − IV), on days with a jump and without.

use super::parameters::{P, Values};
use crate::math::lanes::larger;
use crate::math::row::Number;
use crate::math::simd;
use crate::math::special::{LN_SQRT_2PI, normal_tail};

/// Without a jump, rv − IV is often near zero, so its logarithm has an exponential tail to the left. If that were left out,
/// the fit would explain it with many tiny jumps. The tail starts this many standard deviations below the mode.
pub const TAIL_START: f64 = 0.7;

/// A normal law whose mode is linear in V and ln V, perhaps with that tail.
#[derive(Clone, Copy)]
pub struct SizeLaw {
    intercept: f64,
    by_variance: f64,
    by_ln_variance: f64,
    sd: f64,
    inverse_sd: f64,
    /// Infinite for none.
    tail_start: f64,
}

impl SizeLaw {
    /// Of the jump's true log size M (equation 15).
    pub fn of_jump(v: &Values) -> Self {
        Self {
            intercept: v[P::MuP],
            by_variance: v[P::GammaP],
            by_ln_variance: 0.0,
            sd: v[P::SigmaP],
            inverse_sd: v[P::SigmaP].recip(),
            tail_start: f64::INFINITY,
        }
    }

    /// Of its measure, with M integrated out (equation 39).
    #[inline(always)]
    pub fn with_jump(v: &Values) -> Self {
        let sd = (v[P::SigmaP].powi(2) + v[P::SigmaM].powi(2)).sqrt();
        Self { sd, inverse_sd: sd.recip(), ..Self::of_jump(v) }
    }

    /// In the mixture. A false alarm is by construction a day with a large measure, so it has a law of its own.
    #[inline(always)]
    pub fn without_jump(v: &Values, flagged: bool) -> Self {
        let [mode, sd] = Self::parameters_without_jump(flagged);
        let tail_start = if flagged { f64::INFINITY } else { TAIL_START };
        let (intercept, inverse_sd) = (v[mode], v[sd].recip());
        Self { intercept, by_variance: 0.0, by_ln_variance: 0.5, sd: v[sd], inverse_sd, tail_start }
    }

    /// The mode less ½ ln V, and the standard deviation.
    pub fn parameters_without_jump(flagged: bool) -> [P; 2] {
        if flagged { [P::MuAlarm, P::SigmaAlarm] } else { [P::MuQuiet, P::SigmaQuiet] }
    }

    /// In standard deviations.
    #[inline(always)]
    pub fn error<T: Number>(&self, size: T, variance: T, ln_variance: T) -> T {
        (size - self.intercept - variance * self.by_variance - ln_variance * self.by_ln_variance) * self.inverse_sd
    }

    /// Minus the error's slope by V.
    #[inline(always)]
    pub fn error_slope<T: Number>(&self, inverse_variance: T) -> T {
        (inverse_variance * self.by_ln_variance + self.by_variance) * self.inverse_sd
    }

    pub fn sd(&self) -> f64 {
        self.sd
    }

    /// Minus the log density's slope by the error.
    #[inline(always)]
    pub fn pull(&self, error: f64) -> f64 {
        if error > -self.tail_start { error } else { -self.tail_start }
    }

    /// The density is exp(−cost / 2) / (√(2π) · width).
    #[inline(always)]
    pub fn cost(&self, size: f64, variance: f64, ln_variance: f64) -> f64 {
        let error = self.error(size, variance, ln_variance);
        self.pull(error) * (2.0 * error - self.pull(error))
    }

    /// Of each size at its V, less ln √(2π).
    pub fn ln_densities(&self, sizes: &[f64], variances: &[f64], ln_densities: &mut [f64]) {
        let ln_width = self.width().ln();
        simd::widest(
            #[inline(always)]
            || {
                for ((ln_density, &size), &variance) in ln_densities.iter_mut().zip(sizes).zip(variances) {
                    *ln_density = -0.5 * self.cost(size, variance, simd::ln(variance)) - ln_width;
                }
            },
        );
    }

    /// `cost` for one size, as a function of a particle's V and ln V.
    pub fn cost_for_particles(self, size: f64) -> SizeCost {
        let [error_at_zero, by_variance, by_ln_variance] =
            [size - self.intercept, self.by_variance, self.by_ln_variance].map(|term| (term / self.sd) as f32);
        SizeCost { error_at_zero, by_variance, by_ln_variance, tail_start: self.tail_start as f32 }
    }

    pub fn width(&self) -> f64 {
        let start = self.tail_start;
        let mass = if start.is_finite() {
            normal_tail(-start) + (-0.5 * start * start - LN_SQRT_2PI).exp() / start
        } else {
            1.0
        };
        self.sd * mass
    }
}

/// By default it is zero.
#[derive(Clone, Copy, Default)]
pub struct SizeCost {
    error_at_zero: f32,
    by_variance: f32,
    by_ln_variance: f32,
    tail_start: f32,
}

impl SizeCost {
    #[inline(always)]
    pub fn at(&self, variance: f32, ln_variance: f32) -> f32 {
        let error = self.error_at_zero - self.by_variance * variance - self.by_ln_variance * ln_variance;
        let pull = larger(error, -self.tail_start);
        pull * (2.0 * error - pull)
    }
}
