//! Tests that compare realized variance with a jump-robust variance (Huang and Tauchen, 2005).

use std::f64::consts::PI;

use super::{Day, Method, Settings};
use crate::measures::Measures;

const BIPOWER_VARIANCE: f64 = PI * PI / 4.0 + PI - 5.0;

pub struct Ratio {
    pub column: &'static str,
    /// IV and IQ.
    pub measures: fn(&Measures) -> [Option<f64>; 2],
    /// v
    variance: f64,
}

/// bns, cpr, minrv and medrv.
pub static TESTS: [Ratio; 4] = [
    Ratio { column: "bv", measures: |day| [day.bv, day.tq], variance: BIPOWER_VARIANCE },
    Ratio { column: "ctbv", measures: |day| [day.ctbv, day.cttq], variance: BIPOWER_VARIANCE },
    Ratio { column: "minrv", measures: |day| [day.minrv, day.minrq], variance: 1.81 },
    Ratio { column: "medrv", measures: |day| [day.medrv, day.medrq], variance: 0.96 },
];

impl Method for Ratio {
    fn statistic(&self, day: &Day, _: &Settings) -> Option<f64> {
        let [iv, iq] = (self.measures)(day.measures);
        let iv = iv.filter(|&iv| iv > 0.0)?;
        // Ready-made measures may lack a quarticity; the ratio then takes its lower bound.
        let quarticity_ratio = iq.map_or(1.0, |iq| (iq / (iv * iv)).max(1.0));
        Some((1.0 - iv / day.measures.rv?) / (self.variance / day.count as f64 * quarticity_ratio).sqrt())
    }

    fn robust_variance(&self, day: &Day, _: &Settings) -> Option<f64> {
        (self.measures)(day.measures)[0]
    }
}
