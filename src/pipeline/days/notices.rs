//! What an asset's computed days call for a warning about, counted so that each kind gets one.

use chrono::NaiveDate;

use super::session::{Prices, ReadDay};
use super::status::Status;
use crate::base::warnings::{Warnings, first_few};

#[derive(Default)]
pub struct Notices {
    repeated_bars: Occurrences,
    non_positive: Occurrences,
    has_negative_close: bool,
    holes: Occurrences,
    /// Each as `from 100 to 50 on 2020-01-02`.
    splits: Vec<String>,
}

#[derive(Default)]
struct Occurrences {
    first: Option<NaiveDate>,
    count: usize,
}

impl Occurrences {
    fn add(&mut self, date: NaiveDate, count: usize) {
        self.first = self.first.or((count > 0).then_some(date));
        self.count += count;
    }

    fn found(&self) -> Option<(usize, NaiveDate)> {
        Some((self.count, self.first?))
    }
}

impl Notices {
    pub fn add(&mut self, day: &ReadDay) {
        self.repeated_bars.add(day.date, day.repeated_bars);
        self.splits.extend(day.suspected_split.map(|[close, open]| format!("from {close} to {open} on {}", day.date)));
        match &day.prices {
            Prices::NonPositive(lowest) => {
                self.non_positive.add(day.date, 1);
                self.has_negative_close |= *lowest < 0.0 && !day.source.treatment.kind.is_intraday();
            }
            Prices::Close(close) if close.status == Status::Gap => self.holes.add(day.date, 1),
            Prices::Close(_) | Prices::Session(_) | Prices::ReadyMade(_) | Prices::None => {}
        }
    }

    pub fn warn(&self, asset: &str, warnings: &mut Warnings) {
        if !self.splits.is_empty() {
            let text = format!(
                "the price goes {}, as in a split, so that return is left out; list it under `splits`, with `ratio: 1` if the move is real",
                first_few(&self.splits)
            );
            warnings.add("split", asset, text);
        }
        if let Some((count, date)) = self.repeated_bars.found() {
            let text = format!(
                "{count} bars repeat an earlier bar's stamp, first on {date}, and are all kept; check `timezone`, or map `columns.asset` or `columns.contract`"
            );
            warnings.add("repeated bars", asset, text);
        }
        if let Some((count, date)) = self.non_positive.found() {
            let remedy = if self.has_negative_close {
                "; if the minus marks a midpoint, as at CRSP, set `minus_sign: midpoint`"
            } else {
                ""
            };
            let text = format!(
                "prices are zero or negative on {count} of its days, first on {date}; they have no log return, and the status `non_positive`{remedy}"
            );
            warnings.add("non-positive", asset, text);
        }
        if let Some((count, date)) = self.holes.found() {
            let text = format!(
                "a hole in the series comes before {count} of its closes, first on {date}, so they have no return; for weekly or monthly closes, raise `max_days_between`"
            );
            warnings.add("hole", asset, text);
        }
    }
}
