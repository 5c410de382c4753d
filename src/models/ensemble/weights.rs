//! The members' weights: exponentiated gradient steps on the combination's QLIKE (Kivinen and Warmuth, 1997).
//!
//! A member gains weight on the days when moving toward it would have helped. Old days fade, which draws the weights
//! back to equal.

use super::smoothing::retention;

const LEARNING_RATE: f64 = 0.3;
const HALF_LIFE: f64 = 500.0;
/// Ratios of variances are cut off here, so that one day does not decide.
pub const LARGEST_RATIO: f64 = 5.0;

pub struct MemberWeights {
    ln_weights: Vec<f64>,
    retention: f64,
}

impl MemberWeights {
    pub fn equal(members: usize) -> Self {
        Self { ln_weights: vec![0.0; members], retention: retention(HALF_LIFE) }
    }

    /// They add up to one. A member without a forecast gets none.
    pub fn of(&self, forecasts: &[Option<f64>]) -> Vec<f64> {
        let present =
            || self.ln_weights.iter().zip(forecasts).map(|(&ln_weight, forecast)| forecast.map(|_| ln_weight));
        let largest = present().flatten().fold(f64::NEG_INFINITY, f64::max);
        let mut sizes: Vec<f64> =
            present().map(|ln_weight| ln_weight.map_or(0.0, |own| (own - largest).exp())).collect();
        let total: f64 = sizes.iter().sum();
        sizes.iter_mut().for_each(|size| *size /= total);
        sizes
    }

    pub fn learn(&mut self, forecasts: &[Option<f64>], combined: f64, rv: f64) {
        let excess = |variance: f64| (variance / combined).min(LARGEST_RATIO) - 1.0;
        for (ln_weight, forecast) in self.ln_weights.iter_mut().zip(forecasts) {
            *ln_weight = self.retention * *ln_weight + LEARNING_RATE * forecast.map_or(0.0, excess) * excess(rv);
        }
    }
}
