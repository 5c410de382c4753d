//! Gives the fits that release 1 stored today's fingerprints, so that an upgrade neither removes nor repeats them.
//! That release's results are those of version 1 of every stage.

use chrono::NaiveDate;
use serde_json::Value;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::data::{FitData, comparison_key};
use super::loader::DataLoader;
use super::stale::PossibleLimits;
use crate::base::error::Result;
use crate::base::fingerprint;
use crate::models::{Observation, Observed};
use crate::pipeline::cache_keys;
use crate::store::{ByFit, FitName, FitRecord, Store};

const RESULTS_VERSION: u32 = 1;

/// Rewrites the fingerprints of those of the `fits` that release 1 made, where their settings and days are unchanged.
/// Returns today's fingerprint of the settings of each that it made.
pub fn adopt_all(
    loader: &DataLoader,
    fits: &[(String, String)],
    limits: PossibleLimits,
    store: &mut Store,
) -> Result<ByFit<String>> {
    let mut released = ByFit::new();
    let of_release_1 = if fits.is_empty() { Vec::new() } else { store.fits_of_release_1(loader.pipeline)? };
    for (asset, fit) in of_release_1.iter().filter(|key| fits.contains(key)) {
        let name = loader.name(asset, fit);
        let Some(settings) = settings(name, store)? else { continue };
        if let Some(candidate) = loader.candidates(name).into_iter().find(|(_, fit)| fit.settings == settings) {
            let loaded = loader.load(&[candidate], store)?;
            for limits in limits(asset) {
                if adopt(name, loaded.record(name), &loaded.data(candidate, limits)?, store)? {
                    break;
                }
            }
        }
        released.insert(name.key(), settings);
    }
    Ok(released)
}

fn settings(name: FitName, store: &mut Store) -> Result<Option<String>> {
    let Some((config, input)) = store.origin_in_release_1(name)? else { return Ok(None) };
    let config: Value = serde_json::from_str(&config).unwrap_or_default();
    let is_this_fit = |model: &&Value| {
        let has_asset = |assets: &Vec<Value>| assets.is_empty() || assets.contains(&name.asset.into());
        model.get("name").unwrap_or(&model["model"]) == name.fit && model["assets"].as_array().is_none_or(has_asset)
    };
    let model = config["models"].as_array().and_then(|models| models.iter().find(is_this_fit));
    Ok(model.map(|model| cache_keys::of_model(RESULTS_VERSION, model, &input)))
}

/// Rewrites the fingerprints of a fit with the settings of `data`, if it was fitted to those days. Returns whether it was.
fn adopt(name: FitName, record: &FitRecord, data: &FitData, store: &mut Store) -> Result<bool> {
    let Some(fit) = record.fit.as_ref().filter(|fit| fit.settings != data.settings) else { return Ok(false) };
    let mut digests = vec![xxh3_64(fit.settings.as_bytes())];
    for (t, (&date, day)) in data.dates.iter().zip(&data.days).enumerate() {
        digests.push(extend(digests[t], date, Some(day)));
    }
    let mut renamed: Vec<[String; 3]> = (0..digests.len())
        .map(|count| [key(digests[count]), data.fit_key(count), data.forecast_key_of_release_1(count)])
        .collect();
    if renamed.get(fit.days).is_none_or(|[old, ..]| *old != fit.data) {
        return Ok(false);
    }
    // The last period's fingerprint also covered the date of the day after the data.
    if let Some(outlook) = record.outlook_date {
        let count = data.dates.partition_point(|&date| date < outlook);
        let [_, of_fit, of_forecasts] = renamed[count].clone();
        renamed.push([key(extend(digests[count], outlook, None)), of_fit, of_forecasts]);
    }
    let days = &data.days[..fit.days];
    let comparison = |observations: &str| Observed::named(observations).map(|observed| comparison_key(observed, days));
    store.rename_fit_keys(name, &data.settings, &renamed, comparison).map(|()| true)
}

fn extend(digest: u64, date: NaiveDate, day: Option<&Observation>) -> u64 {
    let values = day.map(|day| (day.ret, day.rv, day.ln_iv, day.flagged, day.ln_jump_size, day.fell));
    xxh3_64_with_seed(&bincode::serialize(&(date, values)).unwrap_or_default(), digest)
}

fn key(digest: u64) -> String {
    fingerprint::text(xxh3_64(format!("0.1.0 Some({digest})").as_bytes()))
}
