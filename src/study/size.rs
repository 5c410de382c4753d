//! False alarms and power on simulated ticks, sampled and tested as a pipeline would.

use rayon::prelude::*;

use super::{StudyPlan, StudyTable, mean};
use crate::base::time::{MINUTE, Span};
use crate::jumps::{Detector, Evidence, Nulls, Outcome, PValues, Periodicity, Settings, Test, Ticks};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, sample};
use crate::math::random::Random;
use crate::measures::Measures;

const INTERVALS: [usize; 3] = [26, 78, 288];
const GRID: Span = Span(5 * MINUTE);
const DAILY_SD: f64 = 0.01;
/// In daily standard deviations.
const JUMP: f64 = 0.5;
/// Days are run in series of this length, side by side.
const SERIES_DAYS: usize = 2_500;

#[derive(Clone, Copy, Debug)]
pub struct World {
    pub intervals: usize,
    pub ticks_per_bar: usize,
    pub poisson: bool,
    pub u_shaped: bool,
}

impl World {
    /// Ticks from open to close, with a jump of this size at a random time.
    pub fn day(&self, jump: f64, random: &mut Random) -> Observations {
        let (count, length) = ((self.intervals * self.ticks_per_bar) as f64, (self.intervals as i64 * GRID.0) as f64);
        let (mut day, mut now, mut ln_price, jump_at) =
            (Observations::default(), 0.0, 0.0f64, random.uniform() * count);
        while now <= count {
            day.time.push((now * length / count).round() as i64);
            day.price.push(ln_price.exp());
            let gap = if self.poisson { random.exponential() } else { 1.0 };
            // Twice as volatile at the open as at noon.
            let shape =
                if self.u_shaped { (1.0 + (2.0 * now / count - 1.0).powi(2)) / (28.0f64 / 15.0).sqrt() } else { 1.0 };
            ln_price += DAILY_SD * shape * (gap / count).sqrt() * random.normal()
                + if (now..now + gap).contains(&jump_at) { jump } else { 0.0 };
            now += gap;
        }
        day
    }
}

/// Samples and tests a day of `World::day`'s kind.
pub fn judge(
    detectors: &mut [Detector],
    day: &Observations,
    intervals: usize,
    price: Method,
    is_sound: bool,
    seed: u64,
) -> Vec<Vec<Option<Outcome>>> {
    let path = sample(day, &Session::of_length(intervals as i64 * GRID.0), Grid { every: GRID, price });
    let (measures, candles, ticks) =
        (Measures::from_returns(&path.returns), path.candles(), Ticks::observed(&day.time, intervals));
    let evidence = Evidence {
        candles: &candles,
        medians: price == Method::Median,
        ticks,
        range_ticks: ticks,
        is_sound,
        ..Evidence::of(&path.returns, &measures, seed)
    };
    detectors.iter_mut().map(|detector| detector.judge(&evidence)).collect()
}

/// The shares of days flagged without a jump and with one, by method (last, median), variant and test.
fn rates(plan: StudyPlan, world: World, variants: &[Nulls]) -> Vec<Vec<Vec<[f64; 2]>>> {
    const METHODS: [Method; 2] = [Method::Last, Method::Median];
    let series = |index: usize| {
        let mut random = Random::new(plan.seed, format_args!("{world:?} {index}"));
        let mut detectors = METHODS.map(|price| {
            let count = Grid { every: GRID, price }.returns_in(world.intervals as i64 * GRID.0);
            variants.iter().map(|nulls| Detector::new(nulls, count, 0)).collect::<Vec<_>>()
        });
        let mut verdicts = Vec::new();
        // After every tenth day comes one with a jump, which later days do not learn from.
        for jumps in (0..SERIES_DAYS.min(plan.replications - index * SERIES_DAYS) * 11 / 10).map(|day| day % 11 == 10) {
            let size = f64::from(jumps) * JUMP * DAILY_SD * if random.chance(0.5) { 1.0 } else { -1.0 };
            let (day, seed) = (world.day(size, &mut random), random.seed());
            let outcomes = METHODS
                .iter()
                .zip(&mut detectors)
                .flat_map(|(&price, detectors)| judge(detectors, &day, world.intervals, price, !jumps, seed));
            verdicts.push((jumps, outcomes.flatten().map(|outcome| Some(outcome?.is_jump)).collect::<Vec<_>>()));
        }
        verdicts
    };
    // The first series runs alone, so that the null distributions are simulated once.
    let mut days = series(0);
    days.par_extend((1..plan.replications.div_ceil(SERIES_DAYS)).into_par_iter().flat_map_iter(series));
    let mut columns = (0..).map(|column: usize| {
        [false, true]
            .map(|jumps| mean(days.iter().filter(|day| day.0 == jumps).filter_map(|day| day.1[column].map(f64::from))))
    });
    METHODS
        .map(|_| variants.iter().map(|nulls| columns.by_ref().take(nulls.settings().tests.len()).collect()).collect())
        .to_vec()
}

fn variant(tests: &[Test], p_values: PValues, adjusted: bool) -> Nulls {
    Nulls::new(
        &Settings {
            tests: tests.to_vec(),
            p_values,
            periodicity: adjusted.then(Periodicity::default),
            ..Settings::default()
        },
        Default::default(),
    )
}

/// One table for each variant's false alarms, and one for the last variant's power, in percent.
fn tables(plan: StudyPlan, worlds: &[World], variants: &[Nulls], titles: &[&str], setting: &str) -> Vec<StudyTable> {
    let results: Vec<_> = worlds.iter().map(|&world| rates(plan, world, variants)).collect();
    let headings = || {
        ["last", "median"]
            .into_iter()
            .flat_map(|method| worlds.iter().map(move |world| format!("{} {method}", world.intervals)))
    };
    let table = |title: String, variant: usize, jumps: usize| {
        let row = |(k, test): (usize, &Test)| {
            (
                test.to_string(),
                (0..2)
                    .flat_map(|method| results.iter().map(move |rates| 100.0 * rates[method][variant][k][jumps]))
                    .collect(),
            )
        };
        StudyTable::new(
            format!("{title}; {setting}"),
            "intervals",
            headings(),
            variants[variant].settings().tests.iter().enumerate().map(row),
        )
    };
    let alarms = titles
        .iter()
        .enumerate()
        .map(|(variant, title)| table(format!("% of days without a jump flagged at 1 %, {title}"), variant, 0));
    alarms
        .chain([table(
            format!("% of days with a jump of {JUMP} daily standard deviations flagged, {}", titles[titles.len() - 1]),
            titles.len() - 1,
            1,
        )])
        .collect()
}

fn worlds(ticks_per_bar: usize, poisson: bool, u_shaped: bool) -> [World; 3] {
    INTERVALS.map(|intervals| World { intervals, ticks_per_bar, poisson, u_shaped })
}

pub fn flat_days(plan: StudyPlan) -> Vec<StudyTable> {
    let on_grids = Test::on_grids();
    let designs = [
        (&on_grids[..], 30, false),
        (&on_grids[..], 30, true),
        (&[Test::Highlow][..], 300, false),
        (&[Test::Highlow][..], 300, true),
    ];
    let design = |(tests, ticks, poisson): (&[Test], usize, bool)| {
        let variants = [variant(tests, PValues::Asymptotic, false), variant(tests, PValues::Simulated, false)];
        let setting = format!("{ticks} {} ticks a bar", if poisson { "Poisson" } else { "even" });
        tables(plan, &worlds(ticks, poisson, false), &variants, &["asymptotic", "simulated"], &setting)
    };
    designs.into_iter().flat_map(design).collect()
}

pub fn u_shaped_days(plan: StudyPlan) -> Vec<StudyTable> {
    let variants = [false, true].map(|adjusted| variant(&Test::on_grids(), PValues::Simulated, adjusted));
    tables(
        plan,
        &worlds(30, true, true),
        &variants,
        &["simulated", "simulated and adjusted"],
        "a U-shaped day, 30 Poisson ticks a bar",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_false_alarms(world: World, adjusted: bool, days: usize, allowed: std::ops::Range<f64>) {
        let rates = rates(
            StudyPlan { replications: days, seed: 1 },
            world,
            &[variant(&Test::on_grids(), PValues::Simulated, adjusted)],
        );
        for (test, [alarms, power]) in rates.iter().flat_map(|method| Test::on_grids().into_iter().zip(&method[0])) {
            assert!(allowed.contains(alarms), "{test} flags {alarms} of days in {world:?}");
            // Blocks of five returns leave gumbel no power.
            let is_blind = test == Test::Asj || (test == Test::Gumbel && world.intervals == 26);
            assert!(is_blind || *power > 3.0 * alarms, "{test} finds {power} of jumps in {world:?}");
        }
    }

    #[test]
    fn simulated_p_values_keep_their_level() {
        assert_false_alarms(
            World { intervals: 26, ticks_per_bar: 30, poisson: false, u_shaped: false },
            false,
            40_000,
            0.007..0.013,
        );
        assert_false_alarms(
            World { intervals: 78, ticks_per_bar: 30, poisson: true, u_shaped: false },
            false,
            40_000,
            0.007..0.013,
        );
    }

    #[test]
    fn the_adjustment_keeps_the_level_under_a_u_shaped_day() {
        assert_false_alarms(
            World { intervals: 26, ticks_per_bar: 32, poisson: false, u_shaped: true },
            true,
            15_000,
            0.005..0.02,
        );
    }
}
