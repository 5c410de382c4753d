//! The keys of `measures` that concern several assets, checked.

use super::keys::MeasureKeys;
use super::source::{Section, Source};
use crate::base::error::{Result, suggest};
use crate::measures::covariance::{CovarianceEstimator, PairSettings};

pub fn resolve(keys: &MeasureKeys, sources: &[Source], top: &Section) -> Result<PairSettings> {
    let mut settings = PairSettings {
        estimators: Vec::new(),
        pairs: keys.pairs.clone().unwrap_or_default(),
        against: keys.against.clone(),
        market: keys.beta.clone(),
        projects: keys.project == Some(true),
        threshold: keys.threshold,
    };
    for &estimator in keys.covariance.iter().flat_map(|listed| &listed.0) {
        if !settings.has(estimator) {
            settings.estimators.push(estimator);
        }
    }
    let require =
        |key: &str, holds, problem: &str, remedy: &str| top.require(&format!("measures.{key}"), holds, problem, remedy);
    for (key, is_given) in [("pairs", keys.pairs.is_some()), ("against", keys.against.is_some())] {
        let problem = format!("`{key}` chooses among covariances, and none is asked for");
        require(key, !is_given || !settings.estimators.is_empty(), &problem, "add `covariance: [kernel]`")?;
    }
    let are_pairs = keys.pairs.as_ref().is_none_or(|pairs| !pairs.is_empty() && pairs.iter().all(|[a, b]| a != b));
    require(
        "pairs",
        are_pairs,
        "`pairs` is empty, or pairs an asset with itself",
        "write it like [[IBM, SPY], [KO, PEP]]",
    )?;
    require(
        "project",
        !settings.projects || settings.has(CovarianceEstimator::HayashiYoshida),
        "only the matrix of `hayashi_yoshida` needs projecting",
        "remove `project`, or add that estimator to `covariance`",
    )?;
    let treatments = || sources.iter().filter(|source| !source.is_companion).map(|source| &source.treatment);
    let key = if settings.estimators.is_empty() { "beta" } else { "covariance" };
    let has_data = treatments()
        .any(|own| own.kind.is_intraday() && (!settings.need_grids() || own.clock_grids().next().is_some()));
    require(
        key,
        has_data || !settings.are_on(),
        "this needs trades, quotes or bars, and for `grid` and `beta` a grid on the clock",
        "remove the key, or add such a source",
    )?;
    let named = [
        ("pairs", settings.pairs.as_flattened()),
        ("against", keys.against.as_slice()),
        ("beta", keys.beta.as_slice()),
    ];
    for (key, assets) in named {
        assets.iter().try_for_each(|asset| require_asset(asset, &format!("measures.{key}"), sources, top))?;
    }
    Ok(settings)
}

/// A source that reads all symbols may have any asset.
pub fn require_asset(asset: &String, key: &str, sources: &[Source], section: &Section) -> Result<()> {
    let named: Vec<&String> = sources.iter().flat_map(|source| &source.assets).collect();
    let is_possible = named.contains(&asset) || sources.iter().any(|source| source.assets.is_empty());
    section.require(key, is_possible, format!("no source has the asset `{asset}`"), suggest(asset, &named))
}
