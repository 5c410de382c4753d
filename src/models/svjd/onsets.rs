//! Where runs of jump days are proposed to start: mostly where the returns become large.

use crate::math::random::Random;
use crate::math::simd::{self, running_sums};

/// A day's weight compares the mean size of so many returns from it on with that of so many before it.
const DAYS_AHEAD: usize = 40;
const DAYS_BEHIND: usize = 60;
/// Of those two means. They put most of the weight on the start of a crisis.
const POWERS: [i32; 2] = [10, -6];

pub struct Onsets {
    /// The running sums of the days' weights.
    sums: Vec<f64>,
}

impl Onsets {
    pub fn new(returns: &[f64]) -> Self {
        let (count, sizes) = (returns.len(), Vec::from_iter(returns.iter().map(|ret| ret.abs())));
        let typical = (simd::sum(&sizes) / count as f64).max(1e-6);
        // One crash is no crisis, and five typical days steady a mean of few.
        let sums = running_sums(sizes.iter().map(|size| (size / typical).min(8.0)));
        let mean = |first: usize, end: usize| (5.0 + sums[end] - sums[first]) / (5 + end - first) as f64;
        let weight = |t: usize| {
            mean(t, count.min(t + DAYS_AHEAD)).powi(POWERS[0]) * mean(t.saturating_sub(DAYS_BEHIND), t).powi(POWERS[1])
        };
        Self { sums: running_sums((0..count).map(weight)) }
    }

    pub fn draw(&self, random: &mut Random) -> usize {
        let reach = random.uniform() * self.total();
        self.sums.partition_point(|&sum| sum < reach) - 1
    }

    pub fn chance(&self, day: usize) -> f64 {
        (self.sums[day + 1] - self.sums[day]) / self.total()
    }

    fn total(&self) -> f64 {
        self.sums[self.sums.len() - 1]
    }
}
