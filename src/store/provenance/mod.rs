//! The records of where each result came from, and of whether it is still whole.

mod assets;
pub mod checksums;
pub mod inputs;
pub mod release_1;
pub mod runs;
pub mod skipped_rows;
