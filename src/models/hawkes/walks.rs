//! The random walks over blocks of parameters, and how many steps each takes.

use super::parameters::{JointPrior, P};
use crate::models::JumpMeasures;
use crate::models::mcmc::walk::RandomWalk;

/// For an intensity's parameters: one walk with the jumps following them, and one with the jumps held.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct IntensityWalks {
    pub following: BlockWalk,
    pub held: BlockWalk,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct BlockWalk {
    pub block: Vec<P>,
    /// In a round.
    pub steps: usize,
    pub walk: RandomWalk,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Walks {
    pub price: IntensityWalks,
    pub variance: IntensityWalks,
    /// In the mixture, the laws of the measured size, with the jumps following.
    pub size_laws: BlockWalk,
    /// The variance's own equation, with its jumps following.
    pub variance_law: BlockWalk,
    pub signs: BlockWalk,
}

impl Walks {
    pub fn new(prior: &JointPrior) -> Self {
        // Each delta comes after the parameters that its coordinate depends on.
        const PRICE: [P; 6] = [P::AlphaP, P::BetaP, P::DeltaP, P::AlphaP0, P::AlphaP1, P::AlphaP2];
        const VARIANCE: [P; 8] =
            [P::AlphaV, P::BetaVv, P::BetaVp, P::BetaVpNeg, P::DeltaV, P::AlphaV0, P::AlphaV1, P::AlphaV2];
        const SIZES: [P; 8] = [P::MuP, P::GammaP, P::SigmaP, P::B, P::SigmaM, P::MuAlarm, P::SigmaAlarm, P::DeltaP];
        let walk = |candidates: &[P], steps| {
            let block = prior.block(candidates);
            BlockWalk { walk: RandomWalk::new(block.len()), block, steps }
        };
        // Variance jumps may cluster strongly or hardly at all, and in the second mode the posterior is far wider.
        let leaping = |mut own: BlockWalk| {
            own.walk.add_leaps_along_axes(own.block.len());
            own
        };
        // As printed, the model has so many jumps that their intensity can hardly move with them held.
        let is_mixture = prior.structure.is_mixture();
        let (following_steps, held_steps) =
            if is_mixture || prior.structure.measures == JumpMeasures::Exact { (6, 6) } else { (12, 2) };
        Self {
            price: IntensityWalks {
                following: walk(&[&[P::A, P::B][..], &PRICE].concat(), following_steps),
                held: walk(&PRICE, held_steps),
            },
            variance: IntensityWalks { following: leaping(walk(&VARIANCE, 3)), held: leaping(walk(&VARIANCE, 3)) },
            size_laws: walk(if is_mixture { &SIZES } else { &[] }, 8),
            variance_law: walk(&[P::Kappa, P::Theta, P::SigmaV, P::MuV, P::DeltaV], 2),
            signs: walk(&[P::PiP, P::SignN, P::SignP], 8),
        }
    }
}
