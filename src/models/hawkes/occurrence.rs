//! Updates which days jump, and the parameters of their intensities, given the variance path.

use super::parameters::{JointPrior, P, Values};
use super::price_evidence::PriceEvidence;
use super::state::State;
use super::structure::{Process, Structure};
use super::variance_steps::VarianceSteps;
use super::walks::{BlockWalk, Walks};
use crate::math::random::Random;
use crate::math::simd::only_if;
use crate::models::mcmc::excitation::{DayLikelihoods, Product, Track, held_uniform};
use crate::models::mcmc::tuning::Phase;
use crate::models::{JumpMeasures, Observation};

pub struct Update<'a> {
    pub days: &'a [Observation],
    pub prior: &'a JointPrior,
    pub state: &'a mut State,
    pub phase: Phase,
    pub random: &'a mut Random,
    pub count_later_days: bool,
}

impl Update<'_> {
    /// Changes the price jumps, their intensity and the laws of their measures.
    pub fn price_jumps(&mut self, walks: &mut Walks) {
        let structure = self.prior.structure;
        let is_noisy = structure.measures != JumpMeasures::Exact;
        if is_noisy {
            self.redraw_price_jumps();
            self.price_jumps_following(&mut walks.price.following, &mut walks.size_laws);
        }
        self.walk(&mut walks.price.held, |state, values| {
            price_pass(state, structure, values, &state.price_jump, |t, intensity| {
                (state.price_jump[t] != 0.0, intensity - f64::from(state.price_jump[t] == 0.0))
            })
        });
        self.signs(&mut walks.signs);
        if is_noisy {
            self.size_dispersion();
        }
    }

    fn track(&self, process: Process) -> Track {
        let mut track = self.state.track(self.prior.structure, process);
        track.count_later_days = self.count_later_days;
        track
    }

    fn walk(
        &mut self,
        BlockWalk { block, steps, walk }: &mut BlockWalk,
        mut ln_likelihood: impl FnMut(&State, &Values) -> f64,
    ) {
        let mut position = self.state.values.coordinates(block);
        let moved = walk.run(&mut position, *steps, self.phase, self.random, |coordinates| {
            let (values, ln_jacobian) = self.state.values.at(block, coordinates);
            let ln_prior = self.prior.ln_density(&values, block) + ln_jacobian;
            if ln_prior.is_finite() { ln_prior + ln_likelihood(self.state, &values) } else { f64::NEG_INFINITY }
        });
        if moved {
            self.state.values = self.state.values.at(block, &position).0;
        }
    }

    /// A jump for day t from its prior (equation 44), given the measured size and sign.
    #[inline]
    fn draw_price_jump(&mut self, t: usize) -> f64 {
        let (v, day) = (&self.state.values, &self.days[t]);
        let (mean, sd) = v.magnitude(self.state.variance[t], day.ln_jump_size);
        (mean + sd * self.random.normal()).exp() * v.draw_sign(day.fell, self.random)
    }

    /// Gives the variance jumps new sizes, on the days that `jumps` names.
    fn resize_variance_jumps(&mut self, jumps: Process) {
        for t in 0..self.days.len() {
            self.state.variance_jump[t] = match (self.state.jumps(jumps)[t] != 0.0)
                .then(|| self.state.variance_step(&self.days[t], t, self.state.price_jump[t]))
            {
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
            + if brings_variance_jump { self.state.ln_variance_jump_ratio(&self.days[t], t, jump) } else { 0.0 }
    }

    /// Changes the price jumps day by day (equations 11, 38 and 42).
    /// The paper's Algorithm 1 draws the days independently, which ignores that a jump raises every later intensity.
    fn redraw_price_jumps(&mut self) {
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
    }

    /// Changes a and b, the price intensity's parameters and the laws of the measured size, with the price jumps following.
    fn price_jumps_following(&mut self, intensity_walk: &mut BlockWalk, size_walk: &mut BlockWalk) {
        let (days, structure) = (self.days, self.prior.structure);
        let mut evidence = PriceEvidence::new(days, self.state, structure, self.random);
        let weigh = |evidence: &mut PriceEvidence, state: &State, values: &Values| {
            let ln_without_jumps = evidence.size_jumps(values);
            for t in (0..days.len()).take_while(|_| structure.cojumps()) {
                evidence.ln_ratios[t] += state.ln_variance_jump_ratio(&days[t], t, evidence.jumps[t]);
            }
            ln_without_jumps + evidence.scale()
        };
        weigh(&mut evidence, self.state, &self.state.values);
        let (track, flags) = (self.track(Process::Price), self.state.values.flag_likelihood());
        let held = |t: usize| {
            let probability =
                evidence.day(t, 0.0).weighted(flags[usize::from(days[t].flagged)]).probability(track.intensity(t));
            held_uniform(probability, self.state.price_jump[t] != 0.0, self.random)
        };
        let uniforms: Vec<f64> = (0..days.len()).map(held).collect();
        let follow = |evidence: &PriceEvidence, state: &State, values: &Values, jumps: &mut [f64]| {
            let flags = values.flag_likelihood();
            price_pass(state, structure, values, &evidence.jumps, |t, intensity| {
                let decision =
                    evidence.day(t, uniforms[t]).weighted(flags[usize::from(days[t].flagged)]).decide(intensity);
                jumps[t] = only_if(decision.0, evidence.jumps[t]);
                decision
            })
        };
        let mut jumps = vec![0.0; days.len()];
        self.walk(intensity_walk, |state, values| follow(&evidence, state, values, &mut jumps));
        if structure.is_mixture() {
            self.walk(size_walk, |state, values| {
                weigh(&mut evidence, state, values) + follow(&evidence, state, values, &mut jumps)
            });
            weigh(&mut evidence, self.state, &self.state.values);
        }
        follow(&evidence, self.state, &self.state.values, &mut jumps);
        self.state.price_jump = jumps;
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
            self.walk(walk, |state, values| {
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

    /// Changes the variance jumps and the parameters of equations 12, 41 and 43,
    /// with the sizes integrated out and drawn anew at the end.
    pub fn variance_jumps(&mut self, Walks { variance: walks, variance_law, .. }: &mut Walks) {
        let (structure, mut track) = (self.prior.structure, self.track(Process::Variance));
        let mut steps = VarianceSteps::new(self.days, self.state);
        steps.weigh(&self.state.values);
        let redraw = |t: usize| {
            let mut evidence = steps.day(t, 0.0);
            track.redraw(t, &mut evidence, self.random);
            evidence.uniform
        };
        let uniforms: Vec<f64> = (0..self.days.len()).map(redraw).collect();
        let follow = |steps: &VarianceSteps, state: &State, values: &Values| {
            variance_pass(state, structure, values, |t, intensity| steps.day(t, uniforms[t]).decide(intensity))
        };
        self.walk(variance_law, |state, values| steps.weigh(values) + follow(&steps, state, values));
        steps.weigh(&self.state.values);
        self.walk(&mut walks.following, |state, values| follow(&steps, state, values));
        let mut jumps = vec![0.0; uniforms.len()];
        variance_pass(self.state, structure, &self.state.values, |t, intensity| {
            let decision = steps.day(t, uniforms[t]).decide(intensity);
            jumps[t] = f64::from(decision.0);
            decision
        });
        self.state.variance_jump = jumps;
        self.walk(&mut walks.held, |state, values| held_variance_jumps(state, structure, values));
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
