//! What a run or a merge removes because it is no longer true, and what it keeps.

use crate::incremental::{put, take_days};
use crate::support::{TRADES, Workspace};

const MODEL: &str = "models: [{model: har, draws: 100, forecast: {training_days: 110}}]\ngates: {convergence: false}";
const DAYS: &str = "SELECT string_agg(asset || ' ' || days ORDER BY asset) FROM (SELECT asset, count(*) AS days FROM input_days GROUP BY 1)";

/// Two assets in files of 25 days, of which the last 10 days are returned instead.
fn fitted() -> (Workspace, Vec<Vec<String>>) {
    let workspace = Workspace::simulated("--assets 2 --days 160 --ticks 120");
    let mut days = take_days(&workspace, 2);
    let later = days.split_off(150);
    days.chunks(25).enumerate().for_each(|(i, days)| put(&workspace, i, &days.concat()));
    set_source(&workspace, "");
    workspace.run().exits(0);
    (workspace, later)
}

fn set_source(workspace: &Workspace, key: &str) {
    let pipeline = TRADES.replace("5m", "30m").replace("    kind:", &format!("    {key}\n    kind:"));
    workspace.write("p.yaml", pipeline + MODEL);
}

#[test]
fn adding_from_drops_the_earlier_days_and_fits_again() {
    let (workspace, _) = fitted();
    set_source(&workspace, "from: 2020-02-03");
    workspace.saltus("run p.yaml --dry-run").exits(0).says(&["21 dropped", "SIM1 har: a new fit, as days"]);
    workspace.run().exits(0).says(&["21 dropped", "days that it was fitted to changed"]);
    assert_eq!(workspace.value("SELECT min(first_date) FROM fits"), "2020-02-03");
    assert_eq!(workspace.value(DAYS), "SIM1 129,SIM2 129");
}

#[test]
fn narrowing_to_too_few_days_leaves_no_fit_and_no_forecast() {
    for options in ["", "--full", "--no-fit"] {
        let (workspace, _) = fitted();
        set_source(&workspace, "to: 2020-02-28");
        workspace.saltus(&format!("run p.yaml {options}")).exits(0).says(&["SIM1 har: the fit is removed, as too few"]);
        assert!(workspace.query("latest_forecast").is_empty());
        workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
        assert_eq!(workspace.differing_results("store.duckdb", "fresh.duckdb"), [""; 0]);
    }
}

#[test]
fn new_days_without_a_fit_withdraw_only_the_latest_forecast() {
    let (workspace, later) = fitted();
    let kept = ["fit_draws", "forecasts WHERE actual_return IS NOT NULL", "forecast_evaluation"];
    let before = workspace.dump(&kept);
    workspace.saltus("run p.yaml --no-fit").exits(0);
    assert_eq!(workspace.query("latest_forecast").len(), 2);
    for (i, rows) in later[..2].iter().enumerate() {
        put(&workspace, 6 + i, rows);
        workspace.saltus("run p.yaml --no-fit").exits(0);
        assert!(workspace.query("latest_forecast").is_empty() && workspace.dump(&kept) == before);
    }
    workspace.run().exits(0).says(&["the filter moves on"]);
    assert_eq!(workspace.query("latest_forecast")[0]["date"], later[2][0][..10]);
}

#[test]
fn a_run_over_the_same_dates_finds_its_fit_again() {
    let (workspace, _) = fitted();
    workspace.saltus("run p.yaml --from 2020-02-03").exits(0).says(&["129 days"]);
    workspace.saltus("run p.yaml --from 2020-02-03").exits(0).says(&["This run: up to date"]);
}

#[test]
fn archived_days_outside_from_stay_but_are_not_fitted() {
    let (workspace, _) = fitted();
    workspace.remove("trades/000.csv");
    workspace.run().exits(0).says(&["This run: up to date"]);
    set_source(&workspace, "from: 2020-02-14");
    workspace.run().exits(0).says(&["25 days outside `from` and `to` stay", "5 dropped"]);
    assert_eq!(workspace.value(DAYS), "SIM1 145,SIM2 145");
    assert_eq!(workspace.value("SELECT min(first_date) FROM fits"), "2020-02-14");
}

#[test]
fn an_asset_whose_files_are_all_gone_keeps_its_days_and_its_fit_until_a_full_run() {
    let workspace = Workspace::simulated("--assets 2 --days 120 --ticks 120");
    set_source(&workspace, "");
    workspace.run().exits(0);
    workspace.remove("trades/SIM2.csv");
    workspace.run().exits(0).says(&["SIM2: days: 120 kept"]);
    assert_eq!(workspace.query("latest_forecast").len(), 2);
    workspace.write("p.yaml", workspace.read("p.yaml").replace("draws: 100", "draws: 120"));
    workspace.run().exits(0).says(&["SIM2 har: the fit is removed, as its settings"]);
    assert_eq!(workspace.value(DAYS), "SIM1 120,SIM2 120");
    workspace.saltus("run p.yaml --full").exits(0);
    assert_eq!(workspace.value(DAYS), "SIM1 120");
}

#[test]
fn a_file_of_the_latest_days_keeps_its_history_through_a_failure_and_a_delisting() {
    let workspace = Workspace::simulated("--assets 2 --days 9 --ticks 300");
    let days = take_days(&workspace, 2);
    let of_first =
        |days: &[Vec<String>]| days.concat().into_iter().filter(|row| row.contains("SIM1")).collect::<Vec<_>>();
    put(&workspace, 0, &days[..3].concat());
    workspace.run().exits(0);
    put(&workspace, 0, &days[2..5].concat());
    workspace.saltus("run p.yaml --from 2020-01-07").exits(0);
    workspace.run().exits(0);
    workspace.write("trades/000.csv", "<html>Not found</html>");
    workspace.run().exits(1);
    put(&workspace, 0, &of_first(&days[5..]));
    workspace.run().exits(0);
    assert_eq!(workspace.value(DAYS), "SIM1 9,SIM2 5");
}

#[test]
fn a_mistake_in_the_pipeline_loses_nothing() {
    const TABLES: [&str; 4] = ["daily_measures", "bars", "fit_draws", "forecasts"];
    let (workspace, _) = fitted();
    let (right, before) = (workspace.read("p.yaml"), workspace.dump(&TABLES));
    for (key, mistake) in [
        ("trades/*", "trade/*"),
        ("price: price", "price: prize"),
        ("kind:", "asset: SMI1\n    kind:"),
        ("kind:", "from: 2030-01-01\n    kind:"),
    ] {
        workspace.write("p.yaml", right.replace(key, mistake));
        workspace.run().exits(1);
        assert!(workspace.dump(&TABLES) == before, "{mistake}");
    }
}

#[test]
fn a_moved_project_reads_nothing_and_knows_which_files_are_gone() {
    let (original, _) = fitted();
    let copy = original.copy();
    let check = copy.saltus("run p.yaml --dry-run").exits(0).says(&["unchanged files: 6"]);
    assert!(!check.stdout.contains("new") && !check.stdout.contains("gone"), "{}", check.stdout);
    copy.remove("trades/002.csv");
    copy.run().exits(0).says(&["25 kept although their rows are gone", "This run: up to date"]);
    assert_eq!(copy.value(DAYS), "SIM1 150,SIM2 150");
    let recorded = copy.value("SELECT min(file) FROM input_files");
    assert!(copy.path("trades/000.csv").canonicalize().unwrap().ends_with(recorded.as_str().unwrap()));
}

#[test]
fn files_that_a_variable_finds_elsewhere_are_unchanged() {
    let (workspace, _) = fitted();
    workspace.write("p.yaml", workspace.read("p.yaml").replace("trades/*", "${TICKS:-trades}/*"));
    workspace.run().exits(0).says(&["SIM1: up to date"]);
    std::fs::rename(workspace.path("trades"), workspace.path("moved")).unwrap();
    let mut run = workspace.command(&["run", "p.yaml"]);
    crate::support::finish(run.env("TICKS", workspace.path("moved"))).exits(0).says(&[": 0 rows read"]);
}

#[test]
fn a_merge_removes_what_the_shards_no_longer_have_and_keeps_archived_days() {
    let (workspace, _) = fitted();
    let merge = |options: &str| {
        for shard in 0..2 {
            let _ = std::fs::remove_file(workspace.path(&format!("store.{shard}-of-2.duckdb")));
            workspace.saltus(&format!("run p.yaml --shard {shard}/2 {options}")).exits(0);
        }
        workspace.saltus("merge --store store.duckdb store.0-of-2.duckdb store.1-of-2.duckdb").exits(0);
    };
    merge("--no-fit");
    assert_eq!(workspace.query("latest_forecast").len(), 2);
    for (i, key) in ["from: 2020-02-03", "assets: [SIM2]", "to: 2020-02-28"].into_iter().enumerate() {
        set_source(&workspace, key);
        merge("");
        workspace.saltus(&format!("run p.yaml --store {i}.duckdb")).exits(0);
        assert_eq!(workspace.differing_results("store.duckdb", &format!("{i}.duckdb")), [""; 0], "{key}");
    }
    set_source(&workspace, "");
    merge("");
    workspace.remove("trades/002.csv");
    merge("");
    assert_eq!(workspace.value(DAYS), "SIM1 150,SIM2 150");
}

#[test]
fn a_merge_keeps_the_days_of_an_asset_on_which_a_shard_failed() {
    let (workspace, _) = fitted();
    workspace.write("trades/005.csv", workspace.read("trades/005.csv") + "2020-08-05 12:00:00,SIM1,oops,1,N,0\n");
    set_source(&workspace, "from: 2020-02-03");
    workspace.saltus("run p.yaml --shard 0/1").exits(1);
    workspace.saltus("merge --store store.duckdb store.0-of-1.duckdb").exits(1);
    assert_eq!(workspace.value(DAYS), "SIM1 150,SIM2 129");
}

#[test]
fn the_close_after_a_removed_one_takes_its_return_from_the_close_before() {
    let workspace = Workspace::new();
    let closes = "2021-02-01,100\n2021-02-02,101\n2021-02-03,103\n2021-02-04,110\n2021-02-05,111\n";
    workspace.write("a.csv", closes);
    workspace.write("p.yaml", "store: store.duckdb\nsources: [{asset: A, path: a.csv, format: fred}]");
    workspace.run().exits(0);
    workspace.write("a.csv", closes.replace("2021-02-03,103\n", ""));
    workspace.run().exits(0);
    let ret = workspace.number("SELECT ret FROM daily_measures WHERE date = '2021-02-04'");
    assert!((ret - (110.0f64 / 101.0).ln()).abs() < 1e-14);
}
