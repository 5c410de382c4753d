//! Lee and Mykland (2006): each return against the bipower variation of the returns before it.

use std::f64::consts::{FRAC_2_PI, PI};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{JumpTest, Needs, Score, TestedDay, gumbel_tail, largest};
use crate::math::simd::running_sums;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Lm {
    /// K
    pub window: Option<usize>,
    pub drift: bool,
    /// What the level refers to. By default a day for intraday data, and the sample for daily closes.
    pub over: Option<Horizon>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Horizon {
    Day,
    Year,
    Sample,
}

impl Lm {
    /// K, by default ⌈√(252 M)⌉, which is 16 for daily data.
    pub fn window_for(self, returns_per_day: usize) -> usize {
        self.window.unwrap_or_else(|| (252.0 * returns_per_day as f64).sqrt().ceil() as usize)
    }
}

/// σ̂, from the K − 1 returns before a test.
pub(super) fn local_scale(before: &[f64]) -> f64 {
    (before.windows(2).map(|pair| (pair[0] * pair[1]).abs()).sum::<f64>() / (before.len() - 1) as f64).sqrt()
}

/// L of Definition 1, or with `drift` of Definition 1.1, for each return that has K − 1 before it.
pub fn ratios(returns: &[f64], window: usize, drift: bool) -> Vec<f64> {
    if returns.len() < window {
        return Vec::new();
    }
    let sums = running_sums(returns.iter().copied());
    let products = running_sums(returns.windows(2).map(|pair| (pair[0] * pair[1]).abs()));
    let ratio = |i: usize| {
        let first = i + 1 - window;
        let mean = if drift { (sums[i] - sums[first]) / (window - 1) as f64 } else { 0.0 };
        (returns[i] - mean) / ((products[i - 1] - products[first]) / (window - 2) as f64).sqrt()
    };
    (window - 1..returns.len()).map(ratio).collect()
}

/// C(n) and S(n) of Lemma 1.
pub fn norming(n: usize) -> (f64, f64) {
    let (c, ln_n) = (FRAC_2_PI.sqrt(), (n as f64).ln());
    let root = (2.0 * ln_n).sqrt();
    (root / c - (PI.ln() + ln_n.ln()) / (2.0 * c * root), 1.0 / (c * root))
}

/// (|L| − C) / S of Lemma 1 for each of the day's returns. Empty until the earlier days fill the window.
fn statistics(day: &TestedDay, keys: Lm) -> Vec<f64> {
    let (window, (centre, scale)) = (keys.window_for(day.count), norming(day.horizon));
    let Some(first) = day.earlier.len().checked_sub(window - 1) else { return Vec::new() };
    ratios(&[&day.earlier[first..], day.returns].concat(), window, keys.drift)
        .iter()
        .map(|l| (l.abs() - centre) / scale)
        .collect()
}

impl JumpTest for Lm {
    fn needs(&self) -> Needs {
        Needs::EarlierReturns
    }

    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        Some(largest(statistics(day, *self))?.1)
    }

    fn asymptotic_p(&self, score: f64, _: usize) -> f64 {
        gumbel_tail(score, 1.0)
    }

    fn locate(&self, day: &TestedDay, rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        statistics(day, *self)
            .into_iter()
            .enumerate()
            .filter(|entry| entry.1.is_finite() && rejects(Score::Daily, entry.1))
            .collect()
    }
}
