//! Realized variance, jump tests and Bayesian jump models, from raw market data to a DuckDB store.
//!
//! Most of saltus is the command of that name. The library offers the [`measures`] of a slice of returns, and the
//! [`fit`] of a model to a daily series.

#![warn(missing_docs)]

pub mod fit;
pub mod measures;

mod allocator;
mod calendar;
mod clean;
mod cli;
mod config;
mod coverage;
mod day;
mod encoding;
mod error;
mod fingerprint;
mod ingest;
mod init;
mod jumps;
mod models;
mod panics;
mod pipeline;
mod random;
#[cfg(test)]
mod real_data;
mod report;
mod rounding;
mod sample;
mod simd;
mod simulate;
mod special;
mod store;
mod study;
mod switch;
mod time;
mod versions;

#[doc(hidden)]
pub use cli::main;
