//! What a day does to a particle. Each tries it with and without a variance jump, whose size is aimed at the day's IV,
//! and sums the price jump out. So the cloud follows even a crash.
//!
//! A cost is minus twice a log density. Each branch's is taken against the smallest, so that none underflows.

use super::parameters::{P, Values};
use super::size_law::{SizeCost, SizeLaw};
use super::structure::{Link, Process, Structure};
use crate::math::lanes::{LANES, LaneRandom, Lanes, choose, each, exp, larger, ln, smaller};
use crate::models::Observation;
use crate::models::filter::{Hint, Part};
use crate::models::particles::{DayStep, Pack, Weighed};

/// The cost of a branch that cannot be taken.
const RULED_OUT: f32 = 1e30;
/// No jump's log size is larger, so that its square is finite.
const LARGEST_LN_SIZE: f32 = 20.0;
/// A hint may be wrong, so it rules nothing out, and shifts a shock by at most so many standard deviations.
const LARGEST_HINT_COST: f32 = 20.0;
const LARGEST_SHIFT: f32 = 1.5;
/// It narrows a shock to no less than this share. Below √½, a wrong hint would give the weights an infinite variance.
const SMALLEST_SPREAD: f32 = 0.75;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct HawkesPack {
    /// Of the next V, without a jump.
    pub mean: Lanes,
    pub sd: Lanes,
    /// Of a variance jump on the way there.
    pub jump_chance: Lanes,
    pub price_intensity: Lanes,
    /// The next variance intensity, if there is no such jump.
    pub variance_intensity: Lanes,
    /// What the day's hint has added to the cost.
    pub hint_cost: Lanes,
}

impl Pack for HawkesPack {
    const ZERO: Self = {
        let zero = [0.0; LANES];
        Self {
            mean: zero,
            sd: zero,
            jump_chance: zero,
            price_intensity: zero,
            variance_intensity: zero,
            hint_cost: zero,
        }
    };

    #[inline(always)]
    fn copy(&mut self, lane: usize, from: &Self, source: usize) {
        (self.mean[lane], self.sd[lane], self.jump_chance[lane]) =
            (from.mean[source], from.sd[source], from.jump_chance[source]);
        (self.price_intensity[lane], self.variance_intensity[lane]) =
            (from.price_intensity[source], from.variance_intensity[source]);
        self.hint_cost[lane] = from.hint_cost[source];
    }
}

/// What the verdict and the measured size say for a day with a price jump, or for one without (equations 38 and 39).
#[derive(Clone, Copy)]
struct MeasuredJump {
    factor: f32,
    size: SizeCost,
}

/// A part of the day that is not seen has a precision of zero, or a factor of one.
pub struct HawkesStep<'a> {
    values: &'a Values,
    link: Option<Link>,
    cojumps: bool,
    /// The V that best suits the day's IV and the hint.
    aim: f32,
    /// How strongly V's shock is drawn toward it. Without a hint that gains nothing, and is left out.
    aim_precision: f32,
    hinted_ln_variance: f32,
    hint_precision: f32,
    /// ln IV less psi0.
    ln_iv: f32,
    iv_precision: f32,
    /// The return less mu.
    ret: f32,
    sees_return: bool,
    if_calm: MeasuredJump,
    if_jump: MeasuredJump,
    fall_chance: f32,
    /// Of M given the measured size, whose mean is linear in V.
    size_at_zero: f32,
    size_by_variance: f32,
    size_sd: f32,
    shock_sd: f32,
}

impl<'a> HawkesStep<'a> {
    pub fn new(structure: Structure, v: &'a Values, day: &Observation, part: Part, hint: Hint) -> Self {
        let precision = (v[P::Psi1] / v[P::SigmaIv]).powi(2) + hint.precision;
        let by_iv = (day.ln_iv - v[P::Psi0]) / v[P::Psi1];
        let aim = (by_iv + hint.precision / precision * (hint.ln_variance - by_iv)).exp().min(1e6);
        let sees_jumps = part.includes(Part::Jumps);
        let measured = day.ln_jump_size.filter(|_| sees_jumps);
        let [if_calm, if_jump] = if sees_jumps { v.flag_likelihood()[usize::from(day.flagged)] } else { [1.0; 2] };
        let with = SizeLaw::with_jump(v);
        let without = if structure.is_mixture() { SizeLaw::without_jump(v, day.flagged) } else { with };
        // The width of the law with a jump is left to the filter's constant.
        let measures = |chance: f64, law: SizeLaw| MeasuredJump {
            factor: (chance * measured.map_or(1.0, |_| with.width() / law.width())) as f32,
            size: measured.map(|size| law.cost_for_particles(size)).unwrap_or_default(),
        };
        let [falls, rises] = v.signs(day.fell.filter(|_| part == Part::All));
        let ((size_at_zero, size_sd), (size_at_one, _)) = (v.magnitude(0.0, measured), v.magnitude(1.0, measured));
        Self {
            values: v,
            link: structure.link(),
            cojumps: structure.cojumps(),
            aim: aim as f32,
            aim_precision: if hint.precision > 0.0 { (precision / (aim * aim)).min(1e12) as f32 } else { 0.0 },
            hinted_ln_variance: hint.ln_variance as f32,
            hint_precision: hint.precision as f32,
            ln_iv: (day.ln_iv - v[P::Psi0]) as f32,
            iv_precision: if part.includes(Part::Iv) { v[P::SigmaIv].powi(-2) as f32 } else { 0.0 },
            ret: (day.ret - v[P::Mu]) as f32,
            sees_return: part.includes(Part::Return),
            if_calm: measures(if_calm, without),
            if_jump: measures(if_jump, with),
            fall_chance: (falls / (falls + rises)) as f32,
            size_at_zero: size_at_zero as f32,
            size_by_variance: (size_at_one - size_at_zero) as f32,
            size_sd: size_sd as f32,
            shock_sd: v.shock_variance().sqrt() as f32,
        }
    }

    #[inline(always)]
    fn value(&self, p: P) -> f32 {
        self.values[p] as f32
    }

    #[inline(always)]
    fn hint_cost(&self, ln_variance: f32) -> f32 {
        smaller((ln_variance - self.hinted_ln_variance).powi(2) * self.hint_precision, LARGEST_HINT_COST)
    }

    /// Draws the day's V (equation 41), and gives the density of its IV (40) times the hint.
    #[inline(always)]
    fn draw_variance(&self, pack: &HawkesPack, shocks: &Lanes, random: &mut LaneRandom) -> DrawnVariance {
        let (mean_jump, psi1, chance) = (self.value(P::MuV), self.value(P::Psi1), &pack.jump_chance);
        let (sizes, uniforms) = (random.exponentials(), random.uniforms());
        // Half the sizes come from the prior, and half from an exponential that reaches the aim.
        let wide = each(|l| larger(self.aim - pack.mean[l], mean_jump));
        let size = each(|l| sizes[l] * choose(uniforms[l] < 0.5, mean_jump, wide[l]));
        let narrowing = each(|l| mean_jump / wide[l]);
        // The prior's density over that mixture's is 2 e^−excess / (e^−excess + narrowing).
        let excess = each(|l| size[l] * mean_jump.recip() * (1.0 - narrowing[l]));
        let importance = each(|l| 2.0 / (exp(-excess[l]) + narrowing[l]));

        // The variance of the shock, once the aim is known.
        let left = each(|l| 1.0 / (1.0 + self.aim_precision * pack.sd[l] * pack.sd[l]));
        let toward_aim = |l: usize| self.aim_precision * pack.sd[l] * (self.aim - pack.mean[l]) * left[l];
        let shift = |l: usize| smaller(larger(toward_aim(l), -LARGEST_SHIFT), LARGEST_SHIFT);
        // A little more than its root.
        let spread = each(|l| larger(0.5 + 0.5 * left[l], SMALLEST_SPREAD));
        let led = each(|l| shift(l) + spread[l] * shocks[l]);
        let quiet = each(|l| pack.mean[l] + pack.sd[l] * led[l]);
        let raised = each(|l| pack.mean[l] + pack.sd[l] * shocks[l] + size[l]);
        let (ln_quiet, ln_raised) = (each(|l| ln(quiet[l])), each(|l| ln(raised[l])));
        let if_calm = each(|l| choose(quiet[l] > 0.0, (1.0 - chance[l]) * spread[l], 0.0));
        let if_jump = each(|l| choose(raised[l] > 0.0, chance[l] * importance[l], 0.0));
        let iv_cost = |ln_variance: f32| {
            (self.ln_iv - psi1 * ln_variance).powi(2) * self.iv_precision + self.hint_cost(ln_variance)
        };
        let cost_of_leading = |l: usize| (led[l] - shocks[l]) * (led[l] + shocks[l]);
        let calm_cost = each(|l| choose(if_calm[l] > 0.0, iv_cost(ln_quiet[l]) + cost_of_leading(l), RULED_OUT));
        let jump_cost = each(|l| choose(if_jump[l] > 0.0, iv_cost(ln_raised[l]) + 2.0 * excess[l], RULED_OUT));
        let lesser = each(|l| exp(-0.5 * (calm_cost[l] - jump_cost[l]).abs()));
        let jump = each(|l| if_jump[l] * choose(calm_cost[l] < jump_cost[l], lesser[l], 1.0));
        let factor = each(|l| jump[l] + if_calm[l] * choose(calm_cost[l] < jump_cost[l], 1.0, lesser[l]));

        let uniform = |l: usize| 2.0 * uniforms[l] - choose(uniforms[l] < 0.5, 0.0, 1.0);
        let jumped = each(|l| choose(uniform(l) * factor[l] < jump[l], 1.0, 0.0));
        // A particle without weight still needs a V that can be computed with.
        let chosen = |l: usize, with: f32, without: f32, dead: f32| {
            choose(factor[l] > 0.0, choose(jumped[l] > 0.0, with, without), dead)
        };
        DrawnVariance {
            level: each(|l| chosen(l, raised[l], quiet[l], 1.0)),
            ln_level: each(|l| chosen(l, ln_raised[l], ln_quiet[l], 0.0)),
            cost: each(|l| smaller(calm_cost[l], jump_cost[l])),
            jumped,
            factor,
        }
    }

    /// The day's intensity, once its V is drawn.
    #[inline(always)]
    fn intensity(&self, process: Process, pack: &HawkesPack, drawn: &DrawnVariance) -> Lanes {
        match (self.link, process) {
            (Some(link), _) => each(|l| link.intensity(self.values, process, drawn.level[l].into()).0 as f32),
            (None, Process::Price) => pack.price_intensity,
            (None, Process::Variance) => each(|l| pack.variance_intensity[l] + self.value(P::BetaVv) * drawn.jumped[l]),
        }
    }
}

struct DrawnVariance {
    level: Lanes,
    ln_level: Lanes,
    /// One or zero.
    jumped: Lanes,
    /// The density is this factor times that of the cost.
    factor: Lanes,
    cost: Lanes,
}

impl DayStep<HawkesPack> for HawkesStep<'_> {
    /// After V, it multiplies in the return and the jump measures (equations 37 to 39), draws the price jump, and sets
    /// up the next day.
    #[inline(always)]
    fn apply(&self, pack: &HawkesPack, next: &mut HawkesPack, random: &mut LaneRandom) -> Weighed {
        let [shocks, size_shocks] = &random.normals();
        let drawn = &self.draw_variance(pack, shocks, random);
        let (level, ln_level) = (&drawn.level, &drawn.ln_level);
        let price_intensity = self.intensity(Process::Price, pack, drawn);
        let variance_intensity = self.intensity(Process::Variance, pack, drawn);

        let (root, precision) = (each(|l| level[l].sqrt()), each(|l| choose(self.sees_return, 1.0 / level[l], 0.0)));
        let ln_size = |l: usize| self.size_at_zero + self.size_by_variance * level[l] + self.size_sd * size_shocks[l];
        let size = each(|l| exp(smaller(ln_size(l), LARGEST_LN_SIZE)));
        let surprise = each(|l| self.ret - self.value(P::Gamma) * level[l]);
        let if_calm = each(|l| (1.0 - price_intensity[l]) * self.if_calm.factor);
        let if_jump = each(|l| price_intensity[l] * self.if_jump.factor);
        let calm_size = each(|l| choose(if_calm[l] > 0.0, self.if_calm.size.at(level[l], ln_level[l]), RULED_OUT));
        let jump_size = each(|l| choose(if_jump[l] > 0.0, self.if_jump.size.at(level[l], ln_level[l]), RULED_OUT));
        let [no_fall, no_rise] = [0.0, 1.0].map(|chance| choose(self.fall_chance == chance, RULED_OUT, 0.0));
        let calm_cost = each(|l| calm_size[l] + surprise[l].powi(2) * precision[l]);
        let fall_cost = each(|l| no_fall + jump_size[l] + (surprise[l] + size[l]).powi(2) * precision[l]);
        let rise_cost = each(|l| no_rise + jump_size[l] + (surprise[l] - size[l]).powi(2) * precision[l]);
        let least = each(|l| smaller(calm_cost[l], smaller(fall_cost[l], rise_cost[l])));
        let fall = each(|l| if_jump[l] * self.fall_chance * exp(0.5 * (least[l] - fall_cost[l])));
        let any_jump = each(|l| fall[l] + if_jump[l] * (1.0 - self.fall_chance) * exp(0.5 * (least[l] - rise_cost[l])));
        let total = each(|l| any_jump[l] + if_calm[l] * exp(0.5 * (least[l] - calm_cost[l])));

        let (price, variance) = (self.values.price_recursion(), self.values.variance_recursion());
        let (kappa, leverage) = (self.value(P::Kappa), self.value(P::SigmaV) * self.value(P::Rho));
        let uniforms = random.uniforms();
        for l in 0..LANES {
            let (fell, jumped) = (uniforms[l] * total[l] < fall[l], uniforms[l] * total[l] < any_jump[l]);
            let jump = choose(fell, -size[l], choose(jumped, size[l], 0.0));
            next.mean[l] = kappa * self.value(P::Theta) + (1.0 - kappa) * level[l] + leverage * (surprise[l] - jump);
            next.sd[l] = self.shock_sd * root[l];
            next.jump_chance[l] = choose(self.cojumps, choose(jumped, 1.0, 0.0), variance_intensity[l]);
            next.price_intensity[l] = price.next_for_particle(price_intensity[l], jumped);
            // Its own jump is added tomorrow, once that is drawn.
            next.variance_intensity[l] = variance.next_for_particle(variance_intensity[l], false)
                + choose(jumped, self.value(P::BetaVp), 0.0)
                + choose(fell, self.value(P::BetaVpNeg), 0.0);
        }
        next.hint_cost = each(|l| self.hint_cost(ln_level[l]));
        Weighed {
            factor: each(|l| drawn.factor[l] * total[l] * choose(self.sees_return, root[l] * precision[l], 1.0)),
            exponent: each(|l| -0.5 * (drawn.cost[l] + least[l] - pack.hint_cost[l])),
            variance: *level,
            price_jump: each(|l| choose(total[l] > 0.0, any_jump[l] / total[l], 0.0)),
            variance_jump: drawn.jumped,
        }
    }
}
