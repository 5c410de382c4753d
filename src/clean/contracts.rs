//! Which futures contract a day follows, and where it rolls to the next.

use std::collections::BTreeMap;
use std::fmt;

use super::labelled::{LabelledRow, LabelledRows};
use super::rules::{Removed, Rule};
use crate::base::time::Nanos;
use crate::config::RowLabel;

/// Its name in 16 bytes, which is what a row can carry. A longer name ends in a hash of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Contract([u8; 16]);

impl Contract {
    pub fn named(name: &[u8]) -> Self {
        // Spreadsheets and data frames write a number as 5602.0.
        let (name, mut bytes) =
            (name.strip_suffix(b".0").filter(|id| id.iter().all(u8::is_ascii_digit)).unwrap_or(name), [0; 16]);
        if name.len() <= bytes.len() && name.is_ascii() {
            bytes[..name.len()].copy_from_slice(name);
        } else {
            let start: String =
                name.iter().filter(|byte| byte.is_ascii()).take(9).map(|&byte| char::from(byte)).collect();
            let short = format!("{start}~{:06x}", xxhash_rust::xxh3::xxh3_64(name) >> 40);
            bytes[..short.len()].copy_from_slice(short.as_bytes());
        }
        Self(bytes)
    }

    pub fn halves(self) -> [f64; 2] {
        bytemuck::cast(self.0)
    }

    fn of(row: LabelledRow) -> Option<Self> {
        Some(Self(bytemuck::cast([row.label(RowLabel::ContractStart)?, row.label(RowLabel::ContractEnd)?])))
    }
}

impl fmt::Display for Contract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(String::from_utf8_lossy(&self.0).trim_end_matches('\0'))
    }
}

/// The contracts that a day follows.
pub struct DayContracts {
    pub first: Contract,
    pub last: Contract,
    /// The time of the first row of each contract but the first.
    pub rolls: Vec<Nanos>,
    /// The one that the next day follows, if it has a choice.
    pub most_traded: Contract,
}

struct ContractRows {
    contract: Contract,
    first: Nanos,
    last: Nanos,
    volume: f64,
}

/// In order of their first row.
fn by_contract(rows: &LabelledRows) -> Vec<ContractRows> {
    let mut found = BTreeMap::new();
    for (row, contract) in rows.iter().filter_map(|row| Some((row, Contract::of(row)?))) {
        let own = found.entry(contract).or_insert(ContractRows {
            contract,
            first: row.time(),
            last: row.time(),
            volume: 0.0,
        });
        (own.first, own.last) = (own.first.min(row.time()), own.last.max(row.time()));
        own.volume += row.volume();
    }
    let mut found: Vec<ContractRows> = found.into_values().collect();
    found.sort_by_key(|own| own.first);
    found
}

fn with_most_volume(contracts: &[ContractRows]) -> Option<Contract> {
    contracts.iter().rev().max_by(|a, b| a.volume.total_cmp(&b.volume)).map(|own| own.contract)
}

pub fn most_traded(rows: &LabelledRows) -> Option<Contract> {
    with_most_volume(&by_contract(rows))
}

/// Contracts that follow one another all stay. Of those that trade side by side, only the day before's most traded one
/// does, or failing that the day's own.
pub fn choose(rows: &mut LabelledRows, of_day_before: Option<Contract>, removed: &mut Removed) -> Option<DayContracts> {
    let contracts = rows.have(RowLabel::ContractStart).then(|| by_contract(rows))?;
    let most_traded = with_most_volume(&contracts)?;
    if contracts.windows(2).all(|pair| pair[0].last < pair[1].first) {
        let (first, last) = (contracts[0].contract, contracts[contracts.len() - 1].contract);
        return Some(DayContracts {
            first,
            last,
            rolls: contracts[1..].iter().map(|own| own.first).collect(),
            most_traded,
        });
    }
    let followed =
        of_day_before.filter(|&wanted| contracts.iter().any(|own| own.contract == wanted)).unwrap_or(most_traded);
    removed.add(Rule::Contract, rows.retain(|row| Contract::of(row).is_none_or(|own| own == followed)));
    Some(DayContracts { first: followed, last: followed, rolls: Vec::new(), most_traded })
}
