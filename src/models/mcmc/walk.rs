//! A Metropolis walk that learns the posterior's shape during warm-up.
//!
//! Half of its steps are turns about the posterior's centre that leave a Student law of that shape as it is (Tran, Pitt and Kohn, 2016).
//! A small turn is a plain random step. A quarter turn is an independent draw, and is accepted where that law fits.

use std::f64::consts::FRAC_PI_2;

use super::tuning::{Phase, StepSize};
use crate::math::matrix::{Cholesky, Moments};
use crate::math::random::Random;
use crate::math::simd::dot;

const TARGET_ACCEPTANCE: f64 = 0.27;
/// Of the Student law. Its tails have to be heavier than the posterior's, or a chain would stick in those.
const DEGREES: f64 = 4.0;

/// The share of plain steps. Far from the centre, as in a lesser mode, all turns are too long, and a chain would stick.
const PLAIN_SHARE: f64 = 0.5;

/// About the standard deviation of a coordinate of which the data say little.
const WIDE: f64 = 1.5;

/// On unconstrained coordinates.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct RandomWalk {
    /// Until it is known, all steps are plain ones.
    centre: Option<Vec<f64>>,
    shape: Cholesky,
    step: StepSize,
    angle: StepSize,
    visited: Moments,
    /// Each is a direction, as long as the standard deviation of a leap along it.
    leaps: Vec<Vec<f64>>,
}

impl RandomWalk {
    pub fn new(size: usize) -> Self {
        Self {
            centre: None,
            shape: Cholesky::scaled_identity(size, 1.0),
            step: StepSize::new(0.2, TARGET_ACCEPTANCE),
            angle: StepSize::new(0.5, TARGET_ACCEPTANCE),
            visited: Moments::new(size),
            leaps: Vec::new(),
        }
    }

    /// Each run then ends with a leap in this direction. Leaps are not tuned, and so still work in a mode that the
    /// warm-up has not seen.
    pub fn add_leap(&mut self, direction: Vec<f64>) {
        self.leaps.push(direction);
    }

    /// A wide one along each of the `size` coordinates.
    pub fn add_leaps_along_axes(&mut self, size: usize) {
        (0..size).for_each(|axis| self.add_leap((0..size).map(|own| if own == axis { WIDE } else { 0.0 }).collect()));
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
            let centre = self.centre.as_ref().filter(|_| !random.chance(PLAIN_SHARE));
            let (proposal, ln_reversal) = match centre {
                Some(centre) => self.turn(position, centre, random),
                None => (self.plain_step(position, random), 0.0),
            };
            let proposed = ln_target(&proposal);
            let ln_ratio = proposed - current + ln_reversal;
            let size = if centre.is_some() { &mut self.angle } else { &mut self.step };
            size.learn(ln_ratio, phase);
            self.angle.value = self.angle.value.min(FRAC_PI_2);
            if random.accepts(ln_ratio) {
                (*position, current, moved) = (proposal, proposed, true);
            }
        }
        for direction in &self.leaps {
            let length = random.normal();
            let proposal: Vec<f64> = position.iter().zip(direction).map(|(x, along)| x + length * along).collect();
            let proposed = ln_target(&proposal);
            if random.accepts(proposed - current) {
                (*position, current, moved) = (proposal, proposed, true);
            }
        }
        if phase.is_warmup() {
            self.visited.add(position);
        }
        if phase == Phase::WindowEnd {
            let visited = std::mem::replace(&mut self.visited, Moments::new(position.len()));
            if let Some(shape) = visited.factor() {
                (self.centre, self.shape) = (Some(visited.mean().to_vec()), shape);
            }
            self.step.restart();
            self.angle.restart();
        }
        moved
    }

    fn plain_step(&self, position: &[f64], random: &mut Random) -> Vec<f64> {
        let length = varied(self.step.value, random);
        let steps = self.shape.times(&position.iter().map(|_| length * random.normal()).collect::<Vec<_>>());
        position.iter().zip(steps).map(|(x, step)| x + step).collect()
    }

    /// With the log density of the way back over that of the way there.
    fn turn(&self, position: &[f64], centre: &[f64], random: &mut Random) -> (Vec<f64>, f64) {
        let old = self.shape.solve(&position.iter().zip(centre).map(|(x, centre)| x - centre).collect::<Vec<_>>());
        // Student's law is normal with a random variance, which is drawn here given the position.
        let power = (DEGREES + old.len() as f64) / 2.0;
        let sd = ((DEGREES + dot(&old, &old)) / 2.0 / random.gamma(power)).sqrt();
        let (sine, cosine) = varied(self.angle.value, random).min(FRAC_PI_2).sin_cos();
        let new: Vec<f64> = old.iter().map(|old| cosine * old + sine * sd * random.normal()).collect();
        let proposal = centre.iter().zip(self.shape.times(&new)).map(|(centre, offset)| centre + offset).collect();
        (proposal, power * ((DEGREES + dot(&new, &new)) / (DEGREES + dot(&old, &old))).ln())
    }
}

/// Steps of mixed lengths cope with a posterior whose width varies.
fn varied(length: f64, random: &mut Random) -> f64 {
    length * (0.6 * random.normal()).exp()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Summary;

    fn tuned(size: usize, ln_target: fn(&[f64]) -> f64) -> (RandomWalk, Vec<f64>, Random) {
        let (mut walk, mut position, mut random) = (RandomWalk::new(size), vec![3.0; size], Random::new(1, "walk"));
        for sweep in 1..=500 {
            walk.run(&mut position, 6, Phase::of_warmup(sweep, 500), &mut random, ln_target);
        }
        (walk, position, random)
    }

    #[test]
    fn turns_give_several_times_the_effective_draws_of_plain_steps() {
        let effective_draws = |turns: bool| {
            let (mut walk, mut position, mut random) = tuned(6, |p| -0.5 * dot(p, p));
            walk.centre = walk.centre.filter(|_| turns);
            let draw = |_| {
                walk.run(&mut position, 1, Phase::Sampling, &mut random, |p| -0.5 * dot(p, p));
                position[0]
            };
            Summary::new("", &[(0..20_000).map(draw).collect()]).ess()
        };
        assert!(effective_draws(true) > 3.0 * effective_draws(false));
    }

    #[test]
    fn leaps_cross_to_a_wide_mode_that_the_warm_up_has_not_seen() {
        // Equal masses, around zero and around six.
        let ln_target = |p: &[f64]| ((-50.0 * p[0].powi(2)).exp() * 20.0 + (-(p[0] - 6.0).powi(2) / 8.0).exp()).ln();
        let (mut walk, mut position, mut random) = tuned(1, |p| -50.0 * p[0].powi(2));
        walk.add_leaps_along_axes(1);
        let draw = |_| {
            walk.run(&mut position, 1, Phase::Sampling, &mut random, ln_target);
            position[0]
        };
        let summary = Summary::new("", &[(0..200_000).map(draw).collect()]);
        assert!(
            summary.ess() > 100.0 && (summary.mean - 3.0).abs() < 4.0 * summary.sd / summary.ess().sqrt(),
            "{summary:?}"
        );
    }

    #[test]
    fn the_tuned_walk_draws_from_a_skewed_and_curved_law() {
        // e^x is gamma with shape 2, and y is normal around x² / 2.
        let ln_target = |p: &[f64]| 2.0 * p[0] - p[0].exp() - 0.5 * (p[1] - 0.5 * p[0] * p[0]).powi(2);
        let (mut walk, mut position, mut random) = tuned(2, ln_target);
        let mut draws = [Vec::new(), Vec::new()];
        for _ in 0..100_000 {
            walk.run(&mut position, 1, Phase::Sampling, &mut random, ln_target);
            draws[0].push(position[0].exp());
            draws[1].push((position[1] - 0.5 * position[0].powi(2)).powi(2));
        }
        for (draws, (mean, variance)) in draws.into_iter().zip([(2.0, 2.0), (1.0, 2.0)]) {
            let summary = Summary::new("", &[draws]);
            assert!((summary.mean - mean).abs() < 4.0 * (variance / summary.ess()).sqrt(), "{summary:?}");
        }
    }
}
