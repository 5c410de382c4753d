//! Tables that are read by turning them into text first.

pub mod workbook;
