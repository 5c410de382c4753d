//! `saltus calendar`: the built-in calendars, or one's sessions.

use chrono::{Datelike, NaiveDate};

use crate::base::error::{Error, Result};
use crate::base::time::{Nanos, YEARS, datetime};
use crate::cli::arguments::CalendarArguments;
use crate::cli::render::print::{print, table};
use crate::market::calendar::{Calendar, Market, Session};

pub fn run(arguments: &CalendarArguments) -> Result<()> {
    let Some(market) = arguments.code else { return print(&all_markets()) };
    let (calendar, known) = (Calendar::of(market), market.rules().known.0.clone());
    let this_year = chrono::Utc::now().year();
    let (first_year, last_year) = if known == YEARS { (this_year, this_year) } else { (*known.start(), *known.end()) };
    let first_year = arguments.to.map_or(first_year, |to| to.year().min(first_year));
    let from = arguments.from.or(NaiveDate::from_ymd_opt(first_year, 1, 1)).unwrap_or_default();
    let to = arguments.to.or(NaiveDate::from_ymd_opt(from.year().max(last_year), 12, 31)).unwrap_or_default();
    if to < from {
        return Err(Error::new("`--to` is before `--from`", "swap them").usage());
    }
    if !known.contains(&from.year()) || !known.contains(&to.year()) {
        tracing::warn!(
            "{market} knows {} to {}; beyond those years only its standing rules apply",
            known.start(),
            known.end()
        );
    }
    let clock = |time: Nanos| {
        datetime(if arguments.local { calendar.zone.wall(time) } else { time }).format("%F %R").to_string()
    };
    let line = |Session { date, open, close, breaks }: Session| {
        let [start, end] = breaks.first().map(|pause| pause.map(clock)).unwrap_or_default();
        format!("{date},{},{start},{end},{}\n", clock(open), clock(close))
    };
    let lines: String = calendar.sessions_from(from).take_while(|session| session.date <= to).map(line).collect();
    print(&format!("date,open,break_start,break_end,close\n{lines}"))
}

fn all_markets() -> String {
    let row = |market: Market| {
        let (rules, hours) = (market.rules(), Calendar::of(market).usual_hours(NaiveDate::MAX));
        let stretches: Vec<String> = hours
            .stretches()
            .iter()
            .map(|stretch| stretch.map(|time| datetime(time).format("%R").to_string()).join("-"))
            .collect();
        let known = &rules.known.0;
        let years = if *known == YEARS { "all".into() } else { format!("{} to {}", known.start(), known.end()) };
        vec![market.to_string(), rules.name.clone(), rules.timezone.to_string(), stretches.join(", "), years]
    };
    let titles = ["code", "market", "zone", "hours today", "years"].map(String::from).to_vec();
    table(&std::iter::once(titles).chain(Market::all().map(row)).collect::<Vec<_>>(), 0)
}
