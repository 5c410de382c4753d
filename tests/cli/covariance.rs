//! Covariances and betas, against the truth of simulated panels.

use nalgebra::DMatrix;

use crate::correlated_trades::{CORRELATION, DAILY_VARIANCE, PANEL, Panel};
use crate::minutes::assert_close;
use crate::support::Workspace;

#[test]
fn ticks_recover_a_correlation_that_the_one_minute_grid_loses() {
    let workspace = Panel { assets: &[("A", 300), ("B", 200)], days: 400, noise: 5e-5 }
        .workspace("measures: {covariance: [hayashi_yoshida, kernel]}");
    workspace.write("p.yaml", workspace.read("p.yaml").replace("every: 5m", "every: 1m"));
    workspace.run().exits(0);
    let means = workspace.query("SELECT count(*) AS n, avg(correlation) AS rho, avg(covariance) AS cov FROM tick_covariance GROUP BY estimator, asset");
    assert_eq!(means.len(), 4);
    for mean in means {
        assert_eq!(mean["n"], 400);
        assert!((mean["rho"].as_f64().unwrap() - CORRELATION).abs() < 0.04, "{mean}");
        assert!((mean["cov"].as_f64().unwrap() / DAILY_VARIANCE - CORRELATION).abs() < 0.05, "{mean}");
    }
    assert!(workspace.number("SELECT avg(correlation) FROM daily_covariance") < 0.3);
}

#[test]
fn under_heavy_noise_the_kernel_still_does() {
    let workspace = Panel { assets: &[("A", 3_000), ("B", 3_000)], days: 60, noise: 3e-4 }
        .workspace("measures: {covariance: [hayashi_yoshida, kernel]}");
    workspace.run().exits(0);
    let mean = |column: &str, estimator: &str| {
        workspace.number(&format!("SELECT avg({column}) FROM tick_covariance WHERE estimator = '{estimator}'"))
    };
    assert!((mean("correlation", "kernel") - CORRELATION).abs() < 0.04);
    assert!((mean("covariance", "hayashi_yoshida") / DAILY_VARIANCE - CORRELATION).abs() < 0.05);
}

#[test]
fn the_kernel_is_positive_semidefinite_and_hayashi_yoshida_can_be_made_so() {
    const ASSETS: [(&str, usize); 6] = [("A", 20), ("B", 25), ("C", 30), ("D", 40), ("E", 200), ("F", 15)];
    let workspace = Panel { assets: &ASSETS, days: 20, noise: 0.0 }.workspace("");
    let lowest_eigenvalue = |estimator: &str| {
        let rows = workspace.query(&format!(
            "SELECT date, asset, other_asset, covariance FROM tick_covariance WHERE estimator = '{estimator}'
             UNION SELECT date, asset, asset, variance FROM tick_covariance WHERE estimator = '{estimator}' ORDER BY ALL"
        ));
        let entries: Vec<f64> = rows.iter().map(|row| row["covariance"].as_f64().unwrap() / DAILY_VARIANCE).collect();
        assert!(!entries.is_empty());
        entries
            .chunks(36)
            .map(|day| DMatrix::from_row_slice(6, 6, day).symmetric_eigenvalues().min())
            .fold(1.0, f64::min)
    };
    workspace.write("p.yaml", format!("{PANEL}measures: {{covariance: [hayashi_yoshida, kernel]}}"));
    workspace.run().exits(0).says(&["few refresh times", "`measures.pairs`"]);
    assert!(lowest_eigenvalue("kernel") > -1e-12 && lowest_eigenvalue("hayashi_yoshida") < -0.01);
    workspace.write("p.yaml", format!("{PANEL}measures: {{covariance: hayashi_yoshida, project: true}}"));
    workspace.run().exits(0);
    assert!(lowest_eigenvalue("hayashi_yoshida") > -1e-12);
}

#[test]
fn chosen_pairs_are_estimated_as_if_they_were_alone() {
    let workspace = Panel { assets: &[("A", 300), ("B", 300), ("C", 300), ("M", 300)], days: 2, noise: 0.0 }
        .workspace("measures: {covariance: [hayashi_yoshida, kernel, grid], against: M, pairs: [[B, A], [A, M]]}");
    workspace.run().exits(0);
    for table in ["tick_covariance", "grid_covariance"] {
        let pairs =
            format!("SELECT string_agg(DISTINCT asset || other_asset, ' ' ORDER BY asset || other_asset) FROM {table}");
        assert_eq!(workspace.value(&pairs), "AB AM BA BM CM MA MB MC");
    }
    workspace.write(
        "two.yaml",
        PANEL.replace("in/*", "in/[CM]*") + "name: p\nmeasures: {covariance: [hayashi_yoshida, kernel]}",
    );
    workspace.saltus("run two.yaml --store two.duckdb").exits(0);
    let of_pair = "FROM tick_covariance WHERE 'C' IN (asset, other_asset)";
    assert_eq!(workspace.rows_in("store.duckdb", of_pair), workspace.rows_in("two.duckdb", of_pair));
    workspace.write("p.yaml", format!("{PANEL}measures: {{beta: MM}}"));
    workspace.run().exits(1).says(&["names the asset `MM`", "did you mean `M`"]);
    workspace.write("p.yaml", format!("{PANEL}measures: {{against: M}}"));
    workspace.run().exits(2).says(&["line 7", "add `covariance"]);
}

#[test]
fn the_grid_tells_a_common_jump_from_the_continuous_moves() {
    let workspace = Workspace::new();
    // Each day the market jumps by 2 %, and the asset by three times that.
    let jump = |asset: &str, share: f64| f64::from(share > 0.505) * if asset == "M" { 0.02 } else { 0.06 };
    Panel { assets: &[("A", 4_000), ("M", 4_000)], days: 40, noise: 0.0 }.write(&workspace, jump);
    workspace.write("p.yaml", format!("{PANEL}measures: {{covariance: grid, beta: M}}"));
    workspace.run().exits(0);
    let betas = "SELECT avg(continuous_beta) AS continuous, sum(jump_beta * jump_variation) / sum(jump_variation) AS jump, count(*) AS n FROM realized_beta";
    let betas = &workspace.query(betas)[0];
    assert!((betas["continuous"].as_f64().unwrap() - CORRELATION).abs() < 0.04, "{betas}");
    assert!((betas["jump"].as_f64().unwrap() - 3.0).abs() < 0.06 && betas["n"] == 40, "{betas}");
    let robust = workspace.number("SELECT avg(threshold_correlation) FROM grid_covariance");
    assert!(
        (robust - CORRELATION).abs() < 0.05 && workspace.number("SELECT min(correlation) FROM grid_covariance") > 0.85,
        "{robust}"
    );
    let beside_sql = "SELECT g.*, beta, sums.* FROM grid_covariance g JOIN realized_beta USING (asset, date) JOIN (
        SELECT date, sum(a.ret * m.ret) AS cross_sum, cross_sum / sum(m.ret ** 2) AS slope,
               sum(a.ret * m.ret) FILTER (a.ret < 0 AND m.ret < 0) AS falls, sum(a.ret * m.ret) FILTER (a.ret > 0 AND m.ret < 0) AS mixed
        FROM bars a JOIN bars m USING (date, time) WHERE a.asset = 'A' AND m.asset = 'M' GROUP BY ALL) sums USING (date)";
    for day in workspace.query(beside_sql) {
        let number = |column: &str| day[column].as_f64().unwrap();
        for (ours, theirs) in
            [("covariance", "cross_sum"), ("beta", "slope"), ("semi_neg", "falls"), ("semi_pos_neg", "mixed")]
        {
            assert_close(number(ours), number(theirs));
        }
        assert_close(
            ["semi_pos", "semi_neg", "semi_pos_neg", "semi_neg_pos"].map(number).iter().sum(),
            number("covariance"),
        );
    }
}

#[test]
fn no_move_over_a_break_counts_and_markets_meet_only_in_the_hours_that_they_share() {
    let panel = Panel { assets: &[("A", 500), ("B", 500)], days: 3, noise: 0.0 };
    let with_break = PANEL.replace("days:", "breaks: [['12:00', '13:00']], days:")
        + "measures: {covariance: [hayashi_yoshida, kernel]}";
    let covariances = |move_in_break: f64| {
        let workspace = Workspace::new();
        panel.write(&workspace, |_, share| f64::from(share > 0.45) * move_in_break);
        workspace.write("p.yaml", &with_break);
        workspace.run().exits(0);
        workspace.number("SELECT sum(covariance) FROM tick_covariance")
    };
    assert!((covariances(0.05) / covariances(0.0) - 1.0).abs() < 1e-4);

    let workspace = panel.workspace("");
    let of_hayashi_yoshida = |close_of_a: &str| {
        let source = |asset: &str, close: &str| {
            let session = format!("{{timezone: UTC, open: '09:30', close: '{close}', days: [Fri, Sat, Sun]}}");
            format!(
                "{{asset: {asset}, path: 'in/{asset}*', kind: trades, columns: {{time: time, price: price}}, timezone: UTC, session: {session}}}"
            )
        };
        let sources = format!("[{}, {}]", source("A", close_of_a), source("B", "12:00"));
        workspace.write(
            "p.yaml",
            format!("store: store.duckdb\nsources: {sources}\nmeasures: {{covariance: hayashi_yoshida}}"),
        );
        workspace.run().exits(0);
        workspace.query("FROM tick_covariance ORDER BY ALL")
    };
    let in_same_hours = of_hayashi_yoshida("12:00");
    assert_eq!((in_same_hours.len(), of_hayashi_yoshida("16:00")), (6, in_same_hours));
}
