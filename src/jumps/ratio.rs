//! Tests that compare realized variance with a jump-robust variance (Huang and Tauchen, 2005).

use std::f64::consts::PI;

use super::{JumpTest, Needs, TestedDay};
use crate::measures::Measures;

const BIPOWER_VARIANCE: f64 = PI * PI / 4.0 + PI - 5.0;

#[derive(serde::Serialize)]
pub struct Ratio {
    /// The c with which its measures were taken, if they have a threshold.
    #[serde(skip_serializing_if = "Option::is_none")]
    threshold: Option<f64>,
    /// The test's name already tells this.
    #[serde(skip)]
    formula: Formula,
}

/// Picks IV and IQ.
type Pick = fn(&Measures) -> (Option<f64>, Option<f64>);

struct Formula {
    variance_column: &'static str,
    measures: Pick,
    /// v
    variance: f64,
}

const fn ratio(variance_column: &'static str, measures: Pick, variance: f64) -> Ratio {
    Ratio { threshold: None, formula: Formula { variance_column, measures, variance } }
}

/// Equation 3 of MFM20.
pub const BNS: Ratio = ratio("bv", |day| (day.bv, day.tq), BIPOWER_VARIANCE);

/// Equation 4.
pub fn cpr(threshold: f64) -> Ratio {
    Ratio { threshold: Some(threshold), ..ratio("ctbv", |day| (day.ctbv, day.cttq), BIPOWER_VARIANCE) }
}

/// Equations 5 and 6.
pub const MINRV: Ratio = ratio("minrv", |day| (day.minrv, day.minrq), 1.81);
pub const MEDRV: Ratio = ratio("medrv", |day| (day.medrv, day.medrq), 0.96);

impl JumpTest for Ratio {
    fn needs(&self) -> Needs {
        Needs::Measures { variance_column: self.formula.variance_column }
    }

    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        let (iv, iq) = (self.formula.measures)(day.measures);
        let iv = iv.filter(|&iv| iv > 0.0)?;
        // Ready-made measures may lack a quarticity; the ratio then takes its lower bound.
        let quarticity_ratio = iq.map_or(1.0, |iq| (iq / (iv * iv)).max(1.0));
        Some((1.0 - iv / day.measures.rv?) / (self.formula.variance / day.count as f64 * quarticity_ratio).sqrt())
    }

    fn robust_variance(&self, day: &TestedDay) -> Option<f64> {
        (self.formula.measures)(day.measures).0
    }

    fn lacks_quarticity(&self, measures: &Measures) -> bool {
        (self.formula.measures)(measures).1.is_none()
    }
}
