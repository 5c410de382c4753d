//! The DuckDB store. A run writes to a copy and then renames it over the store, so readers never wait
//! and an interrupted run leaves the store as it was.

mod asset_batch;
mod blank;
mod comments;
mod file;
mod frames;
mod memory;
mod provenance;
mod query_result;
mod read;
mod results;
mod schema;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use duckdb::{Config, Connection};

pub use asset_batch::{AssetBatch, AssetFrames, BATCH_ASSETS, ByFit};
pub use file::notebooks::require_no_writer_in_this_process;
pub use file::paths::owns;
pub use provenance::inputs::{DayRecords, FileRecord, FileRecords};
pub use provenance::runs::{LatestRun, RunStart, RunStatus, UNCONVERGED};
pub use provenance::skipped_rows::SkippedRow;
pub use read::draws::draws;
pub use read::export::export;
pub use read::named::{QUERIES, sql_of};
pub use read::query::{Cell, ColumnType, Sink, query, query_batches};
pub use read::risk::{RiskOutlook, suspected_splits};
pub use read::snapshot::{Row, Snapshot};
pub use read::summaries::{DayQuality, Fitted, GridSummary, ParameterSummary};
pub use results::days::{DayKey, DayWriter};
pub use results::earlier_days::{DatedMemory, HistoryNeeds, StoredDay};
pub use results::fit_changes::FitChange;
pub use results::fits::{FitName, FitRecord, StoredFit};
pub use results::forecasts::ForecastPeriod;
pub use results::merge::ShardStore;
pub use results::pairs::{DueDate, PairWriter, PanelDay};
pub use results::portfolio::PORTFOLIO;

use crate::base::error::{Error, Result};
use file::paths::{self, beside, folder_of};
use file::read_only::ReadOnly;
use file::{lock, notebooks, sharing};
use provenance::checksums;
use results::evaluations::{self, Evaluate};

impl From<duckdb::Error> for Error {
    fn from(cause: duckdb::Error) -> Self {
        Self::plain(cause)
    }
}

/// The store, held for writing.
pub struct Store {
    path: PathBuf,
    /// The path as it was given, which may be a link to `path`.
    alias: PathBuf,
    /// The copy that takes the changes since the last `publish`.
    draft: Option<Connection>,
    /// The first draft is opened on the side, while the run looks at its files.
    opening: Option<JoinHandle<Result<Draft>>>,
    /// By pipeline, the assets whose forecasts have changed since they were last evaluated.
    unevaluated: BTreeMap<String, BTreeSet<String>>,
    /// Since room was last made for their deletions.
    fits_changed: usize,
    /// Whether there was no store before.
    is_new: bool,
    run_id: u64,
    /// When the last publication ended, and how long it and the copy after it took.
    published: Option<(Instant, Duration)>,
    /// The lock, or a rehearsal's folder.
    _guard: Box<dyn Send>,
}

impl Store {
    fn new(path: PathBuf, alias: PathBuf, guard: Box<dyn Send>) -> Self {
        let (is_new, own) = (!path.exists(), path.clone());
        let has_spare_thread = rayon::current_num_threads() > 1;
        let opening =
            has_spare_thread.then(|| std::thread::Builder::new().spawn(move || open_draft(&own)).ok()).flatten();
        Self {
            path,
            alias,
            draft: None,
            opening,
            unevaluated: BTreeMap::new(),
            fits_changed: 0,
            is_new,
            run_id: 0,
            published: None,
            _guard: guard,
        }
    }

    /// A copy to look at, which leaves the store and its folder alone.
    pub fn rehearse(path: &Path) -> Result<Self> {
        let (folder, copy) = paths::temporary_copy(path)?;
        Ok(Self::new(copy.clone(), copy, Box::new(folder)))
    }

    /// Waits up to `wait` for another run to end.
    pub fn lock(path: &Path, wait: Duration) -> Result<Self> {
        // A link's target is replaced, not the link.
        let target = paths::follow_links(path)?;
        let folder = folder_of(&target);
        fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))?;
        let lock = lock::take(&target, wait)?;
        Ok(Self::new(target, path.to_owned(), Box::new(lock)))
    }

    /// The folder in which a pipeline's unfinished fits save their progress.
    pub fn checkpoints(&self, pipeline: &str) -> PathBuf {
        beside(&self.path, &format!("resume-{}", crate::base::fingerprint::of(pipeline)))
    }

    /// Makes that folder, so that any member of the team can go on with the fits. They also run without it.
    pub fn prepare_checkpoints(&self, pipeline: &str) {
        let folder = self.checkpoints(pipeline);
        if let Ok(folder) = fs::create_dir(&folder).and_then(|()| File::open(&folder)) {
            sharing::share_with_team(&folder, &self.path);
        }
    }

    /// Of the run that has been started.
    pub fn run_id(&self) -> u64 {
        self.run_id
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    fn connection(&mut self) -> Result<&Connection> {
        Ok(self.connection_mut()?)
    }

    fn connection_mut(&mut self) -> Result<&mut Connection> {
        let Draft { connection, was_touched } = match (self.draft.take(), self.opening.take()) {
            (Some(connection), _) => Draft { connection, was_touched: false },
            (None, Some(opening)) => opening.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
            (None, None) => open_draft(&self.path)?,
        };
        // Evaluations have no checksum, as they are quickly made again.
        if was_touched {
            for (pipeline, asset) in evaluations::assets_to_evaluate(&connection)? {
                self.outdate_evaluations(&pipeline, &asset);
            }
        }
        Ok(self.draft.insert(connection))
    }

    /// Publishes unless that would take more than a small share of the run, as with many fits in a large store.
    pub fn publish_if_cheap(&mut self, evaluate: Evaluate) -> Result<()> {
        if self.published.is_none_or(|(end, cost)| end.elapsed() > 20 * cost) {
            let start = Instant::now();
            self.update_evaluations(evaluate)?;
            self.publish()?;
            self.connection()?;
            self.published = Some((Instant::now(), start.elapsed()));
        }
        Ok(())
    }

    /// Makes the changes so far visible and durable.
    pub fn publish(&mut self) -> Result<()> {
        let Some(connection) = self.draft.take() else { return Ok(()) };
        let published_at = checksums::seal(&connection)?;
        connection.execute_batch("CHECKPOINT")?;
        connection.close().map_err(|(_, cause)| cause)?;
        let draft = beside(&self.path, "draft");
        let replace = || {
            let file = File::options().write(true).open(&draft)?;
            // Where that fails, the next run only checks the store in vain.
            let _ = file.set_modified(published_at);
            sharing::inherit_from_store(&file, &self.path);
            file.sync_all()?;
            drop(file);
            notebooks::replace(&self.path, &self.alias, &draft)
        };
        replace().map_err(|cause| Error::io("write", &self.path, cause))?;
        // Not every file system can sync a folder.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        drop(self.opening.take().map(JoinHandle::join));
        self.draft = None;
        discard_draft(&self.path);
    }
}

struct Draft {
    connection: Connection,
    /// Whether another client had written to the store.
    was_touched: bool,
}

fn open_draft(store: &Path) -> Result<Draft> {
    let draft = beside(store, "draft");
    discard_draft(store);
    if notebooks::has_foreign_log(store) {
        let log = paths::log_of(store);
        tracing::warn!("{} is left out, as a client wrote it for a store that has since been replaced", log.display());
    }
    paths::copy(store, &draft)?;
    if !draft.exists() {
        // A log that has outlived its store must not be replayed on the new one.
        discard_draft(store);
        blank::write(&draft)?;
    }
    // The copy has to reach the disk before it is published, which it can do while the run works.
    if let Ok(file) = File::open(&draft) {
        let _ = std::thread::Builder::new().spawn(move || file.sync_data());
    }
    let connection =
        Connection::open_in_memory_with_flags(config()?.max_memory(&format!("{}B", memory::USUAL_ROOM))?.threads(1)?)?;
    let [file, scratch] = [&draft, &beside(&draft, "tmp")].map(|path| values::literal(&path.to_string_lossy()));
    // An interrupted draft is thrown away, so it needs no write-ahead log. A row group is held in memory while it fills,
    // and written anew when it grows, so small ones are cheaper.
    let options = "RECOVERY_MODE no_wal_writes, ROW_GROUP_SIZE 32768";
    let attach = format!("SET temp_directory = {scratch}; ATTACH {file} AS draft ({options}); USE draft");
    connection.execute_batch(&attach).map_err(|cause| unopened(store, &cause))?;
    // Trying these methods on every column costs more time than they save space, and buffered rows cost memory.
    connection
        .execute_batch("SET disabled_compression_methods = 'fsst,alprd'; SET write_buffer_row_group_count = 1")?;
    schema::migrate(&connection).map_err(|error| error.at(store.display()))?;
    // Only now, as handing hundreds of small statements to another thread takes longer than running them.
    memory::use_threads_that_pay(&connection)?;
    let was_touched = !checksums::is_untouched(&connection, store);
    if was_touched {
        checksums::repair(&connection).map_err(|error| error.at(store.display()))?;
    }
    Ok(Draft { connection, was_touched })
}

fn discard_draft(store: &Path) {
    for suffix in ["draft", "draft.wal"] {
        let _ = fs::remove_file(beside(store, suffix));
    }
}

fn config() -> Result<Config> {
    Ok(Config::default().enable_autoload_extension(false)?.threads(rayon::current_num_threads() as i64)?)
}

fn unopened(path: &Path, cause: &duckdb::Error) -> Error {
    let remedy = "check that it is a DuckDB file and can be read, or use another `--store`";
    Error::new(format!("cannot open the store {}: {cause}", path.display()), remedy)
}
