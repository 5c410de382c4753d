//! Which files a run has to read, and for each asset, which of its days are in doubt.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::day_plan::{Comparison, DayPlan};
use super::files::{Current, Files, UnreadFiles};
use super::listing::Listing;
use super::retention::Retentions;
use crate::base::error::Result;
use crate::base::time::Spans;
use crate::base::warnings::Warnings;
use crate::config::{Pipeline, Source};
use crate::ingest::{Ingested, Reader, WantedRows};
use crate::pipeline::Options;
use crate::pipeline::days::history;
use crate::pipeline::request::Request;
use crate::store::{AssetBatch, BATCH_ASSETS, DayRecords, Store};

pub struct Plan<'a> {
    pub files: Files,
    pub ingested: Ingested<'a>,
    /// For the assets of `ingested`.
    pub assets: BTreeMap<String, DayPlan>,
    /// For the stored assets of which no file has a row any more. Their days are only dropped or archived.
    pub absent_assets: BTreeMap<String, DayPlan>,
    /// The dates for which the files of every asset were read that a covariance from ticks needs.
    pub panel_reach: Option<Reach>,
}

/// The dates for which all of an asset's files are read.
type Reach = RangeInclusive<NaiveDate>;
const ALL_DATES: Reach = NaiveDate::MIN..=NaiveDate::MAX;

struct Planner<'a, 'r> {
    pipeline: &'a Pipeline,
    options: &'r Options,
    request: &'r Request,
    stored_assets: BTreeSet<String>,
    /// The span of each asset's days that may differ from the stored ones.
    in_doubt: Spans,
    retentions: Retentions,
}

pub fn plan<'a>(pipeline: &'a Pipeline, options: &Options, request: &Request, store: &mut Store) -> Result<Plan<'a>> {
    let Listing { files: listed, failures } = Listing::of(pipeline, options);
    let known = store.file_records(&pipeline.name)?;
    let files = UnreadFiles::compare(listed, known, options);
    let dates = |source: &Source| history::dates_needed(options.dates, source, &pipeline.jumps);
    let selection = WantedRows { wanted: &|asset| options.wants(asset), dates: &dates };
    let mut reader = Reader::new(&pipeline.sources, &selection, store.folder())?;
    let unlisted_sources: Vec<usize> = failures.iter().map(|failure| failure.0).collect();
    failures.into_iter().for_each(|(source, error)| reader.fail_source(source, error));
    let files = files.read_changed(&mut reader, pipeline)?;
    let holders = files.holders();
    holders.iter().for_each(|&(asset, source)| reader.note_holder(asset, source));
    note_former_holders(&files, &unlisted_sources, &mut reader);

    let (stored_assets, in_doubt) = (store.stored_assets(&pipeline.name)?, store.days_in_doubt(&pipeline.name)?);
    let mut planner =
        Planner { pipeline, options, request, stored_assets, in_doubt, retentions: Retentions::default() };
    planner.weigh_changes(&files, &reader);
    let reach = planner.reach(&files, &holders, store)?;
    let panel_reach = planner.panel_reach(&reach, store)?;
    reader.read(unchanged_files_needed(&files, &reach, panel_reach.as_ref(), pipeline).map(|current| &current.file))?;
    let ingested = reader.finish();
    crate::base::allocator::release_freed_memory();

    let assets = planner.plan_assets(&ingested, &reach, &files.assets_of_other_settings(), store)?;
    let absent_assets = planner.plan_absent_assets(&ingested, store)?;
    Ok(Plan { files, ingested, assets, absent_assets, panel_reach })
}

/// Tells the reader which assets each source held before.
fn note_former_holders(files: &Files, unlisted_sources: &[usize], reader: &mut Reader) {
    for former in &files.former {
        let successors: Vec<usize> = former.successors.iter().map(|&rank| files.current[rank].file.source).collect();
        for &source in if successors.is_empty() { unlisted_sources } else { &successors } {
            former.record.spans.assets().for_each(|asset| reader.note_former_holder(asset, source));
        }
    }
}

fn unchanged_files_needed<'f>(
    files: &'f Files,
    reach: &BTreeMap<String, Reach>,
    panel_reach: Option<&Reach>,
    pipeline: &Pipeline,
) -> impl Iterator<Item = &'f Current> {
    let earliest = reach.values().chain(panel_reach).map(|reach| *reach.start()).min().unwrap_or(NaiveDate::MAX);
    let is_within_reach = |(asset, (first, last)): (&str, (NaiveDate, NaiveDate))| {
        let own = || panel_reach.filter(|_| pipeline.pairs.need_ticks_of(asset)).or(reach.get(asset));
        earliest <= last && own().is_some_and(|reach| first <= *reach.end() && *reach.start() <= last)
    };
    let needed =
        files.current.iter().filter(|current| current.is_changed || current.record.spans.iter().any(is_within_reach));
    // A file's skipped rows are replaced together, so every source that skips rows reads it.
    let (ranks, mut names): (BTreeSet<usize>, BTreeSet<&str>) =
        needed.map(|current| (current.file.rank, current.record.name())).unzip();
    names.extend(files.former.iter().map(|former| former.record.name()));
    let skips_rows: Vec<bool> = pipeline.sources.iter().map(|source| source.skip_unreadable > 0.0).collect();
    files.current.iter().filter(move |Current { file, record, is_changed }| {
        !is_changed && (ranks.contains(&file.rank) || (skips_rows[file.source] && names.contains(record.name())))
    })
}

impl Planner<'_, '_> {
    fn weigh_changes(&mut self, files: &Files, reader: &Reader) {
        files.changed().for_each(|current| self.in_doubt.cover_all(&current.record.spans));
        let mut held = Spans::default();
        if !files.former.is_empty() {
            files.current.iter().for_each(|current| held.cover_all(&current.record.spans));
        }
        for former in &files.former {
            self.in_doubt.cover_all(&former.record.spans);
            self.retentions.note_former(&former.record, &files.fate(former), &held, self.request);
        }
        for (asset, span) in reader.tallies().flat_map(|(_, tally)| tally.left_out.iter()) {
            self.in_doubt.cover(asset, span);
            self.retentions.note_left_out(asset, span);
        }
    }

    /// The days in doubt, and those that depend on them.
    fn reach(
        &self,
        files: &Files,
        holders: &BTreeSet<(&str, usize)>,
        store: &mut Store,
    ) -> Result<BTreeMap<String, Reach>> {
        let Self { pipeline, options, .. } = *self;
        // An asset that several sources hold gets the first.
        let sources: BTreeMap<&str, &Source> =
            holders.iter().rev().map(|&(asset, source)| (asset, &pipeline.sources[source])).collect();
        let neighbours = match self.stored_assets.is_empty() {
            true => BTreeMap::new(),
            false => store.priced_days_around(&pipeline.name, &self.in_doubt)?,
        };
        let may_lose_days: BTreeSet<&str> =
            files.former.iter().flat_map(|former| former.record.spans.assets()).collect();
        let mut reach = BTreeMap::new();
        for (asset, span) in self.in_doubt.iter() {
            let is_local = !options.recomputes_all()
                && self.stored_assets.contains(asset)
                && sources.get(asset).is_some_and(|source| !history::depends_on_sample(source, &pipeline.jumps));
            let dates = if is_local {
                // The day before may become the last one, and the day after has a return from this one's close.
                let [before, after] = neighbours.get(asset).copied().unwrap_or_default();
                let first = before.filter(|_| may_lose_days.contains(asset)).unwrap_or(span.0);
                let reaches_later =
                    sources.get(asset).is_some_and(|source| history::reaches_later_days(source, &pipeline.jumps));
                first..=if reaches_later { NaiveDate::MAX } else { after.unwrap_or(span.1) }
            } else {
                ALL_DATES
            };
            reach.insert(asset.to_owned(), dates);
        }
        Ok(reach)
    }

    /// It covers each asset's `reach`, and the dates that earlier runs have left due. A shard computes no pairs.
    fn panel_reach(&self, reach: &BTreeMap<String, Reach>, store: &mut Store) -> Result<Option<Reach>> {
        if !self.pipeline.pairs.need_ticks() || self.options.shard.is_some() {
            return Ok(None);
        }
        let due = store.due_pair_dates(&self.pipeline.name)?.into_iter().map(|due| due.date..=due.date);
        Ok(due.chain(reach.values().cloned()).reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end())))
    }

    fn plan_assets(
        &self,
        ingested: &Ingested,
        reach: &BTreeMap<String, Reach>,
        of_other_settings: &BTreeSet<&str>,
        store: &mut Store,
    ) -> Result<BTreeMap<String, DayPlan>> {
        let (mut plans, mut warnings) = (BTreeMap::new(), Warnings::default());
        for names in Vec::from_iter(ingested.assets.keys().map(|name| &**name)).chunks(BATCH_ASSETS) {
            let may_warn = |name: &str| of_other_settings.contains(name) && !self.options.recomputes_all();
            let needed_from = |&name: &&str| {
                if may_warn(name) { Some(NaiveDate::MIN) } else { reach.get(name).map(|reach| *reach.start()) }
            };
            let from = names.iter().filter_map(needed_from).min().unwrap_or(NaiveDate::MAX);
            let records = store.day_records(&AssetBatch::new(&self.pipeline.name, names.iter().copied()), from)?;
            let plan = |&name: &&str| {
                let stored = records.of(name)?;
                let mut plan =
                    self.comparison(name, &stored).plan(ingested, &ingested.assets[name], reach.get(name))?;
                plan.priced_days += records.left_out(name)?;
                Ok((plan, may_warn(name).then_some(stored)))
            };
            for (name, (plan, stored)) in names.iter().zip(names.par_iter().map(plan).collect::<Result<Vec<_>>>()?) {
                if let Some(stored) = stored {
                    self.comparison(name, &stored).warn_of_archived_days(name, &plan, &mut warnings);
                }
                plans.insert(name.to_string(), plan);
            }
        }
        warnings.give();
        Ok(plans)
    }

    fn comparison<'c>(&'c self, asset: &str, stored: &'c DayRecords) -> Comparison<'c> {
        let (retention, taken) = (self.retentions.of(asset), self.request.dates_taken(asset));
        Comparison { pipeline: self.pipeline, options: self.options, stored, retention, taken }
    }

    fn plan_absent_assets(&self, ingested: &Ingested, store: &mut Store) -> Result<BTreeMap<String, DayPlan>> {
        let failed: BTreeSet<&String> = ingested.failures.iter().flat_map(|failure| &failure.0).collect();
        let mut plans = BTreeMap::new();
        for asset in &self.stored_assets {
            let is_in_doubt = self.options.wants(asset) && (self.options.full || self.in_doubt.get(asset).is_some());
            // Its rows may be among those that could not be read.
            let may_be_unread = failed.contains(asset)
                || ingested.unsound_sources.iter().any(|&source| self.request.sources[source].has_asset(asset));
            if is_in_doubt && !may_be_unread && !ingested.assets.contains_key(&asset[..]) {
                let stored = store
                    .day_records(&AssetBatch::new(&self.pipeline.name, [&asset[..]]), NaiveDate::MIN)?
                    .of(asset)?;
                plans.insert(asset.clone(), self.comparison(asset, &stored).plan_without_rows());
            }
        }
        Ok(plans)
    }
}
