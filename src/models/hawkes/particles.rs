//! The particle filter. Each particle tries the day with and without a variance jump, whose size is aimed at
//! the day's IV, and sums the price jump out. So the cloud follows even a crash.

use super::parameters::{INITIAL_SD, P, Values};
use super::size_law::SizeLaw;
use super::structure::{Process, Structure};
use crate::math::random::Random;
use crate::math::simd::{self, dot, only_if};
use crate::math::special::LN_SQRT_2PI;
use crate::models::Observation;
use crate::models::filter::{
    Filter, Filtered, NormalComponent, Part, Prediction, SCENARIOS, is_degenerate, normalise, resample,
};

const LANES: usize = 16;
type Lanes = [f64; LANES];
/// No single density counts as smaller than e to this, so that their product cannot underflow.
const SMALLEST_EXPONENT: f64 = -200.0;

/// Particles between two days, side by side so that their arithmetic vectorises.
#[derive(Clone, Copy, Default)]
struct Pack {
    /// Of the next V, without a jump.
    mean: Lanes,
    sd: Lanes,
    /// Of a variance jump on the way there.
    jump_chance: Lanes,
    price_intensity: Lanes,
    /// The next variance intensity, if there is no such jump.
    variance_intensity: Lanes,
}

impl Pack {
    fn copy(&mut self, lane: usize, from: &Self, source: usize) {
        (self.mean[lane], self.sd[lane], self.jump_chance[lane]) =
            (from.mean[source], from.sd[source], from.jump_chance[source]);
        (self.price_intensity[lane], self.variance_intensity[lane]) =
            (from.price_intensity[source], from.variance_intensity[source]);
    }
}

/// What a day did to a pack.
#[derive(Default)]
struct Stepped {
    next: Pack,
    likelihood: Lanes,
    variance: Lanes,
    price_jump: Lanes,
    variance_jump: Lanes,
}

pub struct Cloud {
    structure: Structure,
    values: Values,
    /// Of the measured size's law with a jump to that without one, for an unflagged day and a flagged one.
    width_ratios: [f64; 2],
    /// Empty before the first day.
    packs: Vec<Pack>,
    weights: Vec<f64>,
}

#[inline(always)]
fn kernel(cost: f64) -> f64 {
    let exponent = -0.5 * cost;
    simd::exp(if exponent > SMALLEST_EXPONENT { exponent } else { SMALLEST_EXPONENT })
}

#[inline(always)]
fn choose(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}

impl Cloud {
    pub fn new(structure: Structure, values: Values, particles: usize) -> Self {
        let count = particles.next_multiple_of(LANES);
        let width_ratio =
            |flagged| SizeLaw::with_jump(&values).width() / SizeLaw::without_jump(&values, flagged).width();
        Self {
            structure,
            values,
            width_ratios: [false, true].map(width_ratio),
            packs: Vec::new(),
            weights: vec![1.0 / count as f64; count],
        }
    }

    fn first_packs(&self, random: &mut Random) -> Vec<Pack> {
        let (price_intensity, variance_intensity) = ([self.values[P::DeltaP]; LANES], [self.values[P::DeltaV]; LANES]);
        let pack = |_| Pack {
            mean: std::array::from_fn(|_| (INITIAL_SD * random.normal()).exp()),
            price_intensity,
            variance_intensity,
            ..Pack::default()
        };
        (0..self.weights.len() / LANES).map(pack).collect()
    }

    /// The factors of the day's density that are the same for all particles.
    fn ln_constant(&self, day: &Observation, part: Part) -> f64 {
        let (v, [falls, rises]) = (&self.values, self.values.signs(day.fell));
        let size = day.ln_jump_size.map_or(0.0, |_| -LN_SQRT_2PI - v[P::SigmaP].hypot(v[P::SigmaM]).ln());
        let terms = [
            (Part::Return, -LN_SQRT_2PI),
            (Part::Iv, -LN_SQRT_2PI - v[P::SigmaIv].ln()),
            (Part::Jumps, size),
            (Part::All, (falls + rises).ln()),
        ];
        terms.iter().filter(|term| part.includes(term.0)).map(|term| term.1).sum()
    }

    /// Moves each pack through the day, and hands it on.
    fn step_all(&self, day: &Observation, part: Part, random: &mut Random, mut receive: impl FnMut(&Stepped)) {
        let first = if self.packs.is_empty() { self.first_packs(random) } else { Vec::new() };
        let aim = ((day.ln_iv - self.values[P::Psi0]) / self.values[P::Psi1]).exp().min(1e6);
        simd::widest(
            #[inline(always)]
            || {
                for pack in self.packs.iter().chain(&first) {
                    let mut stepped = Stepped::default();
                    self.draw_variance(pack, day, part, aim, random, &mut stepped);
                    self.weigh_price_jump(pack, day, part, random, &mut stepped);
                    receive(&stepped);
                }
            },
        );
    }

    /// Draws the day's V (equation 41), and sets the likelihood to that of its IV (40).
    #[inline(always)]
    fn draw_variance(
        &self,
        pack: &Pack,
        day: &Observation,
        part: Part,
        aim: f64,
        random: &mut Random,
        out: &mut Stepped,
    ) {
        let v = &self.values;
        let (mean_jump, iv_precision) = (v[P::MuV], only_if(part.includes(Part::Iv), v[P::SigmaIv].powi(-2)));
        let (shocks, sizes, uniforms): (Lanes, Lanes, Lanes) =
            (random.many(Random::normal), random.many(Random::exponential), random.many(Random::uniform));
        for l in 0..LANES {
            // Half the sizes come from the prior, and half from an exponential that reaches the aim.
            let gap = aim - pack.mean[l];
            let (wide, from_prior) = (choose(gap > mean_jump, gap, mean_jump), uniforms[l] < 0.5);
            let (size, uniform) =
                (sizes[l] * choose(from_prior, mean_jump, wide), 2.0 * uniforms[l] - choose(from_prior, 0.0, 1.0));
            let importance = 2.0 / (1.0 + mean_jump / wide * simd::exp(size / mean_jump - size / wide));
            let quiet = pack.mean[l] + pack.sd[l] * shocks[l];
            let (calm_error, jump_error) = (
                day.ln_iv - v[P::Psi0] - v[P::Psi1] * simd::ln(quiet),
                day.ln_iv - v[P::Psi0] - v[P::Psi1] * simd::ln(quiet + size),
            );
            let calm =
                choose(quiet > 0.0, (1.0 - pack.jump_chance[l]) * kernel(calm_error * calm_error * iv_precision), 0.0);
            let jump = choose(
                quiet + size > 0.0,
                pack.jump_chance[l] * importance * kernel(jump_error * jump_error * iv_precision),
                0.0,
            );
            let jumps = uniform * (calm + jump) < jump;
            out.likelihood[l] = calm + jump;
            out.variance[l] = choose(calm + jump > 0.0, quiet + choose(jumps, size, 0.0), 1.0);
            out.variance_jump[l] = choose(jumps, 1.0, 0.0);
        }
    }

    /// The density of the measured size (equation 39) without a jump and with one, over the factor in `ln_constant`.
    #[inline(always)]
    fn size_likelihoods(&self, day: &Observation, part: Part, variance: &Lanes) -> [Lanes; 2] {
        let Some(size) = day.ln_jump_size.filter(|_| part.includes(Part::Jumps)) else { return [[1.0; LANES]; 2] };
        let (with, without) = (SizeLaw::with_jump(&self.values), SizeLaw::without_jump(&self.values, day.flagged));
        let mut if_jump = [0.0; LANES];
        for l in 0..LANES {
            if_jump[l] = kernel(with.cost(size, variance[l], 0.0));
        }
        let mut if_calm = if_jump;
        if self.structure.is_mixture() {
            let width_ratio = self.width_ratios[usize::from(day.flagged)];
            for l in 0..LANES {
                if_calm[l] = width_ratio * kernel(without.cost(size, variance[l], simd::ln(variance[l])));
            }
        }
        [if_calm, if_jump]
    }

    /// Multiplies in the return and the jump measures (equations 37 to 39), draws the price jump, and sets up the next day.
    #[inline(always)]
    fn weigh_price_jump(&self, pack: &Pack, day: &Observation, part: Part, random: &mut Random, out: &mut Stepped) {
        let v = &self.values;
        let sees_jumps = part.includes(Part::Jumps);
        let measured = day.ln_jump_size.filter(|_| sees_jumps);
        let [if_calm, if_jump] = if sees_jumps { v.flag_likelihood()[usize::from(day.flagged)] } else { [1.0; 2] };
        let [falls, rises] = v.signs(day.fell.filter(|_| part == Part::All));
        let fall_chance = falls / (falls + rises);
        // The mean of M given the measured size is linear in V.
        let ((size_at_zero, size_sd), (size_at_one, _)) = (v.magnitude(0.0, measured), v.magnitude(1.0, measured));
        let (sees_return, shock_sd) = (part.includes(Part::Return), v.shock_variance().sqrt());
        let (price, variance) = (v.price_recursion(), v.variance_recursion());
        let (shocks, uniforms): (Lanes, Lanes) = (random.many(Random::normal), random.many(Random::uniform));

        let (mut price_intensity, mut variance_intensity) = (pack.price_intensity, pack.variance_intensity);
        variance_intensity
            .iter_mut()
            .zip(out.variance_jump)
            .for_each(|(intensity, jumped)| *intensity += variance.excitation * jumped);
        if let Some(link) = self.structure.link() {
            for (l, &level) in out.variance.iter().enumerate() {
                price_intensity[l] = link.intensity(v, Process::Price, level).0;
                variance_intensity[l] = link.intensity(v, Process::Variance, level).0;
            }
        }
        let cojumps = self.structure.cojumps();
        let [calm_size, jump_size] = self.size_likelihoods(day, part, &out.variance);
        for l in 0..LANES {
            let (level, root) = (out.variance[l], out.variance[l].sqrt());
            let precision = choose(sees_return, 1.0 / level, 0.0);
            let size = simd::exp(size_at_zero + (size_at_one - size_at_zero) * level + size_sd * shocks[l]);
            let surprise = day.ret - v[P::Mu] - v[P::Gamma] * level;
            let (if_calm, if_jump) = (if_calm * calm_size[l], if_jump * jump_size[l]);
            let calm = (1.0 - price_intensity[l]) * if_calm * kernel(surprise * surprise * precision);
            let fall =
                price_intensity[l] * if_jump * fall_chance * kernel((surprise + size) * precision * (surprise + size));
            let rise = price_intensity[l]
                * if_jump
                * (1.0 - fall_chance)
                * kernel((surprise - size) * precision * (surprise - size));
            let total = calm + fall + rise;
            out.likelihood[l] *= total * choose(sees_return, root * precision, 1.0);
            out.price_jump[l] = choose(total > 0.0, (fall + rise) / total, 0.0);

            let (fell, jumped) = (uniforms[l] * total < fall, uniforms[l] * total < fall + rise);
            let jump = choose(fell, -size, choose(jumped, size, 0.0));
            out.next.mean[l] =
                v[P::Kappa] * v[P::Theta] + (1.0 - v[P::Kappa]) * level + v[P::SigmaV] * v[P::Rho] * (surprise - jump);
            out.next.sd[l] = shock_sd * root;
            out.next.jump_chance[l] = choose(cojumps, choose(jumped, 1.0, 0.0), variance_intensity[l]);
            out.next.price_intensity[l] =
                price.inflow + price.retention * price_intensity[l] + choose(jumped, price.excitation, 0.0);
            out.next.variance_intensity[l] = variance.inflow
                + variance.retention * variance_intensity[l]
                + choose(jumped, v[P::BetaVp], 0.0)
                + choose(fell, v[P::BetaVpNeg], 0.0);
        }
    }
}

impl Filter for Cloud {
    fn update(&mut self, day: &Observation, random: &mut Random) -> Filtered {
        let day = self.structure.observe(day);
        let (mut packs, mut weights, mut sums) =
            (Vec::with_capacity(self.weights.len() / LANES), Vec::with_capacity(self.weights.len()), [0.0; 3]);
        self.step_all(&day, Part::All, random, |stepped| {
            let own: Lanes = std::array::from_fn(|l| self.weights[weights.len() + l] * stepped.likelihood[l]);
            sums.iter_mut()
                .zip([&stepped.variance, &stepped.price_jump, &stepped.variance_jump])
                .for_each(|(sum, values)| *sum += dot(&own, values));
            weights.extend(own);
            packs.push(stepped.next);
        });
        let Some(total) = normalise(&mut weights) else { return Filtered::IMPOSSIBLE };
        (self.packs, self.weights) = (packs, weights);
        if is_degenerate(&self.weights) {
            self.resize(self.weights.len(), random);
        }
        let [variance, price_jump, variance_jump] = sums.map(|sum| sum / total);
        Filtered { ln_likelihood: total.ln() + self.ln_constant(&day, Part::All), variance, price_jump, variance_jump }
    }

    fn resize(&mut self, particles: usize, random: &mut Random) {
        let count = particles.next_multiple_of(LANES);
        if !self.packs.is_empty() {
            let pack = |sources: &[usize]| {
                let mut pack = Pack::default();
                for (lane, source) in sources.iter().enumerate() {
                    pack.copy(lane, &self.packs[source / LANES], source % LANES);
                }
                pack
            };
            self.packs = resample(&self.weights, count, random).chunks(LANES).map(pack).collect();
        }
        self.weights = vec![1.0 / count as f64; count];
    }

    fn score(&self, day: &Observation, part: Part, random: &mut Random) -> f64 {
        if part == Part::Jumps && !self.structure.has(P::PiP) {
            return f64::NAN;
        }
        let (day, mut weights, mut total) = (self.structure.observe(day), self.weights.chunks(LANES), 0.0);
        self.step_all(&day, part, random, |stepped| {
            total += dot(weights.next().unwrap_or_default(), &stepped.likelihood)
        });
        total.ln() + self.ln_constant(&day, part)
    }

    fn predict(&self, random: &mut Random) -> Prediction {
        let (v, mut prediction) = (&self.values, Prediction::default());
        for i in resample(&self.weights, SCENARIOS, random) {
            let Some((pack, l)) = self.packs.get(i / LANES).map(|pack| (pack, i % LANES)) else { break };
            let quiet = pack.mean[l] + pack.sd[l] * random.normal();
            let branches =
                [(1.0 - pack.jump_chance[l], quiet), (pack.jump_chance[l], quiet + v[P::MuV] * random.exponential())];
            for (weight, level) in branches.into_iter().filter(|&(weight, level)| weight > 0.0 && level > 0.0) {
                let intensity = self
                    .structure
                    .link()
                    .map_or(pack.price_intensity[l], |link| link.intensity(v, Process::Price, level).0);
                let ((size_mean, size_sd), mean) = (v.magnitude(level, None), v[P::Mu] + v[P::Gamma] * level);
                let size = (size_mean + size_sd * random.normal()).exp();
                let outcomes =
                    [(1.0 - intensity, 0.0), (intensity * v[P::PiP], -size), (intensity * (1.0 - v[P::PiP]), size)];
                prediction.returns.extend(outcomes.iter().filter(|outcome| outcome.0 > 0.0).map(|(chance, jump)| {
                    NormalComponent { weight: weight * chance, mean: mean + jump, sd: level.sqrt() }
                }));
                prediction.variance += weight * level;
                prediction.price_jump += weight * intensity;
                prediction.measure +=
                    weight * (v[P::Psi0] + v[P::Psi1] * level.ln() + 0.5 * v[P::SigmaIv].powi(2)).exp();
            }
        }
        prediction.normalised()
    }
}
