//! Confidence intervals of 95 %: from `rv` for the day's whole variance, and from `bv` for its continuous part.

use std::f64::consts::{FRAC_2_PI, PI};

use rayon::prelude::*;

use super::power::{bipower_variation, realized_variance};
use super::spot::SpotPath;
use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};
use crate::market::bars::DayBars;
use crate::math::simd::{dot, sum};
use crate::math::special::normal_quantile;

const UPPER_PROBABILITY: f64 = 0.975;
/// The variance of `bv` over that of `rv` (Barndorff-Nielsen and Shephard, 2006).
const BIPOWER_INEFFICIENCY: f64 = (PI * PI / 4.0 + PI - 3.0) / 2.0;

/// Each is a lower and an upper end.
struct VarianceIntervals {
    rv: [f64; 2],
    bv: [f64; 2],
}

impl VarianceIntervals {
    /// `None` with too few returns.
    fn of(returns: &[f64]) -> Option<Self> {
        let count = returns.len() as f64;
        let spot = SpotPath::of(returns, &vec![1.0 / count; returns.len()])?;
        let (mut squares, mut fourths, mut from_jumps) = (0.0, 0.0, 0.0);
        for ((ret, is_jump), variance) in returns.iter().zip(&spot.is_jump).zip(&spot.variances) {
            if *is_jump {
                // The diffusion's move in the same interval blurs the jump's square (Jacod, 2008).
                from_jumps += 4.0 * ret * ret * variance / count;
            } else {
                (squares, fourths) = (squares + ret * ret, fourths + ret.powi(4));
            }
        }
        // The quarticity over the squared variance, which is at least one. From fourth powers alone it comes out too low
        // just when the variance does, and from the spot variances it comes out too high, so both count half.
        let by_returns = (count * fourths / (3.0 * squares * squares)).max(1.0);
        let by_spot = count * dot(&spot.variances, &spot.variances) / sum(&spot.variances).powi(2);
        // Of the continuous part's estimate (Barndorff-Nielsen and Shephard, 2002).
        let relative_variance = 2.0 * by_returns.midpoint(by_spot) / count;
        let sizes: Vec<f64> = returns.iter().map(|ret| ret.abs()).collect();
        let (rv, bv) = (realized_variance(returns)?, bipower_variation(&sizes)?);
        // A jump times its neighbours raises `bv`, so the interval is around what an ordinary return would have given.
        let ordinary =
            |i: usize| if spot.is_jump[i] { (FRAC_2_PI * spot.variances[i] / count).sqrt() } else { sizes[i] };
        let without_jumps = bipower_variation(&(0..sizes.len()).map(ordinary).collect::<Vec<_>>())?;
        let [low, high] = around(without_jumps, BIPOWER_INEFFICIENCY * relative_variance);
        Some(Self {
            rv: around(rv, (relative_variance * squares * squares + from_jumps) / (rv * rv)),
            bv: [low, high.max(bv)],
        })
    }
}

/// Takes the estimate over the truth for a χ² variable with mean one and this variance, which is exact for `rv` under
/// constant volatility. The quantiles are those of Wilson and Hilferty (1931).
fn around(estimate: f64, relative_variance: f64) -> [f64; 2] {
    let (variance_of_root, z) = (relative_variance / 9.0, normal_quantile(UPPER_PROBABILITY));
    [z, -z].map(|z| estimate / (1.0 - variance_of_root + z * variance_of_root.sqrt()).powi(3))
}

/// A row for each group. Returns between medians do not measure the true variance, so they get no interval.
pub fn of_bars(groups: &[DayBars]) -> Result<DataFrame> {
    let of_day = |bars: &DayBars| {
        let has_medians = bars.path.returns.len() < bars.path.buckets.len();
        if has_medians { None } else { VarianceIntervals::of(&bars.path.returns) }
    };
    let rows: Vec<Option<VarianceIntervals>> = groups.par_iter().map(of_day).collect();
    frame_of(&rows)
        .column("rv_low", |row| Some(row.as_ref()?.rv[0]))
        .column("rv_high", |row| Some(row.as_ref()?.rv[1]))
        .column("bv_low", |row| Some(row.as_ref()?.bv[0]))
        .column("bv_high", |row| Some(row.as_ref()?.bv[1]))
        .finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    /// The shares of days on which the intervals of `rv` and of `bv` cover the truth.
    fn coverage(count: usize, steepness: f64, jump_chance: f64) -> [f64; 2] {
        const DAYS: usize = 10_000;
        let mut random = Random::new(1, "intervals");
        let variance_at = |i: usize| (1.0 + steepness * (i as f64 / count as f64 - 0.55).powi(2)) / count as f64;
        let continuous: f64 = (0..count).map(variance_at).sum();
        let mut covered = [0.0; 2];
        for _ in 0..DAYS {
            let mut returns: Vec<f64> = (0..count).map(|i| random.normal() * variance_at(i).sqrt()).collect();
            let jump = if random.chance(jump_chance) { random.normal() * continuous.sqrt() } else { 0.0 };
            returns[random.below(count)] += jump;
            let VarianceIntervals { rv, bv } = VarianceIntervals::of(&returns).unwrap();
            covered[0] += f64::from((rv[0]..rv[1]).contains(&(continuous + jump * jump)));
            covered[1] += f64::from((bv[0]..bv[1]).contains(&continuous));
        }
        covered.map(|days| days / DAYS as f64)
    }

    #[test]
    fn the_intervals_cover_the_truth_on_93_to_97_percent_of_days() {
        let mut all = Vec::new();
        for count in [26, 78, 390] {
            for (steepness, jump_chance) in [(0.0, 0.0), (24.0, 0.0), (24.0, 0.1), (24.0, 1.0)] {
                all.extend(coverage(count, steepness, jump_chance));
            }
        }
        assert!(all.iter().all(|share| (0.93..=0.97).contains(share)), "{all:?}");
    }

    #[test]
    fn under_constant_volatility_the_interval_is_that_of_the_chi_squared_law() {
        // Its 97.5 % and 2.5 % points for 100 degrees of freedom are 129.561 and 74.222.
        let [low, high] = VarianceIntervals::of(&[1.0; 100]).unwrap().rv;
        assert!((1e4 / low - 129.561).abs() < 0.01 && (1e4 / high - 74.222).abs() < 0.01, "{low} {high}");
    }
}
