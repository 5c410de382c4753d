//! A column of stamps. Nearly always they share one offset, and then only their readings are kept.

use std::borrow::Cow;

use super::Timestamp;
use crate::base::time::Nanos;

#[derive(Debug, Default)]
pub struct StampColumn<'a> {
    pub walls: Cow<'a, [Nanos]>,
    /// One for all, or one for each.
    offsets: Vec<Option<Nanos>>,
}

impl<'a> StampColumn<'a> {
    pub fn with_offset(walls: impl Into<Cow<'a, [Nanos]>>, offset: Option<Nanos>) -> Self {
        Self { walls: walls.into(), offsets: vec![offset] }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Timestamp {
        Timestamp { wall: self.walls[row], offset: *self.offsets.get(row).unwrap_or(&self.offsets[0]) }
    }

    /// How many of the next `most` rows have the offset of this one.
    pub fn alike_after(&self, row: usize, most: usize) -> usize {
        match self.offsets[..] {
            [_] => most,
            _ => self.offsets[row + 1..][..most].iter().take_while(|&&offset| offset == self.offsets[row]).count(),
        }
    }

    /// The rows at these places.
    pub fn taken(&self, places: &[u32]) -> Self {
        let walls: Cow<_> = places.iter().map(|&place| self.walls[place as usize]).collect();
        match self.offsets[..] {
            [offset] => Self::with_offset(walls, offset),
            _ => Self { walls, offsets: places.iter().map(|&place| self.offsets[place as usize]).collect() },
        }
    }
}

impl From<Vec<Timestamp>> for StampColumn<'_> {
    fn from(stamps: Vec<Timestamp>) -> Self {
        let (walls, offsets): (Vec<_>, _) = stamps.into_iter().map(|stamp| (stamp.wall, stamp.offset)).unzip();
        Self { walls: walls.into(), offsets }
    }
}
