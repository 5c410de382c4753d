//! Computes every asset's days in bounded batches, and stores them.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::history::History;
use super::summary::AssetSummary;
use super::{Options, compute};
use crate::config::Pipeline;
use crate::day::Day;
use crate::error::{Error, Result};
use crate::ingest::{Asset, Extent, Ingested};
use crate::jumps::Nulls;
use crate::store::{DayWriter, Replaced, Store};

/// A batch of days holds about this many grid points.
const BATCH_BUCKETS: usize = 30_000;

type Outcomes = BTreeMap<String, Result<AssetSummary>>;

/// Each asset is stored whole or left as it was.
pub fn store_days(pipeline: &Pipeline, ingested: &Ingested, options: &Options, store: &mut Store) -> Result<Outcomes> {
    let nulls = Nulls::new(&pipeline.jumps, store.null_distributions()?);
    let mut failed = Outcomes::new();
    loop {
        let assets: Vec<(&str, &Asset)> = ingested
            .assets
            .iter()
            .map(|(name, asset)| (&**name, asset))
            .filter(|asset| !failed.contains_key(asset.0))
            .collect();
        let replaced: Vec<Replaced> =
            assets.iter().filter_map(|&(name, asset)| replaced(name, asset, options)).collect();
        let mut outcomes = Outcomes::new();
        let all_stored = store.replace_days(&pipeline.name, &replaced, |writer| {
            outcomes = write_all(pipeline, &nulls, ingested, &assets, options, writer)?;
            Ok(outcomes.values().all(Result::is_ok))
        })?;
        if all_stored {
            store.add_null_distributions(&nulls.fresh())?;
            failed.extend(outcomes);
            return Ok(failed);
        }
        // One transaction for all assets is far quicker than one each, at the price of a second pass after a failure.
        failed.extend(outcomes.into_iter().filter(|outcome| outcome.1.is_err()));
    }
}

/// Stored days outside the files' span stay, so that old files can be archived. `--full` drops them.
fn replaced<'a>(name: &'a str, asset: &Asset, options: &Options) -> Option<Replaced<'a>> {
    let (first, last) = (*asset.days.keys().next()?, *asset.days.keys().next_back()?);
    let (first, last) = if options.full { (NaiveDate::MIN, NaiveDate::MAX) } else { (first, last) };
    Some(Replaced {
        asset: name,
        first: options.dates.from.map_or(first, |from| from.max(first)),
        last: options.dates.to.map_or(last, |to| to.min(last)),
    })
}

struct Task<'a> {
    asset: usize,
    date: NaiveDate,
    extents: &'a [Extent],
}

fn write_all(
    pipeline: &Pipeline,
    nulls: &Nulls,
    ingested: &Ingested,
    assets: &[(&str, &Asset)],
    options: &Options,
    writer: &mut DayWriter,
) -> Result<Outcomes> {
    let mut summaries: Vec<Result<AssetSummary>> =
        assets.iter().map(|(_, asset)| Ok(AssetSummary::new(asset.source.treatment.grid_names()))).collect();
    std::thread::scope(|scope| {
        // The next batch is computed while this one is written.
        let (sender, batches) = std::sync::mpsc::sync_channel::<Vec<(usize, Result<Day>)>>(1);
        scope.spawn(move || {
            let compute = |task: &Task| {
                (
                    task.asset,
                    compute::day(pipeline, ingested, &assets[task.asset].1.source.treatment, task.date, task.extents),
                )
            };
            let mut current: Option<(usize, History)> = None;
            batches_of_tasks(assets).try_for_each(|batch| {
                let mut days: Vec<(usize, Result<Day>)> = batch.par_iter().map(compute).collect();
                for (index, day) in days.iter_mut().filter_map(|(index, day)| Some((*index, day.as_mut().ok()?))) {
                    current.take_if(|current| current.0 != index);
                    current
                        .get_or_insert_with(|| (index, History::new(assets[index].0, assets[index].1, nulls)))
                        .1
                        .continue_with(day);
                }
                sender.send(days)
            })
        });
        for (index, day) in batches.into_iter().flatten() {
            let name = assets[index].0;
            match (day, &mut summaries[index]) {
                (Ok(day), Ok(summary)) => {
                    if options.dates.contains(day.date) {
                        writer.write(name, &summary.grid_names, &day)?;
                        summary.add(&day);
                    }
                }
                (Err(error), summary @ Ok(_)) => *summary = Err(error),
                (_, Err(_)) => {}
            }
        }
        Ok::<_, Error>(())
    })?;
    let outcome = |(&(name, asset), summary): (&(&str, &Asset), Result<AssetSummary>)| {
        (name.to_owned(), summary.and_then(|summary| require_days(summary, asset, options)))
    };
    Ok(assets.iter().zip(summaries).map(outcome).collect())
}

fn batches_of_tasks<'a>(assets: &'a [(&str, &Asset)]) -> impl Iterator<Item = Vec<Task<'a>>> {
    let buckets = |asset: &Asset| {
        let treatment = &asset.source.treatment;
        treatment
            .calendar
            .iter()
            .flat_map(|calendar| treatment.grids.iter().map(|grid| (calendar.length() / grid.every.0) as usize))
            .sum::<usize>()
            + 20
    };
    let mut tasks = assets
        .iter()
        .enumerate()
        .flat_map(|(asset, entry)| entry.1.days.iter().map(move |(&date, extents)| Task { asset, date, extents }));
    std::iter::from_fn(move || {
        let (mut batch, mut weight) = (Vec::new(), 0);
        while weight < BATCH_BUCKETS || batch.len() < 2 * rayon::current_num_threads() {
            let Some(task) = tasks.next() else { break };
            weight += buckets(assets[task.asset].1);
            batch.push(task);
        }
        (!batch.is_empty()).then_some(batch)
    })
}

/// An asset that was asked for by name and yields nothing points to a mistake, unless the run covers only some dates.
fn require_days(summary: AssetSummary, asset: &Asset, options: &Options) -> Result<AssetSummary> {
    if summary.span.is_some() || asset.source.assets.is_empty() || options.dates != Default::default() {
        return Ok(summary);
    }
    let error = match summary.removed.iter().map(|(rule, rows)| format!("{rule} {rows}")).collect::<Vec<_>>().join(", ")
    {
        removed if removed.is_empty() => Error::new(
            "the files hold no row of this asset",
            "check `path`, `from`, `to` and the asset's spelling; `saltus check` shows what is read",
        ),
        removed => Error::new(
            format!("every row was removed ({removed})"),
            "check `timezone`, `session`, `columns` and `clean`; `saltus check` shows how rows are read",
        ),
    };
    Err(error.at(&asset.source.place))
}
