//! Each stage's results and cache keys stay as they are recorded in `tests/results/`, until its version is raised.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::{Workspace, project};

struct Stage {
    name: &'static str,
    tables: &'static [&'static str],
    /// A query of its cache keys. Those that hash computed numbers are left out, as maths libraries differ in the last digit.
    keys: &'static str,
}

/// Each depends on those before it.
const STAGES: [Stage; 5] = [
    Stage { name: "reading", tables: &["input_days", "skipped_rows"], keys: "SELECT DISTINCT scope FROM input_files" },
    Stage {
        name: "measures",
        tables: &["cleaning_log", "bars", "daily_measures"],
        keys: "SELECT min(digest) FROM input_days GROUP BY pipeline, asset",
    },
    Stage {
        name: "jumps",
        tables: &["daily_jumps", "intraday_jumps", "daily_highlow", "daily_twins", "drift_bursts"],
        keys: "SELECT min(design) FROM null_distributions GROUP BY split_part(design, ' ', 4)",
    },
    Stage {
        name: "fits",
        tables: &["fit_parameters", "fit_jumps", "fit_cojumps", "fit_states", "marginal_likelihoods"],
        keys: "SELECT settings FROM input_fits",
    },
    Stage {
        name: "forecasts",
        tables: &[
            "forecasts",
            "filtered_states",
            "forecast_evaluation",
            "forecast_comparison",
            "risk_forecasts",
            "risk_backtests",
            "model_confidence_set",
            "ensemble_weights",
        ],
        keys: "SELECT DISTINCT training = data FROM forecast_periods",
    },
];

/// For each column and each fit or test, a sum that weighs every row differently.
fn figures(workspace: &Workspace, table: &str) -> BTreeMap<String, f64> {
    let columns = workspace.query(&format!("SELECT column_name, column_type FROM (DESCRIBE {table})"));
    let names = |wanted: &dyn Fn(&str, &str) -> bool| -> Vec<&str> {
        let all = columns.iter().map(|column| ["column_name", "column_type"].map(|key| column[key].as_str().unwrap()));
        all.filter(|[name, kind]| wanted(name, kind)).map(|[name, _]| name).collect()
    };
    let is_number =
        |name: &str, kind: &str| ["DOUBLE", "BIGINT", "INTEGER", "BOOLEAN"].contains(&kind) && name != "run_id";
    let is_bookkeeping = |name: &str| ["digest", "checksum", "data", "file", "reason"].contains(&name);
    let labels = names(&|name, kind| !is_number(name, kind) && name != "run_id" && !is_bookkeeping(name)).join(", ");
    let group = names(&|name, _| ["pipeline", "fit", "test"].contains(&name)).join(", ");
    let weight = format!("(1 + md5_number(concat({labels})) % 1000 / 1000)");
    let sum = |name: &&str| format!("sum({weight} * coalesce(abs({name}::DOUBLE) + {name}::DOUBLE / 2, 0)) AS {name}");
    let sums: Vec<String> = names(&is_number).iter().map(sum).collect();
    let rows = workspace
        .query(&format!("SELECT concat_ws(' ', {group}) AS label, {} FROM {table} GROUP BY 1", sums.join(", ")));
    let figures = rows.iter().flat_map(|row| {
        let numbers = row.as_object().unwrap().iter().filter_map(|(column, sum)| Some((column, sum.as_f64()?)));
        numbers.map(|(column, sum)| (format!("{table}.{column} {}", row["label"].as_str().unwrap()), sum))
    });
    figures.filter(|figure| figure.1 != 0.0).collect()
}

#[test]
fn results_and_cache_keys_change_only_with_their_version() {
    let workspace = Workspace::released();
    workspace.remove("store.duckdb");
    for name in ["every-model", "every-test", "calibrated", "forecasters"] {
        workspace.write(name, std::fs::read(project(&format!("tests/results/{name}.yaml"))).unwrap());
    }
    workspace.saltus("run every-model every-test calibrated forecasters").exits(0);
    let versions: Value =
        serde_json::from_str(workspace.value("SELECT results_versions FROM runs").as_str().unwrap()).unwrap();
    let (mut numbers, mut faults) = (Vec::new(), Vec::new());
    for Stage { name, tables, keys } in STAGES {
        numbers.push(versions[name].to_string());
        let found: BTreeMap<String, f64> = tables.iter().flat_map(|table| figures(&workspace, table)).collect();
        // The keys of files and days hold the versions of all three stages that make a day.
        let day_versions = ["reading", "measures", "jumps"].map(|stage| versions[stage].to_string()).join(".");
        let label = if numbers.len() < 3 { day_versions } else { numbers.join(".") };
        let (path, keys) =
            (project(&format!("tests/results/{name}-{label}.json")), workspace.rows_in("store.duckdb", keys));
        let Ok(recorded) = std::fs::read_to_string(&path) else {
            std::fs::write(&path, format!("{:#}\n", serde_json::json!({"figures": found, "keys": keys}))).unwrap();
            faults.push(format!("{} is new: commit it, and remove the one before", path.display()));
            continue;
        };
        let recorded: Value = serde_json::from_str(&recorded).unwrap();
        let figures = recorded["figures"].as_object().unwrap();
        assert!(!figures.is_empty());
        let differs = |(figure, sum): &(&String, &Value)| {
            found.get(*figure).is_none_or(|now| (now / sum.as_f64().unwrap() - 1.0).abs() > 1e-7)
        };
        if let Some((figure, sum)) = figures.iter().find(differs) {
            let now = found.get(figure);
            faults.push(format!(
                "{figure} was {sum}, and is {now:?}: raise the version of {name} in src/base/versions.rs"
            ));
        }
        if recorded["keys"] != serde_json::json!(keys) {
            faults.push(format!("the cache keys of {name} have changed, so every store would be recomputed"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
