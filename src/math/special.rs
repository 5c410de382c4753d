//! The normal distribution, accurate far into its tails.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// ln √(2π)
pub const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

/// P(Z > z)
pub fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// ln of Mills' ratio, P(Z > z) / φ(z).
pub fn ln_mills_ratio(z: f64) -> f64 {
    if z < 30.0 {
        return normal_tail(z).ln() + 0.5 * z * z + LN_SQRT_2PI;
    }
    -(1..=8).rev().fold(z, |fraction, k| z + f64::from(k) / fraction).ln()
}

pub fn normal_quantile(p: f64) -> f64 {
    -statrs::function::erf::erfc_inv(2.0 * p) / FRAC_1_SQRT_2
}

/// μ(p) = E|Z|^p
pub fn absolute_moment(p: f64) -> f64 {
    2f64.powf(p / 2.0) * libm::tgamma((p + 1.0) / 2.0) / PI.sqrt()
}

pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

pub fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_values() {
        assert!((normal_tail(1.959_963_984_540_054) - 0.025).abs() < 1e-16);
        assert!((normal_quantile(0.99) - 2.326_347_874_040_841).abs() < 1e-13);
        assert!((absolute_moment(4.0) - 3.0).abs() < 1e-14);
        assert!((ln_mills_ratio(30.0) - ln_mills_ratio(30.0 - 1e-12)).abs() < 1e-11);
    }
}
