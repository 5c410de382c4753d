//! Filters for bad prices. Each returns which observations to keep.

use std::ops::Range;

use crate::base::time::{MINUTE, Nanos};
use crate::config::BrownleesGallo;
use crate::math::median::median;
use crate::math::simd::running_sums;

/// Observations on each side in the rolling-median rule.
const SIDE: usize = 25;

/// A run of bad prints has at most so many, within this time.
const LONGEST_RUN: usize = 20;
const LONGEST_RUN_TIME: Nanos = 5 * MINUTE;
/// One price that is off by this factor stands for a missing one, however long it is repeated.
const FACTOR_OF_SENTINEL: f64 = 3.0;

/// A usual price change. Without this floor, one step out of a flat stretch would be an outlier.
fn typical_step(prices: &[f64]) -> f64 {
    let pairs = prices.windows(2).step_by(prices.len() / 256 + 1);
    let mut steps: Vec<f64> = pairs.map(|pair| (pair[1] - pair[0]).abs()).filter(|&step| step > 0.0).collect();
    // In a day with hardly any changes, those would be the bad prints themselves.
    let ceiling = 0.002 * prices.get(prices.len() / 2).unwrap_or(&0.0);
    if steps.len() < 8 { ceiling } else { median(&mut steps) }
}

/// The `count` observations around `i`, without it. Near the day's ends they lie mostly on one side.
fn neighbours(prices: &[f64], i: usize, count: usize) -> Vec<f64> {
    let first = i.saturating_sub(count / 2).min(prices.len().saturating_sub(count + 1));
    [&prices[first..i], &prices[i + 1..prices.len().min(first + count + 1)]].concat()
}

/// Whether a price that is `deviation` from its neighbours belongs with those before or those after it, as at a real jump.
fn holds(prices: &[f64], i: usize, deviation: f64) -> bool {
    let (before, after) = (&prices[i.saturating_sub(SIDE)..i], &prices[i + 1..prices.len().min(i + 1 + SIDE)]);
    // At either end of the day, the nearest observation speaks for the missing side.
    let sides = [
        if before.is_empty() { &after[..1] } else { before },
        if after.is_empty() { &before[before.len() - 1..] } else { after },
    ];
    sides.iter().any(|side| (prices[i] - median(&mut side.to_vec())).abs() < deviation / 2.0)
}

/// Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), rule Q4: more than `limit` mean absolute deviations from the median of 50 neighbours.
pub fn rolling_median(prices: &[f64], limit: f64) -> Vec<bool> {
    if prices.len() < 5 {
        return vec![true; prices.len()];
    }
    let floor = typical_step(prices);
    let sums = running_sums(prices.iter().map(|price| price - prices[0]));
    let spans = running_sums(prices.iter().zip(prices.iter().skip(SIDE + 1)).map(|(a, b)| (a - b).abs()));
    let keeps = |i: usize| {
        // The mean is within one mean deviation of the median, and pairs across i bound that deviation from below.
        if i >= SIDE && i + SIDE < prices.len() {
            let own = prices[i] - prices[0];
            let (mean, at_least) = (
                (sums[i + SIDE + 1] - sums[i - SIDE] - own) / (2 * SIDE) as f64,
                (spans[i] - spans[i - SIDE]) / (2 * SIDE) as f64,
            );
            if (own - mean).abs() < (limit - 1.0) * at_least.max(floor) {
                return true;
            }
        }
        let mut around = neighbours(prices, i, 2 * SIDE);
        let centre = median(&mut around);
        let (deviation, usual) = (
            (prices[i] - centre).abs(),
            around.iter().map(|price| (price - centre).abs()).sum::<f64>() / around.len() as f64,
        );
        deviation <= limit * usual.max(floor) || holds(prices, i, deviation)
    };
    (0..prices.len()).map(keeps).collect()
}

/// Rule Q4 for runs of prints, which would vouch for each other: a run is judged by the prices around it alone.
pub fn bad_runs(times: &[Nanos], prices: &[f64], limit: f64) -> Vec<bool> {
    let (mut keeps, floor) = (vec![true; prices.len()], typical_step(prices));
    let large_steps = (1..prices.len()).filter(|&i| (prices[i] - prices[i - 1]).abs() > limit * floor);
    let cuts: Vec<usize> = std::iter::once(0).chain(large_steps).chain([prices.len()]).collect();
    for (i, &first) in cuts.iter().enumerate() {
        let runs = cuts[i + 1..].iter().take(LONGEST_RUN).map(|&end| first..end);
        for run in runs.filter(|run| run.len() > 1 && may_be_bad(times, prices, run)) {
            let (before, after) =
                (&prices[first.saturating_sub(SIDE)..first], &prices[run.end..prices.len().min(run.end + SIDE)]);
            let mut around = [before, after].concat();
            let centre = median(&mut around);
            let usual = median(&mut around.iter().map(|price| (price - centre).abs()).collect::<Vec<_>>()).max(floor);
            let sides: Vec<f64> =
                [before, after].iter().filter(|side| !side.is_empty()).map(|side| median(&mut side.to_vec())).collect();
            // It has to stand out from both sides, and by far more than they differ, as after a real jump they do.
            let least = (limit * usual).max(4.0 * (sides[0] - sides[sides.len() - 1]).abs());
            if prices[run.clone()].iter().all(|price| sides.iter().all(|side| (price - side).abs() > least)) {
                keeps[run].fill(false);
            }
        }
    }
    keeps
}

/// At the day's ends, prices that differ may be the start or the rest of a real jump.
fn may_be_bad(times: &[Nanos], prices: &[f64], run: &Range<usize>) -> bool {
    let own = &prices[run.clone()];
    let neighbour = run.start.checked_sub(1).map_or(prices.get(run.end), |before| prices.get(before));
    let Some(neighbour) = neighbour.filter(|_| 2 * own.len() < prices.len()) else { return false };
    let is_short = own.len() <= LONGEST_RUN && times[run.end - 1] - times[run.start] <= LONGEST_RUN_TIME;
    let is_inside = run.start > 0 && run.end < prices.len();
    let is_one_price = || own.iter().all(|&price| price == own[0]);
    let is_far_off = || own.iter().all(|price| (price / neighbour).max(neighbour / price) > FACTOR_OF_SENTINEL);
    if is_short { is_inside || is_one_price() || is_far_off() } else { is_far_off() && is_one_price() }
}

/// Brownlees and Gallo (2006): beyond three standard deviations plus the granularity from the neighbours' 10 % trimmed mean.
pub fn brownlees_gallo(prices: &[f64], settings: BrownleesGallo) -> Vec<bool> {
    let granularity = settings.granularity.unwrap_or_else(|| 2.0 * typical_step(prices));
    let keeps = |i: usize| {
        let mut around = neighbours(prices, i, settings.neighbours);
        around.sort_unstable_by(f64::total_cmp);
        let kept = &around[around.len() / 20..around.len() - around.len() / 20];
        let mean = kept.iter().sum::<f64>() / kept.len() as f64;
        let sd = (kept.iter().map(|price| (price - mean).powi(2)).sum::<f64>() / (kept.len() - 1) as f64).sqrt();
        (prices[i] - mean).abs() < 3.0 * sd + granularity || holds(prices, i, (prices[i] - mean).abs())
    };
    (0..prices.len()).map(|i| prices.len() < 5 || keeps(i)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    fn removed(keeps: Vec<bool>) -> Vec<usize> {
        (0..keeps.len()).filter(|&i| !keeps[i]).collect()
    }

    #[test]
    fn bad_prints_go_and_jumps_that_hold_stay_anywhere_in_the_day() {
        let mut random = Random::new(1, "outliers");
        for at in [0, 1, 2, 10, 30, 150, 289, 297, 298, 299] {
            let walk: Vec<f64> =
                running_sums((1..300).map(|_| 0.01 * random.normal())).iter().map(|change| 100.0 + change).collect();
            let moved = |places: std::ops::Range<usize>| {
                walk.iter()
                    .enumerate()
                    .map(|(i, price)| price * if places.contains(&i) { 1.08 } else { 1.0 })
                    .collect::<Vec<_>>()
            };
            assert_eq!(removed(rolling_median(&moved(at..at + 1), 10.0)), [at]);
            assert!(removed(brownlees_gallo(&moved(at..at + 1), BrownleesGallo::default())).contains(&at));
            // A single observation on one side of a jump cannot be told from a bad print.
            if (2..299).contains(&at) {
                assert_eq!(removed(rolling_median(&moved(at..300), 10.0)), [0usize; 0], "jump at {at}");
                assert!(
                    removed(brownlees_gallo(&moved(at..300), BrownleesGallo::default()))
                        .iter()
                        .all(|i| i.abs_diff(at) > 3),
                    "jump at {at}"
                );
            }
        }
    }

    #[test]
    fn runs_of_bad_prints_go_and_jumps_that_hold_stay() {
        let mut random = Random::new(1, "runs");
        let walk: Vec<f64> =
            running_sums((1..300).map(|_| 0.01 * random.normal())).iter().map(|change| 100.0 + change).collect();
        let times: Vec<Nanos> = (0..300).map(|i| i * MINUTE / 6).collect();
        let removed_if = |places: Range<usize>, price: fn(f64) -> f64| {
            let prices: Vec<f64> =
                walk.iter().enumerate().map(|(i, &own)| if places.contains(&i) { price(own) } else { own }).collect();
            removed(bad_runs(&times, &prices, 10.0))
        };
        for run in [0..2, 0..15, 1..4, 100..115, 298..300] {
            assert_eq!(removed_if(run.clone(), |_| 105.0), run.collect::<Vec<_>>());
        }
        assert_eq!(removed_if(100..110, |price| price + 3.0), (100..110).collect::<Vec<_>>());
        assert_eq!(removed_if(240..300, |_| 9_999.99), (240..300).collect::<Vec<_>>());
        for jump in [3..300, 150..300, 296..300, 100..200] {
            assert_eq!(removed_if(jump, |price| 1.05 * price), [0usize; 0]);
        }
        // As when the price is locked at its daily limit.
        assert_eq!(removed_if(240..300, |_| 110.0), [0usize; 0]);
    }

    #[test]
    fn one_step_out_of_a_flat_price_stays_and_a_bad_print_does_not() {
        let mut prices = vec![10.0; 200];
        (prices[50], prices[150]) = (10.01, 10.8);
        assert_eq!(removed(rolling_median(&prices, 10.0)), [150]);
    }
}
