//! Finds the times in an unknown layout. An id may look like a count of seconds, so numbers have to prove that they are times.

use chrono::{Datelike, Weekday};

use super::draft::{KeyLine, Obstacle};
use super::market::{fit_a_calendar, trades_round_the_clock};
use super::names::{Role, words};
use super::sample::RowSample;
use super::timing::{Timing, are_daily};
use crate::base::time::{DAY, HOUR, Nanos, datetime};
use crate::formats::timestamp::Timestamp;
use crate::market::plausibility::Votes;

/// The narrowest first. Digits that always spell minutes below 60 are no count.
const CLOCK_FORMATS: [&str; 9] =
    ["hhmm", "hhmmss", "hhmmss3", "hhmmss6", "hhmmss9", "seconds", "milliseconds", "microseconds", "nanoseconds"];
const DAY_COUNTS: [&str; 3] = ["excel", "sas-date", "unix-days"];
/// 1975. No count of seconds or days is taken for an earlier time.
const EARLIEST: Nanos = 1_826 * DAY;

/// A way to read the times, that works on the sample.
struct Candidate {
    timing: Timing,
    stamps: Vec<Timestamp>,
}

impl Candidate {
    fn new(timing: Timing, sample: &RowSample) -> Option<Self> {
        let timing = timing.with_date_order(sample);
        let stamps: Vec<Timestamp> = timing.stamps(sample).into_iter().flatten().collect();
        (20 * stamps.len() > 19 * sample.rows.len()).then_some(Self { timing, stamps })
    }

    fn is_daily(&self) -> bool {
        are_daily(&self.stamps.iter().copied().map(Some).collect::<Vec<_>>())
    }

    fn is_count(&self, sample: &RowSample) -> bool {
        sample.columns[self.timing.time[0]].numbers.is_some() && self.stamps[0].offset.is_some()
    }

    fn is_in_range(&self) -> bool {
        let tomorrow = chrono::Utc::now().timestamp_nanos_opt().unwrap_or(Nanos::MAX - DAY) + DAY;
        self.stamps.iter().all(|stamp| (EARLIEST..tomorrow).contains(&stamp.wall))
    }

    /// Forwards or backwards.
    fn advances(&self) -> bool {
        let steps = self.stamps.windows(2).filter(|pair| pair[0].wall != pair[1].wall);
        let forwards: Votes = steps.map(|pair| pair[1].wall > pair[0].wall).collect();
        !(0.2..0.8).contains(&forwards.share())
    }

    /// Dates do, unless they are those of a week that is off by a day.
    fn fits_a_calendar(&self) -> bool {
        let has = |day| self.stamps.iter().any(|stamp| datetime(stamp.wall).weekday() == day);
        if self.is_daily() {
            !has(Weekday::Sun) || has(Weekday::Fri) || self.stamps[0].wall % DAY != 0
        } else {
            fit_a_calendar(&self.stamps)
        }
    }

    fn has_weekends(&self) -> bool {
        let is_weekend = |stamp: &Timestamp| matches!(datetime(stamp.wall).weekday(), Weekday::Sat | Weekday::Sun);
        self.stamps.iter().map(is_weekend).collect::<Votes>().share() > 0.05
    }
}

pub fn find(sample: &RowSample) -> Result<Timing, Obstacle> {
    let is_named = |at: usize| sample.columns[at].is(Role::Time) || sample.columns[at].is(Role::Day);
    let is_end =
        |at: &usize| words(&sample.columns[*at].title).iter().any(|word| ["close", "end"].contains(&&word[..]));
    let mut places = sample.named(Role::Time);
    places.sort_by_key(is_end);
    let may_be_time = |at: &usize| {
        let column = &sample.columns[*at];
        // R and pandas call a first column of dates the index.
        let has_other_role = (column.is(Role::Unused) && *at > 0)
            || column.is(Role::Contract)
            || (column.numbers.is_some() && !column.is_nameless());
        !column.is(Role::Time) && (is_named(*at) || !has_other_role) && !is_counter(sample, *at)
    };
    places.extend((0..sample.columns.len()).filter(may_be_time));

    let whole = places.iter().filter_map(|&at| Candidate::new(Timing { time: vec![at], ..Timing::default() }, sample));
    let is_unproven = |own: &Candidate| own.is_count(sample) && !is_named(own.timing.time[0]);
    let (counts, sure): (Vec<Candidate>, Vec<Candidate>) = whole.partition(is_unproven);
    let (mut dates, instants): (Vec<Candidate>, Vec<Candidate>) = sure.into_iter().partition(Candidate::is_daily);
    if let Some(first) = instants.into_iter().next() {
        return Ok(with_epoch(first, sample));
    }
    // A column with one date all through may be that of the download.
    dates.sort_by_key(|own| {
        !is_named(own.timing.time[0]) && own.stamps.iter().all(|stamp| stamp.wall == own.stamps[0].wall)
    });
    let date = dates.into_iter().next().and_then(|date| Candidate::new(with_epoch(date, sample), sample));
    let date = date.or_else(|| date_in_parts(sample)).or_else(|| counted_days(sample, &places));
    if let Some(date) = date.as_ref().filter(|date| !date.is_daily()) {
        return Ok(date.timing.clone());
    }
    let day = date
        .as_ref()
        .map_or(Timing { date_in_name: true, ..Timing::default() }, |date| date.timing.clone().into_dates());
    if let Some(timing) = with_clock(&day, &places, sample) {
        return Ok(timing);
    }
    let agrees =
        |own: &Candidate| date.as_ref().is_none_or(|date| (date.stamps[0].wall - own.stamps[0].wall).abs() < 2 * DAY);
    let counts: Vec<Candidate> =
        counts.into_iter().filter(|own| own.is_in_range() && own.advances() && agrees(own)).collect();
    match (choose_count(counts, sample)?, date) {
        (Some(count), _) => Ok(with_epoch(count, sample)),
        (None, Some(_)) => Ok(day),
        (None, None) => Err(Obstacle::Lacking("no column of dates or times")),
    }
}

fn is_counter(sample: &RowSample, at: usize) -> bool {
    let Some(numbers) = &sample.columns[at].numbers else { return false };
    numbers.windows(2).map(|pair| (pair[1] - pair[0]).abs() == 1.0).collect::<Votes>().exceed(0.9)
}

/// Of the columns without a name that could count the time since 1970.
fn choose_count(mut counts: Vec<Candidate>, sample: &RowSample) -> Result<Option<Candidate>, Obstacle> {
    let places: Vec<usize> = counts.iter().map(|own| own.timing.time[0]).collect();
    // A bar's start and its end, or the times of an event and of its receipt, are one clock.
    counts.sort_by_key(|own| own.stamps[0].wall);
    counts.dedup_by(|later, earlier| {
        later.stamps.iter().zip(&earlier.stamps).all(|(a, b)| (0..=DAY).contains(&(a.wall - b.wall)))
    });
    if counts.len() > 1 {
        counts.retain(Candidate::fits_a_calendar);
        // Any rising number runs round the clock, but only a time keeps an exchange's hours.
        if counts.iter().any(|own| !trades_round_the_clock(&own.stamps)) {
            counts.retain(|own| !trades_round_the_clock(&own.stamps));
        }
        if counts.len() != 1 {
            return Err(Obstacle::Undecided(format!("which of the columns {} is the time?", sample.list(&places))));
        }
    }
    Ok(counts.pop())
}

fn date_in_parts(sample: &RowSample) -> Option<Candidate> {
    let date = [Role::Year, Role::Month, Role::Day]
        .into_iter()
        .map(|role| sample.named(role).first().copied())
        .collect::<Option<_>>()?;
    Candidate::new(Timing { date, ..Timing::default() }, sample)
}

/// Excel, SAS and R count days from different ones, and the range or the weekends tell which.
fn counted_days(sample: &RowSample, places: &[usize]) -> Option<Candidate> {
    let is_count = |&&at: &&usize| sample.columns[at].is(Role::Time) && sample.columns[at].numbers.is_some();
    // Beside a column of times, the dates are in the one with fewer values.
    let &at =
        places.iter().filter(is_count).min_by_key(|&&at| sample.columns[at].cells.chunk_by(|a, b| a == b).count())?;
    let read = |format: &str| {
        Candidate::new(Timing { time: vec![at], time_format: Some(format.into()), ..Timing::default() }, sample)
    };
    let mut readings: Vec<Candidate> = DAY_COUNTS.into_iter().filter_map(read).filter(Candidate::is_in_range).collect();
    readings.sort_by_key(Candidate::has_weekends);
    let best_count = readings.iter().filter(|own| own.has_weekends() == readings[0].has_weekends()).count();
    let mut best = readings.into_iter().next()?;
    let (format, first) = (best.timing.time_format.clone()?, datetime(best.stamps[0].wall).date());
    best.timing.lines.push(match best_count {
        1 => KeyLine::verified(
            "time_format",
            format,
            format!("only so are the dates past ones on weekdays, such as {first}"),
        ),
        _ => KeyLine::open("time_format", "do the days count from 1960 (sas-date), or from 1970 (unix-days)?"),
    });
    Some(best)
}

/// Adds the time of day to a date, if a column has it.
fn with_clock(day: &Timing, places: &[usize], sample: &RowSample) -> Option<Timing> {
    let read = |time: Vec<usize>, format: Option<&str>| {
        let mut timing = Timing { time, time_format: format.map(String::from), ..day.clone() };
        timing.lines.extend(day.date_in_name.then(|| KeyLine::plain("date_in_name", true)));
        Candidate::new(timing, sample)
    };
    let parts: Vec<usize> = [Role::Hour, Role::Minute, Role::Second]
        .into_iter()
        .map_while(|role| sample.named(role).first().copied())
        .collect();
    if let Some(found) = Some(parts).filter(|parts| parts.len() > 1).and_then(|parts| read(parts, None)) {
        return Some(found.timing);
    }
    let of_column = |&at: &usize| {
        let column = &sample.columns[at];
        let Some(numbers) = &column.numbers else { return read(vec![at], None).map(|found| found.timing) };
        let formats = if numbers.iter().any(|&number| number >= 1.0) { &CLOCK_FORMATS[..] } else { &["excel"] };
        let mut readings = formats.iter().filter_map(|&format| read(vec![at], Some(format)));
        let spans_hours = |own: &Candidate| own.stamps.iter().any(|stamp| stamp.wall.rem_euclid(DAY) >= HOUR);
        let Candidate { mut timing, stamps } =
            readings.find(|own| own.stamps.len() == column.filled().count() && spans_hours(own)).filter(|own| {
                column.is(Role::Time) || (own.advances() && resets_daily(own) && fit_a_calendar(&own.stamps))
            })?;
        let how = format!(
            "`{}` is then {}, and every other value is a time too",
            column.filled().next()?,
            datetime(stamps[0].wall).time()
        );
        timing.lines.push(KeyLine::verified("time_format", timing.time_format.clone()?, how));
        Some(timing)
    };
    places.iter().filter(|at| !day.date.contains(at)).find_map(of_column)
}

/// Whether a day has several rows, and starts earlier than the one before ended. A running number does not.
fn resets_daily(own: &Candidate) -> bool {
    let pairs = || own.stamps.windows(2).map(|pair| [pair[0].wall, pair[1].wall]);
    let nights: Votes =
        pairs().filter(|[a, b]| a / DAY != b / DAY).map(|[a, b]| (b > a) == (b % DAY < a % DAY)).collect();
    4 * (nights.all as usize) < own.stamps.len() && nights.against().yes <= nights.yes
}

/// Seconds may count from 1970 in UTC, or on the local clock, or from 1960 as in SAS. The calendars tell which.
fn with_epoch(unix: Candidate, sample: &RowSample) -> Timing {
    let is_in_seconds = sample.columns[unix.timing.time[0]].number(0) < 1e10;
    if !unix.is_count(sample) || !is_in_seconds || (unix.is_in_range() && unix.fits_a_calendar()) {
        return unix.timing;
    }
    let read =
        |format: &str| Candidate::new(Timing { time_format: Some(format.into()), ..unix.timing.clone() }, sample);
    let fits =
        |own: &Candidate| own.is_in_range() && (own.fits_a_calendar() && !own.has_weekends() || !unix.is_in_range());
    let mut readings: Vec<Candidate> =
        ["unix-local", "sas-datetime"].into_iter().filter_map(read).filter(fits).collect();
    let Some(Candidate { mut timing, stamps }) = readings.pop() else { return unix.timing };
    let [first, as_unix] = [stamps[0], unix.stamps[0]].map(|stamp| datetime(stamp.wall).date());
    let is_sas = timing.time_format.as_deref() == Some("sas-datetime");
    timing.lines.push(if is_sas && readings.is_empty() && (unix.has_weekends() || !unix.is_in_range()) {
        KeyLine::verified("time_format", "sas-datetime", format!("from {first} the days fit a calendar; counted since 1970, from {as_unix}, they do not"))
    } else {
        KeyLine::open("time_format", "do the seconds count since 1970 in UTC (unix), or on the local clock (unix-local), or since 1960 (sas-datetime)?")
    });
    timing
}
