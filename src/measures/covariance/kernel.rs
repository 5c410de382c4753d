//! The multivariate realized kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2011).

use nalgebra::DMatrix;

use super::ticks::LogPath;
use crate::base::time::Nanos;
use crate::math::simd::{self, dot};
use crate::measures::noise::{parzen, parzen_bandwidth, returns_with_averaged_ends};

/// The instants by which every asset has traded again (their definition 1), and each asset's log prices then.
pub fn refresh_times(paths: &[LogPath]) -> (Vec<Nanos>, Vec<Vec<f64>>) {
    let (mut times, mut prices, mut used) = (Vec::new(), vec![Vec::new(); paths.len()], vec![0; paths.len()]);
    loop {
        let mut next_ticks = paths.iter().zip(&used).map(|(path, &used)| path.times.get(used));
        let Some(time) = next_ticks.try_fold(Nanos::MIN, |latest, next| Some(latest.max(*next?))) else {
            return (times, prices);
        };
        times.push(time);
        for ((path, used), prices) in paths.iter().zip(&mut used).zip(&mut prices) {
            *used += path.times[*used..].iter().take_while(|&&own| own <= time).count();
            prices.push(path.log_prices[*used - 1]);
        }
    }
}

/// The matrix, which is positive semidefinite, and the number of returns between refresh times. `None` with too few.
/// The bandwidth is the mean of those that the assets' `noise_to_signal` ratios ask for.
pub fn matrix(paths: &[LogPath], noise_to_signal: &[f64]) -> Option<(DMatrix<f64>, usize)> {
    let (times, prices) = refresh_times(paths);
    let returns: Vec<Vec<f64>> =
        prices.iter().map(|prices| returns_with_averaged_ends(prices)).collect::<Option<_>>()?;
    let (size, count) = (paths.len(), returns[0].len());
    let bandwidth =
        (noise_to_signal.iter().map(|&ratio| parzen_bandwidth(ratio, count)).sum::<f64>() / size as f64).ceil();
    let lags = (bandwidth as usize).min(count);
    let weights: Vec<f64> = (0..=2 * lags).map(|i| parzen(i.abs_diff(lags) as f64 / (bandwidth + 1.0))).collect();
    let mut sums = DMatrix::zeros(size, size);
    simd::widest(
        #[inline(always)]
        || {
            for a in 0..size {
                // Weighing each return's neighbours first leaves one product for each pair, and not one for each lag.
                let padded = [&vec![0.0; lags][..], &returns[a]].concat();
                let smoothed: Vec<f64> = (0..count).map(|i| dot(&weights, &padded[i..])).collect();
                for b in 0..=a {
                    sums[(a, b)] = dot(&smoothed, &returns[b]);
                }
            }
        },
    );
    sums.fill_upper_triangle_with_lower_triangle();
    Some((sums, times.len() - 1))
}
