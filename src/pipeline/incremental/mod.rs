//! Works out what has changed since the last run, and so what has to be read, computed and dropped.

pub mod day_plan;
pub mod files;
pub mod listing;
pub mod plan;
pub mod records;
pub mod retention;
