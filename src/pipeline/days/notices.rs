//! What an asset's computed days call for a warning about, counted so that each kind gets one.

use chrono::NaiveDate;

use super::session::{Prices, ReadDay};
use super::status::Status;

#[derive(Default)]
pub struct Notices {
    repeated_bars: Occurrences,
    non_positive: Occurrences,
    has_negative_close: bool,
    holes: Occurrences,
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
        match &day.prices {
            Prices::NonPositive(lowest) => {
                self.non_positive.add(day.date, 1);
                self.has_negative_close |= *lowest < 0.0 && !day.source.treatment.kind.is_intraday();
            }
            Prices::Close(close) if close.status == Status::Gap => self.holes.add(day.date, 1),
            Prices::Close(_) | Prices::Session(_) | Prices::ReadyMade(_) | Prices::None => {}
        }
    }

    pub fn warn(&self, asset: &str) {
        if let Some((count, date)) = self.repeated_bars.found() {
            tracing::warn!(
                "{asset}: {count} bars repeat an earlier bar's stamp, first on {date}, and are all kept; check `timezone`, map `columns.contract`, or set `clean: {{same_time: median}}`"
            );
        }
        if let Some((count, date)) = self.non_positive.found() {
            let remedy = if self.has_negative_close {
                "; if the minus marks a midpoint, as at CRSP, set `minus_sign: midpoint`"
            } else {
                ""
            };
            tracing::warn!(
                "{asset}: prices are zero or negative on {count} of its days, first on {date}; they have no log return, and the status `non_positive`{remedy}"
            );
        }
        if let Some((count, date)) = self.holes.found() {
            tracing::warn!(
                "{asset}: a hole in the series comes before {count} of its closes, first on {date}, so they have no return; for weekly or monthly closes, raise `max_days_between`"
            );
        }
    }
}
