//! Samples a model's posterior, weighs it against its rivals, and forecasts with its draws.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::checkpoints::CheckpointFiles;
use super::data::comparison_key;
use super::forecasts::{ForecastSchedule, PeriodDraws, PeriodResults, days_of_errors};
use super::frames::{self, MarginalLikelihood};
use super::loader::AssetFit;
use super::update::{FitJob, FitOutcome, FitRun, Forecaster, WholeFit};
use crate::base::error::Result;
use crate::base::fingerprint;
use crate::base::frame::Tables;
use crate::config::Fit;
use crate::models::{OnProgress, Progress, Sampling, evaluation, forecast, marginal};
use crate::store::{BATCH_ASSETS, ForecastPeriod, Store};

/// Gives an outcome for each of the `fits`, whose `settings` are those of the pipeline. One that fails does not hold up the rest.
pub fn update(run: &FitRun, fits: &[AssetFit], settings: &[Fit], store: &mut Store) -> Result<Vec<Result<FitOutcome>>> {
    let mut outcomes = Vec::new();
    for fits in fits.chunks(BATCH_ASSETS) {
        let loaded = run.loader.load(fits, store)?;
        let update =
            |&(asset, fit): &AssetFit| update_one(&run.job((asset, fit), &loaded)?, &settings[fit.entry], store);
        outcomes.extend(fits.iter().map(update));
    }
    Ok(outcomes)
}

fn update_one(job: &FitJob, fit: &Fit, store: &mut Store) -> Result<FitOutcome> {
    let (outcome, change) = job.update(|| {
        // What is done so far need not wait for this fit.
        store.publish_if_cheap(evaluation::evaluate)?;
        store.prepare_checkpoints(job.name.pipeline);
        let label = format!("{} {}", job.name.asset, fit.name);
        Ok(BayesianForecaster { job, fit, label, checkpoints: store.checkpoints(job.name.pipeline) })
    })?;
    store.change_fits(vec![(job.name, change)]).map(|()| outcome)
}

struct BayesianForecaster<'a> {
    job: &'a FitJob<'a>,
    fit: &'a Fit,
    label: String,
    checkpoints: PathBuf,
}

impl BayesianForecaster<'_> {
    /// For a fit to the first `count` days. Another version of saltus may save its progress differently.
    fn sampling(&self, purpose: &str, count: usize) -> Sampling {
        let name = fingerprint::of((env!("CARGO_PKG_VERSION"), purpose, self.job.data.fit_key(count)));
        Sampling {
            checkpoints: Some(Arc::new(CheckpointFiles(self.checkpoints.join(name)))),
            ..self.fit.sampling.clone()
        }
    }

    fn refit(&self, count: usize, previous: &[Vec<f64>], report: OnProgress) -> Result<PeriodDraws> {
        let (training, sampling) = (&self.job.data.days[..count], self.sampling("refit", count));
        let (draws, converged) = forecast::refit(&self.fit.spec, training, previous, &sampling, report)?;
        Ok(PeriodDraws { draws, converged })
    }

    /// For each of the schedule's periods from the `first` on: the `known` draws, or those of a refit.
    fn draws_of_periods(
        &self,
        schedule: &ForecastSchedule,
        first: usize,
        known: &[ForecastPeriod],
        report: OnProgress,
    ) -> Result<Vec<PeriodDraws>> {
        let of_stretch = |places: Range<usize>| {
            let mut found: Vec<PeriodDraws> = Vec::new();
            for period in &schedule.periods[places] {
                let previous = found.last().map_or(&[][..], |previous| &previous.draws);
                let stored = schedule.known_draws(self.job, period, known);
                found.push(stored.map_or_else(|| self.refit(period.start, previous, report), Ok)?);
            }
            Ok(found)
        };
        let wanted = first..schedule.periods.len();
        let stretches = forecast::stretches(wanted.clone()).into_par_iter();
        let mut draws = stretches.map(of_stretch).collect::<Result<Vec<_>>>()?.concat();
        Ok(draws.split_off(draws.len() - wanted.len()))
    }

    fn forecast_period(&self, period: &Range<usize>, is_refit: bool, draws: PeriodDraws) -> Result<PeriodResults> {
        let (spec, data, seed) = (&self.fit.spec, &self.job.data, self.fit.sampling.seed);
        let forecasts = forecast::run(spec, &data.days, period.clone(), &draws.draws, seed)?;
        let trading_days = &data.timeline[days_of_errors(self.job, period)];
        let first = trading_days[0].usable_before;
        let mut of_usable =
            forecast::earlier_variances(spec, &data.days[..period.start], period.start - first, &draws.draws, seed)?;
        of_usable.extend(forecasts.iter().map(|forecast| forecast.variance));
        let variances: Vec<f64> = trading_days.iter().map(|day| of_usable[day.usable_before - first]).collect();
        Ok(PeriodResults::new(self.job, (period, is_refit), draws, forecasts, &variances))
    }
}

impl Forecaster for BayesianForecaster<'_> {
    fn fit_all_days(&self, _: &ForecastSchedule) -> Result<WholeFit> {
        let Self { job, fit, label, .. } = self;
        let (dates, days) = (&job.data.dates, &job.data.days);
        tracing::info!("{label}: fitting {} days", days.len());
        let (family, sampling) = (fit.spec.family(days)?, self.sampling("whole", days.len()));
        let posterior = with_progress(format!("{label}: sampling"), |report| family.fit(days, &sampling, report))?;
        let observed = fit.spec.observed();
        let comparison = with_progress(format!("{label}: marginal likelihood"), |report| {
            fit.marginal_likelihood.then(|| marginal::estimate(&*family, days, &posterior, &sampling, report))?
        })
        .map(|estimate| MarginalLikelihood { observed, data: comparison_key(observed, days), estimate });
        if comparison.is_none() && fit.marginal_likelihood && !family.priors().0.is_empty() {
            tracing::warn!("{label}: the draws are too few for a marginal likelihood; raise `draws`");
        }
        let mut tables = frames::of_posterior(dates, &posterior)?;
        tables.push(("fits", frames::about(job, &fit.spec, Some((family.priors(), &posterior)))?));
        tables.push(("marginal_likelihoods", frames::marginal_likelihood(comparison.as_ref())?));
        let draws = posterior.spread(forecast::DRAWS).into_iter().map(<[f64]>::to_vec).collect();
        Ok(WholeFit { for_forecasts: Some(PeriodDraws { draws, converged: posterior.converged }), tables })
    }

    fn forecast(&self, schedule: &ForecastSchedule, first: usize, known: &[ForecastPeriod]) -> Result<Tables> {
        let results = with_progress(format!("{}: forecasts", self.label), |report| {
            let draws = self.draws_of_periods(schedule, first, known, report)?;
            let forecast = |(period, draws)| self.forecast_period(period, schedule.is_refit, draws);
            schedule.periods[first..].par_iter().zip(draws).map(forecast).collect::<Result<Vec<_>>>()
        })?;
        frames::of_forecasts(&results)
    }
}

/// The bar draws itself only on a terminal.
fn with_progress<T>(label: String, work: impl FnOnce(OnProgress) -> T) -> T {
    let style = ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len}, {elapsed} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(0).with_style(style).with_prefix(label);
    let result = work(&|progress| match progress {
        Progress::Planned(draws) => bar.inc_length(draws as u64),
        Progress::Drew => bar.inc(1),
        Progress::Checked { rhat, ess } => bar.set_message(format!("(R-hat {rhat:.3}, ESS {ess:.0})")),
    });
    bar.finish_and_clear();
    result
}
