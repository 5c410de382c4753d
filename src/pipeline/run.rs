//! One run of one pipeline, step by step.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Instant;

use serde_json::json;

use super::plan::{self, Plan};
use super::summary::{AssetSummary, DayCounts, FitAction, RunSummary};
use super::{Options, advice, fit, gates, measure};
use crate::config::{Pipeline, Source};
use crate::error::{Error, Result};
use crate::store::{FitKey, RunStart, RunStatus, Store};
use crate::time::DateRange;

struct Run<'a> {
    pipeline: &'a Pipeline,
    options: &'a Options,
    store: Store,
    summary: RunSummary,
}

/// Runs a pipeline into the store at `path`. An asset that fails is reported in the summary, and the others go on.
pub fn run(pipeline: &Pipeline, path: &Path, options: &Options) -> Result<RunSummary> {
    let mut store = if options.dry_run { Store::rehearse(path) } else { Store::lock(path, options.wait) }?;
    let (start, started_at) = (Instant::now(), chrono::Utc::now());
    advice::warn(pipeline);
    let plan = plan::plan(pipeline, options, &mut store)?;
    let settings = crate::fingerprint::of((&pipeline.resolved, options.dates, &options.assets, options.no_fit));
    let shard = options.shard.map(|shard| (shard.index, shard.count));
    let summary = RunSummary {
        pipeline: pipeline.name.clone(),
        store: path.display().to_string(),
        run_id: store.start_run(RunStart {
            pipeline,
            started_at,
            arguments: &options.arguments,
            settings: &settings,
            shard,
        })?,
        status: RunStatus::Ok,
        seconds: 0.0,
        files: Default::default(),
        rows_read: 0,
        assets: BTreeMap::new(),
        fits: Vec::new(),
        failed_gates: Vec::new(),
        errors: Vec::new(),
    };
    let mut run = Run { pipeline, options, store, summary };
    let sources = run.update_days(plan)?;
    if !options.no_fit {
        run.update_fits(&sources)?;
    }
    if !options.dry_run {
        run.check_gates(&sources)?;
    }
    let Run { mut store, mut summary, .. } = run;
    summary.seconds = start.elapsed().as_secs_f64();
    if !options.dry_run {
        store.finish_run(summary.status, &summary.errors, &json!(summary).to_string())?;
        store.publish()?;
        // After a run of some assets, the interrupted fits of others may still be in there.
        let checkpoints = store.checkpoints(&pipeline.name);
        let has_fitted_all = !options.no_fit && options.assets.is_empty();
        let _ = if has_fitted_all { std::fs::remove_dir_all(checkpoints) } else { std::fs::remove_dir(checkpoints) };
    }
    tracing::info!("{}: run {} ended with status {}", pipeline.name, summary.run_id, summary.status);
    Ok(summary)
}

impl<'a> Run<'a> {
    fn fail(&mut self, assets: &[String], error: Error) {
        let error = match assets {
            [] => error,
            few if few.len() <= 5 => error.at(few.join(", ")),
            many => error.at(format!("{} assets", many.len())),
        };
        tracing::error!("{error}");
        self.summary.errors.push(error.to_string());
        self.summary.status = RunStatus::Failed;
    }

    /// Returns the assets that are up to date now, with their sources.
    fn update_days(&mut self, mut plan: Plan<'a>) -> Result<BTreeMap<String, &'a Source>> {
        let (pipeline, options) = (self.pipeline, self.options);
        self.summary.files = plan.files.counts();
        self.summary.rows_read = plan.ingested.tallies.values().map(|tally| tally.rows).sum();
        tracing::info!("{}: read {} rows", pipeline.name, self.summary.rows_read);
        let mut failures = std::mem::take(&mut plan.ingested.failures);
        if !options.dry_run {
            let failed = measure::store_days(pipeline, &plan, options, &mut self.store)?;
            failures.extend(failed.into_iter().map(|(asset, error)| (vec![asset], error)));
        }
        let failed: BTreeSet<String> = failures.iter().flat_map(|failure| failure.0.clone()).collect();
        failures.into_iter().for_each(|(assets, error)| self.fail(&assets, error));
        self.record_files(&plan, &failed)?;
        // Freeing the records of many files takes long enough to be worth doing on the side.
        let files = plan.files;
        rayon::spawn(move || drop(files));

        let (mut stored, mut sources) = (self.store.grid_summaries(&pipeline.name, options.dates)?, BTreeMap::new());
        for (name, own) in plan.assets.iter().filter(|asset| !failed.contains(asset.0)) {
            let source = plan.ingested.assets[name.as_str()].source;
            let (mut grids, order) = (stored.remove(name).unwrap_or_default(), source.treatment.grid_names());
            grids.sort_by_key(|grid| order.iter().position(|name| *name == grid.grid).unwrap_or(usize::MAX));
            let computed = own.computed.iter().filter(|&&date| options.dates.contains(date)).count();
            let (new, changed, dropped, archived) = (own.new, own.changed, own.dropped.len(), own.archived.len());
            let days = DayCounts { new, changed, dependent: computed - new - changed, dropped, archived };
            self.summary.assets.insert(name.clone(), AssetSummary { days, grids });
            sources.insert(name.clone(), source);
        }
        let is_whole = options.assets.is_empty() && options.shard.is_none() && options.dates == DateRange::default();
        if is_whole && self.summary.errors.is_empty() && plan.assets.values().all(|asset| asset.priced_days == 0) {
            let remedy = "check `path`, `timezone` and `session`; `saltus check` shows how rows are read";
            self.fail(&[], Error::new("no row was kept", remedy).at(&pipeline.sources[0].place));
        }
        Ok(sources)
    }

    fn record_files(&mut self, Plan { files, ingested, .. }: &Plan, failed: &BTreeSet<String>) -> Result<()> {
        let name = &self.pipeline.name;
        let covers_all_dates = self.options.dates == DateRange::default();
        let settled = |asset: &str| self.options.wants(asset) && !failed.contains(asset) && covers_all_dates;
        let (deleted, added) =
            files.revised(&settled, &|source| covers_all_dates && !ingested.unsound_sources.contains(&source));
        self.store.revise_file_records(name, &deleted, &added)?;
        let read = ingested
            .tallies
            .iter()
            .map(|(&index, tally)| (ingested.inputs[index].input.to_string(), &tally.skipped[..]));
        self.store.replace_skipped_rows(name, &read.collect::<Vec<_>>())?;
        let records = ingested.inputs.iter().map(|input| &files.current[input.rank].record);
        let fingerprints: BTreeMap<&str, &str> =
            records.map(|record| (&record.file[..], &record.fingerprint[..])).collect();
        self.store.record_inputs(&json!(fingerprints).to_string())
    }

    fn update_fits(&mut self, sources: &BTreeMap<String, &Source>) -> Result<()> {
        let pipeline = self.pipeline;
        for (asset, source) in sources {
            let fits = pipeline.fits.iter().filter(|fit| fit.assets.is_empty() || fit.assets.contains(asset));
            let inputs: Vec<_> = fits.filter_map(|fit| Some((fit, fit.input(source)?))).collect();
            if self.options.full && !self.options.dry_run {
                let listed: Vec<&str> = inputs.iter().map(|(fit, _)| fit.name.as_str()).collect();
                self.store.retain_fits(&pipeline.name, asset, &listed)?;
            }
            let mut done = Vec::new();
            for (fit, input) in &inputs {
                let key = FitKey { pipeline: &pipeline.name, asset, fit, input };
                match fit::fit(key, source, self.options, &mut self.store) {
                    Ok(summary) => done.push((key, summary)),
                    Err(error) => self.fail(std::slice::from_ref(asset), error.at(format!("fit `{}`", fit.name))),
                }
            }
            for (key, mut summary) in done {
                if self.options.dry_run
                    && !summary.action.refits()
                    && !self.summary.assets[asset].days.are_all_current()
                {
                    summary.action = self.store.stored_fit(key)?.map_or(FitAction::FirstFit, |_| FitAction::Undecided);
                } else if summary.action != FitAction::TooFewDays {
                    summary.fitted = self.store.fitted(key)?;
                }
                self.summary.fits.push(summary);
            }
        }
        Ok(())
    }

    fn check_gates(&mut self, sources: &BTreeMap<String, &Source>) -> Result<()> {
        let (gates, mut failed) = (&self.pipeline.gates, Vec::new());
        let today = self.options.dates.to.unwrap_or_else(|| chrono::Utc::now().date_naive());
        for (asset, source) in sources.iter().filter(|_| gates.look_at_days()) {
            let days = self.store.day_quality(&self.pipeline.name, asset)?;
            failed.extend(
                gates::failures(gates, source, &days, today).iter().map(|failure| format!("{asset}: {failure}")),
            );
        }
        for fit in self.summary.fits.iter().filter(|_| gates.convergence != Some(false)) {
            if fit.fitted.as_ref().is_some_and(|fitted| !fitted.converged || fitted.unconverged_refits > 0) {
                failed.push(format!("{}: the fit `{}` has not converged", fit.asset, fit.name));
            }
        }
        for failure in &failed {
            tracing::warn!("gate failed: {failure}");
            self.summary.status = self.summary.status.max(RunStatus::Warned);
        }
        self.summary.failed_gates = failed;
        Ok(())
    }
}
