use super::*;
use crate::base::time::{MINUTE, SECOND};
use crate::jumps::{JumpTest, TestedDay};
use crate::math::random::Random;
use crate::measures::{Measures, Preaveraged};

const TICKS: usize = 23_400;
const DAILY_SD: f64 = 0.01;
const NOON: usize = 9_000;

/// A tick each second: a Brownian motion, plus `added`, plus normal noise of `noise` times a tick's own move.
fn log_prices(noise: f64, added: impl Fn(usize) -> f64, random: &mut Random) -> Vec<f64> {
    let (tick_sd, mut price) = (DAILY_SD / (TICKS as f64).sqrt(), 0.0);
    let tick = |second| {
        price += tick_sd * random.normal();
        price + added(second) + noise * tick_sd * random.normal()
    };
    (0..TICKS).map(tick).collect()
}

fn evidence(log_prices: &[f64]) -> TickEvidence {
    let times: Vec<Nanos> = (0..log_prices.len() as Nanos).map(|second| second * SECOND).collect();
    let settings = Settings { tests: vec![Test::Preaveraged, Test::LmNoise], ..Settings::default() };
    TickEvidence::of(TickPath { times: &times, log_prices, length: TICKS as Nanos * SECOND }, &settings)
}

fn jump(second: usize) -> f64 {
    if second >= NOON { -0.5 * DAILY_SD } else { 0.0 }
}

/// Three times as far as `jump`, in five minutes.
fn burst(second: usize) -> f64 {
    -1.5 * DAILY_SD * ((second as f64 - NOON as f64) / 300.0).clamp(0.0, 1.0)
}

#[test]
fn the_preaveraged_statistic_is_standard_normal_with_little_noise_and_with_much() {
    let mut random = Random::new(1, "preaveraged");
    for noise in [0.0, 300.0] {
        let statistic = |_| {
            let ticks = evidence_of_preaveraged(&log_prices(noise, |_| 0.0, &mut random)[..6_000]);
            preaveraged::PreaveragedTest {}
                .statistic(&TestedDay { ticks: &ticks, ..TestedDay::of(&[], &Measures::default(), 0) })
        };
        let statistics: Vec<f64> = (0..1_000).filter_map(statistic).collect();
        let mean = statistics.iter().sum::<f64>() / 1e3;
        let sd = (statistics.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / 1e3).sqrt();
        assert!(mean.abs() < 0.13 && (sd - 1.0).abs() < 0.1, "{mean} and {sd} with noise {noise}");
    }
}

fn evidence_of_preaveraged(log_prices: &[f64]) -> TickEvidence {
    TickEvidence { preaveraged: preaveraged::compare(log_prices), ..TickEvidence::default() }
}

#[test]
fn the_jump_share_is_recovered_through_noise() {
    let mut random = Random::new(1, "share");
    let mut mean_share = |added: fn(usize) -> f64| {
        let share = |_| Preaveraged::of(&log_prices(3.0, added, &mut random)).unwrap().jump_share().unwrap();
        (0..200).map(share).sum::<f64>() / 200.0
    };
    assert!(mean_share(|_| 0.0).abs() < 0.01);
    // The truth is 0.25 / 1.25. As on a grid, bipower variation keeps a little of the jump.
    assert!((0.13..0.2).contains(&mean_share(jump)));
}

#[test]
fn a_jump_is_timed_to_the_second_and_is_no_burst() {
    let found = evidence(&log_prices(3.0, jump, &mut Random::new(1, "jump")));
    let (first, others) = found.shifts.split_first().unwrap();
    assert!(first.statistic > 10.0 && others.iter().all(|other| other.statistic < 6.0));
    assert_eq!(first.time, NOON as Nanos * SECOND);
    assert!((first.size / jump(NOON) - 1.0).abs() < 0.15, "{}", first.size);
    assert!(found.bursts[0].statistic.abs() < 4.0);
}

#[test]
fn a_fast_run_of_small_moves_is_a_burst() {
    let strongest = evidence(&log_prices(1.0, burst, &mut Random::new(1, "burst"))).bursts[0];
    assert!(strongest.statistic < -5.0, "{strongest:?}");
    assert!((strongest.time - NOON as Nanos * SECOND - 5 * MINUTE).abs() < MINUTE, "{strongest:?}");
    assert!((strongest.size / burst(TICKS) - 1.0).abs() < 0.3, "{strongest:?}");
}

#[test]
fn few_ticks_and_still_prices_give_no_statistic() {
    for prices in [&[0.0][..], &[0.0, 0.1, 0.0], &[0.0; 500]] {
        let (found, measures) = (evidence(prices), Measures::default());
        let day = TestedDay { ticks: &found, ..TestedDay::of(&[], &measures, 0) };
        assert!(preaveraged::PreaveragedTest {}.statistic(&day).is_none_or(f64::is_nan));
        assert!(found.shifts.is_empty() && found.bursts.is_empty());
    }
}
