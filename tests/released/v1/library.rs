//! Every public Rust item of the release, with its type and traits. If this stops compiling, so does a user's code.

use std::fmt::{Debug, Display};

use saltus::fit::{Day, Error, Fit, Model, Parameter, State};
use saltus::measures::Measures;

fn is_plain<T: Clone + Debug + Send + Sync + Unpin + std::panic::UnwindSafe + 'static>() {}
fn is_copy<T: Copy>() {}
fn is_error<T: std::error::Error + Display>() {}

#[test]
fn the_measures_keep_their_signatures() {
    is_plain::<Measures>();
    is_copy::<Measures>();
    let from_returns: fn(&[f64]) -> Measures = Measures::from_returns;
    let with_threshold: fn(&[f64], f64) -> Measures = Measures::with_threshold;
    let returns = [0.01, -0.02, 0.015, 0.005, -0.01];
    let day = from_returns(&returns);
    assert_eq!(day, with_threshold(&returns, 3.0));
    assert_eq!(from_returns(&[]), Measures::default());
    let Measures { ret, rv, bv, tq, rq, minrv, minrq, medrv, medrq, trv, ctbv, cttq, rs_pos, rs_neg, .. } = day;
    let fields: [Option<f64>; 14] = [ret, rv, bv, tq, rq, minrv, minrq, medrv, medrq, trv, ctbv, cttq, rs_pos, rs_neg];
    assert!(fields.iter().all(Option::is_some));
}

#[test]
fn fitting_keeps_its_signatures() -> Result<(), Error> {
    is_plain::<(Day, Error, Fit, Model, Parameter, State)>();
    is_copy::<(Day, State)>();
    is_error::<Error>();
    let _: fn() -> std::process::ExitCode = saltus::main;
    let _: fn(f64, f64, f64, bool) -> Day = Day::from_measures;
    let _: fn(f64) -> Day = Day::from_return;
    let _: fn(&str) -> Result<Model, Error> = Model::named;
    let _: fn(Model, &str, &str) -> Result<Model, Error> = Model::option;
    let _: fn(Model, &str, &str) -> Result<Model, Error> = Model::prior;
    let _: fn(Model, u64) -> Model = Model::seed;
    let _: fn(Model, usize) -> Model = Model::chains;
    let _: fn(Model, usize, usize) -> Model = Model::draws;
    let _: for<'a> fn(&'a Fit, &str) -> Option<&'a Parameter> = Fit::parameter;

    let days: Vec<Day> = (1..=120).map(|day| Day::from_return(0.01 * f64::from(day * day).sin())).collect();
    let model = Model::named("svjd")?.option("jumps", "none")?.prior("mu", "normal(0, 1)")?;
    let Fit { parameters, states, converged, .. } = model.seed(1).chains(2).draws(10, 20).fit(&days)?;
    let Parameter { name, mean, sd, hpd, ess, rhat, draws, .. } = parameters[0].clone();
    let State { variance, price_jump_prob, variance_jump_prob, price_intensity, variance_intensity, .. } = states[0];
    let _: (&'static str, [f64; 4], (f64, f64)) = (name, [mean, sd, ess, rhat], hpd);
    let _: &Vec<Vec<f64>> = &draws;
    let _: [Option<f64>; 5] = [variance, price_jump_prob, variance_jump_prob, price_intensity, variance_intensity];
    let _: (&Vec<Parameter>, &Vec<State>, bool) = (&parameters, &states, converged);
    assert_eq!((name, draws.len(), draws[0].len(), states.len()), ("mu", 2, 20, 120));
    Ok(())
}
