//! From the planned days' rows to their stored measures and tests.

pub mod batches;
mod frames;
pub mod history;
pub mod overnight;
pub mod session;
mod status;
mod twins;
