//! Hamiltonian steps on the continuous unknowns, given which days jump.

use super::parameters::{JointPrior, P};
use super::state::State;
use super::target::Target;
use crate::math::matrix::{Cholesky, Moments};
use crate::math::random::Random;
use crate::math::simd::{self, dot};
use crate::models::Observation;
use crate::models::mcmc::tuning::{Phase, StepSize};

pub const BLOCK: [P; 18] = [
    P::Mu,
    P::Gamma,
    P::Rho,
    P::MuP,
    P::GammaP,
    P::SigmaP,
    P::SigmaM,
    P::MuQuiet,
    P::SigmaQuiet,
    P::MuAlarm,
    P::SigmaAlarm,
    P::Psi0,
    P::Psi1,
    P::SigmaIv,
    P::Kappa,
    P::Theta,
    P::SigmaV,
    P::MuV,
];

/// The parameters' masses are their curvature over the square of this, as their posterior is wider than it suggests.
const PARAMETER_SPEED: f64 = 3.0;
/// A trajectory's length, in standard deviations of a shock.
const TRAJECTORY: f64 = 3.0;
const TARGET_ACCEPTANCE: f64 = 0.75;
const MOST_STEPS: usize = 60;

/// Masses are the variances of the gradient, which equal the mean curvature.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Hamiltonian {
    block: Vec<P>,
    step: StepSize,
    parameter_mass: Cholesky,
    /// For each day, one over the root of the mass of its path coordinate and of its jump.
    latent_scales: Vec<[f64; 2]>,
    parameter_slopes: Moments,
    /// For each day and the same two, the count and the sum of squared slopes.
    latent_slopes: Vec<[(f64, f64); 2]>,
}

impl Hamiltonian {
    pub fn new(block: Vec<P>, days: usize) -> Self {
        Self {
            step: StepSize::new(0.05, TARGET_ACCEPTANCE),
            parameter_mass: Cholesky::scaled_identity(block.len(), 4.0 * (days as f64).sqrt()),
            latent_scales: vec![[0.5f64.sqrt(); 2]; days],
            parameter_slopes: Moments::new(block.len()),
            latent_slopes: vec![Default::default(); days],
            block,
        }
    }

    /// Moves the block's parameters, the variance path and the variance jumps' sizes.
    pub fn update(
        &mut self,
        days: &[Observation],
        prior: &JointPrior,
        state: &mut State,
        phase: Phase,
        random: &mut Random,
    ) {
        let block = self.block.clone();
        let size = block.len();
        let mut target = Target::new(days, state, prior, &block);
        let mut position = target.position(state);
        let mut gradient = vec![0.0; position.len()];
        let mut ln_density = target.evaluate(&position, &mut gradient);
        if phase.is_warmup() && ln_density.is_finite() {
            self.observe(&gradient, &target);
        }
        // The padding gets a scale of zero, and so stays where it is.
        let mut scales = target.stripes.column(0.0, |t| self.latent_scales[t][0]).to_vec();
        scales.extend(target.jump_days.iter().map(|&(t, _)| self.latent_scales[t][1]));
        // Momenta are whitened, so the kinetic energy is half their squared length.
        let mut momentum: Vec<f64> = position.iter().map(|_| random.normal()).collect();
        let start = ln_density - 0.5 * dot(&momentum, &momentum);

        let step = self.step.value * (0.6 + 0.6 * random.uniform());
        let steps = ((TRAJECTORY / self.step.value).ceil() as usize).min(MOST_STEPS);
        let kick = |momentum: &mut [f64], gradient: &[f64], step: f64| {
            let (parameters, latent) = momentum.split_at_mut(size);
            parameters
                .iter_mut()
                .zip(self.parameter_mass.solve(&gradient[..size]))
                .for_each(|(p, force)| *p += step * PARAMETER_SPEED * force);
            add_scaled(latent, step, &scales, &gradient[size..]);
        };
        kick(&mut momentum, &gradient, step / 2.0);
        for taken in 1..=steps {
            let (parameters, latent) = position.split_at_mut(size);
            parameters
                .iter_mut()
                .zip(self.parameter_mass.solve_transposed(&momentum[..size]))
                .for_each(|(q, speed)| *q += step * PARAMETER_SPEED * speed);
            add_scaled(latent, step, &scales, &momentum[size..]);
            ln_density = target.evaluate(&position, &mut gradient);
            if !ln_density.is_finite() {
                break;
            }
            kick(&mut momentum, &gradient, if taken == steps { step / 2.0 } else { step });
        }
        let ln_ratio = ln_density - 0.5 * dot(&momentum, &momentum) - start;
        if random.accepts(ln_ratio) && ln_ratio.is_finite() {
            target.adopt(&position, state);
        }
        self.step.learn(ln_ratio, phase);
        if phase == Phase::WindowEnd {
            self.estimate_masses();
        }
    }

    fn observe(&mut self, gradient: &[f64], target: &Target) {
        let (parameters, latent) = gradient.split_at(self.block.len());
        self.parameter_slopes.add(parameters);
        let (by_path, by_jumps) = latent.split_at(latent.len() - target.jump_days.len());
        let mut add = |t: usize, kind: usize, slope: f64| {
            let (count, squares) = &mut self.latent_slopes[t][kind];
            (*count, *squares) = (*count + 1.0, *squares + slope * slope);
        };
        target.stripes.for_each(|t, place| add(t, 0, by_path[place]));
        target.jump_days.iter().zip(by_jumps).for_each(|(&(t, _), &slope)| add(t, 1, slope));
    }

    fn estimate_masses(&mut self) {
        if let Some(mass) = std::mem::replace(&mut self.parameter_slopes, Moments::new(self.block.len())).factor() {
            self.parameter_mass = mass;
        }
        for (scales, slopes) in self.latent_scales.iter_mut().zip(&mut self.latent_slopes) {
            // Five imagined slopes steady the days that seldom jump.
            *scales = std::mem::take(slopes).map(|(count, squares)| ((count + 5.0) / (squares + 10.0)).min(1.0).sqrt());
        }
        self.step.restart();
    }
}

fn add_scaled(values: &mut [f64], step: f64, scales: &[f64], changes: &[f64]) {
    simd::widest(
        #[inline(always)]
        || {
            for ((value, scale), change) in values.iter_mut().zip(scales).zip(changes) {
                *value += step * scale * change;
            }
        },
    );
}
