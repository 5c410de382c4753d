//! What everything else builds on: errors, time, text encodings, fingerprints and frames.

pub mod allocator;
pub mod encoding;
pub mod error;
pub mod file_fingerprint;
pub mod fingerprint;
pub mod frame;
pub mod interrupt;
pub mod overlap;
pub mod panics;
pub mod positioned;
#[cfg(test)]
pub mod real_data;
pub mod rounding;
pub mod switch;
pub mod time;
pub mod versions;
pub mod warnings;
