//! A session's observations, and how they are joined where no return may be taken.

use std::borrow::Cow;
use std::ops::Range;

use super::calendar::Session;
use super::sampling::log_return;
use crate::base::time::Nanos;
use crate::math::simd;

/// In time order, with positive prices. A bar is its close, at its end.
#[derive(Clone, Debug, Default)]
pub struct Observations {
    pub time: Vec<Nanos>,
    pub price: Vec<f64>,
    /// For bars, each one's open, high and low.
    pub ranges: Option<Vec<[f64; 3]>>,
}

impl Observations {
    /// The first tick, or the first bar's open.
    pub fn opening(&self) -> f64 {
        self.open_of(0)
    }

    pub fn open_of(&self, i: usize) -> f64 {
        self.ranges.as_ref().map_or(self.price[i], |ranges| ranges[i][0])
    }

    /// The highest and the lowest price.
    pub fn extremes(&self, span: Range<usize>) -> (f64, f64) {
        let widen = |(high, low): (f64, f64), (h, l): (f64, f64)| {
            (if h > high { h } else { high }, if l < low { l } else { low })
        };
        let none = (f64::NEG_INFINITY, f64::INFINITY);
        if let Some(ranges) = &self.ranges {
            return ranges[span].iter().map(|range| (range[1], range[2])).fold(none, widen);
        }
        simd::widest(
            #[inline(always)]
            || {
                // Positive numbers are in the order of their bits, and only extremes of integers vectorise.
                let (mut high, mut low) = (i64::MIN, i64::MAX);
                for &bits in bytemuck::cast_slice::<f64, i64>(&self.price[span]) {
                    (high, low) = (high.max(bits), low.min(bits));
                }
                if low > high { none } else { (f64::from_bits(high as u64), f64::from_bits(low as u64)) }
            },
        )
    }

    /// The place of the first observation from this instant on.
    pub fn first_from(&self, time: Nanos) -> usize {
        self.time.partition_point(|&own| own < time)
    }

    /// The places of the first observations after the breaks, where there are some on both sides.
    pub fn reopenings(&self, session: &Session) -> Vec<usize> {
        let mut places: Vec<usize> = session.breaks.iter().map(|&[_, end]| self.first_from(end)).collect();
        places.retain(|place| (1..self.time.len()).contains(place));
        places.dedup();
        places
    }

    /// The longest time of trading without an observation, also at the open and the close.
    pub fn longest_silence(&self, session: &Session) -> Nanos {
        let traded = || self.time.iter().map(|&time| session.time_traded(time));
        let silences = [0].into_iter().chain(traded()).zip(traded().chain([session.length()]));
        silences.map(|(start, end)| end - start).max().unwrap_or(0)
    }

    /// The sum of the log returns over the breaks. `None` without one.
    pub fn return_over_breaks(&self, session: &Session) -> Option<f64> {
        self.reopenings(session)
            .into_iter()
            .map(|i| log_return(self.price[i - 1], self.open_of(i)))
            .reduce(|a, b| a + b)
    }

    /// Scales the prices before observation `i`, so that they end where it opens.
    pub fn join_at(&mut self, i: usize) {
        if !(1..self.time.len()).contains(&i) {
            return;
        }
        let (opening, factor) = (self.open_of(i), self.open_of(i) / self.price[i - 1]);
        let ranges = self.ranges.iter_mut().flat_map(|ranges| ranges[..i].as_flattened_mut());
        self.price[..i].iter_mut().chain(ranges).for_each(|price| *price *= factor);
        // Rounding must not leave a tiny return.
        self.price[i - 1] = opening;
    }

    /// As if the breaks moved no price.
    pub fn joined_over_breaks(&self, session: &Session) -> Self {
        let mut joined = self.clone();
        self.reopenings(session).into_iter().for_each(|i| joined.join_at(i));
        joined
    }

    /// As if the breaks took no time and moved no price, with the session that they would then have.
    pub fn without_breaks<'a>(&'a self, session: &Session) -> (Cow<'a, Self>, Session) {
        let unbroken = Session { close: session.open + session.length(), breaks: Vec::new(), ..*session };
        if session.breaks.is_empty() {
            return (Cow::Borrowed(self), unbroken);
        }
        let mut joined = self.joined_over_breaks(session);
        joined.time.iter_mut().for_each(|time| *time = session.open + session.time_traded(*time));
        (Cow::Owned(joined), unbroken)
    }
}
