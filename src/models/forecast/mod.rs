//! One-day forecasts and filtered states that use no later data, in the parameters or otherwise.

mod horizons;
mod mixture;
pub mod risk;
pub mod tail;
pub mod timeline;

use std::ops::Range;

use rayon::prelude::*;

use super::filter::{Filtered, NormalComponent, Part, Prediction, ln_mean_exp};
use super::{Observation, OnProgress, Sampling, Spec};
use crate::base::error::Result;
use crate::base::interrupt;
use crate::math::random::Random;
use tail::TailRisk;

pub const RISK_LEVEL: f64 = 0.01;
/// Forecasts average over this many posterior draws, each with its own filter.
pub const DRAWS: usize = 16;
const PARTICLES: usize = 256;
/// A filter starts this many days before it is used, by when it has forgotten its start.
const LEAD_IN: usize = 400;
/// The variances of earlier days only scale their errors, so they take fewer draws and a shorter lead-in.
const DRAWS_OF_ERRORS: usize = 4;
const LEAD_IN_OF_ERRORS: usize = 100;
/// The lowest log score: ln of the smallest density that a float holds. A day that a model takes to be impossible
/// gets it too, and so counts against the model in every sum.
pub const LOWEST_SCORE: f64 = -708.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub variance: f64,
    pub jump_prob: f64,
    /// At `RISK_LEVEL`, from the model's own law of the return.
    pub own_risk: TailRisk,
    /// Of `Observation::realized`.
    pub realized: f64,
    pub scores: LogScores,
    pub filtered: Filtered,
}

/// Log predictive densities. NaN for a day that has not come, and for what the model does not describe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LogScores {
    pub joint: f64,
    pub of_return: f64,
    pub of_iv: f64,
    pub of_jumps: f64,
}

/// What one draw of the parameters says of a day.
pub struct DrawnDay {
    pub prediction: Prediction,
    pub scores: LogScores,
    pub filtered: Filtered,
}

/// The days that share one fit, which is to all days before them. The last period includes the day after the data.
pub fn periods(days: usize, first: usize, refit_every: usize) -> Vec<Range<usize>> {
    (first..=days).step_by(refit_every).map(|start| start..start.saturating_add(refit_every).min(days + 1)).collect()
}

/// The stretches that hold the periods at these `places`. Within a stretch, each refit starts from the one before.
/// They are short, so that a long backtest still keeps many cores busy.
pub fn stretches(places: Range<usize>) -> Vec<Range<usize>> {
    const PERIODS: usize = 4;
    let first = places.start - places.start % PERIODS;
    (first..places.end).step_by(PERIODS).map(|start| start..(start + PERIODS).min(places.end)).collect()
}

/// Parameter draws from the days before a period, and whether their chains converged.
/// Forecasts average over few draws, so far fewer are needed than to report a posterior.
/// One chain starts at the last of the `previous` draws, which must come from a fit to earlier days.
pub fn refit(
    spec: &Spec,
    training: &[Observation],
    previous: &[Vec<f64>],
    sampling: &Sampling,
    report: OnProgress,
) -> Result<(Vec<Vec<f64>>, bool)> {
    let (chains, warmup, min_draws) = (sampling.chains.min(2), sampling.warmup.min(200), sampling.min_draws.min(200));
    let sampling = Sampling {
        chains,
        warmup,
        min_draws,
        rhat_below: 1.1,
        ess_at_least: 2.0 * DRAWS as f64,
        keeps_states: false,
        first_start: previous.last().cloned(),
        ..sampling.clone()
    };
    let posterior = spec.family(training)?.fit(training, &sampling, report)?;
    Ok((posterior.spread(DRAWS).into_iter().map(<[f64]>::to_vec).collect(), posterior.converged))
}

/// One forecast for each day of the period.
pub fn run(
    spec: &Spec,
    days: &[Observation],
    period: Range<usize>,
    draws: &[Vec<f64>],
    seed: u64,
) -> Result<Vec<Forecast>> {
    let training = &days[..period.start];
    let family = spec.family(training)?;
    // Turns a forecast of the model's own measure into one of realized variance.
    let ratio = training.iter().map(Observation::realized).sum::<f64>()
        / training.iter().map(|day| family.measure(day)).sum::<f64>();
    let one_draw = |(k, values): (usize, &Vec<f64>)| {
        interrupt::stop_if_requested();
        let (mut filter, mut random) =
            (family.filter(values, PARTICLES), Random::new(seed, format_args!("filter {} {k}", period.start)));
        for day in &training[period.start.saturating_sub(LEAD_IN)..] {
            filter.update(day, &mut random);
        }
        let day = |t: usize| {
            let prediction = filter.predict(&mut random);
            let today = days.get(t);
            let [of_return, of_iv, of_jumps] = [Part::Return, Part::Iv, Part::Jumps]
                .map(|part| today.map_or(f64::NAN, |day| filter.score(day, part, &mut random)));
            let filtered = today.map_or(Filtered::UNKNOWN, |day| filter.update(day, &mut random));
            DrawnDay {
                prediction,
                scores: LogScores { joint: filtered.ln_likelihood, of_return, of_iv, of_jumps },
                filtered,
            }
        };
        period.clone().map(day).collect::<Vec<_>>()
    };
    let by_draw: Vec<Vec<DrawnDay>> = draws.par_iter().enumerate().map(one_draw).collect();
    let day = |i: usize| average(&by_draw.iter().map(|days| &days[i]).collect::<Vec<_>>(), ratio);
    Ok((0..period.len()).into_par_iter().map(day).collect())
}

/// The variance that the draws would have forecast for each of the last `count` training days. NaN in the first
/// month of the data, while the filters find their level.
pub fn earlier_variances(
    spec: &Spec,
    training: &[Observation],
    count: usize,
    draws: &[Vec<f64>],
    seed: u64,
) -> Result<Vec<f64>> {
    let (family, first) = (spec.family(training)?, training.len() - count);
    let one_draw = |(k, values): (usize, &Vec<f64>)| {
        let mut filter = family.filter(values, PARTICLES);
        let mut random = Random::new(seed, format_args!("errors {} {k}", training.len()));
        for day in &training[first.saturating_sub(LEAD_IN_OF_ERRORS)..first] {
            filter.update(day, &mut random);
        }
        let day = |t: usize| {
            let variance = if t < super::har::MONTH { f64::NAN } else { filter.predict(&mut random).variance };
            filter.update(&training[t], &mut random);
            variance
        };
        (first..training.len()).map(day).collect::<Vec<_>>()
    };
    let by_draw: Vec<Vec<f64>> = draws.par_iter().step_by(DRAWS / DRAWS_OF_ERRORS).enumerate().map(one_draw).collect();
    Ok((0..count).map(|i| by_draw.iter().map(|variances| variances[i]).sum::<f64>() / by_draw.len() as f64).collect())
}

/// Over the draws. `ratio` turns the model's own measure into realized variance.
pub fn average(draws: &[&DrawnDay], ratio: f64) -> Forecast {
    let count = draws.len() as f64;
    let predicted =
        |value: fn(&Prediction) -> f64| draws.iter().map(|draw| value(&draw.prediction)).sum::<f64>() / count;
    let score =
        |value: fn(&LogScores) -> f64| ln_mean_exp(&draws.iter().map(|draw| value(&draw.scores)).collect::<Vec<_>>());
    let ln_likelihood = score(|scores| scores.joint);
    // Draws that explain the day better count for more in its state.
    let filtered = |value: fn(&Filtered) -> f64| {
        let possible = draws.iter().map(|draw| &draw.filtered).filter(|own| own.ln_likelihood != f64::NEG_INFINITY);
        let weighted = possible.map(|own| value(own) * (own.ln_likelihood - ln_likelihood).exp());
        weighted.reduce(|a, b| a + b).unwrap_or(f64::NAN) / count
    };
    let components = draws.iter().flat_map(|draw| &draw.prediction.returns);
    let mixture: Vec<NormalComponent> =
        components.map(|&own| NormalComponent { weight: own.weight / count, ..own }).collect();
    let floored = |value| score(value).clamp(LOWEST_SCORE, f64::INFINITY);
    Forecast {
        variance: predicted(|prediction| prediction.variance),
        jump_prob: predicted(|prediction| prediction.price_jump),
        own_risk: mixture::tail_risk(&mixture, RISK_LEVEL),
        realized: ratio * predicted(|prediction| prediction.measure),
        scores: LogScores {
            joint: floored(|scores| scores.joint),
            of_return: floored(|scores| scores.of_return),
            of_iv: floored(|scores| scores.of_iv),
            of_jumps: floored(|scores| scores.of_jumps),
        },
        filtered: Filtered {
            ln_likelihood,
            variance: filtered(|own| own.variance),
            price_jump: filtered(|own| own.price_jump),
            variance_jump: filtered(|own| own.variance_jump),
        },
    }
}

#[cfg(test)]
pub mod tests;
