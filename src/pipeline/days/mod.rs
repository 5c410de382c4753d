//! From the planned days' rows to their stored measures and tests.

pub mod batches;
pub mod day;
pub mod history;
pub mod session;
