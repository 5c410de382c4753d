//! Jiang and Oomen (2008): the error in replicating a variance swap, which only jumps cause.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{JumpTest, Needs, Outcome, TestedDay};
use crate::math::special::{absolute_moment, normal_tail};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Jo {
    /// The returns in each product of the variance estimate.
    pub terms: usize,
}

impl Default for Jo {
    fn default() -> Self {
        Self { terms: 4 }
    }
}

/// One return's share of SwV.
fn swap_variance(r: f64) -> f64 {
    2.0 * (r.exp_m1() - r)
}

/// SwV − rv
fn swap_gap(day: &TestedDay) -> f64 {
    day.returns.iter().map(|&r| swap_variance(r) - r * r).sum()
}

impl JumpTest for Jo {
    fn needs(&self) -> Needs {
        Needs::Returns
    }

    /// Equation 18 of MFM20.
    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        let (count, terms) = (day.count as f64, self.terms);
        let power = 6.0 / terms as f64;
        let powers: Vec<f64> = day
            .returns
            .iter()
            .map(|r| if terms == 4 { r.abs() * r.abs().sqrt() } else { r.abs().powf(power) })
            .collect();
        let products = powers.windows(terms).map(|window| window.iter().product::<f64>());
        let scale = absolute_moment(6.0) / (9.0 * absolute_moment(power).powi(terms as i32)) * count.powi(3)
            / products.len() as f64;
        let (omega, gap) = (scale * products.sum::<f64>(), swap_gap(day));
        Some(count * day.measures.bv? / omega.sqrt() * gap / (day.measures.rv? + gap))
    }

    fn score(&self, statistic: f64) -> f64 {
        statistic.abs()
    }

    fn asymptotic_p(&self, score: f64, _: usize) -> f64 {
        2.0 * normal_tail(score)
    }

    /// The one jump that would cause the whole gap (equation 21), found by bisection; zero on a day without a jump.
    fn jump_size(&self, day: &TestedDay, outcome: &Outcome) -> f64 {
        if !outcome.is_jump {
            return 0.0;
        }
        let gap = swap_gap(day);
        let (low, high) = (0..100).fold((-1e3, 1e3), |(low, high): (f64, f64), _| {
            let middle = low.midpoint(high);
            if swap_variance(middle) - middle * middle < gap { (middle, high) } else { (low, middle) }
        });
        low.midpoint(high)
    }
}
