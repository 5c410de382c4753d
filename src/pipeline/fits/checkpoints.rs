//! The files in which an unfinished fit saves its progress.

use std::fs;
use std::path::PathBuf;

use crate::base::fingerprint;
use crate::models::SavedProgress;

/// Each part's file is named by this path and the part, and starts with a checksum.
#[derive(Debug)]
pub struct CheckpointFiles(pub PathBuf);

impl SavedProgress for CheckpointFiles {
    fn load(&self, part: &str) -> Option<Vec<u8>> {
        let bytes = fs::read(self.0.with_added_extension(part)).ok()?;
        fingerprint::unsealed(&bytes).map(<[u8]>::to_vec)
    }

    fn save(&self, part: &str, bytes: &[u8]) {
        let path = self.0.with_added_extension(part);
        let draft = path.with_added_extension("draft");
        let _ = fs::write(&draft, fingerprint::sealed(bytes)).and_then(|()| fs::rename(&draft, path));
    }
}
