//! Computes the planned days in bounded batches, and stores them.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::group_progress::{BatchDay, GroupProgress, Written};
use super::session::{self, Task};
use super::twins;
use super::work::Work;
use crate::base::error::{Error, Result};
use crate::base::interrupt;
use crate::base::warnings::Warnings;
use crate::config::Pipeline;
use crate::ingest::Ingested;
use crate::jumps::{Nulls, PValues};
use crate::market::activity_grid::{ActivityGrid, AnyGrid, BucketSize};
use crate::pipeline::Options;
use crate::pipeline::incremental::day_plan::DayPlan;
use crate::pipeline::incremental::plan::Plan;
use crate::store::{BATCH_ASSETS, DayKey, DayWriter, Store};

/// A batch of days holds about this many grid points.
const BATCH_BUCKETS: usize = 15_000;
/// Assets share a transaction, which is far quicker than one each, until they hold this many stored returns in memory.
const MOST_RECALLED: usize = 4_000_000;
/// An asset's saved simulations take about the room of so many returns.
const SAVED_SIMULATIONS: usize = 40_000;

struct DayJob<'a> {
    pipeline: &'a Pipeline,
    options: &'a Options,
    ingested: &'a Ingested<'a>,
    nulls: Nulls,
    run_id: u64,
}

/// Each asset is stored whole or left as it was. Returns those that failed.
pub fn store_days(
    pipeline: &Pipeline,
    plan: &Plan,
    options: &Options,
    store: &mut Store,
) -> Result<BTreeMap<String, Error>> {
    let is_simulated = pipeline.jumps.p_values != PValues::Asymptotic;
    let nulls = Nulls::new(&pipeline.jumps, if is_simulated { store.null_distributions()? } else { BTreeMap::new() });
    let job = DayJob { pipeline, options, ingested: &plan.ingested, nulls, run_id: store.run_id() };
    let (mut failed, mut group, mut recalled) = (BTreeMap::new(), Vec::new(), 0);
    let mut warnings = Warnings::default();
    for plans in Vec::from_iter(&plan.assets).chunks(BATCH_ASSETS) {
        for mut work in Work::recall(plans, job.ingested, pipeline, store)? {
            work.complete(pipeline, store)?;
            recalled += work.stored.iter().map(|day| 10 + day.returns.len()).sum::<usize>();
            recalled += if work.twin_memories.is_empty() { 0 } else { SAVED_SIMULATIONS };
            group.push(work);
            if recalled > MOST_RECALLED {
                job.store_group(std::mem::take(&mut group), store, &mut failed, &mut warnings)?;
                recalled = 0;
            }
        }
    }
    job.store_group(group, store, &mut failed, &mut warnings)?;
    warnings.give();
    if is_simulated {
        store.add_null_distributions(&job.nulls.fresh())?;
    }
    if job.nulls.twins.has_simulated() {
        store.remove_repeated_twin_distributions()?;
    }
    Ok(failed)
}

impl DayJob<'_> {
    /// After a failure, the other assets are written again without it.
    fn store_group(
        &self,
        mut group: Vec<Work>,
        store: &mut Store,
        failed: &mut BTreeMap<String, Error>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let habits = group.iter().filter_map(|work| twins::saved_habits(&work.twin_memories, &self.nulls.twins));
        self.nulls.twins.recall(store.twin_distributions(&self.pipeline.name, &habits.collect::<Vec<_>>())?);
        loop {
            let days = |of: fn(&DayPlan) -> Vec<&NaiveDate>| -> Vec<DayKey> {
                let all = group.iter().flat_map(|work| of(work.plan).into_iter().map(|&date| (work.name, date)));
                all.filter(|day| self.options.dates.contains(day.1)).collect()
            };
            let replaced = days(|plan| {
                plan.computed.iter().filter(|_| plan.new < plan.computed.len()).chain(&plan.dropped).collect()
            });
            let mut outcomes = Vec::new();
            let all_stored = store.replace_days(&self.pipeline.name, &replaced, |writer| {
                outcomes = self.write_all(&group, writer)?;
                Ok(outcomes.iter().all(Result::is_ok))
            })?;
            for (work, outcome) in group.iter().zip(outcomes) {
                match outcome {
                    Err(error) => drop(failed.insert(work.name.to_owned(), error)),
                    Ok(written) if all_stored => written.notices.warn(work.name, warnings),
                    Ok(_) => {}
                }
            }
            if all_stored {
                return store.mark_archived(&self.pipeline.name, &days(|plan| plan.archived.iter().collect()));
            }
            group.retain(|work| !failed.contains_key(work.name));
        }
    }

    /// Gives an outcome for each asset.
    fn write_all<'w>(&'w self, group: &'w [Work], writer: &mut DayWriter) -> Result<Vec<Result<Written>>> {
        let settings = session::settings(self.pipeline);
        let read_day = |(index, task): (usize, Task<'w>)| BatchDay {
            index,
            date: task.date,
            day: session::read(self.pipeline, &settings, self.ingested, &task),
        };
        let (mut progress, mut batches) = (
            GroupProgress::new(group, self.pipeline, &self.nulls, self.options.dates, self.run_id),
            batches_of_tasks(group),
        );
        let (mut to_compute, mut to_write) = (None, None);
        // One batch is written, the next computed and a third read, all on the pool's threads. A thread of its own for the
        // writer would share a core with a reader, and hold up both.
        loop {
            interrupt::stop_if_requested();
            let to_read = batches.next();
            if to_read.is_none() && to_compute.is_none() && to_write.is_none() {
                break;
            }
            let write = || to_write.map_or(Ok(()), |tables| writer.write(&tables));
            let compute = || to_compute.map(|batch| progress.compute(batch)).transpose();
            let read = || to_read.map(|batch| batch.into_par_iter().map(read_day).collect());
            let (written, (computed, next)) = rayon::join(write, || rayon::join(compute, read));
            written?;
            (to_write, to_compute) = (computed?, next);
        }
        let (outcomes, last_tables) = progress.finish()?;
        writer.write(&last_tables)?;
        Ok(group.iter().zip(outcomes).map(|(work, outcome)| self.require_days(outcome?, work)).collect())
    }

    /// An asset that was asked for by name and yields nothing points to a mistake, unless the run covers only some dates.
    fn require_days(&self, written: Written, work: &Work) -> Result<Written> {
        let source = work.asset.source;
        if written.has_prices
            || work.plan.keeps_prices
            || source.assets.is_empty()
            || self.options.dates != Default::default()
        {
            return Ok(written);
        }
        let error =
            match written.removed.iter().map(|(rule, rows)| format!("{rule} {rows}")).collect::<Vec<_>>().join(", ") {
                removed if removed.is_empty() => Error::new(
                    "the files hold no row of this asset",
                    "check `path`, `from`, `to` and the asset's spelling; `saltus check` shows what is read",
                ),
                removed => Error::new(
                    format!("every row was removed ({removed})"),
                    "check `timezone`, `session`, `columns` and `clean`; `saltus check` shows how rows are read",
                ),
            };
        Err(error.at(&source.place))
    }
}

/// Each task comes with the index of its asset.
fn batches_of_tasks<'a>(group: &'a [Work]) -> impl Iterator<Item = Vec<(usize, Task<'a>)>> {
    let buckets = |task: &Task| {
        let length = task
            .source
            .treatment
            .calendar
            .as_ref()
            .map_or(0, |calendar| calendar.usual_lengths(task.date).iter().sum());
        let on_grid = |grid: &AnyGrid| match *grid {
            AnyGrid::Clock(grid) => (length / grid.every.0) as usize,
            AnyGrid::Activity(ActivityGrid { size: BucketSize::OneOf(count), .. }) => count as usize,
            AnyGrid::Activity(ActivityGrid { size: BucketSize::Fixed(_), .. }) => {
                task.extents.iter().map(|extent| extent.rows as usize).sum()
            }
        };
        20 + task.source.treatment.grids.iter().map(on_grid).sum::<usize>()
    };
    let mut tasks = group.iter().enumerate().flat_map(|(index, work)| {
        let Work { name, asset, plan, .. } = work;
        plan.computed.iter().map(move |&date| {
            let is_last = plan.last_priced == Some(date);
            (
                index,
                Task {
                    asset: name,
                    source: asset.source,
                    date,
                    extents: &asset.days[&date],
                    is_last,
                    day_before: work.day_before(date),
                },
            )
        })
    });
    std::iter::from_fn(move || {
        let (mut batch, mut weight) = (Vec::new(), 0);
        while weight < BATCH_BUCKETS || batch.len() < 2 * rayon::current_num_threads() {
            let Some(task) = tasks.next() else { break };
            weight += buckets(&task.1);
            batch.push(task);
        }
        (!batch.is_empty()).then_some(batch)
    })
}
