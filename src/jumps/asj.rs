//! Aït-Sahalia and Jacod (2009), with power 4 at two frequencies: the ratio tends to 2 without jumps, and to 1 with them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{JumpTest, Needs, TestedDay, truncated_sum};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Asj {
    pub threshold: f64,
    pub exponent: f64,
}

impl Default for Asj {
    fn default() -> Self {
        Self { threshold: 3.0, exponent: 0.48 }
    }
}

const FOURTH_MOMENT: f64 = 3.0;
const EIGHTH_MOMENT: f64 = 105.0;
const RATIO_VARIANCE: f64 = 160.0 / 3.0;

impl JumpTest for Asj {
    fn needs(&self) -> Needs {
        Needs::Returns
    }

    /// Equations 9 to 11 of MFM20.
    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        let (count, cut) = (day.count as f64, (self.threshold, self.exponent));
        let pairs = day.returns.as_chunks().0;
        let coarse: f64 = pairs.iter().map(|[a, b]| (a + b).powi(4)).sum();
        let fine: f64 = pairs.as_flattened().iter().map(|r| r.powi(4)).sum();
        let a4 = count / FOURTH_MOMENT * truncated_sum(day, cut, 4)?;
        let a8 = count.powi(3) / EIGHTH_MOMENT * truncated_sum(day, cut, 8)?;
        Some((coarse / fine - 2.0) / (RATIO_VARIANCE * a8 / (count * a4 * a4)).sqrt())
    }

    fn score(&self, statistic: f64) -> f64 {
        -statistic
    }

    fn robust_variance(&self, day: &TestedDay) -> Option<f64> {
        truncated_sum(day, (self.threshold, self.exponent), 2)
    }
}
