//! A day's price moves over the shortest intervals in which they stand clear of the noise.

use super::in_minutes;
use super::price_noise::{PriceNoise, TickNoise};
use super::traits::TickTiming;
use crate::base::time::{MINUTE, Nanos};
use crate::jumps::tick_tests::TickPath;

const INTERVAL_MINUTES: [i64; 8] = [1, 2, 3, 5, 10, 15, 30, 60];
/// The shares of a move's variance that noise may have: between last prices, between mean prices, and at worst.
const NOISE_IN_LAST_PRICES: f64 = 0.1;
const NOISE_IN_MEANS: f64 = 0.2;
const MOST_NOISE: f64 = 0.5;
const FEWEST_MOVES: usize = 6;
/// A move of more standard deviations than this may be a jump.
pub(super) const LARGEST_MOVE: f64 = 4.5;

/// Of a standard normal variable.
pub(super) const VARIANCE_OF_SQUARE: f64 = 2.0;

pub(super) struct Moves {
    pub all: Vec<Move>,
    /// Whether they are between mean prices, so that each shares ticks with its neighbours.
    pub overlap: bool,
    /// Of the day's log price, without noise and jumps.
    pub variance: f64,
}

pub(super) struct Move {
    /// In minutes since the open.
    pub start: f64,
    pub end: f64,
    /// Its absolute value, in the standard deviations that it would have if the variance were constant.
    pub size: f64,
    /// The part of that variance that is not noise.
    pub signal_share: f64,
}

impl Moves {
    pub fn signal_share(&self) -> f64 {
        self.all.iter().map(|own| own.signal_share).sum::<f64>() / self.all.len() as f64
    }
}

/// The moves before the noise is known well enough to standardise them.
pub(super) struct RawMoves {
    changes: Vec<Change>,
    overlap: bool,
    minutes: f64,
    pilot_variance: f64,
}

impl RawMoves {
    /// `None` if the price hardly moves beyond its noise.
    pub fn of(path: TickPath, trading: TickTiming, noise: PriceNoise, pilot_variance: f64) -> Option<Self> {
        let (interval, overlap) = choose_interval(trading, noise, pilot_variance)?;
        let changes = changes(path, interval, overlap);
        let is_usable = changes.len() >= FEWEST_MOVES && changes.iter().any(|change| change.ret != 0.0);
        is_usable.then_some(Self { changes, overlap, minutes: in_minutes(path.length), pilot_variance })
    }

    pub fn standardised(&self, noise: PriceNoise) -> Moves {
        let rate = variance_rate(&self.changes, noise, self.pilot_variance / self.minutes);
        let standardise = |(change, noise_variance): (&Change, f64)| {
            let signal = rate * change.exposure;
            let total = signal + noise_variance;
            Move {
                start: change.start,
                end: change.end,
                size: change.ret.abs() / total.sqrt(),
                signal_share: signal / total,
            }
        };
        Moves {
            all: with_noise_variances(&self.changes, noise, rate).map(standardise).collect(),
            overlap: self.overlap,
            variance: rate * self.minutes,
        }
    }
}

/// A rough variance of the day, from mean prices so far apart that the noise hardly matters.
pub(super) fn pilot_variance(path: TickPath, noise: &TickNoise) -> f64 {
    const INTERVALS: i64 = 40;
    let changes = changes(path, (path.length / INTERVALS).max(1), true);
    let with_noise = changes.iter().map(|change| change.ret.powi(2)).sum::<f64>() / in_minutes(path.length);
    variance_rate(&changes, noise.of_this_day(), with_noise) * in_minutes(path.length)
}

/// The interval, and whether its ticks are to be averaged.
fn choose_interval(trading: TickTiming, noise: PriceNoise, variance: f64) -> Option<(Nanos, bool)> {
    let ticks_in = |interval: Nanos| trading.count as f64 * interval as f64 / trading.length as f64;
    let noise_share = |interval: Nanos, averaged: bool| {
        let signal = variance * interval as f64 / trading.length as f64;
        let count = if averaged { ticks_in(interval).max(1.0) } else { 1.0 };
        let noise = 2.0 * noise.variance_of_mean(count, signal);
        noise / (noise + signal * (2.0 + count.powi(-2)) / 3.0)
    };
    let fewest_ticks = if trading.beat.is_some() { 0.7 } else { 1.5 };
    let intervals = INTERVAL_MINUTES
        .map(|minutes| minutes * MINUTE)
        .into_iter()
        .filter(|&interval| ticks_in(interval) >= fewest_ticks && trading.length / interval > FEWEST_MOVES as i64);
    let mut choices = intervals.flat_map(|interval| [(interval, false), (interval, true)]);
    let within = |(interval, averaged): (Nanos, bool), limit: f64| noise_share(interval, averaged) <= limit;
    let clear =
        choices.clone().find(|&choice| within(choice, if choice.1 { NOISE_IN_MEANS } else { NOISE_IN_LAST_PRICES }));
    clear.or_else(|| choices.find(|&choice| within(choice, MOST_NOISE)))
}

/// From the last or the mean price of one interval with ticks to that of the next.
struct Change {
    /// The mean times of the two intervals' ticks, in minutes.
    start: f64,
    end: f64,
    ret: f64,
    /// The minutes whose variance it has.
    exposure: f64,
    /// For each end, the ticks that are averaged and the minutes that they span.
    ends: [(f64, f64); 2],
}

/// Each change with the variance of its noise, where the true price's is `rate` a minute.
fn with_noise_variances(changes: &[Change], noise: PriceNoise, rate: f64) -> impl Iterator<Item = (&Change, f64)> {
    let of_end = move |(count, span): (f64, f64)| noise.variance_of_mean(count, rate * span);
    // A change starts where the one before ends, as a rule.
    let mut latest = None;
    changes.iter().map(move |change| {
        let [start, end] = change.ends;
        let of_start =
            latest.filter(|&(known, _)| known == start).map_or_else(|| of_end(start), |(_, variance)| variance);
        let (_, variance) = *latest.insert((end, of_end(end)));
        (change, of_start + variance)
    })
}

/// The mean of some ticks.
struct MeanPrice {
    time: f64,
    log_price: f64,
    count: f64,
    first_time: f64,
    last_time: f64,
    /// The minutes whose variance lies between the first tick and the mean, and between the mean and the last tick.
    since_first: f64,
    until_last: f64,
}

impl MeanPrice {
    /// Inlined, its sums would be kept in memory and not in registers.
    #[inline(never)]
    fn of(times: &[Nanos], log_prices: &[f64]) -> Self {
        if let (&[time], &[log_price]) = (times, log_prices) {
            let time = in_minutes(time);
            return Self {
                time,
                log_price,
                count: 1.0,
                first_time: time,
                last_time: time,
                since_first: 0.0,
                until_last: 0.0,
            };
        }
        let count = times.len() as f64;
        // Each gap counts by the squared share of the ticks on its far side. The divisions wait until the end.
        let add_gap = |(since_first, until_last): (f64, f64), (before, &[earlier, later]): (i32, &[Nanos; 2])| {
            let (gap, before) = ((later - earlier) as f64, f64::from(before));
            (since_first + gap * (count - before).powi(2), until_last + gap * before.powi(2))
        };
        let (since_first, until_last) = (1..).zip(times.array_windows()).fold((0.0, 0.0), add_gap);
        let in_mean_minutes = |sum: f64| sum / (count * MINUTE as f64);
        Self {
            time: in_mean_minutes(times.iter().map(|&time| time as f64).sum()),
            log_price: log_prices[0] + log_prices.iter().map(|price| price - log_prices[0]).sum::<f64>() / count,
            count,
            first_time: in_minutes(times[0]),
            last_time: in_minutes(times[times.len() - 1]),
            since_first: in_mean_minutes(since_first / count),
            until_last: in_mean_minutes(until_last / count),
        }
    }
}

fn changes(path: TickPath, interval: Nanos, averaged: bool) -> Vec<Change> {
    let mean_of = |ticks: std::ops::Range<usize>| MeanPrice::of(&path.times[ticks.clone()], &path.log_prices[ticks]);
    // The session's first price starts the first change between last prices.
    let mut prices = Vec::with_capacity((path.length / interval) as usize + 2);
    prices.extend((!averaged).then(|| mean_of(0..1)));
    let mut first = prices.len();
    while let Some(&time) = path.times.get(first) {
        let end = (time.max(1) + interval - 1) / interval * interval;
        let after = first + path.times[first..].iter().take_while(|&&time| time <= end).count();
        prices.push(mean_of(if averaged { first..after } else { after - 1..after }));
        first = after;
    }
    let change = |[from, to]: &[MeanPrice; 2]| Change {
        start: from.time,
        end: to.time,
        ret: to.log_price - from.log_price,
        exposure: from.until_last + (to.first_time - from.last_time) + to.since_first,
        ends: [from, to].map(|price| (price.count, price.last_time - price.first_time)),
    };
    let mut changes: Vec<Change> = prices.array_windows().map(change).collect();
    changes.retain(|change| change.exposure > 0.0);
    changes
}

/// The variance in a minute, without the noise and without the changes that may be jumps. Both depend on it.
fn variance_rate(changes: &[Change], noise: PriceNoise, guess: f64) -> f64 {
    /// Chance must not let the noise explain everything.
    const LEAST_SIGNAL: f64 = 0.05;
    let improve = |rate: f64, _| {
        let (mut squares, mut noise_variance, mut exposure) = (0.0, 0.0, 0.0);
        for (change, own_noise) in with_noise_variances(changes, noise, rate) {
            if change.ret.powi(2) <= LARGEST_MOVE.powi(2) * (rate * change.exposure + own_noise) {
                squares += change.ret.powi(2);
                noise_variance += own_noise;
                exposure += change.exposure;
            }
        }
        if squares > 0.0 { (squares - noise_variance).max(LEAST_SIGNAL * squares) / exposure } else { rate }
    };
    (0..3).fold(guess, improve)
}
