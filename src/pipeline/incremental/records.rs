//! Brings the store's records of the input in line with a plan, once its days are stored.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use super::day_plan::DayPlan;
use super::plan::Plan;
use crate::base::error::Result;
use crate::base::time::DateRange;
use crate::pipeline::Options;
use crate::store::{DayKey, SkippedRow, Store};

/// The `failed` assets stay in doubt, so that the next run reads their files again.
pub fn update(
    pipeline: &str,
    plan: &Plan,
    failed: &BTreeSet<String>,
    options: &Options,
    store: &mut Store,
) -> Result<()> {
    retire(pipeline, &plan.absent_assets, store)?;
    let Plan { files, ingested, .. } = plan;
    let covers_all_dates = options.dates == DateRange::default();
    let stored = store.stored_assets(pipeline)?;
    let settled = |asset: &str| {
        let is_planned = plan.assets.contains_key(asset) || plan.absent_assets.contains_key(asset);
        covers_all_dates && options.wants(asset) && !failed.contains(asset) && (is_planned || !stored.contains(asset))
    };
    let (deleted, added) =
        files.revised(&settled, &|source| covers_all_dates && !ingested.unsound_sources.contains(&source));
    store.revise_file_records(pipeline, &deleted, &added)?;
    if options.full && options.covers_everything() {
        store.forget_all_skipped_rows(pipeline)?;
    }
    replace_skipped_rows(pipeline, plan, &settled, store)?;
    let records = ingested.inputs.iter().map(|input| &files.current[input.rank].record);
    let fingerprints: BTreeMap<&str, &str> =
        records.map(|record| (&record.file[..], &record.fingerprint[..])).collect();
    store.record_inputs(&serde_json::json!(fingerprints).to_string())
}

/// Drops or archives the days of the assets that no file has any more.
fn retire(pipeline: &str, absent: &BTreeMap<String, DayPlan>, store: &mut Store) -> Result<()> {
    let days = |of: fn(&DayPlan) -> &BTreeSet<NaiveDate>| -> Vec<DayKey> {
        absent.iter().flat_map(|(asset, plan)| of(plan).iter().map(|&date| (asset.as_str(), date))).collect()
    };
    store.drop_days(pipeline, &days(|plan| &plan.dropped))?;
    store.mark_archived(pipeline, &days(|plan| &plan.archived))
}

/// Those of a file that is gone stay with its days.
fn replace_skipped_rows(pipeline: &str, plan: &Plan, settled: &dyn Fn(&str) -> bool, store: &mut Store) -> Result<()> {
    let Plan { files, ingested, .. } = plan;
    let name_of = |input: usize| files.current[ingested.inputs[input].rank].record.name();
    let superseded = files.former.iter().filter(|former| !former.is_gone && former.record.spans.assets().all(settled));
    let names = (0..ingested.inputs.len()).map(name_of).chain(superseded.map(|former| former.record.name()));
    store.forget_skipped_rows(pipeline, names)?;
    let rows = ingested.tallies.iter().flat_map(|(&input, tally)| {
        tally.skipped.iter().map(move |row| SkippedRow {
            asset: row.asset.as_deref(),
            file: ingested.inputs[input].input.to_string(),
            name: name_of(input),
            line: row.position,
            content: &row.content,
            reason: row.error.to_string(),
        })
    });
    store.add_skipped_rows(pipeline, &rows.collect::<Vec<_>>())
}
