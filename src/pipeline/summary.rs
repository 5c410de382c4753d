//! What a run did, for the people who read its output.

use std::collections::BTreeMap;
use std::path::PathBuf;

use chrono::NaiveDate;

use crate::clean::Rule;
use crate::config::FitInput;
use crate::day::{Day, Status};
use crate::error::Error;
use crate::jumps::Test;
use crate::models::evaluation::Record;
use crate::models::{Model, Posterior, Sampling};
use crate::store::{Comparison, DatedForecast, RunStatus};

pub struct RunSummary {
    pub pipeline: String,
    pub store: PathBuf,
    pub rows_read: u64,
    pub assets: BTreeMap<String, AssetSummary>,
    pub fits: Vec<FitSummary>,
    pub errors: Vec<Error>,
}

impl RunSummary {
    pub fn status(&self) -> RunStatus {
        let unconverged = |fit: &FitSummary| {
            fit.fitted.as_ref().is_some_and(|fitted| !fitted.posterior.converged || fitted.unconverged_refits > 0)
        };
        if !self.errors.is_empty() {
            RunStatus::Failed
        } else if self.fits.iter().any(unconverged) {
            RunStatus::Warned
        } else {
            RunStatus::Ok
        }
    }
}

pub struct AssetSummary {
    pub grid_names: Vec<String>,
    pub grids: Vec<GridSummary>,
    /// The first and the last day with measures.
    pub span: Option<(NaiveDate, NaiveDate)>,
    pub removed: BTreeMap<Rule, u64>,
    /// The first day with repeated bar stamps, and their count over all days.
    pub repeated_bars: Option<(NaiveDate, usize)>,
}

#[derive(Clone, Default)]
pub struct GridSummary {
    pub days: BTreeMap<Status, usize>,
    /// Over the usable days: of rv, or of the squared return where there is none.
    pub variance_sum: f64,
    /// For each test, the usable days that it flagged and that it judged.
    pub jumps: BTreeMap<Test, (usize, usize)>,
}

impl AssetSummary {
    pub fn new(grid_names: Vec<String>) -> Self {
        Self {
            grids: vec![GridSummary::default(); grid_names.len()],
            grid_names,
            span: None,
            removed: BTreeMap::new(),
            repeated_bars: None,
        }
    }

    pub fn add(&mut self, day: &Day) {
        day.removed.iter().for_each(|(rule, rows)| *self.removed.entry(rule).or_default() += rows);
        if day.repeated_bars > 0 {
            self.repeated_bars.get_or_insert((day.date, 0)).1 += day.repeated_bars;
        }
        for (summary, grid) in self.grids.iter_mut().zip(&day.grids) {
            self.span.get_or_insert((day.date, day.date)).1 = day.date;
            *summary.days.entry(grid.status).or_default() += 1;
            if grid.status == Status::Ok {
                summary.variance_sum += grid.measures.rv.or(grid.measures.ret.map(|ret| ret * ret)).unwrap_or(0.0);
                for (test, outcome) in grid.tests.iter().filter_map(|(test, outcome)| Some((*test, outcome.as_ref()?)))
                {
                    let (flagged, judged) = summary.jumps.entry(test).or_default();
                    (*flagged, *judged) = (*flagged + usize::from(outcome.is_jump), *judged + 1);
                }
            }
        }
    }
}

pub struct FitSummary {
    pub asset: String,
    pub name: String,
    pub model: Model,
    pub input: FitInput,
    pub days: usize,
    /// `None` with too few days.
    pub fitted: Option<Fitted>,
}

pub struct Fitted {
    pub span: (NaiveDate, NaiveDate),
    pub sampling: Sampling,
    pub draws: usize,
    /// Without its draws and states.
    pub posterior: Posterior,
    pub comparison: Option<Comparison>,
    /// For the day after the data.
    pub next: Option<DatedForecast>,
    pub unconverged_refits: usize,
    /// The days out of sample, and how their forecasts did.
    pub record: Option<(usize, Record)>,
}
