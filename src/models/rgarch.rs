//! The realized GARCH models of Hansen, Huang and Shek (2012): M10 in levels and M11 in logarithms.
//! Equation numbers are those of Maneesoonthorn, Forbes and Martin (2017).

use super::filter::{Filter, Filtered, NormalComponent, Part, Prediction, ln_normal, normal_grid};
use super::mcmc::direct::{self, ExactLikelihood};
use super::prior::Domain;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::Result;
use crate::math::random::Random;
use crate::math::simd;
use crate::math::special::LN_SQRT_2PI;

pub fn default_priors(in_logs: bool) -> Priors {
    let omega = if in_logs {
        ("omega", Domain::Real, "normal(0, 1)")
    } else {
        ("omega", Domain::Positive, "lognormal(0.1, 2)")
    };
    Priors::from_table(&[
        omega,
        ("beta", Domain::Unit, "uniform(0, 1)"),
        ("gamma", Domain::Positive, "lognormal(0.4, 1)"),
        ("xi", Domain::Real, "normal(0, 1)"),
        ("phi", Domain::Positive, "normal(1, 0.3)"),
        ("tau1", Domain::Real, "normal(0, 0.5)"),
        ("tau2", Domain::Real, "normal(0, 0.5)"),
        ("sigma_u", Domain::Positive, "lognormal(0.5, 1.5)"),
        ("h1", Domain::Positive, "lognormal(1, 1.5)"),
    ])
}

#[derive(Clone, Copy)]
struct Parameters {
    omega: f64,
    beta: f64,
    gamma: f64,
    xi: f64,
    phi: f64,
    tau1: f64,
    tau2: f64,
    sigma_u: f64,
    h1: f64,
}

impl Parameters {
    /// From values in the order of `default_priors`.
    fn new(listed: &[f64]) -> Self {
        let [omega, beta, gamma, xi, phi, tau1, tau2, sigma_u, h1] = std::array::from_fn(|i| listed[i]);
        Self { omega, beta, gamma, xi, phi, tau1, tau2, sigma_u, h1 }
    }
}

pub struct Rgarch {
    pub in_logs: bool,
    pub priors: Priors,
}

/// The recursion, with h and IV both in levels or both in logarithms.
#[derive(Clone, Copy)]
struct Garch {
    in_logs: bool,
    parameters: Parameters,
    /// The next day's h.
    state: f64,
}

impl Garch {
    fn new(in_logs: bool, values: &[f64]) -> Self {
        let parameters = Parameters::new(values);
        Self { in_logs, parameters, state: if in_logs { parameters.h1.ln() } else { parameters.h1 } }
    }

    fn measured(in_logs: bool, day: &Observation) -> f64 {
        if in_logs { day.ln_iv } else { day.ln_iv.exp() }
    }

    #[inline(always)]
    fn variance(&self) -> f64 {
        if self.in_logs { simd::exp(self.state) } else { self.state }
    }

    /// The mean of the measurement (equation 25), given the standardised return.
    #[inline(always)]
    fn expected(&self, z: f64) -> f64 {
        let Parameters { xi, phi, tau1, tau2, .. } = self.parameters;
        xi + phi * self.state + tau1 * z + tau2 * (z * z - 1.0)
    }

    /// Moves on by a day (equation 24), and returns its log density, without the constants.
    #[inline(always)]
    fn advance(&mut self, ret: f64, measured: f64) -> f64 {
        let Parameters { omega, beta, gamma, sigma_u, .. } = self.parameters;
        let z = ret / self.variance().sqrt();
        let cost = z * z
            + ((measured - self.expected(z)) / sigma_u).powi(2)
            + if self.in_logs { self.state } else { simd::ln(self.state) };
        self.state = (omega + gamma * measured) + beta * self.state;
        -0.5 * cost
    }

    /// What turns the measurement's kernel into a density of ln IV.
    fn ln_constant(&self, day: &Observation) -> f64 {
        (if self.in_logs { 0.0 } else { day.ln_iv }) - self.parameters.sigma_u.ln() - LN_SQRT_2PI
    }
}

impl Filter for Garch {
    fn update(&mut self, day: &Observation, _: &mut Random) -> Filtered {
        let variance = self.variance();
        let ln_likelihood =
            self.advance(day.ret, Self::measured(self.in_logs, day)) + self.ln_constant(day) - LN_SQRT_2PI;
        Filtered { ln_likelihood, variance, price_jump: f64::NAN, variance_jump: f64::NAN }
    }

    fn score(&self, day: &Observation, part: Part, random: &mut Random) -> f64 {
        match part {
            Part::All => { *self }.update(day, random).ln_likelihood,
            Part::Return => ln_normal(day.ret, self.variance()),
            Part::Iv => {
                let measured = Self::measured(self.in_logs, day);
                let terms: Vec<f64> = normal_grid(8)
                    .map(|(z, weight)| {
                        weight.ln() - 0.5 * ((measured - self.expected(z)) / self.parameters.sigma_u).powi(2)
                    })
                    .collect();
                super::filter::ln_mean_exp(&terms) + (terms.len() as f64).ln() + self.ln_constant(day)
            }
            Part::Jumps => f64::NAN,
        }
    }

    fn predict(&self, _: &mut Random) -> Prediction {
        let iv = |z: f64| {
            if self.in_logs {
                (self.expected(z) + 0.5 * self.parameters.sigma_u.powi(2)).exp()
            } else {
                self.expected(z)
            }
        };
        // In levels the model can expect a negative IV.
        let measure = normal_grid(2).map(|(z, weight)| weight * iv(z)).sum::<f64>().max(0.1 * self.variance());
        Prediction {
            variance: self.variance(),
            price_jump: f64::NAN,
            measure,
            returns: vec![NormalComponent { weight: 1.0, mean: 0.0, sd: self.variance().sqrt() }],
        }
    }

    fn is_exact(&self) -> bool {
        true
    }
}

impl Family for Rgarch {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    /// beta + phi · gamma < 1 makes h stationary.
    fn allows(&self, values: &[f64]) -> bool {
        let p = Parameters::new(values);
        p.beta + p.phi * p.gamma < 1.0
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let typical = days.iter().map(|day| day.ln_iv.exp()).sum::<f64>() / days.len() as f64;
        let (omega, sigma_u) = if self.in_logs { (0.1, 0.5) } else { (0.1 * typical, typical) };
        let guesses = [
            ("omega", omega),
            ("beta", 0.5),
            ("gamma", 0.4),
            ("xi", 0.0),
            ("phi", 0.9),
            ("tau1", 0.0),
            ("tau2", 0.0),
            ("sigma_u", sigma_u),
            ("h1", typical),
        ];
        direct::sample(self, &GarchDays::new(self.in_logs, days), &guesses, sampling, report)
    }

    fn filter(&self, values: &[f64], _: usize) -> Box<dyn Filter> {
        Box::new(Garch::new(self.in_logs, values))
    }
}

struct GarchDays {
    in_logs: bool,
    /// Each day's return and measurement.
    days: Vec<(f64, f64)>,
}

impl GarchDays {
    fn new(in_logs: bool, days: &[Observation]) -> Self {
        Self { in_logs, days: days.iter().map(|day| (day.ret, Garch::measured(in_logs, day))).collect() }
    }
}

impl ExactLikelihood for GarchDays {
    fn ln_likelihood(&self, values: &[f64]) -> f64 {
        let mut garch = Garch::new(self.in_logs, values);
        let ln_kernel: f64 = self.days.iter().map(|&(ret, measured)| garch.advance(ret, measured)).sum();
        ln_kernel - self.days.len() as f64 * garch.parameters.sigma_u.ln()
    }

    fn variances(&self, values: &[f64]) -> Vec<f64> {
        let mut garch = Garch::new(self.in_logs, values);
        let day = |&(ret, measured): &(f64, f64)| {
            let variance = garch.variance();
            garch.advance(ret, measured);
            variance
        };
        self.days.iter().map(day).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::forecast::tests::assert_own_value_at_risk_holds;
    use crate::models::mcmc::geweke;
    use crate::models::{Model, Prior, Spec, marginal};

    /// `None` where the model in levels draws a negative IV.
    fn simulate(in_logs: bool, values: &[f64], count: usize, random: &mut Random) -> Option<Vec<Observation>> {
        let &[omega, beta, gamma, xi, phi, tau1, tau2, sigma_u, mut h] = values else { return None };
        let day = |_| {
            let (z, scaled) = (random.normal(), if in_logs { h.ln() } else { h });
            let x = xi + phi * scaled + tau1 * z + tau2 * (z * z - 1.0) + sigma_u * random.normal();
            let day =
                Observation { ret: h.sqrt() * z, ln_iv: if in_logs { x } else { x.ln() }, ..Observation::default() };
            h = if in_logs { (omega + beta * scaled + gamma * x).exp() } else { omega + beta * h + gamma * x };
            day.ln_iv.is_finite().then_some(day)
        };
        (0..count).map(day).collect()
    }

    #[test]
    fn the_marginal_likelihood_agrees_with_quadrature_under_a_restricted_prior() {
        let (truth, mut random) = ([0.05, 0.5, 0.4, 0.0, 1.0, -0.1, 0.1, 0.4, 1.0], Random::new(1, "marginal"));
        let (days, mut priors) = (simulate(true, &truth, 12, &mut random).unwrap(), default_priors(true));
        for (parameter, value) in priors.0.iter_mut().zip(truth) {
            let free = matches!(parameter.name, "beta" | "gamma");
            parameter.prior =
                if free { Prior::Uniform { low: 0.0, high: 1.0 } } else { Prior::Normal { mean: value, sd: 0.002 } };
        }
        let model = Rgarch { in_logs: true, priors };
        // The restriction leaves a triangle, on which the prior density is 2.
        let points = (0..300)
            .flat_map(|i| (0..300).map(move |j| [(f64::from(i) + 0.3) / 300.0, (f64::from(j) + 0.3) / 300.0]))
            .filter(|[beta, gamma]| beta + gamma < 1.0);
        let likelihood = |free: [f64; 2]| {
            marginal::Schedule::even(0)
                .ln_likelihood(&model, &[&truth[..1], &free, &truth[3..]].concat(), &days, &mut random)
                .exp()
        };
        let exact = (2.0 * points.map(likelihood).sum::<f64>() / 90_000.0).ln();
        let posterior = model.fit(&days, &Sampling::default(), &|_| ()).unwrap();
        let estimate = marginal::estimate(&model, &days, &posterior, &Sampling::default(), &|_| ()).unwrap();
        assert!(
            (estimate.ln_value - exact).abs() < 0.04 && estimate.standard_error < 0.02,
            "{estimate:?} against {exact}"
        );
    }

    #[test]
    fn geweke_test_passes() {
        for in_logs in [false, true] {
            let model = Rgarch { in_logs, priors: default_priors(in_logs) };
            let score = direct::largest_geweke_score(
                &model,
                |values, random| simulate(in_logs, values, 12, random),
                |days| GarchDays::new(in_logs, days),
            );
            assert!(score < geweke::CRITICAL_SCORE);
        }
    }

    #[test]
    fn own_value_at_risk_holds_on_simulated_days() {
        for model in [Model::RgarchLinear, Model::RgarchLog] {
            let truth = [0.2, 0.5, 0.4, 0.0, 1.0, -0.1, 0.1, 0.1, 1.0];
            let days = simulate(model == Model::RgarchLog, &truth, 40_000, &mut Random::new(1, "value at risk"));
            assert_own_value_at_risk_holds(&Spec::new(model), &truth, &days.unwrap());
        }
    }
}
