//! Updates which days jump, and the parameters of their intensities, given the variance path.
//!
//! Given the jumps, those parameters are pinned far more tightly than the data pin them. So they are also moved
//! with the jumps following: day t jumps if a held uniform u(t) falls below its probability given the earlier days.

use super::intensity::{Product, Recursion, Track};
use super::parameters::{JointPrior, P, Values};
use super::state::State;
use crate::models::Observation;
use crate::models::tuning::{Phase, RandomWalk};
use crate::random::Random;
use crate::simd::only_if;
use crate::special::ln_mills_ratio;

/// Random-walk steps in a sweep, with the jumps following and with the jumps held.
const PRICE_STEPS: [usize; 2] = [12, 2];
const VARIANCE_STEPS: [usize; 2] = [6, 6];

/// A day's likelihood with and without a jump, on a common scale, and its held uniform.
#[derive(Clone, Copy, Default)]
struct Evidence {
    with: f64,
    without: f64,
    uniform: f64,
}

impl Evidence {
    fn new(ln_ratio: f64) -> Self {
        let smaller = (-ln_ratio.abs()).exp();
        let (with, without) = if ln_ratio > 0.0 { (1.0, smaller) } else { (smaller, 1.0) };
        Self { with, without, uniform: 0.0 }
    }

    #[inline]
    fn weighted(self, [without, with]: [f64; 2]) -> Self {
        Self { with: self.with * with, without: self.without * without, ..self }
    }

    fn probability(&self, intensity: f64) -> f64 {
        intensity * self.with / (intensity * self.with + (1.0 - intensity) * self.without)
    }

    /// Whether the day jumps, and its likelihood with the jump summed out.
    #[inline]
    fn decide(&self, intensity: f64) -> (bool, f64) {
        let (against, favour) = (self.uniform * self.without, (1.0 - self.uniform) * self.with);
        (intensity * (against + favour) > against, intensity * self.with + (1.0 - intensity) * self.without)
    }
}

fn held_uniform(probability: f64, jumped: bool, random: &mut Random) -> f64 {
    if jumped { probability * random.uniform() } else { 1.0 - (1.0 - probability) * random.uniform() }
}

/// The two random walks over one process's parameters.
pub struct Walks {
    block: Vec<P>,
    jumps_follow: RandomWalk,
    jumps_held: RandomWalk,
}

impl Walks {
    pub fn new(block: Vec<P>) -> Self {
        Self { jumps_follow: RandomWalk::new(block.len()), jumps_held: RandomWalk::new(block.len()), block }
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

/// P(I | Np), by I and then Np.
fn flag_likelihood(v: &Values) -> [[f64; 2]; 2] {
    [[1.0 - v[P::A], 1.0 - v[P::B]], [v[P::A], v[P::B]]]
}

impl Update<'_> {
    fn tracks(&self) -> [Track; 2] {
        [Track::price(self.state), Track::variance(self.state)].map(|mut track| {
            track.count_later_days = self.count_later_days;
            track
        })
    }

    /// Runs a random walk over `block`, and says whether it moved.
    fn walk(
        &mut self,
        walk: &mut RandomWalk,
        block: &[P],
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

    /// A jump for day t from its prior, given the measured size.
    fn draw_price_jump(&mut self, t: usize) -> f64 {
        let (mean, sd) = self.state.values.magnitude(self.state.variance[t], self.days[t].ln_jump_size);
        let size = (mean + sd * self.random.normal()).exp();
        if self.random.chance(self.state.values[P::PiP]) { -size } else { size }
    }

    /// Changes the price jumps, a and b, pi_p, and the price intensity's parameters.
    pub fn price_jumps(&mut self, walks: &mut Walks) {
        let (days, count) = (self.days, self.days.len());
        let [mut track, mut variance_track] = self.tracks();
        let (v, flags) = (self.state.values, flag_likelihood(&self.state.values));
        for (t, day) in days.iter().enumerate() {
            let old = self.state.price_jump[t];
            let jumps = self
                .random
                .chance(Evidence::new(0.0).weighted(flags[usize::from(day.flagged)]).probability(track.intensity(t)));
            if !jumps && old == 0.0 {
                continue;
            }
            let new = if jumps { self.draw_price_jump(t) } else { 0.0 };
            let feedback_change = v.feedback(new) - v.feedback(old);
            if self.random.accepts(self.state.ln_return_fit(day, t, new) - self.state.ln_return_fit(day, t, old))
                && track.later_days_accept(t + 1, track.change_after(t, jumps), self.random)
                && variance_track.later_days_accept(t + 1, feedback_change, self.random)
            {
                self.state.price_jump[t] = new;
                track.set(t, jumps);
                variance_track.shift(t + 1, feedback_change);
            }
        }

        // Every day gets a jump to use if it is called on.
        let (mut sizes, mut evidence) = (self.state.price_jump.clone(), Vec::with_capacity(count));
        for (t, day) in days.iter().enumerate() {
            let jumped = sizes[t] != 0.0;
            sizes[t] = if jumped { sizes[t] } else { self.draw_price_jump(t) };
            let own = Evidence::new(self.state.ln_return_fit(day, t, sizes[t]) - self.state.ln_return_fit(day, t, 0.0));
            let probability = own.weighted(flags[usize::from(day.flagged)]).probability(track.intensity(t));
            evidence.push(Evidence { uniform: held_uniform(probability, jumped, self.random), ..own });
        }
        let decide = |flags: &[[f64; 2]; 2], t: usize, intensity: f64| {
            evidence[t].weighted(flags[usize::from(days[t].flagged)]).decide(intensity)
        };
        if self.walk(&mut walks.jumps_follow, &walks.block, PRICE_STEPS[0], |state, values| {
            let flags = flag_likelihood(values);
            price_pass(state, values, &sizes, |t, intensity| decide(&flags, t, intensity))
        }) {
            let (mut jumps, flags) = (vec![0.0; count], flag_likelihood(&self.state.values));
            price_pass(self.state, &self.state.values, &sizes, |t, intensity| {
                let decision = decide(&flags, t, intensity);
                jumps[t] = only_if(decision.0, sizes[t]);
                decision
            });
            self.state.price_jump = jumps;
        }
        self.walk(&mut walks.jumps_held, &walks.block, PRICE_STEPS[1], |state, values| {
            let flags = flag_likelihood(values);
            price_pass(state, values, &state.price_jump, |t, intensity| {
                let jumped = state.price_jump[t] != 0.0;
                (jumped, (intensity - f64::from(!jumped)) * flags[usize::from(days[t].flagged)][usize::from(jumped)])
            })
        });
        self.sign_probability();
        self.size_dispersion();
    }

    /// Proposes pi_p from the signs alone. It also enters the variance intensity, through fv.
    fn sign_probability(&mut self) {
        let count = |sign: f64| self.state.price_jump.iter().filter(|&&jump| jump * sign > 0.0).count() as f64;
        let mut proposal = self.state.values;
        proposal[P::PiP] = self.random.beta(1.0 + count(-1.0), 1.0 + count(1.0));
        let ln_target =
            |values: &Values| self.prior.ln_density(values, &[P::PiP]) + held_variance_jumps(self.state, values);
        if self.random.accepts(ln_target(&proposal) - ln_target(&self.state.values)) {
            self.state.values = proposal;
        }
    }

    /// The measured sizes fix sigma_p² + sigma_m². This turns the pair on that circle, and the jumps' sizes follow.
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

    /// Changes the variance jumps and their intensity's parameters, with the sizes integrated out and drawn anew at the end.
    pub fn variance_jumps(&mut self, walks: &mut Walks) {
        let (v, count) = (self.state.values, self.days.len());
        let [_, mut track] = self.tracks();
        // Given the step from V(t) to V(t+1), a jump is sd · (Z − floor) for a standard normal Z above the floor.
        let steps: Vec<(f64, f64)> = (0..count - 1)
            .map(|t| {
                let (variance, next) = (self.state.variance[t], self.state.variance[t + 1]);
                let sd = (v.shock_variance() * variance).sqrt();
                (sd, sd / v[P::MuV] - (next - v.step(variance, self.days[t].ret - self.state.price_jump[t]).1) / sd)
            })
            .collect();
        let ln_ratios = steps.iter().map(|&(sd, floor)| (sd / v[P::MuV]).ln() + ln_mills_ratio(floor));
        let mut evidence: Vec<Evidence> = ln_ratios.chain([0.0]).map(Evidence::new).collect();
        for (t, evidence) in evidence.iter_mut().enumerate() {
            let probability = evidence.probability(track.intensity(t));
            let jumps = self.random.chance(probability);
            if track.later_days_accept(t + 1, track.change_after(t, jumps), self.random) {
                track.set(t, jumps);
                self.state.variance_jump[t] = f64::from(jumps);
            }
            evidence.uniform = held_uniform(probability, self.state.variance_jump[t] != 0.0, self.random);
        }

        if self.walk(&mut walks.jumps_follow, &walks.block, VARIANCE_STEPS[0], |state, values| {
            variance_pass(state, values, |t, intensity| evidence[t].decide(intensity))
        }) {
            let mut jumps = vec![0.0; count];
            variance_pass(self.state, &self.state.values, |t, intensity| {
                let decision = evidence[t].decide(intensity);
                jumps[t] = f64::from(decision.0);
                decision
            });
            self.state.variance_jump = jumps;
        }
        self.walk(&mut walks.jumps_held, &walks.block, VARIANCE_STEPS[1], held_variance_jumps);
        for (t, jump) in self.state.variance_jump.iter_mut().enumerate().filter(|day| *day.1 != 0.0) {
            *jump = match steps.get(t) {
                Some(&(sd, floor)) => sd * self.random.normal_excess(floor),
                None => v[P::MuV] * self.random.exponential(),
            };
        }
    }
}

/// Runs the price intensity, with `day` giving each day's jump and factor, and the variance intensity that it feeds.
#[inline]
fn price_pass(state: &State, values: &Values, sizes: &[f64], mut day: impl FnMut(usize, f64) -> (bool, f64)) -> f64 {
    let (price, variance) = (Recursion::price(values), Recursion::variance(values));
    let (mut intensity, mut variance_intensity, mut product) = (price.start, variance.start, Product::ONE);
    for (t, (&size, &variance_jump)) in sizes.iter().zip(&state.variance_jump).enumerate() {
        let (jumped, factor) = day(t, intensity);
        product.times(factor * (variance_intensity - f64::from(variance_jump == 0.0)));
        intensity = price.next(intensity, jumped, 0.0);
        variance_intensity =
            variance.next(variance_intensity, variance_jump != 0.0, only_if(jumped, values.feedback(size)));
    }
    product.ln()
}

#[inline]
fn variance_pass(state: &State, values: &Values, mut day: impl FnMut(usize, f64) -> (bool, f64)) -> f64 {
    let recursion = Recursion::variance(values);
    let (mut intensity, mut product) = (recursion.start, Product::ONE);
    for (t, &price_jump) in state.price_jump.iter().enumerate() {
        let (jumped, factor) = day(t, intensity);
        product.times(factor);
        intensity = recursion.next(intensity, jumped, values.feedback(price_jump));
    }
    product.ln()
}

/// The log probability of the variance jumps as they are.
pub fn held_variance_jumps(state: &State, values: &Values) -> f64 {
    variance_pass(state, values, |t, intensity| {
        (state.variance_jump[t] != 0.0, intensity - f64::from(state.variance_jump[t] == 0.0))
    })
}
