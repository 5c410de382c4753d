//! How good a series of forecasts was, alone and against another.

use chrono::NaiveDate;

use super::forecast::RISK_LEVEL;
use super::mcmc::diagnostics::mean_and_variance;
use crate::math::coverage::{independence_p_value, rate_p_value};
use crate::math::simd::dot;
use crate::math::special::normal_tail;

/// Lower is better in each: the four log scores enter with a minus.
pub const LOSSES: [&str; 5] = ["joint", "return", "iv", "jumps", "qlike"];

/// A forecast day that has passed. A loss is NaN where the model does not have it.
#[derive(Clone, Copy, Debug)]
pub struct Judged {
    pub date: NaiveDate,
    pub losses: [f64; 5],
    pub breached: bool,
}

impl Judged {
    /// QLIKE is ln f + x / f (Patton, 2011), which also allows a squared return of zero.
    pub fn new(
        date: NaiveDate,
        scores: [f64; 4],
        [forecast, realized]: [f64; 2],
        [value_at_risk, ret]: [f64; 2],
    ) -> Self {
        let [joint, of_return, of_iv, of_jumps] = scores.map(|score| -score);
        Self {
            date,
            losses: [joint, of_return, of_iv, of_jumps, forecast.ln() + realized / forecast],
            breached: ret < -value_at_risk,
        }
    }
}

pub struct Record {
    pub mean_losses: [f64; 5],
    pub breaches: usize,
    pub kupiec_p: f64,
    pub christoffersen_p: f64,
}

pub fn record(days: &[Judged]) -> Record {
    let hits: Vec<bool> = days.iter().map(|day| day.breached).collect();
    Record {
        mean_losses: std::array::from_fn(|k| days.iter().map(|day| day.losses[k]).sum::<f64>() / days.len() as f64),
        breaches: hits.iter().filter(|&&hit| hit).count(),
        kupiec_p: rate_p_value(&hits, RISK_LEVEL),
        christoffersen_p: independence_p_value(&hits),
    }
}

pub struct Contest {
    pub days: usize,
    /// Positive where the first forecasts are better.
    pub mean_advantage: f64,
    pub statistic: f64,
    pub p_value: f64,
}

/// Diebold and Mariano (1995) on the shared days, with a Newey-West variance over ∛n lags. Both series are in date order.
pub fn contest(first: &[Judged], second: &[Judged], loss: usize) -> Option<Contest> {
    let shared = first.iter().filter_map(|day| {
        Some(second[second.binary_search_by_key(&day.date, |other| other.date).ok()?].losses[loss] - day.losses[loss])
    });
    let gaps: Vec<f64> = shared.filter(|gap| gap.is_finite()).collect();
    if gaps.len() < 10 {
        return None;
    }
    let (mean, lags) = (mean_and_variance(&gaps).0, (gaps.len() as f64).cbrt() as usize);
    let centred: Vec<f64> = gaps.iter().map(|gap| gap - mean).collect();
    let long_run = dot(&centred, &centred)
        + (1..=lags)
            .map(|lag| 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) * dot(&centred, &centred[lag..]))
            .sum::<f64>();
    let statistic = mean * gaps.len() as f64 / long_run.sqrt();
    Some(Contest { days: gaps.len(), mean_advantage: mean, statistic, p_value: 2.0 * normal_tail(statistic.abs()) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_forecasts_with_persistent_losses_are_told_apart_at_about_the_level() {
        let mut random = crate::math::random::Random::new(1, "contest");
        let mut series = |shift: f64| {
            let mut loss = 0.0;
            let day = |date| {
                loss = 0.3 * loss + random.normal();
                Judged { date, losses: [loss + shift; 5], breached: false }
            };
            NaiveDate::default().iter_days().take(1_500).map(day).collect::<Vec<_>>()
        };
        let rejected = (0..1_000).filter(|_| contest(&series(0.0), &series(0.0), 0).unwrap().p_value < 0.05).count();
        assert!((30..85).contains(&rejected), "{rejected}");
        assert!(contest(&series(0.0), &series(0.5), 4).unwrap().statistic > 5.0);
    }
}
