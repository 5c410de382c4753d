//! The level of each day's variance, and how much it changes from day to day.

use serde::{Deserialize, Serialize};

use super::fading::FadingMean;
use super::moves::{Moves, VARIANCE_OF_SQUARE};

/// A Kalman filter, as one day of coarse prices measures its level poorly.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct LevelFilter {
    /// Of the squared changes in the log variance, without the errors of measuring it.
    changes: FadingMean,
    latest: Option<Level>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Level {
    /// Filtered, with the variance of its logarithm's error.
    variance: f64,
    error: f64,
    /// Its logarithm from two interleaved halves of the moves, whose errors are independent.
    halves: [f64; 2],
}

impl LevelFilter {
    /// Of the latest day that showed it, as if that had the usual length.
    pub fn variance(&self) -> Option<f64> {
        Some(self.latest?.variance)
    }

    /// `sizes` are those of the `moves` without the time-of-day pattern, and `to_usual_length` scales a short day's variance up.
    pub fn add(&mut self, moves: &Moves, sizes: &[f64], to_usual_length: f64, day_to_day_sd: f64) {
        const LEAST_CHANGE: f64 = 2e-4;
        const LARGEST_LN_CHANGE: f64 = 1.5;
        // Beyond this, the level starts afresh.
        const SURPRISE_IN_STANDARD_ERRORS: f64 = 3.5;
        let (measured, signal_share) = (moves.variance * to_usual_length, moves.signal_share());
        let error = VARIANCE_OF_SQUARE / (sizes.len() as f64 * signal_share.powi(2));
        let halves = [0, 1].map(|half| {
            let squares: Vec<f64> = sizes[half..].iter().step_by(2).map(|size| size * size).collect();
            let excess = squares.iter().sum::<f64>() / squares.len() as f64 - 1.0;
            (measured * (1.0 + excess / signal_share).max(0.05)).ln()
        });
        let mut level = Level { variance: measured, error, halves };
        if let Some(before) = self.latest {
            let [first, second] =
                [0, 1].map(|half| (halves[half] - before.halves[half]).clamp(-LARGEST_LN_CHANGE, LARGEST_LN_CHANGE));
            // Neighbours that share ticks have a correlation of a quarter, less what the noise takes, which makes the halves alike.
            let correlation = if moves.overlap { signal_share / 4.0 - (1.0 - signal_share) / 2.0 } else { 0.0 };
            let shared_error = 8.0 * correlation.powi(2) * error;
            self.changes.add(first * second - shared_error, 1.0);
            let predicted_error = before.error + day_to_day_sd.powi(2).max(LEAST_CHANGE);
            let surprise = (measured / before.variance).ln().abs() / (predicted_error + error).sqrt();
            if surprise < SURPRISE_IN_STANDARD_ERRORS {
                let gain = predicted_error / (predicted_error + error);
                level.variance = before.variance + gain * (measured - before.variance);
                level.error = gain * error;
            }
        }
        self.latest = Some(level);
    }

    /// The standard deviation of the changes, or the `current` one if they do not contradict it.
    pub fn revise(&self, current: f64) -> f64 {
        const STEP: f64 = 0.05;
        // Less than this may be an error of the method, and hardly matters.
        const LEAST_SD: f64 = 0.15;
        let (change, chance) = (self.changes.mean(), 2.0 * self.changes.standard_error());
        let is_contradicted = (change - current.powi(2)).abs() > chance && self.changes.weight > 2.0;
        match is_contradicted {
            false => current,
            true if change > chance + LEAST_SD.powi(2) => (change.sqrt() / STEP).round() * STEP,
            true => 0.0,
        }
    }
}
