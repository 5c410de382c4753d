//! The variance's movement within the day, as a sum of autoregressive factors of its logarithm.
//!
//! Where the log variances of two moves have the covariance c, their relative sizes have one of about c/4. A jump enlarges one
//! move alone, so it adds nothing to that. The factors' variances are fitted to all pairs of a day's moves by least squares.

use std::f64::consts::{FRAC_PI_2, LN_2};

use serde::{Deserialize, Serialize};

use super::moves::Move;
use super::pair_correlations::PairCorrelations;
use crate::math::matrix::Cholesky;
use crate::math::simd::dot;

pub(super) const COUNT: usize = 5;
pub(super) type PerFactor = [f64; COUNT];
/// Neighbours combine to any half-life between them.
pub(super) const HALF_LIFE_MINUTES: PerFactor = [2.0, 6.0, 18.0, 54.0, 162.0];
/// What the factors have to take off χ² for the variance to count as moving at all, and for each one to be included.
const COST_OF_MOVING: f64 = 5.0;
const COST_OF_A_FACTOR: f64 = 1.0;
/// And what new factors have to take off it to replace the current ones.
const COST_OF_A_CHANGE: f64 = 3.0;
/// A smaller change is not worth new simulations.
const LEAST_RELATIVE_CHANGE: f64 = 0.04;
/// A weak prior around zero keeps a factor small that the data cannot see.
const PRIOR_SD: f64 = 0.2;

/// The variance of each factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Factors(PerFactor);

impl Factors {
    /// Assumed until the data contradict it, so that an asset's first days are not flagged too often.
    pub(super) const TYPICAL: Self = Self([0.0, 0.15, 0.0, 0.25, 0.0]);

    /// The half-life in minutes and the variance of each factor that is present.
    pub fn present(self) -> impl Iterator<Item = (f64, f64)> {
        HALF_LIFE_MINUTES.into_iter().zip(self.0).filter(|&(_, variance)| variance > 0.0)
    }

    /// Of the log variance at one instant.
    pub fn variance(self) -> f64 {
        self.0.iter().sum()
    }

    /// Of the log variance's mean over so many minutes.
    pub(super) fn variance_of_mean(self, minutes: f64) -> f64 {
        self.present().map(|(half_life, variance)| variance / (1.0 + minutes * LN_2 / (2.0 * half_life))).sum()
    }

    /// The geometric mean of the half-lives in minutes, weighted by variance.
    pub fn half_life(self) -> Option<f64> {
        let weighted: f64 = self.present().map(|(half_life, variance)| variance * half_life.ln()).sum();
        (self.variance() > 0.0).then(|| (weighted / self.variance()).exp())
    }
}

/// Normal equations: for the variances v, χ² is v' · information · v − 2 v' · score, plus a constant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct FactorEvidence {
    information: [PerFactor; COUNT],
    score: PerFactor,
}

impl FactorEvidence {
    pub fn fade(&mut self, kept: f64) {
        self.information.as_flattened_mut().iter_mut().chain(&mut self.score).for_each(|sum| *sum *= kept);
    }

    /// `sizes` are those of the `moves`, without the time-of-day pattern.
    pub fn add(&mut self, moves: &[Move], sizes: &[f64], overlap: bool, so_far: Factors) {
        let count = sizes.len() as f64;
        let mean = sizes.iter().sum::<f64>() / count;
        let surprises: Vec<f64> = sizes.iter().map(|size| size / mean - 1.0).collect();
        let own_variance = dot(&surprises, &surprises) / count;
        if own_variance.is_nan() || own_variance == 0.0 {
            return;
        }
        let shared_variance = if overlap { 2.0 * dot(&surprises, &surprises[1..]) / count } else { 0.0 };
        let correlations = PairCorrelations::new(moves, overlap);
        let (rows, weighted_surprises) = (correlations.row_sums(), correlations.quadratic_form(&surprises));
        let totals = rows.each_ref().map(|row| row.iter().sum::<f64>());
        let products: [PerFactor; COUNT] = std::array::from_fn(|f| correlations.total_of_product_with(f));
        // A sum over pairs has twice the variance of its terms. The terms with `totals` allow for the day's mean having been taken out.
        // The day's own variance as its weight would favour the days on which the factors happened to be calm.
        let precision = 1.0 / (2.0 * (FRAC_PI_2 * (so_far.variance() / 4.0).exp() - 1.0).powi(2));
        // The covariance is really exp(c/4) − 1.
        let bend = 1.0 + so_far.variance() / 8.0;
        for f in 0..COUNT {
            let found = weighted_surprises[f] + (own_variance + shared_variance) * totals[f] / count;
            self.score[f] += precision * found / 4.0 / bend;
            for g in 0..COUNT {
                let expected =
                    products[f][g] - 2.0 * dot(&rows[f], &rows[g]) / count + totals[f] * totals[g] / count.powi(2);
                self.information[f][g] += precision * expected / 16.0;
            }
        }
    }

    /// The best factors, or the `current` ones if they are not clearly worse.
    pub fn revise(&self, current: Factors) -> Factors {
        let candidates = (0..1u32 << COUNT).filter_map(|subset| self.fit(subset));
        let best = candidates.min_by(|a, b| self.cost(*a).total_cmp(&self.cost(*b))).unwrap_or_default();
        let matters = |minutes: f64| {
            let (new, old) = (best.variance_of_mean(minutes), current.variance_of_mean(minutes));
            (new - old).abs() > LEAST_RELATIVE_CHANGE * old
        };
        let is_better = self.cost(current) - self.cost(best) > COST_OF_A_CHANGE;
        if is_better && [5.0, 30.0].into_iter().any(matters) { best } else { current }
    }

    fn curvature(&self, f: usize, g: usize) -> f64 {
        self.information[f][g] + if f == g { PRIOR_SD.powi(-2) } else { 0.0 }
    }

    /// With the factors whose bits are set in `subset`. `None` if one of them comes out negative.
    fn fit(&self, subset: u32) -> Option<Factors> {
        let chosen: Vec<usize> = (0..COUNT).filter(|f| subset >> f & 1 == 1).collect();
        let factor = Cholesky::new(chosen.len(), |i, j| self.curvature(chosen[i], chosen[j]))?;
        let variances =
            factor.solve_transposed(&factor.solve(&chosen.iter().map(|&f| self.score[f]).collect::<Vec<_>>()));
        let mut factors = Factors::default();
        for (&f, &variance) in chosen.iter().zip(&variances) {
            // Rounded, so that the last digits of a maths library do not choose the random numbers.
            factors.0[f] = (variance * 1e3).round() / 1e3;
        }
        variances.iter().all(|&variance| variance > 0.0).then_some(factors)
    }

    fn cost(&self, factors: Factors) -> f64 {
        let (v, count) = (factors.0, factors.present().count());
        let cost_of_factors = if count > 0 { COST_OF_MOVING + COST_OF_A_FACTOR * count as f64 } else { 0.0 };
        let term =
            |f: usize| v[f] * ((0..COUNT).map(|g| self.curvature(f, g) * v[g]).sum::<f64>() - 2.0 * self.score[f]);
        (0..COUNT).map(term).sum::<f64>() + cost_of_factors
    }
}
