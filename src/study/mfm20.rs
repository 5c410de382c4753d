//! The studies of Maneesoonthorn, Forbes and Martin (2020), section 4.
//!
//! Their units are annual: a day has variance V/252, drift (mu + gamma V)/252 and jump Z/252, while kappa and sigma_v are daily.

use super::{StudyPlan, StudyTable, mean};
use crate::jumps::{Detector, Evidence, Nulls, Outcome, Settings, Test};
use crate::math::random::Random;
use crate::measures::Measures;

pub const YEAR: f64 = 252.0;
pub const MU: f64 = 0.2;
pub const GAMMA: f64 = -7.9;
pub const KAPPA: f64 = 0.03;
pub const THETA: f64 = 0.02;
pub const SIGMA_V: f64 = 0.02;
pub const RETURNS: usize = 72;
const STEPS_PER_RETURN: usize = 10;
const DAYS: usize = 2_000;

/// A day's returns. Each jump comes at its own random time.
fn day(variance: &mut f64, price_jump: f64, variance_jump: f64, random: &mut Random) -> Vec<f64> {
    let steps = RETURNS * STEPS_PER_RETURN;
    let (dt, mut returns) = (1.0 / steps as f64, vec![0.0; RETURNS]);
    returns[random.below(RETURNS)] = price_jump / YEAR;
    let variance_step = random.below(steps);
    for step in 0..steps {
        let sd = (variance.max(0.0) * dt).sqrt();
        returns[step / STEPS_PER_RETURN] += (MU + GAMMA * *variance) * dt / YEAR + sd / YEAR.sqrt() * random.normal();
        *variance += KAPPA * (THETA - *variance) * dt
            + SIGMA_V * sd * random.normal()
            + if step == variance_step { variance_jump } else { 0.0 };
    }
    returns
}

fn ten_tests() -> Nulls {
    use Test::{Abd, Asj, Bns, Cpr, Jo, Lm, Medrv, Minrv, Pz2, Pz4};
    Nulls::new(
        &Settings { tests: vec![Bns, Cpr, Minrv, Medrv, Asj, Pz2, Pz4, Abd, Lm, Jo], ..Settings::default() },
        Default::default(),
    )
}

fn judge(detector: &mut Detector, returns: &[f64], random: &mut Random) -> Vec<Option<Outcome>> {
    detector.judge(&Evidence::of(returns, &Measures::from_returns(returns), random.seed()))
}

pub fn power_surface(plan: StudyPlan) -> Vec<StudyTable> {
    let (price_jumps, variance_jumps) =
        ([-10.0, -7.5, -5.0, -2.5, 0.0, 2.5, 5.0, 7.5, 10.0], [0.0, 1.0, 5.0, 10.0, 20.0]);
    let nulls = ten_tests();
    let table = |variance_jump: f64| {
        let rates = price_jumps.map(|price_jump| {
            plan.means(format!("power {price_jump} {variance_jump}"), |random| {
                let (mut detector, mut variance) = (Detector::new(&nulls, RETURNS, 0), THETA);
                // Two quiet days fill the window of lm.
                let days = [(0.0, 0.0), (0.0, 0.0), (price_jump * THETA.sqrt(), variance_jump * THETA)];
                let [_, _, outcomes] =
                    days.map(|(zp, zv)| judge(&mut detector, &day(&mut variance, zp, zv, random), random));
                outcomes
                    .iter()
                    .map(|outcome| f64::from(outcome.as_ref().is_some_and(|outcome| outcome.is_jump)))
                    .collect()
            })
        });
        let rows = nulls
            .settings()
            .tests
            .iter()
            .enumerate()
            .map(|(k, test)| (test.to_string(), rates.iter().map(|rates| rates[k]).collect()));
        StudyTable::new(
            format!(
                "Section 4.1, shown there only as a figure: rejection rates at 1 % with a variance jump of {variance_jump} theta"
            ),
            "Zp/√theta",
            price_jumps,
            rows,
        )
    };
    variance_jumps.map(table).into()
}

/// The rows of Table 1.
#[derive(Clone, Copy)]
pub struct JumpProcess {
    pub hawkes: bool,
    /// 1: no variance jumps; 2: at a constant intensity; 3: with the same dynamics as price jumps.
    pub scenario: u8,
}

/// Each day's returns and its price jump Z.
pub fn sequence(design: JumpProcess, random: &mut Random) -> Vec<(Vec<f64>, f64)> {
    const MEAN: f64 = 0.105;
    const DECAY: f64 = 0.094;
    const EXCITATION: f64 = 0.059;
    let (mut variance, mut excited) = (THETA, [MEAN; 2]);
    let next_day = |_| {
        let [price, own] = if design.hawkes { excited } else { [0.1 + 0.5 * variance; 2] };
        let jumps = [price, [0.0, MEAN, own][usize::from(design.scenario) - 1]]
            .map(|intensity| f64::from(random.chance(intensity)));
        excited = [0, 1].map(|i| MEAN * (DECAY - EXCITATION) + (1.0 - DECAY) * excited[i] + EXCITATION * jumps[i]);
        let price_jump = jumps[0] * (1.0 + 0.5 * random.normal()).exp() * if random.chance(0.5) { 1.0 } else { -1.0 };
        (day(&mut variance, price_jump, jumps[1] * 1.5 * THETA * random.exponential(), random), price_jump)
    };
    (0..DAYS).map(next_day).collect()
}

/// DJ, NDJ, SDE, three MSEs and SCD, from each day's true jump, verdict and measured jump.
fn accuracy_measures(days: &[(f64, bool, f64)]) -> [f64; 7] {
    let on_jump_days = |value: fn(&(f64, bool, f64)) -> f64, cluster: usize| {
        mean(
            days.chunk_by(|a, b| (a.0 == 0.0) == (b.0 == 0.0))
                .filter(|run| run[0].0 != 0.0 && run.len() >= cluster)
                .flatten()
                .map(value),
        )
    };
    let squared_error = |cluster| on_jump_days(|day| (day.2.abs() - day.0.abs()).powi(2), cluster);
    let errors: Vec<bool> = days.iter().map(|day| day.1 != (day.0 != 0.0)).collect();
    [
        on_jump_days(|day| f64::from(day.1), 1),
        mean(days.iter().filter(|day| day.0 == 0.0).map(|day| f64::from(!day.1))),
        f64::from(crate::math::coverage::independence_p_value(&errors) < 0.05),
        squared_error(1),
        squared_error(2),
        squared_error(3),
        on_jump_days(|day| f64::from(day.0 * day.2 > 0.0), 1),
    ]
}

fn accuracy_rows(plan: StudyPlan, design: JumpProcess) -> Vec<(String, Vec<f64>)> {
    let (nulls, name) = (ten_tests(), format!("{}{}", if design.hawkes { "H" } else { "SD" }, design.scenario));
    let tests = &nulls.settings().tests;
    let means = plan.means(&name, |random| {
        let (days, mut detector) = (sequence(design, random), Detector::new(&nulls, RETURNS, 0));
        let outcomes: Vec<_> = days.iter().map(|day| judge(&mut detector, &day.0, random)).collect();
        let of_test = |(k, &test): (usize, &Test)| {
            let judged = days.iter().zip(&outcomes).filter_map(|((returns, truth), outcomes)| {
                let outcome = outcomes[k].as_ref()?;
                // The paper takes the sign from the day's return, also where the size is zero, except for jo.
                let size = if test == Test::Jo {
                    outcome.jump_size
                } else {
                    (outcome.jump_size.abs() + 1e-100).copysign(returns.iter().sum())
                };
                Some((*truth, outcome.is_jump, YEAR * size))
            });
            accuracy_measures(&judged.collect::<Vec<_>>())
        };
        tests.iter().enumerate().flat_map(of_test).collect()
    });
    tests.iter().zip(means.chunks(7)).map(|(test, measures)| (format!("{name} {test}"), measures.to_vec())).collect()
}

fn accuracy_table(plan: StudyPlan, hawkes: bool, scenarios: &[u8]) -> StudyTable {
    let (number, intensity) = if hawkes { (2, "Hawkes") } else { (3, "state-dependent") };
    let rows = scenarios.iter().flat_map(|&scenario| accuracy_rows(plan, JumpProcess { hawkes, scenario }));
    StudyTable::new(
        format!("Table {number}: accuracy with a {intensity} intensity"),
        "design",
        ["DJ", "NDJ", "SDE", "MSE", "MSE≥2", "MSE≥3", "SCD"],
        rows,
    )
    .beside(&format!("mfm20-table-{number}"))
}

pub fn accuracy(plan: StudyPlan) -> Vec<StudyTable> {
    [true, false].map(|hawkes| accuracy_table(plan, hawkes, &[1, 2, 3])).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn detection_rates_match_the_paper() {
        let table = accuracy_table(StudyPlan { replications: 100, seed: 1 }, true, &[1]);
        for test in ["bns", "cpr", "minrv", "medrv"] {
            let (ours, published) = table.pair(&format!("H1 {test}"), 0);
            assert!((ours - published).abs() < 0.02, "{test}: {ours} against {published}");
        }
    }
}
