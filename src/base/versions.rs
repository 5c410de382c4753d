//! The version of each stage's results. Raise one whenever the same input and settings would give other results:
//! it is part of that stage's cache keys, so the next run recomputes what the change may have corrected.
//! `tests/cli/versions.rs` fails until it is raised. A sampler that only mixes better has the same posterior, so stored
//! fits stay true: record that test's figures anew instead.

/// From a file's bytes to its rows in sessions, calendars included.
pub const READING: u32 = 2;
/// Cleaning, sampling, the daily measures and a day's status.
pub const MEASURES: u32 = 2;
/// The jump tests and their null distributions.
pub const JUMPS: u32 = 1;
/// Posteriors and marginal likelihoods.
pub const FITS: u32 = 1;
/// Filtered states, forecasts and their evaluation.
pub const FORECASTS: u32 = 2;

/// As in `runs.results_versions`.
pub fn all() -> serde_json::Value {
    serde_json::json!({"reading": READING, "measures": MEASURES, "jumps": JUMPS, "fits": FITS, "forecasts": FORECASTS})
}
