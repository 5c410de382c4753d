//! Variances from all of a day's ticks, corrected for microstructure noise. Prices are logarithms.

use crate::math::simd::{dot, running_sums};

fn differences(prices: &[f64]) -> Vec<f64> {
    prices.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The mean realized variance of the `lag` subgrids that take every `lag`-th tick.
fn subgrid_variance(prices: &[f64], lag: usize) -> f64 {
    prices.iter().zip(&prices[lag..]).map(|(a, b)| (b - a).powi(2)).sum::<f64>() / lag as f64
}

/// The Parzen realized kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), with their bandwidth.
/// `sparse_variance` is a pilot estimate, and `stride` the number of ticks in two minutes.
pub fn realized_kernel(prices: &[f64], sparse_variance: f64, stride: usize) -> Option<f64> {
    const PARZEN_CONSTANT: f64 = 3.5134;
    let [first, second, middle @ .., last_but_one, last] = prices else { return None };
    let moves = prices.iter().zip(prices.get(stride..)?).filter(|(a, b)| a != b).count();
    if moves == 0 || sparse_variance <= 0.0 {
        return None;
    }
    let noise_variance = subgrid_variance(prices, stride) * stride as f64 / (2 * moves) as f64;
    // Averaging the two prices at each end removes the noise that no other return offsets.
    let returns = differences(&[&[first.midpoint(*second)], middle, &[last.midpoint(*last_but_one)]].concat());
    let bandwidth =
        (PARZEN_CONSTANT * (noise_variance / sparse_variance).powf(0.4) * (returns.len() as f64).powf(0.6)).ceil();
    let parzen = |x: f64| if x <= 0.5 { 1.0 - 6.0 * x * x * (1.0 - x) } else { 2.0 * (1.0 - x).powi(3) };
    let lags = (1..=(bandwidth as usize).min(returns.len()))
        .map(|lag| parzen(lag as f64 / (bandwidth + 1.0)) * dot(&returns, &returns[lag..]));
    Some(dot(&returns, &returns) + 2.0 * lags.sum::<f64>())
}

/// The two-scale variance of Zhang, Mykland and Aït-Sahalia (2005), with a slow scale of `lag` ticks. It can be negative.
pub fn two_scale_variance(prices: &[f64], lag: usize) -> Option<f64> {
    let count = prices.len().checked_sub(1).filter(|&count| lag > 1 && count >= 2 * lag)? as f64;
    // Each scale is stretched to the whole day, which leaves no bias in small samples.
    let slow = subgrid_variance(prices, lag) * count / (count - lag as f64 + 1.0);
    Some((slow - subgrid_variance(prices, 1) / lag as f64) / (1.0 - 1.0 / lag as f64))
}

/// The pre-averaged variance of Jacod, Li, Mykland, Podolskij and Vetter (2009), over windows of 0.8 √n ticks. It can be negative.
pub fn preaveraged_variance(prices: &[f64]) -> Option<f64> {
    let returns = differences(prices);
    let (count, half) = (returns.len() as f64, (0.4 * (returns.len() as f64).sqrt()).round() as usize);
    if half < 2 {
        return None;
    }
    // With the triangular weight, a pre-averaged return is the difference of two neighbouring sums of prices over the window.
    let sums = running_sums(prices.iter().map(|price| price - prices[0]));
    let width = 2.0 * half as f64;
    let squares =
        sums.windows(2 * half + 1).map(|window| ((window[2 * half] - 2.0 * window[half] + window[0]) / width).powi(2));
    let (signal, noise) = ((width * width + 2.0) / (12.0 * width), 0.5 / width);
    let windows = squares.len() as f64;
    Some((count * squares.sum::<f64>() / windows - noise * dot(&returns, &returns)) / (signal - noise))
}
