//! Measures of the shape of a day's path, which no test uses.

use std::f64::consts::LN_2;

use crate::market::sampling::{SampledDay, log_return};

fn power_sum(day: &SampledDay, power: i32) -> f64 {
    day.returns.iter().map(|r| r.powi(power)).sum()
}

fn positive_rv(day: &SampledDay) -> Option<f64> {
    super::power::realized_variance(&day.returns).filter(|&rv| rv > 0.0)
}

/// √M Σ r³ / rv^(3/2)
pub fn realized_skewness(day: &SampledDay) -> Option<f64> {
    Some((day.returns.len() as f64).sqrt() * power_sum(day, 3) / positive_rv(day)?.powf(1.5))
}

/// M Σ r⁴ / rv²
pub fn realized_kurtosis(day: &SampledDay) -> Option<f64> {
    Some(day.returns.len() as f64 * power_sum(day, 4) / positive_rv(day)?.powi(2))
}

/// Σ ln²(high / low) / (4 ln 2)
pub fn realized_range(day: &SampledDay) -> Option<f64> {
    Some(day.intervals().map(|[_, high, low, _]| log_return(low, high).powi(2)).sum::<f64>() / (4.0 * LN_2))
}
