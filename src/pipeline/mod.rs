//! The order of the work: read, clean, sample, measure, test, store, fit.

mod advice;
mod cache_keys;
mod coverage;
mod days;
mod doubts;
mod fits;
mod gates;
mod incremental;
mod merge;
mod pairs;
mod request;
mod run;
mod shards;
pub mod summary;

use std::str::FromStr;

pub use merge::merge;
pub use run::run;

use crate::base::time::DateRange;
use crate::config::Source;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dates: DateRange,
    /// Empty for all.
    pub assets: Vec<String>,
    pub shard: Option<Shard>,
    /// What the shards of one job have in common.
    pub submission: Option<String>,
    pub no_fit: bool,
    pub full: bool,
    pub dry_run: bool,
    /// How long to wait for another run on the store.
    pub wait: std::time::Duration,
    /// The command line, for the record.
    pub arguments: String,
}

impl Options {
    fn reads(&self, source: &Source) -> bool {
        source.assets.is_empty() || source.assets.iter().any(|asset| self.wants(asset))
    }

    /// A run over some dates cannot update the days that depend on them, so it neither trusts nor leaves digests.
    fn recomputes_all(&self) -> bool {
        self.full || self.dates != DateRange::default()
    }

    fn covers_everything(&self) -> bool {
        self.assets.is_empty() && self.shard.is_none() && self.dates == DateRange::default()
    }

    fn wants(&self, asset: &str) -> bool {
        (self.assets.is_empty() || self.assets.iter().any(|name| name == asset))
            && self.shard.is_none_or(|shard| shard.holds(asset))
    }
}

/// One of `count` disjoint sets of assets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// By the name alone, so that every machine agrees without seeing the other assets.
    fn holds(self, asset: &str) -> bool {
        xxhash_rust::xxh3::xxh3_64(asset.as_bytes()) % self.count == self.index
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        parts
            .filter(|(index, count)| index < count)
            .map(|(index, count)| Self { index, count })
            .ok_or_else(|| "write it as I/N, with I from 0 to N-1".into())
    }
}
