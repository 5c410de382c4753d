//! Runs that build on earlier ones.

use std::collections::BTreeMap;

use crate::support::{TRADES, Workspace};

const HEADER: &str = "time,symbol,price,size,exchange,correction";
pub const DAY_TABLES: [&str; 5] = ["daily_measures", "daily_jumps", "intraday_jumps", "bars", "cleaning_log"];

/// Takes the simulated trades out of the workspace, by date.
pub fn take_days(workspace: &Workspace, assets: usize) -> Vec<Vec<String>> {
    let mut days: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for name in (1..=assets).map(|asset| format!("trades/SIM{asset}.csv")) {
        workspace
            .read(&name)
            .lines()
            .skip(1)
            .for_each(|row| days.entry(row[..10].into()).or_default().push(row.into()));
        workspace.remove(&name);
    }
    days.into_values().map(|mut rows| (rows.sort(), rows).1).collect()
}

pub fn put(workspace: &Workspace, name: impl std::fmt::Display, rows: &[String]) {
    workspace.write(&format!("trades/{name:0>3}.csv"), format!("{HEADER}\n{}\n", rows.join("\n")));
}

fn daily_files(days: usize, ticks: usize) -> (Workspace, Vec<Vec<String>>) {
    let workspace = Workspace::simulated(&format!("--days {days} --ticks {ticks}"));
    let days = take_days(&workspace, 1);
    (workspace, days)
}

pub fn raise_price(row: &mut String) {
    let mut fields: Vec<String> = row.split(',').map(String::from).collect();
    if let Ok(price) = fields[2].parse::<f64>() {
        fields[2] = (price * 1.01).to_string();
    }
    *row = fields.join(",");
}

fn last_computed(workspace: &Workspace) -> serde_json::Value {
    workspace.value("SELECT string_agg(strftime(date, '%d') ORDER BY date) FROM input_days WHERE run_id = (SELECT max(run_id) FROM runs)")
}

#[test]
fn only_what_changed_is_read_and_computed() {
    let (workspace, mut days) = daily_files(5, 500);
    (0..4).for_each(|i| put(&workspace, i, &days[i]));
    workspace.saltus("run p.yaml --dry-run").exits(0).says(&["new: ", "000.csv", "SIM1: days: 4 new"]);
    assert!(!workspace.path("store.duckdb").exists());
    workspace.run().exits(0);
    put(&workspace, 1, &days[1]);
    workspace.run().exits(0).says(&[": 0 rows read", "SIM1: up to date"]);
    put(&workspace, 4, &days[4]);
    workspace.run().exits(0).says(&[&format!(": {} rows read", days[4].len())]);
    assert_eq!(last_computed(&workspace), "08");
    days[1].iter_mut().for_each(raise_price);
    put(&workspace, 1, &days[1]);
    let before = workspace.results();
    workspace.saltus("run p.yaml --dry-run").exits(0).says(&[
        "changed: ",
        "001.csv",
        "1 with changed rows",
        "1 that depend",
    ]);
    assert!(workspace.results() == before);
    workspace.run().exits(0);
    assert_eq!(last_computed(&workspace), "03,06");
    let traced = "SELECT count(*) FROM input_files, runs WHERE file LIKE '%001.csv' AND run_id = 4 AND contains(inputs, fingerprint)";
    assert_eq!(workspace.value(traced), 1);
}

#[test]
fn archived_files_keep_their_days_and_still_feed_later_ones() {
    let (workspace, days) = daily_files(30, 400);
    workspace.write("p.yaml", format!("{TRADES}jumps: {{tests: [lm], periodicity: {{min_days: 20}}}}"));
    let files: Vec<Vec<String>> = days.concat().chunks(1_000).map(<[String]>::to_vec).collect();
    files.iter().enumerate().for_each(|(i, rows)| put(&workspace, i, rows));
    workspace.saltus("run p.yaml --store full.duckdb").exits(0);
    let last = files.len() - 1;
    workspace.remove(&format!("trades/{last:03}.csv"));
    workspace.run().exits(0);
    [0, 1, 2, 5].iter().for_each(|i| workspace.remove(&format!("trades/{i:03}.csv")));
    workspace.run().exits(0).says(&["kept although their rows are gone"]);
    put(&workspace, last, &files[last]);
    workspace.run().exits(0);
    assert!(workspace.dump(&DAY_TABLES) == workspace.dump_of("full.duckdb", &DAY_TABLES));
    workspace.write("p.yaml", TRADES);
    workspace.run().exits(0).says(&["days keep their results from earlier settings"]);
    workspace.saltus("run p.yaml --full").exits(0);
    assert!(workspace.number("SELECT count(DISTINCT date) FROM daily_measures") < 24.0);
}

#[test]
fn a_day_still_trading_is_partial_until_it_is_complete() {
    let (workspace, days) = daily_files(2, 1_000);
    let statuses = "SELECT string_agg(status ORDER BY date) FROM daily_measures WHERE grid = '5m-last'";
    for (rows, expected) in [(1_850, "ok,partial"), (usize::MAX, "ok,ok")] {
        put(&workspace, 0, &days.concat().into_iter().take(rows).collect::<Vec<_>>());
        workspace.run().exits(0);
        assert_eq!(workspace.value(statuses), expected);
    }
}

#[test]
fn a_file_that_failed_is_read_again() {
    let (workspace, days) = daily_files(3, 300);
    put(&workspace, 0, &days[0]);
    workspace.run().exits(0);
    put(&workspace, 1, &days[1]);
    put(&workspace, 2, &[&days[2][..], &["2020-01-06 12:00:00,SIM1,x,1,N,0".into()]].concat());
    for _ in 0..2 {
        workspace.run().exits(1).says(&["002.csv"]);
    }
    workspace.remove("trades/002.csv");
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT count(DISTINCT date) FROM daily_measures"), 2);
}

#[test]
fn a_fit_is_redone_by_its_policy_and_otherwise_the_filter_moves_on() {
    let (workspace, mut days) = daily_files(130, 500);
    let keys = "model: hawkes, chains: 2, warmup: 30, draws: 40, marginal_likelihood: false, refit_after: 5";
    let models = format!(
        "[{{{keys}, forecast: {{training_days: 100, refit_every: 22}}}}, {{{keys}, name: whole, forecast: false}}]"
    );
    workspace.write("p.yaml", format!("{TRADES}models: {models}\ngates: {{convergence: false}}"));
    let fitted = "SELECT string_agg(DISTINCT n_days || ' in ' || run_id) FROM input_fits";
    let run = |days: &[Vec<String>], phrase: &str| {
        put(&workspace, 0, &days.concat());
        workspace.run().exits(0).says(&[phrase]);
    };
    run(&days[..120], "120 days");
    run(&days[..120], "This run: up to date");
    run(&days[..121], "the filter moves on");
    run(&days[..124], "the filter moves on");
    assert_eq!(workspace.value(fitted), "120 in 1");
    assert_eq!(workspace.value("SELECT count(*) FROM filtered_states WHERE fit = 'whole'"), 4);
    workspace.saltus("run p.yaml --store full.duckdb").exits(0);
    let tables = ["forecasts WHERE fit = 'hawkes'", "filtered_states WHERE fit = 'hawkes'"];
    assert!(workspace.dump(&tables) == workspace.dump_of("full.duckdb", &tables));
    run(&days[..125], "`refit_after` new days");
    assert_eq!(workspace.value(fitted), "125 in 5");
    days[3].iter_mut().skip(200).for_each(raise_price);
    run(&days[..125], "days that it was fitted to changed");
    workspace.write("p.yaml", workspace.read("p.yaml").replace("draws: 40", "draws: 44"));
    workspace.saltus("run p.yaml --dry-run").exits(0).says(&["SIM1 whole: a new fit, as its settings changed"]);
}
