//! The stores that releases wrote open whole.

use duckdb::{AccessMode, Config, Connection};

use crate::support::Workspace;

/// Each table and view of a store, as a query of the columns that it has there.
fn queries(workspace: &Workspace, store: &str) -> Vec<(String, String)> {
    let config = Config::default().access_mode(AccessMode::ReadOnly).unwrap();
    let connection = Connection::open_with_flags(workspace.path(store), config).unwrap();
    let sql = r#"SELECT table_name, 'SELECT ' || string_agg('"' || column_name || '"' ORDER BY column_index) || ' FROM ' || table_name
                 FROM duckdb_columns() WHERE NOT internal AND table_name <> 'schema_version' GROUP BY 1 ORDER BY 1"#;
    let mut statement = connection.prepare(sql).unwrap();
    statement.query_map([], |row| Ok((row.get(0)?, row.get(1)?))).unwrap().map(Result::unwrap).collect()
}

/// The names of the released tables whose rows are not those of `released.duckdb` any more.
fn changed_tables(workspace: &Workspace, store: &str, filter: &str) -> Vec<String> {
    let mut queries = queries(workspace, "released.duckdb");
    queries.retain(|(table, query)| {
        let query = format!("FROM ({query}) {}", if table == "null_distributions" { "" } else { filter });
        let rows = workspace.rows_in("released.duckdb", &query);
        assert!(!rows.is_empty(), "the released store has no {table}");
        rows != workspace.rows_in(store, &query)
    });
    queries.into_iter().map(|query| query.0).collect()
}

#[test]
fn every_migration_leaves_the_released_rows_unchanged() {
    let workspace = Workspace::released();
    let mut migrations: Vec<_> =
        std::fs::read_dir(crate::support::project("sql/migrations")).unwrap().flatten().collect();
    migrations.sort_by_key(std::fs::DirEntry::path);
    assert!(migrations.len() > 1);
    for migration in &migrations[1..] {
        let sql = std::fs::read_to_string(migration.path()).unwrap();
        Connection::open(workspace.path("store.duckdb")).unwrap().execute_batch(&sql).unwrap();
        assert_eq!(changed_tables(&workspace, "store.duckdb", ""), [""; 0], "{migration:?}");
    }
}

#[test]
fn a_run_of_another_pipeline_migrates_the_store_and_leaves_the_released_rows_unchanged() {
    let workspace = Workspace::released();
    workspace.write("other.yaml", crate::support::TRADES);
    assert!(!workspace.saltus("run other.yaml").says(&["rows read"]).stderr.contains("another client"));
    assert_eq!(changed_tables(&workspace, "store.duckdb", "WHERE pipeline = 'released'"), [""; 0]);
    assert_ne!(
        workspace.rows_in("store.duckdb", "FROM schema_version"),
        workspace.rows_in("released.duckdb", "FROM schema_version")
    );
}

#[test]
fn commands_that_only_read_see_the_released_store_in_todays_schema_and_leave_it_alone() {
    let workspace = Workspace::released();
    for (table, query) in queries(&workspace, "released.duckdb") {
        let shown = workspace.query(&format!("SELECT t::VARCHAR AS row FROM ({query}) t ORDER BY 1"));
        let shown: Vec<&str> = shown.iter().map(|row| row["row"].as_str().unwrap()).collect();
        assert!(shown == workspace.rows_in("released.duckdb", &query), "{table}");
    }
    assert_eq!(workspace.value("SELECT count(*) FROM runs WHERE results_versions IS NULL"), 2);
    assert_eq!(workspace.query("latest_forecast").len(), 3);
    workspace.saltus("report --store store.duckdb --output r.html").exits(0);
    assert!(["SIM3", "Model ranking", "svjd"].iter().all(|phrase| workspace.read("r.html").contains(phrase)));
    workspace.saltus("export --store store.duckdb bars --output lake").exits(0).says(&["3954 rows"]);
    assert_eq!(workspace.saltus("draws --store store.duckdb --fit full").exits(0).stdout.lines().count(), 121);
    workspace.saltus("run p.yaml --dry-run").exits(0);
    let bytes = |name| std::fs::read(workspace.path(name)).unwrap();
    assert!(bytes("store.duckdb") == bytes("released.duckdb"));
}

/// As in the released store. A particle filter that runs again has other random numbers, and agrees within their noise.
fn assert_same_own_forecasts(workspace: &Workspace, exact_fits: &[&str]) {
    let forecasts = |store, column| {
        let sql = format!("SELECT fit, date, {column} AS own_risk, variance FROM forecasts ORDER BY fit, date");
        workspace.query_in(store, &sql)
    };
    let (now, released) = (forecasts("store.duckdb", "model_var_01"), forecasts("released.duckdb", "var_01"));
    let keys = |rows: &[serde_json::Value]| {
        rows.iter().map(|row| format!("{} {}", row["fit"], row["date"])).collect::<Vec<_>>()
    };
    assert_eq!(keys(&now), keys(&released));
    for (column, exact_within) in [("own_risk", 5e-4), ("variance", 5e-7)] {
        let mut ratios = Vec::new();
        for (now, released) in now.iter().zip(&released) {
            let [value, released_value] = [now, released].map(|row| row[column].as_f64().unwrap());
            if exact_fits.iter().any(|fit| now["fit"] == *fit) {
                assert!((value - released_value).abs() < exact_within, "{now} against {released}");
            } else {
                ratios.push(value / released_value - 1.0);
            }
        }
        assert!(ratios.iter().all(|ratio| ratio.abs() < 0.15), "{column}: {ratios:?}");
        assert!(ratios.iter().sum::<f64>().abs() <= 0.01 * ratios.len() as f64, "{column}: {ratios:?}");
    }
}

/// The project is also in another folder than the one that the release ran in.
#[test]
fn a_run_keeps_the_released_fits_and_archived_days() {
    for options in ["", "--no-fit"] {
        let workspace = Workspace::released();
        workspace.saltus(&format!("run p.yaml --summary s.json {options}")).exits(0);
        let summary: serde_json::Value = serde_json::from_str(&workspace.read("s.json")).unwrap();
        let summary = &summary["pipelines"][0];
        for list in [&summary["files"]["new"], &summary["files"]["gone"], &summary["removed_fits"]] {
            assert_eq!(list, &serde_json::json!([]));
        }
        // Only the bookkeeping differs, and the fingerprints in `model_comparison`.
        let bookkeeping = "forecast_periods input_days input_files input_fits marginal_likelihoods model_comparison null_distributions runs";
        // A run that fits calibrates the value at risk, and keeps the model's own.
        let mut changed = changed_tables(&workspace, "store.duckdb", "");
        let of_forecasts =
            ["cumulative_log_scores", "filtered_states", "forecast_comparison", "forecast_evaluation", "forecasts"];
        changed.retain(|table| !(options.is_empty() && of_forecasts.contains(&table.as_str())));
        assert_eq!(changed.join(" "), bookkeeping);
        assert_same_own_forecasts(&workspace, if options.is_empty() { &["har"] } else { &["full", "har", "svjd"] });
        assert_eq!(workspace.value("SELECT bool_or(var_01 <> model_var_01) FROM forecasts"), options.is_empty());
        workspace.run().exits(0).says(&[": 0 rows read"]);
        assert_eq!(workspace.value("SELECT string_agg(run_id) FROM input_fits"), "1,1,1");
        assert_eq!(workspace.query("latest_forecast").len(), 3);
    }
}

#[test]
fn a_released_fit_is_ranked_with_a_new_rival_and_redone_when_its_settings_differ() {
    let workspace = Workspace::released();
    let rival = "  - {model: constant-intensity, chains: 2, warmup: 40, draws: 60, forecast: false}\ngates:";
    workspace
        .write("p.yaml", workspace.read("p.yaml").replace("gates:", rival).replace("normal(0, 1)", "normal(0, 2)"));
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT string_agg(fit ORDER BY fit) FROM input_fits WHERE run_id = 1"), "full,har");
    assert_eq!(workspace.value("SELECT count(DISTINCT data) FROM model_comparison WHERE fit <> 'svjd'"), 1);
}

#[test]
fn released_shards_merge_into_a_new_and_into_a_released_store() {
    let workspace = Workspace::released();
    for store in ["new.duckdb", "store.duckdb"] {
        workspace.saltus(&format!("merge --store {store} store.0-of-2.duckdb store.1-of-2.duckdb")).exits(0);
        let mut queries = queries(&workspace, "store.1-of-2.duckdb");
        queries.retain(|(table, _)| ["fit_draws", "forecasts", "forecast_evaluation"].contains(&table.as_str()));
        for query in queries.iter().map(|(_, query)| query.as_str()).chain(["FROM bars WHERE asset = 'SIM2'"]) {
            assert!(workspace.rows_in(store, query) == workspace.rows_in("store.1-of-2.duckdb", query), "{query}");
        }
    }
    assert!(
        workspace.rows_in("store.duckdb", "SELECT asset, date FROM input_days")
            == workspace.rows_in("released.duckdb", "SELECT asset, date FROM input_days")
    );
}
