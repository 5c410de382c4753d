//! One-day forecasts and filtered states that use no later data, in the parameters or otherwise.

use std::ops::Range;

use rayon::prelude::*;

use super::filter::{Filtered, Part, Prediction, ln_mean_exp, ln_normal};
use super::{Observation, Report, Sampling, Spec};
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
    /// Joint, then of the return, IV and the jump measures. NaN for a day that has not come.
    pub scores: [f64; 4],
    pub filtered: Filtered,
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
    report: Report,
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
            let Some(day) = days.get(t) else { return (prediction, [f64::NAN; 3], Filtered::UNKNOWN) };
            let marginals = [Part::Return, Part::Iv, Part::Jumps].map(|part| filter.score(day, part, &mut random));
            (prediction, marginals, filter.update(day, &mut random))
        };
        period.clone().map(day).collect::<Vec<_>>()
    };
    let by_draw: Vec<Vec<(Prediction, [f64; 3], Filtered)>> = draws.par_iter().enumerate().map(one_draw).collect();
    let combine = |i: usize| {
        let parts: Vec<_> = by_draw.iter().map(|days| &days[i]).collect();
        let predicted =
            |value: fn(&Prediction) -> f64| parts.iter().map(|part| value(&part.0)).sum::<f64>() / parts.len() as f64;
        let ln_likelihood = ln_mean_exp(&parts.iter().map(|part| part.2.ln_likelihood).collect::<Vec<_>>());
        let marginal = |k: usize| ln_mean_exp(&parts.iter().map(|part| part.1[k]).collect::<Vec<_>>());
        // Draws that explain the day better count for more in its state.
        let filtered = |value: fn(&Filtered) -> f64| {
            let possible = parts.iter().filter(|part| part.2.ln_likelihood != f64::NEG_INFINITY);
            possible
                .map(|part| value(&part.2) * (part.2.ln_likelihood - ln_likelihood).exp())
                .reduce(|a, b| a + b)
                .unwrap_or(f64::NAN)
                / parts.len() as f64
        };
        let mixture: Vec<[f64; 3]> = parts
            .iter()
            .flat_map(|part| &part.0.returns)
            .map(|&[weight, mean, sd]| [weight / parts.len() as f64, mean, sd])
            .collect();
        let (value_at_risk, expected_shortfall) = tail_risk(&mixture, RISK_LEVEL);
        Forecast {
            variance: predicted(|p| p.variance),
            jump_prob: predicted(|p| p.price_jump),
            value_at_risk,
            expected_shortfall,
            realized: ratio * predicted(|p| p.measure),
            scores: [ln_likelihood, marginal(0), marginal(1), marginal(2)],
            filtered: Filtered {
                ln_likelihood,
                variance: filtered(|f| f.variance),
                price_jump: filtered(|f| f.price_jump),
                variance_jump: filtered(|f| f.variance_jump),
            },
        }
    };
    Ok((0..period.len()).into_par_iter().map(combine).collect())
}

/// The value at risk and the expected shortfall of a normal mixture, by Newton steps within a bracket.
fn tail_risk(mixture: &[[f64; 3]], level: f64) -> (f64, f64) {
    // The probability below x, the density there, and the mean of the return times that it lies below x.
    let below = |x: f64| {
        mixture.iter().fold([0.0; 3], |sums, &[weight, mean, sd]| {
            let (tail, height) = (normal_tail((mean - x) / sd), ln_normal((x - mean) / sd, 1.0).exp());
            [sums[0] + weight * tail, sums[1] + weight * height / sd, sums[2] + weight * (mean * tail - sd * height)]
        })
    };
    let scale: f64 = mixture.iter().map(|[weight, _, sd]| weight * sd).sum();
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
        let (var, es) = tail_risk(&[[1.0, 0.5, 2.0]], 0.01);
        assert!((var - (2.0 * 2.326_348 - 0.5)).abs() < 1e-5 && (es - (2.0 * 2.665_214 - 0.5)).abs() < 1e-5);
        // The 1 % point is the median of a distant crash.
        let (var, es) = tail_risk(&[[0.98, 0.0, 1.0], [0.02, -500.0, 1.0]], 0.01);
        assert!((var - 500.0).abs() < 1e-4 && (es - 500.797_885).abs() < 1e-4);
    }

    #[test]
    fn periods_do_not_depend_on_where_the_data_end() {
        assert_eq!(periods(760, 500, 250), [500..750, 750..761]);
        assert_eq!(periods(750, 500, 250), [500..750, 750..751]);
        assert!(periods(499, 500, 250).is_empty());
    }
}
