//! Fits one model to one asset's stored measures, weighs it against its rivals, and forecasts with it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use chrono::NaiveDate;
use indicatif::{ProgressBar, ProgressStyle};

use super::checkpoints::CheckpointFiles;
use super::data::{FitData, comparison_key};
use super::forecasts;
use super::frames::{self, MarginalLikelihood};
use crate::base::error::Result;
use crate::base::fingerprint;
use crate::config::{Fit, FitInput, Source};
use crate::models::{FEWEST_DAYS, Family, OnProgress, Posterior, Progress, Sampling, evaluation, forecast, marginal};
use crate::pipeline::Options;
use crate::pipeline::request::{FitRequest, TakenDates};
use crate::pipeline::summary::{FitAction, FitSummary, Staleness};
use crate::store::{FitName, ForecastPeriod, Store, StoredFit};

/// A model of a pipeline, for one asset.
#[derive(Clone, Copy)]
pub struct FitKey<'a> {
    pub pipeline: &'a str,
    pub asset: &'a str,
    pub fit: &'a Fit,
    pub input: &'a FitInput,
}

impl<'a> FitKey<'a> {
    pub fn name(&self) -> FitName<'a> {
        FitName { pipeline: self.pipeline, asset: self.asset, fit: &self.fit.name }
    }
}

/// A model and the days that it is fitted to.
pub struct FitJob<'a> {
    pub fit: &'a Fit,
    pub data: FitData,
    /// The day after the data.
    next_date: NaiveDate,
    checkpoints: PathBuf,
}

impl FitJob<'_> {
    /// Of day `t`, which may be the one after the data.
    pub fn date(&self, t: usize) -> NaiveDate {
        self.data.dates.get(t).copied().unwrap_or(self.next_date)
    }

    /// For a fit to the first `count` days. Another version of saltus may save its progress differently.
    pub fn sampling(&self, purpose: &str, count: usize) -> Sampling {
        let name = fingerprint::of((env!("CARGO_PKG_VERSION"), purpose, self.data.fit_key(count)));
        Sampling {
            checkpoints: Some(Arc::new(CheckpointFiles(self.checkpoints.join(name)))),
            ..self.fit.sampling.clone()
        }
    }

    /// How many of the `periods`, from the first, are stored as they would be computed now.
    fn current_periods(
        &self,
        (periods, is_refit): (&[Range<usize>], bool),
        known: &[ForecastPeriod],
        has_outlook: bool,
    ) -> usize {
        let data = &self.data;
        let is_current = |(range, known): &(&Range<usize>, &ForecastPeriod)| {
            known.is_refit == is_refit
                && known.training == data.fit_key(range.start)
                && known.data == data.forecast_key(range.end.min(data.days.len()))
                && (has_outlook || range.end <= data.days.len())
        };
        periods.iter().zip(known).take_while(is_current).count()
    }

    /// `removed` says why this run has removed an earlier fit.
    fn action(
        &self,
        stored: Option<&StoredFit>,
        removed: Option<Staleness>,
        known: &[ForecastPeriod],
        full: bool,
    ) -> FitAction {
        let count = self.data.days.len();
        let lacks_draws = |stored: &StoredFit| {
            let (_, is_refit) = forecasts::periods(self, stored.days);
            !is_refit && !known.iter().any(|period| !period.is_refit && period.training == stored.data)
        };
        match (stored, removed) {
            _ if count < FEWEST_DAYS => FitAction::TooFewDays,
            (None, None) => FitAction::FirstFit,
            _ if full => FitAction::Forced,
            (None, Some(Staleness::NotListed | Staleness::SettingsChanged)) => FitAction::SettingsChanged,
            (None, Some(Staleness::DataChanged | Staleness::TooFewDays)) => FitAction::DataChanged,
            (Some(stored), _) if !self.data.matches(stored) || lacks_draws(stored) => FitAction::DataChanged,
            (Some(stored), _) if count - stored.days >= self.fit.refit_after => FitAction::Due,
            (Some(_), _) => FitAction::Filtered,
        }
    }
}

/// In a dry run, it only decides. The summary's `fitted` is left for when all rivals are stored.
pub fn fit(
    key: FitKey,
    (source, taken): (&Source, &TakenDates),
    removed: Option<Staleness>,
    options: &Options,
    store: &mut Store,
) -> Result<FitSummary> {
    let (FitKey { asset, fit, input, .. }, name) = (key, key.name());
    let data = FitData::load(name, &FitRequest::new(fit, input), taken, options.dates, store)?;
    let next_date = forecasts::next_date(source, data.last_date);
    let job = FitJob { fit, data, next_date, checkpoints: store.checkpoints(key.pipeline) };
    let (count, stored) = (job.data.days.len(), store.stored_fit(name)?);
    let mut known = if options.full { Vec::new() } else { store.forecast_periods(name)? };
    let mut action = job.action(stored.as_ref(), removed, &known, options.full);
    if action != FitAction::TooFewDays {
        let fitted_days = stored.filter(|_| !action.refits()).map_or(count, |stored| stored.days);
        let (periods, is_refit) = forecasts::periods(&job, fitted_days);
        let current = job.current_periods((&periods, is_refit), &known, store.outlook_date(name)? == Some(next_date));
        if action == FitAction::Filtered && current == periods.len() {
            action = FitAction::Unchanged;
        }
        if action != FitAction::Unchanged && !options.dry_run {
            // What is done so far need not wait for this fit.
            store.update_evaluations(evaluation::evaluate)?;
            store.publish_if_cheap()?;
            store.prepare_checkpoints(key.pipeline);
            let label = format!("{asset} {}", fit.name);
            let whole = action.refits().then(|| WholeFit::new(&job, &label)).transpose()?;
            known.extend(whole.as_ref().map(|whole| whole.period(&job.data)));
            let fresh = with_progress(format!("{label}: forecasts"), |report| {
                forecasts::compute(&job, (&periods[current..], is_refit), &known, report)
            })?;
            whole.map_or(Ok(()), |whole| whole.store(key, &job.data, store))?;
            let kept_through = current.checked_sub(1).map(|last| job.date(periods[last].end - 1));
            store.replace_forecasts(name, kept_through, &frames::of_forecasts(&fresh)?)?;
        }
    }
    Ok(FitSummary {
        asset: asset.to_owned(),
        name: fit.name.clone(),
        model: fit.spec.model,
        grid: input.grid.clone(),
        measure: input.measure.map(|test| test.to_string()),
        sampling: fit.sampling.clone(),
        days: count,
        action,
        fitted: None,
        true_jumps: None,
    })
}

/// A fit to all days of the sample.
struct WholeFit {
    family: Box<dyn Family>,
    posterior: Posterior,
    comparison: Option<MarginalLikelihood>,
}

impl WholeFit {
    fn new(job: &FitJob, label: &str) -> Result<Self> {
        let (fit, days) = (job.fit, &job.data.days);
        tracing::info!("{label}: fitting {} days", days.len());
        let (family, sampling) = (fit.spec.family(days)?, job.sampling("whole", days.len()));
        let posterior = with_progress(format!("{label}: sampling"), |report| family.fit(days, &sampling, report))?;
        let observed = fit.spec.observed();
        let comparison = with_progress(format!("{label}: marginal likelihood"), |report| {
            fit.marginal_likelihood.then(|| marginal::estimate(&*family, days, &posterior, &sampling, report))?
        })
        .map(|estimate| MarginalLikelihood { observed, data: comparison_key(observed, days), estimate });
        if comparison.is_none() && fit.marginal_likelihood && !family.priors().0.is_empty() {
            tracing::warn!("{label}: the draws are too few for a marginal likelihood; raise `draws`");
        }
        Ok(Self { family, posterior, comparison })
    }

    fn period(&self, data: &FitData) -> ForecastPeriod {
        let count = data.days.len();
        ForecastPeriod {
            fitted_through: data.dates[count - 1],
            is_refit: false,
            converged: self.posterior.converged,
            training: data.fit_key(count),
            data: String::new(),
            draws: self.posterior.spread(forecast::DRAWS).into_iter().map(<[f64]>::to_vec).collect(),
        }
    }

    fn store(&self, key: FitKey, data: &FitData, store: &mut Store) -> Result<()> {
        let days = data.days.len();
        let identity = StoredFit { days, settings: data.settings.clone(), data: data.fit_key(days) };
        let (dates, posterior) = (&data.dates, &self.posterior);
        let mut tables = frames::of_posterior(dates, posterior)?;
        tables.push(("fits", frames::about(key.fit, key.input, dates, self.family.priors(), posterior)?));
        tables.push(("marginal_likelihoods", frames::marginal_likelihood(self.comparison.as_ref())?));
        let draws = frames::draws(posterior).map(|frame| Ok(("fit_draws", frame?)));
        store.replace_fit(key.name(), identity, tables.into_iter().map(Ok).chain(draws))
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
