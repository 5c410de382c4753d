//! Turns a column that Polars has read into cells.

use polars::prelude::{Column, DataType, PolarsResult, TimeUnit};

use super::{ParquetColumn, in_nanoseconds};
use crate::base::time::DAY;
use crate::formats::columns::Field;
use crate::formats::table::{Cells, NO_TIME};
use crate::market::calendar::Zone;

/// Leaves times typed, and makes everything else a float or text.
pub(super) fn prepare(column: &Column, mapped: &ParquetColumn) -> PolarsResult<Column> {
    match column.dtype() {
        DataType::Datetime(..) | DataType::Date | DataType::Time | DataType::Duration(_)
            if matches!(mapped.field, Field::Time | Field::Date) =>
        {
            Ok(column.clone())
        }
        dtype if mapped.holds_numbers && (dtype.is_primitive_numeric() || dtype.is_decimal()) => {
            column.cast(&DataType::Float64)
        }
        _ => column.cast(&DataType::String),
    }
}

pub(super) fn cells(column: &Column, zone: Option<Zone>) -> PolarsResult<Cells<'_>> {
    let per_unit = |unit: &TimeUnit| match unit {
        TimeUnit::Nanoseconds => 1,
        TimeUnit::Microseconds => 1_000,
        TimeUnit::Milliseconds => 1_000_000,
    };
    let scale = match column.dtype() {
        DataType::String => {
            let mut cells = Vec::with_capacity(column.len());
            for chunk in column.str()?.downcast_iter() {
                let views = chunk.views();
                match column.null_count() {
                    // Such as a file's one symbol.
                    0 if views
                        .first()
                        .is_some_and(|first| views.iter().all(|view| view.as_u128() == first.as_u128())) =>
                    {
                        cells.resize(cells.len() + views.len(), chunk.value(0).as_bytes().trim_ascii());
                    }
                    0 => cells.extend(chunk.values_iter().map(|cell| cell.as_bytes().trim_ascii())),
                    _ => cells.extend(chunk.iter().map(|cell| cell.unwrap_or_default().as_bytes().trim_ascii())),
                }
            }
            return Ok(Cells::Text(cells));
        }
        DataType::Float64 => {
            let numbers = column.f64()?;
            let general = |_| numbers.iter().map(|cell| cell.unwrap_or(f64::NAN)).collect();
            return Ok(Cells::Numbers(numbers.cont_slice().map_or_else(general, <[f64]>::to_vec)));
        }
        DataType::Datetime(unit, _) | DataType::Duration(unit) => per_unit(unit),
        DataType::Date => DAY,
        _ => 1,
    };
    let counts = column.to_physical_repr().cast(&DataType::Int64)?;
    let in_nanoseconds = in_nanoseconds(scale);
    let times = match counts.i64()?.cont_slice() {
        Ok(counts) => counts.iter().copied().map(in_nanoseconds).collect(),
        Err(_) => counts.i64()?.iter().map(|count| count.map_or(NO_TIME, in_nanoseconds)).collect(),
    };
    Ok(Cells::Times(times, zone))
}
