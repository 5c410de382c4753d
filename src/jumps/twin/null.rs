//! The null distributions of a twin: its days are sampled and tested just as real ones are.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::days::{Simulator, TwinDay};
use super::design::{Sight, TwinDesign};
use super::{Habits, Twin};
use crate::base::time::Nanos;
use crate::jumps::null::Quantiles;
use crate::jumps::tick_tests::{TickEvidence, TickPath};
use crate::jumps::{JumpTest, Needs, Score, Settings, Test, TestedDay, highlow};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, SampledDay, sample};
use crate::math::random::Random;
use crate::measures::Measures;

/// Most p-values are so far from the level that few days settle the verdict. For a level of 1 %, each round has this many,
/// and is the last if the p-value is at least this multiple of the level.
const ROUNDS: [(usize, f64); 3] = [(500, 12.0), (2_500, 2.2), (10_000, 0.0)];
/// Days are simulated in blocks with their own random streams, so that threads do not change them.
const BLOCK_DAYS: usize = 250;
/// Beyond this many tables, all are forgotten. They come out the same if they are needed again.
const MOST_TABLES: usize = 1_000;
/// What a day's log variance keeps of the day before's.
const DAY_TO_DAY_PERSISTENCE: f64 = 0.5;

/// A score whose distribution is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    Test(Test),
    /// That of highlow for one direction.
    Directional,
    DriftBurst,
}

/// One probe's distribution, for one day.
pub struct TwinNull {
    daily: Quantiles,
    directional: Option<Quantiles>,
    days: usize,
}

impl TwinNull {
    /// So many days cannot show a smaller p-value than one in as many.
    pub fn p_value(&self, kind: Score, score: f64) -> f64 {
        let quantiles = self.directional.as_ref().filter(|_| kind == Score::Directional).unwrap_or(&self.daily);
        quantiles.p_value(score).max(1.0 / (self.days + 1) as f64)
    }

    pub fn critical_score(&self, level: f64) -> f64 {
        self.daily.score_at(level)
    }
}

#[derive(PartialEq, Eq, Hash)]
struct TableKey {
    /// The text that names its random streams.
    market: String,
    days: usize,
}

type ProbeTable = HashMap<Probe, Quantiles>;

#[derive(Default)]
pub struct TwinNulls(Mutex<HashMap<TableKey, Arc<ProbeTable>>>);

/// The simulated markets around one day's twin, as one kind of test sees them.
pub struct Surroundings<'a> {
    nulls: &'a TwinNulls,
    markets: Vec<(TwinMarket<'a>, f64)>,
}

impl TwinNulls {
    pub fn around<'a>(&'a self, twin: &'a Twin, sight: Sight, settings: &'a Settings) -> Surroundings<'a> {
        let habits = xxhash_rust::xxh3::xxh3_64(&bincode::serialize(&twin.habits).unwrap_or_default());
        let seen = match sight {
            Sight::Returns(grid) => format!("returns {grid}"),
            // Only the adjustment lets the grid's method matter to them.
            Sight::Candles { grid, .. } if settings.periodicity.is_some() => format!("candles {grid}"),
            Sight::Candles { grid, .. } => format!("candles {}", grid.every),
            Sight::Ticks => "ticks".into(),
        };
        let market = |(design, weight): (TwinDesign, f64)| {
            let name = format!("twin {habits} {seen} {}", serde_json::json!(design));
            (TwinMarket { name, habits: &twin.habits, design, sight, settings }, weight)
        };
        Surroundings { nulls: self, markets: TwinDesign::around(twin, sight).into_iter().map(market).collect() }
    }

    fn table(&self, market: &TwinMarket, days: usize) -> Arc<ProbeTable> {
        let known = || self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let key = TableKey { market: market.name.clone(), days };
        if let Some(table) = known().get(&key) {
            return table.clone();
        }
        // The lock is free meanwhile, as a pool's thread may come here again.
        let table = Arc::new(market.tabulate(days));
        let mut known = known();
        if known.len() >= MOST_TABLES {
            known.clear();
        }
        known.insert(key, table.clone());
        table
    }
}

impl Surroundings<'_> {
    /// From as many days as it takes to tell on which side of the `level` this `score` lies.
    pub fn null(&self, probe: Probe, score: f64, level: f64) -> TwinNull {
        let mut rounds = ROUNDS.iter();
        loop {
            let &(days, enough) = rounds.next().expect("the last round leaves no doubt");
            let days = days * (0.01 / level).ceil() as usize;
            let blend = |probe: Probe| {
                let part =
                    |(market, weight): &(TwinMarket, f64)| (self.nulls.table(market, days)[&probe].clone(), *weight);
                Quantiles::blend(&self.markets.iter().map(part).collect::<Vec<_>>())
            };
            let directional = (probe == Probe::Test(Test::Highlow)).then(|| blend(Probe::Directional));
            let null = TwinNull { daily: blend(probe), directional, days };
            if enough == 0.0 || null.p_value(Score::Daily, score) >= enough * level {
                return null;
            }
        }
    }
}

struct TwinMarket<'a> {
    name: String,
    habits: &'a Habits,
    design: TwinDesign,
    sight: Sight,
    settings: &'a Settings,
}

impl TwinMarket<'_> {
    fn tabulate(&self, days: usize) -> ProbeTable {
        let last_in = match self.sight {
            Sight::Returns(grid) => (grid.price == Method::Last).then_some(grid.every.0),
            Sight::Candles { .. } | Sight::Ticks => None,
        };
        let TwinDesign { length, arrivals, .. } = self.design;
        let block = |i: usize| {
            let simulator = &mut Simulator::new(self.habits, length, arrivals, self.design.noise(self.sight), last_in);
            let random = &mut Random::new(self.settings.seed, format_args!("{} {i}", self.name));
            match self.sight {
                Sight::Returns(grid) => self.scores_of_returns(simulator, grid, random),
                Sight::Candles { grid, .. } => self.scores_of_candles(simulator, grid, random),
                Sight::Ticks => self.scores_of_ticks(simulator, random),
            }
        };
        let mut scores: HashMap<Probe, Vec<f64>> = HashMap::new();
        for (probe, score) in (0..days / BLOCK_DAYS).into_par_iter().flat_map_iter(block).collect::<Vec<_>>() {
            scores.entry(probe).or_default().push(score);
        }
        scores.into_iter().map(|(probe, scores)| (probe, Quantiles::of(scores))).collect()
    }

    fn tests(&self, is_seen: impl Fn(Needs) -> bool) -> Vec<(Test, Box<dyn JumpTest>)> {
        let all = self.settings.tests.iter().map(|&test| (test, test.tuned(self.settings)));
        all.filter(|(_, tuned)| is_seen(tuned.needs())).collect()
    }

    /// What the returns are divided by.
    fn adjustment(&self, grid: Grid) -> Vec<f64> {
        let count = grid.returns_in(self.design.length);
        if self.settings.periodicity.is_some() {
            self.habits.volatility_by_return(grid, count)
        } else {
            vec![1.0; count]
        }
    }

    fn scores_of_returns(&self, simulator: &mut Simulator, grid: Grid, random: &mut Random) -> Vec<(Probe, f64)> {
        let (tests, adjustment) = (self.tests(Needs::is_of_returns), self.adjustment(grid));
        let (settings, count) = (self.settings, adjustment.len());
        let threshold = if settings.tests.contains(&Test::Cpr) { settings.threshold } else { f64::NAN };
        let level_sd = self.habits.day_to_day_sd / (2.0 * (1.0 - DAY_TO_DAY_PERSISTENCE)).sqrt();
        let mut ln_level = level_sd * random.normal();
        let mut next_returns = |random: &mut Random| -> Vec<f64> {
            ln_level = DAY_TO_DAY_PERSISTENCE * ln_level
                + level_sd * (1.0 - DAY_TO_DAY_PERSISTENCE.powi(2)).sqrt() * random.normal();
            let (path, scale) = (sampled(simulator.day(random), self.design.length, grid), (0.5 * ln_level).exp());
            path.returns.iter().zip(&adjustment).map(|(r, factor)| r * scale / factor).collect()
        };
        // Its own stream, so that the days do not depend on lm's window.
        let (mut before, mut earlier) = (random.fork(), Vec::new());
        while earlier.len() < settings.lm.window_for(count) {
            earlier.extend(next_returns(&mut before));
        }
        let mut scores = Vec::new();
        for _ in 0..BLOCK_DAYS {
            let returns = next_returns(random);
            let measures = Measures::with_threshold(&returns, threshold);
            let day = TestedDay { earlier: &earlier, ..TestedDay::of(&returns, &measures, random.seed()) };
            scores.extend(tests.iter().map(|(test, tuned)| daily_score(*test, &**tuned, &day)));
            earlier.extend(returns);
            earlier.drain(..count);
        }
        scores
    }

    fn scores_of_candles(&self, simulator: &mut Simulator, grid: Grid, random: &mut Random) -> Vec<(Probe, f64)> {
        let (adjustment, lag) = (self.adjustment(grid), usize::from(grid.price == Method::Median));
        let day = |_| {
            // Candles are from last prices on any grid.
            let path = sampled(simulator.day(random), self.design.length, Grid { price: Method::Last, ..grid });
            let candles = highlow::adjusted(&path.candles(), &adjustment, lag);
            let direction = if random.chance(0.5) { 1.0 } else { -1.0 };
            [
                (Probe::Test(Test::Highlow), highlow::statistic(&candles)),
                (Probe::Directional, highlow::signed_statistic(&candles, direction)),
            ]
        };
        (0..BLOCK_DAYS).flat_map(day).collect()
    }

    fn scores_of_ticks(&self, simulator: &mut Simulator, random: &mut Random) -> Vec<(Probe, f64)> {
        let (tests, no_measures) = (self.tests(|needs| needs == Needs::Ticks), Measures::default());
        let mut scores = Vec::new();
        for _ in 0..BLOCK_DAYS {
            let TwinDay { times, log_prices } = &simulator.day(random);
            let ticks = TickEvidence::of(TickPath { times, log_prices, length: self.design.length }, self.settings);
            let day = TestedDay { ticks: &ticks, ..TestedDay::of(&[], &no_measures, 0) };
            scores.extend(tests.iter().map(|(test, tuned)| daily_score(*test, &**tuned, &day)));
            scores.push((Probe::DriftBurst, ticks.bursts.first().map_or(0.0, |burst| burst.statistic.abs())));
        }
        scores
    }
}

/// NaN where the statistic is undefined.
fn daily_score(test: Test, tuned: &dyn JumpTest, day: &TestedDay) -> (Probe, f64) {
    (Probe::Test(test), tuned.statistic(day).map_or(f64::NAN, |statistic| tuned.score(statistic)))
}

fn sampled(day: TwinDay, length: Nanos, grid: Grid) -> SampledDay {
    let TwinDay { mut times, mut log_prices } = day;
    // The first bar's open is no observation, and so in no median.
    if grid.price == Method::Median && times.len() > 1 && times[0] == 0 {
        times.remove(0);
        log_prices.remove(0);
    }
    // Not their exponentials: a step is the same amount at any price, so a median can equal another price.
    log_prices.iter_mut().for_each(|price| *price += 1.0);
    let session = Session { date: Default::default(), open: 0, close: length };
    sample(&Observations { time: times, price: log_prices, ranges: None }, &session, grid)
}
