//! Proposals that tune themselves during warm-up and are fixed afterwards.

use crate::math::matrix::{Cholesky, Moments};
use crate::math::random::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    Warmup,
    /// The last sweep of a warm-up window: shapes are estimated anew from that window.
    WindowEnd,
    Sampling,
}

impl Phase {
    /// Windows grow by half each, up to 85 % of the warm-up. The rest settles the step sizes.
    pub fn of_warmup(sweep: usize, sweeps: usize) -> Self {
        let mut ends =
            std::iter::successors(Some(sweeps * 85 / 100), |end| Some(end * 2 / 3)).take_while(|&end| end >= 30);
        if ends.any(|end| end == sweep) { Self::WindowEnd } else { Self::Warmup }
    }

    pub fn is_warmup(self) -> bool {
        self != Self::Sampling
    }
}

/// A step size steered toward an acceptance rate.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct StepSize {
    pub value: f64,
    target: f64,
    updates: f64,
}

impl StepSize {
    pub fn new(value: f64, target: f64) -> Self {
        Self { value, target, updates: 0.0 }
    }

    pub fn learn(&mut self, ln_ratio: f64, phase: Phase) {
        if phase.is_warmup() {
            let acceptance = if ln_ratio.is_nan() { 0.0 } else { ln_ratio.min(0.0).exp() };
            self.updates += 1.0;
            self.value *= ((acceptance - self.target) * (2.0 + self.updates).powf(-0.6)).exp();
        }
    }

    pub fn restart(&mut self) {
        self.updates = 0.0;
    }
}

/// Random-walk Metropolis on unconstrained coordinates.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct RandomWalk {
    shape: Cholesky,
    step: StepSize,
    visited: Moments,
}

impl RandomWalk {
    pub fn new(size: usize) -> Self {
        Self {
            shape: Cholesky::scaled_identity(size, 1.0),
            step: StepSize::new(0.2, 0.27),
            visited: Moments::new(size),
        }
    }

    /// Takes `steps` steps from `position`, and says whether it moved.
    pub fn run(
        &mut self,
        position: &mut Vec<f64>,
        steps: usize,
        phase: Phase,
        random: &mut Random,
        mut ln_target: impl FnMut(&[f64]) -> f64,
    ) -> bool {
        if position.is_empty() {
            return false;
        }
        let (mut current, mut moved) = (ln_target(position), false);
        for _ in 0..steps {
            // Steps of mixed lengths cope with a posterior whose width varies.
            let length = self.step.value * (0.6 * random.normal()).exp();
            let direction = self.shape.times(&position.iter().map(|_| random.normal()).collect::<Vec<_>>());
            let proposal: Vec<f64> = position.iter().zip(direction).map(|(x, step)| x + length * step).collect();
            let proposed = ln_target(&proposal);
            self.step.learn(proposed - current, phase);
            if random.accepts(proposed - current) {
                (*position, current, moved) = (proposal, proposed, true);
            }
        }
        if phase.is_warmup() {
            self.visited.add(position);
        }
        if phase == Phase::WindowEnd {
            if let Some(shape) = std::mem::replace(&mut self.visited, Moments::new(position.len())).factor() {
                self.shape = shape;
            }
            self.step.restart();
        }
        moved
    }
}
