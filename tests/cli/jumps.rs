//! All twelve tests, the time-of-day adjustment, and the views across days and assets.

use crate::support::{TRADES, Workspace, records};

pub const ALL_TESTS: &str = "tests: [bns, cpr, minrv, medrv, asj, pz2, pz4, abd, lm, jo, highlow, gumbel]";
const TABLES: [&str; 4] = ["daily_measures", "daily_jumps", "intraday_jumps", "daily_highlow"];

fn with_jumps(simulation: &str, keys: &str) -> Workspace {
    let workspace = Workspace::simulated(simulation);
    workspace.write(
        "p.yaml",
        format!("{TRADES}measures: {{extra: [subsampled, kernel, two_scale, preaveraged]}}\njumps: {{{keys}}}"),
    );
    workspace
}

fn rewrite_rows(workspace: &Workspace, from: &str, to: &str, change: impl Fn(&mut Vec<String>)) {
    let text = workspace.read(from);
    let rows = text.lines().skip(1).map(|line| {
        let mut fields = line.split(',').map(String::from).collect();
        change(&mut fields);
        fields.join(",") + "\n"
    });
    workspace.write(to, format!("{}\n{}", text.lines().next().unwrap(), rows.collect::<String>()));
}

#[test]
fn large_simulated_jumps_are_stored_at_their_time() {
    let workspace = with_jumps("--days 800 --ticks 1000 --no-dirt", "tests: [abd, lm, gumbel]");
    workspace.run().exits(0).says(&["gumbel flags far too many", "p_values: calibrated"]);
    let truth = records(&workspace.read("truth_jumps.csv"));
    let alone = |jump: &&std::collections::BTreeMap<String, String>| {
        truth.iter().filter(|other| other["date"] == jump["date"]).count() == 1
    };
    let days = records(&workspace.read("truth.csv"));
    let daily_sd = |date: &str| {
        days.iter().find(|day| day["date"] == date).unwrap()["integrated_variance"].parse::<f64>().unwrap().sqrt()
    };
    // Nine standard deviations of a return, where the critical values are near four.
    let large: Vec<_> = truth
        .iter()
        .filter(alone)
        .filter(|jump| jump["size"].parse::<f64>().unwrap().abs() > daily_sd(&jump["date"]))
        .collect();
    assert!(large.len() >= 3);
    let trades = workspace.read("trades/SIM1.csv");
    for jump in large {
        // A jump shows with the first trade after it.
        let utc = chrono::NaiveDateTime::parse_from_str(&jump["time"], "%F %T%.f").unwrap().and_utc();
        let local = utc.with_timezone(&chrono_tz::America::New_York).naive_local();
        let trade = trades.lines().skip(1).find(|row| row[..26] >= *local.to_string()).unwrap();
        let delay = chrono::NaiveDateTime::parse_from_str(&trade[..26], "%F %T%.f").unwrap() - local;
        let (time, size) = ((utc + delay).naive_utc(), &jump["size"]);
        let found = format!(
            "SELECT count(*) FROM intraday_jumps WHERE test <> 'gumbel' AND grid = '5m-last' AND abs(size - {size}) < 0.004 AND epoch(time - TIMESTAMP '{time}') BETWEEN 0 AND 300"
        );
        assert_eq!(workspace.value(&found), 2, "{jump:?}");
    }
    let unmatched = "SELECT count(*) FROM daily_jumps FULL JOIN (SELECT asset, grid, date, test, sum(size) AS total FROM intraday_jumps GROUP BY ALL)
                     USING (asset, grid, date, test) WHERE is_jump <> (total IS NOT NULL) OR abs(jump_size - total) > 1e-15";
    assert_eq!(workspace.value(unmatched), 0);
}

#[test]
fn rescaling_prices_changes_nothing() {
    for (seed, factor) in [(1, 1000.0), (2, 0.37)] {
        let workspace = with_jumps(
            &format!("--days 30 --ticks 800 --seed {seed}"),
            &format!("{ALL_TESTS}, periodicity: {{min_days: 20}}"),
        );
        let query = "SELECT statistic, p_value, jump_size, rv, rk, rrange FROM daily_jumps JOIN daily_measures USING (grid, date) ORDER BY grid, date, test";
        workspace.run().exits(0);
        let before = workspace.query(query);
        rewrite_rows(&workspace, "trades/SIM1.csv", "trades/SIM1.csv", |row| {
            row[2] = (row[2].parse::<f64>().unwrap() * factor).to_string()
        });
        workspace.run().exits(0);
        for (before, after) in before.iter().zip(workspace.query(query)) {
            for (column, value) in before.as_object().unwrap() {
                let [a, b] = [value, &after[column]].map(|value| value.as_f64().unwrap_or(f64::MAX));
                assert!((a - b).abs() <= 1e-7 * a.abs(), "{before} against {after}");
            }
        }
    }
}

#[test]
fn a_day_depends_neither_on_later_days_nor_on_where_the_run_starts() {
    for (seed, cut) in [(1, "2020-02-10"), (2, "2020-02-25")] {
        let workspace = with_jumps(
            &format!("--days 45 --ticks 800 --seed {seed}"),
            &format!("{ALL_TESTS}, periodicity: {{min_days: 20}}"),
        );
        workspace.saltus(&format!("run p.yaml --to {cut}")).exits(0);
        workspace
            .saltus(&format!("run p.yaml --from {}", cut.parse::<chrono::NaiveDate>().unwrap().succ_opt().unwrap()))
            .exits(0);
        let in_two_parts = workspace.dump(&TABLES);
        workspace.saltus("run p.yaml --full").exits(0);
        assert!(workspace.dump(&TABLES) == in_two_parts);
        assert_eq!(workspace.value("SELECT count(statistic) FROM daily_jumps WHERE test = 'abd'"), 2 * 25);
    }
}

#[test]
fn flat_and_short_days_give_nulls_and_a_status() {
    let workspace = with_jumps("--days 6 --ticks 800 --no-dirt", ALL_TESTS);
    rewrite_rows(&workspace, "trades/SIM1.csv", "trades/SIM1.csv", |row| match &row[0][..13] {
        hour if hour.starts_with("2020-01-07") => row[2] = "50".into(),
        hour if hour.starts_with("2020-01-08") => row[2] = if hour < "2020-01-08 12" { "50" } else { "60" }.into(),
        hour if hour.starts_with("2020-01-09") && !row[0].starts_with("2020-01-09 10:0") => row[2] = "0".into(),
        _ => {}
    });
    workspace.run().exits(0);
    assert_eq!(
        workspace.value("SELECT string_agg(status ORDER BY date) FROM daily_measures WHERE grid = '5m-last'"),
        "ok,ok,ok,flat,flat,partial"
    );
    assert_eq!(
        workspace
            .value("SELECT count(*) - count(statistic) - count(is_jump) FROM daily_jumps WHERE date >= '2020-01-07'"),
        3 * 2 * 12
    );
    let everything = workspace.dump(&TABLES);
    assert!(!everything.contains("NaN") && !everything.contains("inf"));
}

#[test]
fn simulated_p_values_are_cached_and_repeatable() {
    let workspace = with_jumps("--days 5", "tests: [bns, highlow], p_values: simulated");
    assert_eq!(workspace.run().exits(0).stderr, "");
    let first = workspace.dump(&["daily_jumps", "null_distributions"]);
    assert!(workspace.number("SELECT count(*) FROM null_distributions") > 0.0);
    workspace.saltus("run p.yaml --full").exits(0);
    assert!(workspace.dump(&["daily_jumps", "null_distributions"]) == first);
    workspace.remove("store.duckdb");
    workspace.saltus("run p.yaml --threads 1").exits(0);
    assert!(workspace.dump(&["daily_jumps", "null_distributions"]) == first);
}

#[test]
fn an_asset_and_its_inverse_are_perfect_opposites() {
    let workspace = with_jumps("--days 60 --no-dirt", "tests: [abd]");
    rewrite_rows(&workspace, "trades/SIM1.csv", "trades/inverse.csv", |row| {
        (row[1], row[2]) = ("INV".into(), (1.0 / row[2].parse::<f64>().unwrap()).to_string())
    });
    workspace.run().exits(0);
    let gap = "SELECT max(abs(covariance / rv + 1) + abs(correlation + 1)) FROM daily_covariance JOIN daily_measures USING (asset, grid, date) WHERE grid = '5m-last'";
    assert!(workspace.number(gap) < 1e-10);
    let jumps = workspace.number("SELECT count(*) FROM intraday_jumps WHERE grid = '5m-last'");
    assert!(
        jumps > 0.0
            && workspace
                .number("SELECT count(*) FROM cojumps WHERE grid = '5m-last' AND abs(size + other_size) < 1e-12")
                == jumps
    );
    let whole_days = "SELECT max(abs(ret + ret_overnight - change)) FROM (
        SELECT *, ln(close / lag(close) OVER (PARTITION BY asset ORDER BY date)) AS change FROM daily_measures WHERE grid = '5m-last')";
    assert!(workspace.number(whole_days) < 1e-14);
}

#[test]
fn q_values_follow_benjamini_and_hochberg() {
    let workspace = with_jumps("--days 60 --ticks 500", "tests: [bns]");
    workspace.run().exits(0);
    let days = workspace.query("FROM daily_jumps_fdr WHERE grid = '5m-last' ORDER BY p_value");
    for (i, day) in days.iter().enumerate() {
        let expected =
            (i..60).map(|j| days[j]["p_value"].as_f64().unwrap() * 60.0 / (j + 1) as f64).fold(1.0, f64::min);
        assert!((day["q_value"].as_f64().unwrap() / expected - 1.0).abs() < 1e-14);
    }
}

#[test]
fn lm_finds_a_jump_in_daily_closes() {
    let workspace = Workspace::new();
    let closes = (1..=28).map(|day| format!("2021-02-{day:02},{}\n", 100 + day % 2 + if day >= 25 { 30 } else { 0 }));
    workspace.write("a.csv", closes.collect::<String>());
    workspace.write(
        "p.yaml",
        "store: store.duckdb\nsources: [{asset: A, path: a.csv, format: fred}]\njumps: {tests: [bns, lm]}",
    );
    workspace.run().exits(0);
    assert_eq!(
        workspace.value("SELECT string_agg(test || ' ' || date || ' ' || round(size, 4)) FROM intraday_jumps"),
        "lm 2021-02-25 0.27"
    );
    assert_eq!(workspace.value("SELECT count(statistic) FROM daily_jumps"), 27 - 15);
}
