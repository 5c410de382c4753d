//! Tests of whether columns behave as prices, bars and quotes do.

use super::sample::{RowOrder, SampledColumn, pairs};
use crate::market::plausibility::{CLEAR_OPENS, Votes, is_leap, opens_at_close};

/// The pairs of neighbouring values, where both are known.
fn steps<'a>(column: &'a SampledColumn, series: &'a [RowOrder]) -> impl Iterator<Item = (f64, f64)> + Clone {
    let values = pairs(series).map(|(earlier, later)| (column.number(earlier), column.number(later)));
    values.filter(|(earlier, later)| (earlier * later).abs() > 0.0)
}

fn mean_change(steps: impl Iterator<Item = (f64, f64)>) -> f64 {
    let changes: Vec<f64> = steps
        .map(|(earlier, later)| (later / earlier).abs().ln().abs().min(1.0))
        .filter(|change| !change.is_nan())
        .collect();
    changes.iter().sum::<f64>() / changes.len() as f64
}

/// The mean size of its log changes. NaN without any.
pub fn roughness(column: &SampledColumn, series: &[RowOrder]) -> f64 {
    mean_change(steps(column, series))
}

pub fn negatives(column: &SampledColumn) -> Votes {
    column.numbers.iter().flatten().filter(|number| number.abs() > 0.0).map(|&number| number < 0.0).collect()
}

/// All that is asked of a column that is named as a price.
pub fn may_be_price(column: &SampledColumn, series: &[RowOrder]) -> bool {
    let leaps: Votes = steps(column, series).map(|(earlier, later)| is_leap(earlier, later)).collect();
    negatives(column).against().yes > 0 && !leaps.exceed(0.2)
}

/// Whether it wanders as a price does. A running number only rises, and a random one is as far from its neighbour as from any.
pub fn wanders(column: &SampledColumn, series: &[RowOrder]) -> bool {
    const LAG: usize = 100;
    let changes = || steps(column, series).filter(|(earlier, later)| earlier != later);
    let rises: Votes = changes().map(|(earlier, later)| later > earlier).collect();
    // A quote's size may stay for long, but leaps when it changes.
    let leaps: Votes = changes().map(|(earlier, later)| is_leap(earlier, later)).collect();
    let is_long = steps(column, series).count() >= 30;
    let distant = series.iter().flat_map(|rows| rows.iter().zip(&rows[(rows.len() / 3).min(LAG)..]));
    let distant =
        mean_change(distant.map(|(&a, &b)| (column.number(a), column.number(b))).filter(|(a, b)| a * b > 0.0));
    may_be_price(column, series)
        && !leaps.exceed(0.2)
        && negatives(column).share() < 0.1
        && !(rises.exceed(0.9) || rises.against().exceed(0.9))
        && (!is_long || (rises.all > 5 && roughness(column, series) < 0.7 * distant))
}

/// In how many rows `lower` is at most `upper`, of those that have both.
pub fn is_below(lower: &SampledColumn, upper: &SampledColumn) -> Votes {
    let rows = (0..lower.cells.len()).map(|row| (lower.number(row), upper.number(row)));
    rows.filter(|&(lower, upper)| lower > 0.0 && upper > 0.0)
        .map(|(lower, upper)| lower <= upper * (1.0 + 1e-6))
        .collect()
}

pub fn lies_between(price: &SampledColumn, low: &SampledColumn, high: &SampledColumn) -> bool {
    [is_below(low, price), is_below(price, high)].iter().all(|votes| 10 * votes.against().yes <= votes.all)
}

pub fn opens_at_closes(open: &SampledColumn, close: &SampledColumn, series: &[RowOrder]) -> Votes {
    let bar = |row| [open.number(row), close.number(row)];
    pairs(series).filter_map(|(earlier, later)| opens_at_close(bar(earlier), bar(later))).collect()
}

/// Whether such votes are beyond chance.
pub fn is_clear(votes: Votes) -> bool {
    votes.exceed(CLEAR_OPENS.max(0.5 + 1.5 / f64::from(votes.all).sqrt()))
}

/// The mean size of the log ratio of two columns.
pub fn distance(first: &SampledColumn, second: &SampledColumn) -> f64 {
    mean_change((0..first.cells.len()).map(|row| (first.number(row), second.number(row))).filter(|(a, b)| a * b > 0.0))
}

/// Whether two columns are prices of one thing: their ratio stays put while they wander.
pub fn are_tied(first: &SampledColumn, second: &SampledColumn, series: &[RowOrder]) -> bool {
    let distant = || series.iter().flat_map(|rows| rows.iter().zip(&rows[rows.len() / 4..]));
    let ratio = |row: usize| first.number(row) / second.number(row);
    let drift =
        mean_change(distant().map(|(&a, &b)| (ratio(a), ratio(b))).filter(|(a, b)| a * b > 0.0 && (a * b).is_finite()));
    let wandering =
        mean_change(distant().map(|(&a, &b)| (first.number(a), first.number(b))).filter(|(a, b)| a * b > 0.0));
    distance(first, second) < 0.05 && drift <= 0.4 * wandering
}
