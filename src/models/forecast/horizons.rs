//! The return over several days, by filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).
//!
//! The logarithm of a model's one-day variance is taken to revert to its own slow mean. A path draws earlier days,
//! each with its standardised return and the change of forecast that followed, so that a fall raises later variances.

use super::tail::ParetoTail;
use crate::math::random::Random;
use crate::math::simd;

const PATHS: usize = 8_192;
/// A path goes on to the next earlier day with this probability, which keeps runs of bad days (Politis and Romano, 1994).
const CHANCE_OF_NEXT_DAY: f64 = 0.75;
/// The slow mean moves this share of the way to each day's value: a half-life of 60 days.
const PULL_ON_SLOW_MEAN: f64 = 0.0115;

/// Of the logarithm of the variance, before a day.
#[derive(Clone, Copy, Default)]
pub struct VarianceLevel {
    today: f64,
    slow_mean: f64,
}

impl VarianceLevel {
    /// For each day. NaN until the first known variance.
    pub fn series(variances: &[f64]) -> Vec<Self> {
        let mut last: Option<Self> = None;
        let day = |variance: &f64| {
            let today = variance.ln();
            if !today.is_finite() {
                return Self { today: f64::NAN, slow_mean: f64::NAN };
            }
            *last.insert(last.map_or(Self { today, slow_mean: today }, |last| last.followed_by(today)))
        };
        variances.iter().map(day).collect()
    }

    fn followed_by(self, today: f64) -> Self {
        Self { today, slow_mean: self.slow_mean + PULL_ON_SLOW_MEAN * (today - self.slow_mean) }
    }

    fn next(self, persistence: f64, surprise: f64) -> Self {
        self.followed_by(self.slow_mean + persistence * (self.today - self.slow_mean) + surprise)
    }
}

/// An earlier day.
pub struct Step {
    pub before: VarianceLevel,
    pub standardised_return: f64,
    pub after: VarianceLevel,
}

impl Step {
    /// The distance from the slow mean, before the day and after it.
    fn gaps(&self) -> (f64, f64) {
        (self.before.today - self.before.slow_mean, self.after.today - self.before.slow_mean)
    }

    pub fn is_known(&self) -> bool {
        (self.standardised_return + self.before.today + self.after.today).is_finite()
    }
}

/// The law of the sum of returns, where the variance is expected to stay at 1.
#[derive(Clone, Copy)]
pub struct StandardSum {
    pub mean_square: f64,
    pub tail: ParetoTail,
}

pub struct SimulatedPaths {
    persistence: f64,
    /// One for each horizon.
    pub sums: Vec<StandardSum>,
}

impl SimulatedPaths {
    /// The `horizons` are in rising order.
    pub fn new(steps: &[Step], horizons: &[usize], random: &mut Random) -> Self {
        let gaps = steps.iter().map(Step::gaps);
        let (products, squares) = gaps.fold((0.0, 0.0), |sums, (x, y)| (sums.0 + x * y, sums.1 + x * x));
        let persistence = if squares > 0.0 { f64::clamp(products / squares, 0.0, 1.0) } else { 0.0 };
        // The means of a few years are mostly chance, and would add up over the horizon.
        let surprises = centred(steps.iter().map(Step::gaps).map(|(before, after)| after - persistence * before));
        let returns = centred(steps.iter().map(|step| step.standardised_return));
        let mut losses = vec![Vec::with_capacity(PATHS); horizons.len()];
        for _ in 0..PATHS {
            let (mut level, mut sum, mut days, mut at) = (VarianceLevel::default(), 0.0, 0, random.below(steps.len()));
            for (&horizon, losses) in horizons.iter().zip(&mut losses) {
                for _ in days..horizon {
                    sum += simd::exp(0.5 * level.today) * returns[at];
                    level = level.next(persistence, surprises[at]);
                    at = if random.chance(CHANCE_OF_NEXT_DAY) {
                        (at + 1) % steps.len()
                    } else {
                        random.below(steps.len())
                    };
                }
                days = horizon;
                losses.push(-sum);
            }
        }
        let law = |mut losses: Vec<f64>| {
            losses.sort_unstable_by(f64::total_cmp);
            StandardSum {
                mean_square: simd::dot(&losses, &losses) / PATHS as f64,
                tail: ParetoTail::of_sorted(&losses),
            }
        };
        Self { persistence, sums: losses.into_iter().map(law).collect() }
    }

    /// The mean variance over the horizon if no surprise comes. A `StandardSum` is scaled by its root.
    pub fn mean_variance(&self, start: VarianceLevel, horizon: usize) -> f64 {
        let levels = std::iter::successors(Some(start), |level| Some(level.next(self.persistence, 0.0)));
        levels.take(horizon).map(|level| simd::exp(level.today)).sum::<f64>() / horizon as f64
    }
}

fn centred(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let mean = simd::sum(&values) / values.len() as f64;
    values.iter().map(|value| value - mean).collect()
}
