//! Everything that is unknown: the parameters, the variance path and the jumps.

use super::parameters::{INITIAL_SD, JointPrior, P, Values};
use crate::models::Observation;
use crate::random::Random;

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub values: Values,
    pub variance: Vec<f64>,
    /// Z Np: zero on a day without a jump, when M is integrated out.
    pub price_jump: Vec<f64>,
    /// Zv Nv, which moves the next day's variance.
    pub variance_jump: Vec<f64>,
}

impl State {
    pub fn len(&self) -> usize {
        self.variance.len()
    }

    /// What day t says about mu_p + gamma_p V(t): a value and its precision.
    #[inline]
    pub fn magnitude_evidence(&self, day: &Observation, t: usize) -> (f64, f64) {
        let v = &self.values;
        match (self.price_jump[t] != 0.0, day.ln_jump_size) {
            (true, _) => (self.price_jump[t].abs().ln(), v[P::SigmaP].powi(-2)),
            (false, Some(measured)) => (measured, 1.0 / (v[P::SigmaP].powi(2) + v[P::SigmaM].powi(2))),
            (false, None) => (0.0, 0.0),
        }
    }

    /// The terms of day t's log density that depend on its price jump through the return.
    #[inline]
    pub fn ln_return_fit(&self, day: &Observation, t: usize, price_jump: f64) -> f64 {
        let (surprise, expected) = self.values.step(self.variance[t], day.ret - price_jump);
        let shock = self.variance.get(t + 1).map_or(0.0, |next| next - expected - self.variance_jump[t]);
        -0.5 * (surprise * surprise + shock * shock / self.values.shock_variance()) / self.variance[t]
    }

    /// A starting point near the data that differs from chain to chain. `None` if the priors allow none.
    pub fn dispersed(days: &[Observation], prior: &JointPrior, random: &mut Random) -> Option<Self> {
        let level = smoothed_variance(days);
        let typical = crate::sample::median(&mut level.clone());
        let values = (0..200_000)
            .map(|attempt| starting_values(typical, prior, attempt, random))
            .find(|values| prior.allows(values))?;
        let mut state = Self {
            values,
            variance: vec![level[0]],
            price_jump: vec![0.0; days.len()],
            variance_jump: vec![0.0; days.len()],
        };
        // Follows the measured variance as far as ordinary shocks allow, and by a jump beyond that.
        for t in 1..days.len() {
            let previous = state.variance[t - 1];
            let (expected, reach) =
                (values.step(previous, days[t - 1].ret).1, 1.5 * (values.shock_variance() * previous).sqrt());
            state.variance.push(level[t].max(expected - reach));
            state.variance_jump[t - 1] = if level[t] > expected + 2.0 * reach { level[t] - expected } else { 0.0 };
        }
        Some(state)
    }

    pub fn ln_initial_density(ln_variance: f64) -> f64 {
        -0.5 * (ln_variance / INITIAL_SD).powi(2)
    }
}

/// The geometric mean of IV over a few days around each one.
pub fn smoothed_variance(days: &[Observation]) -> Vec<f64> {
    let around = |t: usize| &days[t.saturating_sub(2)..days.len().min(t + 3)];
    (0..days.len())
        .map(|t| (around(t).iter().map(|day| day.ln_iv).sum::<f64>() / around(t).len() as f64).exp())
        .collect()
}

/// Plausible values, scattered. As attempts fail, more of them come from the prior instead.
fn starting_values(typical: f64, prior: &JointPrior, attempt: usize, random: &mut Random) -> Values {
    let mut values = prior.draw_unrestricted(random);
    let guesses = [
        (P::Mu, 0.0),
        (P::Gamma, 0.0),
        (P::Rho, -0.2),
        (P::MuP, 0.5 * typical.ln() - 1.0),
        (P::GammaP, 0.0),
        (P::SigmaP, 0.5),
        (P::PiP, 0.5),
        (P::A, 0.01),
        (P::B, 0.6),
        (P::SigmaM, 0.5),
        (P::Psi0, 0.0),
        (P::Psi1, 1.0),
        (P::SigmaIv, 0.5),
        (P::Kappa, 0.12),
        (P::Theta, 0.6 * typical),
        (P::SigmaV, 0.2 * typical.sqrt()),
        (P::MuV, typical),
        (P::DeltaP, 0.15),
        (P::AlphaP, 0.1),
        (P::BetaP, 0.03),
        (P::DeltaV, 0.08),
        (P::AlphaV, 0.08),
        (P::BetaVv, 0.04),
        (P::BetaVp, 0.003),
        (P::BetaVpNeg, 0.003),
    ];
    for (p, guess) in guesses {
        let guess = guess * (0.25 * random.normal()).exp();
        let supported = prior.parts.iter().any(|part| part.0 == p && part.1.kernel(guess).0.is_finite());
        if supported && !random.chance(attempt as f64 / 100_000.0) {
            values[p] = guess;
        }
    }
    values
}
