//! The sampler. Jump sizes are integrated out, given a weight on each day's jump variance.

use std::ops::Range;

use super::onsets::Onsets;
use super::path::{Likelihood, Quadratic, Smoother};
use super::runs::RunMoves;
use super::state::State;
use super::stretch::StretchMove;
use super::{DEGREES, JumpArrivals, JumpSizes, Svjd, Values, chi_squares};
use crate::base::error::Result;
use crate::math::lanes::{self, LaneRandom, each};
use crate::math::random::Random;
use crate::math::simd::{self, dot};
use crate::math::stripes::Stripes;
use crate::models::filter::ln_normal;
use crate::models::mcmc::chains::{Chain, DayState};
use crate::models::mcmc::excitation::Track;
use crate::models::mcmc::jump_days::JumpDays;
use crate::models::mcmc::tuning::{Phase, StepSize};
use crate::models::mcmc::walk::RandomWalk;
use crate::models::{Family, Priors};

/// A random walk over some neighbouring parameters.
#[derive(serde::Serialize, serde::Deserialize)]
struct RangeWalk {
    block: Range<usize>,
    walk: RandomWalk,
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Walks {
    volatility: RangeWalk,
    /// All the jumps' parameters, and those of their intensity alone, with the jumps following them.
    jumps: RangeWalk,
    arrivals: RangeWalk,
    /// These three hold the jumps.
    intensity: RangeWalk,
    sizes: RangeWalk,
    size_scale: RangeWalk,
}

impl Walks {
    fn new(priors: &Priors) -> Self {
        let walk = |names: &[&str]| {
            let places: Vec<usize> = names.iter().filter_map(|name| priors.place(name)).collect();
            let first = places.first().copied().unwrap_or(priors.0.len());
            RangeWalk { block: first..first + places.len(), walk: RandomWalk::new(places.len()) }
        };
        let mut walks = Self {
            volatility: walk(&["alpha", "beta", "gamma"]),
            jumps: walk(&["mu_j", "sigma_j", "theta_j", "beta_j", "gamma_j"]),
            arrivals: walk(&["theta_j", "beta_j", "gamma_j"]),
            intensity: walk(&["theta_j", "beta_j", "gamma_j"]),
            sizes: walk(&["mu_j", "sigma_j"]),
            size_scale: walk(&["sigma_j"]),
        };
        for RangeWalk { block, walk } in [&mut walks.arrivals, &mut walks.intensity] {
            walk.add_leaps_along_axes(block.len());
        }
        // More but smaller jumps explain the returns about as well, along a ridge that is too narrow for the tuned steps.
        let along_ridge = |place: usize| match priors.0[place].name {
            "sigma_j" => -0.3,
            "theta_j" => 0.75,
            _ => 0.0,
        };
        let RangeWalk { block, walk } = &mut walks.jumps;
        (0..3).for_each(|_| walk.add_leap(block.clone().map(along_ridge).collect()));
        walks
    }
}

pub struct Sampler<'a> {
    model: &'a Svjd,
    returns: &'a [f64],
    rough_path: Vec<f64>,
    onsets: Onsets,
    pub state: State,
    random: Random,
    quadratic: Quadratic,
    /// Sums over the warm-up window that give the next quadratic, and their count.
    learnt: (Quadratic, f64),
    step: StepSize,
    walks: Walks,
    pub count_later_days: bool,
}

/// A rough ln V from the absolute returns around each day, which one huge return does not carry away.
fn rough_path(returns: &[f64]) -> Vec<f64> {
    let typical = (returns.iter().map(|r| r.abs()).sum::<f64>() / returns.len() as f64).max(1e-6);
    let around = |t: usize| &returns[t.saturating_sub(15)..returns.len().min(t + 16)];
    let level = |near: &[f64]| {
        (typical + near.iter().map(|r| r.abs().min(8.0 * typical)).sum::<f64>()) / (near.len() + 1) as f64
    };
    (0..returns.len()).map(|t| 2.0 * (1.25 * level(around(t))).ln()).collect()
}

/// As many as `JumpSizes::draw_weight` would give one by one.
fn student_weights(count: usize, random: &mut Random) -> Vec<f64> {
    lanes::draws(
        count,
        random,
        #[inline(always)]
        |random| {
            let [first, second] = random.normals();
            let [first, second] = [chi_squares(&first, random), chi_squares(&second, random)];
            [each(|l| DEGREES as f32 / first[l]), each(|l| DEGREES as f32 / second[l])]
        },
    )
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Svjd, returns: &'a [f64], state: State, random: Random) -> Self {
        let (count, rough_path) = (returns.len(), rough_path(returns));
        let linear =
            rough_path.iter().zip(returns).map(|(h, r)| 0.5 * (h + (r * r * (-h).exp()).min(9.0) - 1.0)).collect();
        Self {
            model,
            returns,
            rough_path,
            onsets: Onsets::new(returns),
            state,
            random,
            quadratic: Quadratic { linear, curvature: vec![0.5; count] },
            learnt: (Quadratic { linear: vec![0.0; count], curvature: vec![0.0; count] }, 0.0),
            step: StepSize::new(0.3, 0.75),
            walks: Walks::new(&model.priors),
            count_later_days: true,
        }
    }

    pub fn dispersed(model: &'a Svjd, returns: &'a [f64], mut random: Random) -> Result<Self> {
        let path = rough_path(returns);
        // A chain that starts by taking a crash for volatility can stay there, so outliers start as jumps.
        let jumped: Vec<bool> =
            returns.iter().zip(&path).map(|(r, h)| model.has_jumps() && r * r > 25.0 * h.exp()).collect();
        let scale = |t: usize| if model.sizes == JumpSizes::Scaled { path[t].exp() } else { 1.0 };
        let squares: Vec<f64> =
            (0..returns.len()).filter(|&t| jumped[t]).map(|t| returns[t].powi(2) / scale(t)).collect();
        let (share, size) = (
            (squares.len() + 3) as f64 / (returns.len() + 3) as f64,
            (simd::sum(&squares) / squares.len() as f64).sqrt(),
        );
        let alpha = 0.03 * simd::sum(&path) / path.len() as f64;
        let guesses = [
            ("mu", 0.0),
            ("alpha", alpha),
            ("beta", 0.97),
            ("gamma", 0.12),
            ("mu_j", 0.0),
            ("sigma_j", size),
            ("theta_j", share),
            ("beta_j", 0.4),
            ("gamma_j", 0.05),
        ];
        let listed = model.priors.start(&guesses, |listed| model.allows(listed), &mut random)?;
        Ok(Self::new(model, returns, State { listed, path, jumped, weights: vec![1.0; returns.len()] }, random))
    }

    fn values(&self) -> Values {
        Values::new(&self.state.listed)
    }

    fn variances(&self) -> Vec<f64> {
        simd::exponentials(self.state.path.clone())
    }

    fn track(&self) -> Track {
        Track::new(self.values().intensity, self.state.jumped.iter().map(|&jumped| (jumped, 0.0)))
    }

    /// Runs one of the walks over some of the parameters, and says whether it moved.
    fn walk(
        &mut self,
        which: fn(&mut Walks) -> &mut RangeWalk,
        steps: usize,
        phase: Phase,
        mut ln_likelihood: impl FnMut(&Values) -> f64,
    ) -> bool {
        let (model, all) = (self.model, self.model.coordinates(&self.state.listed));
        let RangeWalk { block, walk } = which(&mut self.walks);
        let at = |own: &[f64]| model.at(&[&all[..block.start], own, &all[block.end..]].concat());
        let mut position = all[block.clone()].to_vec();
        let moved = walk.run(&mut position, steps, phase, &mut self.random, |own| {
            let (listed, ln_jacobian) = at(own);
            let ln_prior = model.priors.ln_density(&listed) + ln_jacobian;
            if ln_prior.is_finite() && model.allows(&listed) {
                ln_prior + ln_likelihood(&Values::new(&listed))
            } else {
                f64::NEG_INFINITY
            }
        });
        if moved {
            self.state.listed[block.clone()].copy_from_slice(&at(&position).0[block.clone()]);
        }
        moved
    }

    /// Changes mu_j and sigma_j of equation 3.4 given which days jump, and Student's weights.
    fn sizes(&mut self, variances: &[f64], phase: Phase) {
        let (returns, sizes) = (self.returns, self.model.sizes);
        let days: Vec<(usize, f64)> =
            self.state.weights.iter().copied().enumerate().filter(|day| self.state.jumped[day.0]).collect();
        self.walk(
            |walks| &mut walks.sizes,
            4,
            phase,
            |v| {
                days.iter()
                    .map(|&(t, weight)| {
                        ln_normal(returns[t] - v.mu - v.mu_j, variances[t] + sizes.variance(v, variances[t], weight))
                    })
                    .sum()
            },
        );
        if sizes != JumpSizes::Student {
            return;
        }
        // Given the jumps themselves, sigma_j can move with the weights integrated out.
        let v = self.values();
        let draw = |&(t, weight): &(usize, f64)| {
            let share = 1.0 / (1.0 + variances[t] / sizes.variance(&v, variances[t], weight));
            share * (returns[t] - v.mu - v.mu_j) + (share * variances[t]).sqrt() * self.random.normal()
        };
        let deviations: Vec<f64> = days.iter().map(draw).collect();
        self.walk(
            |walks| &mut walks.size_scale,
            3,
            phase,
            |v| {
                deviations
                    .iter()
                    .map(|deviation| {
                        -v.sigma_j.ln() - (DEGREES + 1.0) / 2.0 * ((deviation / v.sigma_j).powi(2) / DEGREES).ln_1p()
                    })
                    .sum()
            },
        );
        self.state.weights = student_weights(returns.len(), &mut self.random);
        for (&(t, _), deviation) in days.iter().zip(deviations) {
            self.state.weights[t] = (DEGREES + (deviation / self.values().sigma_j).powi(2))
                / 2.0
                / self.random.gamma((DEGREES + 1.0) / 2.0);
        }
    }

    /// Changes the jumps and their parameters (equations 3.4 and 3.6).
    fn jumps(&mut self, variances: &[f64], phase: Phase) {
        self.sizes(variances, phase);
        let (returns, sizes, v) = (self.returns, self.model.sizes, self.values());
        let stripes = Stripes::new(returns.len());
        let surprises = stripes.column(0.0, |t| returns[t] - v.mu);
        let (variances, weights) =
            (stripes.column(1.0, |t| variances[t]), stripes.column(1.0, |t| self.state.weights[t]));
        let weigh = |densities: &mut [f64], v: &Values| {
            simd::widest(
                #[inline(always)]
                || {
                    for (((density, surprise), &variance), &weight) in
                        densities.iter_mut().zip(&surprises).zip(&variances).zip(&weights)
                    {
                        let precision = 1.0 / (variance + sizes.variance(v, variance, weight));
                        *density = precision.sqrt() * simd::exp(-0.5 * (surprise - v.mu_j).powi(2) * precision);
                    }
                },
            );
            stripes.places_from(returns.len()).for_each(|place| densities[place] = 1.0);
        };
        let (mut days, mut track) = (JumpDays::new(stripes), self.track());
        track.count_later_days = self.count_later_days;
        weigh(&mut days.without, &Values { mu_j: 0.0, sigma_j: 0.0, ..v });
        weigh(&mut days.with, &v);
        stripes.for_each(|t, place| track.redraw(t, place, &mut days, &mut self.random));
        self.walk(|walks| &mut walks.arrivals, 5, phase, |v| days.run_and_weigh(v.intensity));
        let mut follow = |v: &Values| {
            weigh(&mut days.with, v);
            days.run_and_weigh(v.intensity)
        };
        self.walk(|walks| &mut walks.jumps, 4, phase, &mut follow);
        follow(&self.values());
        self.state.jumped = stripes.by_day(|place| days.jumped(place));
        let mut held = JumpDays::held(stripes, |t| self.state.jumped[t]);
        self.walk(|walks| &mut walks.intensity, 3, phase, |v| held.run_and_weigh(v.intensity));
    }

    /// The drift and the volatility's parameters mix far faster than the jumps', so they move only in a draw's first round.
    pub fn move_all(&mut self, phase: Phase, is_first_round: bool) {
        let variances = self.variances();
        if self.model.has_jumps() {
            self.jumps(&variances, phase);
        }
        if is_first_round {
            self.drift(&variances);
        }
        self.volatility(phase, is_first_round);
        if self.model.arrivals == JumpArrivals::Hawkes {
            let (runs, state, random) = self.runs();
            runs.apply(state, random);
        }
    }

    pub fn runs(&mut self) -> (RunMoves<'_>, &mut State, &mut Random) {
        let (values, sizes) = (self.values(), self.model.sizes);
        let stretches = StretchMove { values, sizes, returns: self.returns, rough_path: &self.rough_path };
        (RunMoves { stretches, onsets: &self.onsets }, &mut self.state, &mut self.random)
    }

    /// Each day's probability of a jump given everything else. Its mean is far less noisy than that of the jump itself.
    fn jump_chances(&self, track: &Track, variances: &[f64]) -> Vec<f64> {
        let (v, returns) = (self.values(), self.returns);
        let with_jump = |(&variance, &weight): (&f64, &f64)| variance + self.model.sizes.variance(&v, variance, weight);
        let totals: Vec<f64> = variances.iter().zip(&self.state.weights).map(with_jump).collect();
        let exponent = |((ret, variance), total): ((&f64, &f64), &f64)| {
            0.5 * ((ret - v.mu).powi(2) / variance - (ret - v.mu - v.mu_j).powi(2) / total)
        };
        let ratios = simd::exponentials(returns.iter().zip(variances).zip(&totals).map(exponent).collect());
        let chance = |t: usize| {
            let with = track.intensity(t) * (variances[t] / totals[t]).sqrt() * ratios[t] * track.later_days_odds(t);
            1.0 / (1.0 + (1.0 - track.intensity(t)) / with)
        };
        (0..returns.len()).map(chance).collect()
    }

    /// Proposes mu from its likelihood in equation 3.4, which is normal.
    fn drift(&mut self, variances: &[f64]) {
        let v = self.values();
        let (weighted, precision) = (0..variances.len()).fold((0.0, 0.0), |(weighted, precision), t| {
            let jumps = f64::from(self.state.jumped[t]);
            let own = 1.0 / (variances[t] + jumps * self.model.sizes.variance(&v, variances[t], self.state.weights[t]));
            (weighted + own * (self.returns[t] - jumps * v.mu_j), precision + own)
        });
        let proposal = weighted / precision + self.random.normal() / precision.sqrt();
        let at = self.model.priors.place("mu").expect("every form of the model has mu");
        let prior = self.model.priors.0[at].prior;
        if self.random.accepts(prior.kernel(proposal).0 - prior.kernel(v.mu).0) {
            self.state.listed[at] = proposal;
        }
    }

    /// Moves the path's noise, and perhaps before that the parameters of equation 3.5.
    fn volatility(&mut self, phase: Phase, with_parameters: bool) {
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

impl Chain for Sampler<'_> {
    const THINNING: usize = 1;

    crate::models::mcmc::checkpoint::resumable!(state, random, quadratic, learnt, step, walks);

    /// Jumps that excite each other mix the most slowly, so there a draw takes three rounds of the moves.
    fn sweep(&mut self, phase: Phase) {
        let rounds = if self.model.arrivals == JumpArrivals::Hawkes && !phase.is_warmup() { 3 } else { 1 };
        (0..rounds).for_each(|round| self.move_all(phase, round == 0));
    }

    /// The chain has the jumps' sizes integrated out. They are drawn here, from a stream that leaves its own as it is.
    fn draw(&self) -> Vec<f64> {
        let (v, mut random) = (self.values(), self.random.clone().fork());
        let variances = self.variances();
        let jump = |(t, &variance): (usize, &f64)| {
            if !self.state.jumped[t] {
                return 0.0;
            }
            let jump_variance = self.model.sizes.variance(&v, variance, self.state.weights[t]);
            let share = jump_variance / (jump_variance + variance);
            v.mu_j + share * (self.returns[t] - v.mu - v.mu_j) + (share * variance).sqrt() * random.normal()
        };
        let jumps: Vec<f64> = variances.iter().enumerate().map(jump).collect();
        [&self.state.listed[..], &crate::models::jump_summary::of_draw(&jumps, &variances)].concat()
    }

    fn states(&self) -> Vec<DayState<f64>> {
        let (track, variances) = (self.track(), self.variances());
        let chances =
            if self.model.has_jumps() { self.jump_chances(&track, &variances) } else { vec![0.0; variances.len()] };
        let day = |t: usize| DayState {
            price_jump: chances[t],
            price_intensity: track.intensity(t),
            ..DayState::of_variance(variances[t])
        };
        (0..variances.len()).map(day).collect()
    }
}
