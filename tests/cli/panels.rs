//! The four panels on real data, against results computed elsewhere.

use std::collections::BTreeMap;
use std::path::Path;

use crate::real_data;
use crate::support::{Workspace, correlation, records};

const TESTS: [&str; 7] = ["bns", "cpr", "minrv", "medrv", "asj", "abd", "jo"];

/// A panel's pipeline with one passage changed, as `p.yaml`.
pub fn write_panel(workspace: &Workspace, data: &Path, panel: &str, from: &str, to: &str) {
    let pipeline = std::fs::read_to_string(crate::support::project(&format!("pipelines/{panel}.yaml"))).unwrap();
    assert!(pipeline.contains(from));
    // The references are of uncleaned data, and of the papers' methods.
    let changed = pipeline
        .replace(from, to)
        .replace("\nclean: standard", "")
        .replace(", p_values: calibrated", "")
        .replace(" jump_measures: mixture,", "")
        .replace("${SALTUS_DATA:-../data/raw}", data.to_str().unwrap());
    workspace.write("p.yaml", changed);
}

fn run_with_all_tests(workspace: &Workspace, data: &Path, panel: &str) -> crate::support::Finished {
    let all = format!("measures: {{extra: [subsampled, kernel]}}\njumps: {{{}", crate::jumps::ALL_TESTS);
    write_panel(workspace, data, panel, "jumps: {tests: [bns, cpr, minrv, medrv]", &all);
    workspace.saltus("run p.yaml --store store.duckdb --no-fit")
}

fn assert_matches_reference(workspace: &Workspace, data: &Path, file: &str, asset: &str, grid: &str) {
    let statistics = TESTS.map(|test| format!("max(statistic) FILTER (test = '{test}') AS z_{test}")).join(", ");
    let stored = workspace.query(&format!(
        "SELECT m.*, {statistics} FROM daily_measures m JOIN daily_jumps USING (pipeline, asset, grid, date)
         WHERE asset = '{asset}' AND grid = '{grid}' GROUP BY ALL"
    ));
    let reference = records(&std::fs::read_to_string(data.join("reference").join(file)).unwrap());
    assert!(!reference.is_empty());
    for expected in reference {
        let day = stored.iter().find(|day| day["date"] == expected["date"]).unwrap();
        for (column, value) in expected.iter().filter(|(column, _)| *column != "date") {
            let (ours, theirs) = (day[column].as_f64().unwrap(), value.parse::<f64>().unwrap());
            let near_zero = if column == "ret" || column.starts_with("z_") { 1e-11 } else { 0.0 };
            assert!(
                (ours - theirs).abs() <= (1e-9 * theirs.abs()).max(near_zero),
                "{file} {} {column}: {ours} against {theirs}",
                expected["date"]
            );
        }
    }
}

fn assert_tracks_oxford_man(workspace: &Workspace, file: &Path, [date, rv, ours]: [&str; 3], asset: &str, grid: &str) {
    let published = records(&std::fs::read_to_string(file).unwrap());
    let published: BTreeMap<&str, f64> =
        published.iter().filter_map(|row| Some((row[date].as_str(), row.get(rv)?.parse().ok()?))).collect();
    let stored = workspace.query(&format!(
        "SELECT date, {ours} AS rv FROM daily_measures WHERE asset = '{asset}' AND grid = '{grid}' AND status = 'ok'"
    ));
    let pairs: Vec<_> = stored
        .iter()
        .filter_map(|day| Some((day["rv"].as_f64()?.ln(), published.get(day["date"].as_str()?)?.ln())))
        .collect();
    println!("{asset}: log {ours} correlates {:.4} on {} days", correlation(&pairs), pairs.len());
    assert!(pairs.len() > 1200 && correlation(&pairs) >= 0.97);
}

#[test]
fn ibm_matches_the_reference() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    run_with_all_tests(&workspace, &data, "ibm").exits(0);
    assert_matches_reference(&workspace, &data, "ibm_5m_last.csv", "IBM", "5m-last");
    assert_matches_reference(&workspace, &data, "ibm_5m_median.csv", "IBM", "5m-median");
    assert_eq!(
        workspace.value(
            "SELECT count(*) FROM daily_measures WHERE asset = 'IBM-bars' AND grid = '5m-last' AND status = 'ok'"
        ),
        102
    );
    assert_eq!(
        workspace.value("SELECT count(*) FROM daily_measures WHERE asset = 'IBM-daily' AND status = 'ok'"),
        4124
    );
}

#[test]
fn spx_matches_the_reference_and_oxford_man() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    run_with_all_tests(&workspace, &data, "spx").exits(0);
    assert_matches_reference(&workspace, &data, "spx_15m_last_2008.csv", "SPX", "15m-last");
    assert_tracks_oxford_man(
        &workspace,
        &data.join("reference/oxford_man_spx.csv"),
        ["date", "rv", "rv"],
        "SPX",
        "15m-last",
    );
    // The CFD's clock is right if it follows the index in the weeks when Europe and America disagree about summer time.
    let agreement = "SELECT corr(index_move, cfd_move) FROM (
        SELECT i.ret AS index_move, ln(c.price / lag(c.price) OVER (PARTITION BY i.date ORDER BY time)) AS cfd_move
        FROM bars i JOIN bars c USING (time)
        WHERE i.grid = '15m-last' AND c.grid = '5m-last' AND i.date BETWEEN '2019-03-11' AND '2019-03-29')";
    assert!(workspace.number(agreement) > 0.99);
}

#[test]
fn dax_matches_the_reference_and_oxford_man() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    run_with_all_tests(&workspace, &data, "dax").exits(0);
    assert_matches_reference(&workspace, &data, "dax_5m_last_2015.csv", "DAX", "5m-last");
    assert_matches_reference(&workspace, &data, "dax_5m_median_2015.csv", "DAX", "5m-median");
    let columns = [
        ("Realized Variance (5-minute)", "rv"),
        ("Realized Variance (5-minute using 1-minute subsamples)", "rv_sub"),
        ("Bipower Variation (5-minute using 1-minute subsamples) ", "bv_sub"),
        ("Realized Kernel", "rk"),
    ];
    for (theirs, ours) in columns {
        assert_tracks_oxford_man(
            &workspace,
            &data.join("reference/oxford_man_dax.csv"),
            ["DateID", theirs, ours],
            "DAX",
            "5m-last",
        );
    }
    assert_eq!(
        workspace.value("SELECT string_agg(DISTINCT asset ORDER BY asset) FROM daily_measures WHERE status = 'ok'"),
        "ADS,DAX,DBK,LHA"
    );
}

#[test]
fn fx_sessions_are_whole_days() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    write_panel(&workspace, &data, "fx", "clean: standard", "clean: {standard: true}");
    workspace.saltus("run p.yaml --store store.duckdb --no-fit").exits(0).says(&["cpr on USDJPY (5m-median) flags 6"]);
    assert_eq!(
        workspace.value("SELECT string_agg(DISTINCT n_returns::VARCHAR) FROM daily_measures WHERE grid = '5m-last'"),
        "288"
    );
    // The yen's flash crash, on the evening of 2 January, belongs to the next session.
    assert_eq!(workspace.value("SELECT arg_max(date, rv) FROM daily_measures WHERE asset = 'USDJPY'"), "2019-01-03");
}

#[test]
fn the_spx_posterior_agrees_with_an_independent_sampler() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    write_panel(
        &workspace,
        &data,
        "spx",
        "chains: 4",
        "chains: 2, warmup: 250, draws: 500, marginal_likelihood: false, forecast: false",
    );
    workspace.saltus("run p.yaml --store store.duckdb --asset SPX").exits(3).says(&["3060 days"]);
    let independent = [
        ("kappa", 0.135, 0.012),
        ("theta", 0.188, 0.015),
        ("sigma_v", 0.129, 0.007),
        ("rho", -0.21, 0.04),
        ("mu_v", 0.47, 0.06),
        ("mu_p", -1.90, 0.02),
        ("gamma_p", 0.54, 0.05),
        ("psi1", 1.07, 0.03),
        ("sigma_iv", 0.494, 0.011),
    ];
    for (name, mean, sd) in independent {
        let ours = &workspace.query(&format!("FROM fit_parameters WHERE parameter = '{name}'"))[0];
        assert!((ours["mean"].as_f64().unwrap() - mean).abs() < sd, "{ours}");
        assert!((ours["sd"].as_f64().unwrap() / sd - 1.0).abs() < 0.4, "{ours}");
    }
}
