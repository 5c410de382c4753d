//! From a session's raw rows to the observations that are sampled.

mod merge;
mod rules;

pub use merge::Conflict;
pub use rules::{Removed, RowFilter, Rule};

use crate::config::{Kind, SameTime, Treatment};
use crate::sample::{Observations, median};
use crate::time::Nanos;

/// One file's rows of a day, in file order: each a time and then the bits of the kind's numbers.
pub struct FileRows {
    pub input: usize,
    pub words: Vec<u64>,
}

/// A day's rows in time order.
pub struct Rows {
    /// Words in a row.
    width: usize,
    words: Vec<u64>,
}

impl Rows {
    pub fn merge(files: Vec<FileRows>, kind: Kind, removed: &mut Removed) -> Result<Self, Conflict> {
        let width = 1 + kind.numbers().len();
        let merged = merge::merge(files, width, !matches!(kind, Kind::Trades | Kind::Quotes))?;
        removed.add(Rule::Overlap, merged.overlapping);
        Ok(Self { width, words: merged.words })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Nanos, &[f64])> + Clone {
        self.words.chunks_exact(self.width).map(|row| (row[0] as Nanos, bytemuck::cast_slice(&row[1..])))
    }
}

pub fn observations(rows: &Rows, treatment: &Treatment, removed: &mut Removed) -> Observations {
    let all = Observations {
        time: rows.iter().map(|row| row.0).collect(),
        price: rows
            .iter()
            .map(
                |(_, numbers)| {
                    if treatment.kind == Kind::Quotes { numbers[0].midpoint(numbers[1]) } else { numbers[0] }
                },
            )
            .collect(),
        ranges: (treatment.kind == Kind::Bars)
            .then(|| rows.iter().map(|(_, numbers)| [numbers[1], numbers[2], numbers[3]]).collect()),
    };
    if treatment.clean.same_time == SameTime::Keep {
        return all;
    }
    let kept = median_at_equal_times(all);
    removed.add(Rule::SameTime, (rows.iter().len() - kept.time.len()) as u64);
    kept
}

fn median_at_equal_times(mut all: Observations) -> Observations {
    let mut kept = Observations { ranges: all.ranges.as_ref().map(|_| Vec::new()), ..Observations::default() };
    let mut first = 0;
    for equal in all.time.chunk_by(|a, b| a == b) {
        let group = first..first + equal.len();
        kept.time.push(equal[0]);
        kept.price.push(median(&mut all.price[group.clone()]));
        if let Some((kept, ranges)) = kept.ranges.as_mut().zip(all.ranges.as_ref()) {
            kept.push(
                [0, 1, 2]
                    .map(|part| median(&mut ranges[group.clone()].iter().map(|range| range[part]).collect::<Vec<_>>())),
            );
        }
        first = group.end;
    }
    kept
}
