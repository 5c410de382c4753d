//! The files that a pipeline's sources match now, and how to tell whether one has changed.

use std::fs::{File, Metadata};
use std::hash::Hash;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::base::error::Error;
use crate::base::fingerprint;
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

/// The file is hashed in parts, so that all threads share a large one.
pub fn fingerprint_of_bytes(path: &Path) -> std::io::Result<String> {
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
    Ok(fingerprint::text(xxh3_64(hashes?.as_flattened())))
}
