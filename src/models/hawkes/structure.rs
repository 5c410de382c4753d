//! Which parts of the full model each rival keeps (Table II of the paper).

use super::parameters::{P, TABLE, Values};
use crate::models::{JumpMeasures, Model, Observation, Prior, Priors};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Structure {
    pub model: Model,
    pub measures: JumpMeasures,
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
        match self.model {
            Model::StateLinear | Model::StateQuadratic => Some(Link::Polynomial),
            Model::StateLogistic => Some(Link::Logistic),
            _ => None,
        }
    }

    pub fn cojumps(self) -> bool {
        self.model == Model::Cojump
    }

    pub fn has_own_variance_jumps(self) -> bool {
        self.has(P::MuV) && !self.cojumps()
    }

    pub fn has(self, p: P) -> bool {
        use Model::*;
        let (model, jumps, noisy) = (self.model, self.model != Heston, self.measures != JumpMeasures::Exact);
        let both_excite = matches!(model, Hawkes | HawkesNoThreshold | HawkesNoFeedback);
        match p {
            P::Mu | P::Gamma | P::Rho | P::Psi0 | P::Psi1 | P::SigmaIv | P::Kappa | P::Theta | P::SigmaV => true,
            P::MuP | P::GammaP | P::SigmaP | P::PiP => jumps,
            P::A | P::B | P::SigmaM => jumps && noisy,
            P::SignN | P::SignP => jumps && self.measures == JumpMeasures::Signed,
            P::MuV => jumps && model != HawkesPriceOnly,
            P::DeltaP => jumps && self.link().is_none(),
            P::AlphaP | P::BetaP => both_excite || matches!(model, Cojump | HawkesPriceOnly),
            P::DeltaV => both_excite || model == ConstantIntensity,
            P::AlphaV | P::BetaVv => both_excite,
            P::BetaVp => matches!(model, Hawkes | HawkesNoThreshold),
            P::BetaVpNeg => model == Hawkes,
            P::AlphaP0 | P::AlphaP1 | P::AlphaV0 | P::AlphaV1 => self.link().is_some(),
            P::AlphaP2 | P::AlphaV2 => model == StateQuadratic,
        }
    }

    /// `alpha`, the level of the jump test, is the prior mean of its false-alarm rate.
    pub fn default_priors(self, alpha: f64) -> Priors {
        let rows: Vec<_> = TABLE.iter().filter(|row| self.has(row.0)).collect();
        let mut priors = Priors::from_table(&rows.iter().map(|row| (row.1, row.2, row.3)).collect::<Vec<_>>());
        for (parameter, row) in priors.0.iter_mut().zip(rows) {
            parameter.prior = match (row.0, self.link()) {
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
        match self.measures {
            JumpMeasures::Exact if is_exact_jump => *day,
            // On all days, the sign would reward calling every return a jump, whose sign it then is.
            JumpMeasures::Signed => Observation { fell: day.fell.filter(|_| day.flagged), ..*day },
            JumpMeasures::Noisy if self.model != Model::Heston => Observation { fell: None, ..*day },
            _ => Observation { flagged: false, ln_jump_size: None, fell: None, ..*day },
        }
    }
}
