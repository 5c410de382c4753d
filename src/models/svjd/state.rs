//! Everything that is unknown: the parameters, the path and the jumps.

use std::ops::Range;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct State {
    pub listed: Vec<f64>,
    /// ln V
    pub path: Vec<f64>,
    pub jumped: Vec<bool>,
    pub weights: Vec<f64>,
}

impl State {
    /// Of these days alone, without the parameters.
    pub fn on(&self, days: Range<usize>) -> Self {
        let (path, weights) = (self.path[days.clone()].to_vec(), self.weights[days.clone()].to_vec());
        Self { listed: Vec::new(), path, jumped: self.jumped[days].to_vec(), weights }
    }

    pub fn replace(&mut self, days: Range<usize>, with: &Self) {
        self.path[days.clone()].copy_from_slice(&with.path);
        self.jumped[days.clone()].copy_from_slice(&with.jumped);
        self.weights[days].copy_from_slice(&with.weights);
    }
}
