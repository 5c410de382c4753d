use std::f64::consts::PI;

use super::*;
use crate::random::Random;

#[test]
fn a_small_day_matches_arithmetic_by_hand() {
    let day = Measures::from_returns(&[1.0, -2.0, 3.0, -1.0]);
    let close = |ours: Option<f64>, expected: f64| assert!((ours.unwrap() / expected - 1.0).abs() < 1e-14);
    close(day.ret, 1.0);
    close(day.rv, 15.0);
    close(day.rs_pos, 10.0);
    close(day.rs_neg, 5.0);
    close(day.rq, 4.0 / 3.0 * 99.0);
    close(day.bv, PI / 2.0 * 4.0 / 3.0 * 11.0);
    close(day.minrv, PI / (PI - 2.0) * 4.0 / 3.0 * 6.0);
    close(day.medrv, PI / (6.0 - 4.0 * 3f64.sqrt() + PI) * 2.0 * 8.0);
}

#[test]
fn exceedance_factors_match_the_published_ones() {
    assert!((threshold::exceedance_factor(1.0, 3.0) - 1.094366).abs() < 5e-7);
    assert!((threshold::exceedance_factor(4.0 / 3.0, 3.0) - 1.129357).abs() < 5e-7);
}

#[test]
fn on_brownian_returns_the_measures_find_the_true_variance_and_robust_ones_ignore_a_jump() {
    let mut random = Random::new(1, "brownian");
    let count = 400_000;
    let mut returns: Vec<f64> = (0..count).map(|_| random.normal() / f64::from(count).sqrt()).collect();
    let day = Measures::from_returns(&returns);
    for value in [day.rv, day.bv, day.minrv, day.medrv, day.ctbv, day.rq, day.tq, day.minrq, day.medrq, day.cttq] {
        assert!((value.unwrap() - 1.0).abs() < 0.03, "{day:?}");
    }
    returns[1000] = 1.0;
    let jumped = Measures::from_returns(&returns);
    assert!((jumped.rv.unwrap() - 2.0).abs() < 0.01);
    for value in [jumped.bv, jumped.minrv, jumped.medrv, jumped.ctbv] {
        assert!((value.unwrap() - 1.0).abs() < 0.02, "{jumped:?}");
    }
}

#[test]
fn short_and_flat_days_never_give_nan() {
    for count in 0..8 {
        for returns in [vec![0.0; count], (0..count).map(|i| if i == 2 { 0.1 } else { 0.0 }).collect()] {
            assert!(Measures::from_returns(&returns).values().iter().flatten().all(|value| value.is_finite()));
        }
    }
    assert_eq!(Measures::from_returns(&[0.1, f64::NAN]), Measures::default());
}
