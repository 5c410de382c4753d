use super::hamiltonian::Target;
use super::intensity::Recursion;
use super::parameters::{INITIAL_SD, Values};
use super::*;
use crate::models::geweke;

/// Draws the states and the data. `None` if the variance does not stay positive.
fn simulate(v: Values, count: usize, random: &mut Random) -> Option<(State, Vec<Observation>)> {
    let mut state = State { values: v, variance: Vec::new(), price_jump: Vec::new(), variance_jump: Vec::new() };
    let (mut variance, mut dp, mut dv) = ((INITIAL_SD * random.normal()).exp(), v[P::DeltaP], v[P::DeltaV]);
    let fp = v[P::DeltaP] * (v[P::AlphaP] - v[P::BetaP]);
    let fv = v[P::DeltaV] * (v[P::AlphaV] - v[P::BetaVv]) - v[P::DeltaP] * (v[P::BetaVp] + v[P::PiP] * v[P::BetaVpNeg]);
    let mut days = Vec::new();
    for t in 0..count {
        if variance <= 0.0 {
            return None;
        }
        let (np, nv, falls) =
            (f64::from(random.chance(dp)), f64::from(random.chance(dv)), f64::from(random.chance(v[P::PiP])));
        let m = v[P::MuP] + v[P::GammaP] * variance + v[P::SigmaP] * random.normal();
        let (z, zv, surprise) = (
            np * (1.0 - 2.0 * falls) * m.exp(),
            nv * v[P::MuV] * random.exponential(),
            variance.sqrt() * random.normal(),
        );
        days.push(Observation {
            ret: v[P::Mu] + v[P::Gamma] * variance + z + surprise,
            ln_iv: v[P::Psi0] + v[P::Psi1] * variance.ln() + v[P::SigmaIv] * random.normal(),
            flagged: random.chance(if np == 1.0 { v[P::B] } else { v[P::A] }),
            ln_jump_size: (t % 4 != 3).then(|| m + v[P::SigmaM] * random.normal()),
        });
        state.variance.push(variance);
        state.price_jump.push(z);
        state.variance_jump.push(zv);
        variance = v[P::Kappa] * v[P::Theta]
            + (1.0 - v[P::Kappa]) * variance
            + v[P::SigmaV] * v[P::Rho] * surprise
            + v[P::SigmaV] * ((1.0 - v[P::Rho].powi(2)) * variance).sqrt() * random.normal()
            + zv;
        dp = fp + (1.0 - v[P::AlphaP]) * dp + v[P::BetaP] * np;
        dv = fv + (1.0 - v[P::AlphaV]) * dv + v[P::BetaVv] * nv + np * (v[P::BetaVp] + falls * v[P::BetaVpNeg]);
    }
    Some((state, days))
}

/// Priors with frequent, strongly exciting jumps, under which a short sample exercises every move.
fn lively_prior() -> JointPrior {
    let mut priors = default_priors(0.1);
    let changes = [
        ("gamma_p", "normal(0, 0.05)"),
        ("mu_p", "normal(0, 0.5)"),
        ("theta", "lognormal(1, 0.5)"),
        ("kappa", "beta(3, 6)"),
        ("sigma_v", "lognormal(0.3, 0.4)"),
        ("mu_v", "lognormal(0.7, 0.4)"),
        ("rho", "uniform(-0.9, 0.5)"),
        ("delta_p", "beta(6, 10)"),
        ("delta_v", "beta(8, 10)"),
        ("beta_p", "beta(5, 8)"),
        ("beta_vv", "beta(4, 12)"),
        ("beta_vp", "beta(2, 12)"),
        ("beta_vp_neg", "beta(2, 12)"),
    ];
    changes.into_iter().for_each(|(name, prior)| priors.set(name, prior.parse().unwrap()).unwrap());
    JointPrior::new(&priors)
}

/// Parameters and path are rejected together.
fn draw_jointly(prior: &JointPrior, count: usize, random: &mut Random) -> (State, Vec<Observation>) {
    loop {
        let values = prior.draw_unrestricted(random);
        if prior.allows(&values)
            && let Some(drawn) = simulate(values, count, random)
        {
            return drawn;
        }
    }
}

/// Functions of the unknowns and the data, many of them sensitive to how the two fit together.
fn statistics(prior: &JointPrior, state: &State, days: &[Observation]) -> Vec<f64> {
    let v = &state.values;
    let sum = |term: &dyn Fn(usize) -> f64| (0..days.len() - 1).map(term).sum::<f64>();
    let (np, nv) =
        (|t: usize| f64::from(state.price_jump[t] != 0.0), |t: usize| f64::from(state.variance_jump[t] != 0.0));
    let (price, variance) = (Track::price(state), Track::variance(state));
    let of_path = [
        state.variance[0].ln(),
        state.variance[days.len() - 1].ln(),
        sum(&|t| state.variance[t].ln()),
        sum(&np),
        sum(&nv),
        nv(days.len() - 1),
        sum(&|t| np(t) * np(t + 1)),
        sum(&|t| nv(t) * nv(t + 1)),
        sum(&|t| np(t) * nv(t + 1)),
        sum(&|t| state.price_jump[t].tanh()),
        sum(&|t| np(t) * f64::from(days[t].flagged)),
        sum(&|t| state.variance_jump[t] / v[P::MuV]),
        sum(&|t| state.ln_return_fit(&days[t], t, state.price_jump[t])),
        sum(&|t| ((days[t].ln_iv - v[P::Psi0] - v[P::Psi1] * state.variance[t].ln()) / v[P::SigmaIv]).powi(2)),
        sum(&|t| {
            let (size, precision) = state.magnitude_evidence(&days[t], t);
            precision * (size - v[P::MuP] - v[P::GammaP] * state.variance[t]).powi(2)
        }),
        sum(&|t| (price.intensity(t) - 1.0 + np(t)).abs().ln()),
        sum(&|t| (variance.intensity(t) - 1.0 + nv(t)).abs().ln()),
    ];
    prior.parts.iter().map(|part| v[part.0]).chain(of_path).collect()
}

fn largest_geweke_score(count_later_days: bool) -> f64 {
    let prior = lively_prior();
    geweke::largest_score(|random| {
        let (state, days) = draw_jointly(&prior, 30, random);
        let before = statistics(&prior, &state, &days);
        let mut sampler = Sampler { count_later_days, ..Sampler::new(&days, &prior, state, random.fork()) };
        (0..5).for_each(|_| sampler.sweep(Phase::Sampling));
        [before, statistics(&prior, &sampler.state, &days)]
    })
}

#[test]
fn geweke_test_passes() {
    assert!(largest_geweke_score(true) < geweke::CRITICAL_SCORE);
}

#[test]
fn geweke_test_fails_without_the_later_days_term() {
    assert!(largest_geweke_score(false) > 2.0 * geweke::CRITICAL_SCORE);
}

#[test]
fn the_gradient_matches_finite_differences() {
    let (prior, mut random) = (lively_prior(), Random::new(1, "gradient"));
    let (state, days) = draw_jointly(&prior, 21, &mut random);
    let mut target = Target::new(&days, &state, &prior, &hamiltonian::BLOCK);
    let position = target.position(&state);
    let (mut gradient, mut unused) = (position.clone(), position.clone());
    target.evaluate(&position, &mut gradient);
    for i in 0..position.len() {
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let mut moved = position.clone();
            moved[i] += step;
            target.evaluate(&moved, &mut unused)
        });
        assert!(((above - below) / 2e-6 - gradient[i]).abs() < 1e-5 * (1.0 + gradient[i].abs()), "coordinate {i}");
    }
}

#[test]
fn stopping_early_never_changes_the_decision_on_later_days() {
    let (prior, mut random) = (lively_prior(), Random::new(1, "later days"));
    for _ in 0..300 {
        let mut state = draw_jointly(&prior, 30, &mut random).0;
        (state.values[P::AlphaP], state.values[P::BetaP]) = (0.04, 0.03);
        state.price_jump = (0..600).map(|_| f64::from(random.chance(0.2))).collect();
        let (t, track) = (random.below(300), Track::price(&state));
        let later_terms = |jumps: &[f64]| {
            let recursion = Recursion::price(&state.values);
            let terms = jumps.iter().scan(recursion.start, |d, &jump| {
                Some((std::mem::replace(d, recursion.next(*d, jump != 0.0, 0.0)) - 1.0 + jump).abs().ln())
            });
            terms.skip(t + 1).sum::<f64>()
        };
        let mut flipped = state.price_jump.clone();
        flipped[t] = 1.0 - flipped[t];
        let exact = random.clone().accepts(later_terms(&flipped) - later_terms(&state.price_jump));
        assert_eq!(track.later_days_accept(t + 1, track.change_after(t, flipped[t] != 0.0), &mut random), exact);
    }
}

fn known_world(days: usize) -> (State, Vec<Observation>) {
    let truth = [
        0.05, -0.05, -0.4, -0.3, 0.1, 0.4, 0.55, 0.01, 0.8, 0.4, -0.2, 1.05, 0.35, 0.12, 0.6, 0.15, 0.8, 0.15, 0.12,
        0.06, 0.08, 0.1, 0.04, 0.01, 0.01,
    ];
    let mut values = Values::ZERO;
    JointPrior::new(&default_priors(0.01)).parts.iter().zip(truth).for_each(|(part, value)| values[part.0] = value);
    simulate(values, days, &mut Random::new(1, "known world")).unwrap()
}

#[test]
fn parameters_and_states_are_recovered_from_simulated_data() {
    let ((truth, days), priors) = (known_world(1500), default_priors(0.01));
    let sampling = Sampling { chains: 2, warmup: 200, min_draws: 400, max_draws: 400, ..Sampling::default() };
    let posterior = fit(&days, &priors, &sampling, &|_| ()).unwrap();
    for (summary, part) in posterior.parameters.iter().zip(JointPrior::new(&priors).parts) {
        assert!(
            (summary.mean - truth.values[part.0]).abs() < 3.5 * summary.sd,
            "{summary:?} against {}",
            truth.values[part.0]
        );
    }
    let covered = posterior
        .states
        .iter()
        .zip(&truth.variance)
        .filter(|(day, truth)| (day.variance.mean - **truth).abs() < 2.0 * day.variance.sd);
    assert!(covered.count() > days.len() * 9 / 10);
    // The data, not the prior, decide: the prior of kappa has a standard deviation of 0.29.
    assert!(posterior.parameters.iter().any(|summary| summary.name == "kappa" && summary.sd < 0.03));
}

#[test]
fn draws_depend_on_the_seed_and_not_on_the_threads() {
    let days = known_world(120).1;
    let run = |threads, seed| {
        let sampling = Sampling { seed, warmup: 30, min_draws: 30, max_draws: 60, ..Sampling::default() };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| fit(&days, &default_priors(0.01), &sampling, &|_| ()).unwrap())
    };
    assert_eq!(run(1, 7), run(3, 7));
    assert_ne!(run(1, 7), run(1, 8));
}
