//! Tests that compare realized variance with a jump-robust variance (Huang and Tauchen, 2005).

use std::f64::consts::PI;

use super::{Outcome, Test};
use crate::measures::Measures;
use crate::special::normal_tail;

const BIPOWER_VARIANCE: f64 = PI * PI / 4.0 + PI - 5.0;

pub fn test(test: Test, day: &Measures, n_returns: usize, alpha: f64) -> Option<Outcome> {
    let (iv, iq, v) = match test {
        Test::Bns => (day.bv?, day.tq, BIPOWER_VARIANCE),
        Test::Cpr => (day.ctbv?, day.cttq, BIPOWER_VARIANCE),
        Test::Minrv => (day.minrv?, day.minrq, 1.81),
        Test::Medrv => (day.medrv?, day.medrq, 0.96),
    };
    let rv = day.rv?;
    if !(iv > 0.0 && rv > 0.0) {
        return None;
    }
    // Ready-made measures may lack a quarticity; the ratio then takes its lower bound.
    let quarticity_ratio = iq.map_or(1.0, |iq| (iq / (iv * iv)).max(1.0));
    let statistic = (1.0 - iv / rv) / (v / n_returns as f64 * quarticity_ratio).sqrt();
    let p_value = normal_tail(statistic);
    Some(Outcome { statistic, p_value, is_jump: p_value < alpha, jump_size: signed_size(day.ret?, rv - iv) })
}

/// sign(ret) · √max(variation, 0)
pub fn signed_size(ret: f64, jump_variation: f64) -> f64 {
    if ret == 0.0 || jump_variation <= 0.0 { 0.0 } else { jump_variation.sqrt().copysign(ret) }
}
