//! A fit's results as the frames that are stored. The store adds the pipeline, the asset and the fit's name.

use chrono::NaiveDate;

use super::forecasts::{DatedForecast, PeriodResults};
use super::update::FitJob;
use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables, frame_of};
use crate::models::forecast::risk::RiskForecast;
use crate::models::marginal::Estimate;
use crate::models::{Observed, Posterior, Priors, Spec, Summary, jump_summary};
use crate::store::ForecastPeriod;

pub struct MarginalLikelihood {
    pub observed: Observed,
    /// A fingerprint of the observations' values.
    pub data: String,
    pub estimate: Estimate,
}

/// The row of `fits`. An ensemble is not `sampled`, and so has no chain that could fail to converge.
pub fn about(job: &FitJob, spec: &Spec, sampled: Option<(&Priors, &Posterior)>) -> Result<DataFrame> {
    let (input, dates, (priors, posterior)) = (&job.fit.input, &job.data.dates, sampled.unzip());
    let priors = priors.into_iter().flat_map(Priors::iter).map(|(name, prior)| (name, prior.to_string()));
    let priors = serde_json::Value::from_iter(priors);
    frame_of(&[()])
        .column("model", |()| spec.model.to_string())
        .column("grid", |()| input.grid.as_str())
        .column("measure", |()| input.measure.map(|test| test.to_string()))
        .column("first_date", |()| dates.first().copied())
        .column("last_date", |()| dates.last().copied())
        .column("n_days", |()| dates.len())
        .column("chains", |()| posterior.map_or(0, |posterior| posterior.draws.len()))
        .column("draws", |()| posterior.map_or(0, Posterior::draws_per_chain))
        .column("seed", |()| job.fit.seed)
        .column("converged", |()| posterior.is_none_or(|posterior| posterior.converged))
        .column("max_rhat", |()| posterior.map(Posterior::max_rhat))
        .column("min_ess", |()| posterior.map(Posterior::min_ess))
        .column("observations", |()| spec.observed().name())
        .column("priors", |()| priors.to_string())
        .finish()
}

pub fn of_posterior(dates: &[NaiveDate], posterior: &Posterior) -> Result<Tables> {
    let days: Vec<_> = dates.iter().zip(&posterior.states).collect();
    let states = frame_of(&days)
        .column("date", |(date, _)| **date)
        .column("variance", |(_, state)| state.variance.mean)
        .column("price_jump_prob", |(_, state)| state.price_jump.mean)
        .column("variance_jump_prob", |(_, state)| state.variance_jump.mean)
        .column("price_intensity", |(_, state)| state.price_intensity.mean)
        .column("variance_intensity", |(_, state)| state.variance_intensity.mean)
        .column("variance_sd", |(_, state)| state.variance.sd)
        .column("price_intensity_sd", |(_, state)| state.price_intensity.sd)
        .column("variance_intensity_sd", |(_, state)| state.variance_intensity.sd);
    let (jumps, cojumps): (Vec<Summary>, Vec<Summary>) =
        posterior.derived.iter().cloned().partition(|summary| jump_summary::NAMES.contains(&summary.name));
    let summarised = vec![
        ("fit_parameters", summaries("parameter", &posterior.parameters)?),
        ("fit_jumps", summaries("quantity", &jumps)?),
        ("fit_cojumps", summaries("quantity", &cojumps)?),
        ("fit_states", states.finish()?),
    ];
    Ok([summarised, draws(posterior)?].concat())
}

fn summaries(name_column: &str, summaries: &[Summary]) -> Result<DataFrame> {
    frame_of(summaries)
        .column(name_column, |summary| summary.name)
        .column("mean", |summary| summary.mean)
        .column("sd", |summary| summary.sd)
        .column("hpd_low", |summary| summary.hpd.0)
        .column("hpd_high", |summary| summary.hpd.1)
        .column("ess", Summary::ess)
        .column("rhat", |summary| summary.rhat)
        .column("ess_bulk", |summary| summary.ess_bulk)
        .column("ess_tail", |summary| summary.ess_tail)
        .finish()
}

/// The rows of `fit_draws`, in a frame for each parameter.
fn draws(posterior: &Posterior) -> Result<Tables> {
    let chains = posterior.draws.iter().zip(1usize..);
    let rows: Vec<_> = chains
        .flat_map(|(draws, chain)| draws.iter().zip(1usize..).map(move |(values, draw)| (chain, draw, values)))
        .collect();
    let of_parameter = |(place, parameter): (usize, &Summary)| {
        let frame = frame_of(&rows)
            .column("parameter", |_| parameter.name)
            .column("chain", |&(chain, ..)| chain)
            .column("draw", |&(_, draw, _)| draw)
            .column("value", |(.., values)| values[place]);
        Ok(("fit_draws", frame.finish()?))
    };
    posterior.parameters.iter().enumerate().map(of_parameter).collect()
}

pub fn marginal_likelihood(estimate: Option<&MarginalLikelihood>) -> Result<DataFrame> {
    frame_of(estimate.as_slice())
        .column("observations", |own| own.observed.name())
        .column("data", |own| own.data.as_str())
        .column("log_marginal_likelihood", |own| own.estimate.ln_value)
        .column("standard_error", |own| own.estimate.standard_error)
        .column("log_marginal_likelihood_return_iv", |own| {
            (own.observed == Observed::ReturnAndIv).then_some(own.estimate.ln_value)
        })
        .finish()
}

pub fn of_forecasts(results: &[PeriodResults]) -> Result<Tables> {
    let days: Vec<_> = results.iter().flat_map(|own| own.days.iter().map(move |day| (&own.period, day))).collect();
    let risk = |day: &DatedForecast| day.calibrated.map_or(day.forecast.own_risk, |calibrated| calibrated.risk);
    let forecasts = frame_of(&days)
        .column("date", |(_, day)| day.date)
        .column("variance", |(_, day)| day.forecast.variance)
        .column("jump_prob", |(_, day)| day.forecast.jump_prob)
        .column("var_01", |(_, day)| risk(day).value_at_risk)
        .column("es_01", |(_, day)| risk(day).expected_shortfall)
        .column("is_calibrated", |(_, day)| day.calibrated.is_some_and(|calibrated| calibrated.is_calibrated))
        .column("model_var_01", |(_, day)| day.forecast.own_risk.value_at_risk)
        .column("model_es_01", |(_, day)| day.forecast.own_risk.expected_shortfall)
        .column("log_score", |(_, day)| day.forecast.scores.joint)
        .column("log_score_return", |(_, day)| day.forecast.scores.of_return)
        .column("log_score_iv", |(_, day)| day.forecast.scores.of_iv)
        .column("log_score_jumps", |(_, day)| day.forecast.scores.of_jumps)
        .column("rv", |(_, day)| day.forecast.realized)
        .column("actual_return", |(_, day)| Some(day.actual?.ret))
        .column("actual_rv", |(_, day)| Some(day.actual?.realized()))
        .column("fitted_through", |(period, _)| period.fitted_through)
        .column("converged", |(period, _)| period.converged);
    let passed: Vec<&DatedForecast> = days.iter().map(|(_, day)| *day).filter(|day| day.actual.is_some()).collect();
    let filtered = frame_of(&passed)
        .column("date", |day| day.date)
        .column("variance", |day| day.forecast.filtered.variance)
        .column("price_jump_prob", |day| day.forecast.filtered.price_jump)
        .column("variance_jump_prob", |day| day.forecast.filtered.variance_jump);
    let periods: Vec<&ForecastPeriod> = results.iter().map(|own| &own.period).collect();
    Ok(vec![
        ("forecast_periods", ForecastPeriod::frame(&periods)?),
        ("forecasts", forecasts.finish()?),
        ("filtered_states", filtered.finish()?),
        ("risk_forecasts", of_risk(results.iter().flat_map(|own| &own.risk).collect())?),
    ])
}

pub fn of_risk(mut rows: Vec<&RiskForecast>) -> Result<DataFrame> {
    // With each series together, the keys take almost no room in the store.
    rows.sort_by_key(|row| (<&str>::from(row.holding), row.horizon, row.level.to_bits()));
    frame_of(&rows)
        .column("date", |row| row.date)
        .column("horizon", |row| row.horizon)
        .column("level", |row| row.level)
        .column("span", |row| <&str>::from(row.holding))
        .column("variance", |row| row.variance)
        .column("value_at_risk", |row| row.risk.value_at_risk)
        .column("expected_shortfall", |row| row.risk.expected_shortfall)
        .column("actual_return", |row| row.actual_return)
        .column("is_calibrated", |row| row.is_calibrated)
        .column("is_suspected_split", |row| row.is_suspected_split)
        .finish()
}
