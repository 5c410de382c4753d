//! The path of h = ln V as a smoothed mean plus whitened noise.
//!
//! Each day's log likelihood is split into a fixed quadratic in h and a small residual. Under the quadratic alone the
//! path is Gaussian, and its whitened noise is independent of the parameters. So in that noise, everything mixes.

use super::{JumpSizes, Values};
use crate::math::simd::{self, dot, sum};
use crate::models::mcmc::excitation::Product;

/// The quadratic: linear · h − curvature · h² / 2 for each day.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Quadratic {
    pub linear: Vec<f64>,
    pub curvature: Vec<f64>,
}

/// The days' log likelihoods as functions of h, given the jumps.
pub struct Likelihood {
    /// The squared surprise, over whatever multiplies V in its variance.
    pub squares: Vec<f64>,
    /// The days with a jump whose variance adds to V, and that variance.
    pub added: Vec<(usize, f64)>,
    /// The terms without h that differ between a day with a jump and one without.
    pub ln_constant: f64,
}

impl Likelihood {
    pub fn new(v: &Values, sizes: JumpSizes, returns: &[f64], jumped: &[bool], weights: &[f64]) -> Self {
        let squares = returns.iter().map(|r| (r - v.mu).powi(2)).collect();
        let mut likelihood = Self { squares, added: Vec::new(), ln_constant: 0.0 };
        for t in (0..returns.len()).filter(|&t| jumped[t]) {
            likelihood.squares[t] = (returns[t] - v.mu - v.mu_j).powi(2);
            match sizes {
                JumpSizes::Scaled => {
                    likelihood.squares[t] /= 1.0 + v.sigma_j * v.sigma_j;
                    likelihood.ln_constant -= 0.5 * (v.sigma_j * v.sigma_j).ln_1p();
                }
                JumpSizes::Normal | JumpSizes::Student => {
                    likelihood.added.push((t, sizes.variance(v, 0.0, weights[t])))
                }
            }
        }
        likelihood
    }

    /// With the slopes at this path, and the expected curvatures. Outliers count as three standard deviations.
    pub fn expanded_around(&self, path: &[f64]) -> Quadratic {
        let precisions = simd::exponentials(path.iter().map(|h| -h).collect());
        let linear = path
            .iter()
            .zip(precisions)
            .zip(&self.squares)
            .map(|((h, precision), square)| 0.5 * (h + (square * precision).min(9.0) - 1.0));
        let mut quadratic = Quadratic { linear: linear.collect(), curvature: vec![0.5; path.len()] };
        for &(t, added) in &self.added {
            let variance = path[t].exp();
            let (share, ratio) = (variance / (variance + added), (self.squares[t] / (variance + added)).min(9.0));
            quadratic.curvature[t] = 0.5 * share * share;
            quadratic.linear[t] = 0.5 * share * (ratio - 1.0) + quadratic.curvature[t] * path[t];
        }
        quadratic
    }

    /// The log likelihood less the quadratic. Its slopes go to `slopes`.
    pub fn residual(&self, quadratic: &Quadratic, path: &[f64], slopes: &mut [f64]) -> f64 {
        let count = path.len();
        let (squares, linear, curvature) = (&self.squares, &quadratic.linear, &quadratic.curvature);
        let mut residual = simd::widest(
            #[inline(always)]
            || {
                // The lists are cut to one length in here, or the loops would check each index and not vectorise.
                let [path, squares, linear, curvature] = [path, squares, linear, curvature].map(|list| &list[..count]);
                let (slopes, mut terms) = (&mut slopes[..count], vec![0.0; count]);
                for t in 0..count {
                    slopes[t] = 0.5 * squares[t] * simd::exp(-path[t]);
                }
                for t in 0..count {
                    let (h, ratio) = (path[t], slopes[t]);
                    terms[t] = h * (0.5 * curvature[t] * h - linear[t] - 0.5) - ratio;
                    slopes[t] = curvature[t] * h - linear[t] - 0.5 + ratio;
                }
                // The jump days are done again below.
                self.added.iter().for_each(|&(t, _)| terms[t] = 0.0);
                sum(&terms)
            },
        );
        for &(t, added) in &self.added {
            let (h, variance) = (path[t], path[t].exp());
            let total = variance + added;
            residual += h * (0.5 * curvature[t] * h - linear[t]) - 0.5 * (total.ln() + squares[t] / total);
            slopes[t] = curvature[t] * h - linear[t] + 0.5 * variance / total * (squares[t] / total - 1.0);
        }
        residual
    }
}

/// The Gaussian path under given parameters. Its precision is L D Lᵀ, with L lower bidiagonal.
pub struct Smoother {
    level: f64,
    /// Minus the entry of L below day t's.
    links: Vec<f64>,
    /// D^−½
    scales: Vec<f64>,
    /// Lᵀ times the mean of h − level.
    shifts: Vec<f64>,
    /// The log integral of the prior times the quadratic's exponential.
    pub ln_evidence: f64,
}

impl Smoother {
    pub fn new(v: &Values, quadratic: &Quadratic) -> Self {
        let count = quadratic.linear.len();
        let (beta, variance) = (v.beta, v.gamma * v.gamma);
        let (mut links, mut scales, mut shifts) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        let ln_evidence = simd::widest(
            #[inline(always)]
            || {
                // Until each is finished, the three lists hold the steps on the way to it.
                let inverse_determinant = pivots(beta, variance, &quadratic.curvature, &mut links, &mut scales);
                for (link, scale) in links.iter_mut().zip(&mut scales) {
                    let inverse = *link / *scale;
                    (*link, *scale) = (beta * inverse, (variance * inverse).sqrt());
                }
                let mut carried = 0.0;
                for (((pull, link), linear), curvature) in
                    shifts.iter_mut().zip(&links).zip(&quadratic.linear).zip(&quadratic.curvature)
                {
                    *pull = (linear - curvature * v.level) + carried;
                    carried = link * *pull;
                }
                shifts.iter_mut().zip(&scales).for_each(|(shift, scale)| *shift *= scale);
                let explained = dot(&shifts, &shifts);
                shifts.iter_mut().zip(&scales).for_each(|(shift, scale)| *shift *= scale);
                0.5 * ((1.0 - beta * beta).ln() + inverse_determinant.ln() + explained)
                    + v.level * (sum(&quadratic.linear) - 0.5 * v.level * sum(&quadratic.curvature))
            },
        );
        Self { level: v.level, links, scales, shifts, ln_evidence }
    }

    /// For some days of a longer path, given its values on the day before them and the day after, where it has those.
    /// `ln_evidence` then lacks a term that does not depend on the `quadratic`.
    pub fn between(neighbours: [Option<f64>; 2], v: &Values, quadratic: &Quadratic) -> Self {
        let (mut held, last, tie) = (quadratic.clone(), quadratic.linear.len() - 1, v.beta / (v.gamma * v.gamma));
        for (t, neighbour) in [0, last].into_iter().zip(neighbours) {
            if let Some(h) = neighbour {
                held.linear[t] += tie * (h - v.level + v.beta * v.level);
                held.curvature[t] += tie * v.beta;
            }
        }
        Self::new(v, &held)
    }

    pub fn path(&self, noise: &[f64], path: &mut [f64]) {
        let mut later = 0.0;
        for ((((h, noise), shift), scale), link) in
            path.iter_mut().zip(noise).zip(&self.shifts).zip(&self.scales).zip(&self.links).rev()
        {
            later = (shift + scale * noise) + link * later;
            *h = later + self.level;
        }
    }

    pub fn noise(&self, path: &[f64]) -> Vec<f64> {
        let deviation = |t: usize| path.get(t).map_or(0.0, |h| h - self.level);
        (0..path.len())
            .map(|t| (deviation(t) - self.links[t] * deviation(t + 1) - self.shifts[t]) / self.scales[t])
            .collect()
    }

    /// Turns slopes by h into slopes by the noise.
    pub fn pull_back(&self, slopes: &mut [f64]) {
        let mut carried = 0.0;
        for ((slope, link), scale) in slopes.iter_mut().zip(&self.links).zip(&self.scales) {
            let total = *slope + carried;
            (*slope, carried) = (total * scale, total * link);
        }
    }
}

/// Gives one over the determinant of the precision times the shocks' `variance`. That matrix's pivot for each day is the entry of
/// `minors` over that of `earlier_minors`: a division within the recursion would make each day wait for the one before.
#[inline(always)]
fn pivots(beta: f64, variance: f64, curvatures: &[f64], earlier_minors: &mut [f64], minors: &mut [f64]) -> Product {
    /// The minors are scaled back to one after so many days, so that they cannot overflow.
    const STRETCH: usize = 16;
    let (last, square) = (curvatures.len() - 1, beta * beta);
    let (mut earlier, mut determinant) = (0.0, Product::ONE);
    for first in (0..=last).step_by(STRETCH) {
        let mut minor = 1.0;
        for t in first..curvatures.len().min(first + STRETCH) {
            let diagonal = if t == 0 || t == last { 1.0 } else { 1.0 + square } + variance * curvatures[t];
            (earlier, minor) = (minor, diagonal * minor - square * earlier);
            (earlier_minors[t], minors[t]) = (earlier, minor);
        }
        earlier /= minor;
        determinant.times(minor.recip());
    }
    determinant
}
