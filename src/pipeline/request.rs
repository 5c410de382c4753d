//! What a run was asked for. It is kept in `runs.request`, so that a merge, which has no pipeline file, can tell which
//! stored results no longer belong, and can compute what needs all assets.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Options, cache_keys};
use crate::base::time::DateRange;
use crate::config::{Backtest, FitInput, JointForecasts, Pipeline};
use crate::market::calendar::Calendar;
use crate::measures::covariance::PairSettings;
use crate::models::ensemble::Members;
use crate::models::forecast::risk::RiskSettings;

#[derive(Deserialize, Serialize)]
pub struct Request {
    /// From the command line.
    pub limits: AssetsAndDates,
    pub full: bool,
    pub no_fit: bool,
    pub has_backtest_gate: bool,
    /// In the pipeline's order.
    pub sources: Vec<AssetsAndDates>,
    /// One for each source.
    pub calendars: Vec<Option<Calendar>>,
    /// Each model once for each input that a source can give it.
    pub fits: Vec<FitRequest>,
    #[serde(default)]
    pub pairs: PairSettings,
    #[serde(default)]
    pub joint: JointForecasts,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct AssetsAndDates {
    /// Empty for all.
    pub assets: Vec<String>,
    pub dates: DateRange,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct FitRequest {
    /// Its place in `Pipeline::fits`.
    pub entry: usize,
    pub name: String,
    pub selection: AssetsAndDates,
    pub input: FitInput,
    /// The places of the sources that give this input.
    pub sources: Vec<usize>,
    /// A fingerprint.
    pub settings: String,
    pub backtest: Option<Backtest>,
    pub risk: RiskSettings,
    pub refit_after: usize,
    pub seed: u64,
    /// Of an ensemble.
    pub members: Option<Members>,
}

/// The dates that the pipeline's sources take of one asset.
pub struct TakenDates(Vec<DateRange>);

impl Request {
    pub fn new(pipeline: &Pipeline, options: &Options) -> Self {
        let fits = (0..pipeline.fits.len()).flat_map(|entry| FitRequest::for_each_input(pipeline, entry)).collect();
        let sources = pipeline.sources.iter();
        Self {
            limits: AssetsAndDates { assets: options.assets.clone(), dates: options.dates },
            full: options.full,
            no_fit: options.no_fit,
            has_backtest_gate: pipeline.gates.backtest == Some(true),
            calendars: pipeline.sources.iter().map(|source| source.treatment.calendar.clone()).collect(),
            sources: sources
                .map(|source| AssetsAndDates { assets: source.assets.clone(), dates: source.dates })
                .collect(),
            fits,
            pairs: pipeline.pairs.clone(),
            joint: pipeline.joint.clone(),
        }
    }

    pub fn has_ensemble(&self) -> bool {
        self.fits.iter().any(|fit| fit.members.is_some())
    }

    pub fn is_ensemble(&self, name: &str) -> bool {
        self.fits.iter().any(|fit| fit.name == name && fit.members.is_some())
    }

    /// The command line's dates hold for the assets that it chooses.
    pub fn dates_of_run(&self, asset: &str) -> DateRange {
        if self.limits.has_asset(asset) { self.limits.dates } else { DateRange::default() }
    }

    pub fn dates_taken(&self, asset: &str) -> TakenDates {
        TakenDates(self.sources.iter().filter(|source| source.has_asset(asset)).map(|source| source.dates).collect())
    }
}

impl AssetsAndDates {
    pub fn has_asset(&self, asset: &str) -> bool {
        self.assets.is_empty() || self.assets.iter().any(|name| name == asset)
    }

    pub fn is_everything(&self) -> bool {
        self.assets.is_empty() && self.dates == DateRange::default()
    }
}

impl FitRequest {
    fn for_each_input(pipeline: &Pipeline, entry: usize) -> Vec<Self> {
        let (fit, mut requests) = (&pipeline.fits[entry], Vec::<Self>::new());
        for (place, source) in pipeline.sources.iter().enumerate() {
            let Some(input) = fit.input(source) else { continue };
            match requests.iter_mut().find(|request| request.input == input) {
                Some(request) => request.sources.push(place),
                None => requests.push(Self {
                    entry,
                    name: fit.name.clone(),
                    selection: AssetsAndDates { assets: fit.assets.clone(), dates: fit.dates },
                    settings: cache_keys::of_fit(fit, &input),
                    input,
                    sources: vec![place],
                    backtest: fit.backtest,
                    risk: fit.risk.clone(),
                    refit_after: fit.refit_after,
                    seed: fit.sampling.seed,
                    members: fit.members.clone(),
                }),
            }
        }
        requests
    }
}

impl TakenDates {
    pub fn contains(&self, date: NaiveDate) -> bool {
        self.0.iter().any(|dates| dates.contains(date))
    }
}
