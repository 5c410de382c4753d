//! The files that a pipeline's sources match now, and how to tell whether one has changed.

use std::fs::Metadata;
use std::hash::Hash;
use std::path::Path;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3Default;

use crate::base::error::Error;
use crate::base::{file_fingerprint, fingerprint};
use crate::config::{NamedPath, Pipeline};
use crate::ingest::SourceFile;
use crate::pipeline::{Options, cache_keys};
use crate::store::FileRecord;

pub struct Listing {
    /// Each record still lacks its fingerprint and its spans.
    pub files: Vec<(SourceFile, FileRecord)>,
    /// The sources that cannot be listed.
    pub failures: Vec<(usize, Error)>,
}

impl Listing {
    pub fn of(pipeline: &Pipeline, options: &Options) -> Self {
        let (mut matches, mut failures) = (Vec::new(), Vec::new());
        let mut scopes = vec![String::new(); pipeline.sources.len()];
        for (index, source) in pipeline.sources.iter().enumerate().filter(|source| options.reads(source.1)) {
            scopes[index] = cache_keys::of_files(pipeline, index, options);
            match source.files() {
                Ok(files) => matches.extend(files.into_iter().map(|file| (index, file))),
                Err(error) => failures.push((index, error)),
            }
        }
        let folder = std::env::current_dir().unwrap_or_default();
        let look_at = |(rank, (source, NamedPath { name, path })): (usize, (usize, NamedPath))| {
            let record = FileRecord {
                scope: scopes[source].clone(),
                name: Some(name),
                file: folder.join(&path).to_string_lossy().into_owned(),
                stamp: path.metadata().ok().map(stamp),
                ..FileRecord::default()
            };
            (SourceFile { rank, source, path }, record)
        };
        Self { files: matches.into_par_iter().enumerate().map(look_at).collect(), failures }
    }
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
    fingerprint::text(hasher.digest())
}

/// Of the file's bytes as they were when it was listed. Empty if it has changed since, or cannot be read.
pub fn fingerprint_as_listed(path: &Path, record: &FileRecord) -> String {
    let fingerprint = file_fingerprint::of(path).ok();
    fingerprint.filter(|_| path.metadata().ok().map(stamp) == record.stamp).unwrap_or_default()
}
