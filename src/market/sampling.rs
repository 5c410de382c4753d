//! From a session's observations to prices on a regular grid.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calendar::Session;
use crate::base::time::{MINUTE, Nanos, Span};
use crate::math::median::median;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    #[default]
    Median,
    Last,
    Nearest,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Grid {
    pub every: Span,
    pub price: Method,
}

impl Default for Grid {
    fn default() -> Self {
        Self { every: Span(5 * MINUTE), price: Method::Median }
    }
}

impl Grid {
    pub fn returns_in(self, length: Nanos) -> usize {
        (length as u64).div_ceil(self.every.0 as u64) as usize - usize::from(self.price == Method::Median)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let method = match self.price {
            Method::Median => "median",
            Method::Last => "last",
            Method::Nearest => "nearest",
        };
        write!(f, "{}-{method}", self.every)
    }
}

/// One session's observations in time order. A bar is its close, at its end.
#[derive(Debug, Default)]
pub struct Observations {
    pub time: Vec<Nanos>,
    pub price: Vec<f64>,
    /// For bars, each one's open, high and low.
    pub ranges: Option<Vec<[f64; 3]>>,
}

impl Observations {
    /// The first tick, or the first bar's open.
    pub fn opening(&self) -> f64 {
        self.range(0)[0]
    }

    /// The highest and the lowest price.
    fn extremes(&self, span: std::ops::Range<usize>) -> (f64, f64) {
        let widen = |(high, low): (f64, f64), (h, l): (f64, f64)| {
            (if h > high { h } else { high }, if l < low { l } else { low })
        };
        let none = (f64::NEG_INFINITY, f64::INFINITY);
        if let Some(ranges) = &self.ranges {
            return ranges[span].iter().map(|range| (range[1], range[2])).fold(none, widen);
        }
        // Four at a time, so that no comparison waits for the one before.
        let ((fours, rest), mut lanes) = (self.price[span].as_chunks::<4>(), [none; 4]);
        for four in fours {
            lanes = std::array::from_fn(|l| widen(lanes[l], (four[l], four[l])));
        }
        rest.iter().map(|&price| (price, price)).chain(lanes).fold(none, widen)
    }

    /// The open, high and low of observation `i`.
    fn range(&self, i: usize) -> [f64; 3] {
        self.ranges.as_ref().map_or([self.price[i]; 3], |ranges| ranges[i])
    }
}

/// The interval (t(i-1), t(i)] and the grid price at its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bucket {
    pub end: Nanos,
    pub price: f64,
    /// The highest and lowest trade, or the grid price in an empty bucket.
    pub high: f64,
    pub low: f64,
    pub n_obs: usize,
    /// The latest price at `end`, whatever the grid's method.
    pub last: f64,
}

/// An interval's log return, and how far the log price went above and below both of its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candle {
    pub ret: f64,
    pub upper_wick: f64,
    pub lower_wick: f64,
}

impl Candle {
    /// From log prices less the interval's first.
    pub fn from_log_prices(close: f64, high: f64, low: f64) -> Self {
        Self { ret: close, upper_wick: high - close.max(0.0), lower_wick: close.min(0.0) - low }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { ret: self.ret * factor, upper_wick: self.upper_wick * factor, lower_wick: self.lower_wick * factor }
    }
}

#[derive(Clone, Debug, Default)]
pub struct SampledDay {
    pub opening: f64,
    pub buckets: Vec<Bucket>,
    /// Log returns; the last one ends at the last bucket.
    pub returns: Vec<f64>,
}

impl SampledDay {
    /// Each bucket's open, high, low and close. It opens at the last price before it.
    pub fn intervals(&self) -> impl Iterator<Item = [f64; 4]> {
        let opens = std::iter::once(self.opening).chain(self.buckets.iter().map(|bucket| bucket.last));
        opens.zip(&self.buckets).map(|(open, bucket)| match bucket.n_obs {
            0 => [open; 4],
            _ => [open, bucket.high.max(open), bucket.low.min(open), bucket.last],
        })
    }

    pub fn candles(&self) -> Vec<Candle> {
        let candle = |[open, high, low, close]: [f64; 4]| {
            Candle::from_log_prices(log_return(open, close), log_return(open, high), log_return(open, low))
        };
        self.intervals().map(candle).collect()
    }

    pub fn n_filled(&self) -> usize {
        self.buckets.iter().filter(|bucket| bucket.n_obs == 0).count()
    }

    /// The most empty buckets in a row.
    pub fn longest_gap(&self) -> usize {
        self.buckets.split(|bucket| bucket.n_obs > 0).map(<[Bucket]>::len).max().unwrap_or(0)
    }

    pub fn n_obs(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.n_obs).sum()
    }
}

/// Samples at least one observation. Where the grid does not divide the session, the last bucket is short.
pub fn sample(observations: &Observations, session: &Session, grid: Grid) -> SampledDay {
    let Observations { time, price, .. } = observations;
    let opening = observations.opening();
    let count = ((session.close - session.open) as u64).div_ceil(grid.every.0 as u64) as i64;
    let mut buckets: Vec<Bucket> = Vec::with_capacity(count as usize);
    let (mut first, mut scratch) = (0, Vec::new());
    for i in 1..=count {
        let end = (session.open + i * grid.every.0).min(session.close);
        let after = first + time[first..].partition_point(|&t| t <= end);
        let last = after.checked_sub(1).map_or(opening, |last| price[last]);
        let grid_price = match grid.price {
            Method::Median if after > first => {
                scratch.clear();
                scratch.extend_from_slice(&price[first..after]);
                median(&mut scratch)
            }
            Method::Median => buckets.last().map_or(f64::NAN, |previous| previous.price),
            Method::Last => last,
            Method::Nearest => match (after.checked_sub(1), time.get(after)) {
                (Some(last), next) if next.is_none_or(|&next| end - time[last] <= next - end) => price[last],
                (Some(_), _) => price[after],
                (None, _) => opening,
            },
        };
        let (high, low) = observations.extremes(first..after);
        buckets.push(Bucket { end, price: grid_price, high, low, n_obs: after - first, last });
        first = after;
    }

    let first_price = buckets.iter().map(|bucket| bucket.price).find(|price| !price.is_nan()).unwrap_or(opening);
    for bucket in buckets.iter_mut().filter(|bucket| bucket.n_obs == 0) {
        if bucket.price.is_nan() {
            bucket.price = first_price;
        }
        (bucket.high, bucket.low) = (bucket.price, bucket.price);
    }
    let start = (grid.price != Method::Median).then_some(opening);
    let path: Vec<f64> = start.into_iter().chain(buckets.iter().map(|bucket| bucket.price)).map(f64::ln).collect();
    let returns = path.windows(2).map(|pair| pair[1] - pair[0]).collect();
    SampledDay { opening, buckets, returns }
}

pub fn log_return(from: f64, to: f64) -> f64 {
    to.ln() - from.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Samples (minute, price) ticks of a 25-minute session every 5 minutes.
    fn sampled(ticks: &[(i64, f64)], price: Method) -> SampledDay {
        let (time, prices) = ticks.iter().map(|&(minute, price)| (minute * MINUTE, price)).unzip();
        let session = Session { date: Default::default(), open: 0, close: 25 * MINUTE };
        sample(&Observations { time, price: prices, ranges: None }, &session, Grid { price, ..Grid::default() })
    }

    fn prices(day: &SampledDay) -> Vec<f64> {
        day.buckets.iter().map(|bucket| bucket.price).collect()
    }

    const TICKS: [(i64, f64); 8] =
        [(0, 10.0), (2, 14.0), (5, 11.0), (7, 12.0), (11, 13.0), (14, 15.0), (16, 16.0), (25, 17.0)];

    #[test]
    fn each_method_picks_its_own_price() {
        assert_eq!(prices(&sampled(&TICKS, Method::Median)), [11.0, 12.0, 14.0, 16.0, 17.0]);
        assert_eq!(prices(&sampled(&TICKS, Method::Last)), [11.0, 12.0, 15.0, 16.0, 17.0]);
        // Minute 11 is nearer to 10 than minute 7 is; 14 and 16 tie for 15, and the earlier wins.
        assert_eq!(prices(&sampled(&TICKS, Method::Nearest)), [11.0, 13.0, 15.0, 16.0, 17.0]);
    }

    #[test]
    fn last_starts_at_the_first_tick_and_median_at_the_first_bucket() {
        let (last, median) = (sampled(&TICKS, Method::Last), sampled(&TICKS, Method::Median));
        assert_eq!((last.returns.len(), median.returns.len()), (5, 4));
        assert!((last.returns.iter().sum::<f64>() - 1.7f64.ln()).abs() < 1e-15);
        assert!((median.returns.iter().sum::<f64>() - (17.0f64 / 11.0).ln()).abs() < 1e-15);
    }

    #[test]
    fn empty_buckets_are_filled_and_counted() {
        let ticks = [(6, 10.0), (7, 12.0), (16, 13.0)];
        let median = sampled(&ticks, Method::Median);
        assert_eq!(prices(&median), [11.0, 11.0, 11.0, 13.0, 13.0]);
        assert_eq!((median.n_filled(), median.n_obs()), (3, 3));
        assert_eq!(prices(&sampled(&ticks, Method::Last)), [10.0, 12.0, 12.0, 13.0, 13.0]);
    }
}
