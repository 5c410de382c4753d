//! From vendor files to rows grouped by asset and session.

mod activity;
mod cells;
mod container;
mod csv;
mod decode;
mod glance;
mod layout;
mod number;
mod parquet;
mod pieces;
mod preview;
mod repeated;
mod route;
mod spill;
mod survey;
mod text;
mod timestamp;
mod workbook;
mod workers;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

pub use cells::{BadRow, find_columns, header_key};
pub use container::Input;
pub use glance::{Glance, glance, small_table};
pub use number::parse as number;
pub use preview::preview;
pub use spill::{Days, Extent, Spill};
pub use timestamp::{TimeError, TimeFormat, Timestamp, reveals_order, timestamp};
pub use workers::Tally;

use crate::config::Source;
use crate::error::{Error, Result};
use crate::time::DateRange;

/// Which rows a run wants.
pub struct Selection<'a> {
    pub wanted: &'a (dyn Fn(&str) -> bool + Sync),
    pub dates: &'a (dyn Fn(&Source) -> DateRange + Sync),
}

pub struct SourceInput {
    pub source: usize,
    pub input: Input,
}

pub struct Asset<'a> {
    pub source: &'a Source,
    pub days: Days,
}

pub struct Ingested<'a> {
    pub spill: Spill,
    pub inputs: Vec<SourceInput>,
    /// The assets that were read whole.
    pub assets: BTreeMap<Arc<str>, Asset<'a>>,
    /// Each error, with the assets that it stops, as far as they are known.
    pub failures: Vec<(Vec<String>, Error)>,
    /// By input.
    pub tallies: BTreeMap<usize, Tally>,
}

struct Failure {
    /// The input, and the position in it.
    order: (usize, u64),
    error: Error,
}

impl Failure {
    fn record<K: Ord>(self, earliest: &mut BTreeMap<K, Self>, key: K) {
        if earliest.get(&key).is_none_or(|known| self.order < known.order) {
            earliest.insert(key, self);
        }
    }
}

pub fn check_time_format(text: &str) -> Result<()> {
    timestamp::TimeFormat::new(text).map(drop)
}

/// A timestamp's reading on the wall clock of `zone`.
pub fn wall_time(text: &str, zone: crate::calendar::Zone) -> Option<crate::time::Nanos> {
    timestamp(text.as_bytes(), None)
        .ok()
        .map(|time| time.offset.map_or(time.wall, |offset| zone.wall(time.wall - offset)))
}

pub fn inputs(source: &Source) -> Result<Vec<Input>> {
    let lists = source.files()?.into_iter().map(|path| Input::list(&path, source.member.as_ref()));
    Ok(lists.collect::<Result<Vec<_>>>()?.concat())
}

/// Reads every wanted row. Bad input fails its assets; an error is returned only if the temporary file in `scratch` fails.
pub fn read<'a>(sources: &'a [Source], selection: &Selection, scratch: &Path) -> Result<Ingested<'a>> {
    let mut failures = BTreeMap::new();
    let mut holders: BTreeMap<Arc<str>, BTreeSet<usize>> = BTreeMap::new();
    let mut all_inputs = Vec::new();
    for (index, source) in sources.iter().enumerate() {
        let named: Vec<&String> = source.assets.iter().filter(|asset| (selection.wanted)(asset)).collect();
        if named.is_empty() && !source.assets.is_empty() {
            continue;
        }
        for asset in named {
            holders.entry(asset.as_str().into()).or_default().insert(index);
        }
        match inputs(source) {
            Ok(inputs) => all_inputs.extend(inputs.into_iter().map(|input| SourceInput { source: index, input })),
            Err(error) => Failure { order: (0, 0), error }.record(&mut failures, (index, None)),
        }
    }

    let spill = Spill::new(scratch)?;
    let mut days: BTreeMap<Arc<str>, Days> = BTreeMap::new();
    let (mut tallies, mut used_zone) = (BTreeMap::<usize, Tally>::new(), BTreeSet::new());
    let mut activity: BTreeMap<Arc<str>, activity::Activity> = BTreeMap::new();
    for harvest in (workers::Job { sources, inputs: &all_inputs, selection, spill: &spill }).run()? {
        harvest.tallies.into_iter().for_each(|(input, tally)| tallies.entry(input).or_default().merge(tally));
        harvest.activity.into_iter().for_each(|(asset, seen)| activity.entry(asset).or_default().merge(&seen));
        used_zone.extend(harvest.used_zone);
        harvest.failures.into_iter().for_each(|(key, failure)| failure.record(&mut failures, key));
        for (asset, source) in harvest.holders {
            holders.entry(asset).or_default().insert(source);
        }
        for (asset, found) in harvest.buffer.index {
            let known = days.entry(asset).or_default();
            found.into_iter().for_each(|(date, extents)| known.entry(date).or_default().extend(extents));
        }
    }
    for source in used_zone.into_iter().map(|index| &sources[index]).filter(|source| source.timezone.is_none()) {
        tracing::warn!(
            "{}: the stamps carry no offset, and are read in the session's zone, {}; set `timezone` to confirm or correct that",
            source.place,
            source.zone()
        );
    }

    for (&index, tally) in &tallies {
        let (SourceInput { source, input }, Some(first)) = (&all_inputs[index], tally.skipped.first()) else {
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
                tracing::warn!("{name}: the time zone may be wrong: {suspicion}; check `timezone` at {}", source.place);
            }
            assets.insert(name.clone(), Asset { source, days: days.remove(&name).unwrap_or_default() });
        }
    }
    Ok(Ingested { spill, inputs: all_inputs, assets, failures: stopped, tallies })
}
