//! Christensen, Oomen and Podolskij (2014): pre-averaged realized variance against pre-averaged bipower variation.

use std::f64::consts::FRAC_PI_2;

use crate::jumps::{JumpTest, Needs, Outcome, TestedDay};
use crate::math::simd::dot;
use crate::measures::Preaveraged;

/// The variance of 1 − bipower / squares, for each window in the day: of a Brownian motion, and of pure noise.
/// Both are sums of autocovariances, which a test checks by simulation.
const SIGNAL_VARIANCE: f64 = 0.207;
const NOISE_VARIANCE: f64 = 0.069;

#[derive(serde::Serialize)]
pub struct PreaveragedTest {}

#[derive(Clone, Copy)]
pub struct TwoVariances {
    statistic: f64,
    variance: f64,
    bipower: f64,
    /// Of the largest pre-averaged return.
    direction: f64,
}

/// The ratio form of Huang and Tauchen (2005). The noise adds as much to both variances, so the statistic leaves it in.
pub(super) fn compare(log_prices: &[f64]) -> Option<TwoVariances> {
    let day = Preaveraged::of(log_prices)?;
    let (products, window) = (day.products(), day.window);
    let four_windows_apart = products.get(2 * window..).filter(|later| !later.is_empty())?;
    let bipower = FRAC_PI_2 * products.iter().sum::<f64>() / products.len() as f64;
    let quadpower = FRAC_PI_2.powi(2) * dot(&products, four_windows_apart) / four_windows_apart.len() as f64;
    let noise_share = (day.noise_in_square() / day.mean_square()).clamp(0.0, 1.0);
    let window_sd = (1.0 - noise_share) * SIGNAL_VARIANCE.sqrt() + noise_share * NOISE_VARIANCE.sqrt();
    let windows = day.returns.len() as f64 / window as f64;
    let standard_error = window_sd * ((quadpower / bipower.powi(2)).max(1.0) / windows).sqrt();
    let (largest, _) = crate::jumps::largest(day.returns.iter().map(|r| r.abs()))?;
    Some(TwoVariances {
        statistic: (1.0 - bipower / day.mean_square()) / standard_error,
        variance: day.variance(),
        bipower: day.bipower_variation()?,
        direction: day.returns[largest],
    })
}

impl JumpTest for PreaveragedTest {
    fn needs(&self) -> Needs {
        Needs::Ticks
    }

    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        Some(day.ticks.preaveraged?.statistic)
    }

    fn robust_variance(&self, day: &TestedDay) -> Option<f64> {
        Some(day.ticks.preaveraged?.bipower)
    }

    fn jump_size(&self, day: &TestedDay, _: &Outcome) -> f64 {
        let size = |own: TwoVariances| (own.variance - own.bipower).max(0.0).sqrt().copysign(own.direction) + 0.0;
        day.ticks.preaveraged.map_or(0.0, size)
    }
}
