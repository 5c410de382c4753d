mod reference;

use super::parameters::{INITIAL_SD, Values};
use super::target::Target;
use super::*;
use crate::math::special::normal_tail;
use crate::models::filter::{Hint, Part, ln_normal, normal_grid};
use crate::models::forecast::tests::assert_own_value_at_risk_holds;
use crate::models::mcmc::diagnostics::mean_and_variance;
use crate::models::mcmc::geweke;
use crate::models::{Engine, JumpMeasures, Model, Spec, marginal};
use reference::{Measured, intensities, next_intensities, simulate};

fn structure_of(model: Model, measures: JumpMeasures) -> Option<Structure> {
    let Engine::StateSpace(parts) = model.engine() else { return None };
    Some(Structure { parts, measures })
}

fn full() -> Structure {
    structure_of(Model::Hawkes, JumpMeasures::Noisy).unwrap()
}

fn structures() -> Vec<Structure> {
    let models = <Model as strum::VariantArray>::VARIANTS.iter();
    let as_printed: Vec<Structure> = models.filter_map(|&model| structure_of(model, JumpMeasures::Noisy)).collect();
    // The full model, co-jumps and an intensity that follows V reach all the mixture's code. The long tests take every model.
    let is_long = std::env::var_os("SALTUS_GEWEKE").is_some();
    let is_distinct =
        |own: &Structure| *own == full() || own.cojumps() || own.parts.intensity == Some(Intensity::Logistic);
    let with_jumps = as_printed.iter().filter(|own| own.has(P::MuP) && (is_long || is_distinct(own)));
    let mixtures = with_jumps.map(|&structure| Structure { measures: JumpMeasures::Mixture, ..structure }).collect();
    let options = [JumpMeasures::Signed, JumpMeasures::Exact].map(|measures| Structure { measures, ..full() });
    [as_printed, mixtures, options.to_vec()].concat()
}

/// Priors with frequent, strongly exciting jumps, under which a short sample exercises every move.
fn lively(structure: Structure) -> Hawkes {
    let mut priors = structure.default_priors(0.1);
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
    for (name, prior) in changes {
        if priors.names().contains(&name) {
            priors.set(name, prior.parse().unwrap()).unwrap();
        }
    }
    Hawkes::new(structure, priors)
}

fn draw_jointly(model: &Hawkes, count: usize, random: &mut Random) -> (State, Vec<Observation>) {
    geweke::draw_jointly(model, random, |values, random| {
        simulate(model.prior.structure, model.prior.values(values), count, random)
    })
    .1
}

/// Functions of the unknowns and the data, many of them sensitive to how the two fit together.
fn statistics(prior: &JointPrior, state: &State, days: &[Observation]) -> Vec<f64> {
    let v = &state.values;
    let sum = |term: &dyn Fn(usize) -> f64| (0..days.len() - 1).map(term).sum::<f64>();
    let (np, nv) =
        (|t: usize| f64::from(state.price_jump[t] != 0.0), |t: usize| f64::from(state.variance_jump[t] != 0.0));
    let [price, variance] = [Process::Price, Process::Variance].map(|process| state.track(prior.structure, process));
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
            let evidence = state.size_evidence(prior.structure, &days[t], t);
            evidence.map_or(0.0, |(size, law)| law.cost(size, state.variance[t], state.variance[t].ln()))
        }),
        sum(&|t| (price.intensity(t) - 1.0 + np(t)).abs().ln()),
        sum(&|t| (variance.intensity(t) - 1.0 + nv(t)).abs().max(1e-9).ln()),
    ];
    prior.parts.iter().map(|part| v[part.0]).chain(of_path).collect()
}

fn largest_geweke_score(structure: Structure, count_later_days: bool) -> f64 {
    let model = lively(structure);
    geweke::largest_score(model.priors.0.len(), |random| {
        let (state, days) = draw_jointly(&model, 30, random);
        let before = statistics(&model.prior, &state, &days);
        let mut sampler = Sampler { count_later_days, ..Sampler::new(&days, &model.prior, state, random.fork()) };
        (0..2).for_each(|_| sampler.sweep(Phase::Sampling));
        [before, statistics(&model.prior, &sampler.state, &days)]
    })
}

#[test]
fn geweke_test_passes_for_every_model() {
    for structure in structures() {
        assert!(largest_geweke_score(structure, true) < geweke::CRITICAL_SCORE, "{structure:?}");
    }
}

#[test]
fn geweke_test_fails_without_the_later_days_term() {
    assert!(largest_geweke_score(full(), false) > 2.0 * geweke::CRITICAL_SCORE);
}

#[test]
fn coordinates_lead_back_to_their_values() {
    for structure in structures() {
        let model = lively(structure);
        let values = model.prior.list(&draw_jointly(&model, 1, &mut Random::new(1, "coordinates")).0.values);
        let again = model.at(&model.coordinates(&values)).0;
        assert!(values.iter().zip(again).all(|(value, again)| (value - again).abs() < 1e-9), "{structure:?}");
    }
}

#[test]
fn the_gradient_matches_finite_differences() {
    structures().into_iter().for_each(assert_gradient);
}

fn assert_gradient(structure: Structure) {
    let (model, mut random) = (lively(structure), Random::new(1, "gradient"));
    let ((state, days), block) = (draw_jointly(&model, 21, &mut random), model.prior.block(&hamiltonian::BLOCK));
    let mut target = Target::new(&days, &state, &model.prior, &block);
    let position = target.position(&state);
    let (mut gradient, mut unused) = (position.clone(), position.clone());
    target.evaluate(&position, &mut gradient);
    for i in 0..position.len() {
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let mut moved = position.clone();
            moved[i] += step;
            target.evaluate(&moved, &mut unused)
        });
        assert!(((above - below) / 2e-6 - gradient[i]).abs() < 1e-5 * (1.0 + gradient[i].abs()), "{structure:?} {i}");
    }
}

#[test]
fn stopping_early_never_changes_the_decision_on_later_days() {
    let (model, mut random) = (lively(full()), Random::new(1, "later days"));
    for _ in 0..300 {
        let mut state = draw_jointly(&model, 30, &mut random).0;
        (state.values[P::AlphaP], state.values[P::BetaP]) = (0.04, 0.03);
        state.price_jump = (0..600).map(|_| f64::from(random.chance(0.2))).collect();
        let (t, track) = (random.below(300), state.track(full(), Process::Price));
        let later_terms = |jumps: &[f64]| {
            let recursion = state.values.price_recursion();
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

fn default_model(model: Model) -> Hawkes {
    let structure = structure_of(model, JumpMeasures::Noisy).unwrap();
    Hawkes::new(structure, structure.default_priors(0.01))
}

fn known_world(model: Model, days: usize) -> (State, Vec<Observation>) {
    #[rustfmt::skip]
    let mut truth = std::collections::BTreeMap::from([
        ("mu", 0.05), ("gamma", -0.05), ("rho", -0.4), ("mu_p", -0.3), ("gamma_p", 0.1), ("sigma_p", 0.4), ("pi_p", 0.55),
        ("a", 0.01), ("b", 0.8), ("sigma_m", 0.4), ("psi0", -0.2), ("psi1", 1.05), ("sigma_iv", 0.35),
        ("kappa", 0.12), ("theta", 0.6), ("sigma_v", 0.15), ("mu_v", 0.8), ("delta_p", 0.15), ("alpha_p", 0.12), ("beta_p", 0.09),
        ("delta_v", 0.08), ("alpha_v", 0.1), ("beta_vv", 0.06), ("beta_vp", 0.005), ("beta_vp_neg", 0.005),
    ]);
    let of_links = match structure_of(model, JumpMeasures::Noisy).unwrap().parts.intensity {
        Some(Intensity::Logistic) => [-2.5, 0.3, 0.0, -3.0, 0.2, 0.0],
        Some(Intensity::Linear | Intensity::Quadratic | Intensity::Constant | Intensity::SelfExciting) | None => {
            [0.08, 0.04, 0.002, 0.04, 0.02, 0.001]
        }
    };
    truth.extend(["alpha_p0", "alpha_p1", "alpha_p2", "alpha_v0", "alpha_v1", "alpha_v2"].into_iter().zip(of_links));
    let Hawkes { prior, priors } = default_model(model);
    let values = prior.values(&priors.names().iter().map(|name| truth[name]).collect::<Vec<_>>());
    simulate(prior.structure, values, days, &mut Random::new(1, "known world")).unwrap()
}

#[test]
fn own_value_at_risk_holds_on_simulated_days() {
    let models = <Model as strum::VariantArray>::VARIANTS.iter().copied();
    for model in models.filter(|&model| structure_of(model, JumpMeasures::Noisy).is_some()) {
        let (truth, days) = known_world(model, 10_000);
        assert_own_value_at_risk_holds(&Spec::new(model), &default_model(model).prior.list(&truth.values), &days);
    }
}

#[test]
fn parameters_and_states_are_recovered_from_simulated_data() {
    let ((truth, days), model) = (known_world(Model::Hawkes, 1500), default_model(Model::Hawkes));
    let sampling = Sampling { chains: 2, warmup: 200, min_draws: 400, max_draws: 400, ..Sampling::default() };
    let posterior = model.fit(&days, &sampling, &|_| ()).unwrap();
    for (summary, truth) in posterior.parameters.iter().zip(model.prior.list(&truth.values)) {
        assert!((summary.mean - truth).abs() < 3.5 * summary.sd, "{summary:?} against {truth}");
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
fn a_chain_with_given_parameters_starts_at_the_true_level_however_biased_iv_is() {
    let (Hawkes { prior, priors }, mut random) = (default_model(Model::Hawkes), Random::new(1, "biased IV"));
    for (psi0, psi1) in [(-0.8, 1.0), (0.8, 0.8), (0.5, 1.3)] {
        let mut values = known_world(Model::Hawkes, 10).0.values;
        (values[P::Psi0], values[P::Psi1], values[P::SigmaIv]) = (psi0, psi1, 0.2);
        let (truth, days) = simulate(prior.structure, values, 1_000, &mut random).unwrap();
        let start = State::dispersed(&days, &prior, &priors, Some(&prior.list(&values)), &mut random).unwrap();
        assert_eq!(prior.list(&start.values), prior.list(&values));
        let errors: Vec<f64> =
            start.variance.iter().zip(&truth.variance).map(|(own, truth)| (own / truth).ln()).collect();
        let (bias, _) = mean_and_variance(&errors);
        assert!(bias.abs() < values[P::SigmaIv] / 4.0, "{psi0}, {psi1}: {bias}");
    }
}

#[test]
fn draws_depend_on_the_seed_and_not_on_the_threads() {
    let days = known_world(Model::Hawkes, 120).1;
    let run = |threads, seed| {
        let sampling = Sampling { seed, warmup: 30, min_draws: 30, max_draws: 60, ..Sampling::default() };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| default_model(Model::Hawkes).fit(&days, &sampling, &|_| ()).unwrap())
    };
    assert_eq!(run(1, 7), run(3, 7));
    assert_ne!(run(1, 7), run(1, 8));
}

const GRID_STEP: f64 = 0.04;

fn grid() -> impl Iterator<Item = f64> + Clone {
    (-110..110).map(|i| (f64::from(i) * GRID_STEP).exp())
}

/// The density of `days` by quadrature over V and M, and a sum over all jumps. `mass` is the law of V on the grid.
fn quadrature(structure: Structure, v: &Values, days: &[Observation], mass: &[f64], recursive: [f64; 2]) -> f64 {
    let (day, density) = (&days[0], |error: f64, variance: f64| ln_normal(error, variance).exp());
    let mut total = 0.0;
    for (np, falls) in [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)] {
        let mut next = [vec![0.0; mass.len()], vec![0.0; mass.len()]];
        for (variance, mass) in grid().zip(mass).filter(|point| *point.1 > 1e-14) {
            let [dp, dv] = intensities(structure.parts, v, variance, recursive);
            let (dv, [falling, rising]) = (if structure.cojumps() { np } else { dv }, v.signs(day.fell));
            let (flag, sign) = if np == 1.0 {
                (v[P::B], if falls == 1.0 { falling } else { rising })
            } else {
                (v[P::A], falling + rising)
            };
            let of_jump = (v[P::MuP] + v[P::GammaP] * variance, v[P::SigmaP].hypot(v[P::SigmaM]));
            let measured = Measured::new(structure, v, (np, day.flagged), variance, of_jump);
            let weight = mass
                * (1.0 - np - dp).abs()
                * (flag - f64::from(!day.flagged)).abs()
                * sign
                * density(day.ln_iv - v[P::Psi0] - v[P::Psi1] * variance.ln(), v[P::SigmaIv].powi(2))
                * day.ln_jump_size.map_or(1.0, |size| measured.density(size));
            let (m_mean, m_sd) = v.magnitude(variance, day.ln_jump_size);
            for (z, share) in
                if np == 1.0 { normal_grid(2).filter(|node| node.0.abs() < 4.6).collect() } else { vec![(0.0, 1.0)] }
            {
                let surprise =
                    day.ret - v[P::Mu] - v[P::Gamma] * variance - np * (1.0 - 2.0 * falls) * (m_mean + m_sd * z).exp();
                let (weight, spread) = (
                    weight * share * density(surprise, variance),
                    v[P::SigmaV].powi(2) * (1.0 - v[P::Rho].powi(2)) * variance,
                );
                total += if days.len() == 1 { weight } else { 0.0 };
                for (i, level) in grid().enumerate().filter(|_| days.len() > 1 && weight > 1e-14) {
                    let gap = level
                        - v[P::Kappa] * v[P::Theta]
                        - (1.0 - v[P::Kappa]) * variance
                        - v[P::SigmaV] * v[P::Rho] * surprise;
                    let with_jump = (spread / (2.0 * v[P::MuV].powi(2)) - gap / v[P::MuV]).exp()
                        * normal_tail((spread / v[P::MuV] - gap) / spread.sqrt())
                        / v[P::MuV];
                    next[0][i] += weight * (1.0 - dv) * density(gap, spread) * level * GRID_STEP;
                    next[1][i] += weight * dv * with_jump * level * GRID_STEP;
                }
            }
        }
        for (nv, mass) in [0.0, 1.0].into_iter().zip(next).filter(|_| days.len() > 1) {
            total += quadrature(structure, v, &days[1..], &mass, next_intensities(v, recursive, np, nv, falls));
        }
    }
    total
}

#[test]
fn the_filter_agrees_with_quadrature() {
    let start: Vec<f64> =
        grid().map(|variance| ln_normal(variance.ln(), INITIAL_SD.powi(2)).exp() * GRID_STEP).collect();
    let day = |ret, iv: f64, flagged, ln_jump_size| Observation {
        ret,
        rv: f64::NAN,
        ln_iv: iv.ln(),
        details: Default::default(),
        flagged,
        ln_jump_size,
        fell: Some(ret < 0.0),
    };
    for structure in structures() {
        let (model, mut random) = (lively(structure), Random::new(1, "quadrature"));
        let days = [day(-1.5, 0.8, true, Some(0.2)), day(0.7, 2.5, false, None), day(2.0, 3.0, true, Some(-0.1))]
            .map(|day| structure.observe(&day));
        let mut values = draw_jointly(&model, 1, &mut random).0.values;
        (values[P::Psi0], values[P::Psi1], values[P::SigmaIv]) = (0.1, 0.9, 0.4);
        let exact = quadrature(structure, &values, &days, &start, [values[P::DeltaP], values[P::DeltaV]]).ln();
        let any_hints = vec![Hint { ln_variance: 0.5, precision: 2.0 }, Hint { ln_variance: 0.3, precision: 3.0 }];
        for hints in [Vec::new(), any_hints] {
            let schedule = marginal::Schedule { particles: vec![1_000_000], hints };
            let filtered = schedule.ln_likelihood(&model, &model.prior.list(&values), &days, &mut random);
            assert!((filtered - exact).abs() < 0.015, "{structure:?}: {filtered} against {exact}");
        }
    }
}

#[test]
fn changing_the_number_of_particles_leaves_the_likelihood_unbiased() {
    let ((truth, days), model) = (known_world(Model::Hawkes, 30), default_model(Model::Hawkes));
    let (values, mut random) = (model.prior.list(&truth.values), Random::new(1, "schedule"));
    let exact = marginal::Schedule::even(400_000).ln_likelihood(&model, &values, &days, &mut random);
    let uneven = marginal::Schedule::without_hints(vec![256, 32, 512, 64, 16, 128]);
    let runs: Vec<f64> = (0..4_000).map(|_| uneven.ln_likelihood(&model, &values, &days, &mut random)).collect();
    assert!((crate::models::filter::ln_mean_exp(&runs) - exact).abs() < 0.06, "{exact}");
}

#[test]
fn hints_from_a_fit_leave_the_likelihood_unbiased_and_halve_its_noise() {
    let ((truth, days), model) = (known_world(Model::Hawkes, 300), default_model(Model::Hawkes));
    let (values, mut random) = (model.prior.list(&truth.values), Random::new(1, "hints"));
    let sampling = Sampling { chains: 2, warmup: 150, min_draws: 200, max_draws: 200, ..Sampling::default() };
    let tuned = marginal::Schedule::tuned(&model, &days, &model.fit(&days, &sampling, &|_| ()).unwrap(), 1);
    let exact = marginal::Schedule::even(200_000).ln_likelihood(&model, &values, &days, &mut random);
    let [plain, hinted] = [Vec::new(), tuned.hints].map(|hints| {
        let schedule = marginal::Schedule { particles: vec![512], hints };
        (0..300).map(|_| schedule.ln_likelihood(&model, &values, &days, &mut random)).collect::<Vec<_>>()
    });
    let [plain_noise, noise] = [&plain, &hinted].map(|runs| mean_and_variance(runs).1);
    assert!(noise < plain_noise / 2.0, "{noise} against {plain_noise}");
    let standard_error = (noise.exp_m1() / 300.0 + plain_noise * 512.0 / 200_000.0).sqrt();
    assert!((crate::models::filter::ln_mean_exp(&hinted) - exact).abs() < 3.5 * standard_error, "{exact}");
}

#[test]
fn marginal_scores_and_predictions_agree_with_simulated_days() {
    let ((truth, days), model, mut random) =
        (known_world(Model::Hawkes, 20_000), default_model(Model::Hawkes), Random::new(1, "scores"));
    let mut filter = model.filter(&model.prior.list(&truth.values), 256);
    let (mut variance, mut jumps) = (0.0, 0.0);
    for (t, day) in days.iter().enumerate() {
        filter.update(day, &mut random);
        let prediction = filter.predict(&mut random);
        (variance, jumps) = (variance + prediction.variance, jumps + prediction.price_jump);
        if t == 500 {
            // Each marginal is a density.
            let mut mass = |part, vary: &dyn Fn(f64) -> Observation| {
                (-600..600)
                    .map(|i| filter.score(&vary(f64::from(i) * 0.02), part, &mut random).exp() * 0.02)
                    .sum::<f64>()
            };
            let sizes = [false, true]
                .map(|flagged| mass(Part::Jumps, &|size| Observation { flagged, ln_jump_size: Some(size), ..*day }));
            for mass in [
                mass(Part::Return, &|ret| Observation { ret, ..*day }),
                mass(Part::Iv, &|ln_iv| Observation { ln_iv, ..*day }),
                sizes[0] + sizes[1],
            ] {
                assert!((mass - 1.0).abs() < 0.01, "{mass}");
            }
        }
    }
    assert!((variance / truth.variance.iter().sum::<f64>() - 1.0).abs() < 0.02);
    assert!((jumps / truth.price_jump.iter().filter(|&&jump| jump != 0.0).count() as f64 - 1.0).abs() < 0.04);
}

/// Asserts that on each rival's own data, its marginal likelihood is the highest by more than the Monte Carlo error.
fn assert_ranked_first(rivals: [Spec; 2], observe: impl Fn(Observation) -> Observation) {
    let sampling = Sampling { chains: 2, warmup: 150, min_draws: 300, max_draws: 300, ..Sampling::default() };
    for (truth, rival) in [(&rivals[0], &rivals[1]), (&rivals[1], &rivals[0])] {
        let days: Vec<Observation> = known_world(truth.model, 1_200).1.into_iter().map(&observe).collect();
        let [own, other] = [truth, rival].map(|spec| {
            let family = spec.family(&days).unwrap();
            let posterior = family.fit(&days, &sampling, &|_| ()).unwrap();
            marginal::estimate(&*family, &days, &posterior, &sampling, &|_| ()).unwrap()
        });
        println!("from {}: {own:.2?}, and {} {other:.2?}", truth.model, rival.model);
        assert!(own.ln_value - other.ln_value > 2.0 * own.standard_error.hypot(other.standard_error));
    }
}

#[test]
fn the_true_model_ranks_first() {
    assert_ranked_first([Spec::new(Model::Hawkes), Spec::new(Model::ConstantIntensity)], |day| day);
}

/// Heston's model sees no jump measures. So here the full model sees none either: no day has a size or is flagged, which
/// these priors make certain to within 0.01 in the log likelihood, jump or not. They also keep its jumps from being so rare
/// or so small that it becomes Heston's model, as neither would then be the wrong one.
#[test]
fn the_true_model_ranks_first_on_the_return_and_iv_alone() {
    let priors = [
        ("a", "uniform(1e-9, 2e-9)"),
        ("b", "uniform(1e-6, 2e-6)"),
        ("delta_v", "beta(10, 90)"),
        ("mu_v", "lognormal(1, 0.2)"),
    ];
    let priors = priors.map(|(name, prior)| (name.to_owned(), prior.parse().unwrap())).into();
    let rivals = [Spec { priors, ..Spec::new(Model::Hawkes) }, Spec::new(Model::Heston)];
    assert_ranked_first(rivals, |day| Observation { flagged: false, ln_jump_size: None, ..day });
}

#[test]
fn the_sign_of_an_unflagged_return_is_no_evidence_of_a_jump() {
    let structure = Structure { measures: JumpMeasures::Signed, ..full() };
    let sign = |flagged| structure.observe(&Observation::from_measures(-0.01, 2e-4, 1e-4, flagged)).fell;
    assert_eq!([sign(false), sign(true)], [None, Some(true)]);
}
