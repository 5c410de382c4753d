//! The store's file, and the files that DuckDB and saltus keep beside it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub fn beside(path: &Path, suffix: &str) -> PathBuf {
    path.with_added_extension(suffix)
}

/// DuckDB's write-ahead log, which holds a client's changes until it closes the store.
pub fn log_of(path: &Path) -> PathBuf {
    beside(path, "wal")
}

/// The absolute path that `path` leads to, through any links. The file need not exist yet.
pub fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut target = std::path::absolute(path).map_err(|cause| Error::io("find", path, cause))?;
    for _ in 0..MOST_LINKS {
        match fs::read_link(&target) {
            Ok(next) => target = folder_of(&target).join(next),
            Err(_) => return Ok(target),
        }
    }
    Err(Error::io("find", path, "its links lead in a circle"))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Whether `path` is the store, or one of the files beside it.
pub fn owns(store: &Path, path: &Path) -> bool {
    let resolved = |path: &Path| {
        let folder = folder_of(&std::path::absolute(path).ok()?).canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    let Some(store) = follow_links(store).ok().and_then(|store| resolved(&store)) else { return false };
    let is_owned =
        |path: PathBuf| store == path || ["wal", "draft", "lock"].iter().any(|suffix| beside(&store, suffix) == path);
    resolved(path).is_some_and(is_owned)
        || follow_links(path).ok().and_then(|target| resolved(&target)).is_some_and(is_owned)
}

/// Copies the store, with the changes in its log if those were made to this very file.
pub fn copy(store: &Path, copy: &Path) -> Result<()> {
    let log = (!super::notebooks::has_foreign_log(store)).then(|| (log_of(store), log_of(copy)));
    for (from, to) in [(store.to_owned(), copy.to_owned())].into_iter().chain(log) {
        // An empty file, as `mktemp` makes, is a new store.
        if from.metadata().is_ok_and(|metadata| metadata.len() > 0) {
            fs::copy(&from, &to).map_err(|cause| Error::io("copy", &from, cause))?;
            super::sharing::let_owner_write(&to);
        }
    }
    Ok(())
}

/// The copy lasts as long as its folder.
pub fn temporary_copy(store: &Path) -> Result<(tempfile::TempDir, PathBuf)> {
    let folder = tempfile::tempdir().map_err(|cause| Error::io("write in", &std::env::temp_dir(), cause))?;
    let path = folder.path().join(store.file_name().unwrap_or("store".as_ref()));
    copy(&follow_links(store)?, &path).map(|()| (folder, path))
}
