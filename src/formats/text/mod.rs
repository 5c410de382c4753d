//! Delimited text: its layout, and its fields.

pub mod blocks;
mod fields;
pub mod irregular;
pub mod layout;
pub mod notation_search;
pub mod scanner;
