//! The studies of Fičura and Witzany (2019), on daily returns with stochastic volatility and jumps.

use super::{StudyPlan, StudyTable};
use crate::jumps::lm;
use crate::math::random::Random;
use crate::models::{Model, Observation, Sampling, Spec};

pub const DAYS: usize = 5_000;
const WINDOWS: [usize; 9] = [4, 6, 8, 12, 16, 24, 32, 48, 60];
pub const JUMP_SDS: [f64; 10] = [0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.045, 0.05];

/// A design's name, and the beta_j and gamma_j of its intensity.
pub type JumpDynamics = (&'static str, f64, f64);
pub const DESIGNS: [JumpDynamics; 3] =
    [("Poisson jumps", 0.0, 0.0), ("persistent clusters", 0.98, 0.015), ("short clusters", 0.6, 0.1)];

/// Returns, and which days jumped.
pub fn series(
    (_, beta_j, gamma_j): JumpDynamics,
    jump_sd: f64,
    days: usize,
    random: &mut Random,
) -> (Vec<f64>, Vec<bool>) {
    const BETA: f64 = 0.99;
    const GAMMA: f64 = 0.1;
    const THETA_J: f64 = 0.05;
    let (mut deviation, mut intensity) = (GAMMA / (1.0 - BETA * BETA).sqrt() * random.normal(), THETA_J);
    let day = |_| {
        let jumps = random.chance(intensity);
        deviation = BETA * deviation + GAMMA * random.normal();
        intensity = (1.0 - beta_j - gamma_j) * THETA_J + beta_j * intensity + gamma_j * f64::from(jumps);
        (0.01 * (deviation / 2.0).exp() * random.normal() + f64::from(jumps) * jump_sd * random.normal(), jumps)
    };
    (0..days).map(day).unzip()
}

/// Twice the chance that a jump day ranks above another day, less one. Ties count half.
pub fn accuracy_ratio(scores: &[f64], jumps: &[bool]) -> f64 {
    let mut quiet: Vec<f64> = scores.iter().zip(jumps).filter(|day| !day.1).map(|day| *day.0).collect();
    quiet.sort_unstable_by(f64::total_cmp);
    let rank = |score: f64| {
        (quiet.partition_point(|&other| other < score) + quiet.partition_point(|&other| other <= score)) as f64
            / quiet.len() as f64
    };
    super::mean(scores.iter().zip(jumps).filter(|day| *day.1).map(|day| rank(*day.0))) - 1.0
}

/// The accuracy of the paper's ranking by Gumbel probability, which is zero on most days, and of ranking by |L|.
pub fn ratio_accuracy(returns: &[f64], jumps: &[bool], window: usize) -> [f64; 2] {
    let (centre, scale) = lm::norming(returns.len());
    let sizes: Vec<f64> = lm::ratios(returns, window, false).iter().map(|ratio| ratio.abs()).collect();
    let probabilities: Vec<f64> = sizes.iter().map(|size| (-((centre - size) / scale).exp()).exp()).collect();
    [probabilities, sizes].map(|scores| accuracy_ratio(&scores, &jumps[window - 1..]))
}

fn ratio_table(plan: StudyPlan, design: JumpDynamics, number: usize, windows: &[usize]) -> StudyTable {
    let columns = JUMP_SDS.map(|jump_sd| {
        plan.means(format!("{} {jump_sd}", design.0), |random| {
            let (returns, jumps) = series(design, jump_sd, DAYS, random);
            windows
                .iter()
                .map(|&window| ratio_accuracy(&returns, &jumps, window)[0])
                .chain([ratio_accuracy(&returns, &jumps, 16)[1]])
                .collect()
        })
    });
    let labels = windows.iter().map(usize::to_string).chain(["16, by |L|".into()]);
    let rows = labels.enumerate().map(|(k, label)| (label, columns.iter().map(|column| column[k]).collect()));
    StudyTable::new(format!("Table {number}: accuracy ratios of lm with {}", design.0), "k \\ σJ", JUMP_SDS, rows)
        .beside(&format!("fw-table-{number}"))
}

pub fn ratio_tables(plan: StudyPlan) -> Vec<StudyTable> {
    DESIGNS.into_iter().zip([2, 4, 6]).map(|(design, number)| ratio_table(plan, design, number, &WINDOWS)).collect()
}

/// The accuracy of lm, of svjd fitted to the series, and of its filter with parameters from an earlier series.
fn model_accuracy(design: JumpDynamics, jump_sd: f64, random: &mut Random) -> Option<Vec<f64>> {
    let (returns, jumps) = series(design, jump_sd, 2 * DAYS, random);
    let (days, jumps): (Vec<Observation>, _) =
        (returns.iter().map(|&ret| Observation::from_return(ret)).collect(), &jumps[DAYS..]);
    let sampling =
        Sampling { chains: 1, seed: random.seed(), warmup: 200, min_draws: 500, max_draws: 500, ..Sampling::default() };
    let (earlier, later) = days.split_at(DAYS);
    let in_sample = Spec::new(Model::Svjd).family(later).ok()?.fit(later, &sampling, &|_| ()).ok()?;
    let family = Spec::new(Model::Svjd).family(earlier).ok()?;
    let trained = family.fit(earlier, &Sampling { min_draws: 150, max_draws: 150, ..sampling }, &|_| ()).ok()?;
    let mut filter = family.filter(&trained.parameters.iter().map(|parameter| parameter.mean).collect::<Vec<_>>(), 500);
    let filtered: Vec<f64> = days[DAYS - 500..].iter().map(|day| filter.update(day, random).price_jump).collect();
    let smoothed: Vec<f64> = in_sample.states.iter().map(|state| state.price_jump.mean).collect();
    Some(vec![
        ratio_accuracy(&returns[DAYS..], jumps, 16)[0],
        accuracy_ratio(&smoothed, jumps),
        accuracy_ratio(&filtered[500..], jumps),
    ])
}

fn model_means(plan: StudyPlan, design: JumpDynamics, jump_sd: f64) -> Vec<f64> {
    plan.means(format!("svjd {} {jump_sd}", design.0), |random| {
        model_accuracy(design, jump_sd, random).unwrap_or(vec![f64::NAN; 3])
    })
}

pub fn model_tables(plan: StudyPlan) -> Vec<StudyTable> {
    let table = |(design, number): (JumpDynamics, usize)| {
        let columns = JUMP_SDS.map(|jump_sd| model_means(plan, design, jump_sd));
        let rows = ["lm", "in sample", "filtered"]
            .iter()
            .enumerate()
            .map(|(k, label)| (label.to_string(), columns.iter().map(|column| column[k]).collect()));
        StudyTable::new(format!("Table {number}: accuracy ratios with {}", design.0), "σJ", JUMP_SDS, rows)
            .beside(&format!("fw-table-{number}"))
    };
    DESIGNS.into_iter().zip(7..).map(table).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "takes a CPU minute; `make studies` runs it"]
    fn the_model_finds_large_jumps_in_sample_and_filtered() {
        let accuracy = model_means(StudyPlan { replications: 20, seed: 1 }, DESIGNS[0], 0.05);
        println!("accuracy ratios of lm, in sample and filtered: {accuracy:.3?}");
        assert!(accuracy[1] >= 0.74 && accuracy[2] >= 0.72);
    }

    #[test]
    fn accuracy_ratios_match_the_paper() {
        let table = ratio_table(StudyPlan { replications: 200, seed: 1 }, DESIGNS[0], 2, &[16]);
        for (ours, published) in (0..JUMP_SDS.len()).map(|column| table.pair("16", column)) {
            assert!((ours - published).abs() < 0.02, "{ours} against {published}");
        }
    }
}
