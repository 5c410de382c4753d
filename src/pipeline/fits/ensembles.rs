//! Brings the ensembles up to date. They come last, as they read their members' forecasts and all assets' days.

use std::ops::Range;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::forecasts::{ForecastSchedule, PeriodDraws, PeriodResults, days_of_errors};
use super::frames;
use super::loader::DataLoader;
use super::update::{FitJob, Forecaster, WholeFit};
use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables, frame_of};
use crate::models::ensemble::{Combined, Ensemble, Members};
use crate::models::forecast::timeline::covering;
use crate::models::{Model, Spec};
use crate::pipeline::request::FitRequest;
use crate::pipeline::summary::FitAction;
use crate::store::{ForecastPeriod, Store};

/// Each ensemble of each stored asset. A change of one asset changes them all, so none is left out.
pub fn all<'a>(loader: &DataLoader<'a>, store: &mut Store) -> Result<Vec<(String, &'a FitRequest)>> {
    let mut ensembles = Vec::new();
    if loader.request.has_ensemble() {
        for asset in store.stored_assets(loader.pipeline)? {
            let mut fits = loader.fits_of(&asset);
            fits.dedup_by_key(|fit| fit.entry);
            ensembles.extend(fits.into_iter().filter(|fit| fit.members.is_some()).map(|fit| (asset.clone(), fit)));
        }
    }
    Ok(ensembles)
}

pub fn update(job: &FitJob, members: &Members, store: &mut Store) -> Result<FitAction> {
    let data = &job.data;
    job.update(store, |_| {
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
    fn fit_all_days(&self) -> Result<WholeFit> {
        let tables = vec![("fits", frames::about(self.job, &Spec::new(Model::Ensemble), None)?)];
        Ok(WholeFit { for_forecasts: self.fit(self.job.data.days.len())?, tables, posterior: None })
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
