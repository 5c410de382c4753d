//! A query's result as DuckDB gives it, and frames of some of its rows.

use std::ops::Range;

use duckdb::Connection;
use duckdb::arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use duckdb::arrow::datatypes::{
    ArrowPrimitiveType, DataType, Date32Type, Float64Type, Int32Type, Int64Type, SchemaRef,
};
use polars::prelude::{ChunkFull, ChunkFullNull, ChunkedArray, Column, IntoColumn, PolarsNumericType, StringChunked};

use super::values::SqlValue;
use crate::base::error::{Error, Result};
use crate::base::frame::{DataFrame, Value};

pub struct QueryResult {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

/// Neighbouring rows of one of a result's batches.
#[derive(Clone)]
pub struct RowRun {
    batch: usize,
    rows: Range<usize>,
}

impl QueryResult {
    pub fn of(connection: &Connection, sql: &str, parameters: &[SqlValue]) -> Result<Self> {
        let mut statement = connection.prepare(sql)?;
        let result = statement.query_arrow(duckdb::params_from_iter(parameters))?;
        Ok(Self { schema: result.get_schema(), batches: result.collect() })
    }

    pub fn all_rows(&self) -> Vec<RowRun> {
        self.batches.iter().enumerate().map(|(batch, own)| RowRun { batch, rows: 0..own.num_rows() }).collect()
    }

    /// The runs in which the first column, of text, stays the same.
    pub fn runs_of_first_column(&self) -> impl Iterator<Item = (&str, RowRun)> {
        self.batches.iter().enumerate().flat_map(|(batch, own)| {
            let (keys, mut start) = (own.column(0).as_string::<i32>(), 0);
            std::iter::from_fn(move || {
                let key = (start < keys.len()).then(|| keys.value(start))?;
                let rows = start..(start + 1..keys.len()).find(|&row| keys.value(row) != key).unwrap_or(keys.len());
                start = rows.end;
                Some((key, RowRun { batch, rows }))
            })
        })
    }

    /// The same rows in the order of the column `date`. Those of one date keep theirs.
    pub fn by_date(&self, runs: &[RowRun]) -> Result<Vec<RowRun>> {
        let place = self.schema.index_of("date").map_err(Error::plain)?;
        let dates = |run: &RowRun| &self.array(run, place).as_primitive::<Date32Type>().values()[run.rows.clone()];
        if runs.iter().flat_map(dates).is_sorted() {
            return Ok(runs.to_vec());
        }
        let one_by_one = |run: &RowRun| {
            let batch = run.batch;
            dates(run)
                .iter()
                .zip(run.rows.clone())
                .map(move |(&date, row)| (date, RowRun { batch, rows: row..row + 1 }))
        };
        let mut rows: Vec<(i32, RowRun)> = runs.iter().flat_map(one_by_one).collect();
        rows.sort_by_key(|&(date, _)| date);
        Ok(rows.into_iter().map(|(_, row)| row).collect())
    }

    /// Of these rows, and the columns from `first_column` on.
    pub fn frame(&self, runs: &[RowRun], first_column: usize) -> Result<DataFrame> {
        let columns = (first_column..self.schema.fields().len()).map(|place| self.column(runs, place));
        Ok(DataFrame::new_infer_height(columns.collect::<Result<_>>()?)?)
    }

    fn array(&self, run: &RowRun, place: usize) -> &ArrayRef {
        self.batches[run.batch].column(place)
    }

    fn column(&self, runs: &[RowRun], place: usize) -> Result<Column> {
        use polars::prelude as frame;
        let field = self.schema.field(place);
        let (name, parts) = (field.name(), runs.iter().map(|run| (self.array(run, place), run.rows.clone())));
        Ok(match field.data_type() {
            DataType::Float64 => numbers::<Float64Type, frame::Float64Type>(name, parts).into_column(),
            DataType::Int32 => numbers::<Int32Type, frame::Int64Type>(name, parts).into_column(),
            DataType::Int64 => numbers::<Int64Type, frame::Int64Type>(name, parts).into_column(),
            DataType::Date32 => numbers::<Date32Type, frame::Int32Type>(name, parts).into_date().into_column(),
            DataType::Boolean => {
                let flags = parts.flat_map(|(array, rows)| {
                    let flags = array.as_boolean();
                    rows.map(|row| flags.is_valid(row).then(|| flags.value(row)))
                });
                bool::column(name, flags)
            }
            DataType::Utf8 => texts(name, parts),
            other => return Err(Error::plain(format!("a frame cannot take `{name}` of type {other}"))),
        })
    }
}

/// Polars' columns of only nulls share 8 MB of zeros. Setting those up takes longer than making short columns one by one.
const FEWEST_SHARED_NULLS: usize = 100;

/// Some rows of one column of a batch.
type ColumnPart<'a> = (&'a ArrayRef, Range<usize>);

/// Most columns have no null or nothing else, and so need no look at each row.
fn numbers<'a, Stored, Framed>(name: &str, parts: impl Iterator<Item = ColumnPart<'a>> + Clone) -> ChunkedArray<Framed>
where
    Stored: ArrowPrimitiveType,
    Framed: PolarsNumericType<Native: From<Stored::Native>>,
{
    let count = parts.clone().map(|(_, rows)| rows.len()).sum();
    if count >= FEWEST_SHARED_NULLS && parts.clone().all(|(array, _)| array.null_count() == array.len()) {
        return ChunkedArray::full_null(name.into(), count);
    }
    let mut values = Vec::with_capacity(count);
    for (array, rows) in parts.clone() {
        values.extend(array.as_primitive::<Stored>().values()[rows].iter().map(|&value| Framed::Native::from(value)));
    }
    let has_nulls = parts.clone().any(|(array, _)| array.null_count() > 0);
    let validity = parts.flat_map(|(array, rows)| {
        let nulls = array.nulls();
        rows.map(move |row| nulls.is_none_or(|nulls| nulls.is_valid(row)))
    });
    ChunkedArray::from_vec_validity(name.into(), values, has_nulls.then(|| validity.collect()))
}

/// Many columns have the same text in every row.
fn texts<'a>(name: &str, parts: impl Iterator<Item = ColumnPart<'a>>) -> Column {
    let mut texts = Vec::new();
    for (array, rows) in parts {
        let own = array.as_string::<i32>();
        texts.extend(rows.map(|row| own.is_valid(row).then(|| own.value(row))));
    }
    match texts.first().filter(|first| texts.iter().all(|text| text == *first)) {
        Some(Some(text)) => StringChunked::full(name.into(), text, texts.len()).into_column(),
        Some(None) if texts.len() >= FEWEST_SHARED_NULLS => {
            StringChunked::full_null(name.into(), texts.len()).into_column()
        }
        _ => <&str>::column(name, texts.into_iter()),
    }
}
