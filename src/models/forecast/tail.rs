//! The tail of a sample of losses: a generalised Pareto law beyond the largest tenth (McNeil and Frey, 2000).

/// The law describes this share of the sample, so no level may be higher.
pub const TAIL_SHARE: f64 = 0.1;
/// A hundred losses say little about the shape. It is drawn toward this one, as if 50 more had shown it.
const USUAL_SHAPE: f64 = 0.1;
const WEIGHT_OF_USUAL_SHAPE: f64 = 50.0;
/// From a tail with a distant end to one whose variance is no longer finite.
const SHAPES: (f64, f64) = (-0.1, 0.5);

/// Losses, so positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TailRisk {
    pub value_at_risk: f64,
    pub expected_shortfall: f64,
}

impl TailRisk {
    pub fn times(self, scale: f64) -> Self {
        Self { value_at_risk: scale * self.value_at_risk, expected_shortfall: scale * self.expected_shortfall }
    }
}

#[derive(Clone, Copy)]
pub struct ParetoTail {
    threshold: f64,
    /// Of a loss beyond the threshold.
    probability: f64,
    shape: f64,
    scale: f64,
}

impl ParetoTail {
    /// From at least ten losses in rising order, by probability-weighted moments (Hosking and Wallis, 1987).
    pub fn of_sorted(losses: &[f64]) -> Self {
        let first = losses.len() - (TAIL_SHARE * losses.len() as f64).ceil() as usize;
        let (threshold, count) = (losses[first - 1], (losses.len() - first) as f64);
        let (mut mean, mut weighted_mean) = (0.0, 0.0);
        for (i, loss) in losses[first..].iter().enumerate() {
            mean += (loss - threshold) / count;
            weighted_mean += (loss - threshold) / count * (1.0 - (i as f64 + 0.65) / count);
        }
        let own_shape = if mean > 0.0 { 2.0 - mean / (mean - 2.0 * weighted_mean) } else { USUAL_SHAPE };
        let shape = (count * own_shape + WEIGHT_OF_USUAL_SHAPE * USUAL_SHAPE) / (count + WEIGHT_OF_USUAL_SHAPE);
        let shape = shape.clamp(SHAPES.0, SHAPES.1);
        Self { threshold, probability: (count + 1.0) / (losses.len() + 1) as f64, shape, scale: mean * (1.0 - shape) }
    }

    pub fn risk(&self, level: f64) -> TailRisk {
        let depth = (self.probability / level).ln();
        let excess = self.scale * if self.shape == 0.0 { depth } else { (self.shape * depth).exp_m1() / self.shape };
        let value_at_risk = self.threshold + excess;
        TailRisk {
            value_at_risk,
            expected_shortfall: value_at_risk + (self.scale + self.shape * excess) / (1.0 - self.shape),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_of_a_pareto_law_give_its_closed_forms() {
        // P(loss > x) = x⁻⁴, whose expected shortfall is 4/3 of its value at risk.
        let losses: Vec<f64> = (0..200_000).map(|i| (1.0 - (f64::from(i) + 0.5) / 200_000.0).powf(-0.25)).collect();
        for level in [0.001, 0.01, 0.025, 0.1] {
            let (risk, exact) = (ParetoTail::of_sorted(&losses).risk(level), f64::powf(level, -0.25));
            assert!((risk.value_at_risk / exact - 1.0).abs() < 0.002, "{risk:?}");
            assert!((risk.expected_shortfall / (exact * 4.0 / 3.0) - 1.0).abs() < 0.004, "{risk:?}");
        }
    }

    #[test]
    fn equal_losses_have_no_tail() {
        let risk = ParetoTail::of_sorted(&[1.0; 50]).risk(0.01);
        assert_eq!((risk.value_at_risk, risk.expected_shortfall), (1.0, 1.0));
    }
}
