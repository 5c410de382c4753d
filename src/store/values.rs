//! Values on their way into the store.

use chrono::NaiveDate;
use duckdb::Appender;
use duckdb::types::{TimeUnit, ToSqlOutput, ValueRef};

use crate::error::Result;
use crate::time::{Nanos, epoch_day};

#[derive(Clone, Copy)]
pub struct Field<'a>(ValueRef<'a>);

impl duckdb::ToSql for Field<'_> {
    fn to_sql(&self) -> duckdb::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(self.0))
    }
}

impl Field<'_> {
    pub fn time(utc: Nanos) -> Self {
        Self(ValueRef::Timestamp(TimeUnit::Microsecond, utc.div_euclid(1_000)))
    }
}

/// The one place where NaN and infinity become NULL.
impl From<f64> for Field<'_> {
    fn from(value: f64) -> Self {
        Self(if value.is_finite() { ValueRef::Double(value) } else { ValueRef::Null })
    }
}

impl<'a> From<&'a str> for Field<'a> {
    fn from(text: &'a str) -> Self {
        Self(ValueRef::Text(text.as_bytes()))
    }
}

impl From<NaiveDate> for Field<'_> {
    fn from(date: NaiveDate) -> Self {
        Self(ValueRef::Date32(epoch_day(date)))
    }
}

impl From<usize> for Field<'_> {
    fn from(count: usize) -> Self {
        Self(ValueRef::BigInt(count as i64))
    }
}

impl From<u64> for Field<'_> {
    fn from(number: u64) -> Self {
        Self(ValueRef::UBigInt(number))
    }
}

impl From<bool> for Field<'_> {
    fn from(flag: bool) -> Self {
        Self(ValueRef::Boolean(flag))
    }
}

impl<T: Into<Self>> From<Option<T>> for Field<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(ValueRef::Null), Into::into)
    }
}

/// An array of fields from values of mixed types.
macro_rules! fields {
    ($($value:expr),* $(,)?) => { [$($crate::store::values::Field::from($value)),*] };
}
pub(super) use fields;

/// Appends one row, given in parts.
pub fn append(appender: &mut Appender, parts: &[&[Field]]) -> Result<()> {
    Ok(appender.append_row(duckdb::appender_params_from_iter(parts.iter().copied().flatten()))?)
}

/// Appends rows that all start with `key`.
pub fn insert<'a>(
    connection: &duckdb::Connection,
    table: &str,
    key: &[Field],
    rows: impl IntoIterator<Item = impl AsRef<[Field<'a>]>>,
) -> Result<()> {
    let mut appender = connection.appender(table)?;
    rows.into_iter().try_for_each(|row| append(&mut appender, &[key, row.as_ref()]))?;
    Ok(appender.flush()?)
}
