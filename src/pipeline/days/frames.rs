//! From a batch of sampled days to the frames that are stored: bars, then measures, then tests.

use super::session::{DailyClose, Prices, ReadDay, ReadyMadeDay, SampledGrid, SampledSession};
use super::status::Status;
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, FrameBuilder, Tables, Utc, frame_of};
use crate::config::{DAILY_GRID, Pipeline};
use crate::formats::columns::Field;
use crate::jumps::twin::daily::TwinRow;
use crate::jumps::{self, Detectors, Ticks};
use crate::market::bars::{self, GridDay};
use crate::market::sampling::Method;
use crate::measures::{self, Extra, Measures};

pub fn of_days<'a>(days: &[ReadDay], pipeline: &Pipeline, detectors: &mut impl Detectors<'a>) -> Result<Tables> {
    let (mut sessions, mut closes, mut ready_made, mut non_positive) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for day in days {
        let key = |grid| GridDay { asset: day.asset, grid, date: day.date };
        match &day.prices {
            Prices::None => {}
            Prices::NonPositive(_) => {
                non_positive.extend(day.source.treatment.grid_names().into_iter().map(|grid| (day, grid)))
            }
            Prices::Session(session) => {
                sessions.extend(session.grids.iter().map(|grid| SessionRow {
                    key: key(&grid.name),
                    day,
                    session,
                    grid,
                }));
            }
            Prices::Close(close) => closes.push(CloseRow { key: key(DAILY_GRID), day, close }),
            Prices::ReadyMade(day) => ready_made.push((key(DAILY_GRID), &**day)),
        }
    }
    let mut tables = Tables::new();
    if !sessions.is_empty() {
        tables.extend(of_sessions(&sessions, pipeline, detectors)?);
        tables.push(("spot_volatility", spot_volatility(&sessions)?));
        tables.push(("daily_liquidity", daily_liquidity(days)?));
        tables.push(jumps::twin::daily::of_twins(&days.iter().filter_map(twin_row).collect::<Vec<_>>())?);
    }
    if !closes.is_empty() {
        tables.extend(of_closes(&closes, pipeline, detectors)?);
    }
    if !ready_made.is_empty() {
        tables.extend(of_ready_made(&ready_made, pipeline, detectors)?);
    }
    if !non_positive.is_empty() {
        let frame = GridDay::frame_of(&non_positive, |(day, grid)| GridDay { asset: day.asset, grid, date: day.date });
        let frame = with_contracts(frame, |(day, _)| day).column("status", |_| <&str>::from(Status::NonPositive));
        tables.push(("daily_measures", frame.finish()?));
    }
    Ok(tables)
}

fn with_contracts<'r, R>(frame: FrameBuilder<'r, R>, day: impl Fn(&'r R) -> &'r ReadDay<'r>) -> FrameBuilder<'r, R> {
    frame
        .column("contract", |row| Some(day(row).contracts.as_ref()?.last.to_string()))
        .column("most_traded_contract", |row| Some(day(row).contracts.as_ref()?.most_traded.to_string()))
}

/// Gives `input_days` and `cleaning_log`.
pub fn of_inputs(days: &[ReadDay], run_id: u64, are_final: bool) -> Result<Tables> {
    let inputs = frame_of(days)
        .column("asset", |day| day.asset)
        .column("date", |day| day.date)
        .column("rows_read", |day| day.input.rows)
        .column("has_rows", |day| day.input.has_rows)
        .column("digest", |day| (are_final && day.is_final).then_some(day.input.digest.as_str()))
        .column("is_archived", |_| false)
        .column("run_id", |_| run_id);
    let removals: Vec<_> =
        days.iter().flat_map(|day| day.removed.iter().map(move |(rule, rows)| (day, rule, rows))).collect();
    let cleaning = frame_of(&removals)
        .column("asset", |(day, ..)| day.asset)
        .column("date", |(day, ..)| day.date)
        .column("rule", |(_, rule, _)| rule.to_string())
        .column("rows_removed", |&(.., rows)| rows);
    Ok(vec![("input_days", inputs.finish()?), ("cleaning_log", cleaning.finish()?)])
}

struct SessionRow<'a> {
    key: GridDay<'a>,
    day: &'a ReadDay<'a>,
    session: &'a SampledSession,
    grid: &'a SampledGrid,
}

struct CloseRow<'a> {
    key: GridDay<'a>,
    day: &'a ReadDay<'a>,
    close: &'a DailyClose,
}

fn twin_row<'a>(day: &'a ReadDay) -> Option<TwinRow<'a>> {
    let Prices::Session(session) = &day.prices else { return None };
    let ticks = session.seen_ticks.as_ref().filter(|_| session.is_calibrated)?;
    Some(TwinRow { asset: day.asset, date: day.date, twin: &ticks.twin })
}

fn of_sessions<'a>(rows: &[SessionRow], pipeline: &Pipeline, detectors: &mut impl Detectors<'a>) -> Result<Tables> {
    let bars = bars::frame(&rows.iter().map(|row| (row.key, &row.grid.path)).collect::<Vec<_>>())?;
    let groups = bars::by_grid_day(&bars)?;
    let measures = measures::daily::of_bars(&groups, pipeline.measures.threshold)?;
    let mut measures = measures.hstack(session_columns(rows, &measures, pipeline)?.columns())?;
    if pipeline.measures.has(Extra::Intervals) {
        measures = measures.hstack(measures::intervals::of_bars(&groups)?.columns())?;
    }
    let sessions: Vec<_> =
        rows.iter().map(|row| Some(row.session.seen_ticks.as_ref()?.on(row.grid.grid.on_clock()?))).collect();
    let tests = jumps::daily::of_measures(&measures, &groups, &sessions, &pipeline.jumps, detectors)?;
    Ok([vec![("bars", bars.clone()), ("daily_measures", measures)], tests].concat())
}

/// What the bars do not tell: the status, the night, and what comes from the ticks.
fn session_columns(rows: &[SessionRow], measures: &DataFrame, pipeline: &Pipeline) -> Result<DataFrame> {
    let status = |(row, bv): (&SessionRow, _)| {
        Status::of_session(&row.grid.path, row.grid.longest_gap, bv, row.day.is_final, &pipeline.measures)
    };
    let statuses = rows.iter().zip(measures.optional_numbers("bv")?).map(status);
    let rows: Vec<(&SessionRow, Status)> = rows.iter().zip(statuses).collect();
    let mut frame = with_contracts(frame_of(&rows), |(row, _)| row.day)
        .column("status", |&(_, status)| <&str>::from(status))
        .column("open", |(row, _)| row.session.open)
        .column("close", |(row, _)| row.session.close)
        .column("ret_overnight", |(row, _)| row.session.ret_overnight)
        .column("ret_breaks", |(row, _)| row.session.ret_breaks)
        .column("_is_testable", |(row, status)| status.allows_tests(&row.grid.path))
        .column("_is_sound", |&(_, status)| status == Status::Ok)
        .column("_has_medians", |(row, _)| row.grid.grid.price() == Method::Median)
        .column("_has_ranges", |(row, _)| row.day.source.columns.contains_key(&Field::High))
        .column("_ticks_per_bucket", |(row, _)| row.session.ticks.per_bucket / row.grid.path.buckets.len() as f64)
        .column("_tick_irregularity", |(row, _)| row.session.ticks.irregularity);
    for name in measures::ticks::columns(&pipeline.measures.extra) {
        frame = frame.column(name, |(row, _)| row.grid.tick_measures.get(name).copied());
    }
    frame.finish()
}

fn spot_volatility(rows: &[SessionRow]) -> Result<DataFrame> {
    let mut points = Vec::new();
    for (row, spot) in rows.iter().filter_map(|row| Some((row, row.grid.spot.as_ref()?))) {
        points.extend(
            row.grid
                .path
                .buckets
                .iter()
                .zip(&spot.variances)
                .map(|(bucket, &variance)| (row.key, bucket.end, variance)),
        );
    }
    GridDay::frame_of(&points, |&(key, ..)| key)
        .column("time", |&(_, end, _)| Utc(end))
        .column("variance", |&(.., variance)| variance)
        .column("volatility", |(.., variance)| variance.sqrt())
        .finish()
}

fn daily_liquidity(days: &[ReadDay]) -> Result<DataFrame> {
    let mut rows = Vec::new();
    for day in days {
        if let Prices::Session(SampledSession { liquidity: Some(liquidity), .. }) = &day.prices {
            rows.push((day, &**liquidity));
        }
    }
    let frame = frame_of(&rows).column("asset", |(day, _)| day.asset).column("date", |(day, _)| day.date);
    measures::liquidity::with_columns(frame, |&(_, liquidity)| liquidity).finish()
}

fn of_closes<'a>(rows: &[CloseRow], pipeline: &Pipeline, detectors: &mut impl Detectors<'a>) -> Result<Tables> {
    let bars = bars::frame(&rows.iter().map(|row| (row.key, &row.close.path)).collect::<Vec<_>>())?;
    let frame = with_contracts(GridDay::frame_of(rows, |row| row.key), |row| row.day)
        .column("n_obs", |row| row.close.path.n_obs())
        .column("n_returns", |row| row.close.path.returns.len())
        .column("n_filled", |row| row.close.path.n_filled())
        .column("close", |row| row.close.price());
    let only_return = |row: &CloseRow| Measures { ret: row.close.path.returns.first().copied(), ..Measures::default() };
    let measures = without_ticks(measures::daily::with_measures(frame, only_return), |row| row.close.status)?;
    let tests = jumps::daily::of_measures(&measures, &bars::by_grid_day(&bars)?, &[], &pipeline.jumps, detectors)?;
    Ok([vec![("bars", bars.clone()), ("daily_measures", measures)], tests].concat())
}

fn of_ready_made<'a>(
    rows: &[(GridDay, &ReadyMadeDay)],
    pipeline: &Pipeline,
    detectors: &mut impl Detectors<'a>,
) -> Result<Tables> {
    let frame = GridDay::frame_of(rows, |(key, _)| *key)
        .column("n_returns", |(_, day)| day.n_returns)
        .column("ret_overnight", |(_, day)| day.ret_overnight);
    let frame = measures::daily::with_measures(frame, |(_, day)| day.measures);
    let measures = without_ticks(frame, |(_, day)| Status::of_ready_made(&day.measures, day.n_returns))?;
    let tests = jumps::daily::of_measures(&measures, &[], &[], &pipeline.jumps, detectors)?;
    Ok([vec![("daily_measures", measures)], tests].concat())
}

/// Completes the measures of a source that has one row a day.
fn without_ticks<R>(frame: FrameBuilder<R>, status: impl Fn(&R) -> Status) -> Result<DataFrame> {
    frame
        .column("status", |row| <&str>::from(status(row)))
        .column("_is_testable", |row| status(row) == Status::Ok)
        .column("_is_sound", |row| status(row) == Status::Ok)
        .column("_has_medians", |_| false)
        .column("_has_ranges", |_| false)
        .column("_ticks_per_bucket", |_| Ticks::CONTINUOUS.per_bucket)
        .column("_tick_irregularity", |_| Ticks::CONTINUOUS.irregularity)
        .finish()
}
