//! The `session:` section, and the calendar file that it can name.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;

use super::keys::SessionKeys;
use super::paths::Rooted;
use super::source::Section;
use crate::base::error::{Error, Result};
use crate::base::time::{DAY, HOUR, Nanos, TimeOfDay, datetime, midnight};
use crate::market::calendar::{Calendar, Hours, OwnHours, Zone};

pub fn calendar(keys: &SessionKeys, section: &Section) -> Result<Calendar> {
    let (open, close) = (keys.open.map(|time| time.0), keys.close.map(|time| time.0));
    let listed = |zone| {
        let read = |file: &String| read_days(&Rooted::new(file, section.folder())?.path(), zone);
        keys.file.as_ref().map(read).transpose().map_err(|error| error.at(section.place("session.file")).usage())
    };
    let incomplete = || {
        section.error(
            "session",
            "the session is incomplete",
            "give `calendar`; or `timezone` with `open` and `close`; or `timezone` with a `file` of opens and closes",
        )
    };
    let mut calendar = match (keys.calendar, keys.timezone, open.zip(close)) {
        (Some(market), zone, _) => {
            let standard = Calendar::of(market);
            let remedy =
                "the zone of a file's stamps goes in the source's `timezone`; for other hours, drop `calendar`";
            section.require(
                "session.timezone",
                zone.is_none_or(|zone| zone == standard.zone),
                "a calendar has its own time zone",
                remedy,
            )?;
            let (usual, own) = (standard.usual_hours(NaiveDate::MAX), OwnHours { open, close, ..OwnHours::default() });
            let may_cross_midnight = usual.open < 0 || usual.close - usual.open == DAY || keys.breaks.is_some();
            let adjusted = Calendar { own, ..standard };
            section.require(
                "session",
                may_cross_midnight || adjusted.usual_hours(NaiveDate::MAX).open >= 0,
                "the session closes before it opens",
                "correct `open` or `close`; a night session also needs `breaks`",
            )?;
            adjusted
        }
        (None, Some(zone), Some((open, close))) => Calendar::custom(zone, open, close),
        (None, Some(zone), None) => {
            Calendar::listed(zone, listed(zone)?.ok_or_else(incomplete)?).ok_or_else(incomplete)?
        }
        _ => return Err(incomplete()),
    };
    if let Some(days) = listed(calendar.zone)? {
        calendar.exceptions = days;
    }
    calendar.own.breaks =
        keys.breaks.as_ref().map(|breaks| breaks.iter().map(|pause| pause.map(|time| time.0)).collect());
    calendar.own.night = keys.night.unwrap_or_default();
    let usual = calendar.usual_hours(NaiveDate::MAX);
    section.require(
        "session.breaks",
        keys.breaks.is_none() || usual.are_in_order(),
        "a break lies outside the session, overlaps another, or ends before it starts",
        r#"write each as its start and its end, as in [["11:30", "13:00"]]"#,
    )?;
    section.require(
        "session",
        !usual.stretches().is_empty(),
        "the session lies within the calendar's break",
        "correct `open` or `close`, or remove the break with `breaks: []`",
    )?;
    if let Some(days) = &keys.days {
        section.require(
            "session.days",
            !days.is_empty(),
            "`days` is empty",
            "list the trading days, such as [Sun, Mon, Tue, Wed, Thu]",
        )?;
        calendar.weekdays = std::array::from_fn(|i| days.iter().any(|day| day.num_days_from_monday() as usize == i));
    }
    calendar.grace = keys.grace.unwrap_or_default().0;
    let shortest_pause =
        usual.breaks.iter().map(|[start, end]| end - start).fold(DAY - (usual.close - usual.open), Nanos::min);
    let fits = (0..=HOUR).contains(&calendar.grace) && (calendar.grace == 0 || calendar.grace < shortest_pause);
    section.require(
        "session.grace",
        fits,
        "`grace` is negative, over an hour, or reaches the next open",
        "use a short one, such as 30s",
    )?;
    Ok(calendar)
}

/// A timestamp's reading on the wall clock of `zone`.
fn wall_time(text: &str, zone: Zone) -> Option<Nanos> {
    let time = crate::formats::timestamp::timestamp(text.as_bytes(), None).ok()?;
    Some(time.offset.map_or(time.wall, |offset| zone.wall(time.wall - offset)))
}

/// A table with `date`, `close` and perhaps `open`: local times, whole timestamps, or `closed`.
fn read_days(path: &Path, zone: Zone) -> Result<BTreeMap<NaiveDate, Option<Hours>>> {
    let rows = crate::formats::first_rows::small_table(path)?;
    let column =
        |name: &str| rows.first().and_then(|header| header.1.iter().position(|title| title.eq_ignore_ascii_case(name)));
    let (Some(date), open, Some(close)) = (column("date"), column("open"), column("close")) else {
        return Err(Error::new(
            format!("{} lacks a `date` or a `close` column", path.display()),
            "start it with the header date,open,close",
        ));
    };
    let day = |(line, fields): &(u64, Vec<String>)| {
        let cell = |at: Option<usize>| at.and_then(|at| fields.get(at)).map_or("", String::as_str);
        let unreadable = |text: &str| {
            Error::new(
                format!("`{text}` is not a date or a time"),
                "write rows like 2024-12-24,09:00,13:00, or `closed` as the close",
            )
            .at(format!("{}, line {line}", path.display()))
        };
        let wall = |text: &str| wall_time(text, zone).ok_or_else(|| unreadable(text));
        let date = datetime(wall(cell(Some(date)))?).date();
        if cell(Some(close)).eq_ignore_ascii_case("closed") {
            return Ok((date, None));
        }
        let time = |text: &str| {
            text.parse().map(|time: TimeOfDay| time.0).or_else(|_| wall(text).map(|wall| wall - midnight(date)))
        };
        let (open, close) =
            (Some(cell(open)).filter(|text| !text.is_empty()).map(time).transpose()?, time(cell(Some(close)))?);
        let open = open.map(|open| if open >= close { open - DAY } else { open });
        if !(-DAY..2 * DAY).contains(&close) || open.is_some_and(|open| open < -DAY) {
            return Err(unreadable(&fields.join(",")));
        }
        Ok((date, Some(Hours { open, close })))
    };
    rows[1..].iter().map(day).collect()
}
