//! The model's parameters, their priors and their restrictions.

use std::ops::{Index, IndexMut};

use crate::models::prior::{Domain, Parameter, Prior, Priors};
use crate::random::Random;
use crate::simd::only_if;

macro_rules! parameters {
    ($($variant:ident $name:literal $domain:ident $prior:literal,)*) => {
        /// A parameter. One whose range depends on others comes after them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[expect(clippy::enum_variant_names, reason = "the final P is the paper's subscript for price")]
        pub enum P { $($variant),* }

        const TABLE: &[(P, &str, Domain, &str)] = &[$((P::$variant, $name, Domain::$domain, $prior)),*];
    };
}

parameters! {
    Mu "mu" Real "normal(0, 0.5)",
    Gamma "gamma" Real "normal(0, 0.2)",
    Rho "rho" Correlation "uniform(-1, 1)",
    MuP "mu_p" Real "normal(-1, 2)",
    GammaP "gamma_p" Real "normal(0, 0.5)",
    SigmaP "sigma_p" Positive "inverse_gamma(3, 1)",
    PiP "pi_p" Unit "beta(5, 5)",
    A "a" Unit "beta(1, 99)",
    B "b" Unit "beta(7, 3)",
    SigmaM "sigma_m" Positive "inverse_gamma(3, 1)",
    Psi0 "psi0" Real "normal(0, 1)",
    Psi1 "psi1" Real "normal(1, 0.3)",
    SigmaIv "sigma_iv" Positive "inverse_gamma(3, 1)",
    Kappa "kappa" Unit "uniform(0, 1)",
    Theta "theta" Positive "lognormal(1, 1.5)",
    SigmaV "sigma_v" Positive "lognormal(0.15, 1)",
    MuV "mu_v" Positive "lognormal(1, 1)",
    DeltaP "delta_p" Unit "beta(1, 9)",
    AlphaP "alpha_p" Unit "uniform(0, 1)",
    BetaP "beta_p" Unit "uniform(0, 1)",
    DeltaV "delta_v" Unit "beta(1, 9)",
    AlphaV "alpha_v" Unit "uniform(0, 1)",
    BetaVv "beta_vv" Unit "uniform(0, 1)",
    BetaVp "beta_vp" Unit "uniform(0, 1)",
    BetaVpNeg "beta_vp_neg" Unit "uniform(0, 1)",
}

/// The standard deviation of ln V(1), whose mean is zero.
pub const INITIAL_SD: f64 = 1.5;

/// `alpha`, the level of the jump test, is the prior mean of its false-alarm rate.
pub fn default_priors(alpha: f64) -> Priors {
    let parameter = |&(p, name, domain, prior): &(P, &'static str, Domain, &str)| {
        let prior = if p == P::A {
            Prior::Beta { a: 1.0, b: 1.0 / alpha - 1.0 }
        } else {
            prior.parse().expect("a default prior is well formed")
        };
        Parameter { name, domain, prior }
    };
    Priors(TABLE.iter().map(parameter).collect())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Values([f64; TABLE.len()]);

impl Values {
    pub const ZERO: Self = Self([0.0; TABLE.len()]);

    /// fp: what the price intensity gains each day without a jump.
    pub fn price_inflow(&self) -> f64 {
        self[P::DeltaP] * (self[P::AlphaP] - self[P::BetaP])
    }

    /// fv
    pub fn variance_inflow(&self) -> f64 {
        self[P::DeltaV] * (self[P::AlphaV] - self[P::BetaVv])
            - self[P::DeltaP] * (self[P::BetaVp] + self[P::PiP] * self[P::BetaVpNeg])
    }

    /// What a price jump adds to the next day's variance intensity.
    #[inline]
    pub fn feedback(&self, price_jump: f64) -> f64 {
        only_if(price_jump != 0.0, self[P::BetaVp]) + only_if(price_jump < 0.0, self[P::BetaVpNeg])
    }

    /// The variance of V's own shock, per unit of V.
    #[inline]
    pub fn shock_variance(&self) -> f64 {
        self[P::SigmaV].powi(2) * (1.0 - self[P::Rho].powi(2))
    }

    /// The return's diffusive surprise and the mean of V(t+1) without a jump, given V(t) and the return less its jump.
    #[inline]
    pub fn step(&self, variance: f64, diffusive_return: f64) -> (f64, f64) {
        let surprise = diffusive_return - self[P::Mu] - self[P::Gamma] * variance;
        (
            surprise,
            self[P::Kappa] * self[P::Theta]
                + (1.0 - self[P::Kappa]) * variance
                + self[P::SigmaV] * self[P::Rho] * surprise,
        )
    }

    /// The mean and standard deviation of a jump's log size M, given V and the measured size.
    #[inline]
    pub fn magnitude(&self, variance: f64, measured: Option<f64>) -> (f64, f64) {
        let mean = self[P::MuP] + self[P::GammaP] * variance;
        let share =
            measured.map_or(0.0, |_| self[P::SigmaP].powi(2) / (self[P::SigmaP].powi(2) + self[P::SigmaM].powi(2)));
        (mean + share * (measured.unwrap_or(mean) - mean), self[P::SigmaP] * (1.0 - share).sqrt())
    }

    /// A parameter is sampled as offset + scale · x, with x in a domain. That builds most restrictions in.
    fn frame(&self, p: P, block: &[P]) -> (f64, f64, Domain) {
        match p {
            P::SigmaV => (0.0, (2.0 * self[P::Kappa] * self[P::Theta]).sqrt(), Domain::Unit),
            // Here x is the share of flagged days, which the data fix even where b and delta_p are in doubt.
            P::DeltaP if block.contains(&P::B) => {
                (self[P::A] / (self[P::A] - self[P::B]), 1.0 / (self[P::B] - self[P::A]), Domain::Unit)
            }
            P::BetaP => (0.0, self[P::AlphaP], Domain::Unit),
            P::BetaVv => (0.0, self[P::AlphaV], Domain::Unit),
            P::BetaVp | P::BetaVpNeg => (0.0, self[P::AlphaV] - self[P::BetaVv], Domain::Positive),
            _ => (0.0, 1.0, TABLE[p as usize].2),
        }
    }

    pub fn coordinates(&self, block: &[P]) -> Vec<f64> {
        block
            .iter()
            .map(|&p| (self.frame(p, block), self[p]))
            .map(|((offset, scale, domain), value)| domain.unconstrain((value - offset) / scale))
            .collect()
    }

    /// The values with a block moved to these coordinates, and the log Jacobian there.
    pub fn at(mut self, block: &[P], coordinates: &[f64]) -> (Self, f64) {
        let mut jacobian = 1.0;
        for (&p, &y) in block.iter().zip(coordinates) {
            let (offset, scale, domain) = self.frame(p, block);
            let [value, slope, _] = domain.constrain(y);
            (self[p], jacobian) = (offset + scale * value, jacobian * scale * slope);
        }
        (self, jacobian.abs().ln())
    }

    /// Turns a gradient in the values into one in the coordinates, log Jacobian included.
    /// Of the scales it knows only that of sigma_v, the one that Hamiltonian steps meet.
    pub fn pull_back(&self, block: &[P], coordinates: &[f64], mut gradient: Self, result: &mut [f64]) {
        let through_scale = 0.5 * (gradient[P::SigmaV] * self[P::SigmaV] + 1.0);
        gradient[P::Kappa] += through_scale / self[P::Kappa];
        gradient[P::Theta] += through_scale / self[P::Theta];
        for ((&p, &y), result) in block.iter().zip(coordinates).zip(result) {
            let (_, scale, domain) = self.frame(p, block);
            let [_, slope, curvature] = domain.constrain(y);
            *result = gradient[p] * scale * slope + curvature;
        }
    }
}

impl Index<P> for Values {
    type Output = f64;

    #[inline]
    fn index(&self, p: P) -> &f64 {
        &self.0[p as usize]
    }
}

impl IndexMut<P> for Values {
    #[inline]
    fn index_mut(&mut self, p: P) -> &mut f64 {
        &mut self.0[p as usize]
    }
}

/// The joint prior: the product of the single ones, restricted.
#[derive(Clone, Debug)]
pub struct JointPrior {
    pub parts: Vec<(P, Prior)>,
}

impl JointPrior {
    pub fn new(priors: &Priors) -> Self {
        Self {
            parts: priors
                .iter()
                .filter_map(|(name, prior)| Some((TABLE.iter().find(|row| row.1 == name)?.0, prior)))
                .collect(),
        }
    }

    pub fn allows(&self, v: &Values) -> bool {
        let variance_inflow = v.variance_inflow();
        self.parts.iter().all(|&(p, prior)| {
            TABLE[p as usize].2.contains(v[p]) && prior.support().0 < v[p] && v[p] < prior.support().1
        }) && v[P::SigmaV].powi(2) <= 2.0 * v[P::Kappa] * v[P::Theta]
            && v[P::BetaP] < v[P::AlphaP]
            && variance_inflow > 0.0
            && variance_inflow + v[P::BetaVv] + v[P::BetaVp] + v[P::BetaVpNeg] < v[P::AlphaV]
    }

    /// The log density of a block, up to a constant. Its slopes are added to `gradient`.
    pub fn kernel(&self, values: &Values, block: &[P], gradient: &mut Values) -> f64 {
        if !self.allows(values) {
            return f64::NEG_INFINITY;
        }
        let terms = self.parts.iter().filter(|part| block.contains(&part.0)).map(|&(p, prior)| {
            let (ln_density, slope) = prior.kernel(values[p]);
            gradient[p] += slope;
            ln_density
        });
        terms.sum()
    }

    pub fn ln_density(&self, values: &Values, block: &[P]) -> f64 {
        self.kernel(values, block, &mut { Values::ZERO })
    }

    /// A draw from the product, which the restrictions may not allow.
    pub fn draw_unrestricted(&self, random: &mut Random) -> Values {
        let mut values = Values::ZERO;
        self.parts.iter().for_each(|&(p, prior)| values[p] = prior.draw(random));
        values
    }
}
