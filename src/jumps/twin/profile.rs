//! How a quantity varies with the time of day: a sum of the few shapes that stand out from chance.
//!
//! Fitting each slot by itself would give every market a pattern, made of sampling errors.

use serde::{Deserialize, Serialize};

use super::in_minutes;
use crate::base::time::Nanos;
use crate::math::simd::dot;

/// How far a shape has to stand out.
struct Threshold {
    standard_errors: f64,
    /// In logarithms.
    height: f64,
}

/// There are hundreds of shapes to choose from.
const TO_BE_FITTED: Threshold = Threshold { standard_errors: 3.5, height: 0.03 };
/// Higher, so that chance does not undo a fit. A new profile costs new simulations.
const TO_CONTRADICT: Threshold = Threshold { standard_errors: 4.0, height: 0.08 };
/// The logarithm of a mean of fewer values is too skewed for its standard error.
const FEWEST_VALUES: f64 = 25.0;
const MOST_SHAPES: usize = 40;
/// A time of day at which nothing ever happens counts as this much of the mean.
const SMALLEST_LEVEL: f64 = 0.01;

/// Flat by default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    slot: Nanos,
    /// By slot, relative to an arbitrary level. Empty if it is flat.
    levels: Vec<f32>,
}

/// Places and widths are in slots.
#[derive(Clone, Copy)]
enum Shape {
    /// It decays from the open.
    Opening {
        width: u32,
    },
    Closing {
        width: u32,
    },
    Hump {
        centre: u32,
        width: u32,
    },
    Spike {
        at: u32,
    },
}

impl Shape {
    fn all(slots: usize) -> Vec<Self> {
        let slots = slots as u32;
        let widths = || (0..).map(|power| 1 << power).take_while(|&width| width < slots / 2);
        let edges = widths().flat_map(|width| [Self::Opening { width }, Self::Closing { width }]);
        let humps = widths()
            .flat_map(|width| (0..slots).step_by(width as usize).map(move |centre| Self::Hump { centre, width }));
        edges.chain(humps).chain((0..slots).map(|at| Self::Spike { at })).collect()
    }

    fn value(self, slot: usize, slots: usize) -> f64 {
        let (place, last) = (slot as f64, slots as f64 - 1.0);
        match self {
            Self::Opening { width } => (-place / f64::from(width)).exp(),
            Self::Closing { width } => ((place - last) / f64::from(width)).exp(),
            Self::Hump { centre, width } => (-0.5 * ((place - f64::from(centre)) / f64::from(width)).powi(2)).exp(),
            Self::Spike { at } => f64::from(slot == at as usize),
        }
    }
}

impl Profile {
    /// A session longer than usual stays at its last slot's level.
    fn in_slot(&self, slot: usize) -> f64 {
        self.levels.get(slot).or(self.levels.last()).map_or(1.0, |&level| level.into())
    }

    /// Between two times since the open, relative to an arbitrary level.
    pub(super) fn mean_over(&self, from: Nanos, to: Nanos) -> f64 {
        if self.levels.is_empty() {
            return 1.0;
        }
        let part = |slot: Nanos| {
            let overlap = to.min((slot + 1) * self.slot) - from.max(slot * self.slot);
            overlap as f64 * self.in_slot(slot as usize)
        };
        (from / self.slot..=(to - 1) / self.slot).map(part).sum::<f64>() / (to - from) as f64
    }

    /// For `count` intervals from the open, with a mean of one.
    pub(super) fn levels(&self, interval: Nanos, count: usize) -> Vec<f64> {
        let levels: Vec<f64> = (0..count as Nanos).map(|i| self.mean_over(i * interval, (i + 1) * interval)).collect();
        let mean = levels.iter().sum::<f64>() / count as f64;
        levels.iter().map(|level| level / mean).collect()
    }

    /// The minutes from the open to the start of the highest slot, and its level. `None` if the profile is flat.
    pub fn peak(&self) -> Option<(f64, f64)> {
        let (slot, level) = crate::jumps::largest(self.levels(self.slot, self.levels.len()))?;
        Some((in_minutes(slot as Nanos * self.slot), level))
    }
}

/// By slot, the sum of some values with a mean of one, and their number. Single precision halves what is stored each day.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ProfileEvidence {
    slot: Nanos,
    sums: Vec<f32>,
    counts: Vec<f32>,
}

/// What makes a mean of the values uncertain.
pub(super) struct Uncertainty<F> {
    /// The variance of one value.
    pub of_value: f64,
    /// The further variance of the mean over so many minutes, from what neighbouring values have in common.
    pub shared: F,
}

impl ProfileEvidence {
    pub fn new(slot: Nanos, slots: usize) -> Self {
        Self { slot, sums: vec![0.0; slots], counts: vec![0.0; slots] }
    }

    pub fn fade(&mut self, kept: f64) {
        self.sums.iter_mut().chain(&mut self.counts).for_each(|sum| *sum *= kept as f32);
    }

    /// Spreads `count` values with this `sum` evenly between two times, in minutes since the open.
    pub fn add(&mut self, (start, end): (f64, f64), sum: f64, count: f64) {
        let (start, end) = (start / in_minutes(self.slot), end / in_minutes(self.slot));
        for slot in (start as usize..self.sums.len()).take_while(|&slot| (slot as f64) < end) {
            let share = (end.min(slot as f64 + 1.0) - start.max(slot as f64)) / (end - start);
            self.sums[slot] += (share * sum) as f32;
            self.counts[slot] += (share * count) as f32;
        }
    }

    /// A new profile if some shape stands out from the `current` one. `level` turns a slot's mean into the profile's quantity.
    pub fn revise(
        &self,
        current: &Profile,
        uncertainty: Uncertainty<impl Fn(f64) -> f64>,
        level: impl Fn(f64) -> f64,
    ) -> Profile {
        let slots = self.sums.len();
        let weights: Vec<f64> = self.counts.iter().map(|&count| f64::from(count)).collect();
        let ln_level = |(&sum, &count): (&f32, &f32)| level(f64::from(sum / count)).max(SMALLEST_LEVEL).ln();
        let observed: Vec<f64> = self.sums.iter().zip(&self.counts).map(ln_level).collect();
        let regressor = |shape| Regressor::new(shape, &weights, in_minutes(self.slot), &uncertainty);
        let regressors: Vec<Regressor> = Shape::all(slots).into_iter().filter_map(regressor).collect();
        let unexplained: Vec<f64> = (0..slots).map(|slot| observed[slot] - current.in_slot(slot).ln()).collect();
        if most_prominent(&regressors, &unexplained, TO_CONTRADICT).is_none() {
            return current.clone();
        }
        let shapes = pursue(&regressors, observed);
        let level =
            |slot| shapes.iter().map(|(shape, height)| height * shape.value(slot, slots)).sum::<f64>().exp() as f32;
        if shapes.is_empty() {
            Profile::default()
        } else {
            Profile { slot: self.slot, levels: (0..slots).map(level).collect() }
        }
    }
}

/// A shape in a weighted regression with an intercept.
struct Regressor {
    shape: Shape,
    /// Less their mean.
    values: Vec<f64>,
    /// Its product with the slots' logarithms is the height that fits them best.
    estimator: Vec<f64>,
    standard_error: f64,
}

impl Regressor {
    /// `None` where it rests on too few values.
    fn new(
        shape: Shape,
        weights: &[f64],
        slot_minutes: f64,
        uncertainty: &Uncertainty<impl Fn(f64) -> f64>,
    ) -> Option<Self> {
        let raw: Vec<f64> = (0..weights.len()).map(|slot| shape.value(slot, weights.len())).collect();
        let mean = dot(&raw, weights) / weights.iter().sum::<f64>();
        let values: Vec<f64> = raw.iter().map(|value| value - mean).collect();
        let weighted: Vec<f64> = values.iter().zip(weights).map(|(value, weight)| value * weight).collect();
        let information = dot(&weighted, &values);
        let minutes = slot_minutes * dot(&values, &values);
        (information >= FEWEST_VALUES).then(|| Self {
            shape,
            estimator: weighted.iter().map(|value| value / information).collect(),
            standard_error: (uncertainty.of_value / information + (uncertainty.shared)(minutes)).sqrt(),
            values,
        })
    }
}

fn most_prominent<'r>(regressors: &'r [Regressor], unexplained: &[f64], threshold: Threshold) -> Option<&'r Regressor> {
    let prominence = |regressor: &Regressor| {
        let height = dot(&regressor.estimator, unexplained).abs();
        if height < threshold.height { 0.0 } else { height / regressor.standard_error }
    };
    let (place, prominence) = crate::jumps::largest(regressors.iter().map(prominence))?;
    (prominence > threshold.standard_errors).then(|| &regressors[place])
}

/// Matching pursuit (Mallat and Zhang, 1993): takes the most prominent shape, fits all heights again, and repeats.
fn pursue(regressors: &[Regressor], mut unexplained: Vec<f64>) -> Vec<(Shape, f64)> {
    const REFITS: usize = 20;
    let mut chosen: Vec<(&Regressor, f64)> = Vec::new();
    while let Some(next) = most_prominent(regressors, &unexplained, TO_BE_FITTED).filter(|_| chosen.len() < MOST_SHAPES)
    {
        chosen.push((next, 0.0));
        for _ in 0..REFITS {
            for (regressor, height) in chosen.iter_mut().rev() {
                let change = dot(&regressor.estimator, &unexplained);
                unexplained.iter_mut().zip(&regressor.values).for_each(|(rest, value)| *rest -= change * value);
                *height += change;
            }
        }
    }
    // Rounded, so that the last digits of a maths library do not choose the random numbers.
    chosen.iter().map(|(regressor, height)| (regressor.shape, (height * 1e2).round() / 1e2)).collect()
}
