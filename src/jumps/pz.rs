//! Podolskij and Ziggel (2010): the power variation beyond a threshold, plus noise that gives it a null distribution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{JumpTest, Needs, TestedDay, truncated_sum, truncation};
use crate::math::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Pz {
    pub threshold: f64,
    pub exponent: f64,
    pub tau: f64,
}

impl Default for Pz {
    fn default() -> Self {
        Self { threshold: 2.3, exponent: 0.4, tau: 0.05 }
    }
}

#[derive(Serialize)]
pub struct PowerTest {
    /// The test's name already tells it.
    #[serde(skip)]
    pub power: i32,
    #[serde(flatten)]
    pub keys: Pz,
}

impl JumpTest for PowerTest {
    fn needs(&self) -> Needs {
        Needs::Returns
    }

    /// Equations 12 and 13 of MFM20.
    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        let (cut, tau) = ((self.keys.threshold, self.keys.exponent), self.keys.tau);
        let (limit, mut random) = (truncation(day, cut)?, Random::new(day.seed, "pz"));
        let terms = day.returns.iter().map(|r| {
            let one_minus_eta = if random.chance(0.5) { tau } else { -tau };
            r.powi(self.power) * if r.abs() < limit { one_minus_eta } else { 1.0 }
        });
        Some(terms.sum::<f64>() / (tau * truncated_sum(day, cut, 2 * self.power)?.sqrt()))
    }

    fn robust_variance(&self, day: &TestedDay) -> Option<f64> {
        truncated_sum(day, (self.keys.threshold, self.keys.exponent), 2)
    }
}
