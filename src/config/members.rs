//! An ensemble's `members`, checked against the pipeline's other models.

use super::fit::Fit;
use super::keys::ModelKeys;
use super::source::{Section, Source};
use crate::base::error::{Result, suggest};
use crate::models::Model;
use crate::models::ensemble::Members;

/// `None` unless the model is an ensemble.
pub fn resolve(keys: &ModelKeys) -> Option<Members> {
    let mut names = keys.members.clone().map_or(vec![Members::OWN.to_owned()], |list| list.0);
    names.sort();
    names.dedup();
    let (own, fits): (Vec<String>, Vec<String>) = names.into_iter().partition(|name| name == Members::OWN);
    (keys.model == Model::Ensemble).then_some(Members { has_own: !own.is_empty(), fits })
}

pub fn check(ensemble: &Fit, all: &[Fit], sources: &[Source], section: &Section) -> Result<()> {
    let Some(members) = &ensemble.members else { return Ok(()) };
    let require = |holds, problem: String, remedy: String| section.require("members", holds, problem, remedy);
    require(
        members.has_own || !members.fits.is_empty(),
        "`members` is empty".into(),
        "list `own` or names of fits".into(),
    )?;
    require(
        all.iter().all(|fit| fit.name != Members::OWN),
        "a model is named `own`, which in `members` means the ensemble's own regressions".into(),
        "give it another `name`".into(),
    )?;
    let choices: Vec<&str> =
        all.iter().filter(|fit| fit.members.is_none()).map(|fit| &fit.name[..]).chain([Members::OWN]).collect();
    for name in &members.fits {
        let named: Vec<&Fit> = all.iter().filter(|fit| fit.name == *name).collect();
        require(!named.is_empty(), format!("no model is named `{name}`"), suggest(name, &choices))?;
        require(
            named.iter().all(|fit| fit.members.is_none()),
            format!("`{name}` is an ensemble too"),
            "list its members instead".into(),
        )?;
        let inputs = sources
            .iter()
            .flat_map(|source| named.iter().filter_map(|fit| ensemble.input(source).zip(fit.input(source))));
        for (own, other) in inputs {
            require(
                own.grid == other.grid,
                format!("`{name}` forecasts the rv of {}, and the ensemble that of {}", other.grid, own.grid),
                "give both the same `grid`".into(),
            )?;
        }
    }
    Ok(())
}
