//! Value at risk over spans, horizons and levels, and its backtests.

use crate::daily_panel::{self, SOURCE};
use crate::support::{TRADES, Workspace};

#[test]
fn each_span_and_horizon_has_the_return_of_its_days_and_other_levels_need_no_new_fit() {
    let workspace = Workspace::simulated("--days 140 --ticks 200");
    let model = "models: [{model: har, forecast: {training_days: 110, horizons: [5, 1]}}]";
    workspace.write("p.yaml", TRADES.replace("5m", "30m") + model);
    workspace.run().exits(0).says(&["1-day close to close at 1%", "NOT CALIBRATED: fewer than 250"]);
    let largest_error = "
        WITH days AS (
            SELECT date, close, lag(close) OVER (ORDER BY date) AS close_before, lead(close, 4) OVER (ORDER BY date) AS close_of_week,
                ret, sum(ret) OVER (ORDER BY date ROWS BETWEEN CURRENT ROW AND 4 FOLLOWING) AS ret_of_week
            FROM daily_measures WHERE grid = '30m-median')
        SELECT count(actual_return) AS known, max(abs(actual_return / 100 - CASE span || horizon
            WHEN 'session1' THEN ret WHEN 'session5' THEN ret_of_week
            WHEN 'close_to_close1' THEN ln(close / close_before) ELSE ln(close_of_week / close_before) END)) AS error
        FROM risk_forecasts JOIN days USING (date)";
    let found = &workspace.query(largest_error)[0];
    assert!(found["known"] == 4 * (30 + 26) && found["error"].as_f64().unwrap() < 1e-12, "{found}");
    let headlines = "SELECT count(*) FROM forecasts JOIN risk_forecasts USING (date, is_calibrated)
                     WHERE span = 'session' AND horizon = 1 AND var_01 = value_at_risk AND es_01 = expected_shortfall AND NOT is_calibrated";
    assert_eq!(workspace.value(headlines), 31);

    workspace.write("p.yaml", workspace.read("p.yaml") + "\nforecast: {levels: [0.05]}");
    workspace.run().exits(0).says(&["the stored fit stays"]);
    assert_eq!(workspace.value("SELECT string_agg(DISTINCT level) FROM risk_forecasts"), "0.05");
}

#[test]
fn the_gate_fails_when_the_last_year_has_too_many_breaches() {
    let mut rows = daily_panel::simulate(900);
    rows.retain(|row| row.asset == "A");
    let workspace = daily_panel::workspace(&rows, "models: [{model: har}]\ngates: {backtest: true}");
    workspace.run().exits(0).says(&["holds"]);
    assert!(workspace.number("SELECT avg(ratio) FROM (SELECT max(value_at_risk) / min(value_at_risk) AS ratio FROM risk_forecasts WHERE level = 0.01 GROUP BY date)") > 1.1);

    // Ever larger losses at night, which the sessions do not show.
    rows[700..].iter_mut().step_by(10).zip(1..).for_each(|(row, count)| row.night = -0.03 * f64::from(count));
    daily_panel::write(&workspace, &rows);
    workspace
        .run()
        .exits(3)
        .says(&["A: the backtest of `har` does not hold: 1-day close to close at 1%", "FAILS, red light"]);
    assert_eq!(
        workspace.value("SELECT string_agg(DISTINCT span) FROM risk_backtests WHERE NOT holds"),
        "close_to_close"
    );
    workspace.saltus("report --store store.duckdb --output r.html").exits(0);
    assert!(workspace.read("r.html").contains("Backtests of the value at risk fail"));
    workspace.write("p.yaml", format!("{SOURCE}models: [{{model: har}}]"));
    workspace.run().exits(0).says(&["FAILS"]);
}

#[test]
fn a_crash_that_looks_like_a_split_is_shown_until_the_pipeline_says_which_it_is() {
    let (rows, mut price) = (daily_panel::simulate(160), 100.0);
    let crash = rows[3 * 150].date;
    let close = |row: &daily_panel::PanelRow| {
        price *= if row.date == crash { 0.51 } else { row.ret.exp() };
        format!("{},{price}\n", row.date)
    };
    let workspace = Workspace::new();
    workspace.write("closes.csv", format!("date,close\n{}", rows.iter().step_by(3).map(close).collect::<String>()));
    let run_with = |splits: &str| {
        let source = format!(
            "{{asset: A, path: closes.csv, kind: daily, columns: {{date: date, close: close}}, splits: [{splits}]}}"
        );
        let model = "{model: svjd, warmup: 50, draws: 50, marginal_likelihood: false, forecast: {training_days: 120}}";
        let gates = "{backtest: true, convergence: false}";
        workspace
            .write("p.yaml", format!("store: store.duckdb\nsources: [{source}]\nmodels: [{model}]\ngates: {gates}"));
        workspace.run()
    };
    let counts =
        "SELECT concat_ws(' ', span, n_days, unjudged_days, suspected_splits) FROM risk_backtests WHERE level = 0.01";
    for _ in 0..2 {
        run_with("").exits(3).says(&["A: the backtest leaves out 1 day on which the price moved as in a split"]);
        assert_eq!(workspace.value(counts), "close_to_close 38 1 1");
    }
    run_with(&format!("{{date: {crash}, ratio: 1}}")).exits(0);
    assert_eq!(workspace.value(counts), "close_to_close 39 0 0");
    assert!(
        workspace.number(&format!("SELECT actual_return / value_at_risk FROM risk_forecasts WHERE date = '{crash}'"))
            < -10.0
    );
}

#[test]
fn a_day_that_a_model_takes_to_be_impossible_counts_against_it() {
    let mut rows = daily_panel::simulate(160);
    rows.retain(|row| row.asset == "A");
    rows[150].ret = -20.0;
    let models =
        "models: [{model: har, forecast: {training_days: 120}}, {model: heavy, forecast: {training_days: 120}}]";
    let workspace = daily_panel::workspace(&rows, models);
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT string_agg(DISTINCT n_days) FROM forecast_comparison"), "40");
    assert_eq!(workspace.value("SELECT impossible_days FROM forecast_evaluation WHERE fit = 'har'"), 1);
}

#[test]
fn a_format_takes_further_measures_from_the_files_that_have_them() {
    let workspace = Workspace::new();
    workspace.write("full.csv", ",r_cc,r_oc,rvol,bvol,rvol_m,rk\n2020-01-02,0.75,0.25,0.5,0.5,0.25,6\n");
    workspace.write("plain.csv", ",r_oc,rvol,bvol\n2020-01-02,0.25,0.5,0.5\n");
    let sources =
        ["full", "plain"].map(|name| format!("{{asset: {name}, path: {name}.csv, format: realized-quantities}}"));
    workspace.write("p.yaml", format!("store: store.duckdb\nsources: [{}]", sources.join(", ")));
    workspace.run().exits(0);
    let stored =
        "SELECT string_agg(concat_ws(' ', asset, ret_overnight, rs_neg, rq) ORDER BY asset) FROM daily_measures";
    assert_eq!(workspace.value(stored), "full 0.5 0.0625 0.125,plain");
}
