//! Results as text.

pub mod changes;
pub mod print;
pub mod rows;
pub mod summary;
