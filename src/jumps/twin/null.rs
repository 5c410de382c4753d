//! A day's null distributions, from the simulated markets around its twin.

use super::Twin;
use super::design::{Sight, TwinDesign};
use super::scores::{Probe, TwinMarket};
use super::tables::TwinTables;
use crate::jumps::null::Quantiles;
use crate::jumps::{Score, Settings, Test};
use crate::math::special::{logistic, logit};

/// Most p-values are so far from the level that few days settle the verdict. For a level of 1 %, each round has this many,
/// and another follows if the p-value lies between these multiples of the level.
const ROUNDS: [(usize, [f64; 2]); 3] = [(500, [0.0, 12.0]), (2_500, [0.3, 2.0]), (10_000, [0.0, 0.0])];
/// A market with less weight than this sits out the last round.
const MINOR_WEIGHT: f64 = 0.25;

/// One probe's distribution, for one day.
pub struct TwinNull {
    daily: Vec<WeightedNull>,
    /// Empty but for highlow.
    directional: Vec<WeightedNull>,
}

struct WeightedNull {
    quantiles: Quantiles,
    /// The logarithm of its number of days, which cannot show odds beyond that number.
    widest_log_odds: f64,
    weight: f64,
}

impl TwinNull {
    /// It interpolates log odds, and not quantiles: on coarse prices a score has few values, which no blend of them would be.
    pub fn p_value(&self, kind: Score, score: f64) -> f64 {
        logistic(self.log_odds(kind, score))
    }

    fn log_odds(&self, kind: Score, score: f64) -> f64 {
        let parts = match kind {
            Score::Daily => &self.daily,
            Score::Directional => &self.directional,
        };
        let log_odds = |&WeightedNull { ref quantiles, widest_log_odds, weight }: &WeightedNull| {
            weight * quantiles.log_odds_of_p_value(score).clamp(-widest_log_odds, widest_log_odds)
        };
        parts.iter().map(log_odds).sum()
    }

    /// By bisection, as it lies among those of the parts.
    pub fn critical_score(&self, level: f64) -> f64 {
        let own = self.daily.iter().map(|part| part.quantiles.score_at(level));
        let bounds = (own.clone().fold(f64::INFINITY, f64::min), own.fold(f64::NEG_INFINITY, f64::max));
        let of_level = logit(level);
        let halve = |(low, high): (f64, f64), _| match low.midpoint(high) {
            middle if self.log_odds(Score::Daily, middle) < of_level => (low, middle),
            middle => (middle, high),
        };
        (0..if self.daily.len() > 1 { 24 } else { 0 }).fold(bounds, halve).1
    }
}

/// The simulated markets around one day's twin, as one kind of test sees them.
pub struct Surroundings<'a> {
    tables: &'a TwinTables,
    markets: Vec<(TwinMarket<'a>, f64)>,
}

impl<'a> Surroundings<'a> {
    pub fn of(twin: &'a Twin, sight: Sight, settings: &'a Settings, tables: &'a TwinTables) -> Self {
        let habits_hash = twin.habits.hash();
        let seen = match sight {
            Sight::Returns(grid) => format!("returns {grid}"),
            // Only the adjustment lets the grid's method matter to them.
            Sight::Candles { grid, .. } if settings.periodicity.is_some() => format!("candles {grid}"),
            Sight::Candles { grid, .. } => format!("candles {}", grid.every),
            Sight::Ticks => "ticks".into(),
        };
        let market = |(design, weight): (TwinDesign, f64)| {
            let name = format!("twin {habits_hash} {seen} {}", serde_json::json!(design));
            (TwinMarket { name, habits: &twin.habits, habits_hash, design, sight, settings }, weight)
        };
        Self { tables, markets: TwinDesign::around(twin, sight).into_iter().map(market).collect() }
    }

    /// From as many days as it takes to tell on which side of the `level` this `score` lies.
    pub fn null(&self, probe: Probe, score: f64, level: f64) -> TwinNull {
        let scale = (0.01 / level).ceil() as usize;
        let mut round = 0;
        loop {
            let null = if probe == Probe::Test(Test::Highlow) {
                let blended = |probe| vec![blend(self.parts(probe, round, scale))];
                TwinNull { daily: blended(probe), directional: blended(Probe::Directional) }
            } else {
                TwinNull { daily: self.parts(probe, round, scale), directional: Vec::new() }
            };
            let (_, [low, high]) = ROUNDS[round];
            if !(low * level..high * level).contains(&null.p_value(Score::Daily, score)) {
                return null;
            }
            round += 1;
        }
    }

    fn parts(&self, probe: Probe, round: usize, scale: usize) -> Vec<WeightedNull> {
        let part = |&(ref market, weight): &(TwinMarket, f64)| {
            let (days, _) = ROUNDS[if weight.abs() < MINOR_WEIGHT { round.min(ROUNDS.len() - 2) } else { round }];
            WeightedNull {
                quantiles: self.tables.table(market, days * scale)[&probe].clone(),
                widest_log_odds: ((days * scale) as f64).ln(),
                weight,
            }
        };
        self.markets.iter().map(part).collect()
    }
}

/// For highlow, whose distribution moves so far with the ticks that one market's tail can lie beyond all the next one's days.
fn blend(parts: Vec<WeightedNull>) -> WeightedNull {
    let widest_log_odds = parts.iter().map(|part| part.widest_log_odds).fold(0.0, f64::max);
    let parts: Vec<(Quantiles, f64)> = parts.into_iter().map(|part| (part.quantiles, part.weight)).collect();
    WeightedNull { quantiles: Quantiles::blend(&parts), widest_log_odds, weight: 1.0 }
}
