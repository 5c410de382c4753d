//! The DuckDB store. A run writes to a copy and then renames it over the store, so readers never wait
//! and an interrupted run leaves the store as it was.

mod days;
mod draws;
mod fits;
mod forecasts;
mod nulls;
mod query;
mod runs;
mod schema;
mod values;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use duckdb::{AccessMode, Config, Connection};

pub use days::{DayWriter, Replaced};
pub use draws::draws;
pub use fits::{Comparison, FitKey, FitRecord};
pub use forecasts::DatedForecast;
pub use query::{Cell, ColumnType, Sink, query};
pub use runs::RunStatus;

use crate::error::{Error, ErrorKind, Result};

impl From<duckdb::Error> for Error {
    fn from(cause: duckdb::Error) -> Self {
        Self::plain(cause)
    }
}

/// The store, held for writing.
pub struct Store {
    path: PathBuf,
    /// The copy that takes the changes since the last `publish`.
    draft: Option<Connection>,
    _lock: File,
}

impl Store {
    pub fn lock(path: &Path) -> Result<Self> {
        // A link's target is replaced, not the link.
        let path = if path.is_symlink() { fs::canonicalize(path) } else { std::path::absolute(path) }
            .map_err(|cause| Error::io("find", path, cause))?;
        let folder = path.parent().unwrap_or(&path);
        fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))?;
        let lock_path = beside(&path, "lock");
        let lock = File::options()
            .create(true)
            .append(true)
            .open(&lock_path)
            .map_err(|cause| Error::io("create", &lock_path, cause))?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path, draft: None, _lock: lock }),
            Err(fs::TryLockError::WouldBlock) => {
                Err(Error::new(format!("another run holds {}", path.display()), "run again when it has ended")
                    .with_kind(ErrorKind::Busy))
            }
            Err(fs::TryLockError::Error(cause)) => Err(Error::io("lock", &lock_path, cause)),
        }
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn connection(&mut self) -> Result<&Connection> {
        let connection = self.draft.take().map_or_else(|| self.open_draft(), Ok)?;
        Ok(self.draft.insert(connection))
    }

    fn open_draft(&self) -> Result<Connection> {
        let draft = beside(&self.path, "draft");
        self.discard_draft();
        for (from, to) in [(self.path.clone(), draft.clone()), (beside(&self.path, "wal"), beside(&draft, "wal"))] {
            // An empty file, as `mktemp` makes, is a new store.
            if from.metadata().is_ok_and(|metadata| metadata.len() > 0) {
                fs::copy(&from, &to).map_err(|cause| Error::io("copy", &from, cause))?;
            }
        }
        let connection = Connection::open_with_flags(&draft, config()?.max_memory("256MB")?)
            .map_err(|cause| unopened(&self.path, &cause))?;
        schema::migrate(&connection).map_err(|error| error.at(self.path.display()))?;
        Ok(connection)
    }

    /// Makes the changes so far visible and durable.
    pub fn publish(&mut self) -> Result<()> {
        let Some(connection) = self.draft.take() else { return Ok(()) };
        connection.execute_batch("CHECKPOINT")?;
        connection.close().map_err(|(_, cause)| cause)?;
        let draft = beside(&self.path, "draft");
        let replace = || {
            File::options().write(true).open(&draft)?.sync_all()?;
            fs::rename(&draft, &self.path)
        };
        replace().map_err(|cause| Error::io("write", &self.path, cause))?;
        // Another client's log is part of the new file already.
        let _ = fs::remove_file(beside(&self.path, "wal"));
        // Not every file system can sync a folder.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn discard_draft(&self) {
        for suffix in ["draft", "draft.wal"] {
            let _ = fs::remove_file(beside(&self.path, suffix));
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.draft = None;
        self.discard_draft();
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    path.with_added_extension(suffix)
}

fn config() -> Result<Config> {
    Ok(Config::default().enable_autoload_extension(false)?.threads(rayon::current_num_threads() as i64)?)
}

fn open_read_only(path: &Path) -> Result<Connection> {
    if !path.is_file() {
        return Err(Error::new(
            format!("there is no store at {}", path.display()),
            "correct `--store`, or run a pipeline first",
        ));
    }
    let connection = Connection::open_with_flags(path, config()?.access_mode(AccessMode::ReadOnly)?)
        .map_err(|cause| unopened(path, &cause))?;
    schema::check(&connection).map_err(|error| error.at(path.display()))?;
    Ok(connection)
}

fn unopened(path: &Path, cause: &duckdb::Error) -> Error {
    let remedy = if cause.to_string().contains("lock") {
        "close the program that has it open for writing"
    } else {
        "check that it is a DuckDB file and can be read, or use another `--store`"
    };
    Error::new(format!("cannot open the store {}: {cause}", path.display()), remedy)
}
