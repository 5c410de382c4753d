//! A stored day's ticks, cleaned once more as they were for its measures.

use chrono::NaiveDate;

use super::day_rows::{ChosenRows, DayBefore, choose, conflict_error, prevailing_quotes};
use super::session::Task;
use crate::base::error::Result;
use crate::clean::{self, Contract, DayLayout};
use crate::ingest::Ingested;
use crate::measures::covariance::ticks::AssetTicks;

/// `contract` is the one that the day followed. `None` if none of its rows was read.
pub fn of_stored_day(
    asset: &str,
    date: NaiveDate,
    contract: Option<Contract>,
    ingested: &Ingested,
) -> Result<Option<AssetTicks>> {
    let Some((source, extents)) = ingested.assets.get(asset).and_then(|own| Some((own.source, own.days.get(&date)?)))
    else {
        return Ok(None);
    };
    let task = Task { asset, source, date, extents, is_last: false, day_before: Some(DayBefore::Stored(contract)) };
    let ChosenRows { mut rows, quotes, mut removed, rolls, session, .. } =
        choose(ingested.rows(extents)?, &task, ingested)?;
    let treatment = &source.treatment;
    let hours = treatment.calendar.as_ref().and_then(|calendar| calendar.session(date));
    let Some((session, hours)) = session.zip(hours) else { return Ok(None) };
    let layout = DayLayout { session: &session, rolls: &rolls };
    let quotes = prevailing_quotes(quotes, layout).map_err(|conflict| conflict_error(conflict, &task, ingested))?;
    clean::non_positive::remove(&mut rows, treatment.kind, &mut removed);
    clean::apply(&mut rows, treatment, layout, quotes.as_ref(), &mut removed);
    let observations = Some(clean::observations(&rows, treatment, layout)).filter(|all| !all.time.is_empty());
    Ok(observations.map(|all| AssetTicks::of(&all, &session, treatment.bar_length, [hours.open, hours.close])))
}
