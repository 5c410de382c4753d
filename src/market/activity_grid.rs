//! Sampling in tick time and in business time (Oomen, 2006): a bucket ends when enough has been traded.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::calendar::Session;
use super::sampling::{Bucket, Grid, Method, Observations, SampledDay, log_return};
use crate::base::time::Nanos;
use crate::math::median::median;

/// The store cannot tell apart the ends of buckets within one microsecond.
const FINEST_TIME: Nanos = 1_000;
/// Sums of sizes may miss a bucket's end by this share of it, through rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum ActivityUnit {
    Ticks,
    Volume,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BucketSize {
    Fixed(f64),
    /// The day's total over this number.
    OneOf(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ActivityGrid {
    pub unit: ActivityUnit,
    pub size: BucketSize,
    /// Never `Nearest`, as a bucket ends on an observation.
    pub price: Method,
}

/// An entry of `sampling`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AnyGrid {
    Clock(Grid),
    Activity(ActivityGrid),
}

impl AnyGrid {
    pub fn on_clock(self) -> Option<Grid> {
        match self {
            Self::Clock(grid) => Some(grid),
            Self::Activity(_) => None,
        }
    }

    pub fn price(self) -> Method {
        match self {
            Self::Clock(Grid { price, .. }) | Self::Activity(ActivityGrid { price, .. }) => price,
        }
    }

    pub fn needs_sizes(self) -> bool {
        matches!(self, Self::Activity(ActivityGrid { unit: ActivityUnit::Volume, .. }))
    }
}

impl fmt::Display for AnyGrid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Clock(grid) => grid.fmt(f),
            Self::Activity(ActivityGrid { unit, size: BucketSize::Fixed(size), price }) => {
                write!(f, "{size}{unit}-{price}")
            }
            Self::Activity(ActivityGrid { unit, size: BucketSize::OneOf(count), price }) => {
                write!(f, "{count}by{unit}-{price}")
            }
        }
    }
}

impl ActivityGrid {
    /// `sizes` has one for each observation, if the unit is volume. No return crosses a break.
    pub fn sample(self, observations: &Observations, sizes: &[f64], session: &Session) -> SampledDay {
        let (mut day, mut first) = (SampledDay::default(), 0);
        let reopenings = observations.reopenings(session);
        for after in self.bucket_ends(observations, sizes, &reopenings) {
            let before = day.buckets.last().filter(|_| !reopenings.contains(&first));
            let (open, last) =
                (before.map_or(observations.open_of(first), |before| before.last), observations.price[after - 1]);
            let (price, start) = match self.price {
                Method::Median => {
                    (median(&mut observations.price[first..after].to_vec()), before.map(|before| before.price))
                }
                Method::Last | Method::Nearest => (last, Some(open)),
            };
            let traded_before = day.buckets.last().map_or(0, |before| session.time_traded(before.end));
            let ((high, low), end) = (observations.extremes(first..after), observations.time[after - 1]);
            let (n_obs, has_return) = (after - first, start.is_some());
            day.returns.extend(start.map(|start| log_return(start, price)));
            day.buckets.push(Bucket { end, price, high, low, n_obs, last, open, traded_before, has_return });
            first = after;
        }
        day
    }

    /// For each bucket, the place after its last observation.
    fn bucket_ends(self, observations: &Observations, sizes: &[f64], reopenings: &[usize]) -> Vec<usize> {
        let count = observations.time.len();
        // A first tick only sets the price that returns start from, whereas a first bar has a return of its own.
        let only_opens = |i: usize| observations.ranges.is_none() && (i == 0 || reopenings.contains(&i));
        let activity = |i: usize| match self.unit {
            _ if only_opens(i) => 0.0,
            ActivityUnit::Ticks => 1.0,
            ActivityUnit::Volume => sizes[i],
        };
        let size = match self.size {
            BucketSize::Fixed(size) => size,
            BucketSize::OneOf(buckets) => (0..count).map(activity).sum::<f64>() / f64::from(buckets),
        };
        let instant = |i: usize| observations.time.get(i).map(|time| time.div_euclid(FINEST_TIME));
        let (mut ends, mut so_far, mut filled) = (Vec::new(), 0.0, 0.0);
        for i in 0..count {
            so_far += activity(i);
            let reached = (so_far / size + ROUNDING).floor();
            let is_full = reached > filled && instant(i + 1) != instant(i);
            if is_full || i + 1 == count || reopenings.contains(&(i + 1)) {
                ends.push(i + 1);
                filled = reached;
            }
        }
        ends
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::MINUTE;

    /// Each tick's price is its place plus one, so these are the ticks that end the buckets.
    fn last_prices(minutes: &[i64], sizes: &[f64], unit: ActivityUnit, size: BucketSize) -> Vec<f64> {
        let price = (1..=minutes.len()).map(|place| place as f64).collect();
        let observations =
            Observations { time: minutes.iter().map(|minute| minute * MINUTE).collect(), price, ranges: None };
        let session = Session { breaks: vec![[20 * MINUTE, 30 * MINUTE]], ..Session::of_length(60 * MINUTE) };
        let day = ActivityGrid { unit, size, price: Method::Last }.sample(&observations, sizes, &session);
        let over_break = observations.return_over_breaks(&session).unwrap_or(0.0);
        assert!((day.returns.iter().sum::<f64>() + over_break - (minutes.len() as f64).ln()).abs() < 1e-14);
        day.buckets.iter().map(|bucket| bucket.price).collect()
    }

    #[test]
    fn tick_time_takes_every_nth_tick_and_never_splits_a_stamp_or_crosses_a_break() {
        let every_third = |minutes: &[i64]| last_prices(minutes, &[], ActivityUnit::Ticks, BucketSize::Fixed(3.0));
        assert_eq!(every_third(&[0, 1, 2, 3, 4, 5, 6, 7, 8]), [4.0, 7.0, 9.0]);
        assert_eq!(every_third(&[0, 1, 2, 3, 3, 5, 6, 7, 8]), [5.0, 7.0, 9.0]);
        assert_eq!(every_third(&[0, 1, 2, 3, 4, 30, 31, 32, 33]), [4.0, 5.0, 8.0, 9.0]);
    }

    #[test]
    fn business_time_cuts_at_multiples_of_the_volume() {
        let (minutes, sizes) = ([0, 1, 2, 3, 4, 5, 6], [9e3, 0.1, 0.2, 0.7, 0.1, 0.05, 0.05]);
        assert_eq!(last_prices(&minutes, &sizes, ActivityUnit::Volume, BucketSize::Fixed(0.3)), [3.0, 4.0, 7.0]);
        assert_eq!(last_prices(&minutes, &sizes, ActivityUnit::Volume, BucketSize::OneOf(2)), [4.0, 7.0]);
        assert_eq!(last_prices(&minutes, &[0.0; 7], ActivityUnit::Volume, BucketSize::OneOf(2)), [7.0]);
    }
}
