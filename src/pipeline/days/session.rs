//! One day, from its raw rows to its sampled prices.

use std::collections::BTreeMap;
use std::hash::Hasher;

use chrono::NaiveDate;

use super::day_rows::{
    ChosenRows, DayBefore, choose, conflict_error, prevailing_quotes, require_one_asset, require_sizes,
};
use super::liquidity;
use super::status::Status;
use crate::base::error::Result;
use crate::base::time::{MINUTE, Nanos, midnight};
use crate::clean::contracts::DayContracts;
use crate::clean::{self, Conflict, DayLayout, Removed, Rows};
use crate::config::{Pipeline, Source, Treatment, Units};
use crate::formats::columns::{Field, Kind};
use crate::ingest::{DayRows, Extent, Ingested};
use crate::jumps::{PValues, SeenTicks, Ticks};
use crate::market::activity_grid::AnyGrid;
use crate::market::sampling::{Bucket, SampledDay, sample};
use crate::measures::liquidity::Liquidity;
use crate::measures::spot::SpotPath;
use crate::measures::{self, Extra, Measures};

/// An asset's last day is still trading if its rows stop this long before the close.
const SILENCE_AT_THE_END: Nanos = 15 * MINUTE;

/// An asset's day, once it is read, cleaned and sampled.
pub struct ReadDay<'a> {
    pub asset: &'a str,
    pub source: &'a Source,
    pub date: NaiveDate,
    pub input: DayInput,
    /// False while it is still trading.
    pub is_final: bool,
    pub removed: Removed,
    /// Bars that share their stamp with the one before.
    pub repeated_bars: usize,
    /// The close before and the open. It is filled in later.
    pub suspected_split: Option<[f64; 2]>,
    /// If its source maps `contract`.
    pub contracts: Option<DayContracts>,
    pub prices: Prices,
}

/// What a day is computed from.
pub struct DayInput {
    /// Of its rows and their settings.
    pub digest: String,
    pub rows: u64,
    pub has_rows: bool,
}

pub enum Prices {
    /// No row is left.
    None,
    /// They reach zero or less; this is the lowest.
    NonPositive(f64),
    Session(SampledSession),
    Close(DailyClose),
    ReadyMade(Box<ReadyMadeDay>),
}

pub struct ReadyMadeDay {
    pub measures: Measures,
    pub n_returns: Option<usize>,
    pub ret_overnight: Option<f64>,
}

pub struct SampledSession {
    /// As it was traded. `open` is the same, but scaled to the last contract.
    pub first_price: f64,
    pub open: f64,
    pub close: f64,
    /// It needs the close before, and is filled in later.
    pub ret_overnight: Option<f64>,
    pub ret_breaks: Option<f64>,
    /// Of the whole session as one bucket; not measured for asymptotic p-values.
    pub ticks: Ticks,
    /// Only if the tests need them.
    pub seen_ticks: Option<Box<SeenTicks>>,
    /// Whether the twin in `seen_ticks` has learnt from the asset's days.
    pub is_calibrated: bool,
    /// Only if it is asked for.
    pub liquidity: Option<Box<Liquidity>>,
    pub grids: Vec<SampledGrid>,
}

pub struct SampledGrid {
    pub grid: AnyGrid,
    pub name: String,
    pub path: SampledDay,
    /// The longest time without an observation. On the clock it counts only whole buckets.
    pub longest_gap: Nanos,
    /// Only if it is asked for.
    pub spot: Option<SpotPath>,
    /// By column.
    pub tick_measures: BTreeMap<&'static str, f64>,
}

/// Its return and status need the close before, and are filled in later.
pub struct DailyClose {
    /// Of one bucket.
    pub path: SampledDay,
    pub status: Status,
}

impl DailyClose {
    pub fn price(&self) -> f64 {
        self.path.buckets[0].price
    }
}

/// For each source, a fingerprint of what is done with its rows.
pub fn settings(pipeline: &Pipeline) -> Vec<String> {
    pipeline.sources.iter().map(|source| crate::pipeline::cache_keys::of_days(pipeline, source)).collect()
}

pub fn input(settings: &[String], ingested: &Ingested, (files, removed): &DayRows) -> DayInput {
    let (mut hasher, mut rows) = (twox_hash::XxHash3_64::new(), 0);
    for file in files {
        let index = ingested.inputs[file.input].source;
        let source = &ingested.sources[index];
        hasher.write(settings[index].as_bytes());
        hasher.write(bytemuck::cast_slice(&file.words));
        rows += if source.is_companion { 0 } else { file.words.len() / source.words_in_a_row() } as u64;
    }
    for (rule, count) in removed.iter() {
        hasher.write(format!("{rule} {count}").as_bytes());
        rows += count;
    }
    DayInput { digest: crate::base::fingerprint::text(hasher.finish()), rows, has_rows: !files.is_empty() }
}

pub struct Task<'a> {
    pub asset: &'a str,
    pub source: &'a Source,
    pub date: NaiveDate,
    pub extents: &'a [Extent],
    /// Whether no later day has rows.
    pub is_last: bool,
    /// If its source maps `contract`.
    pub day_before: Option<DayBefore<'a>>,
}

pub fn read<'a>(pipeline: &Pipeline, settings: &[String], ingested: &Ingested, task: &Task<'a>) -> Result<ReadDay<'a>> {
    let Task { asset, source, date, extents, is_last, .. } = *task;
    let (treatment, conflict) = (&source.treatment, |conflict| conflict_error(conflict, task, ingested));
    let rows = ingested.rows(extents)?;
    let input = input(settings, ingested, &rows);
    let ChosenRows { mut rows, quotes, removed, first_input, contracts, rolls, session } =
        choose(rows, task, ingested)?;
    let mut day = ReadDay {
        asset,
        source,
        date,
        input,
        is_final: true,
        removed,
        repeated_bars: 0,
        suspected_split: None,
        contracts,
        prices: Prices::None,
    };
    if let Some(lowest) = clean::non_positive::remove(&mut rows, treatment.kind, &mut day.removed) {
        return Ok(ReadDay { prices: Prices::NonPositive(lowest), ..day });
    }
    if treatment.kind.is_intraday() {
        if let Some(session) = &session {
            ingested.inputs.get(first_input).map_or(Ok(()), |first| require_one_asset(&rows, task, &first.input))?;
            let layout = DayLayout { session, rolls: &rolls };
            let quotes = prevailing_quotes(quotes, layout).map_err(conflict)?;
            clean::apply(&mut rows, treatment, layout, quotes.as_ref(), &mut day.removed);
            ingested.inputs.get(first_input).map_or(Ok(()), |first| require_sizes(&rows, task, &first.input))?;
            sample_session(pipeline, (&rows, quotes.as_ref()), layout, is_last, &mut day);
        }
        return Ok(day);
    }
    let Some((_, numbers)) = rows.iter().next() else { return Ok(day) };
    if rows.iter().any(|row| row.1.iter().zip(numbers).any(|(a, b)| a.to_bits() != b.to_bits())) {
        return Err(conflict(Conflict { inputs: [first_input; 2], time: midnight(date) }));
    }
    day.removed.add(clean::Rule::SameTime, rows.iter().len() as u64 - 1);
    let row: BTreeMap<Field, f64> = treatment.kind.numbers().iter().copied().zip(numbers.iter().copied()).collect();
    day.prices = if treatment.kind == Kind::Daily { daily_close(date, &row) } else { ready_made(treatment, &row) };
    Ok(day)
}

fn sample_session(
    pipeline: &Pipeline,
    (rows, quotes): (&Rows, Option<&Rows>),
    layout: DayLayout,
    is_last: bool,
    day: &mut ReadDay,
) {
    let (treatment, session) = (&day.source.treatment, layout.session);
    let Some(calendar) = &treatment.calendar else { return };
    // A tick on the boundary of two sessions does not make a day by itself.
    let neighbour = |date: Option<NaiveDate>| calendar.session(date?);
    let shared = [
        neighbour(day.date.pred_opt()).map(|before| before.close),
        neighbour(day.date.succ_opt()).map(|after| after.open),
    ];
    if rows.iter().all(|row| treatment.bar_length == 0 && shared.contains(&Some(row.0))) {
        return;
    }
    let observations = clean::observations(rows, treatment, layout);
    if treatment.kind == Kind::Bars {
        day.repeated_bars = rows.iter().zip(rows.iter().skip(1)).filter(|(a, b)| a.0 == b.0).count();
    }
    let now = chrono::Utc::now().timestamp_nanos_opt().unwrap_or(Nanos::MAX);
    let silence = session.close - observations.time.last().unwrap_or(&session.open);
    day.is_final = now >= session.close + calendar.grace
        && !(is_last && silence > SILENCE_AT_THE_END.max(treatment.bar_length - 1));
    let tick_measures = measures::ticks::measure(&observations, session, &treatment.grids, &pipeline.measures.extra);
    let sizes = rows.sizes();
    let on_grid = |(&grid, tick_measures): (&AnyGrid, _)| {
        let (longest_gap, path) = match grid {
            AnyGrid::Clock(grid) => {
                let path = sample(&observations, session, grid);
                (path.longest_gap() as Nanos * grid.every.0, path)
            }
            AnyGrid::Activity(grid) => {
                (observations.longest_silence(session), grid.sample(&observations, &sizes, session))
            }
        };
        let spot = pipeline.measures.has(Extra::Spot).then(|| SpotPath::of_buckets(&path, session.length())).flatten();
        SampledGrid { grid, name: grid.to_string(), path, longest_gap, spot, tick_measures }
    };
    day.prices = Prices::Session(SampledSession {
        first_price: clean::first_price(rows, treatment.kind),
        open: observations.opening(),
        close: observations.price[observations.price.len() - 1],
        ret_overnight: None,
        ret_breaks: observations.return_over_breaks(session),
        ticks: match pipeline.jumps.p_values {
            PValues::Simulated | PValues::Calibrated => {
                Ticks::observed(&observations.without_breaks(session).0.time, 1)
            }
            PValues::Asymptotic => Ticks::CONTINUOUS,
        },
        seen_ticks: pipeline
            .jumps
            .need_ticks()
            .then(|| Box::new(SeenTicks::of(&observations, session, treatment.bar_length, &pipeline.jumps))),
        is_calibrated: false,
        liquidity: pipeline.measures.has(Extra::Liquidity).then(|| {
            Box::new(liquidity::measure(
                (rows, quotes),
                &observations,
                session,
                treatment,
                pipeline.measures.impact_horizon,
            ))
        }),
        grids: treatment.grids.iter().zip(tick_measures).map(on_grid).collect(),
    });
}

fn daily_close(date: NaiveDate, row: &BTreeMap<Field, f64>) -> Prices {
    let [open, high, low, close] = [Field::Open, Field::High, Field::Low, Field::Close].map(|field| row[&field]);
    let bucket = Bucket {
        end: midnight(date),
        price: close,
        high,
        low,
        n_obs: 1,
        last: close,
        open,
        traded_before: 0,
        has_return: false,
    };
    let path = SampledDay { buckets: vec![bucket], returns: Vec::new() };
    Prices::Close(DailyClose { path, status: Status::TooFewReturns })
}

fn ready_made(treatment: &Treatment, row: &BTreeMap<Field, f64>) -> Prices {
    let mut measures = Measures::default();
    for (field, &value) in row {
        let Some(column) = Measures::COLUMNS.iter().find(|column| column.name == <&str>::from(field)) else { continue };
        let power = column.power;
        if value.is_finite() && (power == 1 || value >= 0.0) {
            let value = if power == 2 && treatment.units == Units::Volatility { value * value } else { value };
            *(column.field)(&mut measures) = Some(if treatment.percent { value / 100f64.powi(power) } else { value });
        }
    }
    let counted = row[&Field::NReturns];
    let n_returns = if counted >= 0.0 {
        Some(counted.min(i32::MAX.into()) as usize)
    } else {
        treatment.returns_per_day.map(|count| count as usize)
    };
    // The realized kurtosis is 3 rq / rv².
    let kurtosis = Some(row[&Field::Rkurt]).filter(|kurtosis| kurtosis.is_finite() && *kurtosis > 0.0);
    measures.rq = measures.rq.or(kurtosis.zip(measures.rv).map(|(kurtosis, rv)| kurtosis * rv * rv / 3.0));
    let close_to_close = row[&Field::RetCloseToClose] / if treatment.percent { 100.0 } else { 1.0 };
    let ret_overnight = measures.ret.map(|ret| close_to_close - ret);
    Prices::ReadyMade(Box::new(ReadyMadeDay { measures, n_returns, ret_overnight }))
}
