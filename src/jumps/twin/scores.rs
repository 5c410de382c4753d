//! The scores of a simulated market: its days are sampled and tested just as real ones are.

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Habits;
use super::days::{DAYS_ABREAST, Simulator};
use super::design::{Sight, TwinDesign};
use super::grid_returns::{GridSampler, as_price};
use crate::base::interrupt;
use crate::jumps::tick_tests::{TickEvidence, TickPath};
use crate::jumps::{JumpTest, Needs, Settings, Test, TestedDay, highlow};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, sample};
use crate::math::random::Random;
use crate::measures::{Measures, simulated};

/// Days are simulated in blocks with their own random streams, so that threads do not change them.
const BLOCK_DAYS: usize = 250;
/// What a day's log variance keeps of the day before's.
const DAY_TO_DAY_PERSISTENCE: f64 = 0.5;

/// A score whose distribution is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Probe {
    Test(Test),
    /// That of highlow for one direction.
    Directional,
    DriftBurst,
}

/// One for each day.
pub(super) type ProbeScores = HashMap<Probe, Vec<f64>>;

pub(super) struct TwinMarket<'a> {
    /// It says all that decides the days, and names their random streams.
    pub name: String,
    pub habits: &'a Habits,
    pub habits_hash: u64,
    pub design: TwinDesign,
    pub sight: Sight,
    pub settings: &'a Settings,
}

impl TwinMarket<'_> {
    /// Adds those of these days, which are whole blocks.
    pub fn add_scores(&self, days: Range<usize>, scores: &mut ProbeScores) {
        let last_in = match self.sight {
            Sight::Returns(grid) => (grid.price == Method::Last).then_some(grid.every.0),
            Sight::Candles { .. } | Sight::Ticks => None,
        };
        let TwinDesign { length, arrivals, .. } = self.design;
        let at_start = Simulator::new(self.habits, length, arrivals, self.design.noise(self.sight), last_in);
        let block = |i: usize| {
            interrupt::stop_if_requested();
            let simulator = &mut at_start.clone();
            let random = &mut Random::new(self.settings.seed, format_args!("{} {i}", self.name));
            match self.sight {
                Sight::Returns(grid) => self.scores_of_returns(simulator, grid, random),
                Sight::Candles { grid, .. } => self.scores_of_candles(simulator, grid, random),
                Sight::Ticks => self.scores_of_ticks(simulator, random),
            }
        };
        let blocks = days.start / BLOCK_DAYS..days.end / BLOCK_DAYS;
        for (probe, score) in blocks.into_par_iter().map(block).collect::<Vec<_>>().into_iter().flatten() {
            scores.entry(probe).or_default().push(score);
        }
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

    /// Day after day, as the tests get them.
    fn returns(&self, simulator: &mut Simulator, grid: Grid, mut random: Random) -> impl Iterator<Item = Vec<f64>> {
        let (adjustment, mut sampler) = (self.adjustment(grid), GridSampler::new(grid, self.design.length));
        let level_sd = self.habits.day_to_day_sd / (2.0 * (1.0 - DAY_TO_DAY_PERSISTENCE)).sqrt();
        let mut ln_level = level_sd * random.normal();
        let next_days = move || {
            let mut days = sampler.returns(simulator.days(&mut random));
            for returns in &mut days {
                ln_level = DAY_TO_DAY_PERSISTENCE * ln_level
                    + level_sd * (1.0 - DAY_TO_DAY_PERSISTENCE.powi(2)).sqrt() * random.normal();
                let scale = (0.5 * ln_level).exp();
                returns.iter_mut().zip(&adjustment).for_each(|(r, factor)| *r *= scale / factor);
            }
            days
        };
        std::iter::repeat_with(next_days).flatten()
    }

    fn scores_of_returns(&self, simulator: &mut Simulator, grid: Grid, random: &mut Random) -> Vec<(Probe, f64)> {
        let (tests, settings) = (self.tests(Needs::is_of_returns), self.settings);
        let threshold = if settings.tests.contains(&Test::Cpr) { settings.threshold } else { f64::NAN };
        let has_window = tests.iter().any(|(_, tuned)| tuned.needs() == Needs::EarlierReturns);
        let window = if has_window { settings.lm.window_for(grid.returns_in(self.design.length)) } else { 0 };
        // The earlier days have a simulator and a stream of their own, so that the days do not depend on lm's window.
        let mut earlier: Vec<f64> =
            self.returns(&mut simulator.clone(), grid, random.fork()).flatten().take(window).collect();
        let mut scores = Vec::new();
        let days: Vec<Vec<f64>> = self.returns(simulator, grid, random.fork()).take(BLOCK_DAYS).collect();
        for (returns, measures) in days.iter().zip(simulated::measure(&days, threshold)) {
            let day = TestedDay { earlier: &earlier, ..TestedDay::of(returns, &measures, random.seed()) };
            scores.extend(tests.iter().map(|(test, tuned)| daily_score(*test, &**tuned, &day)));
            earlier.extend(returns);
            earlier.drain(..returns.len());
        }
        scores
    }

    /// Hands each day of a block to `score`.
    fn each_path(&self, simulator: &mut Simulator, random: &mut Random, mut score: impl FnMut(TickPath, &mut Random)) {
        for first in (0..BLOCK_DAYS).step_by(DAYS_ABREAST) {
            let days = simulator.days(random);
            for day in 0..DAYS_ABREAST.min(BLOCK_DAYS - first) {
                score(
                    TickPath { times: days.times, log_prices: &days.log_prices(day), length: self.design.length },
                    random,
                );
            }
        }
    }

    fn scores_of_candles(&self, simulator: &mut Simulator, grid: Grid, random: &mut Random) -> Vec<(Probe, f64)> {
        let (adjustment, lag, mut scores) =
            (self.adjustment(grid), usize::from(grid.price == Method::Median), Vec::new());
        self.each_path(simulator, random, |path, random| {
            let (time, price) = (path.times.to_vec(), path.log_prices.iter().copied().map(as_price).collect());
            // Candles are from last prices on any grid.
            let (session, grid) = (Session::of_length(path.length), Grid { price: Method::Last, ..grid });
            let candles = sample(&Observations { time, price, ranges: None }, &session, grid).candles();
            let candles = highlow::adjusted(&candles, &adjustment, lag);
            let direction = if random.chance(0.5) { 1.0 } else { -1.0 };
            scores.push((Probe::Test(Test::Highlow), highlow::statistic(&candles)));
            scores.push((Probe::Directional, highlow::signed_statistic(&candles, direction)));
        });
        scores
    }

    fn scores_of_ticks(&self, simulator: &mut Simulator, random: &mut Random) -> Vec<(Probe, f64)> {
        let (tests, no_measures) = (self.tests(|needs| needs == Needs::Ticks), Measures::default());
        let mut scores = Vec::new();
        self.each_path(simulator, random, |path, _| {
            let ticks = TickEvidence::of(path, self.settings);
            let day = TestedDay { ticks: &ticks, ..TestedDay::of(&[], &no_measures, 0) };
            scores.extend(tests.iter().map(|(test, tuned)| daily_score(*test, &**tuned, &day)));
            scores.push((Probe::DriftBurst, ticks.bursts.first().map_or(0.0, |burst| burst.statistic.abs())));
        });
        scores
    }
}

/// NaN where the statistic is undefined.
fn daily_score(test: Test, tuned: &dyn JumpTest, day: &TestedDay) -> (Probe, f64) {
    (Probe::Test(test), tuned.statistic(day).map_or(f64::NAN, |statistic| tuned.score(statistic)))
}
