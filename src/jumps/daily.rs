//! The frames of tests: the detectors, run over a frame of measures and the groups of its bars.

use super::tick_tests::Burst;
use super::{Detector, Evidence, Jump, Outcome, SessionEvidence, Settings, Test, Ticks, highlow};
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, Tables, Utc, frame_of};
use crate::base::time::Nanos;
use crate::market::bars::{DayBars, GridDay};
use crate::market::sampling::{Candle, SampledDay};
use crate::math::random::Random;
use crate::measures::daily::measures_of_rows;

pub trait Detectors<'a> {
    /// The detector of that asset and grid, which has learnt from all its days before that one.
    fn up_to(&mut self, day: GridDay) -> &mut Detector<'a>;
}

struct Verdict<'a> {
    key: GridDay<'a>,
    test: Test,
    outcome: Option<Outcome>,
    path: &'a SampledDay,
}

struct FoundBurst<'a> {
    key: GridDay<'a>,
    time: Nanos,
    burst: Burst,
    p_value: f64,
}

/// Gives `daily_jumps`, `intraday_jumps`, `daily_highlow` and `drift_bursts`. `groups` and `sessions` have one for each row of
/// `measures`, or are empty where there are none. Beside the measures and `n_returns`, that frame says:
///
/// - `_is_testable`, and `_is_sound` if later days may learn from the day;
/// - `_has_medians` if its grid prices are medians, and `_has_ranges` if its highs and lows are those of input bars;
/// - `_ticks_per_bucket` and `_tick_irregularity`, as in `Ticks`.
pub fn of_measures<'a>(
    measures: &DataFrame,
    groups: &[DayBars],
    sessions: &[Option<SessionEvidence>],
    settings: &Settings,
    detectors: &mut impl Detectors<'a>,
) -> Result<Tables> {
    let (values, counts) = (measures_of_rows(measures)?, measures.integers("n_returns")?);
    let (is_testable, is_sound) = (measures.flags("_is_testable")?, measures.flags("_is_sound")?);
    let (has_medians, has_ranges) = (measures.flags("_has_medians")?, measures.flags("_has_ranges")?);
    let (per_bucket, irregularity) = (measures.numbers("_ticks_per_bucket")?, measures.numbers("_tick_irregularity")?);
    let (no_bars, mut verdicts, mut with_candles) = (SampledDay::default(), Vec::new(), Vec::new());
    let (mut bursts, mut searched) = (Vec::new(), None);
    for (row, key) in GridDay::of_rows(measures)?.into_iter().enumerate() {
        let (detector, path) = (detectors.up_to(key), groups.get(row).map_or(&no_bars, |group| &group.path));
        let candles = if detector.tests.contains(&Test::Highlow) { path.candles() } else { Vec::new() };
        let ticks = Ticks { per_bucket: per_bucket[row], irregularity: irregularity[row] };
        let session = sessions.get(row).copied().flatten();
        let evidence = Evidence {
            returns: &path.returns,
            count: counts[row] as usize,
            measures: &values[row],
            buckets: &path.buckets,
            candles: &candles,
            medians: has_medians[row],
            ticks,
            range_ticks: if has_ranges[row] { ticks_behind_bars(ticks, settings) } else { ticks },
            session,
            is_sound: is_sound[row],
            seed: Random::new(settings.seed, format_args!("{} {}", key.asset, key.date)).seed(),
        };
        let outcomes = if is_testable[row] { detector.judge(&evidence) } else { vec![None; detector.tests.len()] };
        verdicts.extend(detector.tests.iter().zip(outcomes).map(|(&test, outcome)| Verdict {
            key,
            test,
            outcome,
            path,
        }));
        // Once a day, as they do not depend on the grid.
        if is_testable[row]
            && session.is_some()
            && searched.replace((key.asset, key.date)) != Some((key.asset, key.date))
        {
            bursts.extend(detector.drift_bursts(&evidence).into_iter().map(|(burst, p_value)| FoundBurst {
                key,
                time: session.map_or(0, |session| session.hours.instant_after(burst.time)),
                burst,
                p_value,
            }));
        }
        with_candles.extend((!candles.is_empty()).then_some((key, candles)));
    }
    Ok(vec![
        ("daily_jumps", daily_jumps(&verdicts)?),
        ("intraday_jumps", intraday_jumps(&verdicts)?),
        ("daily_highlow", daily_highlow(&with_candles)?),
        ("drift_bursts", drift_bursts(&bursts)?),
    ])
}

/// `bars` says how densely the input's bars come.
fn ticks_behind_bars(bars: Ticks, settings: &Settings) -> Ticks {
    settings.highlow.ticks_per_bar.map_or(Ticks::CONTINUOUS, |per_bar| Ticks::poisson(per_bar * bars.per_bucket))
}

fn daily_jumps(verdicts: &[Verdict]) -> Result<DataFrame> {
    GridDay::frame_of(verdicts, |verdict| verdict.key)
        .column("test", |verdict| verdict.test.to_string())
        .column("statistic", |verdict| Some(verdict.outcome.as_ref()?.statistic))
        .column("p_value", |verdict| Some(verdict.outcome.as_ref()?.p_value))
        .column("is_jump", |verdict| Some(verdict.outcome.as_ref()?.is_jump))
        .column("jump_size", |verdict| Some(verdict.outcome.as_ref()?.jump_size))
        .column("iv", |verdict| verdict.outcome.as_ref()?.iv)
        .column("critical_value", |verdict| verdict.outcome.as_ref()?.critical_value)
        .finish()
}

fn intraday_jumps(verdicts: &[Verdict]) -> Result<DataFrame> {
    let mut jumps: Vec<(&Verdict, Nanos, &Jump)> = Vec::new();
    for verdict in verdicts {
        let located = verdict.outcome.iter().flat_map(|outcome| &outcome.jumps);
        let time = |jump: &Jump| jump.exact_time.unwrap_or_else(|| verdict.path.buckets[jump.bucket].end);
        jumps.extend(located.map(|jump| (verdict, time(jump), jump)));
    }
    GridDay::frame_of(&jumps, |(verdict, ..)| verdict.key)
        .column("test", |(verdict, ..)| verdict.test.to_string())
        .column("time", |&(_, time, _)| Utc(time))
        .column("statistic", |(.., jump)| jump.statistic)
        .column("size", |(.., jump)| jump.size)
        .column("p_value", |(.., jump)| jump.p_value)
        .finish()
}

fn daily_highlow(days: &[(GridDay, Vec<Candle>)]) -> Result<DataFrame> {
    let mut frame = GridDay::frame_of(days, |(key, _)| *key);
    for (name, estimator) in highlow::ESTIMATORS {
        frame = frame.column(name, |(_, candles)| estimator(candles));
    }
    frame.finish()
}

fn drift_bursts(bursts: &[FoundBurst]) -> Result<DataFrame> {
    frame_of(bursts)
        .column("asset", |found| found.key.asset)
        .column("date", |found| found.key.date)
        .column("time", |found| Utc(found.time))
        .column("statistic", |found| found.burst.statistic)
        .column("p_value", |found| found.p_value)
        .column("size", |found| found.burst.size)
        .column("ret_after", |found| found.burst.ret_after)
        .finish()
}
