//! How far trades lie from the true price: by the step that prices are rounded to, and by the bounce between bid and ask.

use std::f64::consts::PI;

use crate::math::simd::{self, dot};

/// The variance of an error that is uniform over one step, in squared steps.
const ROUNDING_VARIANCE: f64 = 1.0 / 12.0;
/// Tick returns are cut at this multiple of the mean move, so that a jump does not count.
const LARGEST_TICK_RETURN: f64 = 6.0;
/// The price step is found in at most this many price changes.
const SAMPLED_CHANGES: usize = 500;

/// In log-return units.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PriceNoise {
    pub step: f64,
    /// The standard deviation of the bounce, which is half the spread.
    pub bounce: f64,
}

impl PriceNoise {
    pub fn variance(self) -> f64 {
        self.bounce.powi(2) + ROUNDING_VARIANCE * self.step.powi(2)
    }

    /// The noise of this variance whose bounce is `bounce_in_steps`, which is infinite where there is no step.
    pub(super) fn with_variance(variance: f64, bounce_in_steps: f64) -> Self {
        let step = (variance / (bounce_in_steps.powi(2) + ROUNDING_VARIANCE)).sqrt();
        Self { step, bounce: if step > 0.0 { step * bounce_in_steps } else { variance.sqrt() } }
    }

    /// Of the mean of `count` ticks, over which the true price moves with the variance `signal`.
    /// Bounces average out, but rounding errors only as far as the price crosses steps.
    pub(super) fn variance_of_mean(self, count: f64, signal: f64) -> f64 {
        if count == 1.0 {
            return self.variance();
        }
        if self.step == 0.0 || count < 1.0 {
            return self.variance() / count;
        }
        // The error is a sawtooth. Its first harmonic decays at 2π² for each squared step of variance, and all of them 1.52 times as fast.
        let crossings = (1.52 * 2.0 * PI * PI * signal / self.step.powi(2)).clamp(1e-6, 1e6);
        let correlation = 2.0 / crossings * (1.0 + (-crossings).exp_m1() / crossings);
        self.variance() / count + ROUNDING_VARIANCE * self.step.powi(2) * (1.0 - 1.0 / count) * correlation
    }
}

/// What one day's tick returns say of the noise.
#[derive(Clone, Copy, Debug)]
pub(super) struct TickNoise {
    /// In log-return units. Zero where none shows.
    pub step: f64,
    pub count: f64,
    pub mean_square: f64,
    /// Minus the first autocorrelation of the returns (Roll, 1984). Its standard error is about 1/√count.
    pub bounce_share: f64,
}

impl TickNoise {
    pub fn of(prices: &[f64], log_prices: &[f64]) -> Self {
        let mut returns: Vec<f64> = log_prices.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let changes = returns.iter().filter(|&&r| r != 0.0).count().max(1);
        let limit = LARGEST_TICK_RETURN * simd::sum(&simd::of_each(returns.clone(), f64::abs)) / changes as f64;
        returns.iter_mut().for_each(|r| *r = r.clamp(-limit, limit));
        let (squares, count) = (dot(&returns, &returns), returns.len() as f64);
        let mean_price = simd::sum(prices) / prices.len() as f64;
        Self {
            step: price_step(prices) / mean_price,
            count,
            mean_square: squares / count.max(1.0),
            bounce_share: if squares > 0.0 { -dot(&returns, &returns[1..]) / squares } else { 0.0 },
        }
    }

    /// Rounding also makes returns reverse, in full once the true price moves by half a step from tick to tick.
    pub fn without_rounding(self, tick_variance: f64) -> Self {
        if self.step == 0.0 || self.mean_square == 0.0 {
            return self;
        }
        let reversal = ROUNDING_VARIANCE * self.step.powi(2) * (2.0 * tick_variance.sqrt() / self.step).min(1.0);
        Self { bounce_share: self.bounce_share - reversal / self.mean_square, ..self }
    }

    pub fn with_bounce_share(&self, share: f64) -> PriceNoise {
        PriceNoise { step: self.step, bounce: (share * self.mean_square).sqrt() }
    }

    /// One day often cannot tell a bounce from none, and this errs towards one.
    pub fn of_this_day(&self) -> PriceNoise {
        self.with_bounce_share(if self.bounce_share * self.count.sqrt() > 1.0 { self.bounce_share } else { 0.0 })
    }
}

/// The largest amount of which nearly all price changes are multiples; some trades are made between two steps.
fn price_step(prices: &[f64]) -> f64 {
    const LEAST_SHARE_OF_MULTIPLES: f64 = 0.85;
    const TOLERANCE_IN_STEPS: f64 = 0.05;
    let all = prices.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&change| change > 0.0);
    let mut changes: Vec<f64> = all.step_by(prices.len().div_ceil(8 * SAMPLED_CHANGES)).take(SAMPLED_CHANGES).collect();
    // Positive numbers are in the order of their bits, which compare faster.
    changes.sort_unstable_by_key(|change| change.to_bits());
    let fits = |&step: &f64| {
        let is_multiple = move |change: &f64| {
            let steps = change / step;
            (steps - steps.round_ties_even().max(1.0)).abs() < TOLERANCE_IN_STEPS
        };
        simd::count(changes.iter(), is_multiple) as f64 >= LEAST_SHARE_OF_MULTIPLES * changes.len() as f64
    };
    let candidates =
        [0.15, 0.05, 0.02, 0.0].iter().filter_map(|rank| changes.get((rank * changes.len() as f64) as usize));
    candidates.copied().find(fits).unwrap_or(0.0)
}
