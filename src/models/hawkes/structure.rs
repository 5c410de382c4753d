//! Which parts of the full model each rival keeps (Table II of the paper).

use super::parameters::{P, TABLE, Values};
use crate::models::{JumpMeasures, Observation, Prior, Priors};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Structure {
    pub parts: Parts,
    pub measures: JumpMeasures,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parts {
    /// Of the price jumps, and of the variance's own. `None` without any jumps.
    pub intensity: Option<Intensity>,
    pub variance_jumps: VarianceJumps,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intensity {
    Constant,
    /// Equations 11 and 12.
    SelfExciting,
    /// These three are functions of V.
    Linear,
    Quadratic,
    Logistic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VarianceJumps {
    None,
    WithPriceJumps,
    Own(Feedback),
}

/// What price jumps add to the variance intensity in equation 12.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feedback {
    None,
    OfJumps,
    /// With more for a negative one.
    OfJumpsAndFalls,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Process {
    Price,
    Variance,
}

/// How an intensity follows V, in the state-dependent models.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Polynomial,
    Logistic,
}

/// The mixture trusts the test's level as if so many false alarms had been counted.
const KNOWN_ALARMS: f64 = 100.0;

/// A state-dependent intensity stays this far from 0 and 1.
const MARGIN: f64 = 1e-3;

impl Link {
    /// The intensity, and its slope by V.
    #[inline(always)]
    pub fn intensity(self, v: &Values, process: Process, variance: f64) -> (f64, f64) {
        let [c0, c1, c2] = if process == Process::Price {
            [v[P::AlphaP0], v[P::AlphaP1], v[P::AlphaP2]]
        } else {
            [v[P::AlphaV0], v[P::AlphaV1], v[P::AlphaV2]]
        };
        let (mut value, mut slope) = (c0 + variance * (c1 + variance * c2), c1 + 2.0 * variance * c2);
        if self == Self::Logistic {
            value = 1.0 / (1.0 + crate::math::simd::exp(-value));
            slope *= value * (1.0 - value);
        }
        let kept = value.clamp(MARGIN, 1.0 - MARGIN);
        (kept, crate::math::simd::only_if(kept == value, slope))
    }
}

impl Structure {
    pub fn link(self) -> Option<Link> {
        match self.parts.intensity? {
            Intensity::Linear | Intensity::Quadratic => Some(Link::Polynomial),
            Intensity::Logistic => Some(Link::Logistic),
            Intensity::Constant | Intensity::SelfExciting => None,
        }
    }

    pub fn is_mixture(self) -> bool {
        self.measures == JumpMeasures::Mixture
    }

    pub fn cojumps(self) -> bool {
        self.parts.variance_jumps == VarianceJumps::WithPriceJumps
    }

    pub fn has_own_variance_jumps(self) -> bool {
        self.feedback().is_some()
    }

    fn feedback(self) -> Option<Feedback> {
        match self.parts.variance_jumps {
            VarianceJumps::Own(feedback) => Some(feedback),
            VarianceJumps::None | VarianceJumps::WithPriceJumps => None,
        }
    }

    pub fn has(self, p: P) -> bool {
        let jumps = self.parts.intensity.is_some();
        let excites = self.parts.intensity == Some(Intensity::SelfExciting);
        let follows_variance = self.link().is_some();
        match p {
            P::Mu | P::Gamma | P::Rho | P::Psi0 | P::Psi1 | P::SigmaIv | P::Kappa | P::Theta | P::SigmaV => true,
            P::MuP | P::GammaP | P::SigmaP | P::PiP => jumps,
            P::A | P::B | P::SigmaM => jumps && self.measures != JumpMeasures::Exact,
            P::MuQuiet | P::SigmaQuiet | P::MuAlarm | P::SigmaAlarm => jumps && self.is_mixture(),
            P::SignN | P::SignP => jumps && self.measures == JumpMeasures::Signed,
            P::MuV => self.parts.variance_jumps != VarianceJumps::None,
            P::DeltaP => jumps && !follows_variance,
            P::AlphaP | P::BetaP => excites,
            P::DeltaV => self.has_own_variance_jumps() && !follows_variance,
            P::AlphaV | P::BetaVv => self.has_own_variance_jumps() && excites,
            P::BetaVp => self.feedback().is_some_and(|feedback| feedback != Feedback::None),
            P::BetaVpNeg => self.feedback() == Some(Feedback::OfJumpsAndFalls),
            P::AlphaP0 | P::AlphaP1 | P::AlphaV0 | P::AlphaV1 => follows_variance,
            P::AlphaP2 | P::AlphaV2 => self.parts.intensity == Some(Intensity::Quadratic),
        }
    }

    /// `alpha`, the level of the jump test, is the prior mean of its false-alarm rate.
    pub fn default_priors(self, alpha: f64) -> Priors {
        let rows: Vec<_> = TABLE.iter().filter(|row| self.has(row.parameter)).collect();
        let mut priors =
            Priors::from_table(&rows.iter().map(|row| (row.name, row.domain, row.prior)).collect::<Vec<_>>());
        for (parameter, row) in priors.0.iter_mut().zip(rows) {
            parameter.prior = match (row.parameter, self.link()) {
                // With a free rate, the mixture's false alarms would take over the jumps, whose sizes they can imitate.
                (P::A, _) if self.is_mixture() => {
                    Prior::Beta { a: KNOWN_ALARMS, b: KNOWN_ALARMS * (1.0 / alpha - 1.0) }
                }
                (P::A, _) => Prior::Beta { a: 1.0, b: 1.0 / alpha - 1.0 },
                (P::AlphaP0 | P::AlphaV0, Some(Link::Logistic)) => Prior::Normal { mean: -2.0, sd: 1.5 },
                (P::AlphaP1 | P::AlphaV1, Some(Link::Logistic)) => Prior::Normal { mean: 0.0, sd: 1.0 },
                _ => parameter.prior,
            };
        }
        priors
    }

    /// A day without what this model does not observe.
    pub fn observe(self, day: &Observation) -> Observation {
        let is_exact_jump = day.flagged && day.ln_jump_size.is_some();
        let without_jumps = Observation { flagged: false, ln_jump_size: None, fell: None, ..*day };
        match self.measures {
            _ if self.parts.intensity.is_none() => without_jumps,
            JumpMeasures::Noisy | JumpMeasures::Mixture => Observation { fell: None, ..*day },
            // On all days, the sign would reward calling every return a jump, whose sign it then is.
            JumpMeasures::Signed => Observation { fell: day.fell.filter(|_| day.flagged), ..*day },
            JumpMeasures::Exact if is_exact_jump => *day,
            JumpMeasures::Exact => without_jumps,
        }
    }
}
