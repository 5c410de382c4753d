//! Combines the stores of shards, removes from the store what they no longer have, and computes what needs all assets.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use chrono::NaiveDate;

use super::fits::loader::DataLoader;
use super::fits::update::FitRun;
use super::fits::{ensembles, joint, stale};
use super::incremental::retention::{Fate, Retentions};
use super::pairs::shard_ticks::ShardTicks;
use super::request::Request;
use super::{gates, pairs, shards};
use crate::base::error::{Error, Result};
use crate::base::time::{DateRange, Spans};
use crate::models::evaluation::evaluate;
use crate::store::{
    AssetBatch, BATCH_ASSETS, ByFit, FileRecord, FitName, LatestRun, PORTFOLIO, RunStatus, ShardStore, Store,
};

/// Returns the worst status among the shards' runs. Nothing is changed unless every shard is merged.
pub fn merge(target: &Path, shards: &[PathBuf], submission: Option<&str>, wait: Duration) -> Result<RunStatus> {
    let mut store = Store::lock(target, wait)?;
    let mut runs: BTreeMap<String, Vec<(&Path, LatestRun)>> = BTreeMap::new();
    let mut holdings: BTreeMap<String, Holdings> = BTreeMap::new();
    for path in shards {
        if path.canonicalize().is_ok_and(|path| target.canonicalize().is_ok_and(|target| target == path)) {
            return Err(Error::new("`--store` is one of the shards", "merge into another file").usage());
        }
        let shard = ShardStore::open(path)?;
        for run in shard.latest_runs()? {
            holdings.entry(run.pipeline.clone()).or_default().add(&shard, &run)?;
            runs.entry(run.pipeline.clone()).or_default().push((path, run));
        }
    }
    let (mut worst, mut merges) = (RunStatus::Ok, Vec::new());
    for (pipeline, runs) in &runs {
        worst = worst.or_worse(shards::check(runs, submission).map_err(|error| error.at(pipeline))?);
        // The shards of release 1 do not say what they were asked for, and so only add and replace.
        let request = runs[0].1.request.as_ref().and_then(|request| serde_json::from_str(request).ok());
        merges.extend(request.map(|request| Merge { pipeline, request, shards: &holdings[pipeline] }));
    }
    merges.iter().try_for_each(|merge| merge.remove_stale_days(&mut store))?;
    for path in shards {
        store.absorb(&ShardStore::open(path)?).map_err(|error| error.at(path.display()))?;
    }
    for merge in &merges {
        worst = worst.or_worse(merge.update_pairs(shards, &mut store)?);
        let loader = DataLoader::new(merge.pipeline, &merge.request, BTreeMap::new(), &mut store)?;
        store.remove_joint_forecasts(merge.pipeline)?;
        merge.remove_stale_fits(&loader, &mut store)?;
        if !merge.request.no_fit {
            worst = worst.or_worse(merge.update_ensembles(&loader, &mut store)?);
        }
        worst = worst.or_worse(merge.update_joint_forecasts(&loader, &mut store));
    }
    store.update_evaluations(evaluate)?;
    store.publish()?;
    Ok(worst)
}

/// What all shards together have of one pipeline.
#[derive(Default)]
struct Holdings {
    /// By asset.
    dates: BTreeMap<String, BTreeSet<NaiveDate>>,
    /// The days of all files.
    in_files: Spans,
    /// By name, each file's fingerprint and first date.
    files: BTreeMap<String, (String, Option<NaiveDate>)>,
    /// Each is an asset and a name.
    fits: BTreeSet<(String, String)>,
    has_failure: bool,
}

impl Holdings {
    fn add(&mut self, shard: &ShardStore, run: &LatestRun) -> Result<()> {
        self.dates.extend(shard.dates(&run.pipeline)?);
        self.fits.extend(shard.fit_names(&run.pipeline)?);
        self.has_failure |= run.status == Some(RunStatus::Failed);
        for record in shard.file_records(&run.pipeline)?.into_values() {
            self.in_files.cover_all(&record.spans);
            let file = self.files.entry(record.name().to_owned()).or_insert((record.fingerprint, None));
            file.1 = file.1.into_iter().chain(record.spans.first_date()).min();
        }
        Ok(())
    }
}

struct Merge<'a> {
    pipeline: &'a str,
    request: Request,
    shards: &'a Holdings,
}

impl Merge<'_> {
    /// Treats the store's days that no shard has as a run would: see `retention`.
    fn remove_stale_days(&self, store: &mut Store) -> Result<()> {
        let Self { pipeline, request, shards } = self;
        let (records, mut retentions) = (store.file_records(pipeline)?, Retentions::default());
        let fates: Vec<(&FileRecord, Fate)> = records.values().map(|record| (record, self.fate(record))).collect();
        fates.iter().for_each(|(record, fate)| retentions.note_former(record, fate, &shards.in_files, request));
        let (assets, mut dropped, mut archived) = (store.stored_assets(pipeline)?, Vec::new(), Vec::new());
        // A shard may lack an asset because it failed on it.
        let is_known = |asset: &String| !shards.has_failure || shards.dates.contains_key(asset);
        let due = assets.iter().filter(|asset| request.limits.has_asset(asset) && is_known(asset));
        for due in due.map(String::as_str).collect::<Vec<_>>().chunks(BATCH_ASSETS) {
            let stored = store.day_records(&AssetBatch::new(pipeline, due.iter().copied()), NaiveDate::MIN)?;
            for &asset in due {
                let (retention, in_shards) = (retentions.of(asset), shards.dates.get(asset));
                for (date, record) in stored.of(asset)? {
                    if request.limits.dates.contains(date) && in_shards.is_none_or(|dates| !dates.contains(&date)) {
                        let stays = !request.full && retention.archives(date, record.is_archived, true);
                        if stays { &mut archived } else { &mut dropped }.push((asset, date));
                    }
                }
            }
        }
        store.drop_days(pipeline, &dropped)?;
        store.mark_archived(pipeline, &archived)?;
        if request.limits.is_everything() && !shards.has_failure {
            let present = fates.iter().filter(|(_, fate)| request.full || !matches!(fate, Fate::Gone));
            store.forget_skipped_rows(pipeline, present.map(|(record, _)| record.name()))?;
            store.revise_file_records(pipeline, &records.values().collect::<Vec<_>>(), &[])?;
        }
        Ok(())
    }

    fn fate(&self, record: &FileRecord) -> Fate {
        match self.shards.files.get(record.name()) {
            Some((fingerprint, _)) if *fingerprint == record.fingerprint => Fate::Reread,
            Some(&(_, first_date)) => {
                Fate::Rewritten { sources: (0..self.request.sources.len()).collect(), first_date }
            }
            // Release 1 recorded no names, so its file may have been rewritten.
            None if record.name.is_some() && Path::new(&record.file).exists() => Fate::Unlisted,
            None => Fate::Gone,
        }
    }

    fn update_pairs(&self, shards: &[PathBuf], store: &mut Store) -> Result<RunStatus> {
        let Self { pipeline, ref request, .. } = *self;
        let sources = store.update_asset_sources(pipeline, BTreeMap::new())?;
        pairs::update(pipeline, request, &ShardTicks { pipeline, request, shards, sources }, store)?;
        let named =
            pairs::require_named_assets(pipeline, request, store).inspect_err(|error| tracing::error!("{error}"));
        Ok(named.map_or(RunStatus::Failed, |()| RunStatus::Ok))
    }

    /// The shards have checked their own fits. An ensemble depends on every asset.
    fn remove_stale_fits(&self, loader: &DataLoader, store: &mut Store) -> Result<()> {
        let is_due = |stored: &(String, String)| {
            self.request.is_ensemble(&stored.1)
                || (self.request.limits.has_asset(&stored.0) && !self.shards.fits.contains(stored))
        };
        stale::remove(loader, is_due, &|asset| vec![DateRange::default(), self.request.dates_of_run(asset)], store)
            .map(drop)
    }

    fn update_joint_forecasts(&self, loader: &DataLoader, store: &mut Store) -> RunStatus {
        let Ok(portfolio) = joint::update(loader, store).inspect_err(|error| tracing::error!("{error}")) else {
            return RunStatus::Failed;
        };
        let gated = portfolio.iter().filter(|_| self.request.has_backtest_gate);
        let failures: Vec<String> =
            gated.filter_map(|own| gates::backtest_failure(PORTFOLIO, &own.fit, &own.risk)).collect();
        gates::warn(&failures);
        if failures.is_empty() { RunStatus::Ok } else { RunStatus::Warned }
    }

    /// As in a run, an ensemble that fails does not hold up the rest.
    fn update_ensembles(&self, loader: &DataLoader, store: &mut Store) -> Result<RunStatus> {
        let (assets, mut status) = (store.stored_assets(self.pipeline)?, RunStatus::Ok);
        let run = FitRun { loader, removed: &ByFit::new(), is_dry_run: false, run_id: store.run_id() };
        let (due, mut gated) = (ensembles::all(loader, &assets), Vec::new());
        for (&(asset, fit), outcome) in due.iter().zip(ensembles::update(&run, &due, store)?) {
            if let Err(error) = outcome {
                tracing::error!("{}", error.at(format!("fit `{}`", fit.name)).at(asset));
                status = RunStatus::Failed;
            } else if self.request.has_backtest_gate {
                gated.push(loader.name(asset, &fit.name));
            }
        }
        store.update_evaluations(evaluate)?;
        let mut failures = Vec::new();
        for names in gated.chunks(BATCH_ASSETS) {
            let risk = store.risk_outlooks(&AssetBatch::new(self.pipeline, names.iter().map(|name| name.asset)))?;
            let failure = |name: &FitName| gates::backtest_failure(name.asset, name.fit, risk.get(&name.key())?);
            failures.extend(names.iter().filter_map(failure));
        }
        gates::warn(&failures);
        Ok(if failures.is_empty() { status } else { status.or_worse(RunStatus::Warned) })
    }
}
