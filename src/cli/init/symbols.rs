//! Finds the column that names the asset: by its header, or as the one that separates price levels.

use std::collections::{BTreeMap, BTreeSet};

use super::behaviour::{roughness, wanders};
use super::names::Role;
use super::sample::{RowOrder, RowSample, SampledColumn, pairs};
use super::timing::Timing;
use crate::formats::timestamp::Timestamp;
use crate::market::plausibility::Votes;

/// Buys and sells separate prices too, by the spread.
const SIDES: [&str; 14] = ["b", "s", "buy", "sell", "bid", "ask", "true", "false", "t", "f", "0", "1", "-1", "n"];

#[derive(Default)]
pub struct SymbolColumns {
    pub asset: Option<usize>,
    pub contract: Option<usize>,
    /// How the data bear out the asset's column.
    pub evidence: Option<String>,
}

struct Search<'a> {
    sample: &'a RowSample,
    timing: &'a Timing,
    stamps: &'a [Option<Timestamp>],
    /// By file alone.
    undivided: Vec<RowOrder>,
    undivided_roughness: f64,
}

pub fn find(sample: &RowSample, timing: &Timing, stamps: &[Option<Timestamp>]) -> SymbolColumns {
    let mut search =
        Search { sample, timing, stamps, undivided: sample.series(stamps, None), undivided_roughness: 0.0 };
    search.undivided_roughness = search.least_roughness(&search.undivided);
    let mut places = [sample.named(Role::Asset), sample.named(Role::Contract)].concat();
    let mut others: Vec<usize> =
        (0..sample.columns.len()).filter(|at| !places.contains(at) && may_be_symbol(&sample.columns[*at])).collect();
    others.sort_by_cached_key(|&at| distinct(&sample.columns[at]).len());
    places.extend(others);
    places.retain(|&at| !timing.uses(at) && sample.columns[at].filled().next().is_some());

    let is_named = |at: &usize| sample.columns[*at].rank(Role::Asset).is_some();
    let is_contract = |at: &usize| sample.columns[*at].is(Role::Contract);
    let named = places.iter().copied().find(is_named);
    let separating = places.iter().copied().find(|at| !(is_contract(at) && named.is_some()) && search.separates(*at));
    let by_file = || places.iter().copied().find(|&at| !is_contract(&at) && search.names_its_files(at));
    let mut asset = separating.or(named).or_else(by_file);
    let mut contract =
        places.iter().copied().filter(is_contract).find(|&at| Some(at) != asset && search.varies_within(at, asset));
    if asset.is_some_and(|at| is_contract(&at) && share_a_root(&sample.columns[at])) {
        contract = asset.take();
    }
    // Without a symbol, numbered instruments may be anything.
    if asset.is_none() && contract.is_some_and(|at| !share_a_root(&sample.columns[at])) {
        asset = contract.take();
    }
    let evidence = separating
        .filter(|_| separating == asset)
        .map(|at| format!("{} separates the assets' rows", sample.columns[at].reference));
    SymbolColumns { asset, contract, evidence }
}

fn distinct(column: &SampledColumn) -> BTreeSet<&str> {
    column.filled().map(String::as_str).collect()
}

fn may_be_symbol(column: &SampledColumn) -> bool {
    let values = distinct(column);
    let is_side = values.iter().all(|value| SIDES.contains(&&value.to_lowercase()[..]));
    let rows_a_value = if column.numbers.is_some() { 20 } else { 3 };
    let is_whole = column.numbers.as_ref().is_none_or(|numbers| numbers.iter().all(|number| number.fract() == 0.0));
    (column.is_nameless() || column.is(Role::Unused))
        && is_whole
        && !is_side
        && rows_a_value * values.len() <= column.cells.len()
}

/// As ESH4 and ESM4 do.
fn share_a_root(column: &SampledColumn) -> bool {
    let roots: BTreeSet<Option<&str>> = distinct(column).into_iter().map(|name| name.get(..2)).collect();
    roots.len() == 1 && (column.numbers.is_none() || !column.title.to_lowercase().contains("instrument"))
}

impl Search<'_> {
    /// Of any column that could be the price; infinite if none could.
    fn least_roughness(&self, series: &[RowOrder]) -> f64 {
        let is_free = |&(at, column): &(usize, &SampledColumn)| {
            !self.timing.uses(at) && !column.is(Role::Unused) && !column.is(Role::Size)
        };
        let prices = self
            .sample
            .columns
            .iter()
            .enumerate()
            .filter(is_free)
            .filter(|(_, column)| column.numbers.is_some() && wanders(column, series));
        prices
            .map(|(_, column)| roughness(column, series))
            .filter(|&roughness| roughness > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    fn repeats(&self, series: &[RowOrder]) -> Votes {
        pairs(series).map(|(earlier, later)| self.stamps[earlier] == self.stamps[later]).collect()
    }

    fn separates(&self, at: usize) -> bool {
        let divided = self.sample.series(self.stamps, Some(at));
        if divided.len() == self.undivided.len() {
            return false;
        }
        let (before, after) = (self.undivided_roughness, self.least_roughness(&divided));
        let smooths = before > 0.001 && after < 0.25 * before;
        let ends_repeats =
            self.repeats(&self.undivided).share() > 0.2 && self.repeats(&divided).share() < 0.01 && after <= before;
        smooths || ends_repeats || self.follows_in_turn(at, &divided)
    }

    /// Whether its values follow each other in time, each at a price level of its own.
    fn follows_in_turn(&self, at: usize, divided: &[RowOrder]) -> bool {
        let cells = &self.sample.columns[at].cells;
        let seams: Vec<RowOrder> =
            pairs(&self.undivided).filter(|&(a, b)| cells[a] != cells[b]).map(|(a, b)| vec![a, b]).collect();
        let is_apart = |column: &SampledColumn| {
            wanders(column, divided) && roughness(column, &seams) > 0.05f64.max(20.0 * roughness(column, divided))
        };
        self.sample.columns[at].numbers.is_none()
            && seams.len() < divided.len()
            && self.sample.columns.iter().any(is_apart)
    }

    /// Whether each file has one value of it, which its header or its difference between files shows to be a symbol.
    fn names_its_files(&self, at: usize) -> bool {
        let (column, mut spans) = (&self.sample.columns[at], BTreeMap::<&str, Vec<_>>::new());
        for rows in &self.undivided {
            let wall = |row: usize| self.stamps[row].map(|stamp| stamp.wall);
            spans.entry(&column.cells[rows[0]]).or_default().push((wall(rows[0]), wall(rows[rows.len() - 1])));
        }
        spans.values_mut().for_each(|own| own.sort());
        let files_overlap = spans.values().any(|own| own.windows(2).any(|pair| pair[1].0 < pair[0].1));
        let is_code = |name: &&str| name.len() <= 20 && name.contains(char::is_uppercase) && !name.contains(' ');
        let is_symbol = column.is(Role::Asset) || (spans.len() > 1 && spans.keys().all(is_code));
        is_symbol && !files_overlap && self.sample.series(self.stamps, Some(at)).len() == self.undivided.len()
    }

    fn varies_within(&self, at: usize, asset: Option<usize>) -> bool {
        let cell = |at: usize, row: usize| &self.sample.columns[at].cells[row];
        let pairs: BTreeSet<_> =
            (0..self.sample.rows.len()).map(|row| (asset.map(|asset| cell(asset, row)), cell(at, row))).collect();
        pairs.len() > asset.map_or(1, |asset| distinct(&self.sample.columns[asset]).len())
    }
}
