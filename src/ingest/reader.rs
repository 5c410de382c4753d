//! Reads files in one or more rounds, and then works out which assets came through whole.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::activity::Activity;
use super::{Asset, Days, Failure, Ingested, Input, Selection, SourceFile, SourceInput, Spill, Tally, workers};
use crate::config::Source;
use crate::error::{Error, Result};
use crate::time::Spans;

/// Bad input fails its assets; an error is returned only if the temporary file fails.
pub struct Reader<'a, 's> {
    sources: &'a [Source],
    selection: &'s Selection<'s>,
    spill: Spill,
    inputs: Vec<SourceInput>,
    found: Found,
}

#[derive(Default)]
struct Found {
    failures: BTreeMap<(usize, Option<String>), Failure>,
    holders: BTreeMap<Arc<str>, BTreeSet<usize>>,
    held: Spans,
    days: BTreeMap<Arc<str>, Days>,
    tallies: BTreeMap<usize, Tally>,
    used_zone: BTreeSet<usize>,
    activity: BTreeMap<Arc<str>, Activity>,
}

impl<'a, 's> Reader<'a, 's> {
    pub fn new(sources: &'a [Source], selection: &'s Selection<'s>, scratch: &Path) -> Result<Self> {
        let mut found = Found::default();
        for (index, source) in sources.iter().enumerate() {
            for asset in source.assets.iter().filter(|asset| (selection.wanted)(asset)) {
                found.holders.entry(asset.as_str().into()).or_default().insert(index);
            }
        }
        Ok(Self { sources, selection, spill: Spill::new(scratch)?, inputs: Vec::new(), found })
    }

    pub fn fail_source(&mut self, source: usize, error: Error) {
        Failure { order: (0, 0), error }.record(&mut self.found.failures, (source, None));
    }

    /// For a file that need not be read.
    pub fn note_holder(&mut self, asset: &str, source: usize, span: (NaiveDate, NaiveDate)) {
        self.found.holders.entry(asset.into()).or_default().insert(source);
        self.found.held.cover(asset, span);
    }

    /// Each with its file's rank.
    pub fn tallies(&self) -> impl Iterator<Item = (usize, &Tally)> {
        self.found.tallies.iter().map(|(&input, tally)| (self.inputs[input].rank, tally))
    }

    pub fn read<'f>(&mut self, files: impl Iterator<Item = &'f SourceFile>) -> Result<()> {
        let first = self.inputs.len();
        for &SourceFile { rank, source, ref path } in files {
            match Input::list(path, self.sources[source].member.as_ref()) {
                Ok(inputs) => self.inputs.extend(inputs.into_iter().map(|input| SourceInput { rank, source, input })),
                Err(error) => self.fail_source(source, error),
            }
        }
        let job =
            workers::Job { sources: self.sources, inputs: &self.inputs, selection: self.selection, spill: &self.spill };
        let Found { failures, holders, days, tallies, used_zone, activity, .. } = &mut self.found;
        for harvest in job.run(first)? {
            harvest.tallies.into_iter().for_each(|(input, tally)| tallies.entry(input).or_default().merge(tally));
            harvest.activity.into_iter().for_each(|(asset, seen)| activity.entry(asset).or_default().merge(&seen));
            used_zone.extend(harvest.used_zone);
            harvest.failures.into_iter().for_each(|(key, failure)| failure.record(failures, key));
            for (asset, source) in harvest.holders {
                holders.entry(asset).or_default().insert(source);
            }
            for (asset, found) in harvest.buffer.index {
                let known = days.entry(asset).or_default();
                found.into_iter().for_each(|(date, extents)| known.entry(date).or_default().extend(extents));
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Ingested<'a> {
        let Self { sources, spill, inputs, found, .. } = self;
        let Found { mut failures, holders, held, mut days, tallies, used_zone, activity } = found;
        for source in used_zone.into_iter().map(|index| &sources[index]).filter(|source| source.timezone.is_none()) {
            tracing::warn!(
                "{}: the stamps carry no offset, and are read in the session's zone, {}; set `timezone` to confirm or correct that",
                source.place,
                source.zone()
            );
        }

        for (&index, tally) in &tallies {
            let (SourceInput { source, input, .. }, Some(first)) = (&inputs[index], tally.skipped.first()) else {
                continue;
            };
            let count = format!("{} of the {} rows of {input}", tally.unreadable, tally.rows);
            if tally.unreadable as f64 > sources[*source].skip_unreadable * tally.rows as f64 {
                let error = first
                    .error
                    .clone()
                    .at(format!("{count} are unreadable, more than `skip_unreadable` allows; the first"));
                Failure { order: (index, first.position), error }.record(&mut failures, (*source, None));
            } else {
                tracing::warn!("{count} are unreadable and skipped; see the table `skipped_rows`");
            }
        }

        let unsound_sources = failures.keys().map(|key| key.0).collect();
        let mut stopped = Vec::new();
        let mut assets = BTreeMap::new();
        for ((source, asset), failure) in failures {
            let names: Vec<String> = asset.map_or_else(
                || holders.iter().filter(|held| held.1.contains(&source)).map(|held| held.0.to_string()).collect(),
                |asset| vec![asset],
            );
            stopped.push((names, failure.error));
        }
        let failed: BTreeSet<String> = stopped.iter().flat_map(|failure| failure.0.clone()).collect();
        for (name, held_by) in holders.into_iter().filter(|held| !failed.contains(&*held.0)) {
            let mut held_by = held_by.into_iter().map(|index| &sources[index]).filter(|source| !source.is_companion);
            let Some(source) = held_by.next() else { continue };
            if let Some(other) = held_by.find(|other| other.treatment != source.treatment) {
                let problem = format!(
                    "`{name}` also comes from {}, with another kind, bar length, session, sampling or cleaning",
                    source.place
                );
                stopped.push((
                    vec![name.to_string()],
                    Error::new(problem, "make them agree, or give each source its own asset name").at(&other.place),
                ));
            } else {
                if let Some(suspicion) =
                    source.treatment.calendar.as_ref().and_then(|calendar| activity.get(&name)?.suspicion(calendar))
                {
                    tracing::warn!(
                        "{name}: the time zone may be wrong: {suspicion}; check `timezone` at {}",
                        source.place
                    );
                }
                assets.insert(
                    name.clone(),
                    Asset {
                        source,
                        days: days.remove(&name).unwrap_or_default(),
                        first_held: held.get(&name).map(|span| span.0),
                    },
                );
            }
        }
        Ingested { sources, spill, inputs, assets, failures: stopped, tallies, unsound_sources }
    }
}
