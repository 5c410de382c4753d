//! Frames on their way into and out of DuckDB, by column name.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use duckdb::Connection;
use duckdb::arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray, UInt64Array,
};
use duckdb::arrow::buffer::{BooleanBuffer, NullBuffer};
use polars::prelude::{Column, DataType};
use rayon::prelude::*;

use super::query_result::QueryResult;
use super::values::SqlValue;
use crate::base::error::{Error, Result};
use crate::base::frame::{self, DataFrame, Tables, frame_of};
use crate::base::time::Spans;

/// Columns with the same text in every row, such as the pipeline's name.
pub type Constants<'a> = [(&'static str, &'a str)];

/// The table's other columns get NULL. A column that the table lacks is an error, unless its name starts with `_`.
pub fn append(connection: &Connection, table: &str, constants: &Constants, frame: &DataFrame) -> Result<()> {
    append_arrow(connection, table, to_rows(constants, frame)?)
}

/// `None` for an empty frame.
fn to_rows(constants: &Constants, frame: &DataFrame) -> Result<Option<RecordBatch>> {
    if frame.height() == 0 {
        return Ok(None);
    }
    let repeated =
        |text| Arc::new(StringArray::from_iter_values(std::iter::repeat_n(text, frame.height()))) as ArrayRef;
    let mut columns: Vec<(&str, ArrayRef)> = constants.iter().map(|&(name, text)| (name, repeated(text))).collect();
    for column in frame.columns().iter().filter(|column| !column.name().starts_with('_')) {
        columns.push((column.name(), to_arrow(column)?));
    }
    RecordBatch::try_from_iter(columns).map(Some).map_err(Error::plain)
}

/// The batches are from `to_rows`, and have the same columns.
fn append_arrow(connection: &Connection, table: &str, batches: impl IntoIterator<Item = RecordBatch>) -> Result<()> {
    let mut batches = batches.into_iter().peekable();
    let Some(schema) = batches.peek().map(RecordBatch::schema) else { return Ok(()) };
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    let mut appender = connection.appender_with_columns(table, &names)?;
    batches.try_for_each(|batch| appender.append_record_batch(batch))?;
    // Dropping an appender flushes too, but hides a failure.
    Ok(appender.flush()?)
}

/// Appends each of the `parts`' tables with its constants, in one go for each table.
pub fn append_parts<const N: usize>(
    connection: &Connection,
    parts: &[([(&'static str, &str); N], &Tables)],
) -> Result<()> {
    let tables: BTreeSet<&str> = parts.iter().flat_map(|(_, tables)| tables.iter().map(|(table, _)| *table)).collect();
    for table in tables {
        let frames = parts.par_iter().flat_map_iter(|(constants, tables)| {
            tables.iter().filter(|own| own.0 == table).map(|(_, frame)| to_rows(constants, frame))
        });
        append_arrow(connection, table, frames.collect::<Result<Vec<_>>>()?.into_iter().flatten())?;
    }
    Ok(())
}

pub fn append_all(connection: &Connection, constants: &Constants, tables: &Tables) -> Result<()> {
    tables.iter().try_for_each(|(table, frame)| append(connection, table, constants, frame))
}

/// Gathers each table's short frames, as an append costs about as much as a thousand rows do.
#[derive(Default)]
pub struct GatheredAppends {
    /// Each table's batches have the same columns.
    waiting: BTreeMap<&'static str, Vec<RecordBatch>>,
}

impl GatheredAppends {
    const ENOUGH_ROWS: usize = 2_048;

    /// Like `append`, but the rows may wait for more, or for `finish`.
    pub fn add(
        &mut self,
        connection: &Connection,
        table: &'static str,
        constants: &Constants,
        frame: &DataFrame,
    ) -> Result<()> {
        let Some(rows) = to_rows(constants, frame)? else { return Ok(()) };
        let waiting = self.waiting.entry(table).or_default();
        let names =
            |rows: &RecordBatch| Vec::from_iter(rows.schema().fields().iter().map(|field| field.name().clone()));
        if waiting.first().is_some_and(|earlier| names(earlier) != names(&rows)) {
            append_arrow(connection, table, std::mem::take(waiting))?;
        }
        waiting.push(rows);
        if waiting.iter().map(RecordBatch::num_rows).sum::<usize>() >= Self::ENOUGH_ROWS {
            append_arrow(connection, table, std::mem::take(waiting))?;
        }
        Ok(())
    }

    pub fn finish(self, connection: &Connection) -> Result<()> {
        self.waiting.into_iter().try_for_each(|(table, batches)| append_arrow(connection, table, batches))
    }
}

/// Makes a temporary table of text and dates, to join against.
pub fn temporary(connection: &Connection, table: &str, frame: &DataFrame) -> Result<()> {
    let definition =
        |column: &Column| format!("{} {}", column.name(), if column.dtype().is_date() { "DATE" } else { "VARCHAR" });
    let definitions: Vec<String> = frame.columns().iter().map(definition).collect();
    connection.execute_batch(&format!("CREATE OR REPLACE TEMP TABLE {table} ({})", definitions.join(", ")))?;
    append(connection, table, &[], frame)
}

/// Makes the temporary table `spans`, with `asset`, `first_date` and `last_date`.
pub fn temporary_spans(connection: &Connection, spans: &Spans) -> Result<()> {
    let spans = Vec::from_iter(spans.iter());
    let frame = frame_of(&spans)
        .column("asset", |&(asset, _)| asset)
        .column("first_date", |&(_, (first, _))| first)
        .column("last_date", |&(_, (_, last))| last);
    temporary(connection, "spans", &frame.finish()?)
}

/// The one place where NaN and infinity become NULL.
fn to_arrow(column: &Column) -> Result<ArrayRef> {
    Ok(match column.dtype() {
        DataType::Float64 => {
            let numbers = frame::listed(column.f64()?, |number| number.unwrap_or(f64::NAN));
            let nulls = NullBuffer::from(BooleanBuffer::collect_bool(numbers.len(), |row| numbers[row].is_finite()));
            Arc::new(Float64Array::new(numbers.into(), Some(nulls).filter(|nulls| nulls.null_count() > 0)))
        }
        DataType::Int64 => Arc::new(Int64Array::from(frame::listed(column.i64()?, |number| number))),
        DataType::UInt64 => Arc::new(column.u64()?.iter().collect::<UInt64Array>()),
        DataType::Boolean => Arc::new(column.bool()?.iter().collect::<BooleanArray>()),
        DataType::String => Arc::new(column.str()?.iter().collect::<StringArray>()),
        DataType::Binary => Arc::new(column.binary()?.iter().collect::<BinaryArray>()),
        DataType::Date => Arc::new(Date32Array::from(frame::listed(column.date()?.physical(), |day| day))),
        DataType::Datetime(..) => {
            let microseconds = frame::listed(column.datetime()?.physical(), |nanos| Some(nanos?.div_euclid(1_000)));
            Arc::new(TimestampMicrosecondArray::from(microseconds))
        }
        other => return Err(Error::plain(format!("the store cannot take `{}` of type {other}", column.name()))),
    })
}

/// The result may have text, dates, truth values, floats and counts.
pub fn query(connection: &Connection, sql: &str, parameters: &[SqlValue]) -> Result<DataFrame> {
    let result = QueryResult::of(connection, sql, parameters)?;
    result.frame(&result.all_rows(), 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::frame::ByName;

    #[test]
    fn columns_reach_their_table_by_name_and_come_back() {
        let connection = Connection::open_in_memory().unwrap();
        connection.execute_batch("CREATE TABLE t (rv DOUBLE, unset DOUBLE, count INTEGER, asset VARCHAR)").unwrap();
        let rows = [(7, 0.5), (8, f64::NAN)];
        let frame = |name| {
            frame_of(&rows).column("count", |row| row.0 as usize).column(name, |row| row.1).column("_aside", |_| true)
        };
        append(&connection, "t", &[("asset", "A")], &frame("rv").finish().unwrap()).unwrap();
        let stored = query(&connection, "FROM t", &[]).unwrap();
        assert_eq!(stored.optional_numbers("rv").unwrap(), [Some(0.5), None]);
        assert_eq!(stored.optional_numbers("unset").unwrap(), [None, None]);
        assert_eq!((stored.integers("count").unwrap(), stored.texts("asset").unwrap()), (vec![7, 8], vec!["A", "A"]));
        assert!(append(&connection, "t", &[], &frame("vr").finish().unwrap()).is_err());
    }

    #[test]
    fn gathered_frames_keep_their_order_and_their_own_columns() {
        let connection = Connection::open_in_memory().unwrap();
        connection.execute_batch("CREATE TABLE t (rv DOUBLE, bv DOUBLE)").unwrap();
        let (mut appends, mut rv) = (GatheredAppends::default(), Vec::new());
        for (name, count) in [("rv", 3), ("rv", 2), ("bv", 4), ("rv", 0), ("rv", 3_000), ("bv", 1), ("rv", 5)] {
            let values = Vec::from_iter((rv.len()..rv.len() + count).map(|row| row as f64));
            appends
                .add(&connection, "t", &[], &frame_of(&values).column(name, |&value| value).finish().unwrap())
                .unwrap();
            rv.extend(values.iter().map(|&value| (name == "rv").then_some(value)));
        }
        appends.finish(&connection).unwrap();
        assert_eq!(query(&connection, "FROM t", &[]).unwrap().optional_numbers("rv").unwrap(), rv);
    }
}
