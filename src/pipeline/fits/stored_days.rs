//! From an asset's stored measures to its trading days and a model's observations, in percent.

use chrono::NaiveDate;

use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame};
use crate::config::FitInput;
use crate::market::calendar::Calendar;
use crate::market::sampling::log_return;
use crate::models::forecast::timeline::TradingDay;
use crate::models::{Details, Observation};
use crate::pipeline::days::overnight::looks_split;
use crate::pipeline::days::status::Status;

pub struct AssetDays {
    /// Of the days that the model can use.
    pub dates: Vec<NaiveDate>,
    pub days: Vec<Observation>,
    /// All complete days, and the day after them.
    pub timeline: Vec<TradingDay>,
}

/// `stored` is from `Store::days_to_fit`. Only the dates that it `keeps` are taken.
pub fn read(
    stored: &DataFrame,
    input: &FitInput,
    calendar: Option<&Calendar>,
    keeps: impl Fn(NaiveDate) -> bool,
) -> Result<AssetDays> {
    let (observations, trading_days) = (observations(stored, input)?, trading_days(stored, calendar)?);
    let mut kept = AssetDays { dates: Vec::new(), days: Vec::new(), timeline: Vec::new() };
    for (day, observation) in trading_days.into_iter().zip(observations).filter(|(day, _)| keeps(day.date)) {
        kept.timeline.push(TradingDay { usable_before: kept.days.len(), is_usable: observation.is_some(), ..day });
        kept.dates.extend(observation.map(|_| day.date));
        kept.days.extend(observation);
    }
    let last_date = kept.timeline.last().map(|day| day.date).unwrap_or_default();
    kept.timeline.push(TradingDay::to_come(next_date(calendar, last_date), kept.days.len()));
    Ok(kept)
}

/// Daily sources have no calendar, so theirs is the next weekday.
fn next_date(calendar: Option<&Calendar>, last: NaiveDate) -> NaiveDate {
    let after = last.succ_opt().unwrap_or(last);
    match calendar {
        Some(calendar) => calendar.sessions_from(after).next().map(|session| session.date),
        None => after.iter_days().find(|date| chrono::Datelike::weekday(date).number_from_monday() <= 5),
    }
    .unwrap_or(after)
}

/// For each day; `None` if the model cannot use it.
fn observations(days: &DataFrame, input: &FitInput) -> Result<Vec<Option<Observation>>> {
    let (ret, rv, iv) = (days.numbers("ret")?, days.numbers("rv")?, days.numbers("iv")?);
    let (statuses, is_jump) = (days.texts("status")?, days.optional_flags("is_jump")?);
    let (quarticity, bv) = (days.optional_numbers("quarticity")?, days.optional_numbers("bv")?);
    let (rs_neg, ret_overnight) = (days.optional_numbers("rs_neg")?, days.optional_numbers("ret_overnight")?);
    let all_details = |row: usize| Details {
        quarticity: quarticity[row].map(|value| 1e8 * value),
        bv: bv[row].map(|value| 1e4 * value),
        rs_neg: rs_neg[row].map(|value| 1e4 * value),
        ret_overnight: ret_overnight[row].map(|value| 100.0 * value),
    };
    let observation = |row: usize| {
        let details = input.details.map_or(Some(Details::default()), |read| read.choose(all_details(row)))?;
        let is_usable = statuses[row] == <&str>::from(Status::Ok)
            && (input.measure.is_none() || (iv[row] > 0.0 && is_jump[row].is_some()));
        let measured = Observation::from_measures(ret[row], rv[row], iv[row], is_jump[row] == Some(true));
        is_usable.then_some(Observation { details, ..measured })
    };
    Ok((0..days.height()).map(observation).collect())
}

/// With their returns alone.
fn trading_days(days: &DataFrame, calendar: Option<&Calendar>) -> Result<Vec<TradingDay>> {
    let (dates, ret, night) = (days.dates("date")?, days.numbers("ret")?, days.numbers("ret_overnight")?);
    let (opens, closes) = (days.optional_numbers("open")?, days.optional_numbers("close")?);
    let (contracts, statuses) = (days.optional_texts("contract")?, days.texts("status")?);
    let follows_as_in_split = |row: usize| {
        let before = row.checked_sub(1)?;
        let is_next = calendar?.follows(dates[before], dates[row]) && contracts[before] == contracts[row];
        Some(is_next && looks_split(closes[before]?, opens[row]?))
    };
    let day = |row: usize| {
        let (session_return, close_to_close) = match (opens[row], closes[row]) {
            // `ret` may run between medians, and a holder gets the last price.
            (Some(open), Some(close)) => (ret[row], night[row] + log_return(open, close)),
            (None, Some(_daily_close)) => (f64::NAN, ret[row]),
            (_, None) => (ret[row], night[row] + ret[row]),
        };
        TradingDay {
            session_return: 100.0 * session_return,
            close_to_close: 100.0 * close_to_close,
            is_suspected_split: statuses[row] == <&str>::from(Status::SuspectedSplit)
                || (close_to_close.is_nan() && follows_as_in_split(row) == Some(true)),
            ..TradingDay::to_come(dates[row], 0)
        }
    };
    Ok((0..days.height()).map(day).collect())
}
