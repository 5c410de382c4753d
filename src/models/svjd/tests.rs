use super::runs::RunMoves;
use super::sampler::Sampler;
use super::state::State;
use super::*;
use crate::models::filter::ln_normal;
use crate::models::forecast::tests::assert_own_value_at_risk_holds;
use crate::models::mcmc::geweke;
use crate::models::mcmc::tuning::Phase;
use crate::models::{Model, Prior, Spec, marginal};

fn lively(arrivals: JumpArrivals, sizes: JumpSizes) -> Svjd {
    let mut priors = default_priors(arrivals, sizes, &[]);
    let changes = [
        ("alpha", "normal(0, 0.1)"),
        ("beta", "beta(6, 4)"),
        ("gamma", "gamma(4, 10)"),
        ("theta_j", "beta(4, 12)"),
        ("gamma_j", "beta(5, 7)"),
    ];
    let names = priors.names();
    for (name, prior) in changes.into_iter().filter(|change| names.contains(&change.0)) {
        priors.set(name, prior.parse().unwrap()).unwrap();
    }
    Svjd::new(arrivals, sizes, priors)
}

fn simulate(listed: &[f64], sizes: JumpSizes, count: usize, random: &mut Random) -> (State, Vec<f64>) {
    let [mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j] =
        std::array::from_fn(|i| listed.get(i).copied().unwrap_or(0.0));
    let mut state = State { listed: listed.to_vec(), path: Vec::new(), jumped: Vec::new(), weights: Vec::new() };
    let (mut h, mut intensity) = (alpha / (1.0 - beta) + gamma / (1.0 - beta * beta).sqrt() * random.normal(), theta_j);
    let day = |_| {
        let (jumped, weight) = (random.chance(intensity), sizes.draw_weight(random));
        let jump =
            mu_j + sigma_j * random.normal() * if sizes == JumpSizes::Scaled { (h / 2.0).exp() } else { weight.sqrt() };
        let ret = mu + (h / 2.0).exp() * random.normal() + f64::from(jumped) * jump;
        state.path.push(h);
        state.jumped.push(jumped);
        state.weights.push(weight);
        (h, intensity) = (
            alpha + beta * h + gamma * random.normal(),
            theta_j * (1.0 - beta_j - gamma_j) + beta_j * intensity + gamma_j * f64::from(jumped),
        );
        ret
    };
    let returns = (0..count).map(day).collect();
    (state, returns)
}

fn statistics(state: &State, returns: &[f64]) -> Vec<f64> {
    let (v, h, jumps) = (Values::new(&state.listed), &state.path, |t: usize| f64::from(state.jumped[t]));
    let sum = |term: &dyn Fn(usize) -> f64| (0..returns.len() - 1).map(term).sum::<f64>();
    let of_path = [
        h[0],
        h[h.len() - 1],
        sum(&|t| h[t]),
        sum(&|t| ((h[t + 1] - v.level - v.beta * (h[t] - v.level)) / v.gamma).powi(2)),
        sum(&|t| (1.0 - jumps(t)) * (returns[t] - v.mu).powi(2) * (-h[t]).exp()),
        sum(&jumps),
        sum(&|t| jumps(t) * jumps(t + 1)),
        sum(&|t| jumps(t) * state.weights[t].ln()),
        v.intensity.ln_probability(v.intensity.start, state.jumped.iter()),
    ];
    [&state.listed[..], &of_path].concat()
}

fn largest_geweke_score(model: &Svjd, count_later_days: bool) -> f64 {
    geweke::largest_score(model.priors.0.len(), |random| {
        let (state, returns) =
            geweke::draw_jointly(model, random, |listed, random| Some(simulate(listed, model.sizes, 40, random))).1;
        let before = statistics(&state, &returns);
        let mut sampler = Sampler::new(model, &returns, state, random.fork());
        sampler.count_later_days = count_later_days;
        (0..5).for_each(|round| sampler.move_all(Phase::Sampling, round % 2 == 0));
        [before, statistics(&sampler.state, &returns)]
    })
}

#[test]
fn geweke_test_passes_for_every_model_and_fails_without_the_later_days_term() {
    use {JumpArrivals::*, JumpSizes::*};
    for (arrivals, sizes) in [(Hawkes, Normal), (Hawkes, Student), (Hawkes, Scaled), (Poisson, Normal), (None, Normal)]
    {
        assert!(
            largest_geweke_score(&lively(arrivals, sizes), true) < geweke::CRITICAL_SCORE,
            "{arrivals:?} {sizes:?}"
        );
    }
    assert!(largest_geweke_score(&lively(Hawkes, Normal), false) > 2.0 * geweke::CRITICAL_SCORE);
}

/// Of one move alone, with the parameters known.
fn geweke_score_of_runs(
    listed: &[f64],
    days: usize,
    change: fn(&RunMoves, &mut State, &mut Random),
    times: usize,
) -> f64 {
    let score = |sizes| {
        let model = lively(JumpArrivals::Hawkes, sizes);
        geweke::largest_score(0, |random| {
            let (state, returns) = simulate(listed, sizes, days, random);
            let before = statistics(&state, &returns);
            let mut sampler = Sampler::new(&model, &returns, state, random.fork());
            let (runs, state, random) = sampler.runs();
            (0..times).for_each(|_| change(&runs, state, random));
            [before, statistics(state, &returns)]
        })
    };
    [JumpSizes::Normal, JumpSizes::Student, JumpSizes::Scaled].map(score).into_iter().fold(0.0, f64::max)
}

#[test]
fn geweke_test_passes_for_the_shifts_of_runs_alone() {
    let listed = [0.05, -0.05, 0.9, 0.35, -0.5, 1.5, 0.4, 0.1, 0.83];
    let score = geweke_score_of_runs(&listed, 200, |runs, state, random| runs.shift_ends(state, random), 4);
    assert!(score < geweke::CRITICAL_SCORE);
}

#[test]
fn geweke_test_passes_for_the_births_and_deaths_of_runs_alone() {
    // Small jumps, so that the returns hardly tell whether there is a run.
    let listed = [0.05, -0.05, 0.9, 0.35, -0.1, 0.4, 0.3, 0.3, 0.688];
    let score = geweke_score_of_runs(&listed, 200, |runs, state, random| runs.births_and_deaths(state, random), 1);
    assert!(score < geweke::CRITICAL_SCORE);
}

const TRUTH: [f64; 7] = [0.05, -0.05, 0.9, 0.35, -0.5, 2.5, 0.1];

/// With Poisson jumps the only state is ln V, which a grid can carry.
fn grid_likelihood(listed: &[f64], sizes: JumpSizes, returns: &[f64]) -> f64 {
    let (v, density) = (Values::new(listed), |error: f64, variance: f64| ln_normal(error, variance).exp());
    let grid: Vec<f64> = (-70..70).map(|i| f64::from(i) * 0.1).collect();
    // The inverse gamma law of Student's weight, on a grid of its logarithm.
    let weights: Vec<(f64, f64)> = (-25..75)
        .map(|i| (f64::from(i) * 0.2).exp())
        .map(|w| (w, 0.2 * (1.5 / w).powf(1.5) * (-1.5 / w).exp() / libm::tgamma(1.5)))
        .collect();
    let mut mass: Vec<f64> =
        grid.iter().map(|h| 0.1 * density(h - v.level, v.gamma.powi(2) / (1.0 - v.beta.powi(2)))).collect();
    let step_to = |next: &f64| -> Vec<f64> {
        grid.iter().map(|h| 0.1 * density(next - v.level - v.beta * (h - v.level), v.gamma.powi(2))).collect()
    };
    let transitions: Vec<Vec<f64>> = grid.iter().map(step_to).collect();
    for ret in returns {
        for (mass, variance) in mass.iter_mut().zip(grid.iter().map(|h| h.exp())) {
            let with = |weight: f64| density(ret - v.mu - v.mu_j, variance + v.sigma_j.powi(2) * weight);
            let with_jump = match sizes {
                JumpSizes::Normal => with(1.0),
                JumpSizes::Scaled => with(variance),
                JumpSizes::Student => weights.iter().map(|&(weight, share)| share * with(weight)).sum(),
            };
            *mass *= (1.0 - v.intensity.start) * density(ret - v.mu, variance) + v.intensity.start * with_jump;
        }
        mass = transitions.iter().map(|from| crate::math::simd::dot(from, &mass)).collect();
    }
    mass.iter().sum::<f64>().ln()
}

fn observed(returns: &[f64]) -> Vec<Observation> {
    returns.iter().map(|&ret| Observation { ret, ..Observation::default() }).collect()
}

#[test]
fn the_filter_agrees_with_quadrature_through_a_crash() {
    let mut random = Random::new(1, "svjd quadrature");
    for (sizes, count, crash) in [
        (JumpSizes::Normal, 7, -13.0),
        (JumpSizes::Student, 7, -40.0),
        (JumpSizes::Scaled, 7, -13.0),
        (JumpSizes::Normal, 4, -5.0),
    ] {
        let mut returns = simulate(&TRUTH[..count], sizes, 30, &mut random).1;
        returns[20] = crash;
        let filtered = marginal::Schedule::without_hints(vec![150_000, 200_000, 100_000, 300_000, 300_000, 100_000])
            .ln_likelihood(&lively(JumpArrivals::Poisson, sizes), &TRUTH[..count], &observed(&returns), &mut random);
        let exact = grid_likelihood(&TRUTH[..count], sizes, &returns);
        assert!((filtered - exact).abs() < 0.05, "{sizes:?} {count}: {filtered} against {exact}");
    }
}

#[test]
fn the_marginal_likelihood_agrees_with_quadrature() {
    let (returns, mut model) = (
        simulate(&TRUTH, JumpSizes::Normal, 60, &mut Random::new(1, "svjd marginal")).1,
        lively(JumpArrivals::Poisson, JumpSizes::Normal),
    );
    for (parameter, value) in model.priors.0.iter_mut().zip(TRUTH) {
        parameter.prior = Prior::Normal { mean: value, sd: if parameter.name == "alpha" { 0.1 } else { 0.002 } };
    }
    let nodes = crate::models::filter::normal_grid(3).filter(|node| node.0.abs() < 4.0);
    let exact = nodes
        .map(|(z, weight)| {
            weight
                * grid_likelihood(
                    &[&TRUTH[..1], &[TRUTH[1] + 0.1 * z], &TRUTH[2..]].concat(),
                    JumpSizes::Normal,
                    &returns,
                )
                .exp()
        })
        .sum::<f64>()
        .ln();
    let posterior = model.fit(&observed(&returns), &Sampling::default(), &|_| ()).unwrap();
    let estimate = marginal::estimate(&model, &observed(&returns), &posterior, &Sampling::default(), &|_| ()).unwrap();
    assert!(
        (estimate.ln_value - exact).abs() < 3.0 * estimate.standard_error && estimate.standard_error < 0.15,
        "{estimate:?} against {exact}"
    );
}

#[test]
fn own_value_at_risk_holds_on_simulated_days() {
    let truth = [0.03, -0.02, 0.96, 0.2, -0.5, 2.0, 0.05, 0.5, 0.1];
    for jump_sizes in [JumpSizes::Normal, JumpSizes::Student, JumpSizes::Scaled] {
        let (_, returns) = simulate(&truth, jump_sizes, 10_000, &mut Random::new(1, "value at risk"));
        assert_own_value_at_risk_holds(&Spec { jump_sizes, ..Spec::new(Model::Svjd) }, &truth, &observed(&returns));
    }
}
