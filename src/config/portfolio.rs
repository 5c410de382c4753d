//! `portfolio` and `forecast.covariance`, checked.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::fit::Fit;
use super::keys::PipelineKeys;
use super::pairs::require_asset;
use super::source::{Section, Source};
use crate::base::error::Result;

/// What is forecast of several assets together.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct JointForecasts {
    /// By asset, and none of them zero. Empty without a portfolio.
    pub weights: BTreeMap<String, f64>,
    /// Whether the covariance matrix is of all assets, and not only of the portfolio's.
    pub covers_all_assets: bool,
}

impl JointForecasts {
    pub fn are_on(&self) -> bool {
        self.covers_all_assets || !self.weights.is_empty()
    }
}

pub fn resolve(keys: &PipelineKeys, sources: &[Source], fits: &[Fit], top: &Section) -> Result<JointForecasts> {
    let mut weights = keys.portfolio.clone().unwrap_or_default();
    for (asset, weight) in &weights {
        let key = format!("portfolio.{asset}");
        require_asset(asset, &key, sources, top)?;
        top.require(
            &key,
            weight.is_finite(),
            format!("the weight of `{asset}` is {weight}"),
            "give a share of the capital, such as 0.4",
        )?;
    }
    weights.retain(|_, weight| *weight != 0.0);
    top.require(
        "portfolio",
        keys.portfolio.is_none() || !weights.is_empty(),
        "`portfolio` holds nothing",
        "write it like {IBM: 0.6, KO: 0.4}",
    )?;
    let joint = JointForecasts { weights, covers_all_assets: keys.forecast.covariance == Some(true) };
    let covers = |fit: &Fit, asset: &String| {
        fit.risk.horizons.contains(&1) && (fit.assets.is_empty() || fit.assets.contains(asset))
    };
    let can_serve = |fit: &Fit| {
        let namesakes = || fits.iter().filter(|other| other.name == fit.name);
        fit.risk.horizons.contains(&1)
            && joint.weights.keys().all(|asset| namesakes().any(|other| covers(other, asset)))
    };
    top.require(
        if joint.weights.is_empty() { "forecast.covariance" } else { "portfolio" },
        !joint.are_on() || fits.iter().any(can_serve),
        "this needs a model that forecasts each of the assets for one day",
        "add `models: [{model: ensemble}]`, and keep 1 among the `horizons`",
    )?;
    Ok(joint)
}
