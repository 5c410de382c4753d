//! Which files are new, changed or gone since the last run.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::path::Path;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::listing::fingerprint_as_listed;
use super::retention::Fate;
use crate::base::error::Result;
use crate::config::Pipeline;
use crate::formats::columns::{Column, Field};
use crate::ingest::{Reader, SourceFile};
use crate::pipeline::Options;
use crate::pipeline::summary::FileCounts;
use crate::store::{FileRecord, FileRecords};

/// A file that a source matches now.
pub struct Current {
    pub file: SourceFile,
    pub record: FileRecord,
    pub is_changed: bool,
}

/// A record that no current file repeats: its file has changed or is no longer matched, or was read with other settings.
pub struct Former {
    pub record: FileRecord,
    /// The ranks of the current files that are this file, perhaps in another place.
    pub successors: Vec<usize>,
    pub is_gone: bool,
}

pub struct Files {
    pub current: Vec<Current>,
    pub former: Vec<Former>,
    /// Whether a record differs only in its stamp or its folder, as after a copy or a move.
    is_restamped: bool,
}

/// The files before the changed ones are read. A new one still lacks its fingerprint, which reading it gives for free.
pub struct UnreadFiles {
    current: Vec<Current>,
    former: Vec<FileRecord>,
    is_restamped: bool,
}

impl UnreadFiles {
    pub fn compare(listed: Vec<(SourceFile, FileRecord)>, mut known: FileRecords, options: &Options) -> Self {
        let with_known = |(file, record): (_, FileRecord)| (known.remove(&record.key()), file, record);
        let listed: Vec<_> = listed.into_iter().map(with_known).collect();
        let examine = |(before, file, mut record): (Option<FileRecord>, SourceFile, FileRecord)| {
            let may_trust = !options.recomputes_all() && record.stamp.is_some();
            let trusted = before.as_ref().filter(|before| may_trust && before.stamp.is_some());
            let has_same_stamp =
                trusted.is_some_and(|before| (&before.stamp, &before.file) == (&record.stamp, &record.file));
            record.fingerprint = match trusted {
                Some(before) if has_same_stamp => before.fingerprint.clone(),
                Some(_) => fingerprint_as_listed(&file.path, &record),
                None => String::new(),
            };
            let is_changed =
                record.fingerprint.is_empty() || trusted.is_none_or(|before| before.fingerprint != record.fingerprint);
            let (former, same) = if is_changed { (before, None) } else { (None, before) };
            record.spans = same.map(|before| before.spans).unwrap_or_default();
            (Current { file, record, is_changed }, (former, !is_changed && !has_same_stamp))
        };
        let (current, others): (Vec<Current>, Vec<_>) = listed.into_par_iter().map(examine).unzip();
        let is_restamped = others.iter().any(|other| other.1);
        let mut former: Vec<FileRecord> =
            others.into_iter().filter_map(|other| other.0).chain(known.into_values()).collect();
        former.sort_by_cached_key(FileRecord::key);
        Self { current, former, is_restamped }
    }

    /// Reads the changed files, and so learns their fingerprints and which days they hold.
    pub fn read_changed(self, reader: &mut Reader, pipeline: &Pipeline) -> Result<Files> {
        let Self { mut current, former, is_restamped } = self;
        reader.read(current.iter().filter(|own| own.is_changed).map(|own| &own.file))?;
        reader.tallies().for_each(|(rank, tally)| current[rank].record.spans.cover_all(&tally.spans));
        reader.file_fingerprints().for_each(|(rank, found)| current[rank].record.fingerprint = found.to_owned());
        let lacking = current.par_iter_mut().filter(|own| own.record.fingerprint.is_empty());
        lacking.for_each(|Current { file, record, .. }| record.fingerprint = fingerprint_as_listed(&file.path, record));
        Ok(Files { former: trace(former, &current, pipeline), current, is_restamped })
    }
}

impl Files {
    pub fn fate(&self, former: &Former) -> Fate {
        let successors = || former.successors.iter().map(|&rank| &self.current[rank]);
        match successors().next() {
            None if former.is_gone => Fate::Gone,
            None => Fate::Unlisted,
            Some(now) if now.record.fingerprint == former.record.fingerprint => Fate::Reread,
            Some(_) => Fate::Rewritten {
                sources: successors().map(|now| now.file.source).collect(),
                first_date: successors().filter_map(|now| now.record.spans.first_date()).min(),
            },
        }
    }

    pub fn counts(&self) -> FileCounts {
        let pairs = self.former.iter().flat_map(|former| former.successors.iter().map(|&rank| (rank, &former.record)));
        let before: HashMap<usize, &FileRecord> = pairs.collect();
        let mut counts = FileCounts { unchanged: self.current.len() - self.changed().count(), ..FileCounts::default() };
        for Current { file, record, .. } in self.changed() {
            match before.get(&file.rank) {
                None => &mut counts.new,
                Some(before) if before.fingerprint == record.fingerprint => &mut counts.reread,
                Some(_) => &mut counts.changed,
            }
            .push(record.file.clone());
        }
        let gone = self.former.iter().filter(|former| former.is_gone).map(|former| former.record.file.clone());
        counts.gone = gone.collect::<BTreeSet<_>>().into_iter().collect();
        counts
    }

    /// The assets of files that were last read with settings that no source has now.
    pub fn assets_of_other_settings(&self) -> BTreeSet<&str> {
        let scopes: BTreeSet<&str> = self.current.iter().map(|current| &current.record.scope[..]).collect();
        let records = self.former.iter().map(|former| &former.record);
        records.filter(|record| !scopes.contains(&record.scope[..])).flat_map(|record| record.spans.assets()).collect()
    }

    /// Each asset with each source that has it in a current file.
    pub fn holders(&self) -> BTreeSet<(&str, usize)> {
        let mut holders = HashSet::default();
        for Current { file, record, .. } in &self.current {
            holders.extend(record.spans.assets().map(|asset| (asset, file.source)));
        }
        holders.into_iter().collect()
    }

    pub fn changed(&self) -> impl Iterator<Item = &Current> {
        self.current.iter().filter(|current| current.is_changed)
    }

    /// The records to delete and to add, once the `settled` assets agree with the files.
    /// A record without a stamp makes the next run read its file, and look at its days, again.
    pub fn revised(
        &self,
        settled: &dyn Fn(&str) -> bool,
        is_read_whole: &dyn Fn(usize) -> bool,
    ) -> (Vec<&FileRecord>, Vec<FileRecord>) {
        let (mut deleted, mut added) = (Vec::new(), BTreeMap::new());
        for Current { file, record, is_changed } in &self.current {
            if *is_changed || self.is_restamped {
                let is_done = !is_changed || (is_read_whole(file.source) && record.spans.assets().all(settled));
                deleted.push(record);
                let stamp = record.stamp.clone().filter(|_| is_done);
                added.insert(record.key(), FileRecord { stamp, ..record.clone() });
            }
        }
        for Former { record, .. } in &self.former {
            let is_replaced = added.contains_key(&record.key());
            if !is_replaced && record.spans.assets().next().is_some() && !record.spans.assets().any(settled) {
                continue;
            }
            deleted.push(record);
            for (asset, span) in record.spans.iter().filter(|entry| !settled(entry.0)) {
                let empty = || FileRecord { spans: Default::default(), ..record.clone() };
                let open = added.entry(record.key()).or_insert_with(empty);
                // The next run has to see that the file was rewritten since these days were computed.
                (open.stamp, open.fingerprint) = (None, record.fingerprint.clone());
                open.spans.cover(asset, span);
            }
        }
        (deleted, added.into_values().collect())
    }
}

/// Finds each former record's file: by its name in the pipeline, by its path, or in another folder by its bytes.
fn trace(records: Vec<FileRecord>, current: &[Current], pipeline: &Pipeline) -> Vec<Former> {
    let known_places: HashSet<&str> = records.iter().flat_map(|record| [record.name(), &record.file]).collect();
    let (mut by_place, mut by_content) = (HashMap::<&str, Vec<usize>>::default(), HashMap::<_, Vec<usize>>::default());
    for Current { file, record, is_changed } in current.iter().filter(|_| !records.is_empty()) {
        let places = [record.name(), &record.file];
        places.iter().for_each(|place| by_place.entry(place).or_default().push(file.rank));
        let is_new = *is_changed && !places.iter().any(|place| known_places.contains(place));
        // Where the folder gives the date or the asset, the same bytes in another folder are other rows.
        let source = &pipeline.sources[file.source];
        let reads_path = source.notation.date_in_name
            || matches!(source.columns.get(&Field::Asset), Some(Column::InPath { .. }))
            || record.name().contains('=');
        if is_new && !reads_path {
            by_content.entry(content(record)).or_default().push(file.rank);
        }
    }
    let in_place =
        |record: &FileRecord| by_place.get(record.name()).or_else(|| by_place.get(&record.file[..])).cloned();
    let moved = |record: &FileRecord| by_content.get(&content(record)).cloned();
    // Release 1 recorded only absolute paths. In a copy of the project, they lead to the original's files.
    let is_copy =
        records.iter().any(|record| record.name.is_none() && in_place(record).is_none() && moved(record).is_some());
    let exists = |record: &FileRecord| match &record.name {
        Some(name) => pipeline.path_of(name).unwrap_or_else(|_| record.file.clone().into()).exists(),
        None => !is_copy && Path::new(&record.file).exists(),
    };
    let former = |record: &FileRecord| {
        let successors = in_place(record).or_else(|| moved(record)).unwrap_or_default();
        Former { is_gone: successors.is_empty() && !exists(record), successors, record: record.clone() }
    };
    records.iter().map(former).collect()
}

/// The file's own name, and the fingerprint of its bytes.
fn content(record: &FileRecord) -> (Option<Box<OsStr>>, String) {
    (Path::new(&record.file).file_name().map(Box::from), record.fingerprint.clone())
}
