//! The frame of bars: a row for each bucket of each asset, grid and day. Measures and tests start from it.

use chrono::NaiveDate;

use super::sampling::{Bucket, SampledDay};
use crate::base::error::Result;
use crate::base::frame::{self, ByName, DataFrame, FrameBuilder, Utc, frame_of};

/// The key of the frames of measures and tests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridDay<'a> {
    pub asset: &'a str,
    pub grid: &'a str,
    pub date: NaiveDate,
}

impl GridDay<'_> {
    const COLUMNS: [&'static str; 3] = ["asset", "grid", "date"];

    /// Starts a frame with the columns of each row's key.
    pub fn frame_of<'r, R>(rows: &'r [R], key: impl Fn(&'r R) -> GridDay<'r>) -> FrameBuilder<'r, R> {
        frame_of(rows)
            .column("asset", |row| key(row).asset)
            .column("grid", |row| key(row).grid)
            .column("date", |row| key(row).date)
    }

    pub fn of_rows(frame: &DataFrame) -> Result<Vec<GridDay<'_>>> {
        let names = frame.texts("asset")?.into_iter().zip(frame.texts("grid")?);
        Ok(names.zip(frame.dates("date")?).map(|((asset, grid), date)| GridDay { asset, grid, date }).collect())
    }
}

/// One group of the frame.
pub struct DayBars<'a> {
    pub key: GridDay<'a>,
    pub path: SampledDay,
}

pub fn frame(days: &[(GridDay, &SampledDay)]) -> Result<DataFrame> {
    let mut rows = Vec::new();
    for (key, path) in days {
        let mut returns = path.returns.iter().copied();
        rows.extend(
            path.buckets.iter().map(|bucket| (key, bucket, bucket.has_return.then(|| returns.next()).flatten())),
        );
    }
    GridDay::frame_of(&rows, |(key, ..)| **key)
        .column("time", |(_, bucket, _)| Utc(bucket.end))
        .column("price", |(_, bucket, _)| bucket.price)
        .column("high", |(_, bucket, _)| bucket.high)
        .column("low", |(_, bucket, _)| bucket.low)
        .column("n_obs", |(_, bucket, _)| bucket.n_obs)
        .column("ret", |&(.., ret)| ret)
        .column("_last", |(_, bucket, _)| bucket.last)
        .column("_open", |(_, bucket, _)| bucket.open)
        .column("_traded_before", |(_, bucket, _)| bucket.traded_before as usize)
        .finish()
}

/// In the order in which the groups first appear. Each group's bars have to be in the order of time.
pub fn by_grid_day(bars: &DataFrame) -> Result<Vec<DayBars<'_>>> {
    let (keys, returns) = (GridDay::of_rows(bars)?, bars.optional_numbers("ret")?);
    let (end, n_obs) = (bars.integers("time")?, bars.integers("n_obs")?);
    let (price, high, low) = (bars.numbers("price")?, bars.numbers("high")?, bars.numbers("low")?);
    let (last, open, traded_before) =
        (bars.numbers("_last")?, bars.numbers("_open")?, bars.integers("_traded_before")?);
    let bucket = |&row: &usize| Bucket {
        end: end[row],
        price: price[row],
        high: high[row],
        low: low[row],
        n_obs: n_obs[row] as usize,
        last: last[row],
        open: open[row],
        traded_before: traded_before[row],
        has_return: returns[row].is_some(),
    };
    let day = |rows: Vec<usize>| {
        let returns = rows.iter().filter_map(|&row| returns[row]).collect();
        let path = SampledDay { buckets: rows.iter().map(bucket).collect(), returns };
        DayBars { key: keys[rows[0]], path }
    };
    Ok(frame::groups(bars, &GridDay::COLUMNS)?.into_iter().map(day).collect())
}
