//! Reads files in one or more rounds, and then works out which assets came through whole.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use super::activity::Activity;
use super::row_checks::Objection;
use super::{Asset, Days, Failure, Ingested, SourceFile, SourceInput, Spill, Tally, WantedRows, workers};
use crate::base::error::{Error, Result};
use crate::base::warnings::Warnings;
use crate::config::{Check, Source};
use crate::formats::container::Input;

/// Bad input fails its assets; an error is returned only if the temporary file fails.
pub struct Reader<'a, 's> {
    sources: &'a [Source],
    selection: &'s WantedRows<'s>,
    spill: Spill,
    inputs: Vec<SourceInput>,
    found: Found,
    warnings: Warnings,
}

#[derive(Default)]
struct Found {
    failures: BTreeMap<(usize, Option<String>), Failure>,
    holders: BTreeMap<Arc<str>, BTreeSet<usize>>,
    /// By source, the assets that it may have held when they were stored.
    former_holders: BTreeMap<usize, BTreeSet<String>>,
    days: BTreeMap<Arc<str>, Days>,
    tallies: BTreeMap<usize, Tally>,
    used_zone: BTreeSet<usize>,
    activity: BTreeMap<Arc<str>, Activity>,
}

impl<'a, 's> Reader<'a, 's> {
    pub fn new(sources: &'a [Source], selection: &'s WantedRows<'s>, scratch: &Path) -> Result<Self> {
        let mut found = Found::default();
        for (index, source) in sources.iter().enumerate() {
            for asset in source.assets.iter().filter(|asset| (selection.wanted)(asset)) {
                found.holders.entry(asset.as_str().into()).or_default().insert(index);
            }
        }
        Ok(Self {
            sources,
            selection,
            spill: Spill::new(scratch)?,
            inputs: Vec::new(),
            found,
            warnings: Warnings::default(),
        })
    }

    pub fn fail_source(&mut self, source: usize, error: Error) {
        Failure { order: (0, 0), error }.record(&mut self.found.failures, (source, None));
    }

    /// For a file that need not be read.
    pub fn note_holder(&mut self, asset: &str, source: usize) {
        self.found.holders.entry(asset.into()).or_default().insert(source);
    }

    /// If the source fails, so does this asset, as its rows may be among those that were not read.
    pub fn note_former_holder(&mut self, asset: &str, source: usize) {
        if (self.selection.wanted)(asset) && self.sources[source].assets.is_empty() {
            self.found.former_holders.entry(source).or_default().insert(asset.to_owned());
        }
    }

    /// Each with its file's rank.
    pub fn tallies(&self) -> impl Iterator<Item = (usize, &Tally)> {
        self.found.tallies.iter().map(|(&input, tally)| (self.inputs[input].rank, tally))
    }

    /// Of the files that were read from front to back, each with its rank.
    pub fn file_fingerprints(&self) -> impl Iterator<Item = (usize, &str)> {
        self.inputs.iter().filter_map(|own| Some((own.rank, own.input.file_fingerprint()?)))
    }

    pub fn read<'f>(&mut self, files: impl Iterator<Item = &'f SourceFile>) -> Result<()> {
        let first = self.inputs.len();
        for &SourceFile { rank, source, ref path } in files {
            match Input::list(path, &self.sources[source].tables) {
                Ok(inputs) => self.inputs.extend(inputs.into_iter().map(|input| SourceInput { rank, source, input })),
                Err(error) => self.fail_source(source, error),
            }
        }
        let job = workers::ReadJob {
            sources: self.sources,
            inputs: &self.inputs,
            selection: self.selection,
            spill: &self.spill,
        };
        let Found { failures, holders, days, tallies, used_zone, activity, .. } = &mut self.found;
        for findings in job.run(first)? {
            findings.tallies.into_iter().for_each(|(input, tally)| tallies.entry(input).or_default().merge(tally));
            findings.activity.into_iter().for_each(|(asset, seen)| activity.entry(asset).or_default().merge(&seen));
            used_zone.extend(findings.used_zone);
            findings.failures.into_iter().for_each(|(key, failure)| failure.record(failures, key));
            for (asset, source) in findings.holders {
                holders.entry(asset).or_default().insert(source);
            }
            for (asset, found) in findings.buffer.index {
                let known = days.entry(asset).or_default();
                found.into_iter().for_each(|(date, extents)| known.entry(date).or_default().extend(extents));
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Ingested<'a> {
        self.warn_of_assumed_zones();
        self.judge_unreadable_rows();
        self.judge_rows();
        let unsound_sources = self.found.failures.keys().map(|key| key.0).collect();
        let mut failures = self.found.failures_with_their_assets();
        let assets = self.whole_assets(&mut failures);
        let Self { sources, spill, inputs, found, warnings, .. } = self;
        warnings.give();
        Ingested { sources, spill, inputs, assets, failures, tallies: found.tallies, unsound_sources }
    }

    fn warn_of_assumed_zones(&mut self) {
        let sources = self.found.used_zone.iter().map(|&index| &self.sources[index]);
        for source in sources.filter(|source| source.timezone.is_none()) {
            let text = format!(
                "the stamps carry no offset, and are read in the session's zone, {}; set `timezone` to confirm or correct that",
                source.zone()
            );
            self.warnings.add("assumed zone", &source.place, text);
        }
    }

    fn judge_unreadable_rows(&mut self) {
        for (&index, tally) in &self.found.tallies {
            let (SourceInput { source, input, .. }, Some(first)) = (&self.inputs[index], tally.skipped.first()) else {
                continue;
            };
            let count = format!("{} of the {} rows of {input}", tally.unreadable, tally.rows);
            if tally.unreadable as f64 > self.sources[*source].skip_unreadable * tally.rows as f64 {
                let error = first
                    .error
                    .clone()
                    .at(format!("{count} are unreadable, more than `skip_unreadable` allows; the first"));
                Failure { order: (index, first.position), error }.record(&mut self.found.failures, (*source, None));
            } else {
                let text = format!(
                    "{} of the {} rows are unreadable and skipped; see the table `skipped_rows`",
                    tally.unreadable, tally.rows
                );
                self.warnings.add("skipped rows", input, text);
            }
        }
    }

    fn judge_rows(&mut self) {
        for (&index, tally) in &self.found.tallies {
            let SourceInput { source: place, input, .. } = &self.inputs[index];
            let source = &self.sources[*place];
            // Where each asset has its own files, the others go on.
            let only_asset = match tally.spans.assets().take(2).collect::<Vec<_>>()[..] {
                [only] if source.assets.is_empty() => Some(only.to_owned()),
                _ => None,
            };
            // Reading stops at a failure, and the count with it.
            let is_read_whole = !self.found.failures.contains_key(&(*place, None));
            let miscount =
                tally.stated_rows.filter(|&stated| is_read_whole && stated != tally.rows).map(|stated| Objection {
                    check: Check::RowCount,
                    is_fatal: true,
                    problem: format!("its last line counts {stated} rows, but it has {}", tally.rows),
                    remedy: "fetch the file again",
                });
            for Objection { check, is_fatal, problem, remedy } in
                tally.evidence.objections(source).into_iter().chain(miscount)
            {
                let remedy = check.or_trust(remedy);
                match (source.trusts(check), is_fatal) {
                    (true, _) => {}
                    (false, true) => {
                        let error = Error::new(problem, format!("{remedy} at {}", source.place)).at(input);
                        Failure { order: (index, u64::MAX), error }
                            .record(&mut self.found.failures, (*place, only_asset.clone()));
                    }
                    (false, false) => self.warnings.add(check.into(), input, format!("{problem}; {remedy}")),
                }
            }
        }
    }

    /// The assets without a failure. One whose sources disagree is added to `failures`.
    fn whole_assets(&mut self, failures: &mut Vec<(Vec<String>, Error)>) -> BTreeMap<Arc<str>, Asset<'a>> {
        let (sources, found, mut assets) = (self.sources, &mut self.found, BTreeMap::new());
        let failed: BTreeSet<String> = failures.iter().flat_map(|failure| failure.0.clone()).collect();
        for (name, held_by) in found.holders.iter().filter(|held| !failed.contains(&**held.0)) {
            let mut held_by = held_by.iter().map(|&index| &sources[index]).filter(|source| !source.is_companion);
            let Some(source) = held_by.next() else { continue };
            if let Some(other) = held_by.find(|other| other.treatment != source.treatment) {
                let problem = format!(
                    "`{name}` also comes from {}, with another kind, bar length, session, sampling or cleaning",
                    source.place
                );
                let error = Error::new(problem, "make them agree, or give each source its own asset name");
                failures.push((vec![name.to_string()], error.at(&other.place)));
                continue;
            }
            let calendar = source.treatment.calendar.as_ref().filter(|_| !source.trusts(Check::Clock));
            if let Some(suspicion) = calendar.and_then(|calendar| found.activity.get(name)?.suspicion(calendar)) {
                self.warnings.add("clock", name, format!("{} at {}", Check::Clock.or_trust(suspicion), source.place));
            }
            assets.insert(name.clone(), Asset { source, days: found.days.remove(name).unwrap_or_default() });
        }
        assets
    }
}

impl Found {
    fn failures_with_their_assets(&self) -> Vec<(Vec<String>, Error)> {
        let held_by = |source| {
            let held = self.holders.iter().filter(|held| held.1.contains(source)).map(|held| held.0.to_string());
            held.chain(self.former_holders.get(source).into_iter().flatten().cloned()).collect::<BTreeSet<_>>()
        };
        let failures = self.failures.iter().map(|((source, asset), failure)| {
            (
                asset.clone().map_or_else(|| held_by(source).into_iter().collect(), |asset| vec![asset]),
                failure.error.clone(),
            )
        });
        failures.collect()
    }
}
