//! A statement's parameters, and the rows of a small result.

use chrono::NaiveDate;
use duckdb::types::{TimeUnit, ToSqlOutput, ValueRef};

use crate::base::error::Result;
use crate::base::time::{Nanos, epoch_day};

#[derive(Clone, Copy)]
pub struct SqlValue<'a>(ValueRef<'a>);

impl duckdb::ToSql for SqlValue<'_> {
    fn to_sql(&self) -> duckdb::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(self.0))
    }
}

impl SqlValue<'_> {
    pub fn time(utc: Nanos) -> Self {
        Self(ValueRef::Timestamp(TimeUnit::Microsecond, utc.div_euclid(1_000)))
    }
}

impl<'a> From<&'a str> for SqlValue<'a> {
    fn from(text: &'a str) -> Self {
        Self(ValueRef::Text(text.as_bytes()))
    }
}

impl From<NaiveDate> for SqlValue<'_> {
    fn from(date: NaiveDate) -> Self {
        Self(ValueRef::Date32(epoch_day(date)))
    }
}

impl From<u64> for SqlValue<'_> {
    fn from(number: u64) -> Self {
        Self(ValueRef::UBigInt(number))
    }
}

impl From<bool> for SqlValue<'_> {
    fn from(flag: bool) -> Self {
        Self(ValueRef::Boolean(flag))
    }
}

impl<T: Into<Self>> From<Option<T>> for SqlValue<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(ValueRef::Null), Into::into)
    }
}

/// An array of parameters from values of mixed types.
macro_rules! sql_values {
    ($($value:expr),* $(,)?) => { [$($crate::store::values::SqlValue::from($value)),*] };
}
pub(super) use sql_values;

pub fn rows<T>(
    connection: &duckdb::Connection,
    sql: &str,
    parameters: &[SqlValue],
    read: impl FnMut(&duckdb::Row) -> duckdb::Result<T>,
) -> Result<Vec<T>> {
    let mut statement = connection.prepare(sql)?;
    Ok(statement.query_map(duckdb::params_from_iter(parameters), read)?.collect::<Result<_, _>>()?)
}

pub fn date(row: &duckdb::Row, column: &str) -> duckdb::Result<NaiveDate> {
    match row.get_ref(column)? {
        ValueRef::Date32(day) => Ok(crate::base::time::date_of_epoch_day(day)),
        other => {
            Err(duckdb::Error::InvalidColumnType(row.as_ref().column_index(column)?, column.into(), other.data_type()))
        }
    }
}

/// NaN for NULL.
pub fn number(row: &duckdb::Row, column: &str) -> duckdb::Result<f64> {
    Ok(row.get::<_, Option<f64>>(column)?.unwrap_or(f64::NAN))
}

/// For the statements that take no parameters.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A condition that `date` is one of these, which are in order. Its range lets DuckDB skip the other rows unread.
pub fn among_dates(dates: &[NaiveDate]) -> String {
    let Some((first, last)) = dates.first().zip(dates.last()) else { return "false".into() };
    let listed: Vec<String> = dates.iter().map(|date| format!("DATE '{date}'")).collect();
    format!("date BETWEEN DATE '{first}' AND DATE '{last}' AND date IN ({})", listed.join(", "))
}
