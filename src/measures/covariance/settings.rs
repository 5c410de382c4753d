//! Which covariances a pipeline wants, and of which assets.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A value of `measures.covariance`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum CovarianceEstimator {
    HayashiYoshida,
    Kernel,
    Grid,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct PairSettings {
    pub estimators: Vec<CovarianceEstimator>,
    /// Without these and without `against`, every pair is taken.
    pub pairs: Vec<[String; 2]>,
    pub against: Option<String>,
    /// The asset that betas are taken against.
    pub market: Option<String>,
    /// Whether to make Hayashi and Yoshida's matrix positive semidefinite.
    pub projects: bool,
    /// In local standard deviations.
    pub threshold: f64,
}

impl PairSettings {
    pub fn has(&self, estimator: CovarianceEstimator) -> bool {
        self.estimators.contains(&estimator)
    }

    pub fn need_ticks(&self) -> bool {
        self.has(CovarianceEstimator::HayashiYoshida) || self.has(CovarianceEstimator::Kernel)
    }

    pub fn need_grids(&self) -> bool {
        self.has(CovarianceEstimator::Grid) || self.market.is_some()
    }

    pub fn are_on(&self) -> bool {
        self.need_ticks() || self.need_grids()
    }

    pub fn take_all_pairs(&self) -> bool {
        self.pairs.is_empty() && self.against.is_none()
    }

    pub fn need_ticks_of(&self, asset: &str) -> bool {
        self.need_ticks()
            && (self.pairs.is_empty()
                || self.against.is_some()
                || self.pairs.as_flattened().iter().any(|own| own == asset))
    }

    pub fn named_assets(&self) -> impl Iterator<Item = &String> {
        self.pairs.as_flattened().iter().chain(&self.against).chain(&self.market)
    }

    /// The places of the chosen pairs among these sorted `assets`, each once and with the lower first.
    pub fn pairs_among(&self, assets: &[&str]) -> Vec<[usize; 2]> {
        let all = 0..assets.len();
        if self.take_all_pairs() {
            return all.flat_map(|a| (a + 1..assets.len()).map(move |b| [a, b])).collect();
        }
        let place = |name: &String| assets.binary_search(&name.as_str()).ok();
        let listed = self.pairs.iter().filter_map(|[a, b]| Some([place(a)?, place(b)?]));
        let against = self.against.as_ref().and_then(place).into_iter().flat_map(|b| all.clone().map(move |a| [a, b]));
        let pairs = listed.chain(against).filter(|[a, b]| a != b).map(|[a, b]| [a.min(b), a.max(b)]);
        BTreeSet::from_iter(pairs).into_iter().collect()
    }
}
