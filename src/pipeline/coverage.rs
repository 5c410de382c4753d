//! Warnings where an asset's stored days speak against its settings.

use std::collections::BTreeMap;

use chrono::Datelike;

use super::summary::AssetSummary;
use crate::base::warnings::Warnings;
use crate::config::{Check, Source};
use crate::formats::columns::Kind;
use crate::store::GridSummary;

/// With fewer days, a few unusable ones say nothing of the settings.
const FEWEST_DAYS: usize = 3;
/// A year's. The wildest coins and penny stocks stay below it.
const HIGHEST_VOLATILITY: f64 = 5.0;

/// `is_partial` if the run may rightly see none of an asset's days.
pub fn warn(assets: &BTreeMap<String, AssetSummary>, sources: &BTreeMap<String, &Source>, is_partial: bool) {
    let mut warnings = Warnings::default();
    for (asset, source) in sources {
        let grids = assets.get(asset).map_or(&[][..], |own| &own.grids);
        // One grid may simply be too fine for the asset.
        let Some(best) = grids.iter().rev().max_by_key(|grid| grid.usable_days) else {
            if !is_partial {
                let text = "every row was removed; `cleaning_log` says by which rules; check `timezone`, `session` and `clean`";
                warnings.add("no day", asset, text);
            }
            continue;
        };
        if let Some(text) = beyond_calendar(best, source) {
            warnings.add(&text, asset, &text);
        }
        if let Some((status, text)) = mostly_unusable(best, source) {
            warnings.add(status, asset, text);
        }
        for (check, text) in [(Check::Dates, in_future(best)), (Check::Volatility, too_volatile(best))] {
            if let Some(text) = text.filter(|_| !source.trusts(check)) {
                warnings.add(check.into(), asset, check.or_trust(text));
            }
        }
    }
    warnings.give();
}

fn in_future(days: &GridSummary) -> Option<String> {
    // Friday night's rows may belong to a session after the holidays.
    let latest = chrono::Utc::now().date_naive() + chrono::Days::new(4);
    (days.last_date > latest).then(|| {
        format!(
            "its days reach {}, in the future; check `columns.time`, `date_order` and `time_format`",
            days.last_date
        )
    })
}

fn too_volatile(days: &GridSummary) -> Option<String> {
    (days.volatility() > HIGHEST_VOLATILITY).then(|| {
        let percent = 100.0 * days.volatility();
        format!("a volatility of {percent:.0}% a year is hardly credible; check that `columns` names prices, of one asset, and `clean`")
    })
}

fn beyond_calendar(days: &GridSummary, source: &Source) -> Option<String> {
    let market = source.treatment.calendar.as_ref()?.market?;
    let known = &market.rules().known.0;
    [days.first_date, days.last_date].iter().any(|date| !known.contains(&date.year())).then(|| {
        format!(
            "some days lie beyond the calendar {market}, which knows {} to {}, so their holidays and hours may be wrong; list those in `session.file`",
            known.start(),
            known.end()
        )
    })
}

/// The commonest status, and the warning.
fn mostly_unusable<'a>(grid: &'a GridSummary, source: &Source) -> Option<(&'a str, String)> {
    let is_none = grid.usable_days == 0;
    let is_most = grid.days >= FEWEST_DAYS && 2 * grid.usable_days < grid.days;
    let (status, _) = grid.unusable_days.iter().max_by_key(|(_, days)| **days).filter(|_| is_none || is_most)?;
    let counts: Vec<String> = grid.unusable_days.iter().map(|(status, days)| format!("{days} `{status}`")).collect();
    let finding = if is_none { "no day is usable" } else { "most days are not usable" };
    let cause = likely_cause(status, source.treatment.kind);
    Some((status, format!("{finding}: of {} on {}, {}; {cause}", grid.days, grid.grid, counts.join(", "))))
}

fn likely_cause(status: &str, kind: Kind) -> &'static str {
    let is_intraday = kind.is_intraday();
    match status {
        "sparse" | "gap" if is_intraday => {
            "they have no rows for much of the session. If the market pauses, as for lunch, give its `session.calendar` or `session.breaks`; otherwise check the hours and `timezone`, sample less often with `sampling`, or raise `measures.max_filled` or `measures.max_gap`"
        }
        "gap" => "the closes lie far apart; raise `max_days_between`",
        "partial" => "the rows stop before the close; if the day is whole, check `session` and `timezone`",
        "flat" | "too_few_returns" if is_intraday => {
            "the price moves fewer than five times a day on the grid; check `columns` and `sampling`"
        }
        "flat" => "the variance is zero; check `columns.rv`",
        "too_few_returns" if kind == Kind::Daily => "a return needs two closes; check `path`, `from` and `to`",
        "too_few_returns" => "check `columns.n_returns`",
        "incomplete" => "a return, a variance or their number is missing or negative; check `columns`",
        "non_positive" => "the values may be returns or spreads, and no prices; check `columns`",
        "suspected_split" => {
            "the values change by factors, so they may be no prices, or of several assets; check `columns`"
        }
        "roll" => "the contract keeps changing; check `columns.contract`",
        _ => "docs/tables.md says what that means",
    }
}
