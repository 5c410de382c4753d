//! The rules that choose among a day's rows by their labels: the closing auction, the exchange, and filler bars.

use std::collections::BTreeMap;

use super::labelled::{LabelledRow, LabelledRows};
use super::rules::{Removed, Rule};
use crate::config::{RowLabel, Treatment};
use crate::formats::columns::Kind;
use crate::market::calendar::Session;

pub fn apply(rows: &mut LabelledRows, treatment: &Treatment, session: &Session, removed: &mut Removed) {
    if treatment.kind == Kind::Trades && treatment.calendar.as_ref().is_some_and(|calendar| calendar.grace > 0) {
        removed.add(Rule::AfterAuction, keep_auctions(rows, session));
    }
    if rows.have(RowLabel::Exchange) {
        removed.add(Rule::Exchange, keep_busiest_exchange(rows, session));
    }
    // An index has no volume at all, and its flat bars are true.
    if treatment.kind == Kind::Bars && rows.iter().any(|row| row.size() > Some(0.0)) {
        let is_flat = |row: LabelledRow| row.prices().iter().all(|&price| price == row.prices()[0]);
        removed.add(Rule::Filler, rows.retain(|row| row.size() != Some(0.0) || !is_flat(row)));
    }
}

/// Of the trades in the grace after a close, only the auction stays: the one that the feed marks so, or else the
/// largest ordinary one, or else the first.
fn keep_auctions(rows: &mut LabelledRows, session: &Session) -> u64 {
    let rank =
        |row: LabelledRow| (row.label(RowLabel::ClosingRank).unwrap_or(0.0), row.size().unwrap_or(0.0), -row.time());
    let mut best_by_close = BTreeMap::new();
    for row in rows.iter().filter(|row| row.time() >= session.end_of_stretch_at(row.time())) {
        let best = best_by_close.entry(session.end_of_stretch_at(row.time())).or_insert(rank(row));
        *best = if rank(row) > *best { rank(row) } else { *best };
    }
    rows.retain(|row| {
        let close = session.end_of_stretch_at(row.time());
        row.time() <= close || (rank(row) == best_by_close[&close] && rank(row).0 >= 0.0)
    })
}

/// By volume. The auction stays on whichever exchange it is held.
fn keep_busiest_exchange(rows: &mut LabelledRows, session: &Session) -> u64 {
    let exchange = |row: LabelledRow| row.label(RowLabel::Exchange).map(f64::to_bits);
    let mut volumes = BTreeMap::new();
    for (row, exchange) in rows.iter().filter_map(|row| Some((row, exchange(row)?))) {
        *volumes.entry(exchange).or_insert(0.0) += row.volume();
    }
    let busiest = volumes.into_iter().max_by(|a: &(u64, f64), b| a.1.total_cmp(&b.1)).map(|busiest| busiest.0);
    let is_auction = |row: LabelledRow| row.label(RowLabel::ClosingRank) == Some(1.0) && row.time() >= session.close;
    rows.retain(|row| exchange(row).is_none() || exchange(row) == busiest || is_auction(row))
}
