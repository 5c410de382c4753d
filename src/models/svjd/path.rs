//! The path of h = ln V as a smoothed mean plus whitened noise.
//!
//! Each day's log likelihood is split into a fixed quadratic in h and a small residual. Under the quadratic alone the
//! path is Gaussian, and its whitened noise is independent of the parameters. So in that noise, everything mixes.

use super::sampler::State;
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
    pub fn new(v: &Values, sizes: JumpSizes, returns: &[f64], state: &State) -> Self {
        let squares = returns.iter().map(|r| (r - v.mu).powi(2)).collect();
        let mut likelihood = Self { squares, added: Vec::new(), ln_constant: 0.0 };
        for t in (0..returns.len()).filter(|&t| state.jumped[t]) {
            likelihood.squares[t] = (returns[t] - v.mu - v.mu_j).powi(2);
            match sizes {
                JumpSizes::Scaled => {
                    likelihood.squares[t] /= 1.0 + v.sigma_j * v.sigma_j;
                    likelihood.ln_constant -= 0.5 * (v.sigma_j * v.sigma_j).ln_1p();
                }
                JumpSizes::Normal | JumpSizes::Student => {
                    likelihood.added.push((t, sizes.variance(v, 0.0, state.weights[t])))
                }
            }
        }
        likelihood
    }

    /// With the slopes at this path, and the expected curvatures. Outliers count as three standard deviations.
    pub fn expanded_around(&self, path: &[f64]) -> Quadratic {
        let linear =
            path.iter().zip(&self.squares).map(|(&h, square)| 0.5 * (h + (square * simd::exp(-h)).min(9.0) - 1.0));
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
        let (squares, linear, curvature, slopes) =
            (&self.squares[..count], &quadratic.linear[..count], &quadratic.curvature[..count], &mut slopes[..count]);
        let mut terms = vec![0.0; count];
        let mut residual = simd::widest(
            #[inline(always)]
            || {
                for t in 0..count {
                    let (h, ratio) = (path[t], 0.5 * squares[t] * simd::exp(-path[t]));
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
        let (count, precision) = (quadratic.linear.len(), v.gamma.powi(-2));
        let (inner, coupling) = (precision * (1.0 + v.beta * v.beta), precision * v.beta);
        let (mut inverses, mut pulls) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut inverse, mut pull, mut determinant) = (0.0, 0.0, Product::ONE);
        for (t, (linear, curvature)) in quadratic.linear.iter().zip(&quadratic.curvature).enumerate() {
            pull = (linear - curvature * v.level) + coupling * inverse * pull;
            inverse = 1.0
                / ((if t == 0 || t + 1 == count { precision } else { inner } + curvature)
                    - coupling * coupling * inverse);
            determinant.times(inverse * precision);
            inverses.push(inverse);
            pulls.push(pull);
        }
        let shifts: Vec<f64> = inverses.iter().zip(&pulls).map(|(inverse, pull)| inverse * pull).collect();
        let ln_evidence = 0.5 * ((1.0 - v.beta * v.beta).ln() + determinant.ln() + dot(&shifts, &pulls))
            + v.level * (sum(&quadratic.linear) - 0.5 * v.level * sum(&quadratic.curvature));
        Self {
            level: v.level,
            links: inverses.iter().map(|inverse| coupling * inverse).collect(),
            scales: inverses.iter().map(|inverse| inverse.sqrt()).collect(),
            shifts,
            ln_evidence,
        }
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
