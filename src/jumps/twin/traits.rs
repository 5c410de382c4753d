//! What one day's ticks show of their market.

use super::moves::{self, RawMoves};
use super::price_noise::TickNoise;
use crate::base::time::{MINUTE, Nanos};
use crate::jumps::Ticks;
use crate::jumps::tick_tests::TickPath;

/// Where prices come on a clock's beat, a beat shorter than this is as good as none.
const SHORTEST_BEAT: Nanos = MINUTE / 12;

pub struct DayTraits {
    pub trading: TickTiming,
    /// As in `Ticks`.
    pub irregularity: f64,
    /// The distinct times of trades in each minute of the session.
    pub(super) trades_by_minute: Vec<u32>,
    pub(super) noise: TickNoise,
    pub(super) moves: Option<RawMoves>,
}

/// When a day's prices are seen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TickTiming {
    /// Of the session, without its breaks.
    pub length: Nanos,
    /// The distinct times with a price.
    pub count: usize,
    /// For bars and snapshots, the time of which all those are multiples.
    pub beat: Option<Nanos>,
}

impl DayTraits {
    /// `prices` are those behind the `path`.
    pub fn of(path: TickPath, prices: &[f64]) -> Self {
        let mut times = path.times.to_vec();
        times.dedup();
        let mut trades_by_minute = vec![0; (path.length as u64).div_ceil(MINUTE as u64) as usize];
        for time in &times {
            trades_by_minute[((time - 1).max(0) / MINUTE) as usize] += 1;
        }
        let trading = TickTiming { length: path.length, count: times.len(), beat: beat(&times) };
        let tick_noise = TickNoise::of(prices, path.log_prices);
        let pilot_variance = moves::pilot_variance(path, &tick_noise);
        let noise = tick_noise.without_rounding(pilot_variance / path.times.len() as f64);
        Self {
            trading,
            irregularity: Ticks::observed(&times, 1).irregularity,
            trades_by_minute,
            moves: RawMoves::of(path, trading, noise.of_this_day(), pilot_variance),
            noise,
        }
    }
}

fn beat(times: &[Nanos]) -> Option<Nanos> {
    let mut beat = 0;
    for &time in times {
        beat = greatest_common_divisor(time, beat);
        if (1..SHORTEST_BEAT).contains(&beat) {
            return None;
        }
    }
    (beat > 0).then_some(beat)
}

fn greatest_common_divisor(a: Nanos, b: Nanos) -> Nanos {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
