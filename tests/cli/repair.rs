//! A run notices what another client has done to the store.

use crate::support::{TRADES, Workspace};

pub fn tamper(workspace: &Workspace, sql: &str) {
    duckdb::Connection::open(workspace.path("store.duckdb")).unwrap().execute_batch(sql).unwrap();
}

#[test]
fn deleted_changed_and_added_rows_are_put_right() {
    let workspace = Workspace::simulated("--assets 2 --days 112 --ticks 120");
    let models = "[{model: har, draws: 100, forecast: {training_days: 100}}, {model: har-cj, draws: 100}]";
    let pipeline = format!("{}models: {models}\ngates: {{convergence: false}}", TRADES.replace("5m", "30m"));
    workspace.write("p.yaml", pipeline);
    workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
    workspace.run().exits(0);
    let one_day = ["daily_measures", "daily_jumps", "bars", "cleaning_log", "input_days"];
    let one_day: String =
        one_day.iter().map(|table| format!("DELETE FROM {table} WHERE date = '2020-02-03';")).collect();
    for (damage, warning) in [
        ("DELETE FROM daily_measures WHERE rowid = 7", "changed the rows of 1 days"),
        ("UPDATE bars SET price = price + 0.01 WHERE asset = 'SIM2' AND date = '2020-03-02'", "first 2020-03-02"),
        ("INSERT INTO daily_jumps FROM daily_jumps LIMIT 1", "changed the rows of 1 days"),
        ("DELETE FROM input_days WHERE date = '2020-02-03'", "first 2020-02-03"),
        (&one_day, "records of its input"),
        ("DELETE FROM fit_states WHERE date = '2020-02-03' AND fit = 'har'", "changed the fit `har`"),
        ("UPDATE forecasts SET var_01 = 0 WHERE fit = 'har-cj'", "changed the fit `har-cj`"),
        ("DELETE FROM input_fits WHERE fit = 'har'", "changed the fit `har`"),
        ("DROP TABLE daily_jumps; DROP VIEW cojumps", "dropped `cojumps`"),
        ("DELETE FROM forecast_evaluation", "up to date"),
    ] {
        tamper(&workspace, damage);
        workspace.run().exits(0).says(&[warning]);
        assert_eq!(workspace.differing_results("store.duckdb", "fresh.duckdb"), [""; 0], "{damage}");
    }
    tamper(&workspace, "CREATE TABLE notes AS SELECT 42");
    assert_eq!(workspace.run().exits(0).says(&[": 0 rows read", "This run: up to date"]).stderr, "");
    assert_eq!(workspace.value("FROM notes"), 42);
}

#[test]
fn damage_to_an_archived_day_is_reported_once() {
    let workspace = Workspace::simulated("--assets 2 --days 3 --ticks 300");
    workspace.run().exits(0);
    workspace.remove("trades/SIM2.csv");
    workspace.run().exits(0);
    tamper(&workspace, "DELETE FROM bars WHERE asset = 'SIM2' AND time = '2020-01-03 15:00'");
    workspace.run().exits(0).says(&["SIM2", "first 2020-01-03; their files are gone"]);
    tamper(&workspace, "CREATE TABLE notes AS SELECT 42");
    assert_eq!(workspace.run().exits(0).stderr, "");
    assert_eq!(workspace.value("SELECT count(*) FROM daily_measures WHERE asset = 'SIM2'"), 6);
}
