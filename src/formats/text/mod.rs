//! Delimited text: its layout, and its fields.

pub mod blocks;
pub mod closing_rows;
mod fields;
mod header_rows;
pub mod irregular;
pub mod layout;
mod marks;
pub mod notation_search;
pub mod scanner;
