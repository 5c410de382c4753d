//! From a session's raw rows to the observations that are sampled.

mod bars;
mod conditions;
pub mod contracts;
mod labelled;
mod merge;
pub mod non_positive;
mod outliers;
mod rows;
mod rules;
pub mod selection;

pub use conditions::closing_rank;
pub use contracts::Contract;
pub use labelled::LabelledRows;
pub use merge::Conflict;
pub use rows::{FileRows, Rows};
pub use rules::{Removed, RowFilter, Rule};

use crate::base::time::Nanos;
use crate::config::{SameTime, Treatment};
use crate::formats::columns::Kind;
use crate::market::calendar::Session;
use crate::market::sampling::Observations;
use crate::math::median::median;

/// An auction has no later trade to vouch for it, so up to this far from the last one it is no outlier.
const LARGEST_AUCTION_MOVE: f64 = 0.03;

/// From times and prices, which to keep.
type PriceFilter<'a> = &'a dyn Fn(&[Nanos], &[f64]) -> Vec<bool>;

/// Where a day's prices start afresh.
#[derive(Clone, Copy)]
pub struct DayLayout<'a> {
    pub session: &'a Session,
    /// The time of each new contract's first row.
    pub rolls: &'a [Nanos],
}

/// Applies the rules that need the day's rows in order. `quotes` are the cleaned quotes that prevailed, if trades are
/// checked against any.
pub fn apply(rows: &mut Rows, treatment: &Treatment, layout: DayLayout, quotes: Option<&Rows>, removed: &mut Removed) {
    let clean = &treatment.clean;
    if let Some(calendar) = treatment.calendar.as_ref().filter(|_| treatment.kind == Kind::Bars) {
        removed.add(
            Rule::OutsideSession,
            bars::remove_beyond_close(rows, layout.session, treatment.bar_length, calendar.grace),
        );
        removed.add(Rule::Filler, bars::remove_long_fillings(rows, treatment.bar_length));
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
    // Before equal stamps are merged, since the median of a good and a bad price is neither.
    let mut filter = |rule, keeps: PriceFilter| {
        removed.add(rule, filter_prices(rows, treatment, layout, keeps));
    };
    if let Some(limit) = clean.rolling_median.filter(|&limit| limit > 0.0) {
        filter(Rule::RollingMedian, &|times, prices| outliers::bad_runs(times, prices, limit));
        filter(Rule::RollingMedian, &|_, prices| outliers::rolling_median(prices, limit));
    }
    if let Some(settings) = clean.brownlees_gallo {
        filter(Rule::BrownleesGallo, &|_, prices| outliers::brownlees_gallo(prices, settings));
    }
    if clean.same_time == Some(SameTime::Median) {
        // Two bars that differ are not two sightings of one price.
        let merged = if treatment.kind == Kind::Bars { rows.remove_copies() } else { rows.merge_equal_times() };
        removed.add(Rule::SameTime, merged);
    }
}

/// Each part of the day between breaks and rolls is judged on its own. Returns how many rows went.
fn filter_prices(rows: &mut Rows, treatment: &Treatment, layout: DayLayout, keeps: PriceFilter) -> u64 {
    let (times, prices): (Vec<Nanos>, Vec<f64>) =
        rows.iter().map(|(time, numbers)| (time, price(treatment.kind, numbers))).unzip();
    let reopenings = layout.session.breaks.iter().map(|&[_, end]| end + treatment.bar_length.min(1));
    let mut cuts: Vec<usize> =
        reopenings.chain(layout.rolls.iter().copied()).map(|cut| times.partition_point(|&time| time < cut)).collect();
    cuts.extend([0, times.len()]);
    cuts.sort_unstable();
    let mut verdicts: Vec<bool> =
        cuts.windows(2).flat_map(|ends| keeps(&times[ends[0]..ends[1]], &prices[ends[0]..ends[1]])).collect();
    let is_auction = |i: usize| {
        treatment.kind == Kind::Trades
            && times[i] > layout.session.end_of_stretch_at(times[i])
            && (prices[i] / prices[i - 1] - 1.0).abs() < LARGEST_AUCTION_MOVE
    };
    verdicts.iter_mut().enumerate().skip(1).filter(|(_, keeps)| !**keeps).for_each(|(i, keeps)| *keeps = is_auction(i));
    if verdicts.contains(&false) { rows.retain(|i, _, _| verdicts[i]) } else { 0 }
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

/// The first tick, or the first bar's open. NaN without rows.
pub fn first_price(rows: &Rows, kind: Kind) -> f64 {
    rows.iter()
        .next()
        .map_or(f64::NAN, |(_, numbers)| if kind == Kind::Bars { numbers[1] } else { price(kind, numbers) })
}

/// What ends after a close counts as at that close. The prices before a roll are scaled to the new contract.
pub fn observations(rows: &Rows, treatment: &Treatment, DayLayout { session, rolls }: DayLayout) -> Observations {
    let Treatment { kind, bar_length, .. } = *treatment;
    let mut observations = Observations {
        time: match session.breaks[..] {
            [] => {
                let close = session.close;
                rows.column(move |time, _| time.min(close))
            }
            _ => rows.times().map(|time| time.min(session.end_of_stretch_at(time - bar_length))).collect(),
        },
        price: match kind {
            Kind::Quotes => rows.iter().map(|row| price(kind, row.1)).collect(),
            _ => rows.column(|_, price| price),
        },
        ranges: (kind == Kind::Bars)
            .then(|| rows.iter().map(|(_, numbers)| [numbers[1], numbers[2], numbers[3]]).collect()),
    };
    for &roll in rolls {
        observations.join_at(rows.iter().take_while(|&(time, _)| time < roll).count());
    }
    observations
}
