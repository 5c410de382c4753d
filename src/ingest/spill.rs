//! Holds rows by asset and date in a temporary file, so that input may come in any order and be of any length.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use chrono::NaiveDate;
use foldhash::HashMap;

use super::route::Group;
use crate::base::error::{Error, Result};
use crate::clean::{FileRows, Removed, Rule};

/// A worker writes its rows out once it holds this many words, of eight bytes.
const BUFFER_WORDS: usize = 1 << 20;
/// Or sooner, while they are still in the processor's cache, if its runs are this long on average.
const LONG_RUN_WORDS: usize = 1 << 14;

/// Where some of a day's runs lie in the file.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    offset: u64,
    words: u32,
    /// False if it holds only counts of removed rows.
    pub has_rows: bool,
}

impl Extent {
    /// A row is at least a time and a price.
    pub fn most_rows(&self) -> usize {
        self.words as usize / 2
    }
}

pub type Days = BTreeMap<NaiveDate, Vec<Extent>>;

pub struct Spill {
    folder: PathBuf,
    file: File,
    writing: Mutex<()>,
}

/// One worker's rows since it last wrote. Each run is its rows and rule counts, and then its input, position and the lengths of those two.
#[derive(Default)]
pub struct Buffer {
    runs: HashMap<(Arc<str>, NaiveDate), (Vec<u64>, bool)>,
    words: usize,
    /// What it has written.
    pub index: HashMap<Arc<str>, Days>,
}

impl Buffer {
    pub fn add(&mut self, asset: &Arc<str>, input: usize, position: u64, group: &Group) {
        let (run, has_rows) = self.runs.entry((asset.clone(), group.date)).or_default();
        let before = run.len();
        let row_words: usize = group.parts.iter().map(|part| part.len()).sum();
        *has_rows |= row_words > 0;
        run.reserve(row_words + 8);
        group.parts.iter().for_each(|part| run.extend_from_slice(part));
        run.extend(group.removed.iter().map(|(rule, count)| count << 8 | rule as u64));
        run.extend([input as u64, position, row_words as u64, group.removed.iter().count() as u64]);
        // A run's bookkeeping weighs about as much as 16 words.
        self.words += run.len() - before + 16;
    }

    pub fn is_full(&self) -> bool {
        self.words >= (LONG_RUN_WORDS * self.runs.len().max(4)).min(BUFFER_WORDS)
    }
}

impl Spill {
    /// The file has no name, so nothing is left behind however the run ends.
    pub fn new(folder: &Path) -> Result<Self> {
        let file =
            tempfile::tempfile_in(folder).map_err(|cause| Error::io("make a temporary file in", folder, cause))?;
        Ok(Self { folder: folder.to_owned(), file, writing: Mutex::new(()) })
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io("use a temporary file in", &self.folder, cause)
    }

    pub fn write(&self, buffer: &mut Buffer) -> Result<()> {
        buffer.words = 0;
        let runs = std::mem::take(&mut buffer.runs);
        let append = || {
            let _turn = self.writing.lock();
            let start = (&self.file).seek(SeekFrom::End(0))?;
            let mut writer = io::BufWriter::with_capacity(1 << 16, &self.file);
            runs.values().try_for_each(|(words, _)| writer.write_all(bytemuck::cast_slice(words)))?;
            writer.flush().map(|()| start)
        };
        let mut offset = append().map_err(|cause| self.failed(cause))?;
        for ((asset, date), (words, has_rows)) in runs {
            let extents = buffer.index.entry(asset).or_default().entry(date).or_insert_with(|| Vec::with_capacity(1));
            extents.push(Extent { offset, words: words.len() as u32, has_rows });
            offset += 8 * words.len() as u64;
        }
        Ok(())
    }

    /// A day's rows, file by file and each in file order, and what was removed on reading.
    pub fn read(&self, extents: &[Extent]) -> Result<(Vec<FileRows>, Removed)> {
        let mut words = vec![0u64; extents.iter().map(|extent| extent.words as usize).sum()];
        let mut unfilled = words.as_mut_slice();
        for extent in extents {
            let part = unfilled.split_off_mut(..extent.words as usize).unwrap_or_default();
            read_at(&self.file, bytemuck::cast_slice_mut(part), extent.offset).map_err(|cause| self.failed(cause))?;
        }
        let (mut runs, mut removed, mut unread) = (Vec::new(), Removed::default(), words.as_slice());
        while let [rest @ .., input, position, row_words, rules] = unread {
            let (rest, counts) = rest.split_at(rest.len() - *rules as usize);
            counts.iter().for_each(|count| removed.add(Rule::ALL[(count & 0xFF) as usize], count >> 8));
            let (rest, rows) = rest.split_at(rest.len() - *row_words as usize);
            runs.extend((!rows.is_empty()).then_some((*input as usize, *position, rows)));
            unread = rest;
        }
        if let [(input, _, rows)] = runs[..]
            && rows.as_ptr() == words.as_ptr()
        {
            words.truncate(rows.len());
            return Ok((vec![FileRows { input, words }], removed));
        }
        runs.reverse();
        runs.sort_by_key(|run| (run.0, run.1));
        let files = runs.chunk_by(|a, b| a.0 == b.0).map(|runs| FileRows {
            input: runs[0].0,
            words: runs.iter().map(|run| run.2).collect::<Vec<_>>().concat(),
        });
        Ok((files.collect(), removed))
    }
}

/// Threads do not wait for each other here. Nothing is written any more once reading starts.
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset);
    #[cfg(windows)]
    match std::os::windows::fs::FileExt::seek_read(file, bytes, offset)? {
        length if length == bytes.len() => Ok(()),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

impl Drop for Spill {
    /// Freeing a large file takes long enough to be worth doing on the side.
    fn drop(&mut self) {
        if let Ok(file) = self.file.try_clone() {
            let _ = std::thread::Builder::new().spawn(move || file.set_len(0));
        }
    }
}
