//! Prices at or below zero. Most stand for a missing price; a market that truly gets there has no log returns.

use super::rows::Rows;
use super::rules::{Removed, Rule};
use crate::formats::columns::Kind;

/// A feed has only one or two values for a missing price, in short runs.
const FEWEST_TRUE_VALUES: usize = 3;
const SHORTEST_TRUE_RUN: usize = 10;
/// A market that gets to zero comes by this share of its highest price on the way.
const NEAR_ZERO: f64 = 0.2;

/// Removes them. Returns the lowest if they are true prices, or all that the day has.
pub fn remove(rows: &mut Rows, kind: Kind, removed: &mut Removed) -> Option<f64> {
    // Of a quote, the better side.
    let price = |numbers: &[f64]| if kind == Kind::Quotes { numbers[0].max(numbers[1]) } else { numbers[0] };
    let are_all_positive = match kind {
        Kind::Quotes => rows.iter().all(|(_, numbers)| price(numbers) > 0.0),
        _ => rows.are_all_positive(),
    };
    if kind == Kind::Measures || are_all_positive {
        return None;
    }
    let prices: Vec<f64> = rows.iter().map(|(_, numbers)| price(numbers)).collect();
    removed.add(Rule::NoPrice, rows.retain(|i, _, _| prices[i] > 0.0));
    let mut values: Vec<f64> = prices.iter().copied().filter(|&price| price <= 0.0).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    let highest = prices.iter().copied().fold(0.0, f64::max);
    let comes_near = |pair: &[f64]| {
        pair[0].min(pair[1]) <= 0.0 && (f64::MIN_POSITIVE..NEAR_ZERO * highest).contains(&pair[0].max(pair[1]))
    };
    let are_true = highest == 0.0
        || values.len() >= FEWEST_TRUE_VALUES
        || prices.split(|&price| price >= 0.0).any(|run| run.len() >= SHORTEST_TRUE_RUN)
        || prices.windows(2).any(comes_near);
    are_true.then(|| values[0])
}
