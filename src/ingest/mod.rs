//! From vendor files to rows grouped by asset and session.

mod activity;
mod assemble;
mod decode;
mod findings;
mod packing;
mod pieces;
mod preview;
mod reader;
mod repeated;
mod route;
mod row_checks;
mod scratch_file;
mod spill;
mod symbols;
mod workers;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

pub use findings::Tally;
pub use preview::preview;
pub use reader::Reader;
pub use spill::{Days, Extent, Spill};

use crate::base::error::{Error, Result};
use crate::base::time::DateRange;
use crate::config::Source;
use crate::formats::container::Input;

/// Which rows a run wants.
pub struct WantedRows<'a> {
    pub wanted: &'a (dyn Fn(&str) -> bool + Sync),
    pub dates: &'a (dyn Fn(&Source) -> DateRange + Sync),
}

/// A file of a source, and its place among all files.
pub struct SourceFile {
    pub rank: usize,
    pub source: usize,
    pub path: PathBuf,
}

pub struct SourceInput {
    /// Of its file.
    pub rank: usize,
    pub source: usize,
    pub input: Input,
}

pub struct Asset<'a> {
    pub source: &'a Source,
    pub days: Days,
}

pub struct Ingested<'a> {
    pub sources: &'a [Source],
    spill: Spill,
    pub inputs: Vec<SourceInput>,
    /// The assets that were read whole.
    pub assets: BTreeMap<Arc<str>, Asset<'a>>,
    /// Each error, with the assets that it stops, as far as they are known.
    pub failures: Vec<(Vec<String>, Error)>,
    /// By input.
    pub tallies: BTreeMap<usize, Tally>,
    /// The sources in which anything failed.
    pub unsound_sources: BTreeSet<usize>,
}

/// A day's rows, file by file, and what was removed on reading.
pub type DayRows = (Vec<crate::clean::FileRows>, crate::clean::Removed);

impl Ingested<'_> {
    pub fn rows(&self, extents: &[Extent]) -> Result<DayRows> {
        let (mut files, removed) = self.spill.read(extents)?;
        files.sort_by_key(|file| self.inputs[file.input].rank);
        Ok((files, removed))
    }
}

struct Failure {
    /// The input, and the position in it.
    order: (usize, u64),
    error: Error,
}

impl Failure {
    fn record<K: Ord>(self, earliest: &mut BTreeMap<K, Self>, key: K) {
        if earliest.get(&key).is_none_or(|known| self.order < known.order) {
            earliest.insert(key, self);
        }
    }
}

pub fn inputs(source: &Source) -> Result<Vec<Input>> {
    let lists = source.files()?.into_iter().map(|file| Input::list(&file.path, &source.tables));
    Ok(lists.collect::<Result<Vec<_>>>()?.concat())
}
