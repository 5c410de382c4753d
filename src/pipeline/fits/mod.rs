//! From the stored days to fits, forecasts and their evaluation.

mod checkpoints;
pub mod data;
pub mod forecasts;
mod frames;
pub mod release_1;
pub mod stale;
pub mod update;
