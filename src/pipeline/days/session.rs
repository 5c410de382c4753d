//! One day, from its raw rows to its measures.

use chrono::NaiveDate;

use super::day::{Day, DayInput, GridDay, Status};
use crate::base::error::{Error, Result};
use crate::base::time::{MINUTE, Nanos, datetime, midnight};
use crate::clean::{self, Conflict, FileRows, Rows};
use crate::config::{Pipeline, Treatment, Units};
use crate::formats::columns::Kind;
use crate::ingest::{DayRows, Extent, Ingested};
use crate::jumps::{PValues, Test, Ticks};
use crate::market::sampling::{Bucket, SampledDay, sample};
use crate::measures::{Extras, Measures};

/// A day with fewer price changes than this is not tested.
const FEWEST_MOVES: usize = 5;

/// An asset's last day is still trading if its rows stop this long before the close.
const SILENCE_AT_THE_END: Nanos = 15 * MINUTE;

/// For each source, a fingerprint of what is done with its rows.
pub fn settings(pipeline: &Pipeline) -> Vec<String> {
    pipeline.sources.iter().map(|source| crate::pipeline::cache_keys::of_days(pipeline, source)).collect()
}

pub fn input(settings: &[String], ingested: &Ingested, (files, removed): &DayRows) -> DayInput {
    let (mut hasher, mut rows) = (xxhash_rust::xxh3::Xxh3::new(), 0);
    for file in files {
        let index = ingested.inputs[file.input].source;
        let source = &ingested.sources[index];
        hasher.update(settings[index].as_bytes());
        hasher.update(bytemuck::cast_slice(&file.words));
        rows +=
            if source.is_companion { 0 } else { file.words.len() / (1 + source.treatment.numbers_in_a_row()) } as u64;
    }
    for (rule, count) in removed.iter() {
        hasher.update(format!("{rule} {count}").as_bytes());
        rows += count;
    }
    DayInput { digest: crate::base::fingerprint::text(hasher.digest()), rows, has_rows: !files.is_empty() }
}

pub struct Task<'a> {
    pub treatment: &'a Treatment,
    pub date: NaiveDate,
    pub extents: &'a [Extent],
    /// Whether no later day has rows.
    pub is_last: bool,
}

pub fn day(pipeline: &Pipeline, settings: &[String], ingested: &Ingested, task: &Task) -> Result<Day> {
    let Task { treatment, date, extents, is_last } = *task;
    let rows = ingested.rows(extents)?;
    let input = input(settings, ingested, &rows);
    let (files, mut removed) = rows;
    let source_of = |file: &FileRows| &pipeline.sources[ingested.inputs[file.input].source];
    let (quotes, files): (Vec<FileRows>, Vec<FileRows>) =
        files.into_iter().partition(|file| source_of(file).is_companion);
    let first_input = files.first().map_or(0, |file| file.input);
    let conflict = |Conflict { inputs, time }| {
        let [first, second] = inputs.map(|input| &ingested.inputs[input].input);
        let what = if treatment.kind.is_intraday() {
            format!("the bar that ends at {} UTC", datetime(time))
        } else {
            date.to_string()
        };
        if inputs[0] == inputs[1] {
            Error::new(
                format!("{first} has different rows for {what}"),
                "remove one, or map `columns.asset` if the file holds several assets",
            )
        } else {
            Error::new(
                format!("{first} and {second} have different rows for {what}"),
                "narrow `path`, or give the files separate sources with `from` and `to`",
            )
        }
    };
    let mut rows = Rows::merge(files, treatment, &mut removed).map_err(conflict)?;
    let mut day =
        Day { date, input, is_final: true, removed, repeated_bars: 0, ticks: Ticks::CONTINUOUS, grids: Vec::new() };
    if treatment.kind.is_intraday() {
        let mut prevailing = None;
        if let Some(own) = quotes.first().map(|file| &source_of(file).treatment) {
            let quotes = prevailing.insert(Rows::merge(quotes, own, &mut Default::default()).map_err(conflict)?);
            clean::apply(quotes, own, None, &mut Default::default());
        }
        clean::apply(&mut rows, treatment, prevailing.as_ref(), &mut day.removed);
        sample_session(pipeline, treatment, &rows, is_last, &mut day);
        return Ok(day);
    }
    let Some((_, numbers)) = rows.iter().next() else { return Ok(day) };
    if rows.iter().any(|row| row.1.iter().zip(numbers).any(|(a, b)| a.to_bits() != b.to_bits())) {
        return Err(conflict(Conflict { inputs: [first_input; 2], time: midnight(date) }));
    }
    day.removed.add(clean::Rule::SameTime, rows.iter().len() as u64 - 1);
    day.grids.push(if treatment.kind == Kind::Daily {
        daily_close(date, numbers)
    } else {
        ready_made(treatment, numbers)
    });
    Ok(day)
}

fn sample_session(pipeline: &Pipeline, treatment: &Treatment, rows: &Rows, is_last: bool, day: &mut Day) {
    let Some((calendar, session)) =
        treatment.calendar.as_ref().and_then(|calendar| Some((calendar, calendar.session(day.date)?)))
    else {
        return;
    };
    // A tick on the boundary of two sessions does not make a day by itself.
    let neighbour = |date: Option<NaiveDate>| calendar.session(date?);
    let shared = [
        neighbour(day.date.pred_opt()).map(|before| before.close),
        neighbour(day.date.succ_opt()).map(|after| after.open),
    ];
    if rows.iter().all(|row| treatment.bar_length == 0 && shared.contains(&Some(row.0))) {
        return;
    }
    let observations = clean::observations(rows, treatment.kind, session.close);
    if treatment.kind == Kind::Bars {
        day.repeated_bars = rows.iter().zip(rows.iter().skip(1)).filter(|(a, b)| a.0 == b.0).count();
    }
    if pipeline.jumps.p_values == PValues::Simulated {
        day.ticks = Ticks::observed(&observations.time, 1);
    }
    let now = chrono::Utc::now().timestamp_nanos_opt().unwrap_or(Nanos::MAX);
    let silence = session.close - observations.time.last().unwrap_or(&session.open);
    day.is_final = now >= session.close + calendar.grace
        && !(is_last && silence > SILENCE_AT_THE_END.max(treatment.bar_length - 1));
    let extras = Extras::of_ticks(&observations, &session, &pipeline.measures.extra);
    for &grid in &treatment.grids {
        let path = sample(&observations, &session, grid);
        let measures = Measures::with_threshold(&path.returns, pipeline.measures.threshold);
        let testable = path.returns.iter().filter(|&&r| r != 0.0).count() >= FEWEST_MOVES;
        let status = if !day.is_final {
            Status::Partial
        } else if path.n_filled() as f64 / path.buckets.len() as f64 > pipeline.measures.max_filled {
            Status::Sparse
        } else if path.longest_gap() as i64 * grid.every.0 >= pipeline.measures.max_gap.0 {
            Status::Gap
        } else if measures.bv == Some(0.0) {
            Status::Flat
        } else if testable {
            Status::Ok
        } else {
            Status::TooFewReturns
        };
        day.grids.push(GridDay {
            status,
            n_obs: Some(path.n_obs()),
            n_returns: Some(path.returns.len()),
            n_filled: Some(path.n_filled()),
            measures,
            extras: extras.on_grid(&observations, &session, grid, &path, &pipeline.measures.extra),
            candles: if pipeline.jumps.tests.contains(&Test::Highlow) { path.candles() } else { Vec::new() },
            path,
            // The move across a hole would pass for a jump.
            is_testable: testable && !matches!(status, Status::Gap | Status::Partial),
            tests: Vec::new(),
        });
    }
}

/// Its return needs the close before it, and comes later.
fn daily_close(date: NaiveDate, numbers: &[f64]) -> GridDay {
    let close = numbers[0];
    let bucket = Bucket { end: midnight(date), price: close, high: numbers[2], low: numbers[3], n_obs: 1, last: close };
    let path = SampledDay { opening: numbers[1], buckets: vec![bucket], returns: Vec::new() };
    let extras = Extras { close: Some(close), ..Extras::default() };
    GridDay {
        status: Status::TooFewReturns,
        n_obs: Some(1),
        n_returns: Some(0),
        n_filled: Some(0),
        extras,
        path,
        ..GridDay::default()
    }
}

fn ready_made(treatment: &Treatment, numbers: &[f64]) -> GridDay {
    let measures = Measures::from_values(std::array::from_fn(|i| {
        let (value, power) = (numbers[i], Measures::POWERS[i]);
        let value = (value.is_finite() && (power == 1 || value >= 0.0)).then_some(value)?;
        let value = if power == 2 && treatment.units == Units::Volatility { value * value } else { value };
        Some(if treatment.percent { value / 100f64.powi(power) } else { value })
    }));
    let counted = numbers[Measures::NAMES.len()];
    let n_returns = if counted >= 0.0 {
        Some(counted.min(i32::MAX.into()) as usize)
    } else {
        treatment.returns_per_day.map(|count| count as usize)
    };
    let status = match (measures.ret, measures.rv, n_returns) {
        (Some(_), Some(0.0), Some(_)) => Status::Flat,
        (Some(_), Some(_), Some(count)) if count < FEWEST_MOVES => Status::TooFewReturns,
        (Some(_), Some(_), Some(_)) => Status::Ok,
        _ => Status::Incomplete,
    };
    GridDay { status, n_returns, measures, is_testable: status == Status::Ok, ..GridDay::default() }
}
