//! One entry of `models:`, checked and with its defaults filled in.

use super::forecast::{self, Backtest};
use super::keys::{ModelKeys, RiskKeys};
use super::source::{Section, Source};
use crate::base::error::{Result, suggest};
use crate::base::time::DateRange;
use crate::formats::columns::{Field, Kind};
use crate::jumps::Test;
use crate::models::ensemble::Members;
use crate::models::forecast::risk::RiskSettings;
use crate::models::{DetailsRead, Model, Sampling, Spec};

#[derive(Clone, Debug)]
pub struct Fit {
    pub name: String,
    pub spec: Spec,
    /// Empty for every asset that has the model's data.
    pub assets: Vec<String>,
    measure: Option<Test>,
    grid: Option<String>,
    pub dates: DateRange,
    pub sampling: Sampling,
    pub marginal_likelihood: bool,
    pub backtest: Option<Backtest>,
    pub risk: RiskSettings,
    /// Of an ensemble.
    pub members: Option<Members>,
    /// The number of new days at which the whole fit is redone.
    pub refit_after: usize,
}

/// Which stored rows a fit reads.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct FitInput {
    pub grid: String,
    /// `None` for a model that needs no jump test.
    pub measure: Option<Test>,
    pub details: Option<DetailsRead>,
}

impl Fit {
    pub(super) fn resolve(
        keys: &ModelKeys,
        sources: &[Source],
        alpha: f64,
        risk: &RiskSettings,
        section: &Section,
    ) -> Result<Self> {
        let default = Sampling::default();
        let sampling = Sampling {
            chains: keys.chains.unwrap_or(default.chains),
            seed: keys.seed.unwrap_or(default.seed),
            warmup: keys.warmup.unwrap_or(default.warmup),
            min_draws: keys.draws.unwrap_or(default.min_draws),
            max_draws: keys.draws.or(keys.max_draws).unwrap_or(default.max_draws),
            ..default
        };
        section.require(
            "draws",
            keys.draws.is_none() || keys.max_draws.is_none(),
            "`draws` fixes the length, so `max_draws` has no effect",
            "remove one",
        )?;
        section.require(
            "chains",
            (1..=64).contains(&sampling.chains),
            format!("`chains` is {}", sampling.chains),
            "use 1 to 64; 4 is usual",
        )?;
        section.require(
            "warmup",
            sampling.warmup <= 1_000_000,
            format!("`warmup` is {}", sampling.warmup),
            "use at most 1000000",
        )?;
        let key = if keys.draws.is_some() { "draws" } else { "max_draws" };
        section.require(
            key,
            (8..=1_000_000).contains(&sampling.max_draws),
            format!("`{key}` is {}", sampling.max_draws),
            "use 8 to 1000000",
        )?;

        section.require(
            "measure",
            keys.measure.is_none_or(Test::suits_models),
            "this test gives no robust variance that a model can use",
            "use bns, cpr, minrv, medrv or asj",
        )?;

        let own_risk =
            keys.forecast.clone().map(|own| RiskKeys { horizons: own.horizons, levels: own.levels, covariance: None });
        let fit = Self {
            name: keys.name.clone().unwrap_or_else(|| keys.model.to_string()),
            spec: spec(keys, alpha, section)?,
            assets: keys.assets.clone().map_or(Vec::new(), |list| list.0),
            measure: keys.measure,
            grid: keys.grid.clone(),
            dates: DateRange { from: keys.from, to: keys.to },
            sampling,
            marginal_likelihood: keys.marginal_likelihood.unwrap_or(true),
            backtest: keys.forecast.as_ref().map(|own| forecast::backtest(own, section)).transpose()?,
            risk: forecast::risk(own_risk.unwrap_or_default(), risk, section)?,
            members: super::members::resolve(keys),
            refit_after: keys.refit_after.map_or(20, usize::from),
        };
        section.require("to", !fit.dates.is_empty(), "`to` is before `from`", "swap them")?;
        fit.check_against(sources, section)?;
        Ok(fit)
    }

    fn check_against(&self, sources: &[Source], section: &Section) -> Result<()> {
        let mut grids: Vec<String> = sources.iter().flat_map(|source| source.treatment.grid_names()).collect();
        grids.sort();
        grids.dedup();
        if let Some(grid) = self.grid.as_ref().filter(|grid| !grids.contains(grid)) {
            return Err(section.error("grid", format!("no source is sampled on `{grid}`"), suggest(grid, &grids)));
        }
        let columns = match self.spec.model.details_read() {
            Some(DetailsRead::Quarticity) => "a quarticity or `rkurt`",
            Some(DetailsRead::Semivariances) => "`rs_neg` or `rs_pos`",
            _ if self.spec.model.needs_measure() => "the variance that its `measure` uses",
            _ => "`rv`; daily closes take `model: svjd`",
        };
        let needs = &format!("it needs intraday prices on its `grid`, or ready-made measures with {columns}");
        for asset in &self.assets {
            super::pairs::require_asset(asset, "assets", sources, section)?;
            let mut holders = sources.iter().filter(|source| source.assets.is_empty() || source.assets.contains(asset));
            section.require(
                "assets",
                holders.any(|source| self.input(source).is_some()),
                format!("the model cannot be fitted to `{asset}`"),
                needs,
            )?;
        }
        section.require(
            "model",
            sources.iter().any(|source| self.input(source).is_some()),
            "no source has data for this model",
            needs,
        )
    }

    /// What the fit would read of an asset from `source`, if the source provides it.
    pub fn input(&self, source: &Source) -> Option<FitInput> {
        let grid = source
            .treatment
            .grid_names()
            .into_iter()
            .find(|grid| self.grid.as_ref().is_none_or(|wanted| wanted == grid))?;
        let details = self.spec.model.details_read();
        if !self.spec.model.needs_measure() {
            let has_any = |fields: &[Field]| fields.iter().any(|field| source.columns.contains_key(field));
            let has_data = match (source.treatment.kind, details) {
                (Kind::Daily, _) => !self.spec.model.needs_variance(),
                (Kind::Measures, Some(DetailsRead::Quarticity)) => {
                    has_any(&[Field::Rq, Field::Tq, Field::Medrq, Field::Minrq, Field::Rkurt])
                }
                (Kind::Measures, Some(DetailsRead::Semivariances)) => has_any(&[Field::RsNeg, Field::RsPos]),
                _ => true,
            };
            return has_data.then_some(FitInput { grid, measure: None, details });
        }
        let provides = |test: &Test| match source.treatment.kind {
            Kind::Daily => false,
            Kind::Measures => {
                source.columns.keys().any(|field: &Field| test.variance_column() == Some(&field.to_string()))
            }
            Kind::Trades | Kind::Quotes | Kind::Bars => true,
        };
        let candidates =
            self.measure.map_or(vec![Test::Cpr, Test::Medrv, Test::Bns, Test::Minrv], |measure| vec![measure]);
        Some(FitInput { grid, measure: Some(candidates.into_iter().find(provides)?), details })
    }
}

fn spec(keys: &ModelKeys, alpha: f64, section: &Section) -> Result<Spec> {
    let (model, is_sampled) = (keys.model, keys.model != Model::Ensemble);
    let options = [
        ("measure", keys.measure.is_some(), model.needs_measure()),
        ("jump_measures", keys.jump_measures.is_some(), model.observes_jumps()),
        ("jumps", keys.jumps.is_some(), model == Model::Svjd),
        ("jump_sizes", keys.jump_sizes.is_some(), model == Model::Svjd),
        ("members", keys.members.is_some(), model == Model::Ensemble),
        ("chains", keys.chains.is_some(), is_sampled),
        ("warmup", keys.warmup.is_some(), is_sampled),
        ("draws", keys.draws.is_some(), is_sampled),
        ("max_draws", keys.max_draws.is_some(), is_sampled),
        ("priors", !keys.priors.is_empty(), is_sampled),
        ("marginal_likelihood", keys.marginal_likelihood == Some(true), is_sampled),
    ];
    for (key, given, applies) in options {
        section.require(key, applies || !given, format!("`{key}` does not apply to `model: {model}`"), "remove it")?;
    }
    let mut spec = Spec {
        jump_measures: keys.jump_measures.unwrap_or_default(),
        jumps: keys.jumps.unwrap_or_default(),
        jump_sizes: keys.jump_sizes.unwrap_or_default(),
        alpha,
        ..Spec::new(model)
    };
    for (name, &prior) in &keys.priors {
        spec.priors.insert(name.clone(), prior);
        spec.family(&[]).map_err(|error| error.at(section.place(&format!("priors.{name}"))).usage())?;
    }
    Ok(spec)
}
