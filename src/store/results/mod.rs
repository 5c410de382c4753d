//! Writes the results, and reads them for the stages that build on them.

pub mod days;
pub mod earlier_days;
pub mod evaluations;
pub mod fit_changes;
pub mod fits;
pub mod forecasts;
pub mod merge;
pub mod nulls;
pub mod pairs;
pub mod portfolio;
