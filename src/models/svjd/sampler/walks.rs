//! The random walks over blocks of parameters.

use std::ops::Range;

use super::Sampler;
use crate::models::mcmc::tuning::Phase;
use crate::models::mcmc::walk::RandomWalk;
use crate::models::svjd::Values;
use crate::models::{Family, Priors};

/// A random walk over some neighbouring parameters.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct RangeWalk {
    block: Range<usize>,
    walk: RandomWalk,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Walks {
    pub volatility: RangeWalk,
    /// All the jumps' parameters, and those of their intensity alone, with the jumps following them.
    pub jumps: RangeWalk,
    pub arrivals: RangeWalk,
    /// These three hold the jumps.
    pub intensity: RangeWalk,
    pub sizes: RangeWalk,
    pub size_scale: RangeWalk,
}

impl Walks {
    pub fn new(priors: &Priors) -> Self {
        let walk = |names: &[&str]| {
            let places: Vec<usize> = names.iter().filter_map(|name| priors.place(name)).collect();
            let first = places.first().copied().unwrap_or(priors.0.len());
            RangeWalk { block: first..first + places.len(), walk: RandomWalk::new(places.len()) }
        };
        let mut walks = Self {
            volatility: walk(&["alpha", "beta", "gamma"]),
            jumps: walk(&["mu_j", "sigma_j", "theta_j", "beta_j", "gamma_j"]),
            arrivals: walk(&["theta_j", "beta_j", "gamma_j"]),
            intensity: walk(&["theta_j", "beta_j", "gamma_j"]),
            sizes: walk(&["mu_j", "sigma_j"]),
            size_scale: walk(&["sigma_j"]),
        };
        for RangeWalk { block, walk } in [&mut walks.arrivals, &mut walks.intensity] {
            walk.add_leaps_along_axes(block.len());
        }
        // More but smaller jumps explain the returns about as well, along a ridge that is too narrow for the tuned steps.
        let along_ridge = |place: usize| match priors.0[place].name {
            "sigma_j" => -0.3,
            "theta_j" => 0.75,
            _ => 0.0,
        };
        let RangeWalk { block, walk } = &mut walks.jumps;
        (0..3).for_each(|_| walk.add_leap(block.clone().map(along_ridge).collect()));
        walks
    }
}

impl Sampler<'_> {
    /// Runs one of the walks over some of the parameters, and says whether it moved.
    pub(super) fn walk(
        &mut self,
        which: fn(&mut Walks) -> &mut RangeWalk,
        steps: usize,
        phase: Phase,
        mut ln_likelihood: impl FnMut(&Values) -> f64,
    ) -> bool {
        let (model, all) = (self.model, self.model.coordinates(&self.state.listed));
        let RangeWalk { block, walk } = which(&mut self.walks);
        let at = |own: &[f64]| model.at(&[&all[..block.start], own, &all[block.end..]].concat());
        let mut position = all[block.clone()].to_vec();
        let moved = walk.run(&mut position, steps, phase, &mut self.random, |own| {
            let (listed, ln_jacobian) = at(own);
            let ln_prior = model.priors.ln_density(&listed) + ln_jacobian;
            if ln_prior.is_finite() && model.allows(&listed) {
                ln_prior + ln_likelihood(&Values::new(&listed))
            } else {
                f64::NEG_INFINITY
            }
        });
        if moved {
            self.state.listed[block.clone()].copy_from_slice(&at(&position).0[block.clone()]);
        }
        moved
    }
}
