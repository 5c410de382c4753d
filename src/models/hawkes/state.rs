//! Everything that is unknown: the parameters, the variance path and the jumps.

use super::parameters::{INITIAL_SD, JointPrior, P, Values};
use super::size_law::SizeLaw;
use super::structure::{Process, Structure};
use crate::base::error::Result;
use crate::math::random::Random;
use crate::math::special::ln_mills_ratio;
use crate::models::mcmc::excitation::Track;
use crate::models::{JumpMeasures, Observation, Priors};

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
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

    /// What day t says of V through a size: M on a day with a jump, or else the measured size, each with its law.
    #[inline]
    pub fn size_evidence(&self, structure: Structure, day: &Observation, t: usize) -> Option<(f64, SizeLaw)> {
        let v = &self.values;
        if self.price_jump[t] != 0.0 {
            return Some((self.price_jump[t].abs().ln(), SizeLaw::of_jump(v)));
        }
        let law = if structure.is_mixture() { SizeLaw::without_jump(v, day.flagged) } else { SizeLaw::with_jump(v) };
        Some((day.ln_jump_size?, law))
    }

    /// For each day, the log likelihood ratio for a jump from its measured size. Outside the mixture that has one law on all days.
    pub fn ln_size_ratios(&self, structure: Structure, days: &[Observation]) -> Vec<f64> {
        let with = SizeLaw::with_jump(&self.values);
        let without = [false, true].map(|flagged| SizeLaw::without_jump(&self.values, flagged));
        let ln_widths = without.map(|law| (law.width() / with.width()).ln());
        let ratio = |(day, &variance): (&Observation, &f64)| {
            let Some(size) = day.ln_jump_size.filter(|_| structure.is_mixture()) else { return 0.0 };
            let (flag, ln_variance) = (usize::from(day.flagged), variance.ln());
            ln_widths[flag]
                + 0.5 * (without[flag].cost(size, variance, ln_variance) - with.cost(size, variance, ln_variance))
        };
        days.iter().zip(&self.variance).map(ratio).collect()
    }

    /// The terms of day t's log density that depend on its price jump through the return.
    #[inline]
    pub fn ln_return_fit(&self, day: &Observation, t: usize, price_jump: f64) -> f64 {
        let (surprise, expected) = self.values.step(self.variance[t], day.ret - price_jump);
        let shock = self.variance.get(t + 1).map_or(0.0, |next| next - expected - self.variance_jump[t]);
        -0.5 * (surprise * surprise + shock * shock / self.values.shock_variance()) / self.variance[t]
    }

    /// Given the step from V(t) to V(t+1), a variance jump is sd · (Z − floor) for a standard normal Z above the floor
    /// (equations 41 and 45).
    #[inline]
    pub fn variance_step(&self, day: &Observation, t: usize, price_jump: f64) -> Option<(f64, f64)> {
        let (v, variance, next) = (&self.values, self.variance[t], self.variance.get(t + 1)?);
        let sd = (v.shock_variance() * variance).sqrt();
        Some((sd, sd / v[P::MuV] - (next - v.step(variance, day.ret - price_jump).1) / sd))
    }

    /// The log likelihood ratio for a variance jump of any size on day t.
    #[inline]
    pub fn ln_variance_jump_ratio(&self, day: &Observation, t: usize, price_jump: f64) -> f64 {
        self.variance_step(day, t, price_jump)
            .map_or(0.0, |(sd, floor)| (sd / self.values[P::MuV]).ln() + ln_mills_ratio(floor))
    }

    pub fn jumps(&self, process: Process) -> &[f64] {
        if process == Process::Price { &self.price_jump } else { &self.variance_jump }
    }

    pub fn track(&self, structure: Structure, process: Process) -> Track {
        let (v, jumped) = (&self.values, self.jumps(process).iter().map(|&jump| jump != 0.0));
        match (structure.link(), process) {
            (Some(link), _) => Track::unexcited(
                jumped.zip(self.variance.iter().map(|&variance| link.intensity(v, process, variance).0)),
            ),
            (None, Process::Price) => Track::new(v.price_recursion(), jumped.map(|jumped| (jumped, 0.0))),
            (None, Process::Variance) => {
                Track::new(v.variance_recursion(), jumped.zip(self.price_jump.iter().map(|&jump| v.feedback(jump))))
            }
        }
    }

    /// A starting point near the data that differs from chain to chain. Its parameters are the `given` ones, if any
    /// and if IV says enough about V under them.
    pub fn dispersed(
        days: &[Observation],
        prior: &JointPrior,
        priors: &Priors,
        given: Option<&[f64]>,
        random: &mut Random,
    ) -> Result<Self> {
        const LEAST_SLOPE: f64 = 0.5;
        let given = given.filter(|listed| prior.values(listed)[P::Psi1] > LEAST_SLOPE);
        let mut level = smoothed_variance(days);
        let guesses = guesses(crate::math::median::median(&mut level.clone()), prior.structure);
        let values =
            prior.values(&priors.start(given, &guesses, |listed| prior.allows(&prior.values(listed)), random)?);
        // A posterior's sigma_iv is narrow. From a path that is off by several of it, the first Hamiltonian steps can throw
        // the chain into a mode with a negative psi1, which it never leaves.
        if given.is_some() {
            level.iter_mut().for_each(|level| *level = ((level.ln() - values[P::Psi0]) / values[P::Psi1]).exp());
        }
        // In the mixture, chains that start without jumps would learn nothing of their sizes.
        let trusts_flags = prior.structure.measures == JumpMeasures::Exact || prior.structure.is_mixture();
        let known_jump = |day: &Observation| match day.ln_jump_size.filter(|_| trusts_flags && day.flagged) {
            Some(size) => size.exp() * if day.ret < 0.0 { -1.0 } else { 1.0 },
            None => 0.0,
        };
        let price_jump: Vec<f64> = days.iter().map(known_jump).collect();
        let forced = |jump: &f64| f64::from(*jump != 0.0 && prior.structure.cojumps()) * 0.1 * values[P::MuV];
        let mut state = Self {
            values,
            variance: vec![level[0]],
            variance_jump: price_jump.iter().map(forced).collect(),
            price_jump,
        };
        // Follows the measured variance as far as ordinary shocks allow, and by a jump beyond that.
        for t in 1..days.len() {
            let previous = state.variance[t - 1];
            let (expected, reach) =
                (values.step(previous, days[t - 1].ret).1, 1.5 * (values.shock_variance() * previous).sqrt());
            let jumps = prior.structure.has_own_variance_jumps() && level[t] > expected + 2.0 * reach;
            state.variance.push(if jumps {
                level[t]
            } else {
                level[t].max(expected - reach).min(expected.max(previous) + 2.0 * reach)
            });
            state.variance_jump[t - 1] += if jumps { level[t] - expected } else { 0.0 };
        }
        Ok(state)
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

/// Plausible values, for data with this typical variance.
#[rustfmt::skip]
fn guesses(typical: f64, structure: Structure) -> Vec<(&'static str, f64)> {
    let intercept = if structure.link() == Some(super::structure::Link::Logistic) { -2.0 } else { 0.1 };
    vec![
        ("mu", 0.0), ("gamma", 0.0), ("rho", -0.2), ("mu_p", 0.5 * typical.ln() - 1.0), ("gamma_p", 0.0), ("sigma_p", 0.5), ("pi_p", 0.5),
        ("a", 0.01), ("b", 0.6), ("sigma_m", 0.5), ("mu_quiet", -1.5), ("sigma_quiet", 0.4), ("mu_alarm", -0.7), ("sigma_alarm", 0.3),
        ("psi0", 0.0), ("psi1", 1.0), ("sigma_iv", 0.5), ("kappa", 0.12),
        ("theta", 0.6 * typical), ("sigma_v", 0.2 * typical.sqrt()), ("mu_v", typical), ("delta_p", 0.15), ("alpha_p", 0.1), ("beta_p", 0.03),
        ("delta_v", 0.08), ("alpha_v", 0.08), ("beta_vv", 0.04), ("beta_vp", 0.003), ("beta_vp_neg", 0.003),
        ("alpha_p0", intercept), ("alpha_p1", 0.0), ("alpha_p2", 0.0), ("alpha_v0", intercept), ("alpha_v1", 0.0), ("alpha_v2", 0.0),
    ]
}
