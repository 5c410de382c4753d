//! Covariances between the assets of one date: from their ticks, and from their grids' returns.

pub mod grid;
mod hayashi_yoshida;
mod kernel;
mod settings;
pub mod ticks;

pub use settings::{CovarianceEstimator, PairSettings};

#[cfg(test)]
mod tests;
