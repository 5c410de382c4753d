//! A run's step from the stored days to its fits, and their place in the summary.

use std::collections::{BTreeMap, BTreeSet};

use super::Run;
use crate::base::error::Result;
use crate::base::time::DateRange;
use crate::config::{Pipeline, Source};
use crate::models::evaluation;
use crate::pipeline::fits::loader::{AssetFit, DataLoader};
use crate::pipeline::fits::update::{FitOutcome, FitRun};
use crate::pipeline::fits::{bayesian, ensembles, stale};
use crate::pipeline::summary::{FitAction, FitSummary, RemovedFit, Staleness};
use crate::simulate::truth::{self, TrueJumps};
use crate::store::{AssetBatch, BATCH_ASSETS, ByFit, Fitted};

impl Run<'_> {
    /// Removes the fits that are stale, unless the run `keeps_no_row`, and then makes those that are due.
    pub(super) fn update_all_fits(
        &mut self,
        sources: &BTreeMap<String, &Source>,
        loader: &DataLoader,
        keeps_no_row: bool,
    ) -> Result<()> {
        let (options, request, mut removed) = (self.options, loader.request, ByFit::new());
        // An update checks an ensemble too. Only before a Bayesian fit is anything published, so without one that is soon
        // enough, and saves reading all days once more.
        let checks_ensembles_last =
            !options.no_fit && options.shard.is_none() && request.fits.iter().all(|fit| fit.members.is_some());
        if !keeps_no_row {
            self.store.remove_joint_forecasts(&self.pipeline.name)?;
            // An ensemble depends on every asset.
            removed = self.remove_stale_fits(loader, |(asset, fit)| {
                if request.is_ensemble(fit) { !checks_ensembles_last } else { options.wants(asset) }
            })?;
        }
        let updated = if options.no_fit { BTreeSet::new() } else { self.update_fits(sources, loader, &mut removed)? };
        if !keeps_no_row && checks_ensembles_last {
            removed
                .extend(self.remove_stale_fits(loader, |key| request.is_ensemble(&key.1) && !updated.contains(key))?);
        }
        let removed = removed.into_iter().map(|((asset, name), reason)| RemovedFit { asset, name, reason });
        self.summary.removed_fits = removed.collect();
        Ok(())
    }

    fn remove_stale_fits(
        &mut self,
        loader: &DataLoader,
        is_due: impl Fn(&(String, String)) -> bool,
    ) -> Result<ByFit<Staleness>> {
        let (options, request) = (self.options, loader.request);
        // A run over some dates fits only those, and then has to find that fit again.
        let limits = |asset: &str| {
            let (all, own) = (DateRange::default(), request.dates_of_run(asset));
            let mut limits = if options.no_fit { vec![all, own] } else { vec![own, all] };
            limits.dedup();
            limits
        };
        stale::remove(loader, is_due, &limits, &mut self.store)
    }

    /// Returns the fits that are up to date now. Those that are made anew no longer count as `removed`.
    fn update_fits(
        &mut self,
        sources: &BTreeMap<String, &Source>,
        loader: &DataLoader,
        removed: &mut ByFit<Staleness>,
    ) -> Result<BTreeSet<(String, String)>> {
        let run = FitRun { loader, removed, is_dry_run: self.options.dry_run, run_id: self.store.run_id() };
        let fits = sources.keys().flat_map(|asset| loader.fits_of(asset).into_iter().map(|fit| (&asset[..], fit)));
        let mut due: Vec<AssetFit> = fits.filter(|(_, fit)| fit.members.is_none()).collect();
        let mut outcomes = bayesian::update(&run, &due, &self.pipeline.fits, &mut self.store)?;
        let assets;
        if loader.request.has_ensemble() && self.options.shard.is_some() {
            tracing::warn!("{}: an ensemble reads all assets, so `saltus merge` computes it", self.pipeline.name);
        } else if loader.request.has_ensemble() {
            assets = self.store.stored_assets(&self.pipeline.name)?;
            let ensembles = ensembles::all(loader, &assets);
            outcomes.extend(ensembles::update(&run, &ensembles, &mut self.store)?);
            due.extend(ensembles);
        }
        let (mut done, mut updated) = (Vec::new(), BTreeSet::new());
        for ((asset, fit), outcome) in due.into_iter().zip(outcomes) {
            match outcome {
                Ok(outcome) => {
                    let key = loader.name(asset, &fit.name).key();
                    if outcome.action.refits() {
                        removed.remove(&key);
                    }
                    updated.extend((outcome.action != FitAction::TooFewDays).then_some(key));
                    done.extend(sources.contains_key(asset).then_some(((asset, fit), outcome)));
                }
                Err(error) => self.fail(&[asset.to_owned()], error.at(format!("fit `{}`", fit.name))),
            }
        }
        done.sort_by_key(|&((asset, fit), _)| (asset, fit.entry));
        self.store.update_evaluations(evaluation::evaluate)?;
        done.chunks(BATCH_ASSETS).try_for_each(|done| self.add_to_summary(done))?;
        Ok(updated)
    }

    /// All rivals have to be stored and evaluated.
    fn add_to_summary(&mut self, done: &[(AssetFit, FitOutcome)]) -> Result<()> {
        let batch = AssetBatch::new(&self.pipeline.name, done.iter().map(|&((asset, _), _)| asset));
        let mut stored = self.store.fitted(&batch)?;
        for &((asset, fit), ref outcome) in done {
            let (settings, mut action, mut fitted) = (&self.pipeline.fits[fit.entry], outcome.action, None);
            let is_read = |other: &String| other == asset || fit.members.is_some();
            let has_new_days =
                || self.summary.assets.iter().any(|(asset, own)| is_read(asset) && !own.days.are_all_current());
            if self.options.dry_run && !action.refits() && has_new_days() {
                action = if outcome.was_stored { FitAction::Undecided } else { FitAction::FirstFit };
            } else if action != FitAction::TooFewDays {
                fitted = stored.remove(&(asset.to_owned(), fit.name.clone()));
            }
            self.summary.fits.push(FitSummary {
                asset: asset.to_owned(),
                name: fit.name.clone(),
                model: settings.spec.model,
                grid: fit.input.grid.clone(),
                measure: fit.input.measure.map(|test| test.to_string()),
                sampling: settings.sampling.clone(),
                days: outcome.days,
                action,
                true_jumps: fitted.as_ref().and_then(|fitted| true_jumps(self.pipeline, asset, fitted)),
                fitted,
            });
        }
        Ok(())
    }
}

/// What is stored does not depend on the truth, so failing to read it is only a warning.
fn true_jumps(pipeline: &Pipeline, asset: &str, fitted: &Fitted) -> Option<TrueJumps> {
    let folder = pipeline.truth.as_ref().filter(|_| !fitted.jumps.is_empty())?;
    let found = truth::true_jumps(folder, asset, &(fitted.first_date..=fitted.last_date));
    found.inspect_err(|error| tracing::warn!("{error}")).ok()?
}
