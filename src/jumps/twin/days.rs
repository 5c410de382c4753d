//! Simulates a twin's days, tick by tick. Several days share their ticks' times, so that their arithmetic vectorises.

use std::f64::consts::LN_2;

use super::{Habits, PriceNoise, in_minutes};
use crate::base::time::{MINUTE, Nanos};
use crate::jumps::null_days::irregularity_of;
use crate::math::aligned::Aligned;
use crate::math::lanes::{self, LANES, LaneRandom};
use crate::math::random::Random;
use crate::math::simd;

/// Only jo depends on the level of volatility, and hardly so.
pub(super) const DAILY_SD: f64 = 0.01;

pub(super) const DAYS_ABREAST: usize = 16;
/// A value for each of the days that are simulated together.
pub(super) type Abreast = [f32; DAYS_ABREAST];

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

#[derive(Clone)]
pub(super) struct Simulator {
    length: Nanos,
    arrivals: Arrivals,
    noise: PriceNoise,
    /// If set, only the day's first tick and the last one of each such interval are made.
    last_in: Option<Nanos>,
    /// For each factor, its standard deviation and what it keeps of itself over a minute.
    factors: Vec<(f32, f32)>,
    /// By minute.
    pattern: Vec<f64>,
    activity: Vec<f64>,
    gaps: rand_distr::Gamma<f64>,
    times: TickTimes,
}

#[derive(Clone, Default)]
struct TickTimes {
    since_open: Vec<Nanos>,
    /// For each, its minute and the share of that which has passed.
    places: Vec<(usize, f32)>,
    uses_left: usize,
}

/// `DAYS_ABREAST` days.
pub(super) struct TwinDays<'a> {
    /// Since the open.
    pub times: &'a [Nanos],
    /// Log prices around zero, for each time. They count price steps, so that equal prices stay exactly equal.
    pub prices: Aligned<Abreast>,
    /// The log price that one of those stands for.
    pub unit: f64,
}

struct VarianceByMinute {
    rates: Aligned<Abreast>,
    /// It makes each day's rates add up to its variance.
    scale: Abreast,
}

impl VarianceByMinute {
    #[inline(always)]
    fn in_minute(&self, minute: usize) -> Abreast {
        let rate = &self.rates[minute];
        abreast(|day| rate[day] * self.scale[day])
    }
}

impl TwinDays<'_> {
    pub fn log_prices(&self, day: usize) -> Vec<f64> {
        self.prices.iter().map(|prices| self.unit * f64::from(prices[day])).collect()
    }
}

impl Simulator {
    pub fn new(habits: &Habits, length: Nanos, arrivals: Arrivals, noise: PriceNoise, last_in: Option<Nanos>) -> Self {
        let minutes = (length as u64).div_ceil(MINUTE as u64) as usize;
        let factor = |(half_life, variance): (f64, f64)| (variance.sqrt() as f32, (-LN_2 / half_life).exp() as f32);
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

    pub fn days(&mut self, random: &mut Random) -> TwinDays<'_> {
        if self.times.uses_left == 0 {
            self.times = self.next_times(random);
        }
        self.times.uses_left -= 1;
        let (unit, mut random) =
            (if self.noise.step > 0.0 { self.noise.step } else { DAILY_SD }, LaneRandom::seeded_from(random));
        let prices = simd::widest(
            #[inline(always)]
            || {
                let rates = self.variance_by_minute(DAILY_SD / unit, &mut random);
                let mut prices = self.true_prices(&rates, &mut random);
                self.add_noise(&mut prices, unit, &mut random);
                prices
            },
        );
        TwinDays { times: &self.times.since_open, prices, unit }
    }

    /// The more ticks there are, the less their exact times matter, and the more days share them.
    fn next_times(&self, random: &mut Random) -> TickTimes {
        let mut since_open = match self.arrivals {
            Arrivals::Trades { count } => self.trade_times(count as usize, random),
            Arrivals::Bars { beat, per_thousand } => self.bar_times(beat, f64::from(per_thousand) / 1e3, random),
        };
        let uses_left = (since_open.len() / 400).clamp(1, 4);
        if let Some(interval) = self.last_in {
            since_open = first_and_last_ticks(&since_open, interval);
        }
        TickTimes { places: since_open.iter().map(|&time| self.place_of(time)).collect(), since_open, uses_left }
    }

    fn place_of(&self, time: Nanos) -> (usize, f32) {
        let minute = ((time / MINUTE) as usize).min(self.pattern.len() - 1);
        (minute, (in_minutes(time) - minute as f64) as f32)
    }

    /// The day's variance is given, and the factors only distribute it.
    #[inline(always)]
    fn variance_by_minute(&self, daily_sd: f64, random: &mut LaneRandom) -> VarianceByMinute {
        const PAIRS: usize = DAYS_ABREAST / 2;
        let mut ln_factors = Aligned::filled(self.pattern.len(), [0.0; PAIRS]);
        for &(sd, kept) in &self.factors {
            let shocks = normals::<PAIRS>(ln_factors.len() + 1, random);
            let (mut factor, shock_sd) = (abreast::<PAIRS>(|day| sd * shocks[0][day]), sd * (1.0 - kept * kept).sqrt());
            for (sum, shock) in ln_factors.iter_mut().zip(&shocks[1..]) {
                *sum = abreast(|day| sum[day] + factor[day]);
                factor = abreast(|day| kept * factor[day] + shock_sd * shock[day]);
            }
        }
        // All at once, as one minute's factors fill only half a vector register.
        let mut factors = ln_factors;
        for factor in factors.as_flattened_mut() {
            *factor = lanes::exp(*factor);
        }
        let (mut rates, mut total) = (Aligned::filled(factors.len(), [0.0; DAYS_ABREAST]), [0.0; DAYS_ABREAST]);
        let (last_minute, last_share) = self.place_of(self.length);
        for (minute, (&factor, &level)) in factors.iter().zip(&self.pattern).enumerate() {
            // A path of the factors is as likely as its mirror image, so two days take one.
            let mirrored = abreast::<PAIRS>(|day| factor[day].recip());
            let both: Abreast = bytemuck::cast([factor, mirrored]);
            let (rate, share) =
                (abreast(|day| level as f32 * both[day]), if minute == last_minute { last_share } else { 1.0 });
            total = abreast(|day| total[day] + share * rate[day]);
            rates[minute] = rate;
        }
        VarianceByMinute { rates, scale: abreast(|day| daily_sd.powi(2) as f32 / total[day]) }
    }

    /// They start anywhere between two steps.
    #[inline(always)]
    fn true_prices(&self, rates: &VarianceByMinute, random: &mut LaneRandom) -> Aligned<Abreast> {
        let (mut prices, start) = (normals(self.times.places.len(), random), random.uniforms());
        let mut price: Abreast = abreast(|day| if self.noise.step > 0.0 { start[day] } else { 0.0 });
        let (mut minute, mut passed) = (0, 0.0);
        for (shock, &(own_minute, share)) in prices.iter_mut().zip(&self.times.places) {
            let mut variance = [0.0; DAYS_ABREAST];
            while minute < own_minute {
                let rate = rates.in_minute(minute);
                variance = abreast(|day| variance[day] + (1.0 - passed) * rate[day]);
                (minute, passed) = (minute + 1, 0.0);
            }
            let rate = rates.in_minute(minute);
            price = abreast(|day| price[day] + (variance[day] + (share - passed) * rate[day]).sqrt() * shock[day]);
            (*shock, passed) = (price, share);
        }
        prices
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
    #[inline(always)]
    fn add_noise(&self, prices: &mut [Abreast], unit: f64, random: &mut LaneRandom) {
        let [step, bounce] = [self.noise.step, self.noise.bounce].map(|size| (size / unit) as f32);
        let fixed = bounce.min(step / 2.0);
        for prices in prices.as_flattened_mut().chunks_mut(2 * LANES) {
            if fixed > 0.0 {
                let sides = [random.uniforms(), random.uniforms()];
                for (price, side) in prices.iter_mut().zip(sides.as_flattened()) {
                    *price += fixed.copysign(side - 0.5);
                }
            }
            if bounce > 1.01 * fixed {
                let (sd, shocks) = ((bounce * bounce - fixed * fixed).sqrt(), random.normals());
                for (price, shock) in prices.iter_mut().zip(shocks.as_flattened()) {
                    *price += sd * shock;
                }
            }
            if step > 0.0 {
                for price in prices {
                    *price = price.round_ties_even();
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn abreast<const DAYS: usize>(value: impl Fn(usize) -> f32) -> [f32; DAYS] {
    simd::array_of(value)
}

#[inline(always)]
fn normals<const DAYS: usize>(count: usize, random: &mut LaneRandom) -> Aligned<[f32; DAYS]>
where
    [f32; DAYS]: bytemuck::Pod,
{
    let mut normals = Aligned::filled(count.next_multiple_of(2 * LANES / DAYS), [0.0; DAYS]);
    for drawn in normals.as_flattened_mut().as_chunks_mut().0.as_chunks_mut().0 {
        *drawn = random.normals();
    }
    normals.truncate(count);
    normals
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::{HOUR, SECOND};
    use crate::jumps::twin::Factors;

    #[test]
    fn the_tick_returns_have_the_days_variance_and_that_of_the_noise() {
        let habits = Habits { factors: Factors::TYPICAL, irregularity: 0.2, ..Habits::default() };
        // Between trades that come in bursts the errors of rounding are correlated, so steps are tried on bars.
        let (trades, bars) =
            (Arrivals::Trades { count: 601 }, Arrivals::Bars { beat: 36 * SECOND, per_thousand: 1_000 });
        for (arrivals, step, bounce) in
            [(trades, 0.0, 0.0), (trades, 0.0, 2e-4), (bars, 4e-4, 2e-4), (bars, 4e-4, 5e-4)]
        {
            let (noise, mut random) = (PriceNoise { step, bounce }, Random::new(1, "twin days"));
            let mut simulator = Simulator::new(&habits, 6 * HOUR, arrivals, noise, None);
            let (mut squares, mut squared_days) = (Vec::new(), Vec::new());
            for _ in 0..1_000 {
                let days = simulator.days(&mut random);
                for path in (0..DAYS_ABREAST).map(|day| days.log_prices(day)) {
                    squares.push(path.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum());
                    squared_days.push((path[600] - path[0]).powi(2));
                }
            }
            // The first and the last trade leave out two of 602 gaps.
            let signal = DAILY_SD.powi(2) * if arrivals == trades { 600.0 / 602.0 } else { 1.0 };
            let of_noise = 2.0 * (bounce * bounce + step * step / 12.0);
            let ratio = |values: &[f64], truth: f64| simd::sum(values) / values.len() as f64 / truth;
            assert!((ratio(&squares, signal + 600.0 * of_noise) - 1.0).abs() < 0.01, "{noise:?}");
            assert!((ratio(&squared_days, signal + of_noise) - 1.0).abs() < 0.04, "{noise:?}");
        }
    }
}
