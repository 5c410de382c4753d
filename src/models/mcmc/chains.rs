//! Runs chains in parallel until they converge, and summarises them.

use std::time::Duration;

use rayon::prelude::*;

use super::checkpoint::{Checkpoint, SavedProgress};
use super::diagnostics::Summary;
use super::tuning::Phase;
use crate::base::error::Result;
use crate::base::interrupt;
use crate::math::random::Random;

/// Draws are counted per chain.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Sampling {
    pub chains: usize,
    pub seed: u64,
    pub warmup: usize,
    pub min_draws: usize,
    pub max_draws: usize,
    pub rhat_below: f64,
    pub ess_at_least: f64,
    /// If not, the posterior has no `states`.
    #[serde(skip)]
    pub keeps_states: bool,
    /// Parameter values for the first chain to start from. The others start scattered around a guess all the same, so that
    /// R-hat still compares chains from different places.
    #[serde(skip)]
    pub first_start: Option<Vec<f64>>,
    /// It must belong to this model, its settings and its data alone.
    #[serde(skip)]
    pub checkpoints: Option<std::sync::Arc<dyn SavedProgress>>,
}

impl Default for Sampling {
    fn default() -> Self {
        Self {
            chains: 4,
            seed: 1,
            warmup: 500,
            min_draws: 1_000,
            max_draws: 20_000,
            rhat_below: 1.01,
            ess_at_least: 400.0,
            keeps_states: true,
            first_start: None,
            checkpoints: None,
        }
    }
}

/// A Markov chain with its own random stream, so that threads do not change its draws.
pub trait Chain: Send {
    /// Sweeps between two stored draws.
    const THINNING: usize;

    fn sweep(&mut self, phase: Phase);
    fn save(&self) -> Vec<u8>;
    /// Whether that worked; if not, the chain is unchanged.
    fn restore(&mut self, saved: &[u8]) -> bool;
    /// The parameters, then any derived quantities.
    fn draw(&self) -> Vec<f64>;
    /// One for each day.
    fn states(&self) -> Vec<DayState<f64>>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeanAndSd {
    pub mean: f64,
    pub sd: f64,
}

/// What a model knows of one day. NaN where it has no such state.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct DayState<T> {
    pub variance: T,
    pub price_jump: T,
    pub variance_jump: T,
    pub price_intensity: T,
    pub variance_intensity: T,
}

impl DayState<f64> {
    pub fn of_variance(variance: f64) -> Self {
        let none = f64::NAN;
        Self { variance, price_jump: none, variance_jump: none, price_intensity: none, variance_intensity: none }
    }
}

impl DayState<MeanAndSd> {
    /// From the sums and the sums of squares of `count` draws.
    pub fn over(count: f64, sums: DayState<f64>, squares: DayState<f64>) -> Self {
        sums.combine(squares, |sum, squares| {
            let mean = sum / count;
            MeanAndSd { mean, sd: (squares / count - mean * mean).abs().sqrt() }
        })
    }
}

impl<T: Copy> DayState<T> {
    fn combine<U: Copy, V>(self, other: DayState<U>, join: impl Fn(T, U) -> V) -> DayState<V> {
        DayState {
            variance: join(self.variance, other.variance),
            price_jump: join(self.price_jump, other.price_jump),
            variance_jump: join(self.variance_jump, other.variance_jump),
            price_intensity: join(self.price_intensity, other.price_intensity),
            variance_intensity: join(self.variance_intensity, other.variance_intensity),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Posterior {
    pub parameters: Vec<Summary>,
    pub derived: Vec<Summary>,
    pub states: Vec<DayState<MeanAndSd>>,
    /// The parameters, by chain and draw.
    pub draws: Vec<Vec<Vec<f64>>>,
    pub converged: bool,
}

impl Posterior {
    pub fn max_rhat(&self) -> f64 {
        worst(&self.parameters).0
    }

    pub fn min_ess(&self) -> f64 {
        worst(&self.parameters).1
    }

    pub fn draws_per_chain(&self) -> usize {
        self.draws[0].len()
    }

    /// `count` draws, evenly spread over all chains.
    pub fn spread(&self, count: usize) -> Vec<&[f64]> {
        let all: Vec<&Vec<f64>> = self.draws.iter().flatten().collect();
        (0..count).map(|i| all[(2 * i + 1) * all.len() / (2 * count)].as_slice()).collect()
    }
}

/// The largest R-hat and the smallest ESS. A parameter that never moved has neither, and counts as the worst.
fn worst(parameters: &[Summary]) -> (f64, f64) {
    parameters.iter().fold((0.0, f64::INFINITY), |(rhat, ess), summary| {
        if summary.rhat.is_nan() || summary.ess().is_nan() {
            (f64::INFINITY, 0.0)
        } else {
            (rhat.max(summary.rhat), ess.min(summary.ess()))
        }
    })
}

/// What a fit reports as it goes.
pub enum Progress {
    /// This many more draws, over all chains, are about to be made.
    Planned(usize),
    Drew,
    Checked {
        rhat: f64,
        ess: f64,
    },
}

pub type OnProgress<'a> = &'a (dyn Fn(Progress) + Sync);

struct Running<C> {
    chain: C,
    checkpoint: Checkpoint,
    done: Done,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Done {
    warmup: usize,
    /// The number of draws at which convergence is next checked.
    target: usize,
    draws: Vec<Vec<f64>>,
    /// For each day, over the draws.
    sums: Vec<DayState<f64>>,
    squares: Vec<DayState<f64>>,
}

impl<C: Chain> Running<C> {
    fn resume(mut chain: C, checkpoint: Checkpoint) -> Self {
        let saved = checkpoint.load::<(Vec<u8>, Done)>().filter(|saved| chain.restore(&saved.0));
        Self { chain, checkpoint, done: saved.map(|saved| saved.1).unwrap_or_default() }
    }

    fn save_after(&mut self, age: Duration) {
        if self.checkpoint.is_older_than(age) {
            self.checkpoint.save(&(self.chain.save(), &self.done));
        }
    }

    fn extend_to(&mut self, draws: usize, &Sampling { warmup, keeps_states, .. }: &Sampling, report: OnProgress) {
        const INTERVAL: Duration = Duration::from_secs(2);
        self.done.target = draws;
        while self.done.warmup < warmup {
            interrupt::stop_if_requested();
            let before = self.done.warmup * C::THINNING;
            (1..=C::THINNING)
                .for_each(|sweep| self.chain.sweep(Phase::of_warmup(before + sweep, warmup * C::THINNING)));
            self.done.warmup += 1;
            self.save_after(INTERVAL);
            report(Progress::Drew);
        }
        while self.done.draws.len() < draws {
            interrupt::stop_if_requested();
            (0..C::THINNING).for_each(|_| self.chain.sweep(Phase::Sampling));
            self.done.draws.push(self.chain.draw());
            let states = if keeps_states { self.chain.states() } else { Vec::new() };
            self.done.sums.resize(states.len(), Default::default());
            self.done.squares.resize(states.len(), Default::default());
            for ((sums, squares), state) in self.done.sums.iter_mut().zip(&mut self.done.squares).zip(states) {
                *sums = sums.combine(state, |sum, value| sum + value);
                *squares = squares.combine(state, |sum, value| sum + value * value);
            }
            self.save_after(INTERVAL);
            report(Progress::Drew);
        }
        self.save_after(INTERVAL / 10);
    }
}

/// `start` makes a chain from its random stream, and from the values that it is given to start at, if any.
/// `names` are the parameters', then those of the derived quantities.
pub fn sample<C: Chain>(
    start: impl Fn(Random, Option<&[f64]>) -> Result<C>,
    [names, derived]: [&[&'static str]; 2],
    sampling: &Sampling,
    report: OnProgress,
) -> Result<Posterior> {
    let resume = |index: usize| {
        let random = Random::new(sampling.seed, format_args!("chain {index}"));
        let chain = start(random, sampling.first_start.as_deref().filter(|_| index == 0))?;
        Ok(Running::resume(chain, Checkpoint::new(sampling.checkpoints.clone(), index)))
    };
    let mut running = (0..sampling.chains).map(resume).collect::<Result<Vec<_>>>()?;
    let mut draws =
        running.iter().map(|chain| chain.done.target).fold(sampling.min_draws.min(sampling.max_draws), usize::max);
    let resumed: usize = running.iter().map(|chain| chain.done.warmup + chain.done.draws.len()).sum();
    if resumed > 0 {
        tracing::info!("resuming an interrupted fit after {resumed} draws");
    }
    report(Progress::Planned((sampling.warmup + draws) * running.len() - resumed));
    let (parameters, converged) = loop {
        running.par_iter_mut().for_each(|chain| chain.extend_to(draws, sampling, report));
        let parameters = summarise(&running, names, 0);
        let (rhat, ess) = worst(&parameters);
        report(Progress::Checked { rhat, ess });
        let converged = rhat < sampling.rhat_below && ess >= sampling.ess_at_least;
        if converged || draws >= sampling.max_draws {
            break (parameters, converged);
        }
        let next =
            ((draws as f64 * (sampling.ess_at_least / ess).clamp(1.2, 2.0)).ceil() as usize).min(sampling.max_draws);
        report(Progress::Planned((next - draws) * running.len()));
        draws = next;
    };
    let count = (draws * running.len()) as f64;
    let state = |day: usize| {
        let total = |of: fn(&Done) -> &[DayState<f64>]| {
            let chains = running.iter().map(|chain| of(&chain.done)[day]);
            chains.reduce(|total, own| total.combine(own, |a, b| a + b)).unwrap_or_default()
        };
        DayState::over(count, total(|done| &done.sums), total(|done| &done.squares))
    };
    let (derived, states) =
        (summarise(&running, derived, names.len()), (0..running[0].done.sums.len()).map(state).collect());
    let draws = running
        .iter()
        .map(|chain| chain.done.draws.iter().map(|draw| draw[..names.len()].to_vec()).collect())
        .collect();
    Ok(Posterior { parameters, derived, states, draws, converged })
}

fn summarise<C>(running: &[Running<C>], names: &[&'static str], first: usize) -> Vec<Summary> {
    let draws: Vec<&Vec<Vec<f64>>> = running.iter().map(|chain| &chain.done.draws).collect();
    let column =
        |k: usize| draws.iter().map(|chain| chain.iter().map(|draw| draw[first + k]).collect()).collect::<Vec<_>>();
    names.par_iter().enumerate().map(|(k, name)| Summary::new(name, &column(k))).collect()
}
