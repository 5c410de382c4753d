//! The law that parameters are drawn from, shaped by the posterior draws.

use statrs::function::gamma::ln_gamma;

use crate::math::matrix::{Cholesky, Moments};
use crate::math::random::Random;
use crate::math::special::normal_tail;
use crate::models::mcmc::diagnostics::mean_and_variance;

/// The posterior's own margins, joined by a t copula whose tails are a little heavier than a normal one's.
pub struct Proposal {
    /// For each coordinate, its quantiles at evenly spaced normal scores.
    margins: Vec<[f64; KNOTS]>,
    correlation: Cholesky,
}

const KNOTS: usize = 7;
const KNOT_SPACING: f64 = 0.75;
const DEGREES: f64 = 20.0;

impl Proposal {
    fn score_of(knot: f64) -> f64 {
        (knot - (KNOTS / 2) as f64) * KNOT_SPACING
    }

    pub fn new(draws: &[Vec<f64>]) -> Option<Self> {
        let margin = |k: usize| {
            let mut sorted: Vec<f64> = draws.iter().map(|draw| draw[k]).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let knots: [f64; KNOTS] = std::array::from_fn(|knot| {
                sorted[(normal_tail(-Self::score_of(knot as f64)) * sorted.len() as f64) as usize]
            });
            // A chain that seldom moves repeats its quantiles.
            let (mean, variance) = mean_and_variance(&sorted);
            let normal = std::array::from_fn(|knot| mean + variance.sqrt() * Self::score_of(knot as f64));
            [knots, normal].into_iter().find(|knots| knots.is_sorted_by(|a, b| a < b))
        };
        let margins = (0..draws[0].len()).map(margin).collect::<Option<Vec<_>>>()?;
        let mut moments = Moments::new(margins.len());
        for draw in draws {
            let score = |(knots, &x): (&[f64; KNOTS], &f64)| {
                let below = knots.partition_point(|&knot| knot < x).clamp(1, KNOTS - 1) - 1;
                Self::score_of(below as f64 + (x - knots[below]) / (knots[below + 1] - knots[below]))
            };
            moments.add(&margins.iter().zip(draw).map(score).collect::<Vec<_>>());
        }
        Some(Self { correlation: moments.factor()?, margins })
    }

    /// Coordinates and their log density.
    pub fn draw(&self, random: &mut Random) -> (Vec<f64>, f64) {
        let (size, stretch) = (self.margins.len() as f64, (DEGREES / 2.0 / random.gamma(DEGREES / 2.0)).sqrt());
        let round: Vec<f64> = self.margins.iter().map(|_| stretch * random.normal()).collect();
        let mut ln_density = ln_gamma((DEGREES + size) / 2.0)
            - ln_gamma(DEGREES / 2.0)
            - size / 2.0 * (DEGREES * std::f64::consts::PI).ln()
            - self.correlation.ln_determinant()
            - (DEGREES + size) / 2.0 * (crate::math::simd::dot(&round, &round) / DEGREES).ln_1p();
        let coordinate = |(knots, score): (&[f64; KNOTS], f64)| {
            let place = score / KNOT_SPACING + (KNOTS / 2) as f64;
            let below = (place.max(0.0) as usize).min(KNOTS - 2);
            ln_density -= ((knots[below + 1] - knots[below]) / KNOT_SPACING).ln();
            knots[below] + (place - below as f64) * (knots[below + 1] - knots[below])
        };
        (self.margins.iter().zip(self.correlation.times(&round)).map(coordinate).collect(), ln_density)
    }
}
