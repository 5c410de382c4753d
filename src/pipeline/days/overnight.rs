//! The returns from one day's close to the next day, and the splits that must not pass for returns.

use chrono::NaiveDate;

use super::session::{Prices, ReadDay};
use super::status::Status;
use crate::market::sampling::log_return;
use crate::store::StoredDay;

const SPLIT_RATIOS: [f64; 16] =
    [1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 100.0];

/// Follows one asset's days in order.
pub struct Overnight<'a> {
    /// The days that are not computed again, in order.
    stored: &'a [StoredDay],
    last_computed: Option<Close>,
}

#[derive(Clone, Copy)]
struct Close {
    date: NaiveDate,
    price: f64,
}

impl<'a> Overnight<'a> {
    pub fn new(stored: &'a [StoredDay]) -> Self {
        Self { stored, last_computed: None }
    }

    /// Gives a session its overnight return, and a daily close its return and status.
    pub fn link(&mut self, day: &mut ReadDay) {
        let (open, close) = match &day.prices {
            Prices::Session(session) => (session.open, session.close),
            Prices::Close(close) => (close.price(), close.price()),
            Prices::ReadyMade(_) | Prices::None => return,
        };
        let previous = self.close_before(day.date);
        self.last_computed = Some(Close { date: day.date, price: close });
        let Some(previous) = previous else { return };
        let ret = comparable_close(previous, day, open).map(|close| log_return(close, open));
        match (&mut day.prices, &day.source.treatment.calendar) {
            (Prices::Session(session), Some(calendar)) => {
                let follows = calendar.sessions_from(previous.date).nth(1).is_some_and(|next| next.date == day.date);
                session.ret_overnight = ret.filter(|_| follows);
            }
            (Prices::Close(close), _) => {
                close.path.returns.extend(ret);
                close.status = if ret.is_some() { Status::Ok } else { Status::SuspectedSplit };
            }
            (Prices::Session(_), None) | (Prices::ReadyMade(_) | Prices::None, _) => {}
        }
    }

    fn close_before(&self, date: NaiveDate) -> Option<Close> {
        let stored = self.stored[..self.stored.partition_point(|day| day.date < date)].last();
        match stored.filter(|stored| self.last_computed.is_none_or(|computed| computed.date < stored.date)) {
            Some(stored) => stored.close.map(|price| Close { date: stored.date, price }),
            None => self.last_computed,
        }
    }
}

/// The previous close in today's shares. `None` if the price changed as in a split that the pipeline does not list.
fn comparable_close(previous: Close, day: &ReadDay, open: f64) -> Option<f64> {
    let (ReadDay { asset, date, .. }, close) = (day, previous.price);
    let splits =
        day.source.treatment.splits.iter().filter(|split| split.asset.as_deref().is_none_or(|own| own == *asset));
    let between = splits.filter(|split| previous.date < split.date && split.date <= *date);
    if let Some(ratio) = between.map(|split| split.ratio).reduce(|a, b| a * b) {
        return Some(close / ratio);
    }
    if !looks_split((previous.date, close), (*date, open)) {
        return Some(close);
    }
    tracing::warn!(
        "{asset}: the price goes from {close} to {open} on {date}, as in a split, so that return is left out; list it under `splits`, with `ratio: 1` if the move is real"
    );
    None
}

/// Whether the price went from a close to the next open as in a split.
pub fn looks_split((previous_date, close): (NaiveDate, f64), (date, open): (NaiveDate, f64)) -> bool {
    let change = log_return(close, open).abs();
    (date - previous_date).num_days() <= 7
        && SPLIT_RATIOS.iter().any(|ratio| (change - ratio.ln()).abs() < 0.08 * ratio.ln().min(1.5))
}
