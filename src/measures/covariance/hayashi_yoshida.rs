//! Hayashi and Yoshida (2005): the sum of the products of all returns whose intervals overlap.
//!
//! The returns of B that overlap A's return over (s, t] add up to B's first price from t on, less its last price up to s.
//! So one pass through all ticks in order of time gives the whole matrix, with two vector operations for each tick.

use nalgebra::DMatrix;

use super::ticks::LogPath;
use crate::math::simd;

/// Its diagonal holds each asset's realized variance over all its ticks. Each path has at least one.
pub fn matrix(paths: &[LogPath]) -> DMatrix<f64> {
    let size = paths.len();
    let mut ticks: Vec<_> =
        paths.iter().enumerate().flat_map(|(asset, path)| path.times.iter().map(move |&time| (time, asset))).collect();
    // The stable sort merges the assets' runs, which are in order already.
    ticks.sort_by_key(|&(time, _)| time);
    // Before its first tick an asset has its first price, and after its last the last.
    let mut last_prices: Vec<f64> = paths.iter().map(|path| path.log_prices[0]).collect();
    let (mut next_prices, mut places, mut sums) = (last_prices.clone(), vec![0usize; size], vec![0.0; size * size]);
    let around = |asset: usize, place: usize| {
        let prices = paths[asset].log_prices;
        [place.saturating_sub(1), place, (place + 1).min(prices.len() - 1)].map(|place| prices[place])
    };
    simd::widest(
        #[inline(always)]
        || {
            for simultaneous in ticks.chunk_by(|a, b| a.0 == b.0) {
                simultaneous.iter().for_each(|&(_, asset)| last_prices[asset] = next_prices[asset]);
                for &(_, asset) in simultaneous {
                    let [before, now, after] = around(asset, places[asset]);
                    let (ending, starting) = (now - before, after - now);
                    // Only the lower triangle is needed.
                    let row = &mut sums[asset * size..=asset * size + asset];
                    for ((sum, next), last) in row.iter_mut().zip(&next_prices).zip(&last_prices) {
                        *sum += ending * next - starting * last;
                    }
                }
                for &(_, asset) in simultaneous {
                    let [.., after] = around(asset, places[asset]);
                    (next_prices[asset], places[asset]) = (after, places[asset] + 1);
                }
            }
        },
    );
    DMatrix::from_fn(size, size, |a, b| sums[a.max(b) * size + a.min(b)])
}
