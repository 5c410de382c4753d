//! Numbers for the assets of one source, so that a name is decoded and judged only once.

use std::sync::Arc;

use crate::base::encoding::decode_bytes;
use crate::config::Source;

/// Instead of an asset's number: a row that is unreadable, blank or of an asset that is not wanted.
pub const SKIPPED: u32 = u32::MAX;

#[derive(Default)]
pub struct Symbols {
    names: Vec<Arc<str>>,
    /// By the bytes in the file.
    numbers: foldhash::HashMap<Box<[u8]>, u32>,
}

impl Symbols {
    pub fn names(&self) -> &[Arc<str>] {
        &self.names
    }

    pub fn name(&self, number: u32) -> &Arc<str> {
        &self.names[number as usize]
    }

    pub fn add(&mut self, name: &str) -> u32 {
        *self.numbers.entry(name.as_bytes().into()).or_insert_with(|| {
            self.names.push(name.into());
            self.names.len() as u32 - 1
        })
    }

    #[inline]
    pub fn number(&mut self, cell: &[u8], source: &Source, wanted: &dyn Fn(&str) -> bool) -> u32 {
        if let Some(&number) = self.numbers.get(cell) {
            return number;
        }
        let name = decode_bytes(cell);
        let listed = source.assets.is_empty() || source.assets.iter().any(|asset| *asset == name);
        let number = if !name.is_empty() && listed && wanted(&name) { self.add(&name) } else { SKIPPED };
        self.numbers.insert(cell.into(), number);
        number
    }
}
