//! What a run did, and what the store holds after it. Serialised, it is the JSON summary.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::models::{Model, Sampling};
use crate::simulate::truth::TrueJumps;
use crate::store::{Fitted, GridSummary, RiskOutlook, RunStatus};

#[derive(Serialize)]
pub struct RunSummary {
    pub pipeline: String,
    pub store: String,
    pub run_id: u64,
    pub status: RunStatus,
    pub seconds: f64,
    pub files: FileCounts,
    pub rows_read: u64,
    pub assets: BTreeMap<String, AssetSummary>,
    pub fits: Vec<FitSummary>,
    pub portfolio: Vec<PortfolioSummary>,
    pub removed_fits: Vec<RemovedFit>,
    pub failed_gates: Vec<String>,
    pub errors: Vec<String>,
}

#[derive(Serialize)]
pub struct PortfolioSummary {
    pub fit: String,
    pub risk: Vec<RiskOutlook>,
}

#[derive(Default, Serialize)]
pub struct FileCounts {
    pub new: Vec<String>,
    pub changed: Vec<String>,
    /// Unchanged, but last read with other settings, or by a run that failed on them.
    pub reread: Vec<String>,
    pub gone: Vec<String>,
    pub unchanged: usize,
}

#[derive(Serialize)]
pub struct AssetSummary {
    pub days: DayCounts,
    pub grids: Vec<GridSummary>,
}

#[derive(Serialize)]
pub struct DayCounts {
    pub new: usize,
    pub changed: usize,
    /// Computed again because they depend on the others.
    pub dependent: usize,
    pub dropped: usize,
    /// Kept although their rows are gone.
    pub archived: usize,
}

impl DayCounts {
    pub fn are_all_current(&self) -> bool {
        self.new + self.changed + self.dependent + self.dropped == 0
    }
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum FitAction {
    TooFewDays,
    FirstFit,
    Forced,
    SettingsChanged,
    DataChanged,
    Due,
    Filtered,
    Unchanged,
    /// In a dry run, where days have to be computed first.
    Undecided,
}

/// Why a stored fit is no longer true.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Staleness {
    NotListed,
    SettingsChanged,
    DataChanged,
    TooFewDays,
}

/// A stale fit that the run did not replace.
#[derive(Serialize)]
pub struct RemovedFit {
    pub asset: String,
    pub name: String,
    pub reason: Staleness,
}

impl FitAction {
    pub fn refits(self) -> bool {
        matches!(self, Self::FirstFit | Self::Forced | Self::SettingsChanged | Self::DataChanged | Self::Due)
    }
}

#[derive(Serialize)]
pub struct FitSummary {
    pub asset: String,
    pub name: String,
    pub model: Model,
    pub grid: String,
    pub measure: Option<String>,
    pub sampling: Sampling,
    /// The usable ones, which may be more than were fitted.
    pub days: usize,
    pub action: FitAction,
    pub fitted: Option<Fitted>,
    /// On the fit's days, if the pipeline names its `truth`.
    pub true_jumps: Option<TrueJumps>,
}
