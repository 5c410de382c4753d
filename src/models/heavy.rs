//! The HEAVY model of Shephard and Sheppard (2010): the last day's rv drives both the return's variance and the mean of rv.
//!
//! The paper maximises quasi-likelihoods. For a posterior, returns are normal here and rv has a gamma law.

use super::filter::{Filter, Filtered, NormalComponent, Part, Prediction, ln_normal};
use super::mcmc::direct::{self, ExactLikelihood};
use super::prior::Domain;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::Result;
use crate::math::random::Random;

pub fn default_priors() -> Priors {
    Priors::from_table(&[
        ("omega", Domain::Positive, "lognormal(0.02, 1.5)"),
        ("alpha", Domain::Positive, "lognormal(0.4, 1)"),
        ("beta", Domain::Unit, "uniform(0, 1)"),
        ("omega_rv", Domain::Positive, "lognormal(0.02, 1.5)"),
        ("alpha_rv", Domain::Unit, "uniform(0, 1)"),
        ("beta_rv", Domain::Unit, "uniform(0, 1)"),
        ("shape", Domain::Positive, "lognormal(4, 1)"),
        ("m1", Domain::Positive, "lognormal(1, 1.5)"),
    ])
}

/// x′ = omega + alpha · rv + beta · x: equation 1 for the return's variance, and equation 2 for the mean of rv.
#[derive(Clone, Copy)]
struct HeavyRecursion {
    omega: f64,
    alpha: f64,
    beta: f64,
    /// The next day's.
    value: f64,
}

impl HeavyRecursion {
    #[inline(always)]
    fn advance(&mut self, rv: f64) {
        self.value = (self.omega + self.alpha * rv) + self.beta * self.value;
    }
}

#[derive(Clone, Copy)]
struct HeavyFilter {
    variance: HeavyRecursion,
    mean_rv: HeavyRecursion,
    /// Of rv's gamma law.
    shape: f64,
}

impl HeavyFilter {
    /// From values in the order of `default_priors`. The variance starts where an rv of m1 would keep it.
    fn new(listed: &[f64]) -> Self {
        let [omega, alpha, beta, omega_rv, alpha_rv, beta_rv, shape, m1] = std::array::from_fn(|i| listed[i]);
        Self {
            variance: HeavyRecursion { omega, alpha, beta, value: (omega + alpha * m1) / (1.0 - beta) },
            mean_rv: HeavyRecursion { omega: omega_rv, alpha: alpha_rv, beta: beta_rv, value: m1 },
            shape,
        }
    }

    #[inline(always)]
    fn advance(&mut self, rv: f64) {
        self.variance.advance(rv);
        self.mean_rv.advance(rv);
    }

    fn ln_gamma_constant(&self) -> f64 {
        self.shape * self.shape.ln() - libm::lgamma(self.shape)
    }
}

impl Filter for HeavyFilter {
    fn update(&mut self, day: &Observation, random: &mut Random) -> Filtered {
        let (ln_likelihood, variance) = (self.score(day, Part::All, random), self.variance.value);
        self.advance(day.rv);
        Filtered { ln_likelihood, variance, ..Filtered::UNKNOWN }
    }

    /// As HAR's, the joint density is of the return and ln rv.
    fn score(&self, day: &Observation, part: Part, _: &mut Random) -> f64 {
        let (of_return, ratio) = (ln_normal(day.ret, self.variance.value), day.rv / self.mean_rv.value);
        match part {
            Part::All => of_return + self.ln_gamma_constant() + self.shape * (ratio.ln() - ratio),
            Part::Return => of_return,
            Part::Iv | Part::Jumps => f64::NAN,
        }
    }

    fn predict(&self, _: &mut Random) -> Prediction {
        let variance = self.variance.value;
        let returns = vec![NormalComponent { weight: 1.0, mean: 0.0, sd: variance.sqrt() }];
        Prediction { variance, price_jump: f64::NAN, measure: self.mean_rv.value, returns }
    }

    fn is_exact(&self) -> bool {
        true
    }
}

pub struct Heavy {
    pub priors: Priors,
}

impl Family for Heavy {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    /// alpha_rv + beta_rv < 1 makes rv stationary.
    fn allows(&self, values: &[f64]) -> bool {
        let HeavyRecursion { alpha, beta, .. } = HeavyFilter::new(values).mean_rv;
        alpha + beta < 1.0
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let typical = days.iter().map(|day| day.rv).sum::<f64>() / days.len() as f64;
        let guesses = [
            ("omega", 0.05 * typical),
            ("alpha", 0.4),
            ("beta", 0.6),
            ("omega_rv", 0.05 * typical),
            ("alpha_rv", 0.4),
            ("beta_rv", 0.5),
            ("shape", 3.0),
            ("m1", typical),
        ];
        direct::sample(self, &HeavyDays::new(days), &guesses, sampling, report)
    }

    fn filter(&self, values: &[f64], _: usize) -> Box<dyn Filter> {
        Box::new(HeavyFilter::new(values))
    }

    fn measure(&self, day: &Observation) -> f64 {
        day.rv
    }
}

struct HeavyDays {
    /// Each day's squared return and rv.
    days: Vec<(f64, f64)>,
    sum_of_ln_rv: f64,
}

impl HeavyDays {
    fn new(days: &[Observation]) -> Self {
        let sum_of_ln_rv = days.iter().map(|day| day.rv.ln()).sum();
        Self { days: days.iter().map(|day| (day.ret * day.ret, day.rv)).collect(), sum_of_ln_rv }
    }
}

impl ExactLikelihood for HeavyDays {
    fn ln_likelihood(&self, values: &[f64]) -> f64 {
        /// One logarithm serves the product of so many variances, which is far from overflowing.
        const DAYS_A_LOGARITHM: usize = 16;
        let mut filter = HeavyFilter::new(values);
        let (mut cost_of_returns, mut cost_of_rv) = (0.0, 0.0);
        for days in self.days.chunks(DAYS_A_LOGARITHM) {
            let (mut product_of_variances, mut product_of_means) = (1.0, 1.0);
            for &(squared_return, rv) in days {
                cost_of_returns += squared_return / filter.variance.value;
                cost_of_rv += rv / filter.mean_rv.value;
                product_of_variances *= filter.variance.value;
                product_of_means *= filter.mean_rv.value;
                filter.advance(rv);
            }
            cost_of_returns += f64::ln(product_of_variances);
            cost_of_rv += f64::ln(product_of_means);
        }
        self.days.len() as f64 * filter.ln_gamma_constant() + filter.shape * (self.sum_of_ln_rv - cost_of_rv)
            - 0.5 * cost_of_returns
    }

    fn variances(&self, values: &[f64]) -> Vec<f64> {
        let mut variance = HeavyFilter::new(values).variance;
        let day = |&(_, rv): &(f64, f64)| {
            let today = variance.value;
            variance.advance(rv);
            today
        };
        self.days.iter().map(day).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::forecast::tests::assert_own_value_at_risk_holds;
    use crate::models::mcmc::geweke;
    use crate::models::{Model, Spec};

    const TRUTH: [f64; 8] = [0.03, 0.5, 0.6, 0.04, 0.4, 0.55, 4.0, 1.0];

    fn simulate(values: &[f64], count: usize, random: &mut Random) -> Option<Vec<Observation>> {
        let &[omega, alpha, beta, omega_rv, alpha_rv, beta_rv, shape, mut m] = values else { return None };
        let mut h = (omega + alpha * m) / (1.0 - beta);
        let day = |_| {
            let (ret, rv) = (h.sqrt() * random.normal(), m * random.gamma(shape) / shape);
            (h, m) = (omega + alpha * rv + beta * h, omega_rv + alpha_rv * rv + beta_rv * m);
            (rv > 0.0).then_some(Observation { ret, rv, ..Observation::default() })
        };
        (0..count).map(day).collect()
    }

    #[test]
    fn geweke_test_passes() {
        let model = Heavy { priors: default_priors() };
        let score = direct::largest_geweke_score(&model, |values, random| simulate(values, 20, random), HeavyDays::new);
        assert!(score < geweke::CRITICAL_SCORE);
    }

    #[test]
    fn parameters_are_recovered_from_simulated_days() {
        let days = simulate(&TRUTH, 2_000, &mut Random::new(1, "heavy")).unwrap();
        let posterior = Heavy { priors: default_priors() }.fit(&days, &Sampling::default(), &|_| ()).unwrap();
        assert!(posterior.converged);
        for (summary, truth) in posterior.parameters.iter().zip(TRUTH) {
            assert!((summary.mean - truth).abs() < 3.5 * summary.sd, "{summary:?} against {truth}");
        }
        assert!(posterior.parameters.iter().any(|summary| summary.name == "alpha_rv" && summary.sd < 0.03));
    }

    #[test]
    fn own_value_at_risk_holds_on_simulated_days() {
        let days = simulate(&TRUTH, 40_000, &mut Random::new(1, "value at risk")).unwrap();
        assert_own_value_at_risk_holds(&Spec::new(Model::Heavy), &TRUTH, &days);
    }
}
