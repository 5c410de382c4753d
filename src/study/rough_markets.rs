//! False alarms and power of calibrated p-values, on markets that are not Brownian motions.

use strum::VariantArray;

use super::{StudyPlan, StudyTable, mean};
use crate::base::time::MINUTE;
use crate::jumps::twin::Memory;
use crate::jumps::{Detector, Evidence, Nulls, Outcome, PValues, SeenTicks, Settings, Test};
use crate::market::sampling::{Grid, Method, sample};
use crate::math::random::Random;
use crate::measures::Measures;
use crate::simulate::rough::{RoughMarket, SESSION};

/// In daily standard deviations.
const JUMP: f64 = 0.6;
const METHODS: [Method; 2] = [Method::Median, Method::Last];

/// A series of days, tested on one grid.
#[derive(Default)]
struct TestedSeries {
    /// By day, and then by test.
    outcomes: Vec<Vec<Option<Outcome>>>,
    days_with_bursts: usize,
}

impl TestedSeries {
    fn of_test(&self, test: usize) -> impl Iterator<Item = &Outcome> {
        self.outcomes.iter().filter_map(move |day| day[test].as_ref())
    }

    fn flagged(&self, test: usize) -> f64 {
        mean(self.of_test(test).map(|outcome| f64::from(outcome.is_jump)))
    }
}

/// One for each of `METHODS`. The twin learns from these days alone, so with a `jump` it never sees a day without one.
fn run(plan: StudyPlan, market: RoughMarket, jump: f64, nulls: &Nulls) -> [TestedSeries; 2] {
    let mut next_day = market.days(jump, Random::new(plan.seed, format_args!("{} {jump}", market.name)));
    let mut memory = Memory::new(SESSION.close, 5 * MINUTE);
    let grids = METHODS.map(|price| Grid { price, ..Grid::default() });
    let mut detectors = grids.map(|grid| Detector::new(nulls, grid.returns_in(SESSION.close), 0));
    let mut series = <[TestedSeries; 2]>::default();
    for seed in 0..plan.replications as u64 {
        let day = next_day();
        let mut seen = SeenTicks::of(&day, &SESSION, 0, nulls.settings());
        seen.calibrate(&mut memory);
        for ((grid, detector), series) in grids.into_iter().zip(&mut detectors).zip(&mut series) {
            let path = sample(&day, &SESSION, grid);
            let (measures, candles) = (Measures::from_returns(&path.returns), path.candles());
            let (medians, session) = (grid.price == Method::Median, Some(seen.on(grid)));
            let evidence =
                Evidence { candles: &candles, medians, session, ..Evidence::of(&path.returns, &measures, seed) };
            series.outcomes.push(detector.judge(&evidence));
            series.days_with_bursts += usize::from(!detector.drift_bursts(&evidence).is_empty());
        }
    }
    series
}

/// The share of jumps that the test flags, over the share whose score exceeds that of 99 % of the days without one.
fn relative_power(without: &TestedSeries, with: &TestedSeries, place: usize, test: Test) -> f64 {
    let scores = |series| TestedSeries::of_test(series, place).map(|outcome| test.score(outcome.statistic));
    let mut null: Vec<f64> = scores(without).collect();
    null.sort_unstable_by(f64::total_cmp);
    let critical = null.get(null.len() * 99 / 100).copied().unwrap_or(f64::NAN);
    with.flagged(place) / mean(scores(with).map(|score| f64::from(score > critical)))
}

fn calibrated(tests: &[Test]) -> Nulls {
    Nulls::new(
        &Settings { tests: tests.to_vec(), p_values: PValues::Calibrated, ..Settings::default() },
        Default::default(),
    )
}

pub fn tables(plan: StudyPlan) -> Vec<StudyTable> {
    let nulls = calibrated(Test::VARIANTS);
    let results = RoughMarket::ALL.map(|market| [0.0, JUMP].map(|jump| run(plan, market, jump, &nulls)));
    let mut tables = Vec::new();
    for (method, price) in METHODS.into_iter().enumerate() {
        let row = |label: String, figure: &dyn Fn(&TestedSeries, &TestedSeries) -> f64| {
            (label, results.iter().map(|[without, with]| 100.0 * figure(&without[method], &with[method])).collect())
        };
        let mut table = |title: String, figure: &dyn Fn(&TestedSeries, &TestedSeries, usize) -> f64, last_row| {
            let tests = Test::VARIANTS.iter().enumerate();
            let rows = tests.map(|(place, test)| row(test.to_string(), &|without, with| figure(without, with, place)));
            let title = format!("{title}, on {}", Grid { price, ..Grid::default() });
            tables.push(StudyTable::new(
                title,
                "market",
                RoughMarket::ALL.map(|market| market.name),
                rows.chain(last_row),
            ));
        };
        let bursts =
            row("drift bursts".into(), &|without, _| without.days_with_bursts as f64 / plan.replications as f64);
        table(
            "% of days without a jump flagged at 1 %".into(),
            &|without, _, test| without.flagged(test),
            Some(bursts),
        );
        table(
            format!("% of days with a jump of {JUMP} daily standard deviations flagged"),
            &|_, with, test| with.flagged(test),
            None,
        );
        let relative = |without: &TestedSeries, with: &TestedSeries, place| {
            relative_power(without, with, place, Test::VARIANTS[place])
        };
        table("That power, in % of the same statistic's with its true critical value".into(), &relative, None);
    }
    tables
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The study itself holds each test to its level more closely.
    #[test]
    fn calibrated_p_values_keep_their_level_where_the_papers_fail() {
        let tests = [Test::Cpr, Test::Medrv, Test::Lm];
        let (plan, nulls) = (StudyPlan { replications: 1_500, seed: 1 }, calibrated(&tests));
        for market in RoughMarket::ALL.into_iter().filter(|market| ["penny", "thin", "stock"].contains(&market.name)) {
            for series in run(plan, market, 0.0, &nulls) {
                for (place, test) in tests.iter().enumerate() {
                    // Within four standard errors, at the level and in the body of the distribution.
                    let below = |level| mean(series.of_test(place).map(|outcome| f64::from(outcome.p_value < level)));
                    assert!(series.flagged(place) < 0.021, "{test} on {}: {}", market.name, series.flagged(place));
                    assert!((below(0.2) - 0.2).abs() < 0.045, "{test} on {}: {}", market.name, below(0.2));
                }
            }
        }
    }
}
