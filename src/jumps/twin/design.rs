//! The few markets that are simulated. A day's number of trades and its noise lie between theirs, and its null is interpolated.

use super::days::{Arrivals, DAILY_SD};
use super::{PriceNoise, Twin};
use crate::base::time::Nanos;
use crate::market::sampling::{Grid, Method};

/// With more trades in a bucket than this, more make no difference to its last price or its median.
const DENSE_BUCKET: f64 = 48.0;
/// The most ticks that a simulated day has.
const MOST_TICKS: f64 = 24_000.0;
/// A simulated market with less weight than this is left out.
const LEAST_WEIGHT: f64 = 0.04;
/// The noise's standard deviation, relative to the price's own between two looks.
const GRAINS: [f64; 28] = [
    0.0, 0.02, 0.04, 0.08, 0.14, 0.22, 0.3, 0.38, 0.46, 0.55, 0.65, 0.77, 0.9, 1.05, 1.25, 1.5, 1.8, 2.2, 2.7, 3.4,
    4.3, 5.5, 7.0, 10.0, 14.0, 20.0, 28.0, 40.0,
];
/// The bounce, in price steps. Beyond the last but one, the step no longer matters.
const BOUNCES: [f64; 7] = [0.0, 0.3, 0.5, 0.75, 1.1, 1.7, f64::INFINITY];
const NO_STEP: usize = BOUNCES.len() - 1;
/// Noise below this grain changes a grid's returns little, unless its step is over this share of a day's standard deviation.
const SMALL_GRAIN: f64 = 0.17;
const SMALL_STEP: f64 = 0.01;
/// With fewer trades in a bucket than this, some buckets have none.
const SPARSE_BUCKET: f64 = 6.0;
/// The bars that are there, in thousandths.
const BAR_SHARES: [f64; 12] = [10.0, 30.0, 60.0, 120.0, 200.0, 300.0, 450.0, 600.0, 750.0, 850.0, 930.0, 1000.0];

/// What a test looks at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sight {
    Returns(Grid),
    /// `ticks` is the number behind the day's highs and lows, where those are not of the observations themselves.
    Candles {
        grid: Grid,
        ticks: Option<f64>,
    },
    Ticks,
}

/// A simulated market, apart from its habits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
pub(super) struct TwinDesign {
    pub length: Nanos,
    pub arrivals: Arrivals,
    /// Indices into `GRAINS` and `BOUNCES`.
    grain: usize,
    bounce: usize,
}

impl TwinDesign {
    /// The designs around a day's twin, with weights that add up to one.
    pub fn around(twin: &Twin, sight: Sight) -> Vec<(Self, f64)> {
        let length = twin.trading.length;
        let mut designs = Vec::new();
        for (arrivals, weight) in arrivals_around(twin, sight) {
            let looks = looks(length, arrivals, sight);
            // Fewer ticks average out less noise. This keeps its share of a pre-averaged return.
            let thinning =
                if sight == Sight::Ticks { (MOST_TICKS / twin.trading.count as f64).min(1.0).sqrt() } else { 1.0 };
            let own = (thinning * looks * twin.noise.variance() / twin.variance).sqrt();
            for (grain, bounce, share) in noises_around(twin, sight, own, looks) {
                let design = Self { length, arrivals, grain, bounce: if grain == 0 { NO_STEP } else { bounce } };
                designs.push((design, weight * share));
            }
        }
        designs
    }

    pub fn noise(self, sight: Sight) -> PriceNoise {
        let between_looks = DAILY_SD.powi(2) / looks(self.length, self.arrivals, sight);
        PriceNoise::with_variance(GRAINS[self.grain].powi(2) * between_looks, BOUNCES[self.bounce])
    }
}

/// How many prices of a day the test uses.
fn looks(length: Nanos, arrivals: Arrivals, sight: Sight) -> f64 {
    match (sight, arrivals) {
        (Sight::Returns(grid), _) => length as f64 / grid.every.0 as f64,
        (_, Arrivals::Trades { count }) => count.into(),
        (_, Arrivals::Bars { beat, per_thousand }) => (length / beat) as f64 * f64::from(per_thousand) / 1e3,
    }
}

/// The grains and bounces for a twin whose own is `grain`, with their weights. The less noise matters, the fewer there are.
fn noises_around(twin: &Twin, sight: Sight, grain: f64, looks: f64) -> Vec<(usize, usize, f64)> {
    let is_sparse = (twin.trading.count as f64) < SPARSE_BUCKET * looks && twin.trading.beat.is_none();
    let is_small = grain < SMALL_GRAIN && twin.noise.step < SMALL_STEP * twin.variance.sqrt();
    let negligible = match sight {
        // Where many returns are zero for lack of trades, a small step decides how near zero the others come.
        Sight::Returns(_) if is_sparse => 0.008,
        Sight::Returns(_) if is_small => {
            let one_for_all = GRAINS.partition_point(|&node| node < SMALL_GRAIN) - 1;
            return vec![(if grain < 0.1 { 0 } else { one_for_all }, NO_STEP, 1.0)];
        }
        Sight::Returns(_) => 0.02,
        Sight::Candles { .. } | Sight::Ticks => 0.05,
    };
    let grains = among(&GRAINS, if grain > negligible { grain } else { 0.0 });
    grains.into_iter().map(|(place, weight)| (place, nearest_bounce(twin.noise), weight)).collect()
}

fn nearest_bounce(noise: PriceNoise) -> usize {
    // The bounce's share of the noise.
    let share = |in_steps: f64| 1.0 - 1.0 / (1.0 + 12.0 * in_steps * in_steps);
    let own = share(noise.bounce / noise.step);
    crate::jumps::largest(BOUNCES.map(|bounce| -(share(bounce) - own).abs())).map_or(0, |(place, _)| place)
}

/// `low` and `high` with their weights, for a point that lies this `share` of the way between them.
fn between<T>(low: T, high: T, share: f64) -> Vec<(T, f64)> {
    match share {
        _ if share.abs() < LEAST_WEIGHT => vec![(low, 1.0)],
        _ if (1.0 - share).abs() < LEAST_WEIGHT => vec![(high, 1.0)],
        _ => vec![(low, 1.0 - share), (high, share)],
    }
}

/// The places of the ascending `nodes` around a value, with their weights.
fn among(nodes: &[f64], value: f64) -> Vec<(usize, f64)> {
    let above = nodes.partition_point(|&node| node < value).clamp(1, nodes.len() - 1);
    between(above - 1, above, ((value - nodes[above - 1]) / (nodes[above] - nodes[above - 1])).clamp(0.0, 1.0))
}

fn arrivals_around(twin: &Twin, sight: Sight) -> Vec<(Arrivals, f64)> {
    let (length, count) = (twin.trading.length, twin.trading.count as f64);
    let trades = |count: f64| Arrivals::Trades { count: count.round() as u32 };
    match (sight, twin.trading.beat) {
        (Sight::Candles { ticks: Some(ticks), .. }, _) => trades_around(ticks, true),
        (_, Some(beat)) => {
            let share = (count - 1.0) / (length / beat) as f64;
            // A few missing bars leave no bucket of several empty.
            let hardly_matter = matches!(sight, Sight::Returns(grid) if grid.every.0 >= 3 * beat) && share > 0.95;
            bars_around(beat, if hardly_matter { 1.0 } else { share })
        }
        (Sight::Returns(grid), None) => {
            let dense = (DENSE_BUCKET * length as f64 / grid.every.0 as f64).min(MOST_TICKS);
            match grid.price {
                _ if count < dense => trades_around(count, false),
                Method::Median => vec![(trades(dense), 1.0)],
                Method::Last | Method::Nearest => bars_around(grid.every.0, 1.0),
            }
        }
        (Sight::Candles { ticks: None, .. }, None) => trades_around(count, true),
        (Sight::Ticks, None) => trades_around(count, false),
    }
}

/// What trades miss of the true path shrinks as 1/√count, so the weights are linear in that.
/// Highs and lows depend on it most: for `candles` it also reaches beyond the most that are simulated, and few trades get finer steps.
fn trades_around(count: f64, candles: bool) -> Vec<(Arrivals, f64)> {
    const FEWEST_TICKS: f64 = 6.0;
    const FEW_TICKS: f64 = 750.0;
    let count = if candles { count } else { count.min(MOST_TICKS) }.max(FEWEST_TICKS);
    // The counts fall from the most by steps of √2.
    let node = |steps: f64| (MOST_TICKS * 0.5f64.powf(steps / 2.0)).round();
    let steps = 2.0 * (MOST_TICKS / count).log2();
    let stride = if candles && count < FEW_TICKS { 0.5 } else { 1.0 };
    let above = (steps / stride).floor() * stride;
    let (more, fewer) = if steps < 0.0 { (node(0.0), node(4.0)) } else { (node(above), node(above + stride)) };
    let shortfall = |count: f64| count.sqrt().recip();
    let share = (shortfall(count) - shortfall(more)) / (shortfall(fewer) - shortfall(more));
    between(Arrivals::Trades { count: more as u32 }, Arrivals::Trades { count: fewer as u32 }, share)
}

fn bars_around(beat: Nanos, share: f64) -> Vec<(Arrivals, f64)> {
    let bars =
        |(place, weight): (usize, f64)| (Arrivals::Bars { beat, per_thousand: BAR_SHARES[place] as u32 }, weight);
    among(&BAR_SHARES, 1e3 * share).into_iter().map(bars).collect()
}
