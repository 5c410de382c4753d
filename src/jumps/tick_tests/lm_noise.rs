//! Lee and Mykland (2012): the largest change in the mean price from one block of ticks to the next.

use super::{TickPath, leading};
use crate::base::time::Nanos;
use crate::jumps::{JumpTest, Needs, Score, TestedDay, gumbel_tail, largest, lm};
use crate::math::simd::{dot, sum};

/// Their C: a block has C √n ticks.
const BLOCK_CONSTANT: f64 = 0.2;
const FEWEST_BLOCKS: usize = 10;

#[derive(serde::Serialize)]
pub struct LmNoise {}

/// A place where the price's level may have jumped.
pub struct Shift {
    pub statistic: f64,
    /// Of the first tick at the new level, since the open.
    pub time: Nanos,
    /// From the mean of a block before that tick to the mean of a block from it on.
    pub size: f64,
}

fn mean(values: &[f64]) -> f64 {
    values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64
}

/// The changes' scale is their own bipower variation. That holds for noise of any size and dependence, where the paper
/// estimates the noise and the volatility apart, and skips ticks to make the noise independent.
pub(super) fn largest_shifts(path: TickPath) -> Vec<Shift> {
    let block = ((BLOCK_CONSTANT * (path.log_prices.len() as f64).sqrt()).round() as usize).max(1);
    let means: Vec<f64> = path.log_prices.chunks_exact(block).map(mean).collect();
    if means.len() < FEWEST_BLOCKS {
        return Vec::new();
    }
    let sizes: Vec<f64> = means.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    // Neighbouring changes share a block.
    let scale = (dot(&sizes, &sizes[2..]) / (sizes.len() - 2) as f64).sqrt();
    let (centre, spread) = lm::norming(sizes.len());
    // A jump within a block shows in two changes, of which the larger stands for it.
    let is_peak =
        |&i: &usize| (i == 0 || sizes[i] > sizes[i - 1]) && sizes.get(i + 1).is_none_or(|&next| sizes[i] >= next);
    let peaks = leading((0..sizes.len()).filter(is_peak).collect(), |&i| sizes[i] / scale);
    let statistic = |i: usize| (sizes[i] / scale - centre) / spread;
    // A lower one has a p-value of over a half.
    let candidates = peaks.iter().take(1).chain(peaks.iter().skip(1).filter(|&&i| statistic(i) > 0.0));
    let shift = |&i: &usize| {
        let (time, size) = locate(path, i * block..(i + 2) * block, (means[i + 1] - means[i]).signum());
        Shift { statistic: statistic(i), time, size }
    };
    // Ticks can share a stamp, but jumps cannot.
    let mut times = std::collections::HashSet::new();
    candidates.map(shift).filter(|shift| times.insert(shift.time)).collect()
}

/// The tick of the `range` at which the mean price moves most in this direction, and that move.
fn locate(path: TickPath, range: std::ops::Range<usize>, direction: f64) -> (Nanos, f64) {
    let (prices, block) = (path.log_prices, range.len() / 2);
    let move_at = |tick: usize| {
        let (before, after) =
            (&prices[tick.saturating_sub(block)..tick], &prices[tick..prices.len().min(tick + block)]);
        sum(after) / after.len() as f64 - sum(before) / before.len() as f64
    };
    let ticks = range.start + 1..range.end;
    let tick = ticks.start + largest(ticks.map(|tick| direction * move_at(tick))).map_or(0, |(place, _)| place);
    (path.times[tick], move_at(tick))
}

impl JumpTest for LmNoise {
    fn needs(&self) -> Needs {
        Needs::Ticks
    }

    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        Some(day.ticks.shifts.first()?.statistic)
    }

    fn asymptotic_p(&self, score: f64, _: usize) -> f64 {
        gumbel_tail(score, 1.0)
    }

    fn locate(&self, day: &TestedDay, rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        let statistics = day.ticks.shifts.iter().map(|shift| shift.statistic);
        statistics.enumerate().filter(|&(_, statistic)| rejects(Score::Daily, statistic)).collect()
    }
}
