//! Samples simulated days on a grid, all of a group at once. They get the returns that real days would.

use std::cell::RefCell;

use foldhash::HashMap;

use super::days::{Abreast, DAYS_ABREAST, TwinDays, abreast};
use crate::base::time::Nanos;
use crate::market::calendar::Session;
use crate::market::sampling::{Bucket, Grid, Method, Observations, sample};
use crate::math::lanes::{larger, smaller};
use crate::math::simd;

pub(super) struct GridSampler {
    grid: Grid,
    session: Session,
    /// Those of the latest days, which the next ones mostly share. Medians need neither them nor the `buckets`.
    times: Vec<Nanos>,
    /// Of prices that count those ticks from 1, which shows the ticks that each bucket takes.
    buckets: Vec<Bucket>,
}

thread_local! {
    /// Each `median_network`, by its number of ticks.
    static NETWORKS: RefCell<HashMap<usize, Vec<[usize; 2]>>> = RefCell::default();
}

impl GridSampler {
    pub fn new(grid: Grid, length: Nanos) -> Self {
        Self { grid, session: Session::of_length(length), times: Vec::new(), buckets: Vec::new() }
    }

    /// For each day.
    pub fn returns(&mut self, TwinDays { times, mut prices, unit }: TwinDays) -> Vec<Vec<f64>> {
        let sampled = if self.grid.price == Method::Median {
            // The first bar's open is no observation, and so in no median.
            let first = usize::from(times.len() > 1 && times[0] == 0);
            self.medians(&times[first..], &mut prices[first..])
        } else {
            let chosen = self.buckets(times).iter().map(|bucket| bucket.price as usize - 1);
            std::iter::once(0).chain(chosen).map(|tick| prices[tick]).collect()
        };
        let prices = simd::collect(sampled.as_flattened().iter().map(move |&price| as_price(unit * f64::from(price))));
        let ln_prices = simd::of_each(prices, simd::ln);
        let ln_prices = ln_prices.as_chunks::<DAYS_ABREAST>().0;
        (0..DAYS_ABREAST).map(|day| ln_prices.windows(2).map(|pair| pair[1][day] - pair[0][day]).collect()).collect()
    }

    fn buckets(&mut self, times: &[Nanos]) -> &[Bucket] {
        if self.times != times {
            let price = (1..=times.len()).map(|count| count as f64).collect();
            let ticks = Observations { time: times.to_vec(), price, ranges: None };
            (self.buckets, self.times) = (sample(&ticks, &self.session, self.grid).buckets, ticks.time);
        }
        &self.buckets
    }

    /// For each bucket. An empty one has the median before it, or else the first.
    fn medians(&self, times: &[Nanos], mut prices: &mut [Abreast]) -> Vec<Abreast> {
        let buckets = self.grid.buckets_in(self.session.length()) as Nanos;
        // Each search starts afresh, so that the processor can overlap them.
        let ticks_until = |bucket: Nanos| times.partition_point(|&time| time <= bucket * self.grid.every.0);
        let ends: Vec<usize> = std::iter::once(0).chain((1..=buckets).map(ticks_until)).collect();
        let mut medians = Vec::with_capacity(ends.len());
        for (place, count) in ends.array_windows().map(|[start, end]| end - start).enumerate() {
            let own = prices.split_off_mut(..count).unwrap_or_default();
            if let Some(median) = (count > 0).then(|| median(own)).or(medians.last().copied()) {
                medians.resize(place + 1, median);
            }
        }
        medians
    }
}

/// Not its exponential: a step is the same amount at any price, so a median can equal another price.
#[inline(always)]
pub(super) fn as_price(log_price: f64) -> f64 {
    1.0 + log_price
}

fn median(prices: &mut [Abreast]) -> Abreast {
    let count = prices.len();
    NETWORKS
        .with_borrow_mut(|networks| median_by(networks.entry(count).or_insert_with(|| median_network(count)), prices))
}

fn median_by(network: &[[usize; 2]], prices: &mut [Abreast]) -> Abreast {
    simd::widest(
        #[inline(always)]
        || {
            for &[low, high] in network {
                let (a, b) = (prices[low], prices[high]);
                // Without the zero this becomes a masked store, which on AMD processors is far slower.
                prices[low] = abreast(|day| smaller(a[day], b[day]) + 0.0);
                prices[high] = abreast(|day| larger(a[day], b[day]));
            }
        },
    );
    let (below, above) = (prices[(prices.len() - 1) / 2], prices[prices.len() / 2]);
    abreast(|day| 0.5 * (below[day] + above[day]))
}

/// The pairs to put in order, one after the other, so that the middle of any `count` values is as if they were sorted.
/// They are those of Batcher's (1968) merge exchange that bear on the middle.
fn median_network(count: usize) -> Vec<[usize; 2]> {
    let (mut pairs, top) = (Vec::new(), count.next_power_of_two() / 2);
    let halvings = |from: usize| std::iter::successors(Some(from), |bit| Some(bit / 2)).take_while(|&bit| bit > 0);
    for bit in halvings(top) {
        let merges = halvings(top).take_while(|&span| span > bit).map(|span| (span - bit, bit));
        for (distance, wanted) in std::iter::once((bit, 0)).chain(merges) {
            pairs.extend((0..count - distance).filter(|low| low & bit == wanted).map(|low| [low, low + distance]));
        }
    }
    let mut matters: Vec<bool> = (0..count).map(|place| (2 * place + 1).abs_diff(count) <= 1).collect();
    pairs.reverse();
    pairs.retain(|&[low, high]| {
        let bears = matters[low] || matters[high];
        (matters[low], matters[high]) = (bears, bears);
        bears
    });
    pairs.reverse();
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::{HOUR, MINUTE, Span};
    use crate::math::aligned::Aligned;
    use crate::math::random::Random;

    #[test]
    fn each_day_gets_the_returns_that_a_real_one_would() {
        let (mut random, length) = (Random::new(1, "grid returns"), 2 * HOUR + 7 * MINUTE);
        for _ in 0..300 {
            let most = [4, 60, 2_000][random.below(3)];
            let count = 1 + random.below(most);
            let mut times: Vec<Nanos> = (0..count).map(|_| 1 + random.below(length as usize) as Nanos).collect();
            times.sort_unstable();
            let mut prices = Aligned::filled(count, [0.0; DAYS_ABREAST]);
            prices.as_flattened_mut().fill_with(|| (8.0 * random.normal()).round() as f32);
            let price = [Method::Median, Method::Last, Method::Nearest][random.below(3)];
            let grid = Grid { every: Span([1, 5, 30][random.below(3)] * MINUTE), price };
            let days = TwinDays { times: &times, prices, unit: 1e-3 };
            let as_real = |day| {
                let price = days.log_prices(day).into_iter().map(as_price).collect();
                sample(&Observations { time: times.clone(), price, ranges: None }, &Session::of_length(length), grid)
                    .returns
            };
            let real: Vec<Vec<f64>> = (0..DAYS_ABREAST).map(as_real).collect();
            for (found, real) in GridSampler::new(grid, length).returns(days).iter().zip(real) {
                assert_eq!(found.len(), real.len());
                assert!(found.iter().zip(real).all(|(a, b)| (a - b).abs() < 1e-15), "{count} ticks on {grid}");
            }
        }
    }
}
