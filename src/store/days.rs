//! Writes the tables that have rows for each day.

use chrono::NaiveDate;
use duckdb::{Appender, Connection};

use super::Store;
use super::values::{Field, append, fields};
use crate::day::Day;
use crate::error::Result;

const TABLES: [&str; 6] = ["daily_measures", "daily_highlow", "daily_jumps", "intraday_jumps", "bars", "cleaning_log"];

/// The stored days of an asset that new ones replace, both dates included.
pub struct Replaced<'a> {
    pub asset: &'a str,
    pub first: NaiveDate,
    pub last: NaiveDate,
}

pub struct DayWriter<'a> {
    pipeline: &'a str,
    measures: Appender<'a>,
    jumps: Appender<'a>,
    intraday: Appender<'a>,
    highlow: Appender<'a>,
    bars: Appender<'a>,
    cleaning: Appender<'a>,
}

impl Store {
    /// Deletes the `replaced` days and lets `write` add new ones, in one transaction that is kept if `write` returns true.
    pub fn replace_days(
        &mut self,
        pipeline: &str,
        replaced: &[Replaced],
        write: impl FnOnce(&mut DayWriter) -> Result<bool>,
    ) -> Result<bool> {
        let transaction = self.connection()?.unchecked_transaction()?;
        delete(&transaction, pipeline, replaced)?;
        let keep = DayWriter::new(&transaction, pipeline).and_then(|mut writer| {
            let keep = write(&mut writer)?;
            writer.flush().map(|()| keep)
        })?;
        if keep { transaction.commit() } else { transaction.rollback() }?;
        Ok(keep)
    }
}

impl Store {
    pub fn replace_skipped_rows(&mut self, pipeline: &str, file: &str, rows: &[crate::ingest::BadRow]) -> Result<()> {
        let (connection, reasons) =
            (self.connection()?, rows.iter().map(|row| row.error.to_string()).collect::<Vec<_>>());
        connection.execute("DELETE FROM skipped_rows WHERE pipeline = ? AND file = ?", [pipeline, file])?;
        let rows = rows.iter().zip(&reasons).map(|(row, reason)| {
            fields![row.asset.as_deref(), file, row.position, row.content.as_str(), reason.as_str()]
        });
        super::values::insert(connection, "skipped_rows", &fields![pipeline], rows)
    }
}

fn delete(connection: &Connection, pipeline: &str, replaced: &[Replaced]) -> Result<()> {
    connection.execute_batch("CREATE OR REPLACE TEMP TABLE replaced (asset VARCHAR, first DATE, last DATE)")?;
    let mut appender = connection.appender_to_catalog_and_db("replaced", "temp", "main")?;
    for range in replaced {
        append(&mut appender, &[&fields![range.asset, range.first, range.last]])?;
    }
    appender.flush()?;
    for table in TABLES {
        let sql = format!(
            "DELETE FROM {table} t USING replaced r WHERE t.pipeline = ? AND t.asset = r.asset AND t.date BETWEEN r.first AND r.last"
        );
        connection.execute(&sql, [pipeline])?;
    }
    Ok(())
}

impl<'a> DayWriter<'a> {
    fn new(connection: &'a Connection, pipeline: &'a str) -> Result<Self> {
        Ok(Self {
            pipeline,
            measures: connection.appender("daily_measures")?,
            jumps: connection.appender("daily_jumps")?,
            intraday: connection.appender("intraday_jumps")?,
            highlow: connection.appender("daily_highlow")?,
            bars: connection.appender("bars")?,
            cleaning: connection.appender("cleaning_log")?,
        })
    }

    /// Dropping an appender flushes too, but hides a failure.
    fn flush(self) -> Result<()> {
        Ok([self.measures, self.jumps, self.intraday, self.highlow, self.bars, self.cleaning]
            .iter_mut()
            .try_for_each(Appender::flush)?)
    }

    pub fn write(&mut self, asset: &str, grid_names: &[String], day: &Day) -> Result<()> {
        for (rule, rows) in day.removed.iter() {
            append(&mut self.cleaning, &[&fields![self.pipeline, asset, day.date, rule.to_string().as_str(), rows]])?;
        }
        for (name, grid) in grid_names.iter().zip(&day.grids) {
            let key = fields![self.pipeline, asset, name.as_str()];
            let counts = fields![day.date, grid.status.name(), grid.n_obs, grid.n_returns, grid.n_filled];
            append(
                &mut self.measures,
                &[&key, &counts, &grid.measures.values().map(Field::from), &grid.extras.values().map(Field::from)],
            )?;
            for (test, outcome) in &grid.tests {
                let (test, o) = (test.to_string(), outcome.as_ref());
                let verdict = fields![
                    o.map(|o| o.statistic),
                    o.map(|o| o.p_value),
                    o.map(|o| o.is_jump),
                    o.map(|o| o.jump_size),
                    o.and_then(|o| o.iv)
                ];
                append(&mut self.jumps, &[&key, &fields![day.date, test.as_str()], &verdict])?;
                for jump in o.iter().flat_map(|o| &o.jumps) {
                    let time = Field::time(grid.path.buckets[jump.bucket].end);
                    append(
                        &mut self.intraday,
                        &[&key, &fields![test.as_str(), time, day.date, jump.statistic, jump.size]],
                    )?;
                }
            }
            if !grid.candles.is_empty() {
                let estimates: Vec<Field> =
                    crate::jumps::highlow::estimates(&grid.candles).into_iter().map(Field::from).collect();
                append(&mut self.highlow, &[&key, &fields![day.date], &estimates])?;
            }
            let without_return = grid.path.buckets.len() - grid.path.returns.len();
            for (i, bucket) in grid.path.buckets.iter().enumerate() {
                let ret = i.checked_sub(without_return).map(|i| grid.path.returns[i]);
                append(
                    &mut self.bars,
                    &[
                        &key,
                        &fields![
                            Field::time(bucket.end),
                            day.date,
                            bucket.price,
                            bucket.high,
                            bucket.low,
                            bucket.n_obs,
                            ret
                        ],
                    ],
                )?;
            }
        }
        Ok(())
    }
}
