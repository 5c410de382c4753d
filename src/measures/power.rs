//! Multipower and nearest-neighbour measures of absolute returns.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use crate::math::lanes::{larger, smaller};
use crate::math::simd;
use crate::math::special::absolute_moment;

const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// M over the number of complete windows, if there is one.
fn window_correction(sizes: &[f64], width: usize) -> Option<f64> {
    (sizes.len() >= width).then(|| sizes.len() as f64 / (sizes.len() + 1 - width) as f64)
}

pub fn realized_variance(returns: &[f64]) -> Option<f64> {
    (!returns.is_empty()).then(|| returns.iter().fold(0.0, |sum, r| sum + r * r))
}

pub fn four_thirds(size: f64) -> f64 {
    size * size.cbrt()
}

/// In vector arithmetic, which may differ in the last two digits.
pub fn four_thirds_of_all(sizes: &[f64]) -> Vec<f64> {
    simd::of_each(
        sizes.to_vec(),
        #[inline(always)]
        |size| size * simd::exp(simd::ln(size.max(f64::MIN_POSITIVE)) * (1.0 / 3.0)),
    )
}

/// Barndorff-Nielsen and Shephard (2004).
pub fn bipower_variation(sizes: &[f64]) -> Option<f64> {
    let sum: f64 = sizes.windows(2).map(|pair| pair[0] * pair[1]).sum();
    Some(FRAC_PI_2 * window_correction(sizes, 2)? * sum)
}

/// From absolute returns already raised to the power 4/3.
pub fn tripower_quarticity(powers: &[f64]) -> Option<f64> {
    static SCALE: LazyLock<f64> = LazyLock::new(|| absolute_moment(4.0 / 3.0).powi(-3));
    let sum: f64 = powers.windows(3).map(|triple| triple[0] * triple[1] * triple[2]).sum();
    Some(*SCALE * powers.len() as f64 * window_correction(powers, 3)? * sum)
}

/// MinRV and MinRQ of Andersen, Dobrev and Schaumburg (2012).
pub fn minimum_measures(sizes: &[f64]) -> Option<(f64, f64)> {
    neighbour_measures(sizes, |[a, b]| smaller(a, b), (PI / (PI - 2.0), PI / (3.0 * PI - 8.0)))
}

/// MedRV and MedRQ of Andersen, Dobrev and Schaumburg (2012).
pub fn median_measures(sizes: &[f64]) -> Option<(f64, f64)> {
    let scales = (PI / (6.0 - 4.0 * SQRT_3 + PI), 3.0 * PI / (9.0 * PI + 72.0 - 52.0 * SQRT_3));
    neighbour_measures(sizes, |[a, b, c]| larger(smaller(a, b), smaller(larger(a, b), c)), scales)
}

fn neighbour_measures<const WIDTH: usize>(
    sizes: &[f64],
    pick: impl Fn([f64; WIDTH]) -> f64,
    (variance_scale, quarticity_scale): (f64, f64),
) -> Option<(f64, f64)> {
    let correction = window_correction(sizes, WIDTH)?;
    let squares = sizes.array_windows().map(|&window| pick(window).powi(2));
    let (second, fourth) = squares.fold((0.0, 0.0), |(second, fourth), x| (second + x, fourth + x * x));
    Some((variance_scale * correction * second, quarticity_scale * sizes.len() as f64 * correction * fourth))
}
