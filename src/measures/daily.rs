//! The frame of daily measures: the kernels, run over the groups of a frame of bars.

use rayon::prelude::*;

use super::{Measures, shape};
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, FrameBuilder};
use crate::market::bars::{DayBars, GridDay};
use crate::market::sampling::SampledDay;

type Kernel = fn(&SampledDay) -> Option<f64>;

/// The columns beside those of `Measures`. A new measure is a line here, and a migration that adds its column.
const FURTHER_MEASURES: &[(&str, Kernel)] =
    &[("rskew", shape::realized_skewness), ("rkurt", shape::realized_kurtosis), ("rrange", shape::realized_range)];

struct MeasuredDay<'a> {
    bars: &'a DayBars<'a>,
    measures: Measures,
    /// One for each of `FURTHER_MEASURES`.
    further: Vec<Option<f64>>,
}

impl<'a> MeasuredDay<'a> {
    fn new(bars: &'a DayBars, threshold: f64) -> Self {
        let further = FURTHER_MEASURES.iter().map(|(_, kernel)| kernel(&bars.path)).collect();
        Self { bars, measures: Measures::with_threshold(&bars.path.returns, threshold), further }
    }
}

/// A row for each group. `threshold` is that of `Measures::with_threshold`.
pub fn of_bars(groups: &[DayBars], threshold: f64) -> Result<DataFrame> {
    let rows: Vec<MeasuredDay> = groups.par_iter().map(|bars| MeasuredDay::new(bars, threshold)).collect();
    let mut frame = GridDay::frame_of(&rows, |row| row.bars.key)
        .column("n_obs", |row| row.bars.path.n_obs())
        .column("n_returns", |row| row.bars.path.returns.len())
        .column("n_filled", |row| row.bars.path.n_filled());
    for (place, (name, _)) in FURTHER_MEASURES.iter().enumerate() {
        frame = frame.column(name, |row| row.further[place]);
    }
    with_measures(frame, |row| row.measures).finish()
}

/// Adds a column for each field of `Measures`.
pub fn with_measures<'r, R>(frame: FrameBuilder<'r, R>, measures: impl Fn(&R) -> Measures) -> FrameBuilder<'r, R> {
    let add = |frame: FrameBuilder<'r, R>, column: &super::MeasureColumn| {
        frame.column(column.name, |row| *(column.field)(&mut measures(row)))
    };
    Measures::COLUMNS.iter().fold(frame, add)
}

/// Reads those columns back.
pub fn measures_of_rows(frame: &DataFrame) -> Result<Vec<Measures>> {
    let mut rows = vec![Measures::default(); frame.height()];
    for column in &Measures::COLUMNS {
        rows.iter_mut().zip(frame.optional_numbers(column.name)?).for_each(|(row, value)| *(column.field)(row) = value);
    }
    Ok(rows)
}
