//! Interruptions, other users of the store, schedulers, shards and exports.

use std::process::Stdio;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::incremental::DAY_TABLES;
use crate::support::{TRADES, Workspace, finish};

const CHECKSUM: &str = "SELECT (SELECT sum(hash(m)) FROM daily_measures m)::VARCHAR || (SELECT sum(hash(j)) FROM daily_jumps j) || (SELECT sum(hash(b)) FROM bars b)";

/// A store of six days, kept as `old.duckdb`, and files of twelve other ones. Returns the results of both.
fn about_to_change() -> (Workspace, [Value; 2], Duration) {
    let workspace = Workspace::simulated("--assets 2 --days 6 --ticks 500");
    workspace.run().exits(0);
    let old = workspace.value(CHECKSUM);
    std::fs::copy(workspace.path("store.duckdb"), workspace.path("old.duckdb")).unwrap();
    workspace.saltus("simulate --output . --assets 2 --days 12 --ticks 500 --seed 2").exits(0);
    let start = Instant::now();
    workspace.run().exits(0);
    let length = start.elapsed();
    let new = workspace.value(CHECKSUM);
    assert_ne!(old, new);
    restore(&workspace);
    (workspace, [old, new], length)
}

fn restore(workspace: &Workspace) {
    std::fs::copy(workspace.path("old.duckdb"), workspace.path("store.duckdb")).unwrap();
}

#[test]
fn a_hundred_kills_at_random_moments_lose_nothing() {
    let (workspace, [old, new], length) = about_to_change();
    let (mut random, mut kills) = (rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1), 0);
    while kills < 100 {
        let mut run = workspace.command(&["run", "p.yaml", "--quiet"]).spawn().unwrap();
        std::thread::sleep(length.mul_f64(random.random()));
        let signal = ["-KILL", "-TERM"][kills % 2];
        std::process::Command::new("sh").args(["-c", &format!("kill {signal} {}", run.id())]).status().unwrap();
        let code = run.wait().unwrap().code();
        kills += usize::from(code.is_none());
        let found = workspace.value(CHECKSUM);
        assert!(found == new || (found == old && code.is_none()), "after {kills} kills: {code:?}");
        if found == new {
            restore(&workspace);
        }
    }
    workspace.run().exits(0);
    assert_eq!(workspace.value(CHECKSUM), new);
}

/// A limit on file size fails writes as a full disk does, and needs no privileges.
#[test]
fn a_full_disk_loses_nothing() {
    let (workspace, [old, new], _) = about_to_change();
    let blocks = workspace.path("old.duckdb").metadata().unwrap().len() / 512;
    for limit in [1, blocks / 2, blocks + 1, blocks + 600] {
        let script = format!("trap '' XFSZ; ulimit -f {limit}; exec '{}' run p.yaml", env!("CARGO_BIN_EXE_saltus"));
        finish(std::process::Command::new("sh").args(["-c", &script]).current_dir(workspace.path(""))).exits(1);
        assert_eq!(workspace.value(CHECKSUM), old);
    }
    workspace.run().exits(0);
    assert_eq!(workspace.value(CHECKSUM), new);
}

#[test]
fn an_interrupted_fit_resumes_to_the_same_draws_and_can_be_queried_meanwhile() {
    let workspace = Workspace::simulated("--days 150 --ticks 500");
    let model = "{model: hawkes, chains: 8, warmup: 200, draws: 300, marginal_likelihood: false, forecast: false}";
    workspace.write("p.yaml", format!("{TRADES}models: [{model}]\ngates: {{convergence: false}}"));
    let mut run = workspace.command(&["run", "p.yaml", "--threads", "1"]).stdout(Stdio::null()).spawn().unwrap();
    let saved = workspace.path("store.duckdb.resume-*/*.[0-9]");
    while glob::glob(saved.to_str().unwrap()).unwrap().next().is_none() {
        assert!(run.try_wait().unwrap().is_none(), "the fit ended without a checkpoint");
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(workspace.value("SELECT count(*) FROM daily_measures"), 300);
    run.kill().unwrap();
    run.wait().unwrap();
    workspace.saltus("run p.yaml --log-format json").exits(0).says(&["resuming an interrupted fit"]);
    workspace.saltus("run p.yaml --store whole.duckdb").exits(0);
    let tables = ["fit_draws", "fit_states"];
    assert!(workspace.dump(&tables) == workspace.dump_of("whole.duckdb", &tables));
    assert!(glob::glob(saved.to_str().unwrap()).unwrap().next().is_none());
}

#[test]
fn an_open_notebook_stops_neither_a_run_nor_a_query() {
    for mode in [duckdb::AccessMode::ReadOnly, duckdb::AccessMode::ReadWrite] {
        let (workspace, [old, new], _) = about_to_change();
        let config = duckdb::Config::default().access_mode(mode).unwrap();
        let notebook = duckdb::Connection::open_with_flags(workspace.path("store.duckdb"), config).unwrap();
        assert_eq!(workspace.value(CHECKSUM), old);
        workspace.run().exits(0);
        assert_eq!(notebook.query_row(CHECKSUM, [], |row| row.get::<_, String>(0)).unwrap(), old);
        drop(notebook);
        assert_eq!(workspace.value(CHECKSUM), new);
    }
}

#[test]
fn a_second_run_waits_and_then_gives_exit_code_75() {
    let workspace = Workspace::simulated("--days 1");
    let lock = std::fs::File::create(workspace.path("store.duckdb.lock")).unwrap();
    lock.lock().unwrap();
    workspace.saltus("run p.yaml --wait 0 --summary s.json").exits(75).says(&["another run holds", "--wait"]);
    assert!(workspace.read("s.json").contains("another run holds"));
    let mut waiting = workspace.command(&["run", "p.yaml", "-q", "--wait", "10m"]).spawn().unwrap();
    std::thread::sleep(Duration::from_millis(300));
    lock.unlock().unwrap();
    assert!(waiting.wait().unwrap().success());
}

#[test]
fn gates_give_exit_code_3_and_logs_and_summary_are_json() {
    let workspace = Workspace::simulated("--days 10 --ticks 2000");
    let rows = workspace.read("trades/SIM1.csv");
    workspace.write(
        "trades/SIM1.csv",
        rows.lines().filter(|row| !row.starts_with("2020-01-07")).collect::<Vec<_>>().join("\n"),
    );
    let run = |gates: &str, arguments: &str| {
        workspace.write("p.yaml", format!("{TRADES}gates: {{{gates}}}"));
        workspace.saltus(&format!("run p.yaml -q --summary s.json --log-format json {arguments}"))
    };
    let failed = run("max_age_days: 4, max_missing_sessions: 0, max_removed: 0", "").exits(3);
    let failed = failed.says(&[
        "last complete day is 2020-01-15",
        "1 sessions are missing, the latest 2020-01-07",
        "cleaning removed",
    ]);
    assert!(failed.stdout.is_empty());
    assert!(failed.stderr.lines().all(|line| serde_json::from_str::<Value>(line).unwrap()["level"].is_string()));
    let summary: Value = serde_json::from_str(&workspace.read("s.json")).unwrap();
    assert_eq!(summary["status"], "warned");
    assert_eq!(summary["pipelines"][0]["failed_gates"].as_array().unwrap().len(), 3);
    assert_eq!(summary["pipelines"][0]["assets"]["SIM1"]["days"]["new"], 9);
    run("max_age_days: 4, max_missing_sessions: 0, max_removed: 0.05, window_days: 8", "--to 2020-01-19").exits(0);
}

#[test]
fn merged_shards_equal_one_run_and_others_are_refused() {
    let workspace = Workspace::simulated("--assets 5 --days 104 --ticks 400");
    workspace.write("p.yaml", format!("{TRADES}models: [{{model: har, draws: 300, forecast: {{training_days: 100}}}}]\ngates: {{convergence: false}}"));
    for arguments in [
        "--store whole.duckdb",
        "--shard 0/3",
        "--shard 1/3",
        "--shard 2/3",
        "--shard 2/4",
        "--shard 2/3 --no-fit --store odd.duckdb",
    ] {
        workspace.saltus(&format!("run p.yaml {arguments}")).exits(0);
    }
    let merge = |last: &str| {
        workspace.saltus(&format!("merge --store store.duckdb store.0-of-3.duckdb store.1-of-3.duckdb {last}"))
    };
    merge("").exits(1).says(&["shard 2/3 is missing"]);
    merge("store.2-of-4.duckdb").exits(1).says(&["does not match"]);
    merge("odd.duckdb").exits(1).says(&["does not match"]);
    merge("store.1-of-3.duckdb").exits(1).says(&["each shard once"]);
    merge("whole.duckdb").exits(1).says(&["not written with `--shard`"]);
    assert!(!workspace.path("store.duckdb").exists());
    let tables = [&DAY_TABLES[..], &["fit_parameters", "forecasts", "forecast_evaluation"]].concat();
    for _ in 0..2 {
        merge("store.2-of-3.duckdb").exits(0);
        assert!(workspace.dump(&tables) == workspace.dump_of("whole.duckdb", &tables));
        assert_eq!(workspace.value("SELECT count(*) FROM runs"), 3);
    }
    assert_eq!(workspace.value("SELECT count(*) FROM input_fits JOIN runs USING (run_id)"), 5);
}

#[test]
fn shards_of_different_submissions_are_refused() {
    let workspace = Workspace::simulated("--assets 4 --days 2 --ticks 300");
    let run = |options: &str| workspace.saltus(&format!("run p.yaml --shard {options}")).exits(0);
    let merge = |options: &str| {
        workspace.saltus(&format!("merge --store store.duckdb store.0-of-2.duckdb store.1-of-2.duckdb {options}"))
    };
    run("0/2");
    workspace.saltus("simulate --output . --assets 4 --days 3 --ticks 300").exits(0);
    run("1/2");
    merge("").exits(1).says(&["the files changed between them"]);
    run("0/2 --submission 41");
    finish(workspace.command(&["run", "p.yaml", "--shard", "1/2"]).env("SLURM_ARRAY_JOB_ID", "42")).exits(0);
    merge("").exits(1).says(&["store.1-of-2.duckdb is of the submission `42`", "`41`"]);
    run("0/2 --submission 42");
    merge("--submission 43").exits(1).says(&["the merge is for the submission `43`"]);
    assert!(!workspace.path("store.duckdb").exists());
    merge("--submission 42").exits(0);
    assert_eq!(workspace.value("SELECT count(*) FROM input_days"), 12);
}

#[test]
fn a_table_is_exported_in_partitions() {
    let workspace = Workspace::simulated("--assets 2 --start 2019-12-30 --days 4 --ticks 300");
    workspace.run().exits(0);
    let export = |arguments: &str| workspace.saltus(&format!("export --store store.duckdb {arguments}"));
    export("daily_measures --output lake").exits(0).says(&["16 rows"]);
    export("daily_measures --output lake --partition-by asset,year").exits(0);
    assert!(workspace.path("lake/asset=SIM2/year=2019").is_dir() && !workspace.path("lake/pipeline=p").exists());
    let sql = format!("SELECT sum(rv ORDER BY rv) FROM '{}'", workspace.path("lake/*/*/*.parquet").display());
    let exported: f64 = duckdb::Connection::open_in_memory().unwrap().query_row(&sql, [], |row| row.get(0)).unwrap();
    assert_eq!(exported, workspace.number("SELECT sum(rv ORDER BY rv) FROM daily_measures"));
    export("bars --output trades").exits(2).says(&["not an earlier export"]);
    export("barz --output x").exits(2).says(&["did you mean `bars`"]);
}
