//! One run of one pipeline, step by step.

mod fits;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Instant;

use serde_json::json;

use super::days::batches;
use super::fits::joint;
use super::fits::loader::DataLoader;
use super::incremental::files::Files;
use super::incremental::plan::{self, Plan};
use super::incremental::records;
use super::pairs::file_ticks::FileTicks;
use super::pairs::{self, shard_ticks};
use super::request::Request;
use super::summary::{AssetSummary, DayCounts, RunSummary};
use super::{Options, advice, cache_keys, gates};
use crate::base::error::{Error, Result};
use crate::base::time::DateRange;
use crate::config::{Pipeline, Source};
use crate::models::evaluation;
use crate::store::{AssetBatch, BATCH_ASSETS, PORTFOLIO, RunStart, RunStatus, Store, UNCONVERGED};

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
    let request = Request::new(pipeline, options);
    let plan = plan::plan(pipeline, options, &request, &mut store)?;
    let summary = RunSummary {
        pipeline: pipeline.name.clone(),
        store: path.display().to_string(),
        run_id: store.start_run(RunStart {
            pipeline,
            started_at,
            arguments: &options.arguments,
            settings: &cache_keys::of_run(pipeline, options),
            shard: options.shard.map(|shard| (shard.index, shard.count)),
            submission: options.submission.as_deref(),
            shared_files: &options.shard.map_or(String::new(), |_| shared_files(pipeline, &plan.files)),
            request: &json!(request).to_string(),
        })?,
        status: RunStatus::Ok,
        seconds: 0.0,
        files: Default::default(),
        rows_read: 0,
        assets: BTreeMap::new(),
        fits: Vec::new(),
        portfolio: Vec::new(),
        removed_fits: Vec::new(),
        failed_gates: Vec::new(),
        errors: Vec::new(),
    };
    let mut run = Run { pipeline, options, store, summary };
    // That is more likely a mistake than a wish to empty the store, so such a run fails and removes nothing.
    let keeps_no_row = options.covers_everything() && plan.assets.values().all(|asset| asset.priced_days == 0);
    let sources = run.update_days(plan, &request, keeps_no_row)?;
    let place = |source: &Source| pipeline.sources.iter().position(|own| std::ptr::eq(own, source));
    let places = sources.iter().filter_map(|(asset, source)| Some((asset.clone(), place(source)?))).collect();
    let loader = DataLoader::new(&pipeline.name, &request, places, &mut run.store)?;
    run.update_all_fits(&sources, &loader, keeps_no_row)?;
    if !options.dry_run && !keeps_no_row && options.shard.is_none() {
        match joint::update(&loader, &mut run.store) {
            Ok(portfolio) => run.summary.portfolio = portfolio,
            Err(error) => run.fail(&[], error),
        }
    }
    if !options.dry_run {
        run.check_gates(&sources)?;
    }
    let Run { mut store, mut summary, .. } = run;
    summary.seconds = start.elapsed().as_secs_f64();
    if !options.dry_run {
        store.finish_run(summary.status, &summary.errors, &json!(summary).to_string())?;
        store.update_evaluations(evaluation::evaluate)?;
        store.publish()?;
        // After a run of some assets, the interrupted fits of others may still be in there.
        let checkpoints = store.checkpoints(&pipeline.name);
        let has_fitted_all = !options.no_fit && options.assets.is_empty();
        let _ = if has_fitted_all { std::fs::remove_dir_all(checkpoints) } else { std::fs::remove_dir(checkpoints) };
    }
    tracing::info!("{}: run {} ended with status {}", pipeline.name, summary.run_id, summary.status);
    Ok(summary)
}

/// A fingerprint of the files of the sources that name no assets, and so are read by every shard.
fn shared_files(pipeline: &Pipeline, files: &Files) -> String {
    let shared = files.current.iter().filter(|current| pipeline.sources[current.file.source].assets.is_empty());
    crate::base::fingerprint::of(shared.map(|current| &current.record.fingerprint).collect::<Vec<_>>())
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
    fn update_days(
        &mut self,
        mut plan: Plan<'a>,
        request: &Request,
        keeps_no_row: bool,
    ) -> Result<BTreeMap<String, &'a Source>> {
        let (pipeline, options) = (self.pipeline, self.options);
        self.summary.files = plan.files.counts();
        self.summary.rows_read = plan.ingested.tallies.values().map(|tally| tally.rows).sum();
        tracing::info!("{}: read {} rows", pipeline.name, self.summary.rows_read);
        if keeps_no_row {
            // An asset that its source names fails by itself.
            let (stored, assets) = (self.store.stored_assets(&pipeline.name)?, &plan.ingested.assets);
            plan.assets.retain(|name, _| !stored.contains(name) || !assets[&name[..]].source.assets.is_empty());
            plan.absent_assets.clear();
        }
        let mut failures = std::mem::take(&mut plan.ingested.failures);
        if !options.dry_run {
            let failed = batches::store_days(pipeline, &plan, options, &mut self.store)?;
            failures.extend(failed.into_iter().map(|(asset, error)| (vec![asset], error)));
        }
        let failed: BTreeSet<String> = failures.iter().flat_map(|failure| failure.0.clone()).collect();
        failures.into_iter().for_each(|(assets, error)| self.fail(&assets, error));
        if keeps_no_row && self.summary.errors.is_empty() {
            let remedy = "check `path`, `timezone` and `session`; `saltus check` shows how rows are read";
            self.fail(&[], Error::new("no row was kept", remedy).at(&pipeline.sources[0].place));
        }
        records::update(&pipeline.name, &plan, &failed, options, &mut self.store)?;
        if !options.dry_run && !keeps_no_row {
            self.update_pairs(&plan, request, &failed)?;
        }
        // Freeing the records of many files takes long enough to be worth doing on the side.
        let files = plan.files;
        rayon::spawn(move || drop(files));

        let (mut stored, mut sources) = (self.store.grid_summaries(&pipeline.name, options.dates)?, BTreeMap::new());
        for (name, own) in plan.assets.iter().chain(&plan.absent_assets).filter(|asset| !failed.contains(asset.0)) {
            let mut grids = stored.remove(name).unwrap_or_default();
            if let Some(asset) = plan.ingested.assets.get(name.as_str()) {
                let order = asset.source.treatment.grid_names();
                grids.sort_by_key(|grid| order.iter().position(|name| *name == grid.grid).unwrap_or(usize::MAX));
                sources.insert(name.clone(), asset.source);
            }
            let computed = own.computed.iter().filter(|&&date| options.dates.contains(date)).count();
            let (new, changed, dropped, archived) = (own.new, own.changed, own.dropped.len(), own.archived.len());
            let days = DayCounts { new, changed, dependent: computed - new - changed, dropped, archived };
            self.summary.assets.insert(name.clone(), AssetSummary { days, grids });
        }
        super::coverage::warn(&self.summary.assets, &sources, options.dry_run || options.dates != DateRange::default());
        super::doubts::warn(pipeline, &self.summary.assets);
        Ok(sources)
    }

    fn update_pairs(&mut self, plan: &Plan, request: &Request, failed: &BTreeSet<String>) -> Result<()> {
        let (name, store) = (&self.pipeline.name, &mut self.store);
        if self.options.shard.is_none() {
            pairs::update(name, request, &FileTicks { plan, failed }, store)?;
            pairs::require_named_assets(name, request, store).unwrap_or_else(|error| self.fail(&[], error));
            return Ok(());
        }
        store.remove_outdated_pairs(name, request.pairs.are_on())?;
        if request.pairs.are_on() {
            tracing::info!("{name}: covariances and betas need all assets, so `saltus merge` computes them");
        }
        if request.pairs.need_ticks() { shard_ticks::keep(name, request, plan, failed, store) } else { Ok(()) }
    }

    fn check_gates(&mut self, sources: &BTreeMap<String, &Source>) -> Result<()> {
        let (gates, mut failed) = (&self.pipeline.gates, Vec::new());
        let today = self.options.dates.to.unwrap_or_else(|| chrono::Utc::now().date_naive());
        for sources in Vec::from_iter(sources.iter().filter(|_| gates.look_at_days())).chunks(BATCH_ASSETS) {
            let batch = AssetBatch::new(&self.pipeline.name, sources.iter().map(|(asset, _)| asset.as_str()));
            let days = self.store.day_qualities(&batch)?;
            for (asset, source) in sources {
                let failures = gates::failures(gates, source, &days.of(asset)?, today);
                failed.extend(failures.iter().map(|failure| format!("{asset}: {failure}")));
            }
        }
        for fit in self.summary.fits.iter().filter(|_| gates.convergence != Some(false)) {
            if fit.fitted.as_ref().is_some_and(|fitted| !fitted.converged || fitted.unconverged_refits > 0) {
                failed.push(format!("{}: the fit `{}` {UNCONVERGED}", fit.asset, fit.name));
            }
        }
        for fit in self.summary.fits.iter().filter(|_| gates.backtest == Some(true)) {
            let risk = fit.fitted.as_ref().map_or(&[][..], |fitted| &fitted.risk);
            failed.extend(gates::backtest_failure(&fit.asset, &fit.name, risk));
        }
        for own in self.summary.portfolio.iter().filter(|_| gates.backtest == Some(true)) {
            failed.extend(gates::backtest_failure(PORTFOLIO, &own.fit, &own.risk));
        }
        gates::warn(&failed);
        if !failed.is_empty() {
            self.summary.status = self.summary.status.or_worse(RunStatus::Warned);
        }
        self.summary.failed_gates = failed;
        Ok(())
    }
}
