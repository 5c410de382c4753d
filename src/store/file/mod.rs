//! The store as a file: its lock, its copies, and the other clients that have it open.

pub mod lock;
pub mod notebooks;
pub mod paths;
pub mod read_only;
pub mod sharing;
