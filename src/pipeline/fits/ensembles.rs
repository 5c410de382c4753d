//! Brings the ensembles up to date. They come last, as they read their members' forecasts and all assets' days.

use std::collections::BTreeSet;
use std::ops::Range;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::forecasts::{ForecastSchedule, PeriodDraws, PeriodResults, days_of_errors};
use super::frames;
use super::loader::{AssetFit, DataLoader};
use super::update::{FitJob, FitOutcome, FitRun, Forecaster, WholeFit};
use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables, frame_of};
use crate::base::overlap;
use crate::models::ensemble::{Combined, Ensemble, Members};
use crate::models::forecast::timeline::covering;
use crate::models::{Model, Spec};
use crate::store::{BATCH_ASSETS, FitChange, ForecastPeriod, Store};

/// Each ensemble of each of the stored `assets`. A change of one asset changes them all, so none is left out.
pub fn all<'a>(loader: &DataLoader<'a>, assets: &'a BTreeSet<String>) -> Vec<AssetFit<'a>> {
    let of_asset = |asset: &'a String| {
        let mut fits = loader.fits_of(asset);
        fits.dedup_by_key(|fit| fit.entry);
        fits.into_iter().filter(|fit| fit.members.is_some()).map(|fit| (&asset[..], fit))
    };
    assets.iter().flat_map(of_asset).collect()
}

/// Gives an outcome for each. One that fails does not hold up the rest.
pub fn update(run: &FitRun, ensembles: &[AssetFit], store: &mut Store) -> Result<Vec<Result<FitOutcome>>> {
    let mut outcomes = Vec::new();
    overlap::each_batch(
        store,
        ensembles.chunks(BATCH_ASSETS),
        |store, batch| run.loader.load(batch, store),
        |batch, loaded| batch.par_iter().map(|&ensemble| update_one(&run.job(ensemble, &loaded)?)).collect::<Vec<_>>(),
        |store, batch, updated| {
            let mut changes = Vec::new();
            for ((asset, fit), updated) in batch.iter().zip(updated) {
                outcomes.push(updated.map(|(outcome, change)| {
                    changes.push((run.loader.name(asset, &fit.name), change));
                    outcome
                }));
            }
            store.change_fits(changes)
        },
    )?;
    Ok(outcomes)
}

fn update_one(job: &FitJob) -> Result<(FitOutcome, FitChange)> {
    let (data, members) = (&job.data, job.fit.members.as_ref().expect("an ensemble has members"));
    job.update(|| {
        Ok(EnsembleForecaster { job, members, ensemble: Ensemble::new(&data.days, &data.timeline, &data.contexts) })
    })
}

struct EnsembleForecaster<'a> {
    job: &'a FitJob<'a>,
    members: &'a Members,
    ensemble: Ensemble<'a>,
}

impl EnsembleForecaster<'_> {
    fn fit(&self, count: usize) -> Result<PeriodDraws> {
        Ok(PeriodDraws { draws: self.ensemble.fit(count)?, converged: true })
    }

    /// The rows of `ensemble_weights` for these periods.
    fn weights(&self, combined: &[Combined], periods: &[Range<usize>]) -> Result<DataFrame> {
        let (timeline, names) = (&self.job.data.timeline, self.members.names());
        let of_day = |t: usize| {
            names.iter().zip(&combined[t].weights).map(move |(&name, &weight)| (timeline[t].date, name, weight))
        };
        let days = periods.iter().flat_map(|period| covering(timeline, period));
        let rows: Vec<(NaiveDate, &str, f64)> = days.flat_map(of_day).filter(|&(.., weight)| weight > 0.0).collect();
        frame_of(&rows)
            .column("date", |&(date, ..)| date)
            .column("member", |&(_, member, _)| member)
            .column("weight", |&(.., weight)| weight)
            .finish()
    }
}

impl Forecaster for EnsembleForecaster<'_> {
    fn fit_all_days(&self, schedule: &ForecastSchedule) -> Result<WholeFit> {
        let tables = vec![("fits", frames::about(self.job, &Spec::new(Model::Ensemble), None)?)];
        let for_forecasts = (!schedule.is_refit).then(|| self.fit(self.job.data.days.len())).transpose()?;
        Ok(WholeFit { for_forecasts, tables })
    }

    /// The weights learn from all earlier periods, so those are combined again too, from their stored coefficients.
    fn forecast(&self, schedule: &ForecastSchedule, first: usize, known: &[ForecastPeriod]) -> Result<Tables> {
        let of_period = |period: &Range<usize>| {
            schedule.known_draws(self.job, period, known).map_or_else(|| self.fit(period.start), Ok)
        };
        let fitted = schedule.periods.par_iter().map(of_period).collect::<Result<Vec<_>>>()?;
        let periods: Vec<_> = schedule.periods.iter().cloned().zip(fitted.iter().map(|own| &own.draws)).collect();
        let combined = self.ensemble.combine(self.members, &periods);
        let results = |(period, coefficients): (&Range<usize>, PeriodDraws)| {
            let variances: Vec<f64> = combined[days_of_errors(self.job, period)].iter().map(|day| day.rv).collect();
            let forecasts = self.ensemble.forecasts(&combined, period);
            PeriodResults::new(self.job, (period, schedule.is_refit), coefficients, forecasts, &variances)
        };
        let results: Vec<_> = schedule.periods.par_iter().zip(fitted).skip(first).map(results).collect();
        let mut tables = frames::of_forecasts(&results)?;
        tables.push(("ensemble_weights", self.weights(&combined, &schedule.periods[first..])?));
        Ok(tables)
    }
}
