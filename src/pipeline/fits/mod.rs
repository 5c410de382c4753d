//! From the stored days to fits, forecasts and their evaluation.

pub mod bayesian;
mod checkpoints;
mod data;
pub mod ensembles;
mod forecasts;
mod frames;
pub mod joint;
pub mod loader;
mod release_1;
pub mod stale;
mod stored_days;
pub mod update;
