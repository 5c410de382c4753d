//! The files in which an unfinished fit saves its progress.

use std::fs;
use std::path::PathBuf;

use xxhash_rust::xxh3::xxh3_64;

use crate::models::SavedProgress;

/// Each part's file is named by this path and the part, and starts with a checksum.
#[derive(Debug)]
pub struct CheckpointFiles(pub PathBuf);

impl SavedProgress for CheckpointFiles {
    fn load(&self, part: &str) -> Option<Vec<u8>> {
        let bytes = fs::read(self.0.with_added_extension(part)).ok()?;
        let (sum, content) = bytes.split_first_chunk()?;
        (*sum == xxh3_64(content).to_le_bytes()).then(|| content.to_vec())
    }

    fn save(&self, part: &str, bytes: &[u8]) {
        let path = self.0.with_added_extension(part);
        let draft = path.with_added_extension("draft");
        let _ = fs::write(&draft, [&xxh3_64(bytes).to_le_bytes()[..], bytes].concat())
            .and_then(|()| fs::rename(&draft, path));
    }
}
