//! Updates which days jump, and the parameters of their intensities, given the variance path.

use super::parameters::{JointPrior, P, Values};
use super::state::State;
use super::structure::{Process, Structure};
use crate::math::random::Random;
use crate::math::simd::only_if;
use crate::math::special::ln_mills_ratio;
use crate::models::mcmc::excitation::{DayLikelihoods, Product, Track, held_uniform};
use crate::models::mcmc::tuning::{Phase, RandomWalk};
use crate::models::{JumpMeasures, Observation};

/// For an intensity's parameters: one walk with the jumps following them, and one with the jumps held.
#[derive(serde::Serialize, serde::Deserialize)]
struct Both<T> {
    following: T,
    held: T,
}

/// Random-walk steps in a sweep.
const PRICE_STEPS: Both<usize> = Both { following: 12, held: 2 };
const VARIANCE_STEPS: Both<usize> = Both { following: 6, held: 6 };

#[derive(serde::Serialize, serde::Deserialize)]
pub struct BlockWalk {
    block: Vec<P>,
    walk: RandomWalk,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Walks {
    price: Both<BlockWalk>,
    variance: Both<BlockWalk>,
    signs: BlockWalk,
}

impl Walks {
    pub fn new(prior: &JointPrior) -> Self {
        let walk = |candidates: &[P]| BlockWalk {
            block: prior.block(candidates),
            walk: RandomWalk::new(prior.block(candidates).len()),
        };
        let both = |candidates: &[P]| Both { following: walk(candidates), held: walk(candidates) };
        Self {
            price: both(&[P::A, P::B, P::DeltaP, P::AlphaP, P::BetaP, P::AlphaP0, P::AlphaP1, P::AlphaP2]),
            variance: both(&[
                P::DeltaV,
                P::AlphaV,
                P::BetaVv,
                P::BetaVp,
                P::BetaVpNeg,
                P::AlphaV0,
                P::AlphaV1,
                P::AlphaV2,
            ]),
            signs: walk(&[P::PiP, P::SignN, P::SignP]),
        }
    }
}

pub struct Update<'a> {
    pub days: &'a [Observation],
    pub prior: &'a JointPrior,
    pub state: &'a mut State,
    pub phase: Phase,
    pub random: &'a mut Random,
    pub count_later_days: bool,
}

impl Update<'_> {
    pub fn run(&mut self, walks: &mut Walks) {
        let (structure, days) = (self.prior.structure, self.days);
        if structure.has(P::PiP) {
            let is_noisy = structure.measures != JumpMeasures::Exact;
            if is_noisy {
                self.price_jumps(&mut walks.price.following);
            }
            // Exact jumps cannot follow, so the other walk takes those steps.
            let steps = if is_noisy { PRICE_STEPS.held } else { PRICE_STEPS.following };
            self.walk(&mut walks.price.held, steps, |state, values| {
                let flags = values.flag_likelihood();
                price_pass(state, structure, values, &state.price_jump, |t, intensity| {
                    let jumped = state.price_jump[t] != 0.0;
                    (
                        jumped,
                        (intensity - f64::from(!jumped)) * flags[usize::from(days[t].flagged)][usize::from(jumped)],
                    )
                })
            });
            self.signs(&mut walks.signs);
            if is_noisy {
                self.size_dispersion();
            }
        }
        if structure.has_own_variance_jumps() {
            self.variance_jumps(&mut walks.variance);
        }
    }

    fn track(&self, process: Process) -> Track {
        let mut track = self.state.track(self.prior.structure, process);
        track.count_later_days = self.count_later_days;
        track
    }

    /// Says whether it moved.
    fn walk(
        &mut self,
        BlockWalk { block, walk }: &mut BlockWalk,
        steps: usize,
        ln_likelihood: impl Fn(&State, &Values) -> f64,
    ) -> bool {
        let mut position = self.state.values.coordinates(block);
        let moved = walk.run(&mut position, steps, self.phase, self.random, |coordinates| {
            let (values, ln_jacobian) = self.state.values.at(block, coordinates);
            let ln_prior = self.prior.ln_density(&values, block) + ln_jacobian;
            if ln_prior.is_finite() { ln_prior + ln_likelihood(self.state, &values) } else { f64::NEG_INFINITY }
        });
        if moved {
            self.state.values = self.state.values.at(block, &position).0;
        }
        moved
    }

    /// A jump for day t from its prior (equation 44), given the measured size and sign.
    #[inline]
    fn draw_price_jump(&mut self, t: usize) -> f64 {
        let (v, day) = (&self.state.values, &self.days[t]);
        let ((mean, sd), [falls, rises]) = (v.magnitude(self.state.variance[t], day.ln_jump_size), v.signs(day.fell));
        (mean + sd * self.random.normal()).exp().copysign(self.random.uniform() * (falls + rises) - falls)
    }

    /// Given the step from V(t) to V(t+1), a variance jump is sd · (Z − floor) for a standard normal Z above the floor
    /// (equations 41 and 45).
    #[inline]
    fn variance_step(&self, t: usize, price_jump: f64) -> Option<(f64, f64)> {
        let (v, variance, next) = (&self.state.values, self.state.variance[t], self.state.variance.get(t + 1)?);
        let sd = (v.shock_variance() * variance).sqrt();
        Some((sd, sd / v[P::MuV] - (next - v.step(variance, self.days[t].ret - price_jump).1) / sd))
    }

    /// The log likelihood ratio for a variance jump of any size on day t.
    #[inline]
    fn ln_variance_jump_ratio(&self, t: usize, price_jump: f64) -> f64 {
        self.variance_step(t, price_jump)
            .map_or(0.0, |(sd, floor)| (sd / self.state.values[P::MuV]).ln() + ln_mills_ratio(floor))
    }

    /// Gives the variance jumps new sizes, on the days that `jumps` names.
    fn resize_variance_jumps(&mut self, jumps: Process) {
        for t in 0..self.days.len() {
            self.state.variance_jump[t] =
                match (self.state.jumps(jumps)[t] != 0.0).then(|| self.variance_step(t, self.state.price_jump[t])) {
                    Some(Some((sd, floor))) => sd * self.random.normal_excess(floor),
                    Some(None) => self.state.values[P::MuV] * self.random.exponential(),
                    None => 0.0,
                };
        }
    }

    /// Day t's log likelihood with this price jump, and with the variance jump that it may bring integrated out.
    #[inline]
    fn ln_fit(&self, t: usize, jump: f64) -> f64 {
        let brings_variance_jump = self.prior.structure.cojumps() && jump != 0.0;
        self.state.ln_return_fit(&self.days[t], t, jump)
            + if brings_variance_jump { self.ln_variance_jump_ratio(t, jump) } else { 0.0 }
    }

    /// Changes the price jumps, a and b, and the price intensity's parameters (equations 11, 38 and 42).
    /// The paper's Algorithm 1 draws the days independently, which ignores that a jump raises every later intensity.
    fn price_jumps(&mut self, walk: &mut BlockWalk) {
        let (days, structure) = (self.days, self.prior.structure);
        let [mut track, mut variance_track] = [Process::Price, Process::Variance].map(|process| self.track(process));
        let (v, flags) = (self.state.values, self.state.values.flag_likelihood());
        if structure.cojumps() {
            self.state.variance_jump.fill(0.0);
        }
        let ln_size_ratios = self.state.ln_size_ratios(structure, days);
        for (t, day) in days.iter().enumerate() {
            let ([without, with], old) = (flags[usize::from(day.flagged)], self.state.price_jump[t]);
            let measures = if structure.is_mixture() {
                DayLikelihoods::new(ln_size_ratios[t]).weighted([without, with])
            } else {
                DayLikelihoods { with, without, uniform: 0.0 }
            };
            let jumps = self.random.chance(measures.probability(track.intensity(t)));
            if !jumps && old == 0.0 {
                continue;
            }
            let new = if jumps { self.draw_price_jump(t) } else { 0.0 };
            let (gain, feedback_change) =
                (self.ln_fit(t, new) - self.ln_fit(t, old), v.feedback(new) - v.feedback(old));
            if self.random.accepts(gain)
                && track.later_days_accept(t + 1, track.change_after(t, jumps), self.random)
                && variance_track.later_days_accept(t + 1, feedback_change, self.random)
            {
                self.state.price_jump[t] = new;
                track.set(t, jumps);
                variance_track.shift(t + 1, feedback_change);
            }
        }

        // Every day gets a jump to use if it is called on.
        let (mut sizes, mut evidence) = (self.state.price_jump.clone(), Vec::with_capacity(days.len()));
        for (t, day) in days.iter().enumerate() {
            let jumped = sizes[t] != 0.0;
            sizes[t] = if jumped { sizes[t] } else { self.draw_price_jump(t) };
            let own = DayLikelihoods::new(self.ln_fit(t, sizes[t]) - self.ln_fit(t, 0.0) + ln_size_ratios[t]);
            let probability = own.weighted(flags[usize::from(day.flagged)]).probability(track.intensity(t));
            evidence.push(DayLikelihoods { uniform: held_uniform(probability, jumped, self.random), ..own });
        }
        let decide = |flags: &[[f64; 2]; 2], t: usize, intensity: f64| {
            evidence[t].weighted(flags[usize::from(days[t].flagged)]).decide(intensity)
        };
        let ln_likelihood = |state: &State, values: &Values| {
            let flags = values.flag_likelihood();
            price_pass(state, structure, values, &sizes, |t, intensity| decide(&flags, t, intensity))
        };
        if self.walk(walk, PRICE_STEPS.following, ln_likelihood) {
            let (mut jumps, flags) = (vec![0.0; days.len()], self.state.values.flag_likelihood());
            price_pass(self.state, structure, &self.state.values, &sizes, |t, intensity| {
                let decision = decide(&flags, t, intensity);
                jumps[t] = only_if(decision.0, sizes[t]);
                decision
            });
            self.state.price_jump = jumps;
        }
        if structure.cojumps() {
            self.resize_variance_jumps(Process::Price);
        }
    }

    /// Changes pi_p, which also enters the variance intensity through fv (equation 14), and the sign measurement's parameters.
    fn signs(&mut self, walk: &mut BlockWalk) {
        let structure = self.prior.structure;
        // By the jump (falling, rising, none) and the measured sign (rising, falling, none).
        let mut counts = [[0.0; 3]; 3];
        let column = |fell: Option<bool>| fell.map_or(2, usize::from);
        for (&jump, day) in self.state.price_jump.iter().zip(self.days) {
            counts[usize::from(jump >= 0.0) + usize::from(jump == 0.0)][column(day.fell)] += 1.0;
        }
        let ln_variance_jumps = |state: &State, values: &Values| {
            if structure.has(P::BetaVpNeg) { held_variance_jumps(state, structure, values) } else { 0.0 }
        };
        if structure.has(P::SignN) {
            self.walk(walk, 8, |state, values| {
                let ln_signs = [Some(false), Some(true), None].map(|fell| {
                    let [falls, rises] = values.signs(fell);
                    counts
                        .iter()
                        .zip([falls, rises, falls + rises])
                        .map(|(count, chance)| count[column(fell)] * chance.ln())
                        .sum::<f64>()
                });
                ln_signs.iter().sum::<f64>() + ln_variance_jumps(state, values)
            });
            return;
        }
        let mut proposal = self.state.values;
        proposal[P::PiP] = self.random.beta(1.0 + counts[0].iter().sum::<f64>(), 1.0 + counts[1].iter().sum::<f64>());
        let ln_target =
            |values: &Values| self.prior.ln_density(values, &[P::PiP]) + ln_variance_jumps(self.state, values);
        if self.random.accepts(ln_target(&proposal) - ln_target(&self.state.values)) {
            self.state.values = proposal;
        }
    }

    /// The measured sizes fix sigma_p² + sigma_m² (equations 15 and 39).
    /// This turns the pair on that circle, and the jumps' sizes follow.
    fn size_dispersion(&mut self) {
        const BLOCK: [P; 2] = [P::SigmaP, P::SigmaM];
        let (state, old) = (&*self.state, self.state.values);
        let angle = old[P::SigmaM].atan2(old[P::SigmaP]) + 0.1 * self.random.normal();
        let radius = old[P::SigmaP].hypot(old[P::SigmaM]);
        let mut new = old;
        (new[P::SigmaP], new[P::SigmaM]) = (radius * angle.cos(), radius * angle.sin());
        let mut ln_ratio = self.prior.ln_density(&new, &BLOCK) - self.prior.ln_density(&old, &BLOCK);
        let mut jumps = state.price_jump.clone();
        for (t, (jump, day)) in jumps.iter_mut().zip(self.days).enumerate().filter(|day| *day.1.0 != 0.0) {
            let [(old_mean, old_sd), (mean, sd)] =
                [old, new].map(|values| values.magnitude(state.variance[t], day.ln_jump_size));
            let moved = (mean + sd * (jump.abs().ln() - old_mean) / old_sd).exp().copysign(*jump);
            ln_ratio += state.ln_return_fit(day, t, moved) - state.ln_return_fit(day, t, *jump);
            *jump = moved;
        }
        if self.random.accepts(ln_ratio) {
            (self.state.values, self.state.price_jump) = (new, jumps);
        }
    }

    /// Changes the variance jumps and their intensity's parameters (equations 12 and 43),
    /// with the sizes integrated out and drawn anew at the end.
    fn variance_jumps(&mut self, walks: &mut Both<BlockWalk>) {
        let (structure, mut track) = (self.prior.structure, self.track(Process::Variance));
        let mut evidence: Vec<DayLikelihoods> = (0..self.days.len())
            .map(|t| DayLikelihoods::new(self.ln_variance_jump_ratio(t, self.state.price_jump[t])))
            .collect();
        for (t, evidence) in evidence.iter_mut().enumerate() {
            self.state.variance_jump[t] = f64::from(track.redraw(t, evidence, self.random));
        }
        if self.walk(&mut walks.following, VARIANCE_STEPS.following, |state, values| {
            variance_pass(state, structure, values, |t, intensity| evidence[t].decide(intensity))
        }) {
            let mut jumps = vec![0.0; evidence.len()];
            variance_pass(self.state, structure, &self.state.values, |t, intensity| {
                let decision = evidence[t].decide(intensity);
                jumps[t] = f64::from(decision.0);
                decision
            });
            self.state.variance_jump = jumps;
        }
        self.walk(&mut walks.held, VARIANCE_STEPS.held, |state, values| held_variance_jumps(state, structure, values));
        self.resize_variance_jumps(Process::Variance);
    }
}

/// Runs an intensity that depends on V, with `day` giving each day's jump and factor.
fn linked_pass(
    state: &State,
    structure: Structure,
    values: &Values,
    process: Process,
    mut day: impl FnMut(usize, f64) -> (bool, f64),
) -> Option<f64> {
    let (link, mut product) = (structure.link()?, Product::ONE);
    state
        .variance
        .iter()
        .enumerate()
        .for_each(|(t, &variance)| product.times(day(t, link.intensity(values, process, variance).0).1));
    Some(product.ln())
}

/// Runs the price intensity, and the variance intensity if price jumps feed it.
#[inline]
fn price_pass(
    state: &State,
    structure: Structure,
    values: &Values,
    sizes: &[f64],
    mut day: impl FnMut(usize, f64) -> (bool, f64),
) -> f64 {
    let (price, variance) = (values.price_recursion(), values.variance_recursion());
    if !structure.has(P::BetaVp) {
        return linked_pass(state, structure, values, Process::Price, &mut day)
            .unwrap_or_else(|| price.pass(sizes.iter().map(|_| 0.0), day));
    }
    let (mut intensity, mut variance_intensity, mut product) = (price.start, variance.start, Product::ONE);
    for (t, (&size, &variance_jump)) in sizes.iter().zip(&state.variance_jump).enumerate() {
        let (jumped, factor) = day(t, intensity);
        product.times(factor * (variance_intensity - only_if(variance_jump == 0.0, 1.0)));
        intensity = price.next(intensity, jumped, 0.0);
        variance_intensity =
            variance.next(variance_intensity, variance_jump != 0.0, only_if(jumped, values.feedback(size)));
    }
    product.ln()
}

#[inline]
fn variance_pass(
    state: &State,
    structure: Structure,
    values: &Values,
    mut day: impl FnMut(usize, f64) -> (bool, f64),
) -> f64 {
    linked_pass(state, structure, values, Process::Variance, &mut day).unwrap_or_else(|| {
        values.variance_recursion().pass(state.price_jump.iter().map(|&jump| values.feedback(jump)), day)
    })
}

/// The log probability of the variance jumps as they are.
fn held_variance_jumps(state: &State, structure: Structure, values: &Values) -> f64 {
    variance_pass(state, structure, values, |t, intensity| {
        (state.variance_jump[t] != 0.0, intensity - f64::from(state.variance_jump[t] == 0.0))
    })
}
