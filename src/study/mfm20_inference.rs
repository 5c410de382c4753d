//! Tables 4 and 5 of Maneesoonthorn, Forbes and Martin (2020): the model without variance jumps, fitted to each test's measures.

use super::mfm20::{GAMMA, JumpProcess, KAPPA, MU, RETURNS, SIGMA_V, THETA, YEAR, sequence};
use super::{StudyPlan, StudyTable};
use crate::jumps::{Detector, Evidence, Nulls, Settings, Test};
use crate::measures::Measures;
use crate::models::{JumpMeasures, Model, Observation, Prior, Sampling, Spec};

const TESTS: [Test; 4] = [Test::Bns, Test::Cpr, Test::Medrv, Test::Asj];
const NAN: f64 = f64::NAN;
#[rustfmt::skip]
const TRUTH: [(&str, f64); 20] = [
    ("mu", MU), ("gamma", GAMMA), ("rho", 0.0), ("kappa", KAPPA), ("theta", THETA), ("sigma_v", SIGMA_V), ("mu_p", 1.0), ("sigma_p", 0.5),
    ("pi_p", 0.5), ("delta_p", 0.105), ("alpha_p", 0.094), ("beta_p", 0.059), ("psi0", NAN), ("psi1", NAN), ("sigma_iv", NAN),
    ("b", NAN), ("a", NAN), ("sigma_m", NAN), ("s_n", NAN), ("s_p", NAN),
];

/// Posterior means in the order of `TRUTH`, in the paper's annual units.
fn estimates(days: &[Observation], jump_measures: JumpMeasures, seed: u64) -> Option<Vec<f64>> {
    // The paper's model has no gamma_p.
    let priors = [("gamma_p".to_owned(), Prior::Normal { mean: 0.0, sd: 0.003 })].into();
    let family = Spec { jump_measures, priors, ..Spec::new(Model::HawkesPriceOnly) }.family(days).ok()?;
    let posterior = family
        .fit(
            days,
            &Sampling {
                chains: 2,
                seed,
                warmup: 300,
                min_draws: 500,
                max_draws: 2_000,
                rhat_below: 1.05,
                ess_at_least: 100.0,
                ..Sampling::default()
            },
            &|_| (),
        )
        .ok()?;
    let mean = |name: &str| {
        posterior.parameters.iter().find(|summary| summary.name == name).map_or(NAN, |summary| summary.mean)
    };
    let (per_percent, per_variance) = (YEAR / 100.0, YEAR / 1e4);
    let annual = |name: &str| match name {
        "mu" => mean(name) * per_percent,
        "gamma" => mean(name) * per_percent / per_variance,
        "theta" => mean(name) * per_variance,
        "sigma_v" => mean(name) * per_variance.sqrt(),
        "mu_p" => mean(name) + per_percent.ln(),
        "psi0" => mean(name) + per_variance.ln() * (1.0 - mean("psi1")),
        _ => mean(name),
    };
    Some(TRUTH.map(|(name, _)| annual(name)).into())
}

pub fn tables(plan: StudyPlan) -> Vec<StudyTable> {
    let nulls = Nulls::new(&Settings { tests: TESTS.to_vec(), ..Settings::default() }, Default::default());
    let table = |(number, jump_measures, title, count): (usize, JumpMeasures, &str, usize)| {
        let means = plan.means("inference", |random| {
            let (mut detector, mut by_test) = (Detector::new(&nulls, RETURNS, 0), TESTS.map(|_| Vec::new()));
            for (returns, _) in sequence(JumpProcess { hawkes: true, scenario: 1 }, random) {
                let measures = Measures::from_returns(&returns);
                for (days, outcome) in by_test.iter_mut().zip(detector.judge(&Evidence::of(&returns, &measures, 0))) {
                    days.extend(outcome.and_then(|outcome| {
                        Some(Observation::from_measures(measures.ret?, measures.rv?, outcome.iv?, outcome.is_jump))
                    }));
                }
            }
            by_test
                .iter()
                .flat_map(|days| estimates(days, jump_measures, random.seed()).unwrap_or(vec![NAN; TRUTH.len()]))
                .collect()
        });
        let row = |(k, &(name, truth)): (usize, &(&str, f64))| {
            (
                name.to_owned(),
                std::iter::once(truth).chain(means.iter().skip(k).step_by(TRUTH.len()).copied()).collect(),
            )
        };
        StudyTable::new(
            format!("Table {number}: posterior means, with the jump measures taken {title}"),
            "parameter",
            ["true", "bns", "cpr", "medrv", "asj"],
            TRUTH[..count].iter().enumerate().map(row),
        )
        .beside(&format!("mfm20-table-{number}"))
    };
    [(4, JumpMeasures::Signed, "with error", 20), (5, JumpMeasures::Exact, "as exact", 15)].map(table).into()
}
