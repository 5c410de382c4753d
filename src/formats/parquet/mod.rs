//! Reads the mapped columns of a Parquet file in bounded slices.

mod pages;
mod series;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::ops::Range;
use std::panic::AssertUnwindSafe;

use polars::prelude::{
    ArrowDataType, Column, DataType, ParallelStrategy, ParquetReader, PolarsError, PolarsResult, SerReader, polars_err,
};
use polars_parquet::parquet::metadata::{FileMetadata, RowGroupMetadata};

use super::columns::Field;
use super::table::{Cells, Positions, Table, find_columns};
use super::timestamp::{is_in_range, written_time};
use crate::base::error::{Error, Result};
use crate::base::time::{Nanos, datetime};
use crate::formats::notation::Description;
use crate::market::calendar::Zone;
use pages::PagedColumn;
use series::{cells, prepare};

const LARGEST_SLICE: usize = 1 << 19;
const TABLE_ROWS: usize = 1 << 13;

pub struct ParquetFile {
    file: File,
    /// Without the row groups.
    metadata: FileMetadata,
    /// Each with its rows in the file.
    groups: Vec<(Range<usize>, RowGroupMetadata)>,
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

/// A slice of one column.
enum Loaded {
    /// With the slice's first row, counted within its row group.
    Pages(PagedColumn, usize),
    Series(Column),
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
            let (schema, mut metadata) = (reader.schema()?, FileMetadata::clone(reader.get_metadata()?));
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
                metadata.key_value_metadata = None;
            }
            let columns = schema.iter_values().map(|column| ParquetColumn {
                field: Field::Time,
                name: column.name.to_string(),
                zone: zone(&column.dtype),
                holds_numbers: false,
            });
            let mut end = 0;
            let with_rows = |group: RowGroupMetadata| {
                let start = end;
                end += group.num_rows();
                (start..end, group)
            };
            let groups = std::mem::take(&mut metadata.row_groups).into_iter().map(with_rows).collect();
            Ok(Self { file, metadata, groups, columns: columns.collect() })
        })
    }

    pub fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// Row ranges that never cross a row group.
    pub fn slices(&self) -> Vec<Range<usize>> {
        let of_group = |Range { start, end }| {
            (start..end).step_by(LARGEST_SLICE).map(move |first: usize| first..usize::min(end, first + LARGEST_SLICE))
        };
        self.groups.iter().flat_map(|(rows, _)| of_group(rows.clone())).collect()
    }

    /// Of all rows.
    pub fn share_before(&self, row: usize) -> f64 {
        self.groups.last().map_or(1.0, |(last, _)| row as f64 / last.end as f64)
    }

    /// Those that hold any of the `rows`, and the first row's place among theirs.
    fn groups_with(&self, rows: &Range<usize>) -> (&[(Range<usize>, RowGroupMetadata)], usize) {
        let from_first = &self.groups[self.groups.partition_point(|(own, _)| own.end <= rows.start)..];
        let groups = &from_first[..from_first.partition_point(|(own, _)| own.start < rows.end)];
        (groups, groups.first().map_or(0, |(own, _)| rows.start - own.start))
    }

    /// Hands the slice to `consume`, in tables small enough for the processor's cache.
    pub fn read(&self, rows: Range<usize>, mut consume: impl FnMut(Table)) -> Result<()> {
        let loaded =
            guarded(|| self.columns.iter().map(|mapped| self.load(&rows, mapped)).collect::<PolarsResult<Vec<_>>>())?;
        for start in (0..rows.len()).step_by(TABLE_ROWS) {
            let end = rows.len().min(start + TABLE_ROWS);
            let mut parts: Vec<Option<Column>> = vec![None; loaded.len()];
            let mut columns = Vec::new();
            for ((mapped, column), part) in self.columns.iter().zip(&loaded).zip(&mut parts) {
                let cells = match column {
                    Loaded::Pages(pages, first) => match pages.only_text().filter(|_| mapped.field == Field::Asset) {
                        Some(name) => Cells::OneAsset(name, end - start),
                        None => pages.cells(first + start..first + end),
                    },
                    Loaded::Series(series) => {
                        cells(part.insert(series.slice(start as i64, TABLE_ROWS)), mapped.zone).map_err(damaged)?
                    }
                };
                columns.push((mapped.field, cells));
            }
            consume(Table {
                columns,
                positions: Positions::From((rows.start + start) as u64 + 1, "row"),
                malformed: Vec::new(),
                stated_rows: None,
            });
        }
        Ok(())
    }

    fn load(&self, rows: &Range<usize>, mapped: &ParquetColumn) -> PolarsResult<Loaded> {
        self.load_pages(rows, mapped).map_or_else(|| self.load_series(rows, mapped).map(Loaded::Series), Ok)
    }

    /// `None` if they are not of the commonest kinds.
    fn load_pages(&self, rows: &Range<usize>, mapped: &ParquetColumn) -> Option<Loaded> {
        let ([(_, group)], first) = self.groups_with(rows) else { return None };
        let &[place] = group.columns_idxs_under_root_iter(&mapped.name)? else { return None };
        let pages = PagedColumn::read(&self.file, &group.parquet_columns()[place], mapped, first..first + rows.len())?;
        Some(Loaded::Pages(pages, first))
    }

    fn load_series(&self, rows: &Range<usize>, mapped: &ParquetColumn) -> PolarsResult<Column> {
        // Polars would look into every row group that it is told of, for each slice anew.
        let (groups, first) = self.groups_with(rows);
        let row_groups: Vec<RowGroupMetadata> = groups.iter().map(|(_, group)| group.clone()).collect();
        let num_rows = row_groups.iter().map(RowGroupMetadata::num_rows).sum();
        let mut reader = ParquetReader::new(self.file.try_clone()?);
        reader.set_metadata(FileMetadata { row_groups, num_rows, ..self.metadata.clone() }.into());
        let frame = reader
            .with_columns(Some(vec![mapped.name.clone()]))
            .with_slice(Some((first, rows.len())))
            .read_parallel(ParallelStrategy::None)
            .finish()?;
        prepare(frame.column(&mapped.name)?, mapped)
    }

    /// A column that has no such form is empty.
    pub fn rows_as_text(&self, rows: Range<usize>) -> Vec<Vec<String>> {
        let text = |mapped: &ParquetColumn| -> PolarsResult<Vec<String>> {
            let column = self.load_series(&rows, mapped)?;
            let shown = |time| match column.dtype() {
                _ if !is_in_range(time) => String::new(),
                DataType::Time | DataType::Duration(_) => datetime(time).time().to_string(),
                _ => written_time(time, mapped.zone),
            };
            Ok(match cells(&column, mapped.zone)? {
                Cells::Times(times, _) => times.into_iter().map(shown).collect(),
                Cells::Text(cells) => cells.iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect(),
                Cells::OneAsset(name, rows) => vec![String::from_utf8_lossy(name).into_owned(); rows],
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

/// From counts of this `unit`. What would overflow is far outside the years that are accepted, and stays so.
#[inline(always)]
fn in_nanoseconds(unit: Nanos) -> impl Fn(i64) -> Nanos + Copy {
    let most = i64::MAX / unit;
    move |count| count.max(-most).min(most) * unit
}

/// Polars panics on some damaged files, and on column types that it was built without.
fn guarded<T>(read: impl FnOnce() -> PolarsResult<T>) -> Result<T> {
    let panicked = || Err(polars_err!(ComputeError: "it is damaged, or a mapped column has a nested type"));
    crate::base::panics::contain(AssertUnwindSafe(read)).unwrap_or_else(panicked).map_err(damaged)
}

fn damaged(cause: PolarsError) -> Error {
    Error::new(format!("the Parquet file cannot be read: {cause}"), "check that it is whole, or write it again")
}
