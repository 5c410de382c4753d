//! Christensen, Oomen and Renò (2022): a price that runs one way, in many small moves, faster than its volatility explains.
//!
//! The statistic is a local mean of the returns over its standard error. A jump raises both, and so is no burst.

use super::{TickPath, leading};
use crate::base::time::{MINUTE, Nanos};
use crate::math::simd;

/// Of a left-sided exponential kernel.
const DRIFT_BANDWIDTH: Nanos = 5 * MINUTE;
/// The autocovariances that the variance includes. Noise and pre-averaging cause them.
const LAGS: usize = 12;
/// Nothing is tested before there is this much to estimate the variance from.
const FIRST_TEST: (Nanos, usize) = (2 * DRIFT_BANDWIDTH, LAGS);
/// A burst is over once its statistic has fallen below this.
const CALM: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub struct Burst {
    /// Of its peak, since the open.
    pub time: Nanos,
    /// Negative for a fall.
    pub statistic: f64,
    /// The returns over one bandwidth of the drift before the peak, and after it.
    pub size: f64,
    pub ret_after: f64,
}

pub(super) fn strongest(path: TickPath) -> Vec<Burst> {
    let (mut peaks, mut current) = (Vec::new(), None::<(usize, f64)>);
    let statistics = simd::widest(
        #[inline(always)]
        || statistics(path),
    );
    for (tick, statistic) in statistics.into_iter().enumerate().filter(|(_, statistic)| statistic.is_finite()) {
        match current {
            Some((_, peak)) if statistic * peak.signum() >= peak.abs() => current = Some((tick, statistic)),
            Some((_, peak)) if statistic * peak.signum() >= CALM => {}
            _ => peaks.extend(std::mem::replace(&mut current, (statistic.abs() >= CALM).then_some((tick, statistic)))),
        }
    }
    peaks.extend(current);
    let price_at = |time: Nanos| path.log_prices[path.times.partition_point(|&own| own <= time).saturating_sub(1)];
    let burst = |(tick, statistic): (usize, f64)| {
        let (time, price) = (path.times[tick], path.log_prices[tick]);
        let (before, after) = (price_at(time - DRIFT_BANDWIDTH), price_at(time + DRIFT_BANDWIDTH));
        Burst { time, statistic, size: price - before, ret_after: after - price }
    };
    leading(peaks, |&(_, statistic)| statistic).into_iter().map(burst).collect()
}

/// T at each tick, or NaN where it is not tested. Returns are pre-averaged over three ticks, and the variance has Parzen weights.
///
/// An exponential kernel's weight is a factor of the return's time over the same factor of the test's, so its sums are running sums.
#[inline(always)]
fn statistics(path: TickPath) -> Vec<f64> {
    let (count, first_time) = (path.times.len(), path.times[0]);
    let (mut growth, mut slow_terms) = (vec![0.0; count], vec![0.0; LAGS + count]);
    for (growth, &time) in growth.iter_mut().zip(path.times) {
        *growth = simd::exp((time - first_time) as f64 / (5 * DRIFT_BANDWIDTH) as f64);
    }
    for tick in 2..count {
        slow_terms[LAGS + tick] = growth[tick] * (path.log_prices[tick] - path.log_prices[tick - 2]);
    }
    let mut with_lags = slow_terms[LAGS..].to_vec();
    for lag in 1..=LAGS {
        let weight = 2.0 * crate::measures::parzen(lag as f64 / (LAGS + 1) as f64);
        with_lags.iter_mut().zip(&slow_terms[LAGS - lag..]).for_each(|(sum, earlier)| *sum += weight * earlier);
    }
    // The variance's bandwidth is five times the drift's, whose factor is therefore the fifth power of `growth`.
    let drifts = simd::running_sums(slow_terms[LAGS..].iter().zip(&growth).map(|(term, growth)| term * growth.powi(4)));
    let variances = simd::running_sums(slow_terms[LAGS..].iter().zip(&with_lags).map(|(term, sum)| term * sum));
    let mut statistics = growth;
    for ((value, drift), variance) in statistics.iter_mut().zip(&drifts[1..]).zip(&variances[1..]) {
        // The masses of the two squared kernels since the first tick, as a ratio.
        let square = *value * *value;
        let mass_ratio = (1.0 + square * (1.0 + square * (1.0 + square * (1.0 + square)))) / 5.0;
        *value = drift / (variance * mass_ratio).sqrt();
    }
    let untested = path.times.partition_point(|&time| time - first_time < FIRST_TEST.0).max(FIRST_TEST.1);
    statistics[..untested.min(count)].fill(f64::NAN);
    statistics
}
