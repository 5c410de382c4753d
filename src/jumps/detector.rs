//! Runs the tests on one asset's days in turn, and carries what later days need of earlier ones.

use std::borrow::Cow;

use super::null::{Design, Quantiles, View};
use super::periodicity::Pattern;
use super::{Horizon, Jump, Needs, Nulls, Outcome, PValues, Score, Test, TestedDay, Ticks, any_of, lm};
use crate::market::sampling::Candle;
use crate::measures::Measures;

/// A day to be tested.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    /// Empty for ready-made measures, and a single one for daily closes.
    pub returns: &'a [f64],
    pub count: usize,
    pub measures: &'a Measures,
    /// One for each bucket, if highlow is run.
    pub candles: &'a [Candle],
    pub medians: bool,
    /// What the grid prices are taken from, and what the highs and lows are.
    pub ticks: Ticks,
    pub range_ticks: Ticks,
    /// Whether later days may learn from this one.
    pub is_sound: bool,
    pub seed: u64,
}

impl<'a> Evidence<'a> {
    /// Returns between last prices.
    pub fn of(returns: &'a [f64], measures: &'a Measures, seed: u64) -> Self {
        let ticks = Ticks::CONTINUOUS;
        Self {
            returns,
            count: returns.len(),
            measures,
            candles: &[],
            medians: false,
            ticks,
            range_ticks: ticks,
            is_sound: true,
            seed,
        }
    }
}

pub struct Detector<'a> {
    nulls: &'a Nulls,
    pub tests: Vec<Test>,
    keeps_returns: bool,
    pattern: Option<Pattern>,
    /// The latest returns, after the time-of-day adjustment.
    earlier: Vec<f64>,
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
            Needs::Returns | Needs::Candles => returns_per_day > 1,
        };
        let pattern =
            settings.periodicity.filter(|_| returns_per_day > 1).map(|keys| Pattern::new(keys, returns_per_day));
        Self {
            nulls,
            tests: settings.tests.iter().copied().filter(applies).collect(),
            keeps_returns: settings.any_needs(Needs::EarlierReturns),
            pattern,
            earlier: Vec::new(),
            returns_per_day,
            sample_days,
        }
    }

    /// One outcome for each of `tests`; `None` where a test is undefined or lacks the earlier days that it needs.
    pub fn judge(&mut self, evidence: &Evidence) -> Vec<Option<Outcome>> {
        let (factors, returns) = self.adjust(evidence.returns, evidence.count);
        let outcomes = match &factors {
            Some(None) => vec![None; self.tests.len()],
            _ => self.outcomes(evidence, &returns, factors.as_ref().and_then(Option::as_deref)),
        };
        if evidence.is_sound {
            self.learn(evidence.returns, evidence.measures.bv, if factors == Some(None) { &[] } else { &returns });
        }
        outcomes
    }

    /// Learns from sound days, each its returns and bipower variation, as if they had been judged.
    pub fn recall(&mut self, days: &[(&[f64], Option<f64>)]) {
        let mut to_come: usize = days.iter().map(|day| day.0.len()).sum();
        for &(returns, bv) in days {
            to_come -= returns.len();
            // The adjustment is costly, and only the latest returns are kept.
            match (to_come < self.kept_returns()).then(|| self.adjust(returns, returns.len())) {
                None | Some((Some(None), _)) => self.learn(returns, bv, &[]),
                Some((_, adjusted)) => self.learn(returns, bv, &adjusted),
            }
        }
    }

    /// The time-of-day factors, if they are asked for and if enough days are known, and the returns after them.
    fn adjust<'r>(&self, returns: &'r [f64], count: usize) -> (Option<Option<Vec<f64>>>, Cow<'r, [f64]>) {
        let factors = self.pattern.as_ref().map(|pattern| pattern.factors(count));
        let adjusted = match &factors {
            Some(Some(factors)) => returns.iter().zip(factors).map(|(r, factor)| r / factor).collect(),
            _ => returns.into(),
        };
        (factors, adjusted)
    }

    fn learn(&mut self, returns: &[f64], bv: Option<f64>, adjusted: &[f64]) {
        if let Some((pattern, bv)) = self.pattern.as_mut().zip(bv) {
            pattern.add(returns, bv);
        }
        if self.keeps_returns {
            self.earlier.extend_from_slice(adjusted);
            self.earlier.drain(..self.earlier.len().saturating_sub(self.kept_returns()));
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

    fn outcomes(&self, evidence: &Evidence, adjusted_returns: &[f64], factors: Option<&[f64]>) -> Vec<Option<Outcome>> {
        let settings = self.nulls.settings();
        let Evidence { returns, count, measures, candles, seed, .. } = *evidence;
        let raw =
            TestedDay { returns, count, measures, candles, earlier: &self.earlier, horizon: self.horizon(count), seed };
        // With medians, the first bucket has no return of its own.
        let lag = usize::from(evidence.medians);
        let rescaled = factors.map(|factors| {
            let candles: Vec<Candle> = candles
                .iter()
                .enumerate()
                .map(|(i, candle)| candle.scaled(1.0 / factors[i.saturating_sub(lag)]))
                .collect();
            (Measures::with_threshold(adjusted_returns, settings.threshold), candles)
        });
        let adjusted = rescaled.as_ref().map_or(raw, |(measures, candles)| TestedDay {
            returns: adjusted_returns,
            measures,
            candles,
            ..raw
        });

        let outcome = |&test: &Test| {
            let method = test.tuned(settings);
            let reads_candles = method.needs() == Needs::Candles;
            let statistic = method.statistic(&adjusted).filter(|statistic| statistic.is_finite())?;
            let p_value = |score, statistic| self.p_value(test, score, method.score(statistic), evidence);
            let rejects = |score, statistic| p_value(score, statistic) < settings.level(test);
            let (daily_p, daily_statistic) = (p_value(Score::Daily, statistic), statistic);
            let is_jump = daily_p < settings.level(test);
            let jump = |(at, statistic): (usize, f64)| {
                let (bucket, size) = if reads_candles { (at, candles[at].ret) } else { (at + lag, returns[at]) };
                let is_directional = reads_candles && statistic != daily_statistic;
                let own_p = p_value(if is_directional { Score::Directional } else { Score::Daily }, statistic);
                Jump { bucket, statistic, p_value: own_p.max(daily_p), size }
            };
            let jumps =
                if is_jump { method.locate(&adjusted, &rejects).into_iter().map(jump).collect() } else { Vec::new() };
            let outcome = Outcome {
                statistic,
                p_value: daily_p,
                is_jump,
                jump_size: 0.0,
                iv: method.robust_variance(&raw),
                jumps,
            };
            Some(Outcome { jump_size: method.jump_size(&raw, &outcome), ..outcome })
        };
        self.tests.iter().map(outcome).collect()
    }

    fn p_value(&self, test: Test, kind: Score, score: f64, evidence: &Evidence) -> f64 {
        let (settings, count) = (self.nulls.settings(), evidence.count);
        let method = test.tuned(settings);
        if settings.p_values == PValues::Asymptotic {
            return method.asymptotic_p(score, count);
        }
        if test == Test::Lm && self.horizon(count) != count {
            let (centre, scale) = lm::norming(self.horizon(count));
            return any_of(
                self.nulls.single_ratio_tail(settings.lm.window_for(count), centre + scale * score),
                self.horizon(count),
            );
        }
        let pattern_days = self.pattern.as_ref().map(|pattern| match pattern.days() {
            0..45 => 30,
            45..100 => 65,
            100..320 => 180,
            _ => 500,
        });
        if method.needs() == Needs::Candles {
            let part = |(spacing, weight)| {
                (
                    self.nulls.quantiles(
                        Design { count: evidence.candles.len(), spacing, view: View::Candles, pattern_days },
                        test,
                        kind,
                    ),
                    weight,
                )
            };
            return Quantiles::blend(&evidence.range_ticks.surrounding().into_iter().map(part).collect::<Vec<_>>())
                .p_value(score);
        }
        let view = match (method.lacks_quarticity(evidence.measures), evidence.medians) {
            (true, _) => View::WithoutQuarticity,
            (false, true) => View::Medians,
            (false, false) => View::Last,
        };
        self.nulls
            .quantiles(
                Design { count, spacing: evidence.ticks.nearest(evidence.medians), view, pattern_days },
                test,
                kind,
            )
            .p_value(score)
    }
}
