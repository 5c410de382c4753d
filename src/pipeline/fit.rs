//! Fits one model to one asset's stored measures, weighs it against its rivals, and forecasts with it.

use std::path::PathBuf;

use chrono::NaiveDate;
use indicatif::{ProgressBar, ProgressStyle};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::summary::{FitAction, FitSummary};
use super::{Options, forecasts};
use crate::config::{Fit, Source};
use crate::error::Result;
use crate::fingerprint;
use crate::models::{
    FEWEST_DAYS, Family, Model, Observation, Posterior, Progress, Report, Sampling, Spec, forecast, marginal,
};
use crate::store::{Comparison, FitKey, FitRecord, Period, Store, StoredFit};

/// The days that a fit can use.
pub struct Sample {
    /// With one more entry than `days`, for the day after the data.
    pub dates: Vec<NaiveDate>,
    pub days: Vec<Observation>,
    settings: String,
    /// Entry n covers the settings and the first n dates.
    digests: Vec<u64>,
    checkpoints: PathBuf,
}

impl Sample {
    fn new(dates: Vec<NaiveDate>, days: Vec<Observation>, settings: String, checkpoints: PathBuf) -> Self {
        let mut digests = vec![xxh3_64(settings.as_bytes())];
        for (t, date) in dates.iter().enumerate() {
            digests.push(xxh3_64_with_seed(&bincode::serialize(&(date, days.get(t))).unwrap_or_default(), digests[t]));
        }
        Self { dates, days, settings, digests, checkpoints }
    }

    /// Of the settings and the first `count` days.
    pub fn fingerprint(&self, count: usize) -> String {
        fingerprint::of(self.digests.get(count))
    }

    pub fn sampling(&self, fit: &Fit, purpose: (&str, &str)) -> Sampling {
        Sampling { checkpoints: Some(self.checkpoints.join(fingerprint::of(purpose))), ..fit.sampling.clone() }
    }
}

/// In a dry run, it only decides. The summary's `fitted` is left for when all rivals are stored.
pub fn fit(key: FitKey, source: &Source, options: &Options, store: &mut Store) -> Result<FitSummary> {
    let FitKey { asset, fit, input, .. } = key;
    let (mut dates, days, last_stored) = store.observations(key, options.dates.intersect(&fit.dates))?;
    dates.push(forecasts::next_date(source, last_stored));
    let settings = fingerprint::of((&fit.spec, &fit.sampling, input, fit.marginal_likelihood, fit.backtest));
    let sample = Sample::new(dates, days, settings, store.checkpoints(key.pipeline));
    let (count, stored) = (sample.days.len(), store.stored_fit(key)?);
    let mut action = match &stored {
        _ if count < FEWEST_DAYS => FitAction::TooFewDays,
        None => FitAction::FirstFit,
        Some(_) if options.full => FitAction::Forced,
        Some(stored) if stored.settings != sample.settings => FitAction::SettingsChanged,
        Some(stored) if stored.data != sample.fingerprint(stored.days) => FitAction::DataChanged,
        Some(stored) if count.saturating_sub(stored.days) >= fit.refit_after => FitAction::Due,
        Some(_) => FitAction::Filtered,
    };
    if action != FitAction::TooFewDays {
        let fitted_days = stored.filter(|_| !action.refits()).map_or(count, |stored| stored.days);
        let (periods, is_refit) = forecasts::periods(fit, &sample, fitted_days);
        let mut known = if options.full { Vec::new() } else { store.forecast_periods(key)? };
        let is_current = |(range, known): &(&std::ops::Range<usize>, &Period)| {
            known.is_refit == is_refit
                && known.training == sample.fingerprint(range.start)
                && known.data == sample.fingerprint(range.end)
        };
        let current = periods.iter().zip(&known).take_while(is_current).count();
        if action == FitAction::Filtered && current == periods.len() {
            action = FitAction::Unchanged;
        }
        if action != FitAction::Unchanged && !options.dry_run {
            // What is done so far need not wait for this fit.
            store.publish_if_cheap()?;
            store.prepare_checkpoints(key.pipeline);
            let label = format!("{asset} {}", fit.name);
            let whole = action.refits().then(|| WholeFit::new(fit, &sample, &label)).transpose()?;
            known.extend(whole.as_ref().map(|whole| whole.period(&sample)));
            let fresh = with_progress(format!("{label}: forecasts"), |report| {
                forecasts::compute(fit, &sample, (&periods[current..], is_refit), &known, report)
            })?;
            whole.map_or(Ok(()), |whole| whole.store(key, &sample, store))?;
            let kept_through = current.checked_sub(1).map(|last| sample.dates[periods[last].end - 1]);
            store.replace_forecasts(key, kept_through, &fresh)?;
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
    })
}

/// A fit to all days of the sample.
struct WholeFit {
    family: Box<dyn Family>,
    posterior: Posterior,
    comparison: Option<Comparison>,
}

impl WholeFit {
    fn new(fit: &Fit, sample: &Sample, label: &str) -> Result<Self> {
        let days = &sample.days;
        tracing::info!("{label}: fitting {} days", days.len());
        let (family, sampling) =
            (fit.spec.family(days)?, sample.sampling(fit, ("whole", &sample.fingerprint(days.len()))));
        let posterior = with_progress(format!("{label}: sampling"), |report| family.fit(days, &sampling, report))?;
        let comparison = with_progress(format!("{label}: marginal likelihood"), |report| {
            fit.marginal_likelihood.then(|| marginal::estimate(&*family, days, &posterior, &sampling, report))?
        })
        .map(|estimate| compare(&fit.spec, days, estimate));
        if comparison.is_none() && fit.marginal_likelihood && !family.priors().0.is_empty() {
            tracing::warn!("{label}: the draws are too few for a marginal likelihood; raise `draws`");
        }
        Ok(Self { family, posterior, comparison })
    }

    fn period(&self, sample: &Sample) -> Period {
        let count = sample.days.len();
        Period {
            fitted_through: sample.dates[count - 1],
            is_refit: false,
            converged: self.posterior.converged,
            training: sample.fingerprint(count),
            data: String::new(),
            draws: self.posterior.spread(forecast::DRAWS).into_iter().map(<[f64]>::to_vec).collect(),
        }
    }

    fn store(&self, key: FitKey, sample: &Sample, store: &mut Store) -> Result<()> {
        let days = sample.days.len();
        let identity = StoredFit { days, settings: sample.settings.clone(), data: sample.fingerprint(days) };
        let (priors, posterior, comparison) = (self.family.priors(), &self.posterior, self.comparison.as_ref());
        store.replace_fit(key, FitRecord { dates: &sample.dates[..days], priors, posterior, comparison, identity })
    }
}

/// The bar draws itself only on a terminal.
fn with_progress<T>(label: String, work: impl FnOnce(Report) -> T) -> T {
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

fn compare(spec: &Spec, days: &[Observation], mut estimate: marginal::Estimate) -> Comparison {
    let (mut observations, mut of_return_and_iv) = (spec.observations(), None);
    if spec.model.ignores_jumps() {
        (observations, of_return_and_iv) = (Spec::new(Model::Hawkes).observations(), Some(estimate.ln_value));
        estimate.ln_value += marginal::of_jump_measures_without_jumps(days, spec.alpha);
    }
    let values: Vec<String> = days
        .iter()
        .map(|day| if spec.model == Model::Svjd { day.ret.to_string() } else { format!("{day:?}") })
        .collect();
    let data = format!("{:016x}", xxh3_64(format!("{observations} {values:?}").as_bytes()));
    Comparison { observations, data, estimate, of_return_and_iv }
}
