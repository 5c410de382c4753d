//! The particle filter. Each particle tries the day with a jump, and without one but with ln V pulled toward the return.

use super::{DEGREES, JumpSizes, Values, chi_squares};
use crate::math::lanes::{LANES, LaneRandom, Lanes, choose, each, exp, larger, ln};
use crate::math::random::Random;
use crate::math::special::LN_SQRT_2PI;
use crate::models::Observation;
use crate::models::filter::{Filter, Filtered, NormalComponent, Part, Prediction};
use crate::models::particles::{DayStep, Pack, Particles, Weighed};

#[derive(Clone, Copy)]
#[repr(align(64))]
struct SvjdPack {
    /// Of the next day's ln V.
    mean: Lanes,
    intensity: Lanes,
}

impl Pack for SvjdPack {
    const ZERO: Self = Self { mean: [0.0; LANES], intensity: [0.0; LANES] };

    #[inline(always)]
    fn copy(&mut self, lane: usize, from: &Self, source: usize) {
        (self.mean[lane], self.intensity[lane]) = (from.mean[source], from.intensity[source]);
    }
}

pub struct Cloud {
    values: Values,
    sizes: JumpSizes,
    particles: Particles<SvjdPack>,
    /// Of the next day's ln V.
    sd: f64,
}

struct SvjdStep {
    values: Values,
    sizes: JumpSizes,
    /// Of the day's ln V.
    sd: f32,
    /// The return's squared distance from its mean without a jump, and with one.
    calm_square: f32,
    jump_square: f32,
}

impl SvjdStep {
    /// Each particle's jump variance, and its importance ratio. Student's weight comes from its prior, or is stretched
    /// to the size of the return.
    #[inline(always)]
    fn jump_variances(&self, variances: &Lanes, normals: &Lanes, random: &mut LaneRandom) -> (Lanes, Lanes) {
        const { assert!(DEGREES == 3.0) };
        let scale = self.values.sigma_j.powi(2) as f32;
        match self.sizes {
            JumpSizes::Normal => ([scale; LANES], [1.0; LANES]),
            JumpSizes::Scaled => (each(|l| scale * variances[l]), [1.0; LANES]),
            JumpSizes::Student => {
                let (chi_square, uniforms) = (chi_squares(normals, random), random.uniforms());
                let stretch = each(|l| 1.0 + self.jump_square / (3.0 * (scale + variances[l])));
                let precision = each(|l| chi_square[l] / choose(uniforms[l] < 0.5, 3.0 * stretch[l], 3.0));
                let ratio = each(|l| stretch[l] * stretch[l].sqrt() * exp(-1.5 * (stretch[l] - 1.0) * precision[l]));
                (each(|l| scale / precision[l]), each(|l| 2.0 / (1.0 + ratio[l])))
            }
        }
    }
}

impl DayStep<SvjdPack> for SvjdStep {
    #[inline(always)]
    fn apply(&self, pack: &SvjdPack, next: &mut SvjdPack, random: &mut LaneRandom) -> Weighed {
        let ([shocks, normals], spread) = (&random.normals(), self.sd * self.sd);
        let plain = each(|l| pack.mean[l] + self.sd * shocks[l]);
        let variance = each(|l| exp(plain[l]));
        let (added, importance) = self.jump_variances(&variance, normals, random);
        let total = each(|l| variance[l] + added[l]);
        let jump_exponent = each(|l| choose(pack.intensity[l] > 0.0, -0.5 * self.jump_square / total[l], f32::MIN));

        // The mode solves shift = pull · e^−shift − spread / 2, and this is close to Lambert's function.
        let pull = each(|l| 0.5 * spread * self.calm_square * exp(-pack.mean[l]));
        let ln_pull = each(|l| ln(1.0 + pull[l]));
        let shift = each(|l| ln_pull[l] * (1.0 - ln(1.0 + ln_pull[l]) / (2.0 + ln_pull[l])) - 0.5 * spread);
        let pulled = each(|l| exp(plain[l] + shift[l]));
        let calm_exponent = each(|l| {
            let tilt = shift[l] * self.sd.recip();
            -0.5 * (plain[l] + shift[l] + self.calm_square / pulled[l]) - tilt * (shocks[l] + 0.5 * tilt)
        });

        let lesser = each(|l| exp(-(calm_exponent[l] - jump_exponent[l]).abs()));
        let if_jump = each(|l| pack.intensity[l] * importance[l] / total[l].sqrt());
        let is_calm_better = |l: usize| calm_exponent[l] > jump_exponent[l];
        let jump = each(|l| if_jump[l] * choose(is_calm_better(l), lesser[l], 1.0));
        let factor = each(|l| jump[l] + (1.0 - pack.intensity[l]) * choose(is_calm_better(l), 1.0, lesser[l]));

        let (uniforms, recursion) = (random.uniforms(), self.values.intensity);
        let (level, beta) = (self.values.level as f32, self.values.beta as f32);
        let jumped = |l: usize| uniforms[l] * factor[l] < jump[l];
        next.mean = each(|l| level + beta * (plain[l] + choose(jumped(l), 0.0, shift[l]) - level));
        next.intensity = each(|l| recursion.next_for_particle(pack.intensity[l], jumped(l)));
        Weighed {
            exponent: each(|l| larger(calm_exponent[l], jump_exponent[l])),
            variance: each(|l| choose(jumped(l), variance[l], pulled[l])),
            price_jump: each(|l| choose(jump[l] > 0.0, jump[l] / factor[l], 0.0)),
            variance_jump: [f32::NAN; LANES],
            factor,
        }
    }
}

impl Cloud {
    pub(super) fn new(values: Values, sizes: JumpSizes, count: usize) -> Self {
        let pack = SvjdPack { mean: [values.level as f32; LANES], intensity: [values.intensity.start as f32; LANES] };
        let sd = values.gamma / (1.0 - values.beta * values.beta).sqrt();
        Self { values, sizes, particles: Particles::new(count, || pack), sd }
    }

    fn step(&self, day: &Observation) -> SvjdStep {
        let Self { values, sizes, sd, .. } = *self;
        let [calm_square, jump_square] = [0.0, values.mu_j].map(|jump| (day.ret - values.mu - jump).powi(2) as f32);
        SvjdStep { values, sizes, sd: sd as f32, calm_square, jump_square }
    }
}

impl Filter for Cloud {
    fn update(&mut self, day: &Observation, random: &mut Random) -> Filtered {
        let Some(filtered) = self.particles.update(&self.step(day), random) else { return Filtered::IMPOSSIBLE };
        self.sd = self.values.gamma;
        Filtered { ln_likelihood: filtered.ln_likelihood - LN_SQRT_2PI, ..filtered }
    }

    fn resize(&mut self, count: usize, random: &mut Random) {
        self.particles.resize(count, random);
    }

    fn score(&self, day: &Observation, part: Part, random: &mut Random) -> f64 {
        if part.includes(Part::Return) { self.particles.score(&self.step(day), random) - LN_SQRT_2PI } else { f64::NAN }
    }

    fn predict(&self, random: &mut Random) -> Prediction {
        let (v, mut prediction) = (&self.values, Prediction::default());
        let mean_weight = if self.sizes == JumpSizes::Student { DEGREES / (DEGREES - 2.0) } else { 1.0 };
        for (pack, l) in self.particles.scenarios(random) {
            let (mean, intensity) = (f64::from(pack.mean[l]), f64::from(pack.intensity[l]));
            let variance = (mean + self.sd * random.normal()).exp();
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
