//! A cloud of weighted particles. A model says what a day does to one pack of them.

use super::filter::Filtered;
use crate::math::lanes::{self, LANES, LaneRandom, Lanes, larger};
use crate::math::random::Random;
use crate::math::simd::{self, dot, sum};

/// The particles that a prediction is made from.
const SCENARIOS: usize = 96;
/// No day's density counts as smaller than about e to this, so that a weight times it cannot underflow.
const SMALLEST_EXPONENT: f32 = -600.0;

/// Particles between two days, side by side so that their arithmetic vectorises.
pub trait Pack: Copy {
    const ZERO: Self;

    /// Makes its particle in `lane` a copy of the one in `source`.
    fn copy(&mut self, lane: usize, from: &Self, source: usize);
}

/// What a pack makes of a day.
pub struct Weighed {
    /// The day's density is `factor` times e to the `exponent`, as single precision could not hold a crash's.
    pub factor: Lanes,
    pub exponent: Lanes,
    pub variance: Lanes,
    pub price_jump: Lanes,
    pub variance_jump: Lanes,
}

/// One day, for given parameters. Its method has to be inlined always, or it gets no wide instructions.
pub trait DayStep<P> {
    fn apply(&self, pack: &P, next: &mut P, random: &mut LaneRandom) -> Weighed;
}

pub struct Particles<P> {
    packs: Vec<P>,
    /// They sum to one.
    weights: Vec<f64>,
    /// Room for the next packs, as clearing it anew each day would take a tenth of the time.
    spare: Vec<P>,
}

impl<P: Pack> Particles<P> {
    /// At least `count`.
    pub fn new(count: usize, pack: impl FnMut() -> P) -> Self {
        let packs = std::iter::repeat_with(pack).take(count.div_ceil(LANES)).collect();
        Self { packs, weights: equal_weights(count), spare: Vec::new() }
    }

    /// The day's log density, without taking the day in.
    pub fn score(&self, step: &impl DayStep<P>, random: &mut Random) -> f64 {
        self.weigh(step, &mut Vec::new(), random).1.ln_likelihood
    }

    /// `None` if no particle can explain the day; they then stay as they were.
    pub fn update(&mut self, step: &impl DayStep<P>, random: &mut Random) -> Option<Filtered> {
        let mut next = std::mem::take(&mut self.spare);
        let (weights, filtered) = self.weigh(step, &mut next, random);
        self.weights = weights?;
        self.spare = std::mem::replace(&mut self.packs, next);
        // Once the effective number of particles has fallen below half.
        if dot(&self.weights, &self.weights) * self.weights.len() as f64 > 2.0 {
            self.resize(self.weights.len(), random);
        }
        Some(filtered)
    }

    /// Fills in the `next` packs, and gives their weights if any is left.
    fn weigh(&self, step: &impl DayStep<P>, next: &mut Vec<P>, random: &mut Random) -> (Option<Vec<f64>>, Filtered) {
        next.resize(self.packs.len(), P::ZERO);
        let (mut weights, mut random) = (self.weights.clone(), LaneRandom::seeded_from(random));
        let (total, sums) = simd::widest(
            #[inline(always)]
            || {
                let mut sums = [[0.0; LANES]; 3];
                for ((pack, next), weights) in self.packs.iter().zip(next).zip(weights.as_chunks_mut::<LANES>().0) {
                    let day = step.apply(pack, next, &mut random);
                    for (weight, (factor, exponent)) in weights.iter_mut().zip(day.factor.iter().zip(&day.exponent)) {
                        *weight *= f64::from(*factor) * lanes::wide_exp(larger(*exponent, SMALLEST_EXPONENT));
                    }
                    for (sums, values) in sums.iter_mut().zip([&day.variance, &day.price_jump, &day.variance_jump]) {
                        (0..LANES).for_each(|l| sums[l] += weights[l] * f64::from(values[l]));
                    }
                }
                let total = sum(&weights);
                weights.iter_mut().for_each(|weight| *weight *= total.recip());
                (total, sums)
            },
        );
        let [variance, price_jump, variance_jump] = sums.map(|sums| sum(&sums) / total);
        let filtered = Filtered { ln_likelihood: total.ln(), variance, price_jump, variance_jump };
        (total.is_normal().then_some(weights), filtered)
    }

    /// Resamples to at least `count`.
    pub fn resize(&mut self, count: usize, random: &mut Random) {
        let sources = resample(&self.weights, count.next_multiple_of(LANES), random);
        self.spare.resize(count.div_ceil(LANES), P::ZERO);
        for (pack, sources) in self.spare.iter_mut().zip(sources.as_chunks::<LANES>().0) {
            for (lane, &source) in sources.iter().enumerate() {
                pack.copy(lane, &self.packs[source as usize / LANES], source as usize % LANES);
            }
        }
        std::mem::swap(&mut self.packs, &mut self.spare);
        self.weights = equal_weights(count);
    }

    /// Equally likely particles to predict from, each as its pack and its lane.
    pub fn scenarios<'a>(&'a self, random: &mut Random) -> impl Iterator<Item = (&'a P, usize)> + use<'a, P> {
        let sources = resample(&self.weights, SCENARIOS, random).into_iter().map(|source| source as usize);
        sources.map(|source| (&self.packs[source / LANES], source % LANES))
    }
}

fn equal_weights(at_least: usize) -> Vec<f64> {
    let count = at_least.next_multiple_of(LANES);
    vec![1.0 / count as f64; count]
}

/// Systematic resampling from weights that sum to one.
fn resample(weights: &[f64], count: usize, random: &mut Random) -> Vec<u32> {
    // Each particle writes its successor at the first place after its own copies, and a running maximum fills the rest
    // in without branches.
    // The running sum is offset so that its whole part is in its low bits, with 26 binary digits below the point.
    const OFFSET: f64 = (1u64 << 26) as f64;
    let (mut sources, mut reached) = (vec![0; count + 1], OFFSET + random.uniform());
    for (weight, successor) in weights[..weights.len() - 1].iter().zip(1..) {
        reached += weight * count as f64;
        sources[(((reached.to_bits() - OFFSET.to_bits()) >> 26) as usize).min(count)] = successor;
    }
    sources.truncate(count);
    let mut latest = 0;
    for source in &mut sources {
        latest = latest.max(*source);
        *source = latest;
    }
    sources
}
