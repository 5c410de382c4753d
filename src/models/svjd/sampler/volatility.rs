//! Moves the path and its parameters, given the jumps.

use super::Sampler;
use crate::math::lanes::{self, LaneRandom};
use crate::math::simd::dot;
use crate::models::mcmc::tuning::Phase;
use crate::models::svjd::Values;
use crate::models::svjd::path::{Likelihood, Quadratic, Smoother};
use crate::models::svjd::state::State;

impl Sampler<'_> {
    /// Moves the path's noise, and perhaps before that the parameters of equation 3.5.
    pub(super) fn volatility(&mut self, phase: Phase, with_parameters: bool) {
        let State { jumped, weights, .. } = &self.state;
        let likelihood = Likelihood::new(&self.values(), self.model.sizes, self.returns, jumped, weights);
        let mut smoother = Smoother::new(&self.values(), &self.quadratic);
        let noise = smoother.noise(&self.state.path);
        if with_parameters && self.walk_volatility(&likelihood, &noise, phase) {
            smoother = Smoother::new(&self.values(), &self.quadratic);
        }
        self.move_noise(&likelihood, &smoother, noise, phase);
    }

    /// With the path's `noise` held. Says whether it moved, but leaves the path to be built anew.
    fn walk_volatility(&mut self, likelihood: &Likelihood, noise: &[f64], phase: Phase) -> bool {
        let (quadratic, mut path, mut slopes) = (self.quadratic.clone(), noise.to_vec(), noise.to_vec());
        let ln_likelihood = |v: &Values| {
            let smoother = Smoother::new(v, &quadratic);
            smoother.path(noise, &mut path);
            smoother.ln_evidence + likelihood.residual(&quadratic, &path, &mut slopes)
        };
        self.walk(|walks| &mut walks.volatility, 3, phase, ln_likelihood)
    }

    /// Hamiltonian steps that rotate through the Gaussian part exactly, and kick with the residual.
    fn move_noise(&mut self, likelihood: &Likelihood, smoother: &Smoother, mut noise: Vec<f64>, phase: Phase) {
        let (quadratic, mut path, mut slopes) = (self.quadratic.clone(), noise.clone(), noise.clone());
        let mut momentum = lanes::draws(noise.len(), &mut self.random, LaneRandom::normals);
        let step = self.step.value.min(0.8) * (0.7 + 0.3 * self.random.uniform());
        let (steps, (sine, cosine)) = (((1.4 / step).ceil() as usize).min(30), step.sin_cos());
        let mut ln_ratio = 0.0;
        for taken in 0..=steps {
            smoother.path(&noise, &mut path);
            let residual = likelihood.residual(&quadratic, &path, &mut slopes);
            let ln_joint = |momentum: &[f64]| residual - 0.5 * (dot(&noise, &noise) + dot(momentum, momentum));
            if taken == 0 {
                ln_ratio = -ln_joint(&momentum);
                self.state.path.clone_from(&path);
                self.learn(&slopes, likelihood, phase);
            }
            smoother.pull_back(&mut slopes);
            let kick = if taken == 0 || taken == steps { step / 2.0 } else { step };
            momentum.iter_mut().zip(&slopes).for_each(|(p, slope)| *p += kick * slope);
            if taken == steps {
                ln_ratio += ln_joint(&momentum);
            }
            noise
                .iter_mut()
                .zip(&mut momentum)
                .for_each(|(q, p)| (*q, *p) = (cosine * *q + sine * *p, cosine * *p - sine * *q));
        }
        self.step.learn(ln_ratio, phase);
        self.step.value = self.step.value.min(1.0);
        if self.random.accepts(ln_ratio) {
            self.state.path = path;
        }
    }

    /// The next quadratic has the window's mean slope and curvature.
    fn learn(&mut self, residual_slopes: &[f64], likelihood: &Likelihood, phase: Phase) {
        if !phase.is_warmup() {
            return;
        }
        let (sums, count) = &mut self.learnt;
        for (t, &h) in self.state.path.iter().enumerate() {
            let slope = residual_slopes[t] + self.quadratic.linear[t] - self.quadratic.curvature[t] * h;
            let curvature = if self.state.jumped[t] && !likelihood.added.is_empty() { 0.0 } else { slope + 0.5 };
            sums.linear[t] += slope + curvature * h;
            sums.curvature[t] += curvature;
        }
        *count += 1.0;
        if phase == Phase::WindowEnd {
            let mean = |sums: &mut Vec<f64>| sums.iter_mut().map(|sum| std::mem::take(sum) / *count).collect();
            self.quadratic = Quadratic { linear: mean(&mut sums.linear), curvature: mean(&mut sums.curvature) };
            *count = 0.0;
            self.step.restart();
        }
    }
}
