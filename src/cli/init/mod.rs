//! `saltus init`: a commented pipeline for some data files. Names and formats only propose; the rows decide.

mod assets;
mod behaviour;
mod clock;
mod draft;
mod files;
mod group;
mod market;
mod names;
mod patterns;
mod presets;
mod prices;
mod reading;
mod ready_made;
mod sample;
mod session;
mod symbols;
mod time_search;
mod timing;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use crate::base::error::{Error, Result};
use crate::base::warnings::Warnings;
use crate::config::UNANSWERED;
use crate::formats::columns::Kind;
use assets::Naming;
use draft::KeyLine;
use group::TableGroup;

const MODELS: &str = "models:
  - {model: ensemble}
  # To measure the jumps and how they cluster, which takes minutes:
  # - {name: full, model: hawkes, jump_measures: mixture}";
const MODELS_OF_CLOSES: &str = "# Daily closes take this model, which can need minutes for each asset:
# models: [{model: svjd}]";

pub fn pipeline(arguments: &[PathBuf]) -> Result<String> {
    let mut warnings = Warnings::default();
    let found = files::find(arguments, &mut warnings)?;
    let mut groups = Vec::new();
    for tables in found.groups {
        let is_incidental = tables.iter().all(|table| table.is_incidental);
        match TableGroup::new(tables) {
            Err(error) if is_incidental => warnings.add("no market data", "left out", error),
            group => groups.push(group?),
        }
    }
    warnings.give();
    if groups.is_empty() {
        return Err(Error::new("the files hold no rows of market data", "name a file with data"));
    }
    let (namings, all) = (name_assets(&groups), groups.iter().flat_map(|group| &group.tables).collect::<Vec<_>>());
    let sources = groups.iter().flat_map(|group| {
        group.sources(group.class_to_name().and_then(|class| namings.get(&class)), &all, &found.empty)
    });
    let entry = |lines: Vec<KeyLine>| {
        format!("  - {}\n", lines.iter().map(KeyLine::to_string).collect::<Vec<_>>().join("\n    "))
    };
    let entries: String = sources.map(entry).collect();
    let has_only_closes = groups.iter().all(|group| group.kind() == Some(Kind::Daily));
    let (tests, models) = if has_only_closes { ("lm", MODELS_OF_CLOSES) } else { ("bns, cpr, minrv, medrv", MODELS) };
    let advice = match (entries.contains(&format!(": {UNANSWERED}")), entries.contains("# CHECK")) {
        (true, _) => "A run stops until the open keys are answered. Look at each comment marked CHECK; then",
        (false, true) => "Look at each comment marked CHECK; then",
        (false, false) => "The data leave no doubt.",
    };
    Ok(format!(
        "# {advice} `saltus check` shows how the rows are read.
store: saltus.duckdb
sources:
{entries}# Removes isolated bad prints, and crossed or wide quotes.
clean: standard
# Calibrated p-values allow for price steps, thin trading and a variance that moves within the day.
jumps: {{tests: [{tests}], alpha: 0.01, p_values: calibrated}}
# Exit code 3 if under half of an asset's days are usable.
gates: {{min_usable: 0.5}}
# Value at risk and expected shortfall, for each asset with 100 days or more.
forecast: {{horizons: [1, 5, 10, 22], levels: [0.01, 0.025]}}
{models}
# To write saltus.html after each run:
# report: true
"
    ))
}

/// For each class of tables that name no asset themselves.
fn name_assets(groups: &[TableGroup]) -> BTreeMap<String, Naming> {
    let mut spans: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for (class, group) in groups.iter().filter_map(|group| Some((group.class_to_name()?, group))) {
        spans.entry(class).or_default().extend(group.spans());
    }
    let mut taken = BTreeSet::new();
    let name = |(class, spans): (String, Vec<_>)| {
        let mut naming = assets::name(&spans);
        // An asset's trades and its quotes, or bars of two lengths, are kept apart. Trades come first, and keep the name.
        if let Naming::Shared(line) = &mut naming
            && line.value != UNANSWERED
            && !taken.insert(line.value.clone())
        {
            line.value.insert_str(line.value.len() - 1, &format!("-{class}"));
        }
        (class, naming)
    };
    spans.into_iter().rev().map(name).collect()
}
