//! The sampler. Jump sizes are integrated out, given a weight on each day's jump variance.

mod jumps;
mod volatility;
mod walks;

use super::onsets::Onsets;
use super::path::Quadratic;
use super::runs::RunMoves;
use super::state::State;
use super::stretch::StretchMove;
use super::{JumpArrivals, JumpSizes, Svjd, Values};
use crate::base::error::Result;
use crate::math::random::Random;
use crate::math::simd;
use crate::models::Family;
use crate::models::mcmc::chains::{Chain, DayState};
use crate::models::mcmc::excitation::Track;
use crate::models::mcmc::tuning::{Phase, StepSize};
use walks::Walks;

pub struct Sampler<'a> {
    model: &'a Svjd,
    returns: &'a [f64],
    rough_path: Vec<f64>,
    onsets: Onsets,
    pub state: State,
    random: Random,
    quadratic: Quadratic,
    /// Sums over the warm-up window that give the next quadratic, and their count.
    learnt: (Quadratic, f64),
    step: StepSize,
    walks: Walks,
    pub count_later_days: bool,
}

/// A rough ln V from the absolute returns around each day, which one huge return does not carry away.
fn rough_path(returns: &[f64]) -> Vec<f64> {
    let typical = (returns.iter().map(|r| r.abs()).sum::<f64>() / returns.len() as f64).max(1e-6);
    let around = |t: usize| &returns[t.saturating_sub(15)..returns.len().min(t + 16)];
    let level = |near: &[f64]| {
        (typical + near.iter().map(|r| r.abs().min(8.0 * typical)).sum::<f64>()) / (near.len() + 1) as f64
    };
    (0..returns.len()).map(|t| 2.0 * (1.25 * level(around(t))).ln()).collect()
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Svjd, returns: &'a [f64], state: State, random: Random) -> Self {
        let (count, rough_path) = (returns.len(), rough_path(returns));
        let linear =
            rough_path.iter().zip(returns).map(|(h, r)| 0.5 * (h + (r * r * (-h).exp()).min(9.0) - 1.0)).collect();
        Self {
            model,
            returns,
            rough_path,
            onsets: Onsets::new(returns),
            state,
            random,
            quadratic: Quadratic { linear, curvature: vec![0.5; count] },
            learnt: (Quadratic { linear: vec![0.0; count], curvature: vec![0.0; count] }, 0.0),
            step: StepSize::new(0.3, 0.75),
            walks: Walks::new(&model.priors),
            count_later_days: true,
        }
    }

    pub fn dispersed(model: &'a Svjd, returns: &'a [f64], given: Option<&[f64]>, mut random: Random) -> Result<Self> {
        let path = rough_path(returns);
        // A chain that starts by taking a crash for volatility can stay there, so outliers start as jumps.
        let jumped: Vec<bool> =
            returns.iter().zip(&path).map(|(r, h)| model.has_jumps() && r * r > 25.0 * h.exp()).collect();
        let scale = |t: usize| if model.sizes == JumpSizes::Scaled { path[t].exp() } else { 1.0 };
        let squares: Vec<f64> =
            (0..returns.len()).filter(|&t| jumped[t]).map(|t| returns[t].powi(2) / scale(t)).collect();
        let (share, size) = (
            (squares.len() + 3) as f64 / (returns.len() + 3) as f64,
            (simd::sum(&squares) / squares.len() as f64).sqrt(),
        );
        let alpha = 0.03 * simd::sum(&path) / path.len() as f64;
        let guesses = [
            ("mu", 0.0),
            ("alpha", alpha),
            ("beta", 0.97),
            ("gamma", 0.12),
            ("mu_j", 0.0),
            ("sigma_j", size),
            ("theta_j", share),
            ("beta_j", 0.4),
            ("gamma_j", 0.05),
        ];
        let listed = model.priors.start(given, &guesses, |listed| model.allows(listed), &mut random)?;
        Ok(Self::new(model, returns, State { listed, path, jumped, weights: vec![1.0; returns.len()] }, random))
    }

    fn values(&self) -> Values {
        Values::new(&self.state.listed)
    }

    fn variances(&self) -> Vec<f64> {
        simd::exponentials(self.state.path.clone())
    }

    fn track(&self) -> Track {
        Track::new(self.values().intensity, self.state.jumped.iter().map(|&jumped| (jumped, 0.0)))
    }

    /// The drift and the volatility's parameters mix far faster than the jumps', so they move only in a draw's first round.
    pub fn move_all(&mut self, phase: Phase, is_first_round: bool) {
        let variances = self.variances();
        if self.model.has_jumps() {
            self.jumps(&variances, phase);
        }
        if is_first_round {
            self.drift(&variances);
        }
        self.volatility(phase, is_first_round);
        if self.model.arrivals == JumpArrivals::Hawkes {
            let (runs, state, random) = self.runs();
            runs.apply(state, random);
        }
    }

    pub fn runs(&mut self) -> (RunMoves<'_>, &mut State, &mut Random) {
        let (values, sizes) = (self.values(), self.model.sizes);
        let stretches = StretchMove { values, sizes, returns: self.returns, rough_path: &self.rough_path };
        (RunMoves { stretches, onsets: &self.onsets }, &mut self.state, &mut self.random)
    }

    /// Proposes mu from its likelihood in equation 3.4, which is normal.
    fn drift(&mut self, variances: &[f64]) {
        let v = self.values();
        let (weighted, precision) = (0..variances.len()).fold((0.0, 0.0), |(weighted, precision), t| {
            let jumps = f64::from(self.state.jumped[t]);
            let own = 1.0 / (variances[t] + jumps * self.model.sizes.variance(&v, variances[t], self.state.weights[t]));
            (weighted + own * (self.returns[t] - jumps * v.mu_j), precision + own)
        });
        let proposal = weighted / precision + self.random.normal() / precision.sqrt();
        let at = self.model.priors.place("mu").expect("every form of the model has mu");
        let prior = self.model.priors.0[at].prior;
        if self.random.accepts(prior.kernel(proposal).0 - prior.kernel(v.mu).0) {
            self.state.listed[at] = proposal;
        }
    }
}

impl Chain for Sampler<'_> {
    const THINNING: usize = 1;

    crate::models::mcmc::checkpoint::resumable!(state, random, quadratic, learnt, step, walks);

    /// Jumps that excite each other mix the most slowly, so there a draw takes three rounds of the moves.
    fn sweep(&mut self, phase: Phase) {
        let rounds = if self.model.arrivals == JumpArrivals::Hawkes && !phase.is_warmup() { 3 } else { 1 };
        (0..rounds).for_each(|round| self.move_all(phase, round == 0));
    }

    /// The chain has the jumps' sizes integrated out. They are drawn here, from a stream that leaves its own as it is.
    fn draw(&self) -> Vec<f64> {
        let (v, mut random) = (self.values(), self.random.clone().fork());
        let variances = self.variances();
        let jump = |(t, &variance): (usize, &f64)| {
            if !self.state.jumped[t] {
                return 0.0;
            }
            let jump_variance = self.model.sizes.variance(&v, variance, self.state.weights[t]);
            let share = jump_variance / (jump_variance + variance);
            v.mu_j + share * (self.returns[t] - v.mu - v.mu_j) + (share * variance).sqrt() * random.normal()
        };
        let jumps: Vec<f64> = variances.iter().enumerate().map(jump).collect();
        [&self.state.listed[..], &crate::models::jump_summary::of_draw(&jumps, &variances)].concat()
    }

    fn states(&self) -> Vec<DayState<f64>> {
        let (track, variances) = (self.track(), self.variances());
        let chances =
            if self.model.has_jumps() { self.jump_chances(&track, &variances) } else { vec![0.0; variances.len()] };
        let day = |t: usize| DayState {
            price_jump: chances[t],
            price_intensity: track.intensity(t),
            ..DayState::of_variance(variances[t])
        };
        (0..variances.len()).map(day).collect()
    }
}
