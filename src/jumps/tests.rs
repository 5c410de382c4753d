use super::null_days::Walk;
use super::periodicity::Pattern;
use super::*;
use crate::market::sampling::Method as Price;
use crate::math::random::Random;
use crate::study::size::{World, judge};

const WORLD: World = World { intervals: 78, ticks_per_bar: 300, poisson: true, u_shaped: false };

fn all_tests() -> Nulls {
    Nulls::new(&Settings { tests: Test::on_grids(), ..Settings::default() }, Default::default())
}

fn quiet_returns(count: usize, random: &mut Random) -> Vec<f64> {
    (0..count).map(|_| 1e-3 * random.normal()).collect()
}

#[test]
fn two_planted_jumps_are_found_with_their_time_sign_and_size() {
    let (nulls, mut random) = (all_tests(), Random::new(1, "planted"));
    for price in [Price::Last, Price::Median] {
        let mut detector = [Detector::new(&nulls, 78, 0)];
        (0..2).for_each(|_| drop(judge(&mut detector, &WORLD.day(0.0, &mut random), 78, price, true, 0)));
        let mut day = WORLD.day(0.0, &mut random);
        for (time, price) in day.time.iter().zip(&mut day.price) {
            // Early in buckets 20 and 60.
            let minutes = *time as f64 / 60e9;
            *price *= (0.03 * f64::from(minutes > 100.01) - 0.025 * f64::from(minutes > 300.01)).exp();
        }
        let outcomes = judge(&mut detector, &day, 78, price, true, 0).concat();
        for test in [Test::Abd, Test::Lm, Test::Highlow, Test::Gumbel] {
            let jumps =
                &outcomes[Test::on_grids().iter().position(|&own| own == test).unwrap()].as_ref().unwrap().jumps;
            for (bucket, size) in [(20, 0.03), (60, -0.025)] {
                assert!(
                    jumps.iter().any(|jump| jump.bucket == bucket && (jump.size - size).abs() < 0.004),
                    "{test} on {price:?}: {jumps:?}"
                );
            }
        }
    }
}

#[test]
fn one_large_jump_is_sized_by_every_test() {
    let (nulls, mut random) = (all_tests(), Random::new(1, "sized"));
    let mut detector = [Detector::new(&nulls, 78, 0)];
    let [_, _, outcomes] = [0.0, 0.0, -0.08]
        .map(|jump| judge(&mut detector, &WORLD.day(jump, &mut random), 78, Price::Last, true, 0).concat());
    for (test, outcome) in Test::on_grids().iter().zip(outcomes) {
        assert!((outcome.as_ref().unwrap().jump_size + 0.08).abs() < 0.005, "{test}: {outcome:?}");
    }
}

#[test]
fn the_ratios_of_lm_follow_its_definitions() {
    // With K = 4, σ̂² = (|−2 · 1| + |4 · −2|) / 2 and the drift is (1 − 2 + 4) / 3.
    let returns = [1.0, -2.0, 4.0, 6.0];
    assert_eq!(lm::ratios(&returns, 4, false), [6.0 / 5f64.sqrt()]);
    assert_eq!(lm::ratios(&returns, 4, true), [5.0 / 5f64.sqrt()]);
    assert_eq!([1, 24, 96, 288].map(|per_day| Settings::default().lm.window_for(per_day)), [16, 78, 156, 270]);
}

#[test]
fn on_daily_closes_simulated_p_values_keep_the_level_of_a_year() {
    let settings = Settings { tests: vec![Test::Lm], alpha: 0.05, p_values: PValues::Simulated, ..Settings::default() };
    let (nulls, mut random, measures) =
        (Nulls::new(&settings, Default::default()), Random::new(1, "closes"), Measures::default());
    let mut detector = Detector::new(&nulls, 1, 252);
    let returns = quiet_returns(252 * 2_000, &mut random);
    let alarms = returns.chunks(1).filter(|day| {
        detector.judge(&Evidence::of(day, &measures, 0))[0].as_ref().is_some_and(|outcome| outcome.is_jump)
    });
    // 103 are expected, give or take 10.
    assert!((70..136).contains(&alarms.count()));
}

#[test]
fn with_exact_highs_and_lows_the_estimators_are_unbiased() {
    let (mut walk, mut random) = (Walk::new(Ticks::CONTINUOUS.surrounding()[0].0), Random::new(1, "candles"));
    let count = 400_000;
    let candles: Vec<Candle> =
        (0..count).map(|_| walk.candle(&mut random).scaled(f64::from(count).sqrt().recip())).collect();
    for (name, estimator) in highlow::ESTIMATORS.into_iter().filter(|(name, _)| !name.starts_with("tj")) {
        let truth = if name.starts_with("ss") { 0.0 } else { 1.0 };
        assert!((estimator(&candles) - truth).abs() < 0.015, "{name}: {}", estimator(&candles));
    }
}

#[test]
fn the_pattern_is_recovered_despite_jumps_at_one_time_of_day() {
    let (mut pattern, mut random) =
        (Pattern::new(Periodicity { days: 3_000, min_days: 50 }, 40), Random::new(1, "pattern"));
    let truth: Vec<f64> = (0..40).map(|slot| (if slot < 8 { 4.0f64 } else { 1.0 } / 1.6).sqrt()).collect();
    for day in 0..4_000 {
        assert_eq!(pattern.days(), day.min(3_000));
        let mut returns: Vec<f64> =
            quiet_returns(40, &mut random).iter().zip(&truth).map(|(r, factor)| r * factor).collect();
        returns[20] += if day % 20 == 0 { 0.01 } else { 0.0 };
        pattern.add(&returns, Measures::from_returns(&returns).bv.unwrap());
    }
    for (factor, truth) in pattern.factors(40).unwrap().iter().zip(truth) {
        assert!((factor / truth - 1.0).abs() < 0.1, "{factor} against {truth}");
    }
}
