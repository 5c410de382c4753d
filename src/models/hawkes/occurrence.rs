//! Updates which days jump, and the parameters of their intensities, given the variance path.

use super::both_processes::BothProcesses;
use super::parameters::{JointPrior, P, Values};
use super::price_evidence::PriceEvidence;
use super::state::State;
use super::structure::Process;
use super::variance_steps::VarianceSteps;
use super::walks::{BlockWalk, Walks};
use crate::math::random::Random;
use crate::math::simd::only_if;
use crate::math::stripes::Stripes;
use crate::models::mcmc::excitation::{DayLikelihoods, Track};
use crate::models::mcmc::jump_days::JumpDays;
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
        let mut held = BothProcesses::new(self.state, structure, None);
        self.walk(&mut walks.price.held, |_, values| held.run_price(values));
        self.signs(&mut walks.signs, &mut held);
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
        // The data fix fv far more tightly than delta_v. So where delta_p moves without it, delta_v follows to keep fv.
        let (old, keeps_inflow) = (self.state.values, !block.contains(&P::DeltaV));
        let at = |coordinates: &[f64]| {
            let (values, ln_jacobian) = old.at(block, coordinates);
            (if keeps_inflow { values.with_variance_inflow_of(&old) } else { values }, ln_jacobian)
        };
        let (mut position, changing) = (old.coordinates(block), [&block[..], &[P::DeltaV]].concat());
        let moved = walk.run(&mut position, *steps, self.phase, self.random, |coordinates| {
            let (values, ln_jacobian) = at(coordinates);
            let ln_prior = self.prior.ln_density(&values, &changing) + ln_jacobian;
            if ln_prior.is_finite() { ln_prior + ln_likelihood(self.state, &values) } else { f64::NEG_INFINITY }
        });
        if moved {
            self.state.values = at(&position).0;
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
                DayLikelihoods { with, without }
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
        let (stripes, mut evidence) =
            (Stripes::new(days.len()), PriceEvidence::new(days, self.state, structure, self.random));
        let mut both = BothProcesses::new(self.state, structure, Some(Process::Price));
        let weigh = |evidence: &mut PriceEvidence, jumps: &mut [f64], state: &State, values: &Values| {
            let ln_without_jumps = evidence.size_jumps(values, jumps);
            if structure.cojumps() {
                stripes.for_each(|t, place| {
                    evidence.ln_ratios[place] += state.ln_variance_jump_ratio(&days[t], t, jumps[place])
                });
            }
            ln_without_jumps + evidence.scale()
        };
        weigh(&mut evidence, &mut both.price_jumps, self.state, &self.state.values);
        evidence.add_verdicts(&self.state.values, &mut both.price);
        let track = self.track(Process::Price);
        stripes.for_each(|t, place| {
            both.price.hold(place, track.intensity(t), self.state.price_jump[t] != 0.0, self.random)
        });
        let follow = |evidence: &PriceEvidence, both: &mut BothProcesses, values: &Values| {
            evidence.add_verdicts(values, &mut both.price);
            both.run_price(values)
        };
        self.walk(intensity_walk, |_, values| follow(&evidence, &mut both, values));
        if structure.is_mixture() {
            self.walk(size_walk, |state, values| {
                weigh(&mut evidence, &mut both.price_jumps, state, values) + follow(&evidence, &mut both, values)
            });
            weigh(&mut evidence, &mut both.price_jumps, self.state, &self.state.values);
        }
        follow(&evidence, &mut both, &self.state.values);
        self.state.price_jump = stripes.by_day(|place| only_if(both.price.jumped(place), both.price_jumps[place]));
        if structure.cojumps() {
            self.resize_variance_jumps(Process::Price);
        }
    }

    /// Changes pi_p, which also enters the variance intensity through fv (equation 14), and the sign measurement's parameters.
    fn signs(&mut self, walk: &mut BlockWalk, held: &mut BothProcesses) {
        let structure = self.prior.structure;
        // By the jump (falling, rising, none) and the measured sign (rising, falling, none).
        let mut counts = [[0.0; 3]; 3];
        let column = |fell: Option<bool>| fell.map_or(2, usize::from);
        for (&jump, day) in self.state.price_jump.iter().zip(self.days) {
            counts[usize::from(jump >= 0.0) + usize::from(jump == 0.0)][column(day.fell)] += 1.0;
        }
        let mut ln_variance_jumps =
            |values: &Values| if structure.has(P::BetaVpNeg) { held.run_variance(values) } else { 0.0 };
        if structure.has(P::SignN) {
            self.walk(walk, |_, values| {
                let ln_signs = [Some(false), Some(true), None].map(|fell| {
                    let [falls, rises] = values.signs(fell);
                    counts
                        .iter()
                        .zip([falls, rises, falls + rises])
                        .map(|(count, chance)| count[column(fell)] * chance.ln())
                        .sum::<f64>()
                });
                ln_signs.iter().sum::<f64>() + ln_variance_jumps(values)
            });
            return;
        }
        let mut proposal = self.state.values;
        proposal[P::PiP] = self.random.beta(1.0 + counts[0].iter().sum::<f64>(), 1.0 + counts[1].iter().sum::<f64>());
        let mut ln_target = |values: &Values| self.prior.ln_density(values, &[P::PiP]) + ln_variance_jumps(values);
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
        let (stripes, mut steps) = (Stripes::new(self.days.len()), VarianceSteps::new(self.days, self.state));
        let mut both = BothProcesses::new(self.state, structure, Some(Process::Variance));
        steps.weigh(&self.state.values, &mut both.variance);
        stripes.for_each(|t, place| track.redraw(t, place, &mut both.variance, self.random));
        self.walk(&mut walks.following, |_, values| both.run_variance(values));
        let mut weigh_and_run = |values: &Values| steps.weigh(values, &mut both.variance) + both.run_variance(values);
        self.walk(variance_law, |_, values| weigh_and_run(values));
        weigh_and_run(&self.state.values);
        self.state.variance_jump = stripes.by_day(|place| both.variance.jumped(place).into());
        both.variance = JumpDays::held(stripes, |t| self.state.variance_jump[t] != 0.0);
        self.walk(&mut walks.held, |_, values| both.run_variance(values));
        self.resize_variance_jumps(Process::Variance);
    }
}
