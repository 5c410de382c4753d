//! Which files are new, changed or gone since the last run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, Metadata};
use std::hash::Hash;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::Options;
use super::summary::FileCounts;
use crate::config::{Pipeline, Source};
use crate::error::Error;
use crate::ingest::{SourceFile, Tally};
use crate::store::{FileRecord, FileRecords};

/// A file that a source matches now.
pub struct Current {
    pub file: SourceFile,
    pub record: FileRecord,
    pub is_changed: bool,
}

pub struct Files {
    pub current: Vec<Current>,
    /// The records that `current` does not repeat: of files that changed or are gone, or that were read with other settings.
    pub former: Vec<FileRecord>,
    /// The sources that cannot be listed.
    pub failures: Vec<(usize, Error)>,
    /// The current ones, where there is a former record to look up.
    paths: foldhash::HashSet<String>,
    /// Whether a record differs only in its stamp, as after a copy.
    is_restamped: bool,
}

/// The files that the sources match now, before they are compared with the store's records.
pub struct Listing {
    /// Each with its scope and name, and its stamp.
    files: Vec<(SourceFile, (String, String), Option<String>)>,
    failures: Vec<(usize, Error)>,
}

impl Listing {
    pub fn count(&self) -> usize {
        self.files.len()
    }

    pub fn of(pipeline: &Pipeline, options: &Options) -> Self {
        let (mut files, mut failures, mut scopes) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (index, source) in pipeline.sources.iter().enumerate().filter(|source| options.reads(source.1)) {
            scopes.insert(index, scope(pipeline, index, options));
            match source.files() {
                Ok(paths) => files.extend(paths.into_iter().map(|path| (index, path))),
                Err(error) => failures.push((index, error)),
            }
        }
        let folder = std::env::current_dir().unwrap_or_default();
        let look_at = |(rank, (source, path)): (usize, (usize, PathBuf))| {
            let key = (scopes[&source].clone(), folder.join(&path).to_string_lossy().into_owned());
            let stamp = path.metadata().ok().map(stamp);
            (SourceFile { rank, source, path }, key, stamp)
        };
        Self { files: files.into_par_iter().enumerate().map(look_at).collect(), failures }
    }
}

impl Files {
    pub fn survey(Listing { files, failures }: Listing, options: &Options, mut known: FileRecords) -> Self {
        let with_record = |(file, key, stamp)| (known.remove(&key), file, key, stamp);
        let files: Vec<(Option<FileRecord>, SourceFile, _, Option<String>)> =
            files.into_iter().map(with_record).collect();
        let examine = |(before, file, (scope, name), stamp): (Option<FileRecord>, SourceFile, _, Option<String>)| {
            let trusted =
                before.as_ref().filter(|before| !options.recomputes_all() && before.stamp.is_some() && stamp.is_some());
            let fingerprint = match trusted {
                Some(before) if before.stamp == stamp => before.fingerprint.clone(),
                _ => fingerprint(&file.path).unwrap_or_default(),
            };
            let is_changed = trusted.is_none_or(|before| before.fingerprint != fingerprint);
            let is_restamped = !is_changed && trusted.is_some_and(|before| before.stamp != stamp);
            let (former, same) = if is_changed { (before, None) } else { (None, before) };
            let spans = same.map(|before| before.spans).unwrap_or_default();
            let record = FileRecord { scope, file: name, stamp, fingerprint, spans };
            (Current { file, record, is_changed }, (former, is_restamped))
        };
        let (current, others): (Vec<Current>, Vec<_>) = files.into_par_iter().map(examine).unzip();
        let is_restamped = others.iter().any(|other| other.1);
        let mut former: Vec<FileRecord> =
            others.into_iter().filter_map(|other| other.0).chain(known.into_values()).collect();
        former.sort_by(|a, b| (&a.scope, &a.file).cmp(&(&b.scope, &b.file)));
        let paths = current.iter().filter(|_| !former.is_empty()).map(|current| current.record.file.clone()).collect();
        Self { current, former, failures, paths, is_restamped }
    }

    pub fn counts(&self) -> FileCounts {
        let former: BTreeMap<&str, &str> =
            self.former.iter().map(|record| (&record.file[..], &record.fingerprint[..])).collect();
        let mut counts = FileCounts { unchanged: self.current.len() - self.changed().count(), ..FileCounts::default() };
        for Current { record, .. } in self.changed() {
            match former.get(&record.file[..]) {
                None => &mut counts.new,
                Some(&fingerprint) if fingerprint == record.fingerprint => &mut counts.reread,
                Some(_) => &mut counts.changed,
            }
            .push(record.file.clone());
        }
        counts.gone = former.into_keys().filter(|file| !Path::new(file).exists()).map(String::from).collect();
        counts
    }

    /// The assets of files that were last read with settings that no source has now.
    pub fn assets_of_other_settings(&self) -> BTreeSet<&str> {
        let scopes: BTreeSet<&str> = self.current.iter().map(|current| &current.record.scope[..]).collect();
        self.former
            .iter()
            .filter(|record| !scopes.contains(&record.scope[..]))
            .flat_map(|record| record.spans.assets())
            .collect()
    }

    pub fn is_gone(&self, record: &FileRecord) -> bool {
        !self.paths.contains(&record.file)
    }

    pub fn changed(&self) -> impl Iterator<Item = &Current> {
        self.current.iter().filter(|current| current.is_changed)
    }

    /// Learns which days the changed files hold.
    pub fn note_spans<'a>(&mut self, tallies: impl Iterator<Item = (usize, &'a Tally)>) {
        for (rank, tally) in tallies {
            for (asset, span) in tally.spans.iter() {
                self.current[rank].record.spans.cover(asset, span);
            }
        }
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
                added.insert((&record.scope, &record.file), FileRecord { stamp, ..record.clone() });
            }
        }
        for record in &self.former {
            let is_replaced = added.contains_key(&(&record.scope, &record.file));
            if !is_replaced && record.spans.assets().next().is_some() && !record.spans.assets().any(settled) {
                continue;
            }
            deleted.push(record);
            for (asset, span) in record.spans.iter().filter(|entry| !settled(entry.0)) {
                let empty = || FileRecord { spans: Default::default(), ..record.clone() };
                let open = added.entry((&record.scope, &record.file)).or_insert_with(empty);
                open.stamp = None;
                open.spans.cover(asset, span);
            }
        }
        (deleted, added.into_values().collect())
    }
}

/// Everything that decides what becomes of a file's rows.
fn scope(pipeline: &Pipeline, index: usize, options: &Options) -> String {
    let source = &pipeline.sources[index];
    // The order of sources and patterns is the order of files, which settles equal stamps.
    let order = (index, source.paths.iter().map(|path| std::path::absolute(path.path()).ok()).collect::<Vec<_>>());
    let reads_whole = !source.assets.is_empty() && source.assets.iter().all(|asset| options.wants(asset));
    let selection = (!reads_whole).then_some((&options.assets, options.shard));
    let reading = Source { place: String::new(), paths: Vec::new(), ..source.clone() };
    crate::fingerprint::of((reading, order, selection, &pipeline.measures, &pipeline.jumps))
}

fn stamp(metadata: Metadata) -> String {
    // Unlike the time of modification, this one cannot be set back.
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = metadata.created().ok();
    let mut hasher = Xxh3Default::new();
    (metadata.len(), metadata.modified().ok(), changed).hash(&mut hasher);
    format!("{:016x}", hasher.digest())
}

/// Of the file's bytes. It is hashed in parts, so that all threads share a large one.
fn fingerprint(path: &Path) -> std::io::Result<String> {
    const PART: u64 = 32 << 20;
    let hash_part = |part: u64| {
        let (mut file, mut hasher, mut buffer) = (File::open(path)?, Xxh3Default::new(), vec![0; 1 << 16]);
        file.seek(SeekFrom::Start(part * PART))?;
        let mut part = file.take(PART);
        loop {
            match part.read(&mut buffer)? {
                0 => return Ok(hasher.digest().to_le_bytes()),
                length => hasher.update(&buffer[..length]),
            }
        }
    };
    let hashes: std::io::Result<Vec<_>> =
        (0..path.metadata()?.len().div_ceil(PART)).into_par_iter().map(hash_part).collect();
    Ok(format!("{:016x}", xxh3_64(hashes?.as_flattened())))
}
