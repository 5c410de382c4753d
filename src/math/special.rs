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

/// Mills' ratio itself for z ≥ 0, to eleven digits and without branches: t times a polynomial fitted in t = 4 / (4 + z).
#[inline(always)]
pub fn mills_ratio(z: f64) -> f64 {
    #[rustfmt::skip]
    const BY_POWER: [f64; 16] = [
        0.473_304_765_826_15, 0.380_942_727_699_97, 0.242_602_388_854_29, 0.116_885_241_087_72,
        3.784_793_743_076_7e-2, 4.725_106_772_081_7e-3, -2.180_546_344_196_6e-3, -1.021_919_592_640_7e-3,
        8.344_216_071_244_8e-5, 1.446_472_742_208e-4, -9.086_810_470_229_3e-7, -2.165_875_643_464_5e-5,
        4.311_885_263_149_6e-8, 3.262_065_047_403_7e-6, -5.370_918_068_104_1e-8, -3.378_938_599_021_3e-7,
    ];
    let t = 4.0 / (4.0 + z);
    let x = 2.0 * t - 1.0;
    // Even and odd powers apart, to shorten the chain of operations.
    let (mut even, mut odd) = (0.0, 0.0);
    for [of_even, of_odd] in BY_POWER.as_chunks().0.iter().rev() {
        (even, odd) = (of_even + x * x * even, of_odd + x * x * odd);
    }
    t * (even + x * odd)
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
    fn the_fitted_mills_ratio_agrees_with_the_error_function() {
        for z in (0..2_000).map(|i| (f64::from(i) / 200.0).exp_m1()) {
            assert!((mills_ratio(z).ln() - ln_mills_ratio(z)).abs() < 1e-11, "{z}");
        }
    }

    #[test]
    fn known_values() {
        assert!((normal_tail(1.959_963_984_540_054) - 0.025).abs() < 1e-16);
        assert!((normal_quantile(0.99) - 2.326_347_874_040_841).abs() < 1e-13);
        assert!((absolute_moment(4.0) - 3.0).abs() < 1e-14);
        assert!((ln_mills_ratio(30.0) - ln_mills_ratio(30.0 - 1e-12)).abs() < 1e-11);
    }
}
