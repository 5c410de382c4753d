//! The law of a day under the regression models: ln rv is normal, and the return is normal with variance scale² · rv.

use std::sync::LazyLock;

use super::Observation;
use super::filter::{NormalComponent, Prediction, ln_normal, normal_grid};

/// For the density of a return, which may lie far out.
static FINE_GRID: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| normal_grid(2).collect());
/// For a value at risk, which these eleven nodes give to five digits.
static COARSE_GRID: LazyLock<Vec<(f64, f64)>> =
    LazyLock::new(|| normal_grid(1).filter(|(z, _)| z.abs() <= 5.0).collect());

#[derive(Clone, Copy)]
pub struct LognormalDay {
    /// Of the return.
    pub mu: f64,
    pub scale: f64,
    /// Of ln rv.
    pub mean_of_ln: f64,
    pub sigma: f64,
}

impl LognormalDay {
    fn returns(&self, grid: &[(f64, f64)]) -> impl Iterator<Item = NormalComponent> {
        grid.iter().map(|&(z, weight)| NormalComponent {
            weight,
            mean: self.mu,
            sd: self.scale * (0.5 * (self.mean_of_ln + self.sigma * z)).exp(),
        })
    }

    /// Of the return and ln rv.
    pub fn ln_density(&self, day: &Observation) -> f64 {
        ln_normal(day.rv.ln() - self.mean_of_ln, self.sigma.powi(2))
            + ln_normal(day.ret - self.mu, self.scale.powi(2) * day.rv)
    }

    pub fn ln_density_of_return(&self, ret: f64) -> f64 {
        let kernel = |NormalComponent { weight, mean, sd }| weight / sd * (-0.5 * ((ret - mean) / sd).powi(2)).exp();
        self.returns(&FINE_GRID).map(kernel).sum::<f64>().ln() - crate::math::special::LN_SQRT_2PI
    }

    pub fn prediction(&self) -> Prediction {
        let measure = (self.mean_of_ln + 0.5 * self.sigma.powi(2)).exp();
        let returns = self.returns(&COARSE_GRID).collect();
        Prediction { variance: self.scale.powi(2) * measure, price_jump: f64::NAN, measure, returns }
    }
}
