//! Changes the jumps of many neighbouring days at once, with the path around them following.

use std::ops::Range;

use super::path::{Likelihood, Quadratic, Smoother};
use super::state::State;
use super::{DEGREES, JumpSizes, Values};
use crate::math::random::Random;
use crate::math::simd;

/// The path follows on so many days before and after the changed ones.
const MARGIN: usize = 60;
/// Of Student's weights: the shape and scale of their inverse gamma prior.
const WEIGHT_PRIOR: [f64; 2] = [DEGREES / 2.0; 2];

pub struct StretchMove<'a> {
    pub values: Values,
    pub sizes: JumpSizes,
    pub returns: &'a [f64],
    /// A guess at the path from the returns alone.
    pub rough_path: &'a [f64],
}

/// A Gaussian law of the path on some days, given their jumps and the path outside them.
struct PathGivenJumps {
    quadratic: Quadratic,
    smoother: Smoother,
}

impl StretchMove<'_> {
    /// The log prior ratio of all days' jumps, if those from day `first` on become `new`.
    pub fn ln_prior_ratio(&self, old: &[bool], first: usize, new: &[bool]) -> f64 {
        let recursion = self.values.intensity;
        // After so many days, nothing is left of a jump's effect.
        let memory =
            ((1e-12 * recursion.inflow).ln() / recursion.retention.ln()).ceil().clamp(1.0, old.len() as f64) as usize;
        let (start, end) = (first.saturating_sub(memory), first + new.len());
        let later = &old[end..old.len().min(end + memory)];
        let next = |intensity, &jumped| recursion.next(intensity, jumped, 0.0);
        let intensity = old[start..first].iter().fold(recursion.start, next);
        let ln_probability = |jumped: &[bool]| recursion.ln_probability(intensity, jumped.iter().chain(later));
        ln_probability(new) - ln_probability(&old[first..end])
    }

    /// Proposes the `new` jumps from day `first` on, and says whether they are accepted. `ln_ratio` is what their prior and
    /// their proposal add to the log acceptance ratio.
    pub fn attempt(&self, state: &mut State, first: usize, new: &[bool], ln_ratio: f64, random: &mut Random) -> bool {
        let days = first.saturating_sub(MARGIN)..self.returns.len().min(first + new.len() + MARGIN);
        let old = state.on(days.clone());
        let mut proposal = old.clone();
        proposal.jumped[first - days.start..][..new.len()].copy_from_slice(new);
        let [before, after] = [&old, &proposal].map(|own| self.path_given(&days, &own.jumped, &state.path));
        after.smoother.path(&before.smoother.noise(&old.path), &mut proposal.path);
        let ln_ratio_of_weights = self.redraw_weights(&days, &old, &mut proposal, random);
        let gain = self.ln_density(&days, &after, &proposal) - self.ln_density(&days, &before, &old);
        let is_accepted = random.accepts(ln_ratio + ln_ratio_of_weights + gain);
        if is_accepted {
            state.replace(days, &proposal);
        }
        is_accepted
    }

    /// By two steps of Fisher scoring from the rough path. Of the whole `path`, it uses only the two days next to `days`.
    fn path_given(&self, days: &Range<usize>, jumped: &[bool], path: &[f64]) -> PathGivenJumps {
        let mut centre = self.rough_path[days.clone()].to_vec();
        let likely_weight = |(t, variance)| match self.sizes {
            JumpSizes::Student => {
                let [shape, scale] = self.law_of_weight(t, variance);
                scale / shape
            }
            JumpSizes::Normal | JumpSizes::Scaled => 1.0,
        };
        // The rough path takes the jumps for volatility, so the path under them is nearer to its mean.
        let under_jumps = simd::exponentials(centre.iter().map(|h| h.min(h.midpoint(self.values.level))).collect());
        let weights: Vec<f64> = days.clone().zip(under_jumps).map(likely_weight).collect();
        let likelihood = Likelihood::new(&self.values, self.sizes, &self.returns[days.clone()], jumped, &weights);
        let neighbours = [days.start.checked_sub(1).map(|before| path[before]), path.get(days.end).copied()];
        let smoother = |quadratic: &Quadratic| Smoother::between(neighbours, &self.values, quadratic);
        smoother(&likelihood.expanded_around(&centre)).path(&vec![0.0; days.len()], &mut centre);
        let quadratic = likelihood.expanded_around(&centre);
        PathGivenJumps { smoother: smoother(&quadratic), quadratic }
    }

    /// Of the returns and the path's noise, less that noise's own density.
    fn ln_density(&self, days: &Range<usize>, law: &PathGivenJumps, state: &State) -> f64 {
        let returns = &self.returns[days.clone()];
        let likelihood = Likelihood::new(&self.values, self.sizes, returns, &state.jumped, &state.weights);
        let residual = likelihood.residual(&law.quadratic, &state.path, &mut vec![0.0; days.len()]);
        law.smoother.ln_evidence + likelihood.ln_constant + residual
    }

    /// A new jump gets a weight that suits its return, and a former one a weight from the prior. Returns what that adds
    /// to the log acceptance ratio.
    fn redraw_weights(&self, days: &Range<usize>, old: &State, new: &mut State, random: &mut Random) -> f64 {
        if self.sizes != JumpSizes::Student {
            return 0.0;
        }
        let ln_prior_over = |law, weight| ln_inverse_gamma(weight, WEIGHT_PRIOR) - ln_inverse_gamma(weight, law);
        let redraw = |(place, t): (usize, usize)| match (old.jumped[place], new.jumped[place]) {
            (false, true) => {
                let law @ [shape, scale] = self.law_of_weight(t, new.path[place].exp());
                new.weights[place] = scale / random.gamma(shape);
                ln_prior_over(law, new.weights[place])
            }
            (true, false) => {
                new.weights[place] = self.sizes.draw_weight(random);
                -ln_prior_over(self.law_of_weight(t, old.path[place].exp()), old.weights[place])
            }
            _ => 0.0,
        };
        days.clone().enumerate().map(redraw).sum()
    }

    /// An inverse gamma law near that of the weight, if day t jumps and has this `variance` otherwise.
    fn law_of_weight(&self, t: usize, variance: f64) -> [f64; 2] {
        let (v, [shape, scale]) = (&self.values, WEIGHT_PRIOR);
        let square = (self.returns[t] - v.mu - v.mu_j).powi(2);
        // It gets the slope that the true log density has at the mode of the law so far.
        let improve = |[shape_so_far, scale_so_far]: [f64; 2]| {
            let weight = scale_so_far / shape_so_far;
            let precision = (variance + v.sigma_j.powi(2) * weight).recip();
            let share = 1.0 - variance * precision;
            [shape + 0.5 * share, scale + 0.5 * share * weight * square * precision]
        };
        improve(improve(WEIGHT_PRIOR))
    }
}

fn ln_inverse_gamma(x: f64, [shape, scale]: [f64; 2]) -> f64 {
    shape * scale.ln() - libm::lgamma(shape) - (shape + 1.0) * x.ln() - scale / x
}
