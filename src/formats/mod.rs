//! From a file's bytes to columns of times and numbers, with no idea of a pipeline.

pub mod code_memo;
pub mod columns;
pub mod container;
pub mod content;
mod converted;
mod digits;
pub mod first_rows;
mod foreign;
pub mod iso;
pub mod notation;
pub mod number;
pub mod parquet;
pub mod path_columns;
pub mod table;
pub mod text;
pub mod timestamp;
pub mod zone_names;
