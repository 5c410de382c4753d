//! Holds rows by asset and date in a temporary file, so that input may come in any order and be of any length.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;
use foldhash::HashMap;

use super::packing;
use super::route::Group;
use super::scratch_file::ScratchFile;
use crate::base::error::Result;
use crate::clean::{FileRows, Removed, Rule};

/// A worker writes its rows out once it holds this many words, of eight bytes.
const BUFFER_WORDS: usize = 1 << 20;
/// Or sooner, while they are still in the processor's cache, if its runs are this long on average.
const LONG_RUN_WORDS: usize = 1 << 12;

/// Where some of a day's runs lie in the file.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    offset: u64,
    words: u32,
    /// Zero if it holds only counts of removed rows.
    pub rows: u32,
}

pub type Days = BTreeMap<NaiveDate, Vec<Extent>>;

pub struct Spill(ScratchFile);

/// One worker's rows since it last wrote. Each run is its rows and rule counts, and then its input, its position, whether
/// the rows are packed, and the lengths of those two.
#[derive(Default)]
pub struct Buffer {
    /// Each day's runs, and the number of rows in them.
    runs: HashMap<(Arc<str>, NaiveDate), (Vec<u64>, u32)>,
    words: usize,
    /// What it has written.
    pub index: HashMap<Arc<str>, Days>,
}

impl Buffer {
    pub fn add(&mut self, asset: &Arc<str>, input: usize, position: u64, group: &Group) {
        let (run, rows) = self.runs.entry((asset.clone(), group.date)).or_default();
        let before = run.len();
        let row_words: usize = group.parts.iter().map(|part| part.len()).sum();
        *rows += (row_words / group.row_width) as u32;
        run.reserve(row_words + 8);
        let is_packed = group.row_width == 2 && packing::pack(&group.parts, run);
        if !is_packed {
            group.parts.iter().for_each(|part| run.extend_from_slice(part));
        }
        let stored_words = run.len() - before;
        run.extend(group.removed.iter().map(|(rule, count)| count << 8 | rule as u64));
        run.extend([
            input as u64,
            position,
            is_packed.into(),
            stored_words as u64,
            group.removed.iter().count() as u64,
        ]);
        // A run's bookkeeping weighs about as much as 16 words.
        self.words += run.len() - before + 16;
    }

    pub fn is_full(&self) -> bool {
        self.words >= (LONG_RUN_WORDS * self.runs.len().max(4)).min(BUFFER_WORDS)
    }
}

impl Spill {
    pub fn new(folder: &Path) -> Result<Self> {
        ScratchFile::new(folder).map(Self)
    }

    pub fn write(&self, buffer: &mut Buffer) -> Result<()> {
        buffer.words = 0;
        let runs = std::mem::take(&mut buffer.runs);
        let mut offset = self.0.append(runs.values().map(|(words, _)| bytemuck::cast_slice(words)))?;
        for ((asset, date), (words, rows)) in runs {
            let extents = buffer.index.entry(asset).or_default().entry(date).or_insert_with(|| Vec::with_capacity(1));
            extents.push(Extent { offset, words: words.len() as u32, rows });
            offset += 8 * words.len() as u64;
        }
        Ok(())
    }

    /// Lets `read` find all that has been written.
    pub fn flush(&self) -> Result<()> {
        self.0.flush()
    }

    /// A day's rows, file by file and each in file order, and what was removed on reading.
    pub fn read(&self, extents: &[Extent]) -> Result<(Vec<FileRows>, Removed)> {
        let mut words = vec![0u64; extents.iter().map(|extent| extent.words as usize).sum()];
        let mut unfilled = words.as_mut_slice();
        for extent in extents {
            let part = unfilled.split_off_mut(..extent.words as usize).unwrap_or_default();
            self.0.read(bytemuck::cast_slice_mut(part), extent.offset)?;
        }
        let (mut runs, mut removed, mut unread) = (Vec::new(), Removed::default(), words.as_slice());
        while let [rest @ .., input, position, is_packed, row_words, rules] = unread {
            let (rest, counts) = rest.split_at(rest.len() - *rules as usize);
            counts.iter().for_each(|count| removed.add(Rule::ALL[(count & 0xFF) as usize], count >> 8));
            let (rest, rows) = rest.split_at(rest.len() - *row_words as usize);
            runs.extend((!rows.is_empty()).then_some((*input as usize, *position, rows, *is_packed != 0)));
            unread = rest;
        }
        if let [(input, _, rows, false)] = runs[..]
            && rows.as_ptr() == words.as_ptr()
        {
            words.truncate(rows.len());
            return Ok((vec![FileRows { input, words }], removed));
        }
        runs.reverse();
        runs.sort_by_key(|run| (run.0, run.1));
        let files = runs.chunk_by(|a, b| a.0 == b.0).map(|runs| {
            let mut words = Vec::with_capacity(runs.iter().map(|run| run.2.len() << u8::from(run.3)).sum());
            for &(_, _, rows, is_packed) in runs {
                if is_packed { packing::unpack(rows, &mut words) } else { words.extend_from_slice(rows) }
            }
            FileRows { input: runs[0].0, words }
        });
        Ok((files.collect(), removed))
    }
}
