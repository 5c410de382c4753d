//! From a file's bytes to columns of times and numbers, with no idea of a pipeline.

pub mod columns;
pub mod container;
mod converted;
pub mod first_rows;
pub mod iso;
pub mod notation;
pub mod number;
pub mod parquet;
pub mod table;
pub mod text;
pub mod timestamp;
