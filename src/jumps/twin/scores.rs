//! The scores of a simulated market: its days are sampled and tested just as real ones are.

use std::collections::HashMap;

use rayon::prelude::*;

use super::Habits;
use super::days::{Simulator, TwinDay};
use super::design::{Sight, TwinDesign};
use crate::base::time::Nanos;
use crate::jumps::null::Quantiles;
use crate::jumps::tick_tests::{TickEvidence, TickPath};
use crate::jumps::{JumpTest, Needs, Settings, Test, TestedDay, highlow};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, SampledDay, sample};
use crate::math::random::Random;
use crate::measures::Measures;

/// Days are simulated in blocks with their own random streams, so that threads do not change them.
const BLOCK_DAYS: usize = 250;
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

pub(super) type ProbeTable = HashMap<Probe, Quantiles>;

pub(super) struct TwinMarket<'a> {
    /// It says all that decides the days, and names their random streams.
    pub name: String,
    pub habits: &'a Habits,
    pub design: TwinDesign,
    pub sight: Sight,
    pub settings: &'a Settings,
}

impl TwinMarket<'_> {
    pub fn tabulate(&self, days: usize) -> ProbeTable {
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
    let session = Session::of_length(length);
    sample(&Observations { time: times, price: log_prices, ranges: None }, &session, grid)
}
