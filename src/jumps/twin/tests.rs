use super::*;
use crate::jumps::{SeenTicks, Settings};
use crate::market::sampling::Observations;
use crate::math::random::Random;
use crate::simulate::rough::{DAILY_SD, RoughMarket, SESSION};

const SLOT: Nanos = 5 * MINUTE;

fn market(name: &str) -> RoughMarket {
    RoughMarket::ALL.into_iter().find(|market| market.name == name).unwrap()
}

fn learn(memory: &mut Memory, day: &Observations) -> Twin {
    let mut seen = SeenTicks::of(day, &SESSION, 0, &Settings::default());
    seen.calibrate(memory);
    seen.twin
}

fn twin_after(days: usize, market: RoughMarket, jump: f64) -> Twin {
    let (mut memory, mut next_day) = (Memory::new(SESSION.close, SLOT), market.days(jump, Random::new(1, market.name)));
    (0..days).map(|_| learn(&mut memory, &next_day())).last().unwrap()
}

fn assert_near(found: f64, truth: f64, tolerance: f64) {
    assert!((found / truth - 1.0).abs() < tolerance, "{found} against {truth}");
}

#[test]
fn a_coarse_price_has_its_step_and_bounce_and_nothing_else() {
    let twin = twin_after(256, market("penny"), 0.0);
    assert_near(twin.noise.step, 1.0 / 500.0, 0.05);
    assert_near(twin.noise.bounce, 0.5 / 500.0, 0.08);
    assert_near(twin.variance, DAILY_SD.powi(2), 0.15);
    assert!(twin.habits.factors.variance() < 0.02 && twin.habits.pattern.peak().is_none(), "{twin:?}");
}

#[test]
fn a_moving_variance_is_measured_whether_or_not_every_day_has_a_jump() {
    for jump in [0.0, 0.6] {
        let twin = twin_after(512, market("restless"), jump);
        // 0.5² (1 − 0.2) + 0.55² (1 − 0.015), of the mean over five minutes.
        assert_near(twin.habits.factors.variance_of_mean(5.0), 0.498, 0.15);
        assert!(twin.noise.bounce <= twin.noise.step / 2.0 && twin.habits.day_to_day_sd == 0.0, "{twin:?}");
    }
}

#[test]
fn the_time_of_day_and_the_changes_between_days_are_measured() {
    let twin = twin_after(512, market("news"), 0.0);
    let factors = twin.habits.volatility_by_return(Grid { price: Method::Last, ..Grid::default() }, 78);
    let truth = |bucket: usize| (market("news").pattern)((bucket as f64 + 0.5) / 78.0);
    for bucket in [0, 17, 30, 52] {
        assert_near(factors[bucket] / factors[70], truth(bucket) / truth(70), 0.12);
    }
    assert_eq!(twin.habits.pattern.peak().unwrap().0, 150.0);
    assert_near(twin.habits.day_to_day_sd, 0.3 * 2f64.sqrt(), 0.2);
}

#[test]
fn a_stored_memory_goes_on_exactly_as_the_one_that_wrote_it() {
    let (mut memory, mut next_day) =
        (Memory::new(SESSION.close, SLOT), market("stock").days(0.0, Random::new(1, "stored")));
    for _ in 0..70 {
        let (day, mut recalled) = (next_day(), Memory::new(SESSION.close, SLOT));
        recalled.recall(&memory.to_bytes());
        learn(&mut memory, &day);
        learn(&mut recalled, &day);
        assert_eq!(memory.to_bytes(), recalled.to_bytes());
    }
}

#[test]
fn odd_days_leave_every_figure_finite() {
    let (mut memory, mut random) = (Memory::new(SESSION.close, SLOT), Random::new(1, "odd days"));
    for _ in 0..600 {
        let count = [1, 2, 7, 40, 900][random.below(5)];
        let (beat, span) = ([1, MINUTE, 30 * MINUTE][random.below(3)], [0.0, 0.01, 1.0][random.below(3)]);
        let mut time: Vec<Nanos> =
            (0..count).map(|_| (span * random.uniform() * SESSION.close as f64) as Nanos / beat * beat).collect();
        time.sort_unstable();
        let spread = [0.0, 0.3, 30.0][random.below(3)];
        let price = (0..count).map(|_| (1e3 + spread * random.normal()).round()).collect();
        let Twin { habits, noise, variance, .. } = learn(&mut memory, &Observations { time, price, ranges: None });
        let figures =
            [noise.variance(), variance, habits.irregularity, habits.day_to_day_sd, habits.factors.variance()];
        let levels = [habits.pattern.levels(SLOT, 78), habits.activity.levels(SLOT, 78)].concat();
        assert!(figures.iter().chain(&levels).all(|figure| figure.is_finite()), "{habits:?} {figures:?}");
    }
}
