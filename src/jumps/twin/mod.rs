//! The twin behind `p_values: calibrated`: a market that is like the asset in all but its jumps.
//!
//! `traits` reads one day's ticks. `memory` adds that to what earlier days have shown, and gives the day's `Twin`.
//! `design` chooses markets near it, `days` simulates them, `grid_returns` samples and `scores` tests their days,
//! `tables` keeps the results, and `null` turns them into p-values.

pub mod daily;
mod days;
mod design;
mod factors;
mod fading;
mod grid_returns;
mod level;
mod memory;
mod moves;
mod null;
mod pair_correlations;
mod price_noise;
mod profile;
mod scores;
mod tables;
#[cfg(test)]
mod tests;
mod traits;

use serde::{Deserialize, Serialize};

use crate::base::time::{MINUTE, Nanos};
use crate::market::sampling::{Grid, Method};
pub(super) use design::Sight;
pub use factors::Factors;
pub use memory::Memory;
pub(super) use null::{Surroundings, TwinNull};
pub use price_noise::PriceNoise;
pub use profile::Profile;
pub(super) use scores::Probe;
pub use tables::{SavedTable, TwinTables};
pub use traits::{DayTraits, TickTiming};

/// The market that one day is compared with.
#[derive(Clone, Debug)]
pub struct Twin {
    pub habits: Habits,
    /// The days that it has learnt from.
    pub days: usize,
    pub trading: TickTiming,
    pub noise: PriceNoise,
    /// Of the day's log price, without noise and jumps.
    pub variance: f64,
}

/// What changes only slowly. It is replaced when the data contradict it, so that days can share their simulations.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Habits {
    pub factors: Factors,
    /// Of the variance, by time of day.
    pub pattern: Profile,
    /// Of the number of trades, likewise.
    pub activity: Profile,
    /// Of the gaps between trades, as in `Ticks`.
    pub irregularity: f64,
    /// The standard deviation of the change in the log variance from one day to the next.
    pub day_to_day_sd: f64,
}

impl Twin {
    /// A Brownian motion of constant volatility, seen without noise as often as this day's price is.
    pub fn brownian(traits: &DayTraits) -> Self {
        const IRREGULARITY_STEP: f64 = 0.05;
        let irregularity = (traits.irregularity / IRREGULARITY_STEP).round() * IRREGULARITY_STEP;
        Self {
            habits: Habits { irregularity, ..Habits::default() },
            days: 0,
            trading: traits.trading,
            noise: PriceNoise::default(),
            variance: 1.0,
        }
    }
}

impl Habits {
    fn hash(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&bincode::serialize(self).unwrap_or_default())
    }

    /// The volatility of each of a day's `count` returns, relative to the day's, if it has no break.
    pub fn volatility_by_return(&self, grid: Grid, count: usize) -> Vec<f64> {
        let first = Nanos::from(grid.price == Method::Median);
        self.volatility_into(grid, (first..first + count as Nanos).map(|bucket| bucket * grid.every.0))
    }

    /// That of the returns that end with the buckets that start after these times of trading.
    pub fn volatility_into(&self, grid: Grid, bucket_starts: impl Iterator<Item = Nanos>) -> Vec<f64> {
        // A return between medians runs from the middle of one bucket to the middle of the next.
        let lead = if grid.price == Method::Median { grid.every.0 / 2 } else { 0 };
        let variances: Vec<f64> =
            bucket_starts.map(|start| self.pattern.mean_over(start - lead, start - lead + grid.every.0)).collect();
        let mean = variances.iter().sum::<f64>() / variances.len() as f64;
        variances.iter().map(|variance| (variance / mean).sqrt()).collect()
    }
}

fn in_minutes(time: Nanos) -> f64 {
    time as f64 / MINUTE as f64
}
