//! A portfolio's risk and tomorrow's covariance matrix, from ready-made measures with a known correlation.

use rand::{RngExt, SeedableRng};

use crate::correlated_trades::{CORRELATION, date};
use crate::minutes::assert_close;
use crate::support::Workspace;

const PIPELINE: &str = "
store: store.duckdb
sources: [{path: days.csv, kind: measures, columns: {date: date, asset: asset, ret: ret, rv: rv}, returns_per_day: 78}]
models: [{model: ensemble, forecast: {training_days: 300}}]
forecast: {horizons: [1, 5], covariance: true}
gates: {backtest: true}
portfolio: {A: 1.5, C: -0.5}
";
const OF_PORTFOLIO: &str = "FROM risk_forecasts WHERE asset = 'portfolio'";

fn write_days(workspace: &Workspace, count: usize) {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
    let (mut text, mut ln_variance) = ("date,asset,ret,rv\n".to_owned(), 0.0);
    for day in (0..).map(date).filter(|day| chrono::Datelike::weekday(day).number_from_monday() < 6).take(count) {
        ln_variance = 0.97 * ln_variance + 0.15 * normal();
        let common = normal();
        for (asset, scale) in [("A", 1e-4), ("B", 4e-4), ("C", 2e-4), ("D", 1e-4)] {
            let variance = scale * f64::exp(ln_variance);
            let ret = variance.sqrt() * (CORRELATION.sqrt() * common + (1.0 - CORRELATION).sqrt() * normal());
            text += &format!(
                "{},{asset},{ret},{}\n",
                day - chrono::Duration::weeks(400),
                variance * (0.16 * normal()).exp()
            );
        }
    }
    workspace.write("days.csv", text);
    workspace.write("p.yaml", PIPELINE);
}

#[test]
fn the_portfolio_is_forecast_from_the_matrix_and_backtested_like_an_asset() {
    let workspace = Workspace::new();
    write_days(&workspace, 2_500);
    workspace.write("p.yaml", PIPELINE.replace("gates: {backtest: true}", "report: true"));
    workspace.run().exits(0).says(&["portfolio  ensemble"]);
    assert!(
        ["Portfolio of p", "By the forecast of ensemble"]
            .iter()
            .all(|part| workspace.read("store.html").contains(part))
    );
    let backtest = &workspace.query("FROM risk_outlook WHERE asset = 'portfolio' AND horizon = 1 AND level = 0.01")[0];
    assert!(
        backtest["n_days"] == 2_200 && backtest["holds"] == true && backtest["is_calibrated"] == true,
        "{backtest}"
    );
    assert_eq!(workspace.value("SELECT count(*) FROM risk_outlook WHERE asset = 'portfolio'"), 4);
    let weighted = "(FROM (VALUES ('A', 1.5), ('C', -0.5)) t(asset, weight))";
    let largest_error = format!(
        "SELECT max(abs(actual_return - own)) FROM ({OF_PORTFOLIO} AND horizon = 1) JOIN
         (SELECT date, 100 * sum(weight * ret) AS own FROM daily_measures JOIN {weighted} USING (asset) GROUP BY date) USING (date)"
    );
    assert!(workspace.number(&largest_error) < 1e-12);

    let quadratic_form = format!(
        "SELECT sum(a.weight * b.weight * covariance) FROM covariance_forecasts JOIN {weighted} a USING (asset) JOIN {weighted} b ON b.asset = other_asset"
    );
    let latest = "SELECT variance FROM forecasts WHERE asset = 'portfolio' AND actual_return IS NULL";
    assert_close(workspace.number(&quadratic_form), workspace.number(latest));
    let diagonal = "SELECT covariance FROM covariance_forecasts WHERE asset = 'B' AND other_asset = 'B'";
    assert_close(
        workspace.number(diagonal),
        workspace.number("SELECT variance FROM risk_outlook WHERE asset = 'B' AND horizon = 1"),
    );
    let mean = workspace
        .number("SELECT avg(correlation) FROM covariance_forecasts WHERE asset <> other_asset HAVING count(*) = 12");
    assert!((mean - CORRELATION).abs() < 0.08, "{mean}");
}

#[test]
fn it_never_looks_ahead_is_never_stale_and_is_the_same_from_shards() {
    let workspace = Workspace::new();
    let forecasts = |store: &str| workspace.rows_in(store, &format!("SELECT * EXCLUDE actual_return {OF_PORTFOLIO}"));
    write_days(&workspace, 420);
    workspace.run().exits(0);
    let earlier = forecasts("store.duckdb");
    write_days(&workspace, 450);
    workspace.saltus("run p.yaml --no-fit").exits(0);
    assert_eq!(
        workspace.value("SELECT (SELECT count(*) FROM risk_outlook) + (SELECT count(*) FROM covariance_forecasts)"),
        0
    );
    workspace.run().exits(0);
    let later = forecasts("store.duckdb");
    assert!(!earlier.is_empty() && earlier.iter().all(|row| later.contains(row)));

    (0..2).for_each(|shard| drop(workspace.saltus(&format!("run p.yaml --shard {shard}/2")).exits(0)));
    workspace.saltus("merge --store merged.duckdb store.0-of-2.duckdb store.1-of-2.duckdb").exits(0);
    let tables = ["risk_forecasts", "risk_backtests", "covariance_forecasts"];
    assert_eq!(workspace.dump_of("merged.duckdb", &tables), workspace.dump(&tables));

    workspace.write("p.yaml", PIPELINE.replace("C: -0.5", "CC: -0.5"));
    workspace.run().exits(1).says(&["`portfolio` holds `CC`", "did you mean `C`"]);
    assert_eq!(workspace.value(&format!("SELECT count(*) {OF_PORTFOLIO}")), 0);
    workspace.write("p.yaml", PIPELINE.replace("[1, 5]", "[5]"));
    workspace.run().exits(2).says(&["line 7", "keep 1 among"]);
}
