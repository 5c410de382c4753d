//! Writes the tables that have rows for each day.

use chrono::NaiveDate;
use duckdb::Connection;

use crate::base::error::Result;
use crate::base::frame::{Tables, frame_of};
use crate::store::frames::GatheredAppends;
use crate::store::{BATCH_ASSETS, Store, frames, memory};

/// Only a shard's store has rows in it, and a merge does not copy them.
pub const SHARD_TICKS: &str = "shard_ticks";

pub const RESULT_TABLES: [&str; 12] = [
    "daily_measures",
    "daily_highlow",
    "daily_jumps",
    "intraday_jumps",
    "drift_bursts",
    "daily_twins",
    "twin_memory",
    "bars",
    "spot_volatility",
    "daily_liquidity",
    "cleaning_log",
    SHARD_TICKS,
];

pub fn all_tables() -> impl Iterator<Item = &'static str> {
    RESULT_TABLES.into_iter().chain(["input_days"])
}

/// The blocks of so many rows may stay in memory once they are written.
const CACHED_ROWS: usize = 100_000;

/// An asset and a date.
pub type DayKey<'a> = (&'a str, NaiveDate);

pub struct DayWriter<'a> {
    /// Mutable, as only such a reference may pass to another thread.
    connection: &'a mut Connection,
    pipeline: &'a str,
    appends: GatheredAppends,
    /// Since room was last made.
    rows: usize,
}

impl Store {
    /// Deletes the `replaced` days and lets `write` add new ones, in one transaction that is kept if `write` returns true.
    pub fn replace_days(
        &mut self,
        pipeline: &str,
        replaced: &[DayKey],
        write: impl FnOnce(&mut DayWriter) -> Result<bool>,
    ) -> Result<bool> {
        let connection = self.connection_mut()?;
        let change = |connection: &mut Connection| {
            delete(connection, pipeline, replaced)?;
            // Appending keeps only one thread busy. With more, the caller spins while it waits, and takes a core from the days.
            memory::use_threads(connection, 1)?;
            let mut writer = DayWriter { connection, pipeline, appends: GatheredAppends::default(), rows: 0 };
            let keep = write(&mut writer)?;
            writer.appends.finish(connection).map(|()| keep)
        };
        connection.execute_batch("BEGIN")?;
        let keep = change(connection).inspect_err(|_| drop(connection.execute_batch("ROLLBACK")))?;
        connection.execute_batch(if keep { "COMMIT" } else { "ROLLBACK" })?;
        memory::use_threads_that_pay(connection)?;
        Ok(keep)
    }

    pub fn drop_days(&mut self, pipeline: &str, days: &[DayKey]) -> Result<()> {
        delete(self.connection()?, pipeline, days)
    }

    pub fn mark_archived(&mut self, pipeline: &str, days: &[DayKey]) -> Result<()> {
        on_days(self.connection()?, pipeline, days, ["UPDATE input_days t SET is_archived = true FROM".into()])
    }
}

fn delete(connection: &Connection, pipeline: &str, days: &[DayKey]) -> Result<()> {
    on_days(connection, pipeline, days, all_tables().map(|table| format!("DELETE FROM {table} t USING")))
}

/// Runs statements on the rows of these days. Each names its table `t`, and ends where the table of days follows.
fn on_days(
    connection: &Connection,
    pipeline: &str,
    days: &[DayKey],
    statements: impl IntoIterator<Item = String>,
) -> Result<()> {
    if days.is_empty() {
        return Ok(());
    }
    let chosen = frame_of(days).column("asset", |&(asset, _)| asset).column("date", |&(_, date)| date);
    frames::temporary(connection, "chosen", &chosen.finish()?)?;
    for statement in statements {
        let sql = format!("{statement} chosen c WHERE t.pipeline = ? AND t.asset = c.asset AND t.date = c.date");
        if connection.execute(&sql, [pipeline])? >= BATCH_ASSETS {
            memory::make_room(connection, memory::USUAL_ROOM)?;
        }
    }
    Ok(())
}

impl DayWriter<'_> {
    pub fn write(&mut self, batch: &Tables) -> Result<()> {
        for (table, frame) in batch {
            self.appends.add(self.connection, table, &[("pipeline", self.pipeline)], frame)?;
            self.rows += frame.height();
        }
        if self.rows >= CACHED_ROWS {
            self.rows = 0;
            memory::make_room(self.connection, memory::USUAL_ROOM)?;
        }
        Ok(())
    }
}
