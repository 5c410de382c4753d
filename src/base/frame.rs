//! Builds Polars frames from rows, and reads them by column name.
//!
//! A column whose name starts with `_` only serves later stages, and is not stored.

use chrono::NaiveDate;
pub use polars::prelude::DataFrame;
use polars::prelude::{
    BinaryChunked, BooleanChunked, ChunkedArray, Column, Float64Chunked, GroupsIndicator, Int32Chunked, Int64Chunked,
    IntoColumn, NewChunkedArray, PolarsError, PolarsNumericType, StringChunked, TimeUnit, UInt64Chunked,
};

use super::error::{Error, Result};
use super::time::{Nanos, date_of_epoch_day, epoch_day};

impl From<PolarsError> for Error {
    fn from(cause: PolarsError) -> Self {
        Self::plain(cause)
    }
}

/// Frames, each with the name of its table in the store.
pub type Tables = Vec<(&'static str, DataFrame)>;

/// An instant in UTC.
#[derive(Clone, Copy)]
pub struct Utc(pub Nanos);

/// What a column can hold.
pub trait Value: Sized {
    fn column(name: &str, values: impl Iterator<Item = Option<Self>>) -> Column;
}

macro_rules! values {
    ($($kind:ty => $array:ty, $convert:expr, $finish:expr;)*) => {$(
        impl Value for $kind {
            fn column(name: &str, values: impl Iterator<Item = Option<Self>>) -> Column {
                $finish(<$array>::from_iter_options(name.into(), values.map(|value| value.map($convert))))
            }
        }
    )*};
}

values! {
    f64 => Float64Chunked, |number| number, ChunkedArray::into_column;
    bool => BooleanChunked, |flag| flag, ChunkedArray::into_column;
    usize => Int64Chunked, |count| count as i64, ChunkedArray::into_column;
    i64 => Int64Chunked, |number| number, ChunkedArray::into_column;
    u64 => UInt64Chunked, |number| number, ChunkedArray::into_column;
    &str => StringChunked, |text| text, ChunkedArray::into_column;
    &[u8] => BinaryChunked, |bytes| bytes, ChunkedArray::into_column;
    String => StringChunked, |text| text, ChunkedArray::into_column;
    NaiveDate => Int32Chunked, epoch_day, |days: Int32Chunked| days.into_date().into_column();
    Utc => Int64Chunked, |time| time.0, |times: Int64Chunked| times.into_datetime(TimeUnit::Nanoseconds, None).into_column();
}

impl<T: Value> Value for Option<T> {
    fn column(name: &str, values: impl Iterator<Item = Option<Self>>) -> Column {
        T::column(name, values.map(Option::flatten))
    }
}

pub struct FrameBuilder<'r, R> {
    rows: &'r [R],
    columns: Vec<Column>,
}

/// Starts a frame with a row for each of these.
pub fn frame_of<R>(rows: &[R]) -> FrameBuilder<'_, R> {
    FrameBuilder { rows, columns: Vec::new() }
}

impl<'r, R> FrameBuilder<'r, R> {
    pub fn column<V: Value>(mut self, name: &str, value: impl Fn(&'r R) -> V) -> Self {
        self.columns.push(V::column(name, self.rows.iter().map(|row| Some(value(row)))));
        self
    }

    pub fn finish(self) -> Result<DataFrame> {
        Ok(DataFrame::new(self.rows.len(), self.columns)?)
    }
}

/// Each column as a list. Those without `optional` in their name give NaN, zero, false or empty text for a null.
pub trait ByName {
    fn optional_numbers(&self, name: &str) -> Result<Vec<Option<f64>>>;
    fn numbers(&self, name: &str) -> Result<Vec<f64>>;
    fn optional_flags(&self, name: &str) -> Result<Vec<Option<bool>>>;
    fn optional_texts(&self, name: &str) -> Result<Vec<Option<&str>>>;
    fn integers(&self, name: &str) -> Result<Vec<i64>>;
    fn dates(&self, name: &str) -> Result<Vec<NaiveDate>>;

    fn flags(&self, name: &str) -> Result<Vec<bool>> {
        Ok(self.optional_flags(name)?.into_iter().map(Option::unwrap_or_default).collect())
    }

    fn texts(&self, name: &str) -> Result<Vec<&str>> {
        Ok(self.optional_texts(name)?.into_iter().map(Option::unwrap_or_default).collect())
    }
}

impl ByName for DataFrame {
    fn optional_numbers(&self, name: &str) -> Result<Vec<Option<f64>>> {
        Ok(listed(self.column(name)?.f64()?, |number| number))
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        Ok(listed(self.column(name)?.f64()?, |number| number.unwrap_or(f64::NAN)))
    }

    fn optional_flags(&self, name: &str) -> Result<Vec<Option<bool>>> {
        let mut flags = Vec::with_capacity(self.height());
        self.column(name)?.bool()?.downcast_iter().for_each(|chunk| flags.extend(chunk.iter()));
        Ok(flags)
    }

    fn optional_texts(&self, name: &str) -> Result<Vec<Option<&str>>> {
        let mut texts = Vec::with_capacity(self.height());
        self.column(name)?.str()?.downcast_iter().for_each(|chunk| texts.extend(chunk.iter()));
        Ok(texts)
    }

    /// Also of instants.
    fn integers(&self, name: &str) -> Result<Vec<i64>> {
        Ok(listed(self.column(name)?.to_physical_repr().i64()?, Option::unwrap_or_default))
    }

    fn dates(&self, name: &str) -> Result<Vec<NaiveDate>> {
        Ok(listed(self.column(name)?.date()?.physical(), |day| date_of_epoch_day(day.unwrap_or_default())))
    }
}

/// Polars' own iterator over all chunks takes several times as long.
pub fn listed<T: PolarsNumericType, V>(column: &ChunkedArray<T>, convert: impl Fn(Option<T::Native>) -> V) -> Vec<V> {
    let mut list = Vec::with_capacity(column.len());
    for chunk in column.downcast_iter() {
        match column.null_count() {
            0 => list.extend(chunk.values().iter().map(|&value| convert(Some(value)))),
            nulls if nulls == column.len() => list.extend(chunk.values().iter().map(|_| convert(None))),
            _ => list.extend(chunk.iter().map(|value| convert(value.copied()))),
        }
    }
    list
}

/// The rows of each group with equal `keys`, in the frame's order.
pub fn groups(frame: &DataFrame, keys: &[&str]) -> Result<Vec<Vec<usize>>> {
    if frame.height() == 0 {
        return Ok(Vec::new());
    }
    let keys = keys.iter().map(|key| frame.column(key).cloned()).collect::<Result<_, _>>()?;
    // On this thread alone, as Polars' own pool would ignore `--threads`.
    let groups = frame.group_by_with_series(keys, false, true)?.into_groups();
    let rows = |group| match group {
        GroupsIndicator::Idx((_, rows)) => rows.iter().map(|&row| row as usize).collect(),
        GroupsIndicator::Slice([first, length]) => (first as usize..(first + length) as usize).collect(),
    };
    Ok(groups.iter().map(rows).collect())
}

/// The rows for which `keeps` is true.
pub fn filter(frame: &DataFrame, keeps: impl Iterator<Item = bool>) -> Result<DataFrame> {
    Ok(frame.filter_seq(&BooleanChunked::from_iter_values("keeps".into(), keeps))?)
}
