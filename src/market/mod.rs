//! Trading calendars, and sampling a session's prices on a grid.

pub mod activity_grid;
pub mod bars;
pub mod calendar;
mod observations;
pub mod plausibility;
pub mod sampling;
