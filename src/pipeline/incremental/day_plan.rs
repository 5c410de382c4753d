//! Which of an asset's days a run has to compute, drop or keep.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Bound, RangeInclusive};

use chrono::NaiveDate;
use rayon::prelude::*;

use super::retention::Retention;
use crate::base::error::Result;
use crate::base::warnings::Warnings;
use crate::config::Pipeline;
use crate::ingest::{Asset, Ingested};
use crate::pipeline::Options;
use crate::pipeline::days::{history, session};
use crate::pipeline::request::TakenDates;
use crate::store::DayRecords;

#[derive(Default)]
pub struct DayPlan {
    /// In a run over some dates, this includes earlier days that only lead in.
    pub computed: BTreeSet<NaiveDate>,
    /// How many of those are new, and how many have other rows or settings. The rest depend on these.
    pub new: usize,
    pub changed: usize,
    pub dropped: BTreeSet<NaiveDate>,
    /// Stored days that stay although their rows are gone.
    pub archived: BTreeSet<NaiveDate>,
    /// The days with prices, once the run is done.
    pub priced_days: usize,
    pub last_priced: Option<NaiveDate>,
    /// Whether any stored day with prices stays as it is.
    pub keeps_prices: bool,
}

impl DayPlan {
    /// Whether a stored day stays as it is.
    pub fn leaves(&self, date: NaiveDate) -> bool {
        !self.computed.contains(&date) && !self.dropped.contains(&date)
    }
}

/// An asset's days in the files, against those in the store.
pub struct Comparison<'a> {
    pub pipeline: &'a Pipeline,
    pub options: &'a Options,
    /// From the last day with rows before the reach on, or more.
    pub stored: &'a DayRecords,
    pub retention: &'a Retention,
    pub taken: TakenDates,
}

impl Comparison<'_> {
    /// The files were read whole only within `reach`.
    pub fn plan(
        &self,
        ingested: &Ingested,
        asset: &Asset,
        reach: Option<&RangeInclusive<NaiveDate>>,
    ) -> Result<DayPlan> {
        let mut plan = DayPlan::default();
        if let Some(reach) = reach {
            self.compare(ingested, asset, reach, &mut plan)?;
            let stored = self.stored.range(reach.clone()).map(|day| *day.0);
            self.drop_or_archive(stored.filter(|date| !asset.days.contains_key(date)), &mut plan);
        }
        let has_prices = |date: &NaiveDate| asset.days[date].iter().any(|extent| extent.rows > 0);
        let kept = self.stored.iter().filter(|&(&date, record)| record.has_rows && plan.leaves(date));
        let mut priced: BTreeSet<NaiveDate> = kept.map(|(&date, _)| date).collect();
        plan.keeps_prices = !priced.is_empty();
        priced.extend(plan.computed.iter().copied().filter(has_prices));
        (plan.priced_days, plan.last_priced) = (priced.len(), priced.last().copied());
        if let Some(reach) = reach {
            self.add_dependents(asset, reach, &priced, &mut plan);
        }
        Ok(plan)
    }

    pub fn plan_without_rows(&self) -> DayPlan {
        let mut plan = DayPlan::default();
        self.drop_or_archive(self.stored.keys().copied(), &mut plan);
        plan
    }

    /// For a run with other settings than the last.
    pub fn warn_of_archived_days(&self, asset: &str, plan: &DayPlan, warnings: &mut Warnings) {
        let is_kept =
            |date: &&NaiveDate| (self.stored[date].is_archived || plan.archived.contains(date)) && plan.leaves(**date);
        let (taken, outside): (Vec<&NaiveDate>, Vec<_>) =
            self.stored.keys().filter(is_kept).partition(|&&date| self.taken.contains(date));
        if plan.changed > 0 && !taken.is_empty() {
            let text = format!(
                "{} days keep their results from earlier settings or versions, as their files are gone; restore those, or drop the days with `--full`",
                taken.len()
            );
            warnings.add("archived", asset, text);
        }
        if !outside.is_empty() {
            let text = format!(
                "{} days outside `from` and `to` stay, as their files are gone; fits leave them out, and `--full` drops them",
                outside.len()
            );
            warnings.add("archived outside", asset, text);
        }
    }

    fn compare(
        &self,
        ingested: &Ingested,
        asset: &Asset,
        reach: &RangeInclusive<NaiveDate>,
        plan: &mut DayPlan,
    ) -> Result<()> {
        let (days, settings) = (asset.days.range(reach.clone()), session::settings(self.pipeline));
        let known: Vec<_> = days.clone().filter(|day| !self.options.full && self.stored.contains_key(day.0)).collect();
        let inputs = known
            .into_par_iter()
            .map(|(&date, extents)| Ok((date, session::input(&settings, ingested, &ingested.rows(extents)?))));
        let inputs: BTreeMap<_, _> = inputs.collect::<Result<_>>()?;
        for date in days.map(|day| *day.0) {
            match (self.stored.get(&date), inputs.get(&date)) {
                (None, _) => plan.new += usize::from(self.options.dates.contains(date)),
                (Some(record), Some(input))
                    if input.rows < record.rows && (record.is_archived || self.retention.has_lost_file(date)) =>
                {
                    plan.archived.insert(date);
                    continue;
                }
                (Some(record), Some(input))
                    if record.digest.as_ref() == Some(&input.digest)
                        && !record.is_archived
                        && !self.options.recomputes_all() =>
                {
                    continue;
                }
                _ => plan.changed += usize::from(self.options.dates.contains(date)),
            }
            plan.computed.insert(date);
        }
        Ok(())
    }

    fn drop_or_archive(&self, days_without_rows: impl Iterator<Item = NaiveDate>, plan: &mut DayPlan) {
        for date in days_without_rows.filter(|&date| self.options.dates.contains(date)) {
            let stays = !self.options.full
                && self.retention.archives(date, self.stored[&date].is_archived, self.taken.contains(date));
            if stays { &mut plan.archived } else { &mut plan.dropped }.insert(date);
        }
    }

    fn add_dependents(
        &self,
        asset: &Asset,
        reach: &RangeInclusive<NaiveDate>,
        priced: &BTreeSet<NaiveDate>,
        plan: &mut DayPlan,
    ) {
        let causes: Vec<NaiveDate> = plan.computed.union(&plan.dropped).copied().collect();
        let Some(&first) = causes.first() else { return };
        let later = |date: NaiveDate| priced.range((Bound::Excluded(date), Bound::Unbounded));
        let stored_priced = || self.stored.iter().filter(|day| day.1.has_rows).map(|day| day.0);
        let mut dependents: Vec<&NaiveDate> = if history::depends_on_sample(asset.source, &self.pipeline.jumps)
            && priced.len() != stored_priced().count()
        {
            priced.iter().collect()
        } else if history::reaches_later_days(asset.source, &self.pipeline.jumps) {
            later(first).collect()
        } else {
            causes.iter().filter_map(|&date| later(date).next()).collect()
        };
        dependents.extend(priced.last().filter(|&last| Some(last) < stored_priced().next_back()));
        let can_compute =
            |date: &&NaiveDate| reach.contains(date) && asset.days.contains_key(date) && !plan.archived.contains(date);
        let dependents: Vec<&NaiveDate> = dependents.into_iter().filter(can_compute).collect();
        plan.computed.extend(dependents);
    }
}
