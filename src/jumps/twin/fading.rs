//! Sums in which old days count less.

use serde::{Deserialize, Serialize};

/// What a day's weight keeps with each further day. It falls to 1/e after 750.
pub(super) const KEPT: f64 = 1.0 - 1.0 / 750.0;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct FadingMean {
    sum: f64,
    squares: f64,
    pub weight: f64,
}

impl FadingMean {
    pub fn add(&mut self, value: f64, weight: f64) {
        self.sum = KEPT * self.sum + weight * value;
        self.squares = KEPT * self.squares + weight * value * value;
        self.weight = KEPT * self.weight + weight;
    }

    pub fn mean(self) -> f64 {
        if self.weight > 0.0 { self.sum / self.weight } else { 0.0 }
    }

    /// Where every weight is one.
    pub fn standard_error(self) -> f64 {
        ((self.squares / self.weight - self.mean().powi(2)).max(0.0) / (self.weight - 1.0).max(1e-9)).sqrt()
    }
}
