//! The tail of a model's own law of the return.

use super::tail::TailRisk;
use crate::math::lanes::choose;
use crate::math::simd::{self, sum};
use crate::math::special::{LN_SQRT_2PI, mills_ratio};
use crate::models::filter::NormalComponent;

/// The value at risk and the expected shortfall of a normal mixture, by Newton steps within a bracket.
pub fn tail_risk(mixture: &[NormalComponent], level: f64) -> TailRisk {
    let below = |x: f64| {
        simd::widest(
            #[inline(always)]
            || sums_below(mixture, x),
        )
    };
    let scale: f64 = mixture.iter().map(|component| component.weight * component.sd).sum();
    let (mut x, mut low, mut high) = (-2.5 * scale, f64::NEG_INFINITY, f64::INFINITY);
    for _ in 0..2_000 {
        let [probability, density, partial_mean] = below(x);
        if probability.is_nan() || (probability / level - 1.0).abs() < 1e-6 || high - low < 1e-12 * x.abs() {
            return TailRisk { value_at_risk: -x, expected_shortfall: -partial_mean / probability };
        }
        (low, high) = if probability < level { (x, high) } else { (low, x) };
        let reach = x.abs().max(scale);
        let newton = x - ((probability / level).ln() * probability / density).clamp(-reach, reach);
        x = if low < newton && newton < high { newton } else { low.max(x - reach).midpoint(high.min(x + reach)) };
    }
    TailRisk { value_at_risk: f64::NAN, expected_shortfall: f64::NAN }
}

/// The probability below `x`, the density there, and the mean of the return times that it lies below `x`.
#[inline(always)]
fn sums_below(mixture: &[NormalComponent], x: f64) -> [f64; 3] {
    let [mut probabilities, mut densities, mut partial_means] = [(); 3].map(|()| vec![0.0; mixture.len()]);
    let terms = probabilities.iter_mut().zip(&mut densities).zip(&mut partial_means);
    for (((probability, density), partial_mean), &NormalComponent { weight, mean, sd }) in terms.zip(mixture) {
        let z = (mean - x) / sd;
        let height = simd::exp(-0.5 * z * z - LN_SQRT_2PI);
        let nearer_tail = height * mills_ratio(z.abs());
        let tail = choose(z < 0.0, 1.0 - nearer_tail, nearer_tail);
        (*probability, *density) = (weight * tail, weight * height / sd);
        *partial_mean = weight * (mean * tail - sd * height);
    }
    [sum(&probabilities), sum(&densities), sum(&partial_means)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tail_risk_matches_closed_forms() {
        let normal = tail_risk(&[NormalComponent { weight: 1.0, mean: 0.5, sd: 2.0 }], 0.01);
        assert!((normal.value_at_risk - (2.0 * 2.326_348 - 0.5)).abs() < 1e-5);
        assert!((normal.expected_shortfall - (2.0 * 2.665_214 - 0.5)).abs() < 1e-5);
        // The 1 % point is the median of a distant crash.
        let parts = [(0.98, 0.0), (0.02, -500.0)].map(|(weight, mean)| NormalComponent { weight, mean, sd: 1.0 });
        let crash = tail_risk(&parts, 0.01);
        assert!((crash.value_at_risk - 500.0).abs() < 1e-4 && (crash.expected_shortfall - 500.797_885).abs() < 1e-4);
    }
}
