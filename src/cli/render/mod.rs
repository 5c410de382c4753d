//! Results as text.

pub mod changes;
pub mod print;
mod risk;
pub mod rows;
pub mod summary;
