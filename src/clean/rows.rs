//! A day's rows, packed as words: each row is a time and then the bits of its numbers.

use super::merge::{self, Conflict};
use super::rules::{Removed, Rule};
use crate::base::time::Nanos;
use crate::config::Treatment;
use crate::formats::columns::Kind;
use crate::math::median::median;

/// One file's rows of a day, in file order.
pub struct FileRows {
    pub input: usize,
    pub words: Vec<u64>,
}

/// In time order.
pub struct Rows {
    width: usize,
    words: Vec<u64>,
}

impl Rows {
    pub fn merge(files: Vec<FileRows>, treatment: &Treatment, removed: &mut Removed) -> Result<Self, Conflict> {
        let width = 1 + treatment.kind.numbers().len();
        let merged = merge::merge(files, width, !matches!(treatment.kind, Kind::Trades | Kind::Quotes))?;
        removed.add(Rule::Overlap, merged.overlapping);
        Ok(Self { width, words: merged.words })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Nanos, &[f64])> + Clone {
        self.words.chunks_exact(self.width).map(|row| (row[0] as Nanos, bytemuck::cast_slice(&row[1..])))
    }

    /// Keeps the rows that `keeps` approves, given their place, time and numbers. Returns how many went.
    pub fn retain(&mut self, mut keeps: impl FnMut(usize, Nanos, &mut [f64]) -> bool) -> u64 {
        let (width, count, mut kept) = (self.width, self.iter().len(), 0);
        for i in 0..count {
            let row = i * width..(i + 1) * width;
            if keeps(
                i,
                self.words[row.start] as Nanos,
                bytemuck::cast_slice_mut(&mut self.words[row.start + 1..row.end]),
            ) {
                if kept < i {
                    self.words.copy_within(row, kept * width);
                }
                kept += 1;
            }
        }
        self.words.truncate(kept * width);
        (count - kept) as u64
    }

    /// Removes the rows that repeat the one before in every way. Returns how many went.
    pub fn remove_copies(&mut self) -> u64 {
        let rows = || self.words.chunks_exact(self.width);
        let is_copy: Vec<bool> = [false].into_iter().chain(rows().zip(rows().skip(1)).map(|(a, b)| a == b)).collect();
        self.retain(|i, _, _| !is_copy[i])
    }

    /// Replaces rows of equal time by one with the median of each number. Returns how many went.
    pub fn merge_equal_times(&mut self) -> u64 {
        let (width, count, mut first, mut values) = (self.width, self.iter().len(), 0, Vec::new());
        for end in 1..=count {
            if end < count && self.words[end * width] == self.words[first * width] {
                continue;
            }
            for column in (1..width).filter(|_| end - first > 1) {
                values.clear();
                values.extend((first..end).map(|row| f64::from_bits(self.words[row * width + column])));
                self.words[first * width + column] = median(&mut values).to_bits();
            }
            first = end;
        }
        let mut previous = None;
        self.retain(|_, time, _| previous.replace(time) != Some(time))
    }
}
