//! Finite-sample null distributions, simulated once for each design and kept as quantiles.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::null_days::{Spacing, Walk};
use super::twin::TwinTables;
use super::{Score, Settings, Test, TestedDay, highlow, lm};
use crate::base::interrupt;
use crate::market::sampling::Candle;
use crate::math::random::Random;
use crate::math::special::{logistic, logit, normal_tail};
use crate::measures::Measures;

const DAYS: usize = 60_000;
/// Days are simulated in blocks with their own random streams, so that threads do not change them.
const BLOCK_DAYS: usize = 500;
/// Quantiles are kept at even steps of the p-value's log odds, from this to minus this.
const WIDEST_LOG_ODDS: f64 = 10.0;
const QUANTILES: usize = 161;
/// Only jo depends on the level of volatility, and hardly so.
const DAILY_SD: f64 = 0.01;

/// What a null distribution depends on, apart from the test and its tuning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Design {
    /// Returns or candles in a day.
    pub count: usize,
    pub spacing: Spacing,
    pub view: View,
    /// About how many days the time-of-day factors come from, whose errors make returns uneven.
    pub pattern_days: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum View {
    Last,
    Medians,
    Candles,
    /// Ready-made measures that lack the test's quarticity.
    WithoutQuarticity,
}

/// The text names the design's random streams, so any change to it changes the results.
impl std::fmt::Display for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { count, spacing, view, pattern_days } = self;
        let view = match view {
            View::Last => "Last",
            View::Medians => "Medians",
            View::Candles => "Candles",
            View::WithoutQuarticity => "WithoutQuarticity",
        };
        let pattern_days = pattern_days.map_or("None".into(), |days| format!("Some({days})"));
        write!(f, "Design {{ count: {count}, spacing: {spacing}, view: {view}, pattern_days: {pattern_days} }}")
    }
}

/// Ascending quantiles of a score.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Quantiles(Arc<[f64]>);

impl Quantiles {
    fn log_odds(index: f64) -> f64 {
        WIDEST_LOG_ODDS * (1.0 - 2.0 * index / (QUANTILES - 1) as f64)
    }

    pub fn of(mut scores: Vec<f64>) -> Self {
        scores.retain(|score| score.is_finite());
        scores.sort_unstable_by(f64::total_cmp);
        let quantile = |i: usize| {
            let rank = (1.0 - logistic(Self::log_odds(i as f64))) * (scores.len() + 1) as f64;
            scores.get((rank.round() as usize).min(scores.len()).saturating_sub(1)).copied().unwrap_or(f64::INFINITY)
        };
        Self((0..QUANTILES).map(quantile).collect())
    }

    /// Rounded up, so that a score that many days share stays within its quantile.
    pub fn in_single_precision(&self) -> Vec<f32> {
        let rounded_up = |&quantile: &f64| match quantile as f32 {
            nearest if f64::from(nearest) < quantile => nearest.next_up(),
            nearest => nearest,
        };
        self.0.iter().map(rounded_up).collect()
    }

    /// `None` unless they are as many as `in_single_precision` gives.
    pub fn from_single_precision(quantiles: &[f32]) -> Option<Self> {
        (quantiles.len() == QUANTILES).then(|| Self(quantiles.iter().copied().map(f64::from).collect()))
    }

    pub fn blend(parts: &[(Self, f64)]) -> Self {
        let blended = (0..QUANTILES).map(|i| parts.iter().map(|(quantiles, weight)| weight * quantiles.0[i]).sum());
        // A negative weight extrapolates, and can put neighbours out of order.
        let ascending = blended.scan(f64::NEG_INFINITY, |highest: &mut f64, quantile| {
            *highest = highest.max(quantile);
            Some(*highest)
        });
        Self(ascending.collect())
    }

    /// The score whose p-value this is.
    pub fn score_at(&self, p_value: f64) -> f64 {
        let index = (1.0 - logit(p_value) / WIDEST_LOG_ODDS) * (QUANTILES - 1) as f64 / 2.0;
        let below = (index as usize).min(QUANTILES - 2);
        self.0[below] + (index - below as f64) * (self.0[below + 1] - self.0[below])
    }

    /// Never below 0.000045, since the simulation cannot tell smaller ones apart.
    pub fn p_value(&self, score: f64) -> f64 {
        logistic(self.log_odds_of_p_value(score))
    }

    pub fn log_odds_of_p_value(&self, score: f64) -> f64 {
        match self.0.partition_point(|&quantile| quantile < score) {
            0 => f64::INFINITY,
            QUANTILES => -WIDEST_LOG_ODDS,
            above => Self::log_odds(above as f64 - (self.0[above] - score) / (self.0[above] - self.0[above - 1])),
        }
    }
}

/// The null distributions for one pipeline's settings.
pub struct Nulls {
    settings: Settings,
    known: Mutex<NullCache>,
    pub twins: TwinTables,
}

#[derive(Default)]
struct NullCache {
    by_design: HashMap<(Design, Test, Score), Quantiles>,
    stored: BTreeMap<String, Vec<f64>>,
    fresh: BTreeMap<String, Vec<f64>>,
    /// For each window of lm, draws of the scale that a normal return is divided by.
    scales: HashMap<usize, Arc<[(f64, f64)]>>,
}

impl Nulls {
    /// `stored` is what `fresh` gave in earlier runs.
    pub fn new(settings: &Settings, stored: BTreeMap<String, Vec<f64>>) -> Self {
        let known = Mutex::new(NullCache { stored, ..NullCache::default() });
        Self { settings: settings.clone(), known, twins: TwinTables::new(settings) }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// What had to be simulated.
    pub fn fresh(&self) -> BTreeMap<String, Vec<f64>> {
        self.known().fresh.clone()
    }

    fn known(&self) -> std::sync::MutexGuard<'_, NullCache> {
        self.known.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn key(&self, design: Design, test: Test, score: Score) -> String {
        let (version, seed, tuning) =
            (crate::base::versions::JUMPS, self.settings.seed, test.tuned(&self.settings).tuning());
        let score = match score {
            Score::Daily => "daily",
            Score::Directional => "directional",
        };
        format!("v{version} seed {seed} {test} {score} {design} {tuning}")
    }

    pub(super) fn quantiles(&self, design: Design, test: Test, score: Score) -> Quantiles {
        {
            let mut known = self.known();
            if let Some(quantiles) = known.by_design.get(&(design, test, score)) {
                return quantiles.clone();
            }
            if let Some(stored) =
                known.stored.get(&self.key(design, test, score)).filter(|stored| stored.len() == QUANTILES)
            {
                let quantiles = Quantiles(stored.as_slice().into());
                known.by_design.insert((design, test, score), quantiles.clone());
                return quantiles;
            }
        }
        // The same days serve every test of this design. The lock is free meanwhile, as a pool's thread may come here again.
        let simulated =
            if design.view == View::Candles { self.simulate_candles(design) } else { self.simulate_returns(design) };
        let mut known = self.known();
        for (test, score, quantiles) in simulated {
            known.fresh.insert(self.key(design, test, score), quantiles.0.to_vec());
            known.by_design.insert((design, test, score), quantiles);
        }
        known.by_design[&(design, test, score)].clone()
    }

    /// Runs `block` on all threads, and turns each column of its rows into quantiles.
    fn tabulate(&self, design: Design, block: impl Fn(&mut Random) -> Vec<Vec<f64>> + Sync) -> Vec<Quantiles> {
        // Very fine grids are close to their limits, and get fewer days.
        let blocks = (DAYS * 600 / design.count.max(600)).max(DAYS / 6) / BLOCK_DAYS;
        let rows: Vec<Vec<f64>> = (0..blocks)
            .into_par_iter()
            .inspect(|_| interrupt::stop_if_requested())
            .flat_map_iter(|i| block(&mut Random::new(self.settings.seed, format_args!("null {design} {i}"))))
            .collect();
        (0..rows[0].len())
            .into_par_iter()
            .map(|column| Quantiles::of(rows.iter().map(|row| row[column]).collect()))
            .collect()
    }

    fn simulate_returns(&self, design: Design) -> Vec<(Test, Score, Quantiles)> {
        let (settings, count) = (&self.settings, design.count);
        let all = settings.tests.iter().map(|&test| (test, test.tuned(settings)));
        let (tests, tuned): (Vec<Test>, Vec<_>) = all.filter(|(_, tuned)| tuned.needs().is_of_returns()).unzip();
        let (window, sd) = (settings.lm.window_for(count), DAILY_SD / (count as f64).sqrt());
        let tables = self.tabulate(design, |random| {
            let mut walk = Walk::new(design.spacing);
            let next = |walk: &mut Walk, random: &mut Random| {
                sd * walk.grid_return(design.view == View::Medians, random) * pattern_error(design, random)
            };
            // Its own stream, so that the days do not depend on lm's window.
            let mut before = random.fork();
            let mut earlier: Vec<f64> = (0..window).map(|_| next(&mut walk, &mut before)).collect();
            walk = Walk::new(design.spacing);
            let day = |_| {
                // Medians of two sessions share no bucket.
                next(&mut walk, random);
                let returns: Vec<f64> = (0..count).map(|_| next(&mut walk, random)).collect();
                let mut measures = Measures::with_threshold(
                    &returns,
                    if tests.contains(&Test::Cpr) { settings.threshold } else { f64::NAN },
                );
                if design.view == View::WithoutQuarticity {
                    (measures.tq, measures.cttq, measures.minrq, measures.medrq) = (None, None, None, None);
                }
                let day = TestedDay { earlier: &earlier, ..TestedDay::of(&returns, &measures, random.seed()) };
                let scores = tuned
                    .iter()
                    .map(|test| test.statistic(&day).map_or(f64::NAN, |statistic| test.score(statistic)))
                    .collect();
                earlier.extend(returns);
                earlier.drain(..count);
                scores
            };
            (0..BLOCK_DAYS).map(day).collect()
        });
        tests.into_iter().zip(tables).map(|(test, quantiles)| (test, Score::Daily, quantiles)).collect()
    }

    /// Candles are costly, and their statistics are sums, so days are drawn from a pool of them.
    fn simulate_candles(&self, design: Design) -> Vec<(Test, Score, Quantiles)> {
        let part = |i: usize| {
            let (mut walk, mut random) = (
                Walk::new(design.spacing),
                Random::new(self.settings.seed, format_args!("candles {} {i}", design.spacing)),
            );
            (0..2_000).map(move |_| walk.candle(&mut random))
        };
        let pool: Vec<Candle> = (0..design.count.clamp(60, 400)).into_par_iter().flat_map_iter(part).collect();
        let tables = self.tabulate(design, |random| {
            let day = |_| {
                let candles: Vec<Candle> = (0..design.count)
                    .map(|_| pool[random.below(pool.len())].scaled(pattern_error(design, random)))
                    .collect();
                vec![
                    highlow::statistic(&candles),
                    highlow::signed_statistic(&candles, if random.chance(0.5) { 1.0 } else { -1.0 }),
                ]
            };
            (0..BLOCK_DAYS).map(day).collect()
        });
        [Score::Daily, Score::Directional]
            .into_iter()
            .zip(tables)
            .map(|(score, quantiles)| (Test::Highlow, score, quantiles))
            .collect()
    }

    /// P(|L| > `ratio`) for one normal return. Averaging the normal tail over the scale reaches far smaller values than counting.
    pub(super) fn single_ratio_tail(&self, window: usize, ratio: f64) -> f64 {
        const STRATA: usize = 200;
        let scales = self
            .known()
            .scales
            .entry(window)
            .or_insert_with(|| {
                let mut random = Random::new(self.settings.seed, "lm scales");
                let returns: Vec<f64> =
                    (0..(400_000_000 / window).clamp(20_000, 2_000_000) + window).map(|_| random.normal()).collect();
                let mut scales: Vec<f64> =
                    returns.windows(window - 1).step_by(window.div_ceil(16)).map(lm::local_scale).collect();
                scales.sort_unstable_by(f64::total_cmp);
                // The smallest scales decide the tail, so their strata are the finest.
                let edge = |i: usize| (scales.len() as f64 * (i as f64 / STRATA as f64).powi(4)) as usize;
                let strata = (0..STRATA).map(|i| &scales[edge(i)..edge(i + 1)]).filter(|stratum| !stratum.is_empty());
                strata.map(|stratum| (stratum[stratum.len() / 2], stratum.len() as f64 / scales.len() as f64)).collect()
            })
            .clone();
        let sd = if self.settings.lm.drift { (window as f64 / (window - 1) as f64).sqrt() } else { 1.0 };
        scales.iter().map(|(scale, weight)| 2.0 * weight * normal_tail(ratio * scale / sd)).sum::<f64>().min(1.0)
    }
}

/// The relative error of one time-of-day factor. The weighted standard deviation has an efficiency of 69 %.
fn pattern_error(design: Design, random: &mut Random) -> f64 {
    design.pattern_days.map_or(1.0, |days| (random.normal() / (2.0 * 0.69 * f64::from(days)).sqrt()).exp())
}
