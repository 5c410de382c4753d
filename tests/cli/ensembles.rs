//! `model: ensemble`, which reads other assets and other fits.

use crate::daily_panel::{self, PanelRow, SOURCE};
use crate::real_data;
use crate::support::Workspace;

const MODELS: &str = "forecast: {horizons: [1, 5]}
models:
  - {model: ensemble, members: [own, har], refit_after: 1, forecast: {training_days: 150, refit_every: 60}}
  - {model: har, refit_after: 1, forecast: {training_days: 170, refit_every: 60}}";

/// Patton's form of QLIKE, which is zero for a perfect forecast.
fn qlike_over_har(filter: &str) -> String {
    format!(
        "SELECT avg(ratio) FROM (
             SELECT avg(loss) FILTER (fit = 'ensemble') / avg(loss) FILTER (fit = 'har') AS ratio
             FROM (SELECT *, actual_rv / rv - ln(actual_rv / rv) - 1 AS loss FROM forecasts) {filter} GROUP BY asset)"
    )
}

#[test]
fn it_learns_that_one_asset_leads_the_others() {
    let workspace = daily_panel::workspace(&daily_panel::simulate(1_200), "models: [{model: ensemble}, {model: har}]");
    workspace.run().exits(0).says(&["Weights: own-log"]);
    assert!(workspace.number(&qlike_over_har("WHERE asset <> 'LEAD'")) < 0.8);
    let set = "SELECT string_agg(fit) FROM model_confidence_set WHERE asset = 'A' AND loss = 'qlike' AND is_in_set";
    assert_eq!(workspace.value(set), "ensemble");
    assert_eq!(workspace.value("SELECT count(*) FROM (FROM ensemble_weights SELECT sum(weight) AS total GROUP BY asset, date) WHERE abs(total - 1) < 1e-12"), 3 * 701);
    workspace.saltus("draws --store store.duckdb --asset A").exits(0).says(&["monthly"]);
    workspace.saltus("report --store store.duckdb --output r.html").exits(0);
    assert!(workspace.read("r.html").contains("Fit ensemble") && !workspace.read("r.html").contains("NaN"));
}

#[test]
fn no_assets_later_data_change_a_forecast() {
    let mut rows = daily_panel::simulate(300);
    // A day that no model can use gets a risk forecast too.
    rows[3 * 250 + 1].rv = 0.0;
    let (date, workspace) = (rows[3 * 250].date, daily_panel::workspace(&rows, MODELS));
    let up_to_the_date = |rows: &[PanelRow]| {
        daily_panel::write(&workspace, rows);
        workspace.saltus("run p.yaml --full").exits(0);
        workspace.dump(&[
            &format!("(SELECT asset, fit, date, rv, var_01, es_01, model_var_01 FROM forecasts WHERE date < '{date}')"),
            &format!("(SELECT * EXCLUDE actual_return FROM risk_forecasts WHERE date <= '{date}')"),
            &format!("ensemble_weights WHERE date <= '{date}'"),
        ])
    };
    let before = up_to_the_date(&rows);
    assert!(before.contains(&format!("A,ensemble,{date},5,0.025,close_to_close")));
    let stormy = |row: &PanelRow| if row.date >= date { PanelRow { ret: -0.1, rv: 0.01, ..*row } } else { row.clone() };
    assert!(up_to_the_date(&rows.iter().map(stormy).collect::<Vec<_>>()) == before);
    assert!(up_to_the_date(&rows[..3 * 250]) == before);
}

#[test]
fn shards_and_nightly_runs_give_the_store_of_one_run() {
    let mut rows = daily_panel::simulate(275);
    let workspace = daily_panel::workspace(&rows[..3 * 268], MODELS);
    workspace.run().exits(0);
    for days in [270, 271, 275] {
        daily_panel::write(&workspace, &rows[..3 * days]);
        workspace.saltus("run p.yaml --asset A --asset B").exits(0);
        workspace.saltus("run p.yaml --asset LEAD").exits(0);
    }
    // A corrected day of one asset outdates the other assets' ensembles from then on, and not their other fits.
    rows[3 * 200].rv *= 3.0;
    daily_panel::write(&workspace, &rows);
    workspace.saltus("run p.yaml --no-fit").exits(0);
    assert_eq!(workspace.value("SELECT string_agg(asset || ' ' || fit ORDER BY asset) FROM risk_outlook WHERE span = 'session' AND horizon = 1 AND level = 0.01"), "A har,B har");
    workspace.run().exits(0);
    workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
    assert_eq!(workspace.differing_results("store.duckdb", "fresh.duckdb"), [""; 0]);

    for shard in ["0/3", "1/3", "2/3"] {
        workspace.saltus(&format!("run p.yaml --shard {shard}")).exits(0).says(&["`saltus merge` computes it"]);
    }
    workspace
        .saltus("merge --store merged.duckdb store.0-of-3.duckdb store.1-of-3.duckdb store.2-of-3.duckdb")
        .exits(0);
    let holders = (0..3).filter(|i| !workspace.rows_in(&format!("store.{i}-of-3.duckdb"), "FROM fits").is_empty());
    assert!(holders.count() > 1);
    let mut differing = workspace.differing_results("merged.duckdb", "fresh.duckdb");
    differing.retain(|table| table != "input_files");
    assert_eq!(differing, [""; 0]);
}

#[test]
fn nights_on_a_panel_of_several_batches_give_the_forecasts_of_one_run() {
    const TABLES: [&str; 6] = [
        "forecasts",
        "risk_forecasts",
        "ensemble_weights",
        "forecast_periods",
        "forecast_evaluation",
        "risk_backtests",
    ];
    let (rows, workspace) = (daily_panel::simulate(200), Workspace::new());
    // Each copy of an asset has the days in another order.
    let write_day = |day: usize, has_first_copy: bool| {
        let line = |(copy, asset): (usize, usize)| {
            let PanelRow { asset: name, ret, rv, night, .. } = rows[3 * ((day + 7 * copy) % 200) + asset];
            format!("{},{name}{copy},{ret},{rv},{}\n", rows[3 * day].date, ret + night)
        };
        let copies = (usize::from(!has_first_copy)..70).flat_map(|copy| (0..3).map(move |asset| (copy, asset)));
        workspace.write(
            &format!("days/{day}.csv"),
            format!("date,symbol,ret,rv,whole_day\n{}", String::from_iter(copies.map(line))),
        );
    };
    let models = "models: [{model: ensemble, forecast: {training_days: 100, refit_every: 12, horizons: [1, 3]}}]";
    workspace.write("p.yaml", SOURCE.replace("panel.csv", "days/*.csv") + models);
    let is_as_after_one_run = || {
        workspace.saltus("run p.yaml --store fresh.duckdb --full").exits(0);
        workspace.dump(&TABLES) == workspace.dump_of("fresh.duckdb", &TABLES)
    };
    for days in [0..107, 107..108, 108..113, 113..115] {
        days.for_each(|day| write_day(day, true));
        workspace.run().exits(0);
    }
    assert_eq!(workspace.value("SELECT count(DISTINCT asset) FROM risk_outlook"), 210);
    // Any other client's writing makes the next run compare the checksums.
    crate::repair::tamper(&workspace, "CREATE TABLE notes AS SELECT 42");
    assert!(!workspace.run().exits(0).stderr.contains("another client"));
    assert!(is_as_after_one_run());

    // Three assets are left with too few days, and the panel without them changes all other forecasts.
    (50..70).for_each(|day| write_day(day, false));
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT count(DISTINCT asset) FROM forecasts"), 207);
    assert!(is_as_after_one_run());
}

#[test]
fn members_that_cannot_be_combined_are_refused() {
    let workspace = daily_panel::workspace(&daily_panel::simulate(5), "");
    for (models, phrase) in [
        ("{model: ensemble, members: [hat]}, {model: har}", "no model is named `hat`"),
        ("{model: ensemble, members: []}", "`members` is empty"),
        ("{model: ensemble, members: [ensemble]}", "is an ensemble too"),
        ("{model: ensemble, draws: 100}", "`draws` does not apply"),
        ("{model: har, members: [own]}", "`members` does not apply"),
        ("{model: har-q}", "a quarticity"),
        ("{model: har, forecast: {levels: [0.99]}}", "a 99 % value at risk has 0.01"),
        ("{model: har, forecast: {horizons: [0]}}", "from 1 to 66"),
    ] {
        workspace.write("p.yaml", format!("{SOURCE}models: [{models}]"));
        workspace.run().exits(2).says(&[phrase]);
    }
}

#[test]
fn on_sixteen_indices_it_beats_har_and_its_value_at_risk_holds() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    let path = data.join("panel/oxford_man_indices.csv.gz");
    let source = SOURCE.replace("panel.csv", path.to_str().unwrap()).replace(", ret_close_to_close: whole_day", "");
    workspace.write("p.yaml", source + "models: [{model: ensemble}, {model: har}]");
    workspace.run().exits(0);
    assert!(workspace.number(&qlike_over_har("")) < 0.87);
    assert!(
        workspace.number("SELECT count(*) FROM forecast_evaluation WHERE fit = 'ensemble' AND kupiec_p > 0.05") >= 14.0
    );
    // That of an average of three regressions with filtered historical simulation.
    assert!(workspace.number("SELECT avg(fz0) FROM forecast_evaluation WHERE fit = 'ensemble'") < 1.2492);
}
