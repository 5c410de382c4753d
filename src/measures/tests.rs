use std::f64::consts::PI;

use super::*;
use crate::math::random::Random;

fn values(mut measures: Measures) -> [Option<f64>; 14] {
    Measures::COLUMNS.map(|column| *(column.field)(&mut measures))
}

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
            assert!(values(Measures::from_returns(&returns)).iter().flatten().all(|value| value.is_finite()));
        }
    }
    assert_eq!(Measures::from_returns(&[0.1, f64::NAN]), Measures::default());
}

#[test]
fn the_extra_measures_find_the_true_variance_through_noise() {
    use crate::market::activity_grid::AnyGrid;
    use crate::market::sampling::{Grid, Method, sample};
    let world = crate::study::size::World { intervals: 78, ticks_per_bar: 100, poisson: true, u_shaped: false };
    let session = crate::market::calendar::Session::of_length(390 * crate::base::time::MINUTE);
    let (grid, wanted) = (
        Grid { price: Method::Last, ..Grid::default() },
        [Extra::Subsampled, Extra::Kernel, Extra::TwoScale, Extra::Preaveraged],
    );
    let mut random = Random::new(1, "extras");
    let mut means = |noise: f64| {
        let mut sums = [0.0; 8];
        for _ in 0..500 {
            let mut day = world.day(0.0, &mut random);
            day.price.iter_mut().for_each(|price| *price *= (noise * random.normal()).exp());
            let (path, of_ticks) = (
                sample(&day, &session, grid),
                ticks::measure(&day, &session, &[AnyGrid::Clock(grid)], &wanted).remove(0),
            );
            let of_path = [shape::realized_skewness, shape::realized_kurtosis, shape::realized_range]
                .map(|kernel| kernel(&path).unwrap());
            let values =
                of_path.into_iter().chain(["rv_sub", "bv_sub", "rk", "tsrv", "parv"].map(|name| of_ticks[name]));
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value / 500.0);
        }
        sums
    };
    let [skewness, kurtosis, range, rv, bv, kernel, two_scale, preaveraged] = means(0.0);
    assert!(skewness.abs() < 0.06 && (kurtosis - 3.0 * 78.0 / 80.0).abs() < 0.1);
    // 100 Poisson ticks miss each extreme by 0.0707 standard deviations, and the mean range is 1.596.
    assert!((range / 1e-4 - (1.0 - (2.0 * 1.596 * 0.1414 - 0.02) / 2.7726)).abs() < 0.02);
    assert!([rv, bv, kernel, two_scale, preaveraged].iter().all(|value| (value / 1e-4 - 1.0).abs() < 0.025));
    // This noise makes the variance of all ticks 15 times the truth.
    let [.., rv, _, kernel, two_scale, preaveraged] = means(3e-4);
    assert!((rv / 1e-4 - 1.14).abs() < 0.025);
    assert!(
        [kernel, two_scale, preaveraged].iter().all(|value| (value / 1e-4 - 1.0).abs() < 0.03),
        "{kernel} {two_scale} {preaveraged}"
    );
}
