//! The bivariate Hawkes state-space model of Maneesoonthorn, Forbes and Martin (2017), and its rivals M1 to M9.
//! Equation numbers in this folder are that paper's, whose Table I has the whole model.

mod both_processes;
mod hamiltonian;
mod occurrence;
mod parameters;
mod particle_step;
mod particles;
mod path_moves;
mod price_evidence;
mod size_law;
mod size_terms;
mod state;
mod structure;
mod target;
#[cfg(test)]
mod tests;
mod variance_steps;
mod walks;

pub use structure::{Feedback, Intensity, Parts, Structure, VarianceJumps};

use super::filter::Filter;
use super::mcmc::chains::{self, Chain, DayState};
use super::mcmc::tuning::Phase;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling, jump_summary};
use crate::base::error::Result;
use crate::math::random::Random;
use hamiltonian::Hamiltonian;
use occurrence::Update;
use parameters::{JointPrior, P};
use path_moves::Path;
use state::State;
use structure::Process;
use walks::Walks;

/// Of the moves in a draw after the warm-up.
const ROUNDS: usize = 3;

pub struct Hawkes {
    priors: Priors,
    prior: JointPrior,
}

impl Hawkes {
    pub fn new(structure: Structure, priors: Priors) -> Self {
        Self { prior: JointPrior::new(structure, &priors), priors }
    }
}

impl Family for Hawkes {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    fn allows(&self, values: &[f64]) -> bool {
        self.prior.allows(&self.prior.values(values))
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let days: Vec<Observation> = days.iter().map(|day| self.prior.structure.observe(day)).collect();
        let start = |mut random: Random, given: Option<&[f64]>| {
            Ok(Sampler::new(
                &days,
                &self.prior,
                State::dispersed(&days, &self.prior, &self.priors, given, &mut random)?,
                random,
            ))
        };
        let cojumps: &[&str] = if self.prior.has(P::MuV) { &["same_day", "next_day"] } else { &[] };
        let derived = [if self.prior.has(P::MuP) { &jump_summary::NAMES[..] } else { &[] }, cojumps].concat();
        chains::sample(start, [&self.priors.names(), &derived], sampling, report)
    }

    fn filter(&self, values: &[f64], particles: usize) -> Box<dyn Filter> {
        Box::new(particles::Cloud::new(self.prior.structure, self.prior.values(values), particles))
    }

    fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        self.prior.values(values).coordinates(&self.prior.all())
    }

    fn at(&self, coordinates: &[f64]) -> (Vec<f64>, f64) {
        let (values, ln_jacobian) = self.prior.values(&[]).at(&self.prior.all(), coordinates);
        (self.prior.list(&values), ln_jacobian)
    }
}

struct Sampler<'a> {
    days: &'a [Observation],
    prior: &'a JointPrior,
    state: State,
    random: Random,
    hamiltonian: Hamiltonian,
    walks: Walks,
    smoothed_iv: Vec<f64>,
    count_later_days: bool,
}

impl<'a> Sampler<'a> {
    fn new(days: &'a [Observation], prior: &'a JointPrior, state: State, random: Random) -> Self {
        let hamiltonian = Hamiltonian::new(prior.block(&hamiltonian::BLOCK), days.len());
        Self {
            days,
            prior,
            state,
            random,
            hamiltonian,
            walks: Walks::new(prior),
            smoothed_iv: state::smoothed_variance(days),
            count_later_days: true,
        }
    }
}

impl Sampler<'_> {
    fn update(&mut self, phase: Phase) -> (Update<'_>, &mut Walks) {
        let Self { days, prior, state, random, count_later_days, walks, .. } = self;
        (Update { days, prior, state, phase, random, count_later_days: *count_later_days }, walks)
    }

    fn move_variance(&mut self, phase: Phase, is_first_round: bool) {
        let has_own_jumps = self.prior.structure.has_own_variance_jumps();
        if has_own_jumps {
            let (mut update, walks) = self.update(phase);
            update.variance_jumps(walks);
        }
        let Self { days, prior, state, random, .. } = self;
        let mut path = Path::new(days, state, prior.structure, &self.smoothed_iv);
        path.track.count_later_days = self.count_later_days;
        if has_own_jumps {
            path.births_and_deaths(random);
            path.reschedule(random);
        }
        if is_first_round {
            path.jitter(random);
        }
        self.hamiltonian.update(days, prior, state, phase, random);
    }
}

impl Chain for Sampler<'_> {
    const THINNING: usize = 1;

    super::mcmc::checkpoint::resumable!(state, random, hamiltonian, walks);

    /// The variance mixes the most slowly, so a draw takes several rounds of its moves. In the mixture the price jumps
    /// are few and clear, and one round of theirs keeps pace with those.
    fn sweep(&mut self, phase: Phase) {
        for round in 0..if phase.is_warmup() { 1 } else { ROUNDS } {
            if self.prior.has(P::PiP) && (round == 0 || !self.prior.structure.is_mixture()) {
                let (mut update, walks) = self.update(phase);
                update.price_jumps(walks);
            }
            self.move_variance(phase, round == 0);
        }
    }

    /// The derived quantities are those of `jump_summary`, and the shares of price jumps with a variance jump on the same day, and on the next.
    /// Without any price jump, they are the share of all days.
    fn draw(&self) -> Vec<f64> {
        let state = &self.state;
        let cojumps = [0, 1].map(|lag| {
            let pairs = || state.price_jump.iter().zip(&state.variance_jump[lag..]);
            let any = pairs().any(|pair| *pair.0 != 0.0);
            let chosen = || pairs().filter(|pair| *pair.0 != 0.0 || !any);
            chosen().filter(|pair| *pair.1 != 0.0).count() as f64 / chosen().count() as f64
        });
        let jumps = jump_summary::of_draw(&state.price_jump, &state.variance);
        [&self.prior.list(&state.values)[..], &jumps, &cojumps].concat()
    }

    fn states(&self) -> Vec<DayState<f64>> {
        let (state, structure) = (&self.state, self.prior.structure);
        let [price, variance] = [Process::Price, if structure.cojumps() { Process::Price } else { Process::Variance }]
            .map(|process| state.track(structure, process));
        let day = |t: usize| DayState {
            variance: state.variance[t],
            price_jump: f64::from(state.price_jump[t] != 0.0),
            variance_jump: f64::from(state.variance_jump[t] != 0.0),
            price_intensity: price.intensity(t),
            variance_intensity: variance.intensity(t),
        };
        (0..state.len()).map(day).collect()
    }
}
