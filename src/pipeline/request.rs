//! What a run was asked for. It is kept in `runs.request`, so that a merge, which has no pipeline file, can tell which
//! stored results no longer belong.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Options, cache_keys};
use crate::base::time::DateRange;
use crate::config::{Fit, FitInput, Pipeline};

#[derive(Deserialize, Serialize)]
pub struct Request {
    /// From the command line.
    pub limits: AssetsAndDates,
    pub full: bool,
    /// In the pipeline's order.
    pub sources: Vec<AssetsAndDates>,
    /// Each model once for each input that a source can give it.
    pub fits: Vec<FitRequest>,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct AssetsAndDates {
    /// Empty for all.
    pub assets: Vec<String>,
    pub dates: DateRange,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct FitRequest {
    pub name: String,
    pub selection: AssetsAndDates,
    pub input: FitInput,
    /// A fingerprint.
    pub settings: String,
}

/// The dates that the pipeline's sources take of one asset.
pub struct TakenDates(Vec<DateRange>);

impl Request {
    pub fn new(pipeline: &Pipeline, options: &Options) -> Self {
        let mut fits = Vec::new();
        for fit in &pipeline.fits {
            let mut inputs = Vec::new();
            for input in pipeline.sources.iter().filter_map(|source| fit.input(source)) {
                if !inputs.contains(&input) {
                    fits.push(FitRequest::new(fit, &input));
                    inputs.push(input);
                }
            }
        }
        let sources = pipeline.sources.iter();
        Self {
            limits: AssetsAndDates { assets: options.assets.clone(), dates: options.dates },
            full: options.full,
            sources: sources
                .map(|source| AssetsAndDates { assets: source.assets.clone(), dates: source.dates })
                .collect(),
            fits,
        }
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
    pub fn new(fit: &Fit, input: &FitInput) -> Self {
        Self {
            name: fit.name.clone(),
            selection: AssetsAndDates { assets: fit.assets.clone(), dates: fit.dates },
            input: input.clone(),
            settings: cache_keys::of_fit(fit, input),
        }
    }
}

impl TakenDates {
    pub fn contains(&self, date: NaiveDate) -> bool {
        self.0.iter().any(|dates| dates.contains(date))
    }
}
