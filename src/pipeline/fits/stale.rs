//! Removes the fits and forecasts that no longer match their days or their pipeline. It comes before any fitting, so
//! that none is left by a run that fails, is killed or does not fit.

use super::data::FitData;
use super::loader::DataLoader;
use super::release_1;
use crate::base::error::Result;
use crate::base::time::DateRange;
use crate::models::FEWEST_DAYS;
use crate::pipeline::request::FitRequest;
use crate::pipeline::summary::{RemovedFit, Staleness};
use crate::store::{FitName, Store};

/// Checks the fits that `is_due` takes, by asset and name, and all ensembles, which depend on every asset.
/// A fit stays if it matches the days within one of the `limits`, which are tried in turn.
pub fn remove(
    loader: &mut DataLoader,
    is_due: impl Fn(&(String, String)) -> bool,
    limits: impl Fn(&str) -> Vec<DateRange>,
    store: &mut Store,
) -> Result<Vec<RemovedFit>> {
    let (request, mut removed) = (loader.request, Vec::new());
    let (ensembles, mut others): (Vec<_>, Vec<_>) =
        store.fit_names(loader.pipeline)?.into_iter().partition(|(_, fit)| request.is_ensemble(fit));
    others.retain(is_due);
    for (asset, fit) in others.into_iter().chain(ensembles) {
        let reason = remove_if_stale(loader.name(&asset, &fit), loader, &limits(&asset), store)?;
        removed.extend(reason.map(|reason| RemovedFit { asset, name: fit, reason }));
    }
    Ok(removed)
}

/// Returns why the fit itself was removed, if it was. Of its forecasts, those that are still true stay.
fn remove_if_stale(
    name: FitName,
    loader: &mut DataLoader,
    limits: &[DateRange],
    store: &mut Store,
) -> Result<Option<Staleness>> {
    let mut candidates = loader.fits_of(name.asset);
    candidates.retain(|fit| fit.name == name.fit);
    if candidates.is_empty() {
        return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::NotListed));
    }
    let Some(data) = data_of_stored(name, &candidates, loader, limits, store)? else {
        return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::SettingsChanged));
    };
    if data.days.len() < FEWEST_DAYS {
        return store.remove_fit_and_forecasts(name).map(|()| Some(Staleness::TooFewDays));
    }
    let is_stale = store.stored_fit(name)?.is_some_and(|fit| !data.matches(&fit));
    if is_stale {
        store.remove_fit(name)?;
    }
    remove_stale_forecasts(name, &data, store)?;
    Ok(is_stale.then_some(Staleness::DataChanged))
}

/// The days of the candidate that has the stored fit's settings, if there is one.
fn data_of_stored(
    name: FitName,
    candidates: &[&FitRequest],
    loader: &mut DataLoader,
    limits: &[DateRange],
    store: &mut Store,
) -> Result<Option<FitData>> {
    let (stored, released) = (store.stored_fit(name)?, release_1::settings(name, store)?);
    let settings = released.as_ref().or(stored.as_ref().map(|fit| &fit.settings));
    let Some(fit) = candidates.iter().find(|fit| settings.is_none_or(|settings| *settings == fit.settings)) else {
        return Ok(None);
    };
    let mut first = None;
    for &limits in limits {
        let data = loader.load(name.asset, fit, limits, store)?;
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

fn remove_stale_forecasts(name: FitName, data: &FitData, store: &mut Store) -> Result<()> {
    let (usable_days, trading_days) = (data.days.len(), data.trading_days());
    let mut has_seen_all_days = false;
    for period in store.forecast_periods(name)? {
        let start = data.days_through(period.fitted_through);
        if period.training != data.fit_key(start) {
            return store.remove_periods_from(name, period.fitted_through);
        }
        let keys = (start..=trading_days).map(|seen| (data.forecast_key(seen), seen == trading_days));
        let of_release_1 =
            (start..=usable_days).map(|seen| (data.forecast_key_of_release_1(seen), seen == usable_days));
        match keys.chain(of_release_1).find(|(key, _)| *key == period.data) {
            Some((_, is_whole)) => has_seen_all_days = is_whole,
            None => {
                // Its draws are still good, and costly to make again.
                store.remove_forecasts_after(name, period.fitted_through)?;
                has_seen_all_days = false;
            }
        }
    }
    match store.outlook_date(name)? {
        Some(date) if !has_seen_all_days || date != data.next_date() => store.remove_outlook(name, date),
        _ => Ok(()),
    }
}
