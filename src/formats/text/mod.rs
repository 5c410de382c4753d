//! Delimited text: its layout, and its fields.

pub mod blocks;
pub mod closing_rows;
mod fields;
pub mod irregular;
pub mod layout;
pub mod notation_search;
pub mod scanner;
