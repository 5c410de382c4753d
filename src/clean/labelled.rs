//! A day's rows as their files gave them, with the labels by which some are chosen over others.

use super::rows::FileRows;
use crate::base::time::Nanos;
use crate::config::{RowLabel, Source};

/// Its sources may carry different labels.
pub struct LabelledRows<'a>(pub Vec<(FileRows, &'a Source)>);

#[derive(Clone, Copy)]
pub struct LabelledRow<'a> {
    words: &'a [u64],
    source: &'a Source,
}

impl LabelledRow<'_> {
    pub fn time(self) -> Nanos {
        self.words[0] as Nanos
    }

    pub fn prices(&self) -> &[f64] {
        bytemuck::cast_slice(&self.words[1..self.words.len() - self.source.feed.labels.len()])
    }

    /// `None` if its source has no such label.
    pub fn label(self, wanted: RowLabel) -> Option<f64> {
        let labels = &self.source.feed.labels;
        let place = labels.iter().position(|&label| label == wanted)?;
        Some(f64::from_bits(self.words[self.words.len() - labels.len() + place]))
    }

    pub fn size(self) -> Option<f64> {
        self.label(RowLabel::Size).filter(|size| !size.is_nan())
    }

    /// Where sizes are not known, each row counts as one.
    pub fn volume(self) -> f64 {
        self.size().unwrap_or(1.0)
    }
}

impl LabelledRows<'_> {
    pub fn have(&self, label: RowLabel) -> bool {
        self.0.iter().any(|(_, source)| source.feed.has(label))
    }

    /// File by file.
    pub fn iter(&self) -> impl Iterator<Item = LabelledRow<'_>> + Clone {
        self.0.iter().flat_map(|(file, source)| {
            file.words.chunks_exact(source.words_in_a_row()).map(move |words| LabelledRow { words, source })
        })
    }

    /// Returns how many went.
    pub fn retain(&mut self, mut keeps: impl FnMut(LabelledRow) -> bool) -> u64 {
        let mut removed = 0;
        for (file, source) in &mut self.0 {
            let rows = file.words.chunks_exact(source.words_in_a_row());
            let kept: Vec<&[u64]> = rows.clone().filter(|words| keeps(LabelledRow { words, source })).collect();
            removed += (rows.len() - kept.len()) as u64;
            file.words = kept.concat();
        }
        removed
    }

    /// Each row ends in its size, or in NaN. Some venues give a sale a negative size.
    pub fn with_only_sizes(self) -> Vec<FileRows> {
        let sized = |(file, source): (FileRows, &Source)| {
            let of_row = |words| {
                let size = LabelledRow { words, source }.size().map_or(f64::NAN, f64::abs);
                words[..words.len() - source.feed.labels.len()].iter().copied().chain([size.to_bits()])
            };
            FileRows { words: file.words.chunks_exact(source.words_in_a_row()).flat_map(of_row).collect(), ..file }
        };
        self.0.into_iter().map(sized).collect()
    }

    pub fn without_labels(self) -> Vec<FileRows> {
        let bare = |(file, source): (FileRows, &Source)| match (source.words_in_a_row(), source.feed.labels.len()) {
            (_, 0) => file,
            (width, labels) => FileRows {
                words: file.words.chunks_exact(width).flat_map(|row| &row[..width - labels]).copied().collect(),
                ..file
            },
        };
        self.0.into_iter().map(bare).collect()
    }
}
