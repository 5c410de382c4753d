//! Multipower and nearest-neighbour measures of absolute returns.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use crate::math::lanes::{larger, smaller};
use crate::math::special::absolute_moment;

const SQRT_3: f64 = 1.732_050_807_568_877_2;

/// M over the number of complete windows, if there is one.
fn window_correction(count: usize, width: usize) -> Option<f64> {
    (count >= width).then(|| count as f64 / (count + 1 - width) as f64)
}

pub fn realized_variance(returns: &[f64]) -> Option<f64> {
    (!returns.is_empty()).then(|| returns.iter().fold(0.0, |sum, r| sum + r * r))
}

pub fn four_thirds(size: f64) -> f64 {
    size * size.cbrt()
}

/// Barndorff-Nielsen and Shephard (2004).
pub fn bipower_variation(sizes: &[f64]) -> Option<f64> {
    from_pairs(sizes.windows(2).map(|pair| pair[0] * pair[1]).sum(), sizes.len())
}

/// Bipower variation, from its sum over `count` returns.
pub fn from_pairs(sum: f64, count: usize) -> Option<f64> {
    Some(FRAC_PI_2 * window_correction(count, 2)? * sum)
}

/// From absolute returns already raised to the power 4/3.
pub fn tripower_quarticity(powers: &[f64]) -> Option<f64> {
    from_triples(powers.windows(3).map(|triple| triple[0] * triple[1] * triple[2]).sum(), powers.len())
}

/// Tripower quarticity, from its sum over `count` returns.
pub fn from_triples(sum: f64, count: usize) -> Option<f64> {
    static SCALE: LazyLock<f64> = LazyLock::new(|| absolute_moment(4.0 / 3.0).powi(-3));
    Some(*SCALE * count as f64 * window_correction(count, 3)? * sum)
}

/// MinRV and MinRQ of Andersen, Dobrev and Schaumburg (2012).
pub fn minimum_measures(sizes: &[f64]) -> Option<(f64, f64)> {
    from_minima(second_and_fourth_powers(sizes, |[a, b]| smaller(a, b)), sizes.len())
}

/// Those, from the sums of the minima's second and fourth powers.
pub fn from_minima(sums: [f64; 2], count: usize) -> Option<(f64, f64)> {
    scaled(sums, [PI / (PI - 2.0), PI / (3.0 * PI - 8.0)], count, 2)
}

/// MedRV and MedRQ of Andersen, Dobrev and Schaumburg (2012).
pub fn median_measures(sizes: &[f64]) -> Option<(f64, f64)> {
    let median = |[a, b, c]: [f64; 3]| larger(smaller(a, b), smaller(larger(a, b), c));
    from_medians(second_and_fourth_powers(sizes, median), sizes.len())
}

/// Those, from the sums of the medians' second and fourth powers.
pub fn from_medians(sums: [f64; 2], count: usize) -> Option<(f64, f64)> {
    scaled(sums, [PI / (6.0 - 4.0 * SQRT_3 + PI), 3.0 * PI / (9.0 * PI + 72.0 - 52.0 * SQRT_3)], count, 3)
}

/// Their sums, over what is picked from each window.
fn second_and_fourth_powers<const WIDTH: usize>(sizes: &[f64], pick: impl Fn([f64; WIDTH]) -> f64) -> [f64; 2] {
    let squares = sizes.array_windows().map(|&window| pick(window).powi(2));
    squares.fold([0.0; 2], |[second, fourth], square| [second + square, fourth + square * square])
}

fn scaled([second, fourth]: [f64; 2], scales: [f64; 2], count: usize, width: usize) -> Option<(f64, f64)> {
    let ([of_variance, of_quarticity], correction) = (scales, window_correction(count, width)?);
    Some((of_variance * correction * second, of_quarticity * count as f64 * correction * fourth))
}
