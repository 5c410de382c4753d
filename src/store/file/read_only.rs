//! Opens a store for reading, in today's schema whatever version wrote it, and never changes it.

use std::path::{Path, PathBuf};

use duckdb::{AccessMode, Connection};

use super::notebooks;
use super::paths::{follow_links, temporary_copy};
use crate::base::error::{Error, Result};
use crate::store::{config, schema, unopened};

pub struct ReadOnly {
    pub connection: Connection,
    /// The store itself, or a copy of it.
    pub path: PathBuf,
    _folder_of_copy: Option<tempfile::TempDir>,
}

impl ReadOnly {
    pub fn open(store: &Path) -> Result<Self> {
        if !store.is_file() {
            let problem = format!("there is no store at {}", store.display());
            return Err(Error::new(problem, "correct `--store`, or run a pipeline first"));
        }
        let connect =
            |path: &Path, mode| Ok::<_, Error>(Connection::open_with_flags(path, config()?.access_mode(mode)?));
        let in_store = |error: Error| error.at(store.display());
        if !notebooks::has_foreign_log(&follow_links(store)?) {
            match connect(store, AccessMode::ReadOnly)? {
                Ok(connection) if !schema::is_outdated(&connection).map_err(in_store)? => {
                    return Ok(Self { connection, path: store.to_owned(), _folder_of_copy: None });
                }
                Ok(_) => {}
                // A notebook has it open for writing.
                Err(cause) if cause.to_string().contains("lock") => {}
                Err(cause) => return Err(unopened(store, &cause)),
            }
        }
        let (folder, path) = temporary_copy(store)?;
        let copy = connect(&path, AccessMode::ReadWrite)?.map_err(|cause| unopened(store, &cause))?;
        if schema::is_outdated(&copy).map_err(in_store)? {
            schema::migrate(&copy).map_err(in_store)?;
        }
        drop(copy);
        let connection = connect(&path, AccessMode::ReadOnly)?.map_err(|cause| unopened(store, &cause))?;
        Ok(Self { connection, path, _folder_of_copy: Some(folder) })
    }
}

impl std::ops::Deref for ReadOnly {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}
