//! The keys that depend on the stamps: the zone, the session, the bars and the grids.

use std::collections::BTreeMap;

use chrono::{Datelike, Weekday};

use super::draft::KeyLine;
use super::market::{CalendarFit, is_coin, of_symbol, trades_round_the_clock};
use super::reading::Interpretation;
use super::sample::{RowOrder, RowSample, pairs};
use super::session::{SessionSearch, zone_in_header};
use crate::base::time::{DAY, HOUR, MINUTE, Nanos, SECOND, Span, datetime};
use crate::config::{Stamp, UNANSWERED};
use crate::formats::columns::Kind;
use crate::formats::container::Input;
use crate::formats::timestamp::Timestamp;
use crate::market::calendar::{Calendar, Market};
use crate::market::plausibility::Votes;

/// The shortest of the common steps between stamps, and how many steps are that one.
pub fn bar_length(stamps: &[Option<Timestamp>], series: &[RowOrder]) -> Option<(Span, Votes)> {
    let steps = pairs(series).filter_map(|(earlier, later)| stamps[later]?.wall.checked_sub(stamps[earlier]?.wall));
    let steps: Vec<Nanos> = steps.filter(|step| (1..DAY).contains(step)).collect();
    let mut counts: BTreeMap<Nanos, usize> = BTreeMap::new();
    steps.iter().for_each(|&step| *counts.entry(step).or_default() += 1);
    let most = *counts.values().max()?;
    let (length, _) =
        counts.into_iter().find(|&(_, count)| 4 * count >= most).filter(|(step, _)| step % SECOND == 0)?;
    let on_grid: Votes = steps.iter().map(|step| step % length == 0).collect();
    (on_grid.share() > 0.6).then(|| (Span(length), steps.iter().map(|&step| step == length).collect()))
}

/// `name` is the asset's, as far as it is known.
pub fn lines(reading: &Interpretation, sample: &RowSample, input: &Input, name: &str) -> Vec<KeyLine> {
    let (keys, format) = (&reading.format_keys, reading.format.map(|format| &format.1));
    let stamps: Vec<Timestamp> = reading.stamps.iter().flatten().copied().collect();
    let question = format.and_then(|format| format.ask.as_ref());
    if !reading.kind.is_intraday() {
        return Vec::from_iter(zone_of_dates(&stamps));
    }
    let titles = reading.timing.time.iter().chain(&reading.timing.date).map(|&at| &sample.columns[at]);
    let in_header = titles
        .flat_map(|column| column.subtitles.iter().chain([&column.title]))
        .find_map(|title| Some((zone_in_header(title)?, title)));
    let usual =
        format.and_then(|format| format.variant(&input.path).and_then(|variant| variant.session).or(format.session));
    let coin = (is_coin(name) && trades_round_the_clock(&stamps)).then_some(Market::ALWAYS_OPEN);
    let hint = of_symbol(name).or(coin).or(usual);
    let mut zone = in_header.map(|(zone, _)| zone).or(keys.timezone);
    let mut found = SessionSearch { stamps: &stamps, zone, hint }.find();
    // Many vendors share some layouts, each with its own clock.
    if in_header.is_none()
        && question.is_some()
        && !found.is_verified
        && hint != Some(Market::FX)
        && (!found.fit.is_possible() || trades_round_the_clock(&stamps))
    {
        zone = None;
        found = SessionSearch { stamps: &stamps, zone, hint: of_symbol(name).or(coin) }.find();
    }
    let mut lines = found.clock;
    if let Some(zone) = zone.filter(|_| stamps.iter().any(|stamp| stamp.offset.is_none())) {
        lines.push(match (in_header, question) {
            (Some((_, title)), _) => KeyLine::verified("timezone", zone, format!("the header `{title}` says so")),
            _ if found.is_verified && found.fit.market != Market::FX => {
                KeyLine::verified("timezone", zone, "so read, the stamps fill the sessions")
            }
            (None, Some(question)) => KeyLine::doubtful("timezone", zone, question),
            (None, None) => KeyLine::plain("timezone", zone),
        });
    } else if let Some((line, question)) = lines.first_mut().filter(|line| line.value == UNANSWERED).zip(question) {
        *line = KeyLine::open("timezone", format!("in which zone are the stamps? {question}"));
    }
    let mut every = 5 * MINUTE;
    if reading.kind == Kind::Bars {
        let length = bar_length(&reading.stamps, &reading.series);
        every = length
            .map(|(length, _)| length)
            .or(keys.bar.length)
            .map_or(every, |length| (every as u64).next_multiple_of(length.0 as u64) as Nanos);
        lines.push(bar(reading, sample, length, found.is_verified.then_some(found.fit)));
    }
    lines.push(found.session);
    lines.push(KeyLine::plain(
        "sampling",
        format!("[{{every: {0}, price: median}}, {{every: {0}, price: last}}]", Span(every)),
    ));
    lines
}

/// East of Greenwich, a day's midnight is the evening before in UTC.
fn zone_of_dates(stamps: &[Timestamp]) -> Option<KeyLine> {
    let has = |day| stamps.iter().any(|stamp| datetime(stamp.wall).weekday() == day);
    let is_shifted = stamps.iter().all(|stamp| stamp.offset == Some(0) && stamp.wall % DAY != 0)
        && has(Weekday::Sun)
        && !has(Weekday::Fri);
    is_shifted.then(|| KeyLine::open("timezone", "in which zone is the market? In UTC its days fall on Sundays."))
}

fn bar(
    reading: &Interpretation,
    sample: &RowSample,
    found: Option<(Span, Votes)>,
    fit: Option<CalendarFit>,
) -> KeyLine {
    let keys = &reading.format_keys.bar;
    let Some(length) = found.map(|(length, _)| length).or(keys.length) else {
        return KeyLine::doubtful(
            "bar",
            format!("{{length: {UNANSWERED}, stamp: start}}"),
            "how long is a bar? The stamps lie on no grid.",
        );
    };
    let value = |stamp: &str| format!("{{length: {length}, stamp: {stamp}}}");
    let word = |stamp: Stamp| if stamp == Stamp::Start { "start" } else { "end" };
    let [starts, ends] = edge_votes(reading, sample, length.0, fit);
    let shown = [(starts > 2 * ends, Stamp::Start), (ends > 2 * starts, Stamp::End)]
        .into_iter()
        .find(|vote| vote.0)
        .map(|vote| vote.1);
    // A layout that many vendors share says little about the stamp.
    let is_shared = reading.format.is_some_and(|format| format.1.ask.is_some());
    let question = "does a stamp mark its bar's start, or its end?";
    match (keys.stamp, shown) {
        (Some(stamp), _) if found.is_none() => {
            KeyLine::doubtful("bar", value(word(stamp)), "is that the bars' length? The rows are too few to tell.")
        }
        (usual, Some(stamp)) if usual.is_none_or(|usual| usual == stamp || is_shared) => KeyLine::verified(
            "bar",
            value(word(stamp)),
            "by the steps between stamps, and where trading starts and stops",
        ),
        (Some(stamp), _) if !is_shared => {
            KeyLine::verified("bar", value(word(stamp)), "the length, by the steps between stamps")
        }
        (Some(stamp), _) => KeyLine::doubtful("bar", value(word(stamp)), question),
        (None, _) if starts.min(ends) > 1 => {
            KeyLine::doubtful("bar", value(UNANSWERED), format!("{question} There are bars at both ends of the day."))
        }
        (None, _) => KeyLine::doubtful("bar", value("start"), question),
    }
}

/// How often trading starts and stops as it would if stamps marked the starts of bars, and as if they marked the ends.
fn edge_votes(reading: &Interpretation, sample: &RowSample, length: Nanos, fit: Option<CalendarFit>) -> [usize; 2] {
    let calendar = fit.filter(|fit| fit.market != Market::FX).map(|fit| (Calendar::of(fit.market), fit.zone));
    // Markets open and close on the half hour.
    let is_edge = |stamp: Timestamp, shift: Nanos| match &calendar {
        None => (stamp.wall + shift) % (30 * MINUTE) == 0,
        Some((calendar, zone)) => {
            let time = shift + stamp.instant(*zone, 0);
            let session = calendar.session(datetime(calendar.zone.wall(time)).date());
            session.is_some_and(|session| session.stretches().flatten().any(|edge| edge == time))
        }
    };
    let mut votes = [0, 0];
    for rows in &reading.series {
        let stamps: Vec<Timestamp> =
            rows.iter().filter(|&&row| sample.rows[row].is_unbroken).filter_map(|&row| reading.stamps[row]).collect();
        for stretch in stamps.chunk_by(|a, b| b.wall.saturating_sub(a.wall) < HOUR + length) {
            let (first, last) = (stretch[0], stretch[stretch.len() - 1]);
            for [as_start, as_end] in
                [[is_edge(first, 0), is_edge(first, -length)], [is_edge(last, length), is_edge(last, 0)]]
            {
                votes[0] += usize::from(as_start && !as_end);
                votes[1] += usize::from(as_end && !as_start);
            }
        }
    }
    votes
}
