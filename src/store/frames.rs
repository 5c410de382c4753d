//! Frames on their way into and out of DuckDB, by column name.

use std::sync::Arc;

use duckdb::Connection;
use duckdb::arrow::array::{
    Array, ArrayRef, AsArray, BinaryArray, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch,
    StringArray, TimestampMicrosecondArray, UInt64Array,
};
use duckdb::arrow::datatypes::{DataType as Arrow, Date32Type, Float64Type, Int32Type, Int64Type};
use polars::prelude::{Column, DataType};

use super::values::SqlValue;
use crate::base::error::{Error, Result};
use crate::base::frame::{DataFrame, Tables, Value};
use crate::base::time::date_of_epoch_day;

/// Columns with the same text in every row, such as the pipeline's name.
pub type Constants<'a> = [(&'static str, &'a str)];

/// The table's other columns get NULL. A column that the table lacks is an error, unless its name starts with `_`.
pub fn append(connection: &Connection, table: &str, constants: &Constants, frame: &DataFrame) -> Result<()> {
    if frame.height() == 0 {
        return Ok(());
    }
    let repeated =
        |text| Arc::new(StringArray::from_iter_values(std::iter::repeat_n(text, frame.height()))) as ArrayRef;
    let mut columns: Vec<(&str, ArrayRef)> = constants.iter().map(|&(name, text)| (name, repeated(text))).collect();
    for column in frame.columns().iter().filter(|column| !column.name().starts_with('_')) {
        columns.push((column.name(), to_arrow(column)?));
    }
    let names: Vec<&str> = columns.iter().map(|(name, _)| *name).collect();
    let mut appender = connection.appender_with_columns(table, &names)?;
    appender.append_record_batch(RecordBatch::try_from_iter(columns).map_err(Error::plain)?)?;
    // Dropping an appender flushes too, but hides a failure.
    Ok(appender.flush()?)
}

pub fn append_all(connection: &Connection, constants: &Constants, tables: &Tables) -> Result<()> {
    tables.iter().try_for_each(|(table, frame)| append(connection, table, constants, frame))
}

/// Makes a temporary table of text and dates, to join against.
pub fn temporary(connection: &Connection, table: &str, frame: &DataFrame) -> Result<()> {
    let definition =
        |column: &Column| format!("{} {}", column.name(), if column.dtype().is_date() { "DATE" } else { "VARCHAR" });
    let definitions: Vec<String> = frame.columns().iter().map(definition).collect();
    connection.execute_batch(&format!("CREATE OR REPLACE TEMP TABLE {table} ({})", definitions.join(", ")))?;
    append(connection, table, &[], frame)
}

/// The one place where NaN and infinity become NULL.
fn to_arrow(column: &Column) -> Result<ArrayRef> {
    Ok(match column.dtype() {
        DataType::Float64 => Arc::new(
            column.f64()?.iter().map(|value| value.filter(|value| value.is_finite())).collect::<Float64Array>(),
        ),
        DataType::Int64 => Arc::new(column.i64()?.iter().collect::<Int64Array>()),
        DataType::UInt64 => Arc::new(column.u64()?.iter().collect::<UInt64Array>()),
        DataType::Boolean => Arc::new(column.bool()?.iter().collect::<BooleanArray>()),
        DataType::String => Arc::new(column.str()?.iter().collect::<StringArray>()),
        DataType::Binary => Arc::new(column.binary()?.iter().collect::<BinaryArray>()),
        DataType::Date => Arc::new(column.date()?.physical().iter().collect::<Date32Array>()),
        DataType::Datetime(..) => {
            let microseconds = column.datetime()?.physical().iter().map(|nanos| Some(nanos?.div_euclid(1_000)));
            Arc::new(microseconds.collect::<TimestampMicrosecondArray>())
        }
        other => return Err(Error::plain(format!("the store cannot take `{}` of type {other}", column.name()))),
    })
}

/// The result may have text, dates, truth values, floats and counts.
pub fn query(connection: &Connection, sql: &str, parameters: &[SqlValue]) -> Result<DataFrame> {
    let mut statement = connection.prepare(sql)?;
    let result = statement.query_arrow(duckdb::params_from_iter(parameters))?;
    let (schema, batches): (_, Vec<RecordBatch>) = (result.get_schema(), result.collect());
    let column = |(place, field): (usize, &duckdb::arrow::datatypes::FieldRef)| {
        let (name, arrays) = (field.name(), batches.iter().map(|batch| batch.column(place).as_ref() as &dyn Array));
        Ok(match field.data_type() {
            Arrow::Float64 => f64::column(name, arrays.flat_map(|array| array.as_primitive::<Float64Type>())),
            Arrow::Boolean => bool::column(name, arrays.flat_map(AsArray::as_boolean)),
            Arrow::Utf8 => <&str>::column(name, arrays.flat_map(AsArray::as_string::<i32>)),
            Arrow::Date32 => {
                let days = arrays.flat_map(|array| array.as_primitive::<Date32Type>());
                Value::column(name, days.map(|day| day.map(date_of_epoch_day)))
            }
            Arrow::Int32 => {
                let counts = arrays.flat_map(|array| array.as_primitive::<Int32Type>());
                usize::column(name, counts.map(|count| Some(count? as usize)))
            }
            Arrow::Int64 => {
                let counts = arrays.flat_map(|array| array.as_primitive::<Int64Type>());
                usize::column(name, counts.map(|count| Some(count? as usize)))
            }
            other => return Err(Error::plain(format!("a frame cannot take `{name}` of type {other}"))),
        })
    };
    Ok(DataFrame::new_infer_height(schema.fields().iter().enumerate().map(column).collect::<Result<_>>()?)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::frame::{ByName, frame_of};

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
}
