//! Runs chains in parallel until they converge, and summarises them.

use rayon::prelude::*;

use super::diagnostics::Summary;
use super::tuning::Phase;

pub const RHAT_BELOW: f64 = 1.01;
pub const ESS_AT_LEAST: f64 = 400.0;

/// Draws are counted per chain.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Sampling {
    pub chains: usize,
    pub seed: u64,
    pub warmup: usize,
    pub min_draws: usize,
    pub max_draws: usize,
}

impl Default for Sampling {
    fn default() -> Self {
        Self { chains: 4, seed: 1, warmup: 500, min_draws: 1_000, max_draws: 20_000 }
    }
}

/// A Markov chain with its own random stream, so that threads do not change its draws.
pub trait Chain: Send {
    /// Sweeps between two stored draws.
    const THINNING: usize;
    const DERIVED: &[&str];

    fn sweep(&mut self, phase: Phase);
    /// The parameters, then the `DERIVED` quantities.
    fn draw(&self) -> Vec<f64>;
    /// For each day, the values of `DayState`, in its order.
    fn states(&self) -> Vec<[f64; 5]>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub sd: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DayState {
    pub variance: Estimate,
    pub price_jump: Estimate,
    pub variance_jump: Estimate,
    pub price_intensity: Estimate,
    pub variance_intensity: Estimate,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Posterior {
    pub parameters: Vec<Summary>,
    pub derived: Vec<Summary>,
    pub states: Vec<DayState>,
    pub draws_per_chain: usize,
}

impl Posterior {
    pub fn max_rhat(&self) -> f64 {
        worst(&self.parameters).0
    }

    pub fn min_ess(&self) -> f64 {
        worst(&self.parameters).1
    }

    pub fn converged(&self) -> bool {
        has_converged(worst(&self.parameters))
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

fn has_converged((rhat, ess): (f64, f64)) -> bool {
    rhat < RHAT_BELOW && ess >= ESS_AT_LEAST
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

struct Running<C> {
    chain: C,
    draws: Vec<Vec<f64>>,
    /// For each day and state, the sum and the sum of squares.
    sums: Vec<[[f64; 2]; 5]>,
}

impl<C: Chain> Running<C> {
    fn warm_up(&mut self, draws: usize, report: &(dyn Fn(Progress) + Sync)) {
        let sweeps = draws * C::THINNING;
        for sweep in 1..=sweeps {
            self.chain.sweep(Phase::of_warmup(sweep, sweeps));
            if sweep % C::THINNING == 0 {
                report(Progress::Drew);
            }
        }
    }

    fn extend_to(&mut self, draws: usize, report: &(dyn Fn(Progress) + Sync)) {
        while self.draws.len() < draws {
            (0..C::THINNING).for_each(|_| self.chain.sweep(Phase::Sampling));
            self.draws.push(self.chain.draw());
            let states = self.chain.states();
            self.sums.resize(states.len(), Default::default());
            for ([sum, squares], value) in self.sums.as_flattened_mut().iter_mut().zip(states.as_flattened()) {
                (*sum, *squares) = (*sum + value, *squares + value * value);
            }
            report(Progress::Drew);
        }
    }
}

pub fn sample<C: Chain>(
    chains: Vec<C>,
    names: &[&'static str],
    sampling: &Sampling,
    report: &(dyn Fn(Progress) + Sync),
) -> Posterior {
    let mut running: Vec<Running<C>> =
        chains.into_iter().map(|chain| Running { chain, draws: Vec::new(), sums: Vec::new() }).collect();
    let mut draws = sampling.min_draws.min(sampling.max_draws);
    report(Progress::Planned((sampling.warmup + draws) * running.len()));
    running.par_iter_mut().for_each(|chain| chain.warm_up(sampling.warmup, report));
    let parameters = loop {
        running.par_iter_mut().for_each(|chain| chain.extend_to(draws, report));
        let parameters = summarise(&running, names, 0);
        let (rhat, ess) = worst(&parameters);
        report(Progress::Checked { rhat, ess });
        if has_converged((rhat, ess)) || draws >= sampling.max_draws {
            break parameters;
        }
        let next = ((draws as f64 * (ESS_AT_LEAST / ess).clamp(1.2, 2.0)).ceil() as usize).min(sampling.max_draws);
        report(Progress::Planned((next - draws) * running.len()));
        draws = next;
    };
    let count = (draws * running.len()) as f64;
    let state = |day: usize| {
        let [variance, price_jump, variance_jump, price_intensity, variance_intensity] = std::array::from_fn(|k| {
            let [mean, square] =
                [0, 1].map(|power| running.iter().map(|chain| chain.sums[day][k][power]).sum::<f64>() / count);
            Estimate { mean, sd: (square - mean * mean).abs().sqrt() }
        });
        DayState { variance, price_jump, variance_jump, price_intensity, variance_intensity }
    };
    Posterior {
        parameters,
        derived: summarise(&running, C::DERIVED, names.len()),
        states: (0..running[0].sums.len()).map(state).collect(),
        draws_per_chain: draws,
    }
}

fn summarise<C>(running: &[Running<C>], names: &[&'static str], first: usize) -> Vec<Summary> {
    let draws: Vec<&Vec<Vec<f64>>> = running.iter().map(|chain| &chain.draws).collect();
    let column =
        |k: usize| draws.iter().map(|chain| chain.iter().map(|draw| draw[first + k]).collect()).collect::<Vec<_>>();
    names.par_iter().enumerate().map(|(k, name)| Summary::new(name, &column(k))).collect()
}
