//! The frames of what the twins have learnt.

use chrono::NaiveDate;

use super::{SavedTable, Twin};
use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};

pub struct TwinRow<'a> {
    pub asset: &'a str,
    pub date: NaiveDate,
    pub twin: &'a Twin,
}

pub struct MemoryRow<'a> {
    pub asset: &'a str,
    pub date: NaiveDate,
    /// From `Memory::to_bytes`, once it has learnt from the day.
    pub memory: Vec<u8>,
}

pub fn of_twins(rows: &[TwinRow]) -> Result<(&'static str, DataFrame)> {
    let twins = frame_of(rows)
        .column("asset", |row| row.asset)
        .column("date", |row| row.date)
        .column("n_days", |row| row.twin.days)
        .column("n_ticks", |row| row.twin.trading.count)
        .column("irregularity", |row| row.twin.habits.irregularity)
        .column("volatility", |row| row.twin.variance.sqrt())
        .column("price_step", |row| row.twin.noise.step)
        .column("bounce", |row| row.twin.noise.bounce)
        .column("within_day_sd", |row| row.twin.habits.factors.variance().sqrt())
        .column("half_life", |row| row.twin.habits.factors.half_life())
        .column("day_to_day_sd", |row| row.twin.habits.day_to_day_sd)
        .column("peak_variance", |row| row.twin.habits.pattern.peak().map_or(1.0, |(_, level)| level))
        .column("peak_minute", |row| row.twin.habits.pattern.peak().map(|(minute, _)| minute));
    Ok(("daily_twins", twins.finish()?))
}

pub fn of_memories(rows: &[MemoryRow]) -> Result<(&'static str, DataFrame)> {
    let memories = frame_of(rows)
        .column("asset", |row| row.asset)
        .column("date", |row| row.date)
        .column("memory", |row| row.memory.as_slice());
    Ok(("twin_memory", memories.finish()?))
}

pub fn of_saved_tables(tables: &[SavedTable]) -> Result<(&'static str, DataFrame)> {
    let rows = frame_of(tables)
        .column("habits", |table| table.habits.as_str())
        .column("design", |table| table.design.as_str())
        .column("quantiles", |table| table.quantiles.as_slice());
    Ok(("twin_distributions", rows.finish()?))
}
