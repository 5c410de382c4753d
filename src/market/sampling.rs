//! From a session's observations to prices on a regular grid.

use std::fmt;
use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calendar::Session;
pub use super::observations::Observations;
use crate::base::time::{MINUTE, Nanos, Span};
use crate::math::median::{median, median_by_halving};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, Serialize, JsonSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Method {
    #[default]
    Median,
    Last,
    Nearest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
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
    /// A short last one counts.
    pub(crate) fn buckets_in(self, length: Nanos) -> usize {
        (length as u64).div_ceil(self.every.0 as u64) as usize
    }

    pub fn returns_in(self, length: Nanos) -> usize {
        self.buckets_in(length) - usize::from(self.price == Method::Median)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.every, self.price)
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
    /// The last price before it, or the first of the session or after a break.
    pub open: f64,
    /// The time traded in the session before it.
    pub traded_before: Nanos,
    /// With medians, the first bucket of the session and after a break has none.
    pub has_return: bool,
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
    pub buckets: Vec<Bucket>,
    /// Log returns, one for each bucket that `has_return`.
    pub returns: Vec<f64>,
}

impl SampledDay {
    /// Each bucket's open, high, low and close.
    pub fn intervals(&self) -> impl Iterator<Item = [f64; 4]> {
        self.buckets.iter().map(|&Bucket { open, high, low, last, n_obs, .. }| match n_obs {
            0 => [open; 4],
            _ => [open, high.max(open), low.min(open), last],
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

/// Samples at least one observation. Each stretch between breaks is sampled on its own, so no return crosses a break.
pub fn sample(observations: &Observations, session: &Session, grid: Grid) -> SampledDay {
    let (mut day, mut first, mut traded_before) = (SampledDay::default(), 0usize, 0);
    for (i, [start, end]) in session.stretches().enumerate() {
        let after =
            session.breaks.get(i).map_or(observations.time.len(), |&[_, reopens]| observations.first_from(reopens));
        // A stretch without observations stays at the price before it, or else at the first one.
        let opening = match first.checked_sub(1) {
            Some(before) if first == after => observations.price[before],
            _ => observations.open_of(first),
        };
        StretchOfSession { observations, rows: first..after, start, end, opening, traded_before }
            .sample(grid, &mut day);
        (first, traded_before) = (after, traded_before + end - start);
    }
    day
}

struct StretchOfSession<'a> {
    observations: &'a Observations,
    /// The places of its own.
    rows: Range<usize>,
    start: Nanos,
    end: Nanos,
    opening: f64,
    traded_before: Nanos,
}

impl StretchOfSession<'_> {
    fn sample(&self, grid: Grid, day: &mut SampledDay) {
        let mut buckets = self.buckets(grid);
        let first_price =
            buckets.iter().map(|bucket| bucket.price).find(|price| !price.is_nan()).unwrap_or(self.opening);
        for bucket in buckets.iter_mut().filter(|bucket| bucket.n_obs == 0) {
            if bucket.price.is_nan() {
                bucket.price = first_price;
            }
            (bucket.high, bucket.low) = (bucket.price, bucket.price);
        }
        let start = (grid.price != Method::Median).then_some(self.opening);
        let path: Vec<f64> = start.into_iter().chain(buckets.iter().map(|bucket| bucket.price)).map(f64::ln).collect();
        day.returns.extend(path.windows(2).map(|pair| pair[1] - pair[0]));
        day.buckets.append(&mut buckets);
    }

    /// Where the grid does not divide the stretch, the last is short. Before the first observation, a median is NaN.
    fn buckets(&self, grid: Grid) -> Vec<Bucket> {
        let Self { observations, ref rows, opening, .. } = *self;
        let (time, price) = (&observations.time[rows.clone()], &observations.price[rows.clone()]);
        let count = grid.buckets_in(self.end - self.start) as i64;
        let mut buckets: Vec<Bucket> = Vec::with_capacity(count as usize);
        let (mut first, mut open, mut scratch) = (0, opening, Vec::new());
        for i in 0..count {
            let end = (self.start + (i + 1) * grid.every.0).min(self.end);
            let after = first + time[first..].partition_point(|&t| t <= end);
            let last = after.checked_sub(1).map_or(opening, |last| price[last]);
            let (high, low) = observations.extremes(rows.start + first..rows.start + after);
            let grid_price = match grid.price {
                Method::Median if after > first => {
                    let prices = &price[first..after];
                    let are_ticks = observations.ranges.is_none() && low > 0.0;
                    are_ticks.then(|| median_by_halving(prices, low, high)).flatten().unwrap_or_else(|| {
                        prices.clone_into(&mut scratch);
                        median(&mut scratch)
                    })
                }
                Method::Median => buckets.last().map_or(f64::NAN, |previous| previous.price),
                Method::Last => last,
                Method::Nearest => match (after.checked_sub(1), time.get(after)) {
                    (Some(last), next) if next.is_none_or(|&next| end - time[last] <= next - end) => price[last],
                    (Some(_), _) => price[after],
                    (None, _) => opening,
                },
            };
            let (traded_before, has_return) =
                (self.traded_before + i * grid.every.0, i > 0 || grid.price != Method::Median);
            buckets.push(Bucket {
                end,
                price: grid_price,
                high,
                low,
                n_obs: after - first,
                last,
                open,
                traded_before,
                has_return,
            });
            (first, open) = (after, last);
        }
        buckets
    }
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
        let session = Session::of_length(25 * MINUTE);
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
    fn no_return_and_no_median_crosses_a_break() {
        let session = Session { breaks: vec![[10 * MINUTE, 60 * MINUTE]], ..Session::of_length(70 * MINUTE) };
        let (minutes, price) = ([1, 6, 10, 60, 64, 69], vec![1.0, 2.0, 2.0, 20.0, 40.0, 60.0]);
        let observations = Observations { time: minutes.map(|minute| minute * MINUTE).into(), price, ranges: None };
        let ratios = |price| {
            let returns = sample(&observations, &session, Grid { price, ..Grid::default() }).returns;
            returns.iter().map(|ret| (1e9 * ret.exp()).round() / 1e9).collect::<Vec<_>>()
        };
        assert_eq!((ratios(Method::Last), ratios(Method::Median)), (vec![1.0, 2.0, 2.0, 1.5], vec![2.0, 2.0]));
        assert!((observations.return_over_breaks(&session).unwrap() - 10f64.ln()).abs() < 1e-15);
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
