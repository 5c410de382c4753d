//! The keys under `forecast:`, checked.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::keys::{ForecastKeys, RiskKeys};
use super::source::Section;
use crate::base::error::Result;
use crate::models::FEWEST_DAYS;
use crate::models::forecast::risk::RiskSettings;
use crate::models::forecast::tail::TAIL_SHARE;

/// A quarter. The simulation knows nothing of the variance's level further ahead.
const LONGEST_HORIZON: usize = 66;
/// About one of the errors that the tail is learnt from lies beyond it.
const LOWEST_LEVEL: f64 = 0.001;

/// When forecasts out of sample start, and how often the parameters are fitted anew.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Backtest {
    pub from: Option<NaiveDate>,
    pub training_days: usize,
    pub refit_every: usize,
}

pub fn backtest(keys: &ForecastKeys, section: &Section) -> Result<Backtest> {
    let ForecastKeys { from, training_days, refit_every, .. } = *keys;
    section.require(
        "forecast.training_days",
        training_days >= FEWEST_DAYS,
        format!("`training_days` is {training_days}"),
        format!("a fit needs at least {FEWEST_DAYS}"),
    )?;
    section.require(
        "forecast.refit_every",
        refit_every > 0,
        "`refit_every` is 0",
        "give a number of days; 250 is usual",
    )?;
    Ok(Backtest { from, training_days, refit_every })
}

pub fn risk(keys: RiskKeys, inherited: &RiskSettings, section: &Section) -> Result<RiskSettings> {
    let mut horizons = keys.horizons.unwrap_or_else(|| inherited.horizons.clone());
    let mut levels = keys.levels.unwrap_or_else(|| inherited.levels.clone());
    section.require(
        "forecast.horizons",
        !horizons.is_empty() && horizons.iter().all(|horizon| (1..=LONGEST_HORIZON).contains(horizon)),
        format!("`horizons` is {horizons:?}"),
        format!("list trading days from 1 to {LONGEST_HORIZON}, as in [1, 5, 10, 22]"),
    )?;
    section.require(
        "forecast.levels",
        !levels.is_empty() && levels.iter().all(|level| (LOWEST_LEVEL..=TAIL_SHARE).contains(level)),
        format!("`levels` is {levels:?}"),
        format!("list probabilities of a breach from {LOWEST_LEVEL} to {TAIL_SHARE}; a 99 % value at risk has 0.01"),
    )?;
    horizons.sort_unstable();
    horizons.dedup();
    levels.sort_unstable_by(f64::total_cmp);
    levels.dedup();
    Ok(RiskSettings { horizons, levels })
}
