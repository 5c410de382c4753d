//! The bivariate Hawkes state-space model of Maneesoonthorn, Forbes and Martin (2017), and its sampler.

mod hamiltonian;
mod intensity;
mod occurrence;
mod parameters;
mod path_moves;
mod state;
#[cfg(test)]
mod tests;

pub use parameters::default_priors;

use super::chains::{self, Chain};
use super::tuning::Phase;
use super::{Observation, Posterior, Priors, Progress, Sampling};
use crate::error::{Error, Result};
use crate::random::Random;
use hamiltonian::Hamiltonian;
use intensity::Track;
use occurrence::{Update, Walks};
use parameters::{JointPrior, P};
use path_moves::Path;
use state::State;

pub fn fit(
    days: &[Observation],
    priors: &Priors,
    sampling: &Sampling,
    report: &(dyn Fn(Progress) + Sync),
) -> Result<Posterior> {
    let prior = JointPrior::new(priors);
    let start = |chain: usize| {
        let mut random = Random::new(sampling.seed, format_args!("chain {chain}"));
        let state = State::dispersed(days, &prior, &mut random).ok_or_else(|| {
            Error::new(
                "the priors leave almost no room within the model's restrictions",
                "widen them; docs/models.md lists the restrictions",
            )
        })?;
        Ok(Sampler::new(days, &prior, state, random))
    };
    let chains = (0..sampling.chains).map(start).collect::<Result<Vec<_>>>()?;
    Ok(chains::sample(chains, &priors.iter().map(|prior| prior.0).collect::<Vec<_>>(), sampling, report))
}

struct Sampler<'a> {
    days: &'a [Observation],
    prior: &'a JointPrior,
    state: State,
    random: Random,
    hamiltonian: Hamiltonian,
    price_walks: Walks,
    variance_walks: Walks,
    smoothed_iv: Vec<f64>,
    count_later_days: bool,
}

impl<'a> Sampler<'a> {
    fn new(days: &'a [Observation], prior: &'a JointPrior, state: State, random: Random) -> Self {
        Self {
            days,
            prior,
            state,
            random,
            hamiltonian: Hamiltonian::new(hamiltonian::BLOCK.to_vec(), days.len()),
            price_walks: Walks::new(vec![P::A, P::B, P::DeltaP, P::AlphaP, P::BetaP]),
            variance_walks: Walks::new(vec![P::DeltaV, P::AlphaV, P::BetaVv, P::BetaVp, P::BetaVpNeg]),
            smoothed_iv: state::smoothed_variance(days),
            count_later_days: true,
        }
    }
}

impl Chain for Sampler<'_> {
    const THINNING: usize = 3;
    const DERIVED: &'static [&'static str] = &["same_day", "next_day"];

    fn sweep(&mut self, phase: Phase) {
        let Self { days, prior, state, random, count_later_days, .. } = self;
        let mut update = Update { days, prior, state, phase, random, count_later_days: *count_later_days };
        update.price_jumps(&mut self.price_walks);
        update.variance_jumps(&mut self.variance_walks);

        let bias = (-state.values[P::Psi0]).exp();
        let level: Vec<f64> = self.smoothed_iv.iter().map(|iv| iv * bias).collect();
        let mut track = Track::variance(state);
        track.count_later_days = *count_later_days;
        let mut path = Path::new(days, state, &mut track);
        for _ in 0..2 {
            path.births_and_deaths(&level, random);
            path.reschedule(random);
        }
        path.jitter(random);
        self.hamiltonian.update(days, prior, state, phase, random);
    }

    /// The derived quantities are the shares of price jumps with a variance jump on the same day, and on the next.
    /// Without any price jump, they are the share of all days.
    fn draw(&self) -> Vec<f64> {
        let state = &self.state;
        let cojumps = [0, 1].map(|lag| {
            let pairs = || state.price_jump.iter().zip(&state.variance_jump[lag..]);
            let any = pairs().any(|pair| *pair.0 != 0.0);
            let chosen = || pairs().filter(|pair| *pair.0 != 0.0 || !any);
            chosen().filter(|pair| *pair.1 != 0.0).count() as f64 / chosen().count() as f64
        });
        self.prior.parts.iter().map(|part| state.values[part.0]).chain(cojumps).collect()
    }

    fn states(&self) -> Vec<[f64; 5]> {
        let (state, price, variance) = (&self.state, Track::price(&self.state), Track::variance(&self.state));
        let day = |t: usize| {
            [
                state.variance[t],
                f64::from(state.price_jump[t] != 0.0),
                f64::from(state.variance_jump[t] != 0.0),
                price.intensity(t),
                variance.intensity(t),
            ]
        };
        (0..state.len()).map(day).collect()
    }
}
