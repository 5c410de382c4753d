use super::*;
use crate::models::Model;

/// On `days` simulated from the model with these parameter `values`, the model's own value at risk is breached at its
/// level, and the losses beyond it average its expected shortfall. Each within 3.5 standard errors.
pub fn assert_own_value_at_risk_holds(spec: &Spec, values: &[f64], days: &[Observation]) {
    let forecasts = run(spec, days, 100..days.len(), &[values.to_vec()], 1).unwrap();
    let risks: Vec<_> =
        forecasts.iter().zip(&days[100..]).map(|(forecast, day)| (forecast.own_risk, day.ret)).collect();
    assert_risk_holds(&risks, RISK_LEVEL, &spec.model.to_string());
}

/// From independent forecasts, each with the return that came.
pub fn assert_risk_holds(days: &[(TailRisk, f64)], level: f64, label: &str) {
    let breached = days.iter().filter(|(risk, ret)| -ret > risk.value_at_risk);
    let ratios: Vec<f64> = breached.map(|(risk, ret)| -ret / risk.expected_shortfall).collect();
    let (count, expected) = (ratios.len() as f64, level * days.len() as f64);
    assert!((count - expected).abs() < 3.5 * expected.sqrt(), "{label}: {count} breaches, and not {expected}");
    let (mean, variance) = crate::models::mcmc::diagnostics::mean_and_variance(&ratios);
    assert!((mean - 1.0).abs() < 3.5 * (variance / count).sqrt(), "{label}: losses are {mean} of the shortfall");
}

#[test]
fn periods_do_not_depend_on_where_the_data_end() {
    assert_eq!(periods(760, 500, 250), [500..750, 750..761]);
    assert_eq!(periods(750, 500, 250), [500..750, 750..751]);
    assert!(periods(499, 500, 250).is_empty());
}

#[test]
fn stretches_do_not_depend_on_which_periods_are_new() {
    assert_eq!(stretches(0..10), [0..4, 4..8, 8..10]);
    assert_eq!(stretches(6..9), [4..8, 8..9]);
}

#[test]
fn a_refit_starts_its_first_chain_from_the_previous_draws_and_the_other_afresh() {
    let (mut random, mut ln_variance) = (Random::new(1, "days"), 0.0_f64);
    let day = |_| {
        ln_variance = 0.9 * ln_variance + 0.3 * random.normal();
        let rv = (ln_variance + 0.2 * random.normal()).exp();
        Observation::from_measures((ln_variance / 2.0).exp() * random.normal(), rv, 0.95 * rv, false)
    };
    let days: Vec<Observation> = (0..150).map(day).collect();
    let sampling = Sampling { warmup: 20, min_draws: 16, max_draws: 16, ..Sampling::default() };
    for model in [Model::Hawkes, Model::Svjd, Model::RgarchLog] {
        let draws = |count: usize, previous: &[Vec<f64>]| {
            refit(&Spec::new(model), &days[..count], previous, &sampling, &|_| ()).unwrap().0
        };
        let previous = draws(120, &[]);
        let (fresh, continued) = (draws(150, &[]), draws(150, &previous));
        assert_ne!(fresh[..DRAWS / 2], continued[..DRAWS / 2], "{model}");
        assert_eq!(fresh[DRAWS / 2..], continued[DRAWS / 2..], "{model}");
        // Values that the priors rule out are passed over.
        let impossible = vec![f64::NAN; previous[0].len()];
        assert_eq!(draws(150, &[impossible]), fresh, "{model}");
    }
}

#[test]
fn a_day_that_the_model_takes_to_be_impossible_gets_the_lowest_score() {
    let mut days = vec![Observation { ret: 0.5, rv: 1.0, ..Observation::default() }; 101];
    days[100].ret = -1_000.0;
    let values = vec![0.0, 1.0, 0.3, 0.0, 0.3, 0.3, 0.3];
    let scores = run(&Spec::new(Model::Har), &days, 100..101, &[values], 1).unwrap()[0].scores;
    assert_eq!((scores.joint, scores.of_return), (LOWEST_SCORE, LOWEST_SCORE));
    assert!(scores.of_iv.is_nan());
}
