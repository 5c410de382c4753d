//! Andersen, Bollerslev and Dobrev (2007): each return against the day's bipower variation.

use super::{JumpTest, Needs, Score, TestedDay, any_of, largest};
use crate::math::special::normal_tail;

#[derive(serde::Serialize)]
pub struct Abd {}

/// Equation 14 of MFM20, without its sign.
fn standardised<'a>(day: &TestedDay<'a>) -> impl Iterator<Item = f64> + 'a {
    let sd = (day.measures.bv.unwrap_or(f64::NAN) / day.count as f64).sqrt();
    day.returns.iter().map(move |r| r.abs() / sd)
}

impl JumpTest for Abd {
    fn needs(&self) -> Needs {
        Needs::Returns
    }

    fn statistic(&self, day: &TestedDay) -> Option<f64> {
        Some(largest(standardised(day))?.1)
    }

    fn asymptotic_p(&self, score: f64, count: usize) -> f64 {
        any_of(2.0 * normal_tail(score), count)
    }

    fn locate(&self, day: &TestedDay, rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        standardised(day).enumerate().filter(|entry| rejects(Score::Daily, entry.1)).collect()
    }
}
