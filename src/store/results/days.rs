//! Writes the tables that have rows for each day.

use chrono::NaiveDate;
use duckdb::{Appender, Connection};

use super::bars::Bars;
use crate::base::error::Result;
use crate::pipeline::days::day::Day;
use crate::store::Store;
use crate::store::values::{Field, append, fields, temporary};

pub const RESULT_TABLES: [&str; 6] =
    ["daily_measures", "daily_highlow", "daily_jumps", "intraday_jumps", "bars", "cleaning_log"];

pub fn all_tables() -> impl Iterator<Item = &'static str> {
    RESULT_TABLES.into_iter().chain(["input_days"])
}

/// Left to itself, an appender would hold 200,000 rows in memory.
const MOST_HELD_ROWS: usize = 16_384;
/// The blocks of so many flushes may stay in memory once they are written.
const CACHED_FLUSHES: usize = 6;

/// An asset and a date.
pub type DayKey<'a> = (&'a str, NaiveDate);

pub struct DayWriter<'a> {
    connection: &'a Connection,
    flushes: usize,
    pipeline: &'a str,
    run_id: i64,
    inputs: Appender<'a>,
    measures: Appender<'a>,
    jumps: Appender<'a>,
    intraday: Appender<'a>,
    highlow: Appender<'a>,
    bars: Appender<'a>,
    held_bars: Bars,
    held_days: usize,
    cleaning: Appender<'a>,
}

impl Store {
    /// Deletes the `replaced` days and lets `write` add new ones, in one transaction that is kept if `write` returns true.
    pub fn replace_days(
        &mut self,
        pipeline: &str,
        replaced: &[DayKey],
        write: impl FnOnce(&mut DayWriter) -> Result<bool>,
    ) -> Result<bool> {
        let run_id = self.run_id;
        let transaction = self.connection()?.unchecked_transaction()?;
        delete(&transaction, pipeline, replaced)?;
        let keep = DayWriter::new(&transaction, pipeline, run_id).and_then(|mut writer| {
            let keep = write(&mut writer)?;
            writer.flush().map(|()| keep)
        })?;
        if keep { transaction.commit() } else { transaction.rollback() }?;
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
    temporary(connection, "chosen", "asset VARCHAR, date DATE", days.iter().map(|day| fields![day.0, day.1]))?;
    for statement in statements {
        let sql = format!("{statement} chosen c WHERE t.pipeline = ? AND t.asset = c.asset AND t.date = c.date");
        connection.execute(&sql, [pipeline])?;
    }
    Ok(())
}

impl<'a> DayWriter<'a> {
    fn new(connection: &'a Connection, pipeline: &'a str, run_id: i64) -> Result<Self> {
        Ok(Self {
            connection,
            flushes: 0,
            pipeline,
            run_id,
            inputs: connection.appender("input_days")?,
            measures: connection.appender("daily_measures")?,
            jumps: connection.appender("daily_jumps")?,
            intraday: connection.appender("intraday_jumps")?,
            highlow: connection.appender("daily_highlow")?,
            bars: connection.appender("bars")?,
            held_bars: Bars::default(),
            held_days: 0,
            cleaning: connection.appender("cleaning_log")?,
        })
    }

    /// Dropping an appender flushes too, but hides a failure.
    fn flush(&mut self) -> Result<()> {
        let Self { inputs, measures, jumps, intraday, highlow, bars, cleaning, held_bars, held_days, .. } = self;
        *held_days = 0;
        held_bars.append_to(bars)?;
        Ok([inputs, measures, jumps, intraday, highlow, bars, cleaning].into_iter().try_for_each(Appender::flush)?)
    }

    pub fn write(&mut self, asset: &str, grid_names: &[String], day: &Day) -> Result<()> {
        let (input, run_id) = (&day.input, self.run_id as u64);
        let digest = day.is_final.then_some(input.digest.as_str());
        append(
            &mut self.inputs,
            &[&fields![
                self.pipeline,
                asset,
                day.date,
                input.rows,
                input.has_rows,
                digest,
                false,
                run_id,
                None::<&str>
            ]],
        )?;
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
                        &[&key, &fields![test.as_str(), time, day.date, jump.statistic, jump.size, jump.p_value]],
                    )?;
                }
            }
            if !grid.candles.is_empty() {
                let estimates: Vec<Field> = crate::jumps::highlow::ESTIMATORS
                    .iter()
                    .map(|(_, estimator)| estimator(&grid.candles).into())
                    .collect();
                append(&mut self.highlow, &[&key, &fields![day.date], &estimates])?;
            }
            self.held_bars.add([self.pipeline, asset, name], day.date, &grid.path);
        }
        self.held_days += 1;
        if self.held_bars.len() + 10 * self.held_days < MOST_HELD_ROWS {
            return Ok(());
        }
        self.flush()?;
        self.flushes += 1;
        if self.flushes.is_multiple_of(CACHED_FLUSHES) {
            crate::store::drop_cached_blocks(self.connection)
        } else {
            Ok(())
        }
    }
}
