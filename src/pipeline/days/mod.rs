//! From the planned days' rows to their stored measures and tests.

pub mod batches;
mod day_rows;
mod frames;
mod group_progress;
pub mod history;
mod liquidity;
mod notices;
pub mod overnight;
pub mod session;
pub mod status;
pub mod ticks;
mod twins;
mod work;
