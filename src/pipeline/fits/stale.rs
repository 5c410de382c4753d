//! Removes the fits and forecasts that no longer match their days or their pipeline. It comes before any fitting, so
//! that none is left by a run that fails, is killed or does not fit.

use std::collections::BTreeMap;

use super::data::FitData;
use super::{forecasts, release_1};
use crate::base::error::Result;
use crate::base::time::DateRange;
use crate::config::{Pipeline, Source};
use crate::models::FEWEST_DAYS;
use crate::pipeline::request::{FitRequest, Request};
use crate::pipeline::summary::Staleness;
use crate::store::{FitName, Store};

pub struct FitCheck<'a> {
    pub request: &'a Request,
    /// A run's pipeline, and the source of each asset that has one. A merge knows neither.
    pub sources: Option<(&'a Pipeline, &'a BTreeMap<String, &'a Source>)>,
    /// A fit stays if it matches the days within one of these limits, which are tried in turn.
    pub limits: &'a [DateRange],
}

impl FitCheck<'_> {
    /// Returns why the fit itself was removed, if it was. Of its forecasts, those that are still true stay.
    pub fn remove_if_stale(&self, name: FitName, store: &mut Store) -> Result<Option<Staleness>> {
        let source = self.sources.and_then(|(_, sources)| sources.get(name.asset).copied());
        let candidates = self.candidates(name, source);
        if candidates.is_empty() {
            return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::NotListed));
        }
        let Some(data) = self.data(name, &candidates, store)? else {
            return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::SettingsChanged));
        };
        if data.days.len() < FEWEST_DAYS {
            return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::TooFewDays));
        }
        let is_stale = store.stored_fit(name)?.is_some_and(|fit| !data.matches(&fit));
        if is_stale {
            store.remove_fit(name)?;
        }
        remove_stale_forecasts(name, &data, source, store)?;
        Ok(is_stale.then_some(Staleness::DataChanged))
    }

    /// The models of that name that the pipeline could fit to the asset.
    fn candidates(&self, name: FitName, source: Option<&Source>) -> Vec<FitRequest> {
        let mut fits = match self.sources.zip(source) {
            Some(((pipeline, _), source)) => {
                pipeline.fits.iter().filter_map(|fit| Some(FitRequest::new(fit, &fit.input(source)?))).collect()
            }
            None => self.request.fits.clone(),
        };
        let is_in_pipeline = self.request.sources.iter().any(|source| source.has_asset(name.asset));
        fits.retain(|fit| is_in_pipeline && fit.name == name.fit && fit.selection.has_asset(name.asset));
        fits
    }

    /// The days of the candidate that has the stored fit's settings, if there is one.
    fn data(&self, name: FitName, candidates: &[FitRequest], store: &mut Store) -> Result<Option<FitData>> {
        let (stored, released) = (store.stored_fit(name)?, release_1::settings(name, store)?);
        let settings = released.as_ref().or(stored.as_ref().map(|fit| &fit.settings));
        let Some(fit) = candidates.iter().find(|fit| settings.is_none_or(|settings| *settings == fit.settings)) else {
            return Ok(None);
        };
        let (taken, mut first) = (self.request.dates_taken(name.asset), None);
        for &limits in self.limits {
            let data = FitData::load(name, fit, &taken, limits, store)?;
            let is_match = match &stored {
                Some(stored) if stored.settings != fit.settings => release_1::adopt(name, stored, &data, store)?,
                Some(stored) => data.matches(stored),
                None => false,
            };
            if is_match {
                return Ok(Some(data));
            }
            first.get_or_insert(data);
        }
        Ok(first)
    }
}

fn remove_stale_forecasts(name: FitName, data: &FitData, source: Option<&Source>, store: &mut Store) -> Result<()> {
    let count = data.days.len();
    let mut has_seen_all_days = false;
    for period in store.forecast_periods(name)? {
        let start = data.days_through(period.fitted_through);
        if period.training != data.fit_key(start) {
            return store.remove_periods_from(name, period.fitted_through);
        }
        match (start..=count).find(|&seen| period.data == data.forecast_key(seen)) {
            Some(seen) => has_seen_all_days = seen == count,
            None => {
                // Its draws are still good, and costly to make again.
                store.remove_forecasts_after(name, period.fitted_through)?;
                has_seen_all_days = false;
            }
        }
    }
    let is_next =
        |date| source.map_or(date > data.last_date, |source| date == forecasts::next_date(source, data.last_date));
    if store.outlook_date(name)?.is_some_and(|date| !has_seen_all_days || !is_next(date)) {
        store.remove_outlook(name)?;
    }
    Ok(())
}
