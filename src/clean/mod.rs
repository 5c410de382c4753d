//! From a session's raw rows to the observations that are sampled.

mod merge;
mod outliers;
mod rows;
mod rules;

pub use merge::Conflict;
pub use rows::{FileRows, Rows};
pub use rules::{Removed, RowFilter, Rule};

use crate::config::{SameTime, Treatment};
use crate::formats::columns::Kind;
use crate::market::sampling::Observations;
use crate::math::median::median;

/// Applies the rules that need the whole day. `quotes` are the cleaned quotes that prevailed, if trades are checked against any.
pub fn apply(rows: &mut Rows, treatment: &Treatment, quotes: Option<&Rows>, removed: &mut Removed) {
    let clean = &treatment.clean;
    if clean.chooses_exchange() {
        let main = busiest_exchange(rows);
        removed.add(Rule::Exchange, rows.retain(|_, _, numbers| Some(numbers[numbers.len() - 2].to_bits()) == main));
    }
    if treatment.kind == Kind::Quotes {
        clean_quotes(rows, treatment, removed);
    }
    if let Some(quotes) = quotes {
        let (mut quotes, mut prevailing) = (quotes.iter().peekable(), None);
        // Rule T4 of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009).
        removed.add(
            Rule::OutsideQuotes,
            rows.retain(|_, time, trade| {
                prevailing = std::iter::from_fn(|| quotes.next_if(|quote| quote.0 <= time)).last().or(prevailing);
                prevailing.is_none_or(|(_, quote)| {
                    (trade[0] - quote[0].midpoint(quote[1])).abs()
                        <= 1.5 * (quote[1] - quote[0]).abs() + 1e-12 * trade[0]
                })
            }),
        );
    }
    let prices = |rows: &Rows| rows.iter().map(|row| price(treatment.kind, row.1)).collect::<Vec<f64>>();
    // Before equal stamps are merged, since the median of a good and a bad price is neither.
    if let Some(keeps) =
        clean.rolling_median.filter(|&limit| limit > 0.0).map(|limit| outliers::rolling_median(&prices(rows), limit))
    {
        removed.add(Rule::RollingMedian, rows.retain(|i, _, _| keeps[i]));
    }
    if let Some(keeps) = clean.brownlees_gallo.map(|settings| outliers::brownlees_gallo(&prices(rows), settings)) {
        removed.add(Rule::BrownleesGallo, rows.retain(|i, _, _| keeps[i]));
    }
    if clean.same_time == Some(SameTime::Median) {
        removed.add(Rule::SameTime, rows.merge_equal_times());
    }
}

/// The exchange with the most volume, or the most rows where sizes are not known.
fn busiest_exchange(rows: &Rows) -> Option<u64> {
    let mut volumes = std::collections::BTreeMap::new();
    for (_, numbers) in rows.iter() {
        if let [.., exchange, size] = numbers {
            *volumes.entry(exchange.to_bits()).or_insert(0.0) += if size.is_nan() { 1.0 } else { *size };
        }
    }
    volumes.into_iter().max_by(|a: &(u64, f64), b| a.1.total_cmp(&b.1)).map(|busiest| busiest.0)
}

fn clean_quotes(rows: &mut Rows, treatment: &Treatment, removed: &mut Removed) {
    if treatment.carries_quotes {
        let mut standing = [f64::NAN; 2];
        removed.add(
            Rule::OneSided,
            rows.retain(|_, _, quote| {
                standing = [0, 1].map(|side| if quote[side] > 0.0 { quote[side] } else { standing[side] });
                quote[..2].copy_from_slice(&standing);
                standing.iter().all(|&side| side > 0.0)
            }),
        );
    }
    if treatment.clean.crossed == Some(true) {
        removed.add(Rule::Crossed, rows.retain(|_, _, quote| quote[0] <= quote[1]));
    }
    let mut spreads: Vec<f64> =
        rows.iter().map(|(_, quote)| quote[1] - quote[0]).filter(|&spread| spread > 0.0).collect();
    if let Some(limit) = treatment.clean.max_spread.filter(|&limit| limit > 0.0 && !spreads.is_empty()) {
        let widest = limit * median(&mut spreads);
        removed.add(Rule::WideSpread, rows.retain(|_, _, quote| quote[1] - quote[0] <= widest));
    }
}

fn price(kind: Kind, numbers: &[f64]) -> f64 {
    if kind == Kind::Quotes { numbers[0].midpoint(numbers[1]) } else { numbers[0] }
}

/// What came within the grace after the `close` counts as at the close.
pub fn observations(rows: &Rows, kind: Kind, close: crate::base::time::Nanos) -> Observations {
    Observations {
        time: rows.iter().map(|row| row.0.min(close)).collect(),
        price: rows.iter().map(|row| price(kind, row.1)).collect(),
        ranges: (kind == Kind::Bars)
            .then(|| rows.iter().map(|(_, numbers)| [numbers[1], numbers[2], numbers[3]]).collect()),
    }
}
