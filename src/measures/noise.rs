//! Variances from all of a day's ticks, corrected for microstructure noise. Prices are logarithms.

use std::f64::consts::FRAC_PI_2;

use crate::math::simd::{dot, running_sums};

fn differences(prices: &[f64]) -> Vec<f64> {
    prices.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// The mean realized variance of the `lag` subgrids that take every `lag`-th tick.
fn subgrid_variance(prices: &[f64], lag: usize) -> f64 {
    prices.iter().zip(&prices[lag..]).map(|(a, b)| (b - a).powi(2)).sum::<f64>() / lag as f64
}

/// Minus the first autocovariance of the tick returns (Oomen, 2006). It is negative where prices trend from tick to tick.
pub fn noise_variance(prices: &[f64]) -> Option<f64> {
    let returns = differences(prices);
    let later = returns.get(1..).filter(|later| !later.is_empty())?;
    Some(-dot(&returns, later) / later.len() as f64)
}

/// The weight of an autocovariance at this share of the bandwidth.
pub fn parzen(x: f64) -> f64 {
    if x <= 0.5 { 1.0 - 6.0 * x * x * (1.0 - x) } else { 2.0 * (1.0 - x).powi(3) }
}

/// ξ² of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009): the noise's variance over the day's.
/// `sparse_variance` is a pilot estimate, and `stride` the number of ticks in two minutes.
pub fn noise_to_signal(prices: &[f64], sparse_variance: f64, stride: usize) -> Option<f64> {
    let moves = prices.iter().zip(prices.get(stride..)?).filter(|(a, b)| a != b).count();
    (moves > 0 && sparse_variance > 0.0)
        .then(|| subgrid_variance(prices, stride) * stride as f64 / (2 * moves) as f64 / sparse_variance)
}

/// Their bandwidth for so many returns, before it is rounded up.
pub fn parzen_bandwidth(noise_to_signal: f64, count: usize) -> f64 {
    const PARZEN_CONSTANT: f64 = 3.5134;
    PARZEN_CONSTANT * noise_to_signal.powf(0.4) * (count as f64).powf(0.6)
}

/// Averaging the two prices at each end removes the noise that no other return offsets.
pub fn returns_with_averaged_ends(prices: &[f64]) -> Option<Vec<f64>> {
    let [first, second, middle @ .., last_but_one, last] = prices else { return None };
    Some(differences(&[&[first.midpoint(*second)], middle, &[last.midpoint(*last_but_one)]].concat()))
}

/// Their Parzen realized kernel.
pub fn realized_kernel(prices: &[f64], noise_to_signal: f64) -> Option<f64> {
    let returns = returns_with_averaged_ends(prices)?;
    let bandwidth = parzen_bandwidth(noise_to_signal, returns.len()).ceil();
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

/// Returns averaged over windows of 0.8 √n ticks, with the triangular weight of Jacod, Li, Mykland, Podolskij and Vetter (2009).
pub struct Preaveraged {
    /// One for each window; they overlap.
    pub returns: Vec<f64>,
    /// In ticks.
    pub window: usize,
    /// The tick returns' number, and their realized variance.
    count: f64,
    tick_variance: f64,
}

impl Preaveraged {
    pub fn of(prices: &[f64]) -> Option<Self> {
        let ticks = differences(prices);
        let half = (0.4 * (ticks.len() as f64).sqrt()).round() as usize;
        if half < 2 {
            return None;
        }
        // With that weight, a pre-averaged return is the difference of two neighbouring sums of prices over the window.
        let (sums, window) = (running_sums(prices.iter().map(|price| price - prices[0])), 2 * half);
        let returns = sums.windows(window + 1).map(|sums| (sums[window] - 2.0 * sums[half] + sums[0]) / window as f64);
        Some(Self { returns: returns.collect(), window, count: ticks.len() as f64, tick_variance: dot(&ticks, &ticks) })
    }

    pub fn mean_square(&self) -> f64 {
        self.returns.iter().map(|r| r * r).sum::<f64>() / self.returns.len() as f64
    }

    /// What the noise adds to that, at most.
    pub fn noise_in_square(&self) -> f64 {
        0.5 * self.tick_variance / (self.window as f64 * self.count)
    }

    /// Of each absolute return with the next one that shares no tick with it.
    pub fn products(&self) -> Vec<f64> {
        self.returns.iter().zip(self.returns.iter().skip(self.window)).map(|(a, b)| (a * b).abs()).collect()
    }

    /// The day's variance with its jumps. It can be negative.
    pub fn variance(&self) -> f64 {
        self.without_noise(self.returns.iter().map(|r| r * r).sum(), self.returns.len())
    }

    /// The day's variance without its jumps (Christensen, Oomen and Podolskij, 2014).
    /// The noise is judged from the tick returns, whose jumps would lower it by a share of only 6 / window².
    pub fn bipower_variation(&self) -> Option<f64> {
        let products = Some(self.products()).filter(|products| !products.is_empty())?;
        Some(self.without_noise(FRAC_PI_2 * products.iter().sum::<f64>(), products.len()))
    }

    /// The jumps' share of the variance. It is negative on about half of the days without a jump.
    pub fn jump_share(&self) -> Option<f64> {
        Some(1.0 - self.bipower_variation()? / self.variance()).filter(|_| self.variance() > 0.0)
    }

    /// From a sum of so many squares, or products that stand for them.
    fn without_noise(&self, sum: f64, terms: usize) -> f64 {
        let width = self.window as f64;
        let (signal, noise) = ((width * width + 2.0) / (12.0 * width), 0.5 / width);
        (self.count * sum / terms as f64 - noise * self.tick_variance) / (signal - noise)
    }
}
