//! Reads the mapped columns of a Parquet file in bounded slices, with Polars.

mod series;

use std::fs::File;
use std::ops::Range;
use std::panic::AssertUnwindSafe;

use polars::io::parquet::metadata::FileMetadataRef;
use polars::prelude::{
    ArrowDataType, Column, DataFrame, DataType, ParallelStrategy, ParquetReader, PolarsError, PolarsResult, SerReader,
    polars_err,
};

use super::columns::Field;
use super::table::{Cells, Positions, Table, find_columns};
use super::timestamp::{is_in_range, written_time};
use crate::base::error::{Error, Result};
use crate::base::time::datetime;
use crate::formats::notation::Description;
use crate::market::calendar::Zone;
use series::{cells, prepare};

const LARGEST_SLICE: usize = 1 << 19;
const TABLE_ROWS: usize = 1 << 13;

pub struct ParquetFile {
    file: File,
    metadata: FileMetadataRef,
    columns: Vec<ParquetColumn>,
}

#[derive(Clone)]
struct ParquetColumn {
    field: Field,
    name: String,
    /// Of its instants.
    zone: Option<Zone>,
    holds_numbers: bool,
}

impl ParquetFile {
    pub fn open(file: File, description: Description) -> Result<Self> {
        let all = Self::with_all_columns(file)?;
        let numbers = description.kind.numbers();
        let mapped = |(field, at): (Field, usize)| ParquetColumn {
            field,
            holds_numbers: numbers.contains(&field) || field == Field::Size,
            ..all.columns[at].clone()
        };
        let columns = find_columns(description.columns, &all.names())?.into_iter().map(mapped).collect();
        Ok(Self { columns, ..all })
    }

    /// Times stay typed, and all else is read as text.
    pub fn with_all_columns(file: File) -> Result<Self> {
        guarded(|| {
            let mut reader = ParquetReader::new(file.try_clone()?);
            let (schema, mut metadata) = (reader.schema()?, reader.get_metadata()?.clone());
            let zone = |dtype: &ArrowDataType| match dtype {
                ArrowDataType::Timestamp(_, Some(zone)) => Some(zone.parse().unwrap_or(Zone::UTC)),
                _ => None,
            };
            // Polars misreads these two by the writer's notes on its types, and reads them by Parquet's own types.
            let is_misread = |dtype| {
                matches!(dtype, &ArrowDataType::Time32(_))
                    || matches!(zone(dtype), Some(Zone::Fixed(offset)) if offset != 0)
            };
            if schema.iter_values().any(|column| is_misread(&column.dtype)) {
                std::sync::Arc::make_mut(&mut metadata).key_value_metadata = None;
            }
            let columns = schema.iter_values().map(|column| ParquetColumn {
                field: Field::Time,
                name: column.name.to_string(),
                zone: zone(&column.dtype),
                holds_numbers: false,
            });
            Ok(Self { file, metadata, columns: columns.collect() })
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// Row ranges that never cross a row group.
    pub fn slices(&self) -> Vec<Range<usize>> {
        let mut slices = Vec::new();
        let mut start = 0;
        for group in self.metadata.row_groups.iter() {
            let end = start + group.num_rows();
            slices.extend((start..end).step_by(LARGEST_SLICE).map(|first| first..end.min(first + LARGEST_SLICE)));
            start = end;
        }
        slices
    }

    /// Hands the slice to `consume`, in tables small enough for the processor's cache.
    pub fn read(&self, rows: Range<usize>, mut consume: impl FnMut(Table)) -> Result<()> {
        let prepared = guarded(|| {
            let frame = self.load(&rows, &self.columns)?;
            self.columns
                .iter()
                .map(|mapped| prepare(frame.column(&mapped.name)?, mapped))
                .collect::<PolarsResult<Vec<_>>>()
        })?;
        for start in (0..rows.len()).step_by(TABLE_ROWS) {
            let parts: Vec<Column> = prepared.iter().map(|column| column.slice(start as i64, TABLE_ROWS)).collect();
            let columns =
                self.columns.iter().zip(&parts).map(|(mapped, column)| Ok((mapped.field, cells(column, mapped.zone)?)));
            let columns = columns.collect::<PolarsResult<_>>().map_err(damaged)?;
            consume(Table {
                columns,
                positions: Positions::From((rows.start + start) as u64 + 1, "row"),
                malformed: Vec::new(),
                stated_rows: None,
            });
        }
        Ok(())
    }

    fn load(&self, rows: &Range<usize>, columns: &[ParquetColumn]) -> PolarsResult<DataFrame> {
        let mut names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
        names.sort();
        names.dedup();
        let mut reader = ParquetReader::new(self.file.try_clone()?);
        reader.set_metadata(self.metadata.clone());
        reader
            .with_columns(Some(names))
            .with_slice(Some((rows.start, rows.len())))
            .read_parallel(ParallelStrategy::None)
            .finish()
    }

    /// A column that has no such form is empty.
    pub fn rows_as_text(&self, rows: Range<usize>) -> Vec<Vec<String>> {
        let text = |mapped: &ParquetColumn| -> PolarsResult<Vec<String>> {
            let frame = self.load(&rows, std::slice::from_ref(mapped))?;
            let column = prepare(frame.column(&mapped.name)?, mapped)?;
            let shown = |time| match column.dtype() {
                _ if !is_in_range(time) => String::new(),
                DataType::Time | DataType::Duration(_) => datetime(time).time().to_string(),
                _ => written_time(time, mapped.zone),
            };
            Ok(match cells(&column, mapped.zone)? {
                Cells::Times(times, _) => times.into_iter().map(shown).collect(),
                Cells::Text(cells) => cells.iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect(),
                Cells::Numbers(numbers) => numbers.iter().map(f64::to_string).collect(),
            })
        };
        let columns: Vec<Vec<String>> =
            self.columns.iter().map(|column| guarded(|| text(column)).unwrap_or_default()).collect();
        (0..rows.len())
            .map(|row| columns.iter().map(|column| column.get(row).cloned().unwrap_or_default()).collect())
            .collect()
    }
}

/// Polars panics on some damaged files, and on column types that it was built without.
fn guarded<T>(read: impl FnOnce() -> PolarsResult<T>) -> Result<T> {
    let panicked = || Err(polars_err!(ComputeError: "it is damaged, or a mapped column has a nested type"));
    crate::base::panics::contain(AssertUnwindSafe(read)).unwrap_or_else(panicked).map_err(damaged)
}

fn damaged(cause: PolarsError) -> Error {
    Error::new(format!("the Parquet file cannot be read: {cause}"), "check that it is whole, or write it again")
}
