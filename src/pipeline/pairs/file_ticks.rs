//! A run's ticks. The store keeps none, so a date's rows are cleaned again, now for all assets at once.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::TickSource;
use crate::base::error::Result;
use crate::clean::Contract;
use crate::measures::covariance::ticks::AssetTicks;
use crate::pipeline::days::ticks;
use crate::pipeline::incremental::plan::Plan;
use crate::store::PanelDay;

pub struct FileTicks<'a> {
    pub plan: &'a Plan<'a>,
    /// Their stored days are not those of their files.
    pub failed: &'a BTreeSet<String>,
}

impl TickSource for FileTicks<'_> {
    fn load(&self, days: &[&PanelDay]) -> Result<Vec<Option<AssetTicks>>> {
        let Plan { ingested, panel_reach, .. } = self.plan;
        let of_day = |day: &&PanelDay| {
            let is_read_whole = panel_reach.as_ref().is_some_and(|reach| reach.contains(&day.date));
            if !is_read_whole || day.is_archived || self.failed.contains(&day.asset) {
                return Ok(None);
            }
            ticks::of_stored_day(
                &day.asset,
                day.date,
                day.contract.as_ref().map(|name| Contract::named(name.as_bytes())),
                ingested,
            )
        };
        days.par_iter().map(of_day).collect()
    }
}
