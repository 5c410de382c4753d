//! Removes the fits and forecasts that no longer match their days or their pipeline. It comes before any publication, so
//! that none is left by a run that fails, is killed or does not fit.

use rayon::prelude::*;

use super::data::FitData;
use super::loader::{AssetFit, DataLoader, LoadedFits};
use super::release_1;
use crate::base::error::Result;
use crate::base::time::DateRange;
use crate::models::FEWEST_DAYS;
use crate::pipeline::summary::Staleness;
use crate::store::{BATCH_ASSETS, ByFit, FitChange, FitName, FitRecord, ForecastPeriod, Store};

/// For an asset, the limits on the dates that its fits may have had. They are tried in turn.
pub type PossibleLimits<'a> = &'a (dyn Fn(&str) -> Vec<DateRange> + Sync);

/// Checks the fits that `is_due` takes, by asset and name. Returns why each fit was removed.
pub fn remove(
    loader: &DataLoader,
    is_due: impl Fn(&(String, String)) -> bool,
    limits: PossibleLimits,
    store: &mut Store,
) -> Result<ByFit<Staleness>> {
    let due = store.fit_names(loader.pipeline)?.into_iter().filter(is_due);
    let (ensembles, others): (Vec<_>, Vec<_>) = due.partition(|(_, fit)| loader.request.is_ensemble(fit));
    let check = StaleCheck { loader, limits, released: release_1::adopt_all(loader, &others, limits, store)? };
    let mut removed = ByFit::new();
    // An ensemble is checked against what is left of its members' forecasts.
    for keys in others.chunks(BATCH_ASSETS).chain(ensembles.chunks(BATCH_ASSETS)) {
        let names: Vec<FitName> = keys.iter().map(|(asset, fit)| loader.name(asset, fit)).collect();
        let loaded = loader.load(&names.iter().flat_map(|&name| loader.candidates(name)).collect::<Vec<_>>(), store)?;
        let verdicts = names.par_iter().map(|&name| check.verdict(name, &loaded)).collect::<Result<Vec<_>>>()?;
        let (reasons, changes): (Vec<_>, Vec<_>) = verdicts.into_iter().unzip();
        removed.extend(keys.iter().zip(reasons).filter_map(|(key, reason)| Some((key.clone(), reason?))));
        store.change_fits(names.into_iter().zip(changes).collect())?;
    }
    Ok(removed)
}

struct StaleCheck<'a> {
    loader: &'a DataLoader<'a>,
    limits: PossibleLimits<'a>,
    /// Today's fingerprint of the settings of each fit that release 1 made.
    released: ByFit<String>,
}

impl StaleCheck<'_> {
    /// Why the fit itself has to go, if it has, and all that goes. Of its forecasts, those that are still true stay.
    fn verdict(&self, name: FitName, loaded: &LoadedFits) -> Result<(Option<Staleness>, FitChange)> {
        let (candidates, record) = (self.loader.candidates(name), loaded.record(name));
        let remove_all = |reason| Ok((Some(reason), FitChange::removing_all()));
        if candidates.is_empty() {
            return remove_all(Staleness::NotListed);
        }
        let settings = self.released.get(&name.key()).or(record.fit.as_ref().map(|fit| &fit.settings));
        let has_settings = |(_, fit): &AssetFit| settings.is_none_or(|settings| *settings == fit.settings);
        let Some(fit) = candidates.into_iter().find(has_settings) else {
            return remove_all(Staleness::SettingsChanged);
        };
        let data = self.data_of_stored(fit, record, loaded)?;
        if data.days.len() < FEWEST_DAYS {
            return remove_all(Staleness::TooFewDays);
        }
        let removes_fit = record.fit.as_ref().is_some_and(|fit| !data.matches(fit));
        Ok((removes_fit.then_some(Staleness::DataChanged), FitChange { removes_fit, ..stale_forecasts(record, &data) }))
    }

    /// The days within the first limits that match the stored fit, or else within the first of all.
    fn data_of_stored(&self, fit: AssetFit, record: &FitRecord, loaded: &LoadedFits) -> Result<FitData> {
        let mut first = None;
        for limits in (self.limits)(fit.0) {
            let data = loaded.data(fit, limits)?;
            if record.fit.as_ref().is_some_and(|stored| data.matches(stored)) {
                return Ok(data);
            }
            first.get_or_insert(data);
        }
        Ok(first.expect("there are always limits to try"))
    }
}

fn stale_forecasts(record: &FitRecord, data: &FitData) -> FitChange {
    let (mut change, mut has_seen_all_days) = (FitChange::default(), false);
    for period in &record.periods {
        let start = data.days_through(period.fitted_through);
        if period.training != data.fit_key(start) {
            change.first_removed_period = Some(period.fitted_through);
            change.remove_days_after(period.fitted_through);
            return change;
        }
        let is_whole = has_seen_all(period, start, data);
        if is_whole.is_none() {
            // Its draws are still good, and costly to make again.
            change.first_outdated_period.get_or_insert(period.fitted_through);
            change.remove_days_after(period.fitted_through);
        }
        has_seen_all_days = is_whole == Some(true);
    }
    let stale_outlook = record.outlook_date.filter(|&date| !has_seen_all_days || date != data.next_date());
    stale_outlook.and_then(|date| date.pred_opt()).into_iter().for_each(|last| change.remove_days_after(last));
    change
}

/// Whether the forecasts of a period that starts on this usable day had seen all days. `None` if they had seen others.
fn has_seen_all(period: &ForecastPeriod, start: usize, data: &FitData) -> Option<bool> {
    let in_release_1 = || (start..=data.days.len()).find(|&seen| data.forecast_key_of_release_1(seen) == period.data);
    let seen = data.trading_days_seen_by(&period.data).map(|seen| seen == data.trading_days());
    seen.or_else(|| in_release_1().map(|seen| seen == data.days.len()))
}
