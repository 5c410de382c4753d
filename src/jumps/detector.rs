//! Runs the tests on one asset's days in turn, and carries what later days need of earlier ones.

use std::borrow::Cow;

use super::p_values::DayNulls;
use super::periodicity::Pattern;
use super::tick_tests::{Burst, TickEvidence};
use super::twin::Twin;
use super::{Horizon, Jump, Needs, Nulls, Outcome, PValues, Score, Test, TestedDay, Ticks, highlow};
use crate::market::calendar::Session;
use crate::market::sampling::{Bucket, Candle, Grid};
use crate::measures::Measures;

/// A day to be tested.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    /// Empty for ready-made measures, and a single one for daily closes.
    pub returns: &'a [f64],
    pub count: usize,
    pub measures: &'a Measures,
    /// May be empty for a day without a break.
    pub buckets: &'a [Bucket],
    /// One for each bucket, if highlow is run.
    pub candles: &'a [Candle],
    pub medians: bool,
    /// What the grid prices are taken from, and what the highs and lows are.
    pub ticks: Ticks,
    pub range_ticks: Ticks,
    pub session: Option<SessionEvidence<'a>>,
    /// Whether later days may learn from this one.
    pub is_sound: bool,
    pub seed: u64,
}

/// What a day has whose ticks were looked at, as `Settings::need_ticks` asks.
#[derive(Clone, Copy)]
pub struct SessionEvidence<'a> {
    pub hours: &'a Session,
    pub grid: Grid,
    pub twin: &'a Twin,
    pub ticks: &'a TickEvidence,
}

impl<'a> Evidence<'a> {
    /// Returns between last prices.
    pub fn of(returns: &'a [f64], measures: &'a Measures, seed: u64) -> Self {
        let ticks = Ticks::CONTINUOUS;
        Self {
            returns,
            count: returns.len(),
            measures,
            buckets: &[],
            candles: &[],
            medians: false,
            ticks,
            range_ticks: ticks,
            session: None,
            is_sound: true,
            seed,
        }
    }

    /// For each return, the place of the bucket that it ends with.
    fn buckets_of_returns(&self) -> Vec<usize> {
        if self.buckets.is_empty() {
            return (usize::from(self.medians)..).take(self.count).collect();
        }
        (0..self.buckets.len()).filter(|&place| self.buckets[place].has_return).collect()
    }

    /// Of each return, by the twin's time-of-day pattern.
    fn usual_volatility(&self, SessionEvidence { grid, twin, .. }: SessionEvidence) -> Vec<f64> {
        if self.buckets.is_empty() {
            return twin.habits.volatility_by_return(grid, self.count);
        }
        twin.habits.volatility_into(
            grid,
            self.buckets.iter().filter(|bucket| bucket.has_return).map(|bucket| bucket.traded_before),
        )
    }
}

/// What is done about the time of day.
enum Adjustment {
    None,
    /// Too few days are known yet.
    Pending,
    By(Vec<f64>),
}

impl Adjustment {
    /// Empty while it is pending.
    fn apply<'r>(&self, returns: &'r [f64]) -> Cow<'r, [f64]> {
        match self {
            Self::None => returns.into(),
            Self::Pending => Vec::new().into(),
            Self::By(factors) => returns.iter().zip(factors).map(|(r, factor)| r / factor).collect(),
        }
    }
}

pub struct Detector<'a> {
    nulls: &'a Nulls,
    pub tests: Vec<Test>,
    keeps_returns: bool,
    pattern: Option<Pattern>,
    /// The latest returns, adjusted by `pattern` if there is one, and the place of each in its day.
    earlier: Vec<f64>,
    earlier_places: Vec<usize>,
    returns_per_day: usize,
    sample_days: usize,
}

impl<'a> Detector<'a> {
    /// `returns_per_day` is an ordinary day's: 1 for daily closes, and 0 for ready-made measures.
    pub fn new(nulls: &'a Nulls, returns_per_day: usize, sample_days: usize) -> Self {
        let settings = nulls.settings();
        let applies = |test: &Test| match test.tuned(settings).needs() {
            Needs::Measures { .. } => returns_per_day != 1,
            Needs::EarlierReturns => returns_per_day > 0,
            Needs::Returns | Needs::Candles | Needs::Ticks => returns_per_day > 1,
        };
        let pattern =
            settings.own_pattern().filter(|_| returns_per_day > 1).map(|keys| Pattern::new(keys, returns_per_day));
        Self {
            nulls,
            tests: settings.tests.iter().copied().filter(applies).collect(),
            keeps_returns: settings.any_needs(Needs::EarlierReturns),
            pattern,
            earlier: Vec::new(),
            earlier_places: Vec::new(),
            returns_per_day,
            sample_days,
        }
    }

    /// For a grid in tick or business time: only the tests that need nothing but the day's returns.
    pub fn off_the_clock(nulls: &'a Nulls) -> Self {
        let settings = nulls.settings();
        let applies = |test: &Test| match test.tuned(settings).needs() {
            Needs::Measures { .. } | Needs::Returns => settings.apply_off_the_clock(),
            Needs::EarlierReturns | Needs::Candles | Needs::Ticks => false,
        };
        let tests = settings.tests.iter().copied().filter(applies).collect();
        Self { tests, keeps_returns: false, ..Self::new(nulls, 0, 0) }
    }

    /// For the days from now on. When a market changes its hours, the pattern is learnt anew.
    pub fn expect(&mut self, returns_per_day: usize) {
        if returns_per_day != self.returns_per_day {
            self.returns_per_day = returns_per_day;
            self.pattern = self.nulls.settings().own_pattern().map(|keys| Pattern::new(keys, returns_per_day));
        }
    }

    /// One outcome for each of `tests`; `None` where a test is undefined or lacks the earlier days that it needs.
    pub fn judge(&mut self, evidence: &Evidence) -> Vec<Option<Outcome>> {
        let by_pattern = self.adjustment(evidence.count);
        let outcomes = match (&by_pattern, self.adjusting_session(evidence)) {
            (Adjustment::Pending, _) => vec![None; self.tests.len()],
            (_, None) => self.outcomes(evidence, &by_pattern, &self.earlier),
            (_, Some(session)) => {
                let today = evidence.usual_volatility(session);
                let usual = match self.returns_per_day {
                    count if count == today.len() => today.clone(),
                    count => session.twin.habits.volatility_by_return(session.grid, count),
                };
                let places = self.earlier_places.iter().map(|&place| place.min(usual.len() - 1));
                let earlier: Vec<f64> = self.earlier.iter().zip(places).map(|(r, place)| r / usual[place]).collect();
                self.outcomes(evidence, &Adjustment::By(today), &earlier)
            }
        };
        if evidence.is_sound {
            self.learn(evidence.returns, evidence.measures.bv, &by_pattern.apply(evidence.returns));
        }
        outcomes
    }

    /// The day's drift bursts, each with its p-value.
    pub fn drift_bursts(&self, evidence: &Evidence) -> Vec<(Burst, f64)> {
        DayNulls::new(self.nulls, evidence, None, evidence.count).drift_bursts()
    }

    /// Learns from sound days, each its returns and bipower variation, as if they had been judged.
    pub fn recall(&mut self, days: &[(&[f64], Option<f64>)]) {
        let mut to_come: usize = days.iter().map(|day| day.0.len()).sum();
        for &(returns, bv) in days {
            to_come -= returns.len();
            // The adjustment is costly, and only the latest returns are kept.
            let adjustment =
                if to_come < self.kept_returns() { self.adjustment(returns.len()) } else { Adjustment::Pending };
            self.learn(returns, bv, &adjustment.apply(returns));
        }
    }

    /// By the pattern of the earlier returns.
    fn adjustment(&self, count: usize) -> Adjustment {
        let by = |pattern: &Pattern| pattern.factors(count).map_or(Adjustment::Pending, Adjustment::By);
        self.pattern.as_ref().map_or(Adjustment::None, by)
    }

    /// The session, if the returns are to be adjusted by its twin's pattern.
    fn adjusting_session<'e>(&self, evidence: &Evidence<'e>) -> Option<SessionEvidence<'e>> {
        let settings = self.nulls.settings();
        evidence.session.filter(|_| settings.p_values == PValues::Calibrated && settings.periodicity.is_some())
    }

    fn learn(&mut self, returns: &[f64], bv: Option<f64>, adjusted: &[f64]) {
        if let Some((pattern, bv)) = self.pattern.as_mut().zip(bv) {
            pattern.add(returns, bv);
        }
        if self.keeps_returns {
            self.earlier.extend_from_slice(adjusted);
            self.earlier_places.extend(0..adjusted.len());
            let surplus = self.earlier.len().saturating_sub(self.kept_returns());
            self.earlier.drain(..surplus);
            self.earlier_places.drain(..surplus);
        }
    }

    /// Enough also for a day that the clock change makes longer.
    fn kept_returns(&self) -> usize {
        self.nulls.settings().lm.window_for(2 * self.returns_per_day)
    }

    fn horizon(&self, count: usize) -> usize {
        match (self.nulls.settings().lm.over, self.returns_per_day) {
            (Some(Horizon::Year), per_day) => 252 * per_day,
            (Some(Horizon::Sample), per_day) | (_, per_day @ 1) => self.sample_days * per_day,
            _ => count,
        }
    }

    fn outcomes(&self, evidence: &Evidence, adjustment: &Adjustment, earlier: &[f64]) -> Vec<Option<Outcome>> {
        let settings = self.nulls.settings();
        let Evidence { returns, count, measures, candles, seed, .. } = *evidence;
        let ticks = evidence.session.map_or(TickEvidence::NONE, |session| session.ticks);
        let raw = TestedDay { returns, count, measures, candles, ticks, earlier, horizon: self.horizon(count), seed };
        let buckets_of_returns = evidence.buckets_of_returns();
        let rescaled = match adjustment {
            Adjustment::By(factors) => {
                let returns = adjustment.apply(returns);
                // A bucket without a return of its own takes the factor of the next one's.
                let of_bucket =
                    |place| factors[buckets_of_returns.partition_point(|&own| own < place).min(factors.len() - 1)];
                Some((
                    Measures::with_threshold(&returns, settings.threshold),
                    highlow::adjusted(candles, &(0..candles.len()).map(of_bucket).collect::<Vec<_>>(), 0),
                    returns,
                ))
            }
            Adjustment::None | Adjustment::Pending => None,
        };
        let adjusted = rescaled.as_ref().map_or(raw, |(measures, candles, returns)| TestedDay {
            returns,
            measures,
            candles,
            ..raw
        });
        let nulls = DayNulls::new(self.nulls, evidence, self.pattern.as_ref().map(Pattern::days), raw.horizon);

        let outcome = |&test: &Test| {
            let (method, level) = (test.tuned(settings), settings.level(test));
            let daily_statistic = method.statistic(&adjusted).filter(|statistic| statistic.is_finite())?;
            let null = nulls.of_test(test, method.score(daily_statistic));
            let p_value = |kind, statistic| null.p_value(kind, method.score(statistic));
            let daily_p = p_value(Score::Daily, daily_statistic);
            let jump = |(at, statistic): (usize, f64)| {
                let is_directional = method.needs() == Needs::Candles && statistic != daily_statistic;
                let own_p = p_value(if is_directional { Score::Directional } else { Score::Daily }, statistic);
                let in_bucket =
                    |bucket, size| Jump { bucket, exact_time: None, statistic, p_value: own_p.max(daily_p), size };
                match method.needs() {
                    Needs::Measures { .. } | Needs::Returns | Needs::EarlierReturns => {
                        in_bucket(buckets_of_returns[at], returns[at])
                    }
                    Needs::Candles => in_bucket(at, candles[at].ret),
                    Needs::Ticks => {
                        let (shift, grid) =
                            (&ticks.shifts[at], evidence.session.map(|session| session.grid).unwrap_or_default());
                        let bucket = ((shift.time - 1) / grid.every.0) as usize;
                        Jump {
                            exact_time: evidence.session.map(|session| session.hours.instant_after(shift.time)),
                            ..in_bucket(bucket, shift.size)
                        }
                    }
                }
            };
            let is_jump = daily_p < level;
            let located =
                is_jump.then(|| method.locate(&adjusted, &|kind, statistic| p_value(kind, statistic) < level));
            let outcome = Outcome {
                statistic: daily_statistic,
                p_value: daily_p,
                is_jump,
                critical_value: null.critical_score(level).map(|score| method.score(score)),
                jump_size: 0.0,
                iv: method.robust_variance(&raw),
                jumps: located.into_iter().flatten().map(jump).collect(),
            };
            Some(Outcome { jump_size: method.jump_size(&raw, &outcome), ..outcome })
        };
        self.tests.iter().map(outcome).collect()
    }
}
