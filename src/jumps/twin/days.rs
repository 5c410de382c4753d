//! Simulates a twin's days, tick by tick.

use std::f64::consts::LN_2;

use super::{Habits, PriceNoise, in_minutes};
use crate::base::time::{MINUTE, Nanos};
use crate::jumps::null_days::irregularity_of;
use crate::math::random::Random;
use crate::math::simd;

/// Only jo depends on the level of volatility, and hardly so.
pub(super) const DAILY_SD: f64 = 0.01;

/// When prices are seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
pub(super) enum Arrivals {
    /// So many in a day, with gaps as irregular as the asset's.
    Trades { count: u32 },
    /// At the open, and then on so many of every thousand beats.
    Bars { beat: Nanos, per_thousand: u32 },
}

/// The shape of the gamma distribution whose gaps have this irregularity.
pub(super) fn gap_shape(irregularity: f64) -> f64 {
    let (low, high) = (0..40).fold((0.02f64, 100.0f64), |(low, high), _| {
        let middle = (low * high).sqrt();
        if irregularity_of(middle) > irregularity { (middle, high) } else { (low, middle) }
    });
    low.midpoint(high)
}

pub(super) struct Simulator {
    length: Nanos,
    arrivals: Arrivals,
    noise: PriceNoise,
    /// If set, only the day's first tick and the last one of each such interval are made.
    last_in: Option<Nanos>,
    /// For each factor, its standard deviation and what it keeps of itself over a minute.
    factors: Vec<(f64, f64)>,
    /// By minute.
    pattern: Vec<f64>,
    activity: Vec<f64>,
    gaps: rand_distr::Gamma<f64>,
    times: TickTimes,
}

#[derive(Default)]
struct TickTimes {
    since_open: Vec<Nanos>,
    /// For each, its minute and the share of that which has passed.
    places: Vec<(usize, f64)>,
    days_left: usize,
}

/// Times are since the open, and log prices around zero.
pub(super) struct TwinDay {
    pub times: Vec<Nanos>,
    pub log_prices: Vec<f64>,
}

impl Simulator {
    pub fn new(habits: &Habits, length: Nanos, arrivals: Arrivals, noise: PriceNoise, last_in: Option<Nanos>) -> Self {
        let minutes = (length as u64).div_ceil(MINUTE as u64) as usize;
        let factor = |(half_life, variance): (f64, f64)| (variance.sqrt(), (-LN_2 / half_life).exp());
        Self {
            length,
            arrivals,
            noise,
            last_in,
            factors: habits.factors.present().map(factor).collect(),
            pattern: habits.pattern.levels(MINUTE, minutes),
            activity: habits.activity.levels(MINUTE, minutes),
            gaps: rand_distr::Gamma::new(gap_shape(habits.irregularity), 1.0).expect("the shape is positive"),
            times: TickTimes::default(),
        }
    }

    pub fn day(&mut self, random: &mut Random) -> TwinDay {
        if self.times.days_left == 0 {
            self.times = self.next_times(random);
        }
        self.times.days_left -= 1;
        let rates = self.variance_by_minute(random);
        let integrated = simd::running_sums(rates.iter().copied());
        let until = |&(minute, share): &(usize, f64)| integrated[minute] + rates[minute] * share;
        // The day's variance is given, and the factors only distribute it.
        let unit = DAILY_SD.powi(2) / until(&self.place_of(self.length));
        let (mut price, mut so_far) = (self.noise.step * random.uniform(), 0.0);
        let mut log_prices: Vec<f64> = self.times.places.iter().map(until).collect();
        for value in &mut log_prices {
            price += (unit * (*value - std::mem::replace(&mut so_far, *value))).max(0.0).sqrt() * random.normal();
            *value = price;
        }
        self.add_noise(&mut log_prices, random);
        TwinDay { times: self.times.since_open.clone(), log_prices }
    }

    /// The more ticks there are, the less their exact times matter, and the more days share them.
    fn next_times(&self, random: &mut Random) -> TickTimes {
        let mut since_open = match self.arrivals {
            Arrivals::Trades { count } => self.trade_times(count as usize, random),
            Arrivals::Bars { beat, per_thousand } => self.bar_times(beat, f64::from(per_thousand) / 1e3, random),
        };
        let days_left = (since_open.len() / 200).clamp(1, 25);
        if let Some(interval) = self.last_in {
            since_open = first_and_last_ticks(&since_open, interval);
        }
        TickTimes { places: since_open.iter().map(|&time| self.place_of(time)).collect(), since_open, days_left }
    }

    fn place_of(&self, time: Nanos) -> (usize, f64) {
        let minute = ((time / MINUTE) as usize).min(self.pattern.len() - 1);
        (minute, in_minutes(time) - minute as f64)
    }

    fn variance_by_minute(&self, random: &mut Random) -> Vec<f64> {
        // Logarithms, until the end.
        let mut variances = vec![0.0; self.pattern.len()];
        for &(sd, kept) in &self.factors {
            let (mut factor, shock_sd) = (sd * random.normal(), sd * (1.0 - kept * kept).sqrt());
            for ln_variance in &mut variances {
                *ln_variance += factor;
                factor = kept * factor + shock_sd * random.normal();
            }
        }
        simd::widest(
            #[inline(always)]
            || variances.iter_mut().zip(&self.pattern).for_each(|(value, level)| *value = level * simd::exp(*value)),
        );
        variances
    }

    /// Gamma gaps on a clock that runs as fast as the market is active.
    fn trade_times(&self, count: usize, random: &mut Random) -> Vec<Nanos> {
        let clock = simd::running_sums((0..=count).map(|_| random.draw(&self.gaps)));
        let to_activity = self.activity.len() as f64 / clock[count + 1];
        let to_time = self.length as f64 / self.activity.len() as f64;
        let (mut minute, mut before) = (0, 0.0);
        let time = |reading: &f64| {
            let reading = reading * to_activity;
            while minute + 1 < self.activity.len() && before + self.activity[minute] < reading {
                before += self.activity[minute];
                minute += 1;
            }
            (((minute as f64 + (reading - before) / self.activity[minute]) * to_time) as Nanos).min(self.length)
        };
        clock[1..=count].iter().map(time).collect()
    }

    fn bar_times(&self, beat: Nanos, share: f64, random: &mut Random) -> Vec<Nanos> {
        let ends = (1..=(self.length + beat - 1) / beat).map(|i| (i * beat).min(self.length));
        let is_there = |end: &Nanos| {
            // Missing bars are those of the quiet hours.
            let activity = self.activity[((end - 1) / MINUTE) as usize];
            share >= 1.0 || !random.chance((1.0 - share).powf(activity))
        };
        std::iter::once(0).chain(ends.filter(is_there)).collect()
    }

    /// A trade is at the bid or the ask. A spread of more than a step varies, and adds a normal part.
    fn add_noise(&self, log_prices: &mut [f64], random: &mut Random) {
        let PriceNoise { step, bounce } = self.noise;
        let fixed = bounce.min(step / 2.0);
        if fixed > 0.0 {
            for prices in log_prices.chunks_mut(64) {
                let sides = random.seed();
                prices
                    .iter_mut()
                    .enumerate()
                    .for_each(|(bit, price)| *price += [-fixed, fixed][(sides >> bit & 1) as usize]);
            }
        }
        if bounce > 1.01 * fixed {
            let sd = (bounce * bounce - fixed * fixed).sqrt();
            log_prices.iter_mut().for_each(|price| *price += sd * random.normal());
        }
        if step > 0.0 {
            simd::widest(
                #[inline(always)]
                || log_prices.iter_mut().for_each(|price| *price = (*price / step).round_ties_even() * step),
            );
        }
    }
}

fn first_and_last_ticks(times: &[Nanos], interval: Nanos) -> Vec<Nanos> {
    let (mut kept, mut rest) = (times[..1].to_vec(), &times[1..]);
    while let Some(&next) = rest.first() {
        let end = (next.max(1) + interval - 1) / interval * interval;
        let (within, later) = rest.split_at(rest.partition_point(|&time| time <= end));
        kept.extend(within.last());
        rest = later;
    }
    kept
}
