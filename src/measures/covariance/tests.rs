//! The tick estimators against their definitions, written out term by term.

use super::ticks::LogPath;
use super::{hayashi_yoshida, kernel};
use crate::base::time::Nanos;
use crate::math::random::Random;
use crate::measures::parzen;

type OwnedPath = (Vec<Nanos>, Vec<f64>);

/// On so few instants that many stamps are shared, and with late starts and early ends.
fn random_paths(random: &mut Random) -> Vec<OwnedPath> {
    let path = |_| {
        let (first, chance, mut price) = (random.below(20) as Nanos, 0.3 + 0.7 * random.uniform(), 0.0);
        let times: Vec<Nanos> = (first..first + 120).filter(|_| random.chance(chance)).collect();
        let step = |_| {
            price += random.normal();
            price
        };
        let prices = times.iter().map(step).collect();
        (times, prices)
    };
    (0..5).map(path).collect()
}

fn borrowed(paths: &[OwnedPath]) -> Vec<LogPath<'_>> {
    paths.iter().map(|(times, log_prices)| LogPath { times, log_prices }).collect()
}

#[test]
fn hayashi_yoshida_is_the_sum_over_all_overlapping_intervals() {
    let mut random = Random::new(1, "overlaps");
    let intervals = |(times, prices): &OwnedPath| -> Vec<(Nanos, Nanos, f64)> {
        (1..times.len()).map(|i| (times[i - 1], times[i], prices[i] - prices[i - 1])).collect()
    };
    for _ in 0..50 {
        let paths = random_paths(&mut random);
        let found = hayashi_yoshida::matrix(&borrowed(&paths));
        for (a, b) in (0..5).flat_map(|a| (0..5).map(move |b| (a, b))) {
            let mut expected = 0.0;
            for (start, end, own) in intervals(&paths[a]) {
                let overlapping =
                    intervals(&paths[b]).into_iter().filter(|other| other.0.max(start) < other.1.min(end));
                expected += overlapping.map(|other| own * other.2).sum::<f64>();
            }
            assert!((found[(a, b)] - expected).abs() < 1e-10, "{} against {expected}", found[(a, b)]);
        }
    }
}

#[test]
fn a_refresh_time_comes_when_every_asset_has_traded_again() {
    let stamps: [&[Nanos]; 3] = [&[1, 2, 3, 7, 8], &[2, 5, 8, 9, 10], &[0, 4, 5, 6, 11]];
    let paths = stamps.map(|times| (times.to_vec(), times.iter().map(|&time| time as f64).collect()));
    let (times, prices) = kernel::refresh_times(&borrowed(&paths));
    assert_eq!(times, [2, 5, 8]);
    assert_eq!(prices, [[2.0, 3.0, 8.0], [2.0, 5.0, 8.0], [0.0, 5.0, 6.0]]);
}

#[test]
fn the_kernel_is_the_weighted_sum_of_autocovariances_and_positive_semidefinite() {
    let mut random = Random::new(1, "kernel");
    for ratios in [[1e-4; 5], [0.01, 0.02, 0.0, 0.3, 0.01], [1e3; 5]] {
        let paths = random_paths(&mut random);
        let (found, count) = kernel::matrix(&borrowed(&paths), &ratios).unwrap();
        let mut prices = kernel::refresh_times(&borrowed(&paths)).1;
        for own in &mut prices {
            (own[1], own[count - 1]) = ((own[0] + own[1]) / 2.0, (own[count - 1] + own[count]) / 2.0);
        }
        let bandwidth = ratios
            .iter()
            .map(|ratio| 3.5134 * f64::powf(*ratio, 0.4) * (count as f64 - 2.0).powf(0.6) / 5.0)
            .sum::<f64>();
        for (a, b) in (0..5).flat_map(|a| (0..5).map(move |b| (a, b))) {
            let term = |i: usize, j: usize| {
                let weight = parzen((i.abs_diff(j) as f64 / (bandwidth.ceil() + 1.0)).min(1.0));
                weight * (prices[a][i] - prices[a][i - 1]) * (prices[b][j] - prices[b][j - 1])
            };
            let expected: f64 = (2..count).flat_map(|i| (2..count).map(move |j| (i, j))).map(|(i, j)| term(i, j)).sum();
            assert!((found[(a, b)] - expected).abs() < 1e-9, "{} against {expected}", found[(a, b)]);
        }
        assert!(found.symmetric_eigenvalues().min() > -1e-9);
    }
}
