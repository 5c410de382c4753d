//! Keeps the simulated markets' quantiles, within a run and for the next. A table is the same whether it was kept or is
//! simulated again.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

use super::Habits;
use super::scores::{Probe, ProbeScores, TwinMarket};
use crate::base::{fingerprint, versions};
use crate::jumps::Settings;
use crate::jumps::null::Quantiles;

/// When the recent tables are so many, the older ones are forgotten.
const MOST_RECENT_TABLES: usize = 1_500;
/// The scores of so many markets are kept, so that a table of more days needs only the further ones.
const MOST_SCORED_MARKETS: usize = 64;

pub(super) type ProbeTable = HashMap<Probe, Quantiles>;

/// A row of `twin_distributions`.
pub struct SavedTable {
    /// From `TwinTables::key_of`.
    pub habits: String,
    pub design: String,
    pub quantiles: Vec<u8>,
}

pub struct TwinTables {
    /// A fingerprint of all that decides a table, beside its market.
    settings: String,
    cache: Mutex<TableCache>,
}

/// Its maps are by `SavedTable::design`.
#[derive(Default)]
struct TableCache {
    recent: HashMap<u64, CachedTable>,
    older: HashMap<u64, CachedTable>,
    recalled: HashMap<u64, Vec<u8>>,
    /// Each with its market's name and its number of days.
    scored: VecDeque<(String, usize, ProbeScores)>,
    has_simulated: bool,
}

struct CachedTable {
    table: Arc<ProbeTable>,
    habits_hash: u64,
    /// The table as it is saved, until it has been.
    unsaved: Option<Vec<u8>>,
}

impl TwinTables {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: fingerprint::of((versions::MEASURES, versions::JUMPS, settings)), cache: Mutex::default() }
    }

    /// What the saved tables for these habits have in common.
    pub fn key_of(&self, habits: &Habits) -> String {
        fingerprint::of((&self.settings, habits.hash()))
    }

    /// Offers the designs and quantiles that an earlier run has saved, in place of those offered before.
    pub fn recall(&self, tables: Vec<(String, Vec<u8>)>) {
        let by_design = |(design, quantiles): (String, _)| Some((fingerprint::hash_of_text(&design)?, quantiles));
        self.cache().recalled = tables.into_iter().filter_map(by_design).collect();
    }

    /// The tables for these habits that were simulated, and not yet taken.
    pub fn take_unsaved(&self, habits: &Habits) -> Vec<SavedTable> {
        let (TableCache { recent, older, .. }, key, hash) = (&mut *self.cache(), self.key_of(habits), habits.hash());
        let own = recent.iter_mut().chain(older).filter(|(_, cached)| cached.habits_hash == hash);
        let saved = |(&design, cached): (&u64, &mut CachedTable)| {
            Some(SavedTable {
                habits: key.clone(),
                design: fingerprint::text(design),
                quantiles: cached.unsaved.take()?,
            })
        };
        own.filter_map(saved).collect()
    }

    /// If not, there has been nothing to save.
    pub fn has_simulated(&self) -> bool {
        self.cache().has_simulated
    }

    fn cache(&self) -> MutexGuard<'_, TableCache> {
        self.cache.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// From the market's first `days`.
    pub(super) fn table(&self, market: &TwinMarket, days: usize) -> Arc<ProbeTable> {
        let (design, habits_hash) =
            (xxhash_rust::xxh3::xxh3_64_with_seed(market.name.as_bytes(), days as u64), market.habits_hash);
        if let Some(table) = self.cache().find(design, habits_hash) {
            return table;
        }
        // The lock is free meanwhile, as a pool's thread may come here again.
        let bytes = self.simulate(market, days);
        let table = Arc::new(decode(&bytes).expect("the bytes were just encoded"));
        self.cache().keep(design, CachedTable { table, habits_hash, unsaved: Some(bytes) })
    }

    /// Gives the table as it is saved.
    fn simulate(&self, market: &TwinMarket, days: usize) -> Vec<u8> {
        let (known_days, mut scores) = self.cache().take_scores(&market.name, days).unwrap_or_default();
        market.add_scores(known_days..days, &mut scores);
        let of_probe =
            |(&probe, scores): (&Probe, &Vec<f64>)| (probe, Quantiles::of(scores.clone()).in_single_precision());
        let bytes = encode(&scores.iter().map(of_probe).collect::<Vec<_>>());
        let TableCache { scored, has_simulated, .. } = &mut *self.cache();
        *has_simulated = true;
        scored.push_front((market.name.clone(), days, scores));
        scored.truncate(MOST_SCORED_MARKETS);
        bytes
    }
}

impl TableCache {
    fn find(&mut self, design: u64, habits_hash: u64) -> Option<Arc<ProbeTable>> {
        if let Some(cached) = self.recent.get(&design) {
            return Some(cached.table.clone());
        }
        let recalled =
            || Some(CachedTable { table: Arc::new(decode(self.recalled.get(&design)?)?), habits_hash, unsaved: None });
        let cached = self.older.remove(&design).or_else(recalled)?;
        Some(self.keep(design, cached))
    }

    fn keep(&mut self, design: u64, cached: CachedTable) -> Arc<ProbeTable> {
        if self.recent.len() >= MOST_RECENT_TABLES {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.entry(design).or_insert(cached).table.clone()
    }

    /// Those of no more than `days`, with their number.
    fn take_scores(&mut self, market: &str, days: usize) -> Option<(usize, ProbeScores)> {
        let place = self.scored.iter().position(|(name, known_days, _)| name == market && *known_days <= days)?;
        self.scored.remove(place).map(|(_, known_days, scores)| (known_days, scores))
    }
}

fn encode(listed: &[(Probe, Vec<f32>)]) -> Vec<u8> {
    fingerprint::sealed(&bincode::serialize(listed).unwrap_or_default())
}

/// `None` for bytes that are damaged.
fn decode(bytes: &[u8]) -> Option<ProbeTable> {
    let listed: Vec<(Probe, Vec<f32>)> = bincode::deserialize(fingerprint::unsealed(bytes)?).ok()?;
    listed.iter().map(|(probe, quantiles)| Some((*probe, Quantiles::from_single_precision(quantiles)?))).collect()
}
