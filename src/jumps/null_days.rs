//! Days without jumps: a Brownian motion of constant volatility, seen through ticks.

use crate::base::time::Nanos;
use crate::market::sampling::Candle;
use crate::math::median::median;
use crate::math::random::Random;

/// How densely and how evenly a day's prices are observed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ticks {
    pub per_bucket: f64,
    /// 1 − E√gap / √(E gap): zero for even ticks, 0.114 for Poisson ones, and more where they come in bursts.
    pub irregularity: f64,
}

/// Gaps between ticks are gamma distributed with one of these shapes.
const GAP_SHAPES: [f64; 5] = [f64::INFINITY, 1.0, 0.4, 0.15, 0.05];

pub(super) fn irregularity_of(shape: f64) -> f64 {
    if shape.is_finite() { 1.0 - libm::tgamma(shape + 0.5) / (libm::tgamma(shape) * shape.sqrt()) } else { 0.0 }
}

impl Ticks {
    pub const CONTINUOUS: Self = Self { per_bucket: f64::INFINITY, irregularity: 0.0 };

    pub fn observed(times: &[Nanos], buckets: usize) -> Self {
        let gaps = times.len().saturating_sub(1) as f64;
        let roots: f64 = times.windows(2).map(|pair| ((pair[1] - pair[0]) as f64).sqrt()).sum();
        let span = times.last().zip(times.first()).map_or(0, |(last, first)| last - first) as f64;
        Self {
            per_bucket: times.len() as f64 / buckets as f64,
            irregularity: (1.0 - roots / (gaps * span).sqrt()).max(0.0),
        }
    }

    pub fn poisson(per_bucket: f64) -> Self {
        Self { per_bucket, irregularity: irregularity_of(1.0) }
    }

    /// The one simulated design that is close enough for grid returns, which depend little on the ticks.
    pub(super) fn nearest(self, medians: bool) -> Spacing {
        let closest = |counts: &[u32]| {
            counts
                .iter()
                .copied()
                .min_by_key(|&count| ((f64::from(count) / self.per_bucket.min(1e6)).ln().abs() * 1e3) as u32)
                .unwrap_or(1)
        };
        let is_even = self.irregularity < irregularity_of(1.0) / 2.0;
        match (medians, is_even) {
            (false, _) if is_even || self.per_bucket > 12.0 => Spacing { per_bucket: 1, shape: 0 },
            (true, _) if is_even || self.per_bucket > 48.0 => {
                Spacing { per_bucket: closest(&[1, 2, 3, 4, 5, 6, 10, 15, 24]), shape: 0 }
            }
            _ => Spacing { per_bucket: closest(&[2, 4, 8, 16, 32]), shape: 1 },
        }
    }

    /// The simulated designs around this one, with their weights. Highs and lows fall short by about 1/√ticks.
    pub(super) fn surrounding(self) -> Vec<(Spacing, f64)> {
        const COUNTS: [u32; 13] = [Spacing::CONTINUOUS, 256, 128, 64, 45, 32, 23, 16, 11, 8, 5, 3, 2];
        let shortfall = |count: u32| if count == Spacing::CONTINUOUS { 0.0 } else { f64::from(count).sqrt().recip() };
        let counts = between(&COUNTS.map(shortfall), self.per_bucket.sqrt().recip(), 0.0);
        let shapes = between(&GAP_SHAPES.map(irregularity_of), self.irregularity, 0.02);
        let pairs = counts.iter().flat_map(|&(count, weight)| {
            shapes.iter().map(move |&(shape, share)| {
                (Spacing { per_bucket: COUNTS[count], shape: if count == 0 { 0 } else { shape } }, weight * share)
            })
        });
        pairs.collect()
    }
}

/// Linear interpolation among ascending `nodes`. A value within `snap` of a node takes that node alone.
fn between(nodes: &[f64], value: f64, snap: f64) -> Vec<(usize, f64)> {
    let above = nodes.partition_point(|&node| node < value).clamp(1, nodes.len() - 1);
    match (value - nodes[above - 1], nodes[above] - value) {
        (from_below, _) if from_below <= snap => vec![(above - 1, 1.0)],
        (_, to_above) if to_above <= snap => vec![(above, 1.0)],
        (from_below, to_above) => {
            vec![(above - 1, to_above / (from_below + to_above)), (above, from_below / (from_below + to_above))]
        }
    }
}

/// A simulated design of ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Spacing {
    per_bucket: u32,
    /// An index into `GAP_SHAPES`.
    shape: usize,
}

impl Spacing {
    const CONTINUOUS: u32 = u32::MAX;
}

/// The text names random streams, so any change to it changes the results.
impl std::fmt::Display for Spacing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Spacing {{ per_bucket: {}, shape: {} }}", self.per_bucket, self.shape)
    }
}

/// An endless path with unit variance in each bucket.
pub struct Walk {
    spacing: Spacing,
    /// From the last tick to the next, and from the bucket's start to the next tick.
    gap: f64,
    next: f64,
    /// The bucket's ticks, less the last price before it.
    ticks: Vec<f64>,
    /// The last price, less the last grid price.
    lead: f64,
}

impl Walk {
    pub fn new(spacing: Spacing) -> Self {
        let gap = 1.0 / f64::from(spacing.per_bucket);
        Self { spacing, gap, next: gap / 2.0, ticks: Vec::new(), lead: 0.0 }
    }

    /// Fills `ticks`, and returns the change in the last price.
    fn advance(&mut self, random: &mut Random) -> f64 {
        let (shape, count) = (GAP_SHAPES[self.spacing.shape], f64::from(self.spacing.per_bucket));
        let mut price = 0.0;
        self.ticks.clear();
        while self.next <= 1.0 {
            price += self.gap.sqrt() * random.normal();
            self.ticks.push(price);
            if shape.is_finite() {
                self.gap = if shape == 1.0 { random.exponential() } else { random.gamma(shape) / shape } / count;
            }
            self.next += self.gap;
        }
        self.next -= 1.0;
        price
    }

    pub fn grid_return(&mut self, medians: bool, random: &mut Random) -> f64 {
        let change = self.advance(random);
        if !medians || self.ticks.is_empty() {
            return change;
        }
        let middle = median(&mut self.ticks);
        std::mem::replace(&mut self.lead, change - middle) + middle
    }

    pub fn candle(&mut self, random: &mut Random) -> Candle {
        if self.spacing.per_bucket == Spacing::CONTINUOUS {
            return continuous_candle(random);
        }
        let change = self.advance(random);
        let (high, low) =
            self.ticks.iter().fold((0.0, 0.0), |(high, low): (f64, f64), &price| (high.max(price), low.min(price)));
        Candle::from_log_prices(change, high, low)
    }
}

/// Draws the extremes of a Brownian bridge over each of a few steps.
fn continuous_candle(random: &mut Random) -> Candle {
    const STEPS: u32 = 16;
    let (variance, mut price, mut high, mut low) = (1.0 / f64::from(STEPS), 0.0, 0.0f64, 0.0f64);
    for _ in 0..STEPS {
        let step = variance.sqrt() * random.normal();
        let mut reach = || (step * step + 2.0 * variance * random.exponential()).sqrt();
        (high, low) = (high.max(price + (step + reach()) / 2.0), low.min(price + (step - reach()) / 2.0));
        price += step;
    }
    Candle::from_log_prices(price, high, low)
}
