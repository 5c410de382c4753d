//! The particle filter. Each particle tries the day with a jump, and without one but with ln V pulled toward the return.

use super::{DEGREES, JumpSizes, Values};
use crate::math::random::Random;
use crate::math::simd::{dot, exp};
use crate::math::special::LN_SQRT_2PI;
use crate::models::Observation;
use crate::models::filter::{
    Filter, Filtered, NormalComponent, Part, Prediction, SCENARIOS, is_degenerate, normalise, resample,
};

#[derive(Clone, Copy)]
struct Particle {
    /// Of the next day's ln V.
    mean: f64,
    intensity: f64,
}

pub struct Cloud {
    values: Values,
    sizes: JumpSizes,
    particles: Vec<Particle>,
    weights: Vec<f64>,
    /// Of the next day's ln V.
    sd: f64,
}

/// A particle after a day: the log densities without and with a jump, and ln V in each case.
struct Branches {
    ln_densities: [f64; 2],
    paths: [f64; 2],
}

impl Cloud {
    pub(super) fn new(values: Values, sizes: JumpSizes, count: usize) -> Self {
        let particles = vec![Particle { mean: values.level, intensity: values.intensity.start }; count];
        Self {
            values,
            sizes,
            particles,
            weights: vec![1.0 / count as f64; count],
            sd: values.gamma / (1.0 - values.beta * values.beta).sqrt(),
        }
    }

    fn branch(&self, particle: &Particle, ret: f64, random: &mut Random) -> Branches {
        let (v, shock, spread) = (&self.values, random.normal(), self.sd * self.sd);
        // The mode solves shift = pull · e^−shift − spread / 2, and this is close to Lambert's function.
        let pull = 0.5 * spread * (ret - v.mu).powi(2) * exp(-particle.mean);
        let shift = if pull < 0.3 {
            pull / (1.0 + pull)
        } else {
            pull.ln_1p() * (1.0 - pull.ln_1p().ln_1p() / (2.0 + pull.ln_1p()))
        } - 0.5 * spread;
        let (plain, tilt) = (particle.mean + self.sd * shock, shift / self.sd);
        let calm = -0.5 * (plain + shift + (ret - v.mu).powi(2) * exp(-plain - shift)) - tilt * (shock + 0.5 * tilt);
        if particle.intensity == 0.0 {
            return Branches { ln_densities: [calm, f64::NEG_INFINITY], paths: [plain + shift, plain] };
        }
        let (variance, square) = (exp(plain), (ret - v.mu - v.mu_j).powi(2));
        let (weight, importance) = self.aimed_weight(square, variance, random);
        let total = variance + self.sizes.variance(v, variance, weight);
        Branches {
            ln_densities: [calm, -0.5 * ((total / (importance * importance)).ln() + square / total)],
            paths: [plain + shift, plain],
        }
    }

    /// Student's weight, from its prior or stretched to the size of the return, and its importance ratio.
    fn aimed_weight(&self, square: f64, variance: f64, random: &mut Random) -> (f64, f64) {
        if self.sizes != JumpSizes::Student {
            return (1.0, 1.0);
        }
        let stretch = 1.0 + square / (DEGREES * (self.values.sigma_j.powi(2) + variance));
        let weight = self.sizes.draw_weight(random) * if random.chance(0.5) { stretch } else { 1.0 };
        (weight, 2.0 / (1.0 + stretch.powf(DEGREES / 2.0) * exp(-0.5 * DEGREES * (stretch - 1.0) / weight)))
    }

    /// Each particle's branches, its weights without and with a jump, and the logarithm of their common factor.
    fn weigh(&self, ret: f64, random: &mut Random) -> (Vec<Branches>, Vec<[f64; 2]>, f64) {
        let branches: Vec<Branches> =
            self.particles.iter().map(|particle| self.branch(particle, ret, random)).collect();
        let largest = branches.iter().flat_map(|branch| branch.ln_densities).fold(f64::NEG_INFINITY, f64::max);
        let weights = branches.iter().zip(&self.particles).zip(&self.weights).map(|((branch, particle), weight)| {
            [
                weight * (1.0 - particle.intensity) * exp(branch.ln_densities[0] - largest),
                weight * particle.intensity * exp(branch.ln_densities[1] - largest),
            ]
        });
        let weights = weights.collect();
        (branches, weights, largest - LN_SQRT_2PI)
    }
}

impl Filter for Cloud {
    fn update(&mut self, day: &Observation, random: &mut Random) -> Filtered {
        let (v, (branches, split, ln_factor)) = (self.values, self.weigh(day.ret, random));
        let mut weights: Vec<f64> = split.iter().map(|[calm, jump]| calm + jump).collect();
        let Some(total) = normalise(&mut weights) else { return Filtered::IMPOSSIBLE };
        let mut variances = Vec::with_capacity(weights.len());
        for ((particle, branch), [calm, jump]) in self.particles.iter_mut().zip(&branches).zip(&split) {
            let jumped = random.uniform() * (calm + jump) < *jump;
            let h = branch.paths[usize::from(jumped)];
            variances.push(exp(h));
            *particle = Particle {
                mean: v.level + v.beta * (h - v.level),
                intensity: v.intensity.next(particle.intensity, jumped, 0.0),
            };
        }
        let price_jump = split.iter().map(|weights| weights[1]).sum::<f64>() / total;
        let filtered = Filtered {
            ln_likelihood: total.ln() + ln_factor,
            variance: dot(&weights, &variances),
            price_jump,
            variance_jump: f64::NAN,
        };
        (self.weights, self.sd) = (weights, v.gamma);
        if is_degenerate(&self.weights) {
            self.resize(self.weights.len(), random);
        }
        filtered
    }

    fn resize(&mut self, count: usize, random: &mut Random) {
        self.particles =
            resample(&self.weights, count, random).into_iter().map(|source| self.particles[source]).collect();
        self.weights = vec![1.0 / count as f64; count];
    }

    fn score(&self, day: &Observation, part: Part, random: &mut Random) -> f64 {
        if !part.includes(Part::Return) {
            return f64::NAN;
        }
        let (_, weights, ln_factor) = self.weigh(day.ret, random);
        weights.as_flattened().iter().sum::<f64>().ln() + ln_factor
    }

    fn predict(&self, random: &mut Random) -> Prediction {
        let (v, mut prediction) = (&self.values, Prediction::default());
        let mean_weight = if self.sizes == JumpSizes::Student { DEGREES / (DEGREES - 2.0) } else { 1.0 };
        for Particle { mean, intensity } in
            resample(&self.weights, SCENARIOS, random).into_iter().map(|i| self.particles[i])
        {
            let variance = exp(mean + self.sd * random.normal());
            let with_jump = variance + self.sizes.variance(v, variance, self.sizes.draw_weight(random));
            prediction.returns.extend([
                NormalComponent { weight: 1.0 - intensity, mean: v.mu, sd: variance.sqrt() },
                NormalComponent { weight: intensity, mean: v.mu + v.mu_j, sd: with_jump.sqrt() },
            ]);
            prediction.variance += variance;
            prediction.price_jump += intensity;
            prediction.measure += variance
                + v.mu * v.mu
                + intensity * (self.sizes.variance(v, variance, mean_weight) + v.mu_j * (v.mu_j + 2.0 * v.mu));
        }
        prediction.normalised()
    }
}
