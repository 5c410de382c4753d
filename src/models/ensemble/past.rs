//! What an asset's own days say after each close: its variance at several half-lives, and its recent returns.

use super::panel::News;
use super::smoothing::Smoothed;
use crate::models::Observation;

/// Standardised returns are cut off here, so that one crash does not set their coefficients.
const LARGEST_RETURN: f64 = 5.0;
const LARGEST_LOG_RATIO: f64 = 3.0;
/// About the mean of a standardised return's size. Less that, no news is zero.
const USUAL_SIZE: f64 = 0.8;

pub struct Past {
    /// The smoothed ln rv of about the last week, which the levels and the forecast are taken against.
    pub base: f64,
    /// Other logarithms of recent variance, less the base.
    pub levels: [f64; 6],
    /// Recent standardised returns, and the last one's size.
    pub returns: [f64; 5],
    /// Zero where the day lacks the measure.
    pub details: [f64; 5],
    /// What the day tells the other assets.
    pub news: News,
}

/// One for each day.
pub fn after_each(days: &[Observation]) -> Vec<Past> {
    let [mut rv_of_day, mut rv_of_week, mut mixed_variance] = [1.0, 5.0, 4.0].map(Smoothed::new);
    let [mut ln_rv_of_week, mut ln_rv_of_month, mut ln_rv_of_half_year] = [5.0, 25.0, 125.0].map(Smoothed::new);
    let (mut mean_returns, mut squared_return) = ([2.0, 10.0, 40.0].map(Smoothed::new), Smoothed::new(250.0));
    let after = |day: &Observation| {
        let (ln_rv, variance_before) = (day.rv.ln(), rv_of_week.mean().unwrap_or(day.rv));
        // Returns need not vary as much as rv says, as when they include the night.
        let return_variance_per_rv = squared_return.add(day.ret.powi(2) / variance_before).max(0.01);
        let standardise =
            |ret: f64| (ret / (variance_before * return_variance_per_rv).sqrt()).clamp(-LARGEST_RETURN, LARGEST_RETURN);
        let bounded = |ln_ratio: f64| ln_ratio.clamp(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO);
        let surprise = bounded(ln_rv - ln_rv_of_week.mean().unwrap_or(ln_rv));
        let (base, of_month, ret) = (ln_rv_of_week.add(ln_rv), ln_rv_of_month.add(ln_rv), standardise(day.ret));
        let levels = [
            ln_rv,
            rv_of_day.add(day.rv).ln(),
            rv_of_week.add(day.rv).ln(),
            of_month,
            ln_rv_of_half_year.add(ln_rv),
            mixed_variance.add(day.ret.powi(2) / return_variance_per_rv + 0.3 * day.rv).ln(),
        ];
        let [of_days, of_fortnight, of_two_months] = mean_returns.each_mut().map(|mean| mean.add(ret));
        let (size, night) = (ret.abs() - USUAL_SIZE, day.details.ret_overnight.map(standardise));
        let details = [
            day.excess_noise().map(|noise| bounded(noise * (ln_rv - base))),
            day.signed_variation().map(|share| share.clamp(-1.0, 1.0)),
            day.details.bv.map(|bv| bounded((bv / day.rv).ln())),
            night,
            night.map(f64::abs),
        ];
        Past {
            base,
            levels: levels.map(|level| level - base),
            returns: [ret, size, of_days, of_fortnight, of_two_months],
            details: details.map(Option::unwrap_or_default),
            news: News { surprise, turbulence: bounded(base - of_month), ret, size },
        }
    };
    days.iter().map(after).collect()
}
