//! HAR (Corsi, 2009) and its variants, in logarithms and with flat priors.

mod terms;

pub use terms::{HarTerms, MONTH};

use super::filter::{Filter, Filtered, Part, Prediction};
use super::lognormal::LognormalDay;
use super::mcmc::chains::{self, Chain, DayState, MeanAndSd};
use super::mcmc::tuning::Phase;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::{Error, Result};
use crate::math::matrix::Cholesky;
use crate::math::random::Random;
use crate::math::simd::{self, dot};

/// The coefficients follow these.
pub const FIRST_NAMES: [&str; 3] = ["mu", "scale", "sigma"];

struct Parameters {
    mu: f64,
    scale: f64,
    /// Of the error in ln rv.
    sigma: f64,
    /// One for each of the regressors.
    coefficients: Vec<f64>,
}

impl Parameters {
    /// From values in the order of `FIRST_NAMES`.
    fn new(listed: &[f64]) -> Self {
        let (&[mu, scale, sigma], coefficients) = listed.split_first_chunk().expect("a draw has all parameters");
        Self { mu, scale, sigma, coefficients: coefficients.to_vec() }
    }

    fn day(&self, mean_of_ln: f64) -> LognormalDay {
        LognormalDay { mu: self.mu, scale: self.scale, mean_of_ln, sigma: self.sigma }
    }
}

pub struct Har {
    pub terms: HarTerms,
    pub priors: Priors,
}

/// A normal regression with flat priors on its coefficients and its log variance.
struct Regression {
    root: Cholesky,
    /// L⁻¹ Xᵀ y
    projection: Vec<f64>,
    residual_squares: f64,
    freedom: f64,
}

impl Regression {
    fn new(columns: &[Vec<f64>], targets: &[f64]) -> Option<Self> {
        let root = Cholesky::new(columns.len(), |i, j| dot(&columns[i], &columns[j]))?;
        let projection = root.solve(&columns.iter().map(|column| dot(column, targets)).collect::<Vec<_>>());
        let residual_squares =
            Some(dot(targets, targets) - dot(&projection, &projection)).filter(|&squares| squares > 0.0)?;
        Some(Self { root, projection, residual_squares, freedom: (targets.len() - columns.len()) as f64 })
    }

    /// The standard deviation and the coefficients.
    fn draw(&self, random: &mut Random) -> (f64, Vec<f64>) {
        let sd = (self.residual_squares / 2.0 / random.gamma(self.freedom / 2.0)).sqrt();
        (sd, self.root.solve_transposed(&self.projection.iter().map(|x| x + sd * random.normal()).collect::<Vec<_>>()))
    }
}

/// Independent draws.
struct Sampler<'a> {
    regressions: &'a [Regression; 2],
    values: Vec<f64>,
    random: Random,
}

impl Chain for Sampler<'_> {
    const THINNING: usize = 1;

    super::mcmc::checkpoint::resumable!(values, random);

    fn sweep(&mut self, _: Phase) {
        let [(scale, mu), (sigma, coefficients)] =
            self.regressions.each_ref().map(|regression| regression.draw(&mut self.random));
        self.values = [mu, vec![scale, sigma], coefficients].concat();
    }

    fn draw(&self) -> Vec<f64> {
        self.values.clone()
    }

    /// `Har::fit` adds them, for all draws at once.
    fn states(&self) -> Vec<DayState<f64>> {
        Vec::new()
    }
}

/// Each day's variance over the draws. The first month has none.
fn states(columns: &[Vec<f64>], draws: &[Vec<Vec<f64>>]) -> Vec<DayState<MeanAndSd>> {
    let days = columns[0].len();
    let (mut sums, mut squares, mut ln_variances) = (vec![0.0; days], vec![0.0; days], vec![0.0; days]);
    for p in draws.iter().flatten().map(|values| Parameters::new(values)) {
        simd::widest(
            #[inline(always)]
            || {
                ln_variances.fill(2.0 * p.scale.ln() + 0.5 * p.sigma.powi(2));
                for (column, coefficient) in columns.iter().zip(&p.coefficients) {
                    ln_variances.iter_mut().zip(column).for_each(|(sum, x)| *sum += coefficient * x);
                }
                for ((sum, square), &ln_variance) in sums.iter_mut().zip(&mut squares).zip(&ln_variances) {
                    let variance = simd::exp(ln_variance);
                    *sum += variance;
                    *square += variance * variance;
                }
            },
        );
    }
    let count = draws.iter().map(Vec::len).sum::<usize>() as f64;
    let totals = std::iter::repeat_n((f64::NAN, f64::NAN), MONTH).chain(sums.into_iter().zip(squares));
    totals
        .map(|(sum, squares)| DayState::over(count, DayState::of_variance(sum), DayState::of_variance(squares)))
        .collect()
}

impl Family for Har {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let coefficients = self.terms.names();
        let rows: Vec<Vec<f64>> = days.windows(MONTH + 1).map(|days| self.terms.regressors(&days[..MONTH])).collect();
        let columns: Vec<Vec<f64>> = (0..coefficients.len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        let (inverse_roots, standardised): (Vec<f64>, Vec<f64>) =
            days.iter().map(|day| (day.rv.sqrt().recip(), day.ret / day.rv.sqrt())).unzip();
        let regressions = Regression::new(&[inverse_roots], &standardised)
            .zip(Regression::new(&columns, &days.iter().skip(MONTH).map(|day| day.rv.ln()).collect::<Vec<_>>()))
            .ok_or_else(|| {
                Error::new("the regressors are collinear, as when no day has a jump", "use `model: har`, or more days")
            })?
            .into();
        let start = |random, _: Option<&[f64]>| Ok(Sampler { regressions: &regressions, values: Vec::new(), random });
        let names = [&FIRST_NAMES[..], &coefficients].concat();
        let posterior = chains::sample(start, [&names, &[]], &Sampling { warmup: 0, ..sampling.clone() }, report)?;
        Ok(Posterior { states: states(&columns, &posterior.draws), ..posterior })
    }

    fn filter(&self, values: &[f64], _: usize) -> Box<dyn Filter> {
        let parameters = Parameters::new(values);
        Box::new(Window { next: parameters.day(f64::NAN), parameters, terms: self.terms, month: Vec::new() })
    }

    fn measure(&self, day: &Observation) -> f64 {
        day.rv
    }
}

struct Window {
    parameters: Parameters,
    terms: HarTerms,
    month: Vec<Observation>,
    /// Unknown in the first month.
    next: LognormalDay,
}

impl Filter for Window {
    fn update(&mut self, day: &Observation, _: &mut Random) -> Filtered {
        let ln_likelihood = self.next.ln_density(day);
        self.month.push(*day);
        self.month.drain(..self.month.len().saturating_sub(MONTH));
        if self.month.len() == MONTH {
            self.next = self.parameters.day(dot(&self.terms.regressors(&self.month), &self.parameters.coefficients));
        }
        Filtered { ln_likelihood, variance: self.parameters.scale.powi(2) * day.rv, ..Filtered::UNKNOWN }
    }

    fn score(&self, day: &Observation, part: Part, _: &mut Random) -> f64 {
        match part {
            Part::All => self.next.ln_density(day),
            Part::Return => self.next.ln_density_of_return(day.ret),
            Part::Iv | Part::Jumps => f64::NAN,
        }
    }

    fn predict(&self, _: &mut Random) -> Prediction {
        self.next.prediction()
    }

    fn is_exact(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests;
