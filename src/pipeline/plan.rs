//! Which files a run has to read, and which days it has to compute, drop or keep.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Bound, RangeInclusive};

use chrono::NaiveDate;
use rayon::prelude::*;

use super::files::{Files, Listing};
use super::{Options, compute, history};
use crate::config::{Pipeline, Source};
use crate::error::Result;
use crate::ingest::{Asset, Ingested, Reader, Selection};
use crate::store::{DayRecords, Store};
use crate::time::Spans;

#[derive(Default)]
pub struct AssetPlan {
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

pub struct Plan<'a> {
    pub files: Files,
    pub ingested: Ingested<'a>,
    pub assets: BTreeMap<String, AssetPlan>,
}

pub fn plan<'a>(pipeline: &'a Pipeline, options: &Options, store: &mut Store) -> Result<Plan<'a>> {
    let listing = Listing::of(pipeline, options);
    let known = store.file_records(&pipeline.name, listing.count())?;
    let mut files = Files::survey(listing, options, known);
    let dates = |source: &Source| history::dates_needed(options.dates, source, &pipeline.jumps);
    let selection = Selection { wanted: &|asset| options.wants(asset), dates: &dates };
    let mut reader = Reader::new(&pipeline.sources, &selection, store.folder())?;
    for (source, error) in std::mem::take(&mut files.failures) {
        reader.fail_source(source, error);
    }
    reader.read(files.changed().map(|current| &current.file))?;
    files.note_spans(reader.tallies());

    let (mut suspect, mut gone, mut sources) =
        (store.days_in_doubt(&pipeline.name)?, Spans::default(), BTreeMap::new());
    for current in &files.current {
        for (asset, span) in current.record.spans.iter() {
            reader.note_holder(asset, current.file.source, span);
            sources.entry(asset).or_insert(&pipeline.sources[current.file.source]);
            if current.is_changed {
                suspect.cover(asset, span);
            }
        }
    }
    let mut rewritten = BTreeSet::new();
    for record in &files.former {
        for (asset, span) in record.spans.iter() {
            suspect.cover(asset, span);
            rewritten.insert(asset);
            if files.is_gone(record) {
                gone.cover(asset, span);
            }
        }
    }
    let (mut reach, known) = (BTreeMap::new(), store.stored_assets(&pipeline.name)?);
    for (asset, span) in suspect.iter() {
        let Some(source) = sources.get(asset) else { continue };
        let (before, after) =
            if known.contains(asset) { store.priced_days_around(&pipeline.name, asset, span)? } else { (None, None) };
        let range = if options.recomputes_all() || history::depends_on_sample(source, &pipeline.jumps) {
            NaiveDate::MIN..=NaiveDate::MAX
        } else {
            // The day before may become the last one, and the day after has a return from this one's close.
            let first = before.filter(|_| rewritten.contains(asset)).unwrap_or(span.0);
            first..=if pipeline.jumps.need_history() { NaiveDate::MAX } else { after.unwrap_or(span.1) }
        };
        reach.insert(asset, range);
    }
    let is_within_reach = |(asset, span): (&str, (NaiveDate, NaiveDate))| {
        reach.get(asset).is_some_and(|range| span.0 <= *range.end() && *range.start() <= span.1)
    };
    let neighbours = files.current.iter().filter(|c| !c.is_changed && c.record.spans.iter().any(is_within_reach));
    reader.read(neighbours.map(|current| &current.file))?;
    let ingested = reader.finish();
    crate::allocator::release_freed_memory();

    let (mut assets, of_other_settings) = (BTreeMap::new(), files.assets_of_other_settings());
    for (name, asset) in &ingested.assets {
        let stored = if known.contains(&**name) { store.day_records(&pipeline.name, name)? } else { DayRecords::new() };
        let comparison = Comparison { pipeline, options, ingested: &ingested, asset, stored: &stored };
        let plan = comparison.plan(reach.get(&**name), gone.get(name))?;
        if plan.changed > 0 && of_other_settings.contains(&**name) && !options.recomputes_all() {
            let is_left = |date: &&NaiveDate| {
                (stored[date].is_archived || plan.archived.contains(date)) && !plan.computed.contains(date)
            };
            if let count @ 1.. = stored.keys().filter(is_left).count() {
                tracing::warn!(
                    "{name}: {count} days keep their results from earlier settings, as their files are gone; restore those, or drop the days with `--full`"
                );
            }
        }
        assets.insert(name.to_string(), plan);
    }
    Ok(Plan { files, ingested, assets })
}

/// An asset's days in the files, against those in the store.
struct Comparison<'a> {
    pipeline: &'a Pipeline,
    options: &'a Options,
    ingested: &'a Ingested<'a>,
    asset: &'a Asset<'a>,
    stored: &'a DayRecords,
}

impl Comparison<'_> {
    /// The files were read whole only within `reach`. Those that are `gone` held days of that span.
    fn plan(
        &self,
        reach: Option<&RangeInclusive<NaiveDate>>,
        gone: Option<(NaiveDate, NaiveDate)>,
    ) -> Result<AssetPlan> {
        let mut plan = AssetPlan::default();
        if let Some(reach) = reach {
            self.compare(reach, gone, &mut plan)?;
        }
        let has_prices = |date: &NaiveDate| self.asset.days[date].iter().any(|extent| extent.has_rows);
        let stays = |date: &NaiveDate| !plan.computed.contains(date) && !plan.dropped.contains(date);
        let kept = self.stored.iter().filter(|(date, record)| record.has_rows && stays(date)).map(|entry| *entry.0);
        plan.keeps_prices = kept.clone().next().is_some();
        let priced: BTreeSet<NaiveDate> = kept.chain(plan.computed.iter().copied().filter(has_prices)).collect();
        (plan.priced_days, plan.last_priced) = (priced.len(), priced.last().copied());
        if let Some(reach) = reach {
            self.add_dependents(reach, &priced, &mut plan);
        }
        Ok(plan)
    }

    fn compare(
        &self,
        reach: &RangeInclusive<NaiveDate>,
        gone: Option<(NaiveDate, NaiveDate)>,
        plan: &mut AssetPlan,
    ) -> Result<()> {
        let (days, full) = (&self.asset.days, self.options.full);
        let is_archived = |date: &NaiveDate| {
            !full && (self.stored[date].is_archived || gone.is_some_and(|span| (span.0..=span.1).contains(date)))
        };
        let settings = compute::settings(self.pipeline);
        let known: Vec<_> = days.range(reach.clone()).filter(|day| !full && self.stored.contains_key(day.0)).collect();
        let inputs = known.into_par_iter().map(|(&date, extents)| {
            Ok((date, compute::input(&settings, self.ingested, &self.ingested.rows(extents)?)))
        });
        let inputs: BTreeMap<_, _> = inputs.collect::<Result<_>>()?;
        for date in days.range(reach.clone()).map(|day| *day.0) {
            match (self.stored.get(&date), inputs.get(&date)) {
                (None, _) => plan.new += usize::from(self.options.dates.contains(date)),
                (Some(record), Some(input)) if input.rows < record.rows && is_archived(&date) => {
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
        // A file that holds only the latest days loses its oldest each night.
        let first_held = self.asset.first_held.unwrap_or(NaiveDate::MAX);
        let vanished = self.stored.range(reach.clone()).map(|day| *day.0).filter(|date| !days.contains_key(date));
        for date in vanished.filter(|&date| self.options.dates.contains(date)) {
            let stays = is_archived(&date) || (!full && date < first_held);
            if stays { &mut plan.archived } else { &mut plan.dropped }.insert(date);
        }
        Ok(())
    }

    fn add_dependents(&self, reach: &RangeInclusive<NaiveDate>, priced: &BTreeSet<NaiveDate>, plan: &mut AssetPlan) {
        let causes: Vec<NaiveDate> = plan.computed.union(&plan.dropped).copied().collect();
        let Some(&first) = causes.first() else { return };
        let later = |date: NaiveDate| priced.range((Bound::Excluded(date), Bound::Unbounded));
        let stored_priced = || self.stored.iter().filter(|day| day.1.has_rows).map(|day| day.0);
        let mut dependents: Vec<&NaiveDate> = if history::depends_on_sample(self.asset.source, &self.pipeline.jumps)
            && priced.len() != stored_priced().count()
        {
            priced.iter().collect()
        } else if self.pipeline.jumps.need_history() {
            later(first).collect()
        } else {
            causes.iter().filter_map(|&date| later(date).next()).collect()
        };
        dependents.extend(priced.last().filter(|&last| Some(last) < stored_priced().next_back()));
        let can_compute = |date: &&NaiveDate| {
            reach.contains(date) && self.asset.days.contains_key(date) && !plan.archived.contains(date)
        };
        let dependents: Vec<&NaiveDate> = dependents.into_iter().filter(can_compute).collect();
        plan.computed.extend(dependents);
    }
}
