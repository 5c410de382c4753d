//! Exponentially weighted means of the days so far.

/// The share of its weight that a day keeps from one day to the next.
pub fn retention(half_life: f64) -> f64 {
    0.5f64.powf(half_life.recip())
}

#[derive(Clone, Copy)]
pub struct Smoothed {
    retention: f64,
    sum: f64,
    weight: f64,
}

impl Smoothed {
    pub fn new(half_life: f64) -> Self {
        Self { retention: retention(half_life), sum: 0.0, weight: 0.0 }
    }

    /// Returns the mean with this value.
    pub fn add(&mut self, value: f64) -> f64 {
        self.sum = self.retention * self.sum + value;
        self.weight = self.retention * self.weight + 1.0;
        self.sum / self.weight
    }

    /// `None` before the first value.
    pub fn mean(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}
