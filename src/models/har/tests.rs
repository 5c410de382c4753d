use super::*;
use crate::models::forecast::tests::assert_own_value_at_risk_holds;
use crate::models::{Details, Model, Spec};

const MODELS: [Model; 5] = [Model::Har, Model::HarCj, Model::HarLeverage, Model::HarQ, Model::HarSemi];

fn truth(model: Model) -> Vec<f64> {
    let added = [
        (Model::HarCj, vec![0.2, -0.1, 0.1]),
        (Model::HarLeverage, vec![-0.08, -0.1, -0.1]),
        (Model::HarQ, vec![-0.2]),
        (Model::HarSemi, vec![-0.3]),
    ];
    let added = added.into_iter().filter(|(own, _)| *own == model).flat_map(|(_, values)| values);
    [0.05, 1.1, 0.4, -0.1, 0.3, 0.3, 0.2].into_iter().chain(added).collect()
}

/// From the equations in docs/models.md, without `HarTerms`.
fn simulate(model: Model, count: usize, random: &mut Random) -> Vec<Observation> {
    let truth = truth(model);
    let mut days = vec![Observation { rv: 1.0, ..Observation::default() }; MONTH];
    let (mut noise, mut signed) = (0.0, 0.0);
    for t in 0..count + 100 {
        let means = |part: &dyn Fn(&Observation) -> f64| {
            [1, 5, 22].map(|count| days[t + MONTH - count..].iter().map(part).sum::<f64>() / count as f64)
        };
        let jump = |day: &Observation| if day.flagged { day.rv / 2.0 } else { 0.0 };
        let levels = means(&|day| day.rv - jump(day)).map(f64::ln);
        let added = [
            (Model::HarCj, means(&jump).map(f64::ln_1p).to_vec()),
            (Model::HarLeverage, means(&|day| day.ret).map(|mean| mean.min(0.0)).to_vec()),
            (Model::HarQ, vec![noise * (levels[0] - levels[2])]),
            (Model::HarSemi, vec![signed]),
        ];
        let added = added.into_iter().filter(|(own, _)| *own == model).flat_map(|(_, terms)| terms);
        let terms = levels.into_iter().chain(added).zip(&truth[4..]).map(|(term, coefficient)| term * coefficient);
        let rv = (truth[3] + terms.sum::<f64>() + truth[2] * random.normal()).exp();
        (noise, signed) = (0.3 * random.exponential(), random.uniform() - 0.5);
        days.push(Observation {
            ret: truth[0] + truth[1] * rv.sqrt() * random.normal(),
            rv,
            ln_iv: (rv / 2.0).ln(),
            flagged: model == Model::HarCj && random.chance(0.2),
            details: Details {
                quarticity: Some((rv * (1.0 + noise)).powi(2)),
                rs_neg: Some(rv * (1.0 - signed) / 2.0),
                ..Details::default()
            },
            ..Observation::default()
        });
    }
    days.split_off(MONTH + 100)
}

/// Simulation-based calibration with a fixed truth, which flat priors cover at about their nominal rate.
#[test]
fn intervals_cover_the_true_coefficients_at_their_rate() {
    for model in MODELS {
        let (family, mut random) = (Spec::new(model).family(&[]).unwrap(), Random::new(1, "har"));
        let mut covered = Vec::new();
        for seed in 0..60 {
            let sampling = Sampling { seed, chains: 1, min_draws: 500, max_draws: 500, ..Sampling::default() };
            let posterior = family.fit(&simulate(model, 1_000, &mut random), &sampling, &|_| ()).unwrap();
            let pairs = posterior.parameters.iter().zip(truth(model));
            covered.extend(pairs.map(|(summary, truth)| f64::from((summary.hpd.0..summary.hpd.1).contains(&truth))));
        }
        let rate = covered.iter().sum::<f64>() / covered.len() as f64;
        assert!((0.90..0.985).contains(&rate), "{model}: {rate}");
    }
}

#[test]
fn own_value_at_risk_holds_on_simulated_days() {
    for model in MODELS {
        let days = simulate(model, 40_000, &mut Random::new(1, "value at risk"));
        assert_own_value_at_risk_holds(&Spec::new(model), &truth(model), &days);
    }
}
