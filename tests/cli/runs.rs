//! What `run` stores, and how its options and a second run behave.

use crate::support::{TRADES, Workspace, records};

#[test]
fn measures_recover_the_simulated_truth() {
    let workspace = Workspace::simulated("--days 300 --ticks 3000 --noise 0 --no-dirt");
    workspace.run().exits(0);
    let truth = records(&workspace.read("truth.csv"));
    let stored = |grid| {
        workspace.query(&format!("FROM daily_measures JOIN daily_jumps USING (asset, grid, date) WHERE grid = '{grid}' AND test = 'cpr' ORDER BY date"))
    };
    let ratio = |grid| {
        let quiet = truth.iter().zip(stored(grid)).filter(|(truth, _)| truth["price_jumps"] == "0");
        let ratios: Vec<f64> = quiet
            .map(|(truth, day)| day["rv"].as_f64().unwrap() / truth["integrated_variance"].parse::<f64>().unwrap())
            .collect();
        ratios.iter().sum::<f64>() / ratios.len() as f64
    };
    assert!((ratio("5m-last") - 1.0).abs() < 0.03);
    assert!((0.69..0.76).contains(&ratio("5m-median")));
    for (truth, day) in truth.iter().zip(stored("5m-last")) {
        let [jumps, diffusion] =
            ["jump_variation", "integrated_variance"].map(|column| truth[column].parse::<f64>().unwrap());
        // Two jumps in one interval can cancel.
        assert!(truth["price_jumps"] != "1" || jumps < diffusion || day["is_jump"] == true, "{day}");
    }
}

#[test]
fn a_second_run_gives_the_same_tables_at_any_thread_count() {
    let workspace = Workspace::simulated("--assets 2 --days 30");
    workspace.saltus("run p.yaml --threads 1").exits(0);
    let first = workspace.results() + &workspace.dump(&["cleaning_log"]);
    workspace.saltus("run p.yaml --threads 4 --full").exits(0);
    assert_eq!(workspace.results() + &workspace.dump(&["cleaning_log"]), first);
    assert_eq!(workspace.value("SELECT count(*) FROM daily_measures"), 2 * 30 * 2);
    assert_eq!(workspace.value("SELECT string_agg(status) FROM runs"), "ok,ok");
}

#[test]
fn every_row_is_kept_or_counted() {
    let workspace = Workspace::simulated("--days 10");
    workspace.run().exits(0);
    let rows = records(&workspace.read("trades/SIM1.csv"));
    let removed = |rule| {
        workspace.number(&format!("SELECT sum(rows_removed) FROM cleaning_log WHERE rule LIKE '{rule}'")) as usize
    };
    assert_eq!(removed("outside_session"), 20);
    assert_eq!(removed("no_price"), rows.iter().filter(|row| row["price"] == "0.0000").count());
    assert_eq!(removed("correction"), rows.iter().filter(|row| row["correction"] != "0").count());
    assert_eq!(
        workspace.number("SELECT sum(n_obs) FROM daily_measures WHERE grid = '5m-last'") as usize + removed("%"),
        rows.len()
    );
}

#[test]
fn options_narrow_a_run_and_leave_the_rest_of_the_store() {
    let workspace = Workspace::simulated("--assets 2 --days 10 --ticks 500");
    workspace.saltus("run p.yaml --asset SIM2 --from 2020-01-06 --to 2020-01-08").exits(0);
    assert_eq!(
        workspace.value("SELECT string_agg(DISTINCT asset) || min(date) || max(date) FROM daily_measures"),
        "SIM22020-01-062020-01-08"
    );
    workspace.run().exits(0);
    let whole = workspace.results();
    workspace.saltus("run p.yaml --asset SIM1 --from 2020-01-07 --full").exits(0);
    assert_eq!(workspace.results(), whole);
    workspace.saltus("run p.yaml --asset SIM9").exits(2).says(&["SIM9"]);
}

#[test]
fn shards_divide_the_assets() {
    let workspace = Workspace::simulated("--assets 8 --days 1 --ticks 300");
    for shard in ["0/2", "1/2"] {
        let summary = workspace.saltus(&format!("run p.yaml --store store.duckdb --shard {shard}")).exits(0).stdout;
        assert!((1..8).contains(&summary.matches("5m-last").count()), "{summary}");
    }
    assert_eq!(workspace.value("SELECT count(DISTINCT asset) FROM daily_measures"), 8);
}

#[test]
fn days_before_the_files_stay_unless_the_run_is_full() {
    let workspace = Workspace::simulated("--days 4 --ticks 300");
    workspace.run().exits(0);
    let later: Vec<String> = workspace
        .read("trades/SIM1.csv")
        .lines()
        .filter(|line| !line.starts_with("2020-01-02"))
        .map(String::from)
        .collect();
    workspace.write("trades/SIM1.csv", later.join("\n"));
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT min(date) FROM daily_measures"), "2020-01-02");
    workspace.saltus("run p.yaml --full").exits(0);
    assert_eq!(workspace.value("SELECT min(date) FROM daily_measures"), "2020-01-03");
}

#[test]
fn thin_and_flat_days_are_flagged_and_not_tested() {
    let workspace = Workspace::new();
    let flat = (570..=960)
        .map(|minute| format!("2020-01-02 {:02}:{:02}:00,A,10,0\n", minute / 60, minute % 60))
        .collect::<String>();
    workspace.write(
        "trades/a.csv",
        format!("time,symbol,price,correction\n{flat}2020-01-03 10:00:00,A,10,0\n2020-01-03 16:00:00,A,11,0\n"),
    );
    workspace.write("p.yaml", TRADES);
    workspace.run().exits(0);
    assert_eq!(
        workspace
            .value("SELECT string_agg(status || n_filled ORDER BY date) FROM daily_measures WHERE grid = '5m-last'"),
        "flat0,sparse76"
    );
    assert_eq!(workspace.value("SELECT count(*) - count(statistic) - count(is_jump) FROM daily_jumps"), 16);
}

#[test]
fn check_shows_the_rows_and_writes_nothing() {
    let workspace = Workspace::simulated("--days 1");
    workspace.saltus("check p.yaml").exits(0).says(&[
        "SIM1.csv",
        "line 2: SIM1  2020-01-02 13:30:00 UTC",
        "outside the session",
        "session 2020-01-02",
    ]);
    assert!(
        std::fs::read_dir(workspace.path("")).unwrap().all(|entry| !entry
            .unwrap()
            .file_name()
            .to_string_lossy()
            .contains("store"))
    );
}
