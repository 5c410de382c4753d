//! The sampler of the models without a latent state: a random walk on their exact likelihood.

use super::chains::{self, Chain, DayState};
use super::tuning::Phase;
use super::walk::RandomWalk;
use crate::base::error::Result;
use crate::math::random::Random;
use crate::models::{Family, OnProgress, Posterior, Sampling};

/// A model's days, for given parameter values.
pub trait ExactLikelihood: Sync {
    /// Up to a constant.
    fn ln_likelihood(&self, values: &[f64]) -> f64;
    /// Of each day's return.
    fn variances(&self, values: &[f64]) -> Vec<f64>;
}

/// Chains that are given no start of their own start around the `guesses`.
pub fn sample(
    family: &dyn Family,
    days: &impl ExactLikelihood,
    guesses: &[(&str, f64)],
    sampling: &Sampling,
    report: OnProgress,
) -> Result<Posterior> {
    let start = |mut random: Random, given: Option<&[f64]>| {
        let values = family.priors().start(given, guesses, |values| family.allows(values), &mut random)?;
        Ok(DirectSampler::new(family, days, &values, random))
    };
    chains::sample(start, [&family.priors().names(), &[]], sampling, report)
}

pub struct DirectSampler<'a, L> {
    family: &'a dyn Family,
    days: &'a L,
    position: Vec<f64>,
    walk: RandomWalk,
    random: Random,
}

impl<'a, L> DirectSampler<'a, L> {
    pub fn new(family: &'a dyn Family, days: &'a L, values: &[f64], random: Random) -> Self {
        Self { family, days, position: family.coordinates(values), walk: RandomWalk::new(values.len()), random }
    }
}

impl<L: ExactLikelihood> Chain for DirectSampler<'_, L> {
    const THINNING: usize = 6;

    super::checkpoint::resumable!(position, walk, random);

    fn sweep(&mut self, phase: Phase) {
        let Self { family, days, position, walk, random } = self;
        walk.run(position, 6, phase, random, |coordinates| {
            let (values, ln_jacobian) = family.at(coordinates);
            if !family.allows(&values) {
                return f64::NEG_INFINITY;
            }
            days.ln_likelihood(&values) + family.priors().ln_density(&values) + ln_jacobian
        });
    }

    fn draw(&self) -> Vec<f64> {
        self.family.at(&self.position).0
    }

    fn states(&self) -> Vec<DayState<f64>> {
        self.days.variances(&self.draw()).into_iter().map(DayState::of_variance).collect()
    }
}

/// The largest score of Geweke's test, whose last statistic is the filter's likelihood.
#[cfg(test)]
pub fn largest_geweke_score<L: ExactLikelihood>(
    family: &dyn Family,
    simulate: impl Fn(&[f64], &mut Random) -> Option<Vec<crate::models::Observation>> + Sync,
    prepare: impl Fn(&[crate::models::Observation]) -> L + Sync,
) -> f64 {
    super::geweke::largest_score(family.priors().0.len(), |random| {
        let (values, days) = super::geweke::draw_jointly(family, random, &simulate);
        let prepared = prepare(&days);
        let mut sampler = DirectSampler::new(family, &prepared, &values, random.fork());
        (0..20).for_each(|_| sampler.sweep(Phase::Sampling));
        [values, sampler.draw()].map(|values| {
            let mut filter = family.filter(&values, 0);
            let ln_likelihood = days.iter().map(|day| filter.update(day, random).ln_likelihood).sum();
            [family.coordinates(&values), vec![ln_likelihood]].concat()
        })
    })
}
