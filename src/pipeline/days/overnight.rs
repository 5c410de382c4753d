//! The returns from one day's close to the next day, and what must not pass for one: a split, a roll or a hole.

use chrono::NaiveDate;

use super::session::{Prices, ReadDay};
use super::status::Status;
use crate::clean::Contract;
use crate::market::sampling::log_return;
use crate::store::StoredDay;

/// From the last on, any ratio looks like a split.
const SPLIT_RATIOS: [f64; 4] = [1.5, 2.0, 2.5, 3.0];
/// How far the price may move besides, as a share of the ratio's logarithm.
const SPLIT_TOLERANCE: f64 = 0.08;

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
    contract: Option<Contract>,
}

impl<'a> Overnight<'a> {
    pub fn new(stored: &'a [StoredDay]) -> Self {
        Self { stored, last_computed: None }
    }

    /// Gives a session its overnight return, and a daily close its return and status.
    pub fn link(&mut self, day: &mut ReadDay) {
        let (open, close) = match &day.prices {
            Prices::Session(session) => (session.first_price, session.close),
            Prices::Close(close) => (close.price(), close.price()),
            Prices::ReadyMade(_) | Prices::NonPositive(_) | Prices::None => return,
        };
        let previous = self.close_before(day.date);
        let contract = day.contracts.as_ref().map(|contracts| contracts.last);
        self.last_computed = Some(Close { date: day.date, price: close, contract });
        let Some(previous) = previous else { return };
        let ret = comparable_close(previous, day, open).map(|close| log_return(close, open));
        day.suspected_split = (ret == Err(Status::SuspectedSplit)).then_some([previous.price, open]);
        match &mut day.prices {
            Prices::Session(session) => session.ret_overnight = ret.ok(),
            Prices::Close(close) => {
                close.path.returns.extend(ret);
                close.path.buckets[0].has_return = ret.is_ok();
                close.status = ret.err().unwrap_or(Status::Ok);
            }
            Prices::ReadyMade(_) | Prices::NonPositive(_) | Prices::None => {}
        }
    }

    fn close_before(&self, date: NaiveDate) -> Option<Close> {
        let with_close = |day: &StoredDay| {
            let contract = day.contract.as_ref().map(|name| Contract::named(name.as_bytes()));
            Some(Close { date: day.date, price: day.close?, contract })
        };
        let stored =
            self.stored[..self.stored.partition_point(|day| day.date < date)].iter().rev().find_map(with_close);
        stored.into_iter().chain(self.last_computed).max_by_key(|close| close.date)
    }
}

/// The previous close in today's shares, or why there is no return from it.
fn comparable_close(previous: Close, day: &ReadDay, open: f64) -> Result<f64, Status> {
    let (ReadDay { asset, date, .. }, treatment, close) = (day, &day.source.treatment, previous.price);
    if previous.contract.zip(day.contracts.as_ref()).is_some_and(|(before, today)| before != today.first) {
        return Err(Status::Roll);
    }
    match (&treatment.calendar, (*date - previous.date).num_days()) {
        (Some(calendar), _) if !calendar.follows(previous.date, *date) => return Err(Status::Gap),
        (None, days) if days > treatment.max_days_between => return Err(Status::Gap),
        _ => {}
    }
    let splits = treatment.splits.iter().filter(|split| split.asset.as_deref().is_none_or(|own| own == *asset));
    let between = splits.filter(|split| previous.date < split.date && split.date <= *date);
    if let Some(ratio) = between.map(|split| split.ratio).reduce(|a, b| a * b) {
        return Ok(close / ratio);
    }
    if looks_split(close, open) { Err(Status::SuspectedSplit) } else { Ok(close) }
}

/// Whether the price went from a close to the next open as in a split.
pub fn looks_split(close: f64, open: f64) -> bool {
    let change = log_return(close, open).abs().min(SPLIT_RATIOS[SPLIT_RATIOS.len() - 1].ln());
    SPLIT_RATIOS.iter().any(|ratio| (change - ratio.ln()).abs() < SPLIT_TOLERANCE * ratio.ln())
}
