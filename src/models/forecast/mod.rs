//! One-day forecasts and filtered states that use no later data, in the parameters or otherwise.

use std::ops::Range;

use rayon::prelude::*;

use super::filter::{Filtered, NormalComponent, Part, Prediction, ln_mean_exp, ln_normal};
use super::{Observation, OnProgress, Sampling, Spec};
use crate::base::error::Result;
use crate::math::random::Random;
use crate::math::special::normal_tail;

pub const RISK_LEVEL: f64 = 0.01;
/// Forecasts average over this many posterior draws, each with its own filter.
pub const DRAWS: usize = 16;
const PARTICLES: usize = 256;
/// A filter starts this many days before it is used, by when it has forgotten its start.
const LEAD_IN: usize = 400;

#[derive(Clone, Debug, PartialEq)]
pub struct Forecast {
    pub variance: f64,
    pub jump_prob: f64,
    /// Losses, so positive.
    pub value_at_risk: f64,
    pub expected_shortfall: f64,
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
struct DrawnDay {
    prediction: Prediction,
    scores: LogScores,
    filtered: Filtered,
}

/// The days that share one fit, which is to all days before them. The last period includes the day after the data.
pub fn periods(days: usize, first: usize, refit_every: usize) -> Vec<Range<usize>> {
    (first..=days).step_by(refit_every).map(|start| start..start.saturating_add(refit_every).min(days + 1)).collect()
}

/// Parameter draws from the days before a period, and whether their chains converged.
/// Forecasts average over few draws, so far fewer are needed than to report a posterior.
pub fn refit(
    spec: &Spec,
    training: &[Observation],
    sampling: &Sampling,
    report: OnProgress,
) -> Result<(Vec<Vec<f64>>, bool)> {
    let (chains, warmup, min_draws) = (sampling.chains.min(2), sampling.warmup.min(200), sampling.min_draws.min(200));
    let sampling =
        Sampling { chains, warmup, min_draws, rhat_below: 1.1, ess_at_least: 2.0 * DRAWS as f64, ..sampling.clone() };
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

/// Over the draws. `ratio` turns the model's own measure into realized variance.
fn average(draws: &[&DrawnDay], ratio: f64) -> Forecast {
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
    let (value_at_risk, expected_shortfall) = tail_risk(&mixture, RISK_LEVEL);
    Forecast {
        variance: predicted(|prediction| prediction.variance),
        jump_prob: predicted(|prediction| prediction.price_jump),
        value_at_risk,
        expected_shortfall,
        realized: ratio * predicted(|prediction| prediction.measure),
        scores: LogScores {
            joint: ln_likelihood,
            of_return: score(|scores| scores.of_return),
            of_iv: score(|scores| scores.of_iv),
            of_jumps: score(|scores| scores.of_jumps),
        },
        filtered: Filtered {
            ln_likelihood,
            variance: filtered(|own| own.variance),
            price_jump: filtered(|own| own.price_jump),
            variance_jump: filtered(|own| own.variance_jump),
        },
    }
}

/// The value at risk and the expected shortfall of a normal mixture, by Newton steps within a bracket.
fn tail_risk(mixture: &[NormalComponent], level: f64) -> (f64, f64) {
    // The probability below x, the density there, and the mean of the return times that it lies below x.
    let below = |x: f64| {
        mixture.iter().fold([0.0; 3], |[probability, density, partial_mean], &NormalComponent { weight, mean, sd }| {
            let (tail, height) = (normal_tail((mean - x) / sd), ln_normal((x - mean) / sd, 1.0).exp());
            [
                probability + weight * tail,
                density + weight * height / sd,
                partial_mean + weight * (mean * tail - sd * height),
            ]
        })
    };
    let scale: f64 = mixture.iter().map(|component| component.weight * component.sd).sum();
    let (mut x, mut low, mut high) = (-2.5 * scale, f64::NEG_INFINITY, f64::INFINITY);
    for _ in 0..2_000 {
        let [probability, density, partial_mean] = below(x);
        if probability.is_nan() || (probability / level - 1.0).abs() < 1e-6 || high - low < 1e-12 * x.abs() {
            return (-x, -partial_mean / probability);
        }
        (low, high) = if probability < level { (x, high) } else { (low, x) };
        let reach = x.abs().max(scale);
        let newton = x - ((probability / level).ln() * probability / density).clamp(-reach, reach);
        x = if low < newton && newton < high { newton } else { low.max(x - reach).midpoint(high.min(x + reach)) };
    }
    (f64::NAN, f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tail_risk_matches_closed_forms() {
        let (var, es) = tail_risk(&[NormalComponent { weight: 1.0, mean: 0.5, sd: 2.0 }], 0.01);
        assert!((var - (2.0 * 2.326_348 - 0.5)).abs() < 1e-5 && (es - (2.0 * 2.665_214 - 0.5)).abs() < 1e-5);
        // The 1 % point is the median of a distant crash.
        let (var, es) = tail_risk(
            &[(0.98, 0.0), (0.02, -500.0)].map(|(weight, mean)| NormalComponent { weight, mean, sd: 1.0 }),
            0.01,
        );
        assert!((var - 500.0).abs() < 1e-4 && (es - 500.797_885).abs() < 1e-4);
    }

    #[test]
    fn periods_do_not_depend_on_where_the_data_end() {
        assert_eq!(periods(760, 500, 250), [500..750, 750..761]);
        assert_eq!(periods(750, 500, 250), [500..750, 750..751]);
        assert!(periods(499, 500, 250).is_empty());
    }
}
