//! What one worker has found in the pieces that it read.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::NaiveDate;
use foldhash::{HashMap, HashSet};

use super::Failure;
use super::activity::Activity;
use super::repeated::RepeatedRow;
use super::route::Router;
use super::row_checks::RowEvidence;
use super::spill::Buffer;
use super::symbols::Symbols;
use crate::base::time::Spans;
use crate::formats::table::BadRow;

#[derive(Default)]
pub struct Findings {
    pub buffer: Buffer,
    /// The earliest failure of each source and asset.
    pub failures: BTreeMap<(usize, Option<String>), Failure>,
    /// Each asset with each source that holds it.
    pub holders: HashSet<(Arc<str>, usize)>,
    /// Sources with stamps that carry no offset.
    pub used_zone: BTreeSet<usize>,
    pub activity: HashMap<Arc<str>, Activity>,
    /// By input.
    pub tallies: BTreeMap<usize, Tally>,
    pub repeated: Vec<(usize, RepeatedRow)>,
}

/// The most unreadable rows of one input that are kept for inspection.
const MOST_KEPT: usize = 1_000;

#[derive(Default)]
pub struct Tally {
    pub rows: u64,
    pub unreadable: u64,
    /// The first of those, where the source allows skipping them.
    pub skipped: Vec<BadRow>,
    pub spans: Spans,
    /// Of the rows outside the source's `from` and `to`.
    pub left_out: Spans,
    /// The number of rows that the file's closing line states.
    pub stated_rows: Option<u64>,
    pub(super) evidence: RowEvidence,
}

impl Tally {
    pub fn merge(&mut self, other: Self) {
        (self.rows, self.unreadable) = (self.rows + other.rows, self.unreadable + other.unreadable);
        self.skipped.extend(other.skipped);
        self.skipped.sort_by_key(|bad| bad.position);
        self.skipped.truncate(MOST_KEPT);
        self.stated_rows = self.stated_rows.into_iter().chain(other.stated_rows).reduce(u64::saturating_add);
        self.evidence.merge(other.evidence);
        self.spans.cover_all(&other.spans);
        self.left_out.cover_all(&other.left_out);
    }
}

/// A source's assets, and what the findings already say of each. With thousands of them, most pieces add nothing to that.
#[derive(Default)]
pub struct KnownAssets {
    pub source: usize,
    pub symbols: Symbols,
    last_noted: Vec<Noted>,
}

impl KnownAssets {
    pub fn of(source: usize) -> Self {
        Self { source, ..Self::default() }
    }
}

#[derive(Default)]
struct Noted {
    slot: Option<i64>,
    input_and_date: Option<(usize, NaiveDate)>,
}

impl Findings {
    /// Takes in rows of the piece at `position`, after any earlier ones of it.
    pub fn collect(&mut self, router: &Router, known: &mut KnownAssets, input: usize, position: u64) {
        let KnownAssets { source, symbols, last_noted } = known;
        self.holders.extend(symbols.names()[last_noted.len()..].iter().map(|name| (name.clone(), *source)));
        last_noted.resize_with(symbols.names().len(), Noted::default);
        for &(asset, slot) in &router.active {
            if last_noted[asset as usize].slot.replace(slot) != Some(slot) {
                self.activity.entry(symbols.name(asset).clone()).or_default().mark(slot);
            }
        }
        let tally = self.tallies.entry(input).or_default();
        router.left_out.iter().for_each(|&(asset, date)| tally.left_out.cover(symbols.name(asset), (date, date)));
        for group in router.groups() {
            let name = symbols.name(group.asset);
            if last_noted[group.asset as usize].input_and_date.replace((input, group.date)) != Some((input, group.date))
            {
                tally.spans.cover(name, (group.date, group.date));
            }
            self.buffer.add(name, input, position, &group);
        }
    }
}
