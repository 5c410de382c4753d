//! A day's rows, packed as words: each row is a time, the bits of its numbers, and perhaps those of its size.

use std::ops::Range;

use super::labelled::LabelledRows;
use super::merge::{self, Conflict};
use super::rules::{Removed, Rule};
use crate::base::time::Nanos;
use crate::config::Treatment;
use crate::formats::columns::Kind;
use crate::math::median::median;
use crate::math::simd;

/// One file's rows of a day, in file order.
pub struct FileRows {
    pub input: usize,
    pub words: Vec<u64>,
}

/// In time order.
pub struct Rows {
    width: usize,
    has_sizes: bool,
    words: Vec<u64>,
}

impl Rows {
    pub fn merge(rows: LabelledRows, treatment: &Treatment, removed: &mut Removed) -> Result<Self, Conflict> {
        let has_sizes = treatment.keeps_sizes;
        let width = 1 + treatment.kind.numbers().len() + usize::from(has_sizes);
        let files = if has_sizes { rows.with_only_sizes() } else { rows.without_labels() };
        let merged = merge::merge(files, width, !matches!(treatment.kind, Kind::Trades | Kind::Quotes))?;
        removed.add(Rule::Overlap, merged.overlapping);
        Ok(Self { width, has_sizes, words: merged.words })
    }

    /// The places of a row's numbers.
    fn numbers(&self) -> Range<usize> {
        1..self.width - usize::from(self.has_sizes)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Nanos, &[f64])> + Clone {
        self.iter_from(0)
    }

    /// Without the `first` rows, which skipping would visit one by one.
    pub fn iter_from(&self, first: usize) -> impl ExactSizeIterator<Item = (Nanos, &[f64])> + Clone {
        let (rows, numbers) = (self.words[first * self.width..].chunks_exact(self.width), self.numbers());
        rows.map(move |row| (row[0] as Nanos, bytemuck::cast_slice(&row[numbers.clone()])))
    }

    pub fn times(&self) -> impl Iterator<Item = Nanos> {
        self.words.chunks_exact(self.width).map(|row| row[0] as Nanos)
    }

    /// Whether each trade's price, quote's bid, or bar's close is above zero.
    pub fn are_all_positive(&self) -> bool {
        match self.width {
            2 => simd::all(self.words.as_chunks::<2>().0.iter(), |row| f64::from_bits(row[1]) > 0.0),
            _ => self.iter().all(|(_, numbers)| numbers[0] > 0.0),
        }
    }

    /// A value for each row, from its time and its first number.
    #[inline(always)]
    pub fn column<T: Copy + Default>(&self, value: impl Fn(Nanos, f64) -> T) -> Vec<T> {
        let value = move |row: &[u64]| value(row[0] as Nanos, f64::from_bits(row[1]));
        match self.width {
            // With a known width, the loop vectorises.
            2 => simd::collect(self.words.as_chunks::<2>().0.iter().map(move |row| value(row))),
            _ => self.words.chunks_exact(self.width).map(value).collect(),
        }
    }

    /// One for each row, and NaN where it is unknown. Empty unless the treatment keeps them.
    pub fn sizes(&self) -> Vec<f64> {
        let rows = self.words.chunks_exact(self.width).take_while(|_| self.has_sizes);
        rows.map(|row| f64::from_bits(row[self.width - 1])).collect()
    }

    /// Keeps the rows that `keeps` approves, given their place, time and numbers. Returns how many went.
    pub fn retain(&mut self, mut keeps: impl FnMut(usize, Nanos, &mut [f64]) -> bool) -> u64 {
        let (width, count, mut kept) = (self.width, self.iter().len(), 0);
        for i in 0..count {
            let (row, numbers) = (i * width..(i + 1) * width, self.numbers());
            if keeps(i, self.words[row.start] as Nanos, bytemuck::cast_slice_mut(&mut self.words[row.clone()][numbers]))
            {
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

    /// Replaces rows of equal time by one with the median of each number and the sum of the sizes. Returns how many went.
    pub fn merge_equal_times(&mut self) -> u64 {
        let (width, count, mut first, mut values) = (self.width, self.iter().len(), 0, Vec::new());
        for end in 1..=count {
            if end < count && self.words[end * width] == self.words[first * width] {
                continue;
            }
            for column in (1..width).filter(|_| end - first > 1) {
                values.clear();
                values.extend((first..end).map(|row| f64::from_bits(self.words[row * width + column])));
                let merged = if self.numbers().contains(&column) { median(&mut values) } else { values.iter().sum() };
                self.words[first * width + column] = merged.to_bits();
            }
            first = end;
        }
        let mut previous = None;
        self.retain(|_, time, _| previous.replace(time) != Some(time))
    }
}
