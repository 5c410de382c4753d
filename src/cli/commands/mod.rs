//! One file for each command that does more than call the work.

pub mod calendar;
pub mod check;
pub mod draws;
pub mod examples;
pub mod report;
pub mod run;
pub mod sql;
