//! Reads a fit's posterior draws.

use std::path::Path;

use crate::base::error::{Error, Result};

/// Each parameter's name and its draws by chain, for the one fit that matches the given pipeline, asset and name.
pub fn draws(store: &Path, wanted: [Option<&str>; 3]) -> Result<Vec<(String, Vec<Vec<f64>>)>> {
    let connection = crate::store::ReadOnly::open(store)?;
    let mut statement = connection.prepare("SELECT pipeline, asset, fit FROM fits WHERE draws > 0 ORDER BY ALL")?;
    let fits = statement
        .query_map([], |row| Ok([row.get("pipeline")?, row.get("asset")?, row.get("fit")?]))?
        .collect::<Result<Vec<[String; 3]>, _>>()?;
    let matching: Vec<_> = fits
        .iter()
        .filter(|fit| fit.iter().zip(wanted).all(|(name, wanted)| wanted.is_none_or(|wanted| wanted == name)))
        .collect();
    let [fit] = matching[..] else {
        let choices: String = fits
            .iter()
            .take(30)
            .map(|fit| fit.each_ref().map(|name| shell_word(name)))
            .map(|[pipeline, asset, fit]| format!("\n    --pipeline {pipeline} --asset {asset} --fit {fit}"))
            .collect();
        let remedy = if fits.is_empty() {
            "run a pipeline with `models` first; an ensemble has no draws".to_owned()
        } else {
            format!("choose one:{choices}")
        };
        return Err(Error::new(format!("{} stored fits match", matching.len()), remedy).usage());
    };
    let sql = "SELECT parameter, chain, value FROM fit_draws WHERE pipeline = ? AND asset = ? AND fit = ? ORDER BY parameter, chain, draw";
    let (mut statement, mut parameters) =
        (connection.prepare(sql)?, std::collections::BTreeMap::<String, Vec<Vec<f64>>>::new());
    let mut rows = statement.query(fit.each_ref())?;
    while let Some(row) = rows.next()? {
        let (chains, chain): (_, usize) = (parameters.entry(row.get("parameter")?).or_default(), row.get("chain")?);
        chains.resize(chain, Vec::new());
        chains[chain - 1].push(row.get("value")?);
    }
    Ok(parameters.into_iter().collect())
}

fn shell_word(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    if is_plain { name.into() } else { format!("'{}'", name.replace('\'', r"'\''")) }
}
