//! Stochastic volatility with self-exciting jumps, on daily returns alone (Fičura and Witzany, 2019).
//! Equation numbers in this folder are that paper's: 3.4 is the return, 3.5 the log variance and 3.6 the intensity.

mod onsets;
mod particles;
mod path;
mod runs;
mod sampler;
mod state;
mod stretch;
#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::filter::Filter;
use super::mcmc::chains;
use super::mcmc::diagnostics::mean_and_variance;
use super::mcmc::excitation::Recursion;
use super::prior::Domain;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::Result;
use crate::math::lanes::{LaneRandom, Lanes, each, larger};
use crate::math::random::Random;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JumpArrivals {
    #[default]
    Hawkes,
    Poisson,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum JumpSizes {
    #[default]
    Normal,
    /// Student's t, with scale sigma_j.
    Student,
    /// Normal, with sigma_j times the day's volatility as its standard deviation.
    Scaled,
}

/// Of Student's t: the heaviest tails that leave a variance.
const DEGREES: f64 = 3.0;

pub fn default_priors(arrivals: JumpArrivals, sizes: JumpSizes, days: &[Observation]) -> Priors {
    let sd = mean_and_variance(&days.iter().map(|day| day.ret).collect::<Vec<_>>()).1.sqrt();
    let sd = if sd > 0.0 { sd } else { 1.0 };
    let (jump_mean, jump_sd) = (
        format!("normal(0, {sd})"),
        format!("lognormal({}, 0.5)", if sizes == JumpSizes::Scaled { 3.0 } else { 3.0 * sd }),
    );
    let diffusion = [
        ("mu", Domain::Real, "normal(0, 0.5)"),
        ("alpha", Domain::Real, "normal(0, 1)"),
        ("beta", Domain::Unit, "beta(5, 1)"),
        ("gamma", Domain::Positive, "gamma(1, 2)"),
    ];
    let jumps = [
        ("mu_j", Domain::Real, jump_mean.as_str()),
        ("sigma_j", Domain::Positive, jump_sd.as_str()),
        ("theta_j", Domain::Unit, "beta(1, 19)"),
    ];
    let excitation = [("beta_j", Domain::Unit, "uniform(0, 1)"), ("gamma_j", Domain::Unit, "uniform(0, 1)")];
    Priors::from_table(&match arrivals {
        JumpArrivals::None => diffusion.to_vec(),
        JumpArrivals::Poisson => [&diffusion[..], &jumps].concat(),
        JumpArrivals::Hawkes => [&diffusion[..], &jumps, &excitation].concat(),
    })
}

/// A number for each parameter: its value, or its coordinate. Zero for one that the model lacks.
#[derive(Clone, Copy)]
struct Parameters {
    mu: f64,
    alpha: f64,
    beta: f64,
    gamma: f64,
    mu_j: f64,
    sigma_j: f64,
    theta_j: f64,
    beta_j: f64,
    gamma_j: f64,
}

impl Parameters {
    /// From numbers in the order of `default_priors`.
    fn new(listed: &[f64]) -> Self {
        let [mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j] =
            std::array::from_fn(|i| listed.get(i).copied().unwrap_or(0.0));
        Self { mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j }
    }

    /// Those that have `priors`.
    fn listed(self, priors: &Priors) -> Vec<f64> {
        let Self { mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j } = self;
        [mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j][..priors.0.len()].to_vec()
    }
}

/// The parameters as the equations use them.
#[derive(Clone, Copy, Debug)]
struct Values {
    mu: f64,
    /// The mean of ln V: alpha / (1 − beta).
    level: f64,
    beta: f64,
    gamma: f64,
    mu_j: f64,
    sigma_j: f64,
    intensity: Recursion,
}

impl Values {
    fn new(listed: &[f64]) -> Self {
        let Parameters { mu, alpha, beta, gamma, mu_j, sigma_j, theta_j, beta_j, gamma_j } = Parameters::new(listed);
        let intensity = Recursion {
            start: theta_j,
            inflow: theta_j * (1.0 - beta_j - gamma_j),
            retention: beta_j,
            excitation: gamma_j,
            largest_feedback: 0.0,
        };
        Self { mu, level: alpha / (1.0 - beta), beta, gamma, mu_j, sigma_j, intensity }
    }
}

impl JumpSizes {
    /// A jump's variance on a day with this V and this mixing weight.
    #[inline(always)]
    fn variance(self, v: &Values, variance: f64, weight: f64) -> f64 {
        v.sigma_j * v.sigma_j * if self == Self::Scaled { variance } else { weight }
    }

    /// Student's t is normal with a random weight on its variance.
    fn draw_weight(self, random: &mut Random) -> f64 {
        const { assert!(DEGREES == 3.0) };
        if self == Self::Student { DEGREES / (2.0 * random.exponential() + random.normal().powi(2)) } else { 1.0 }
    }
}

/// With `DEGREES` degrees of freedom, of which the `normals` give one.
#[inline(always)]
fn chi_squares(normals: &Lanes, random: &mut LaneRandom) -> Lanes {
    const { assert!(DEGREES == 3.0) };
    let exponentials = random.exponentials();
    each(|l| larger(2.0 * exponentials[l] + normals[l] * normals[l], 1e-9))
}

pub struct Svjd {
    arrivals: JumpArrivals,
    sizes: JumpSizes,
    priors: Priors,
}

impl Svjd {
    pub fn new(arrivals: JumpArrivals, sizes: JumpSizes, priors: Priors) -> Self {
        Self { arrivals, sizes, priors }
    }

    fn has_jumps(&self) -> bool {
        self.arrivals != JumpArrivals::None
    }
}

impl Family for Svjd {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    fn allows(&self, values: &[f64]) -> bool {
        let p = Parameters::new(values);
        p.beta_j + p.gamma_j < 1.0
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let returns: Vec<f64> = days.iter().map(|day| day.ret).collect();
        chains::sample(
            |random, given| sampler::Sampler::dispersed(self, &returns, given, random),
            [&self.priors.names(), if self.has_jumps() { &super::jump_summary::NAMES } else { &[] }],
            sampling,
            report,
        )
    }

    fn filter(&self, values: &[f64], particles: usize) -> Box<dyn Filter> {
        Box::new(particles::Cloud::new(Values::new(values), self.sizes, particles))
    }

    fn measure(&self, day: &Observation) -> f64 {
        day.ret * day.ret
    }

    /// The level stands in for alpha, which is tied to beta. For a Hawkes intensity, its floor stands in for theta_j,
    /// and the mean number of jumps that one jump causes for gamma_j.
    fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        let p = Parameters::new(values);
        let mut coordinates = Parameters::new(&self.priors.coordinates(values));
        coordinates.alpha /= 1.0 - p.beta;
        if self.arrivals == JumpArrivals::Hawkes {
            let offspring = p.gamma_j / (1.0 - p.beta_j);
            coordinates.theta_j = (p.theta_j * (1.0 - offspring)).ln();
            coordinates.gamma_j = Domain::Unit.unconstrain(offspring);
        }
        coordinates.listed(&self.priors)
    }

    fn at(&self, coordinates: &[f64]) -> (Vec<f64>, f64) {
        let (values, mut ln_jacobian) = self.priors.at(coordinates);
        let mut p = Parameters::new(&values);
        let reversion = 1.0 - p.beta;
        p.alpha *= reversion;
        if self.arrivals == JumpArrivals::Hawkes {
            let (floor, offspring) = (Parameters::new(coordinates).theta_j.exp(), p.gamma_j);
            ln_jacobian -= (p.theta_j * (1.0 - p.theta_j)).ln();
            p.theta_j = floor / (1.0 - offspring);
            p.gamma_j = offspring * (1.0 - p.beta_j);
            ln_jacobian += (p.theta_j * (1.0 - p.beta_j)).ln();
        }
        (p.listed(&self.priors), ln_jacobian + reversion.ln())
    }
}
