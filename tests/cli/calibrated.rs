//! Calibrated p-values and the tests on all ticks, from files to the store.

use crate::incremental::{put, raise_price, take_days};
use crate::repair::tamper;
use crate::support::{TRADES, Workspace};

const TABLES: [&str; 4] = ["daily_jumps", "intraday_jumps", "drift_bursts", "daily_twins"];

fn with_jumps(simulation: &str, keys: &str) -> Workspace {
    let workspace = Workspace::simulated(simulation);
    workspace.write("p.yaml", format!("{TRADES}jumps: {{{keys}}}"));
    workspace
}

/// Replaces each simulated price, given its local time.
fn change_prices(workspace: &Workspace, change: impl Fn(&str, f64) -> f64) {
    let text = workspace.read("trades/SIM1.csv");
    let (header, rows) = text.split_once('\n').unwrap();
    let changed = rows.lines().map(|row| {
        let mut fields: Vec<String> = row.split(',').map(String::from).collect();
        fields[2] = change(&fields[0], fields[2].parse().unwrap()).to_string();
        fields.join(",") + "\n"
    });
    workspace.write("trades/SIM1.csv", format!("{header}\n{}", changed.collect::<String>()));
}

#[test]
fn every_day_gets_a_verdict_that_depends_on_no_later_day_and_on_no_earlier_run() {
    let keys = "tests: [cpr, lm, highlow, lm-noise], alpha: 0.05, p_values: calibrated, periodicity: true";
    let workspace = with_jumps("--days 10 --ticks 250 --no-dirt", keys);
    let mut days = take_days(&workspace, 1);
    let first_days = "FROM daily_jumps WHERE date <= '2020-01-08'";
    (0..6).for_each(|day| put(&workspace, day, &days[day]));
    workspace.run().exits(0);
    let early_verdicts = workspace.rows_in("store.duckdb", first_days);
    (6..10).for_each(|day| put(&workspace, day, &days[day]));
    days[7].iter_mut().skip(100).for_each(raise_price);
    workspace.run().exits(0);
    put(&workspace, 7, &days[7]);
    workspace.run().exits(0);
    workspace.saltus("run p.yaml --store fresh.duckdb --threads 1").exits(0);
    assert!(workspace.dump(&TABLES) == workspace.dump_of("fresh.duckdb", &TABLES));
    assert!(workspace.rows_in("store.duckdb", first_days) == early_verdicts);

    // On both grids, lm's window takes two days to fill.
    assert_eq!(
        workspace.value("SELECT string_agg(DISTINCT test) || count(*) FROM daily_jumps WHERE is_jump IS NULL"),
        "lm4"
    );
    assert_eq!(workspace.value("SELECT count(*) FROM daily_jumps WHERE is_jump <> (statistic > critical_value)"), 0);
    assert_eq!(workspace.value("SELECT max(n_days) FROM daily_twins"), 10);
}

#[test]
fn a_later_run_uses_the_saved_simulations_and_repeats_those_that_are_damaged() {
    let workspace = with_jumps("--days 30 --ticks 250 --no-dirt", "p_values: calibrated");
    let mut days = take_days(&workspace, 1);
    (0..30).for_each(|day| put(&workspace, day, &days[day]));
    workspace.run().exits(0);
    let (verdicts, last_day) = (workspace.dump(&TABLES), days[29].clone());
    // The last day is computed again after a change, and once more after its way back.
    let mut there_and_back = |damage: &str| {
        days[29].iter_mut().skip(100).for_each(raise_price);
        put(&workspace, 29, &days[29]);
        workspace.run().exits(0);
        tamper(&workspace, damage);
        put(&workspace, 29, &last_day);
        workspace.run().exits(0);
        workspace.dump(&TABLES)
    };
    assert!(there_and_back("UPDATE twin_distributions SET quantiles = quantiles[:-2]") == verdicts);
    assert!(there_and_back("DELETE FROM twin_distributions") == verdicts);
    assert_eq!(workspace.value("SELECT count(*) - count(DISTINCT (habits, design)) FROM twin_distributions"), 0);
    // Whole tables under another design's name cannot be told from true ones, which shows that they are read.
    let swap = "UPDATE twin_distributions SET quantiles = (SELECT min(quantiles) FROM twin_distributions)";
    assert!(there_and_back(swap) != verdicts);
}

#[test]
fn every_day_has_a_memory_and_the_assets_latest_lie_side_by_side() {
    let workspace = with_jumps("--assets 3 --days 4 --ticks 250 --no-dirt", "p_values: calibrated");
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT count(*) FROM daily_twins JOIN twin_memory USING (asset, date)"), 12);
    let latest = "SELECT min(rowid) FROM twin_memory WHERE date = (SELECT max(date) FROM daily_twins)";
    assert_eq!(workspace.value(latest), 9);
}

#[test]
fn coarse_prices_get_a_warning_unless_the_p_values_allow_for_them() {
    let workspace = with_jumps("--days 150 --ticks 500 --no-dirt", "tests: [cpr]");
    assert_eq!(workspace.run().exits(0).stderr, "");
    change_prices(&workspace, |_, price| (price * 2.0).round() / 2.0);
    let flagged = "SELECT avg(is_jump::INTEGER) FROM daily_jumps WHERE grid = '5m-last'";
    workspace.run().exits(0).says(&["far too small", "hardly credible", "p_values: calibrated"]);
    assert!(workspace.number(flagged) > 0.5);

    workspace.write(
        "p.yaml",
        format!("{TRADES}jumps: {{tests: [cpr], p_values: calibrated}}").replace("{every: 5m, price: median}, ", ""),
    );
    assert_eq!(workspace.run().exits(0).stderr, "");
    // The simulation has a jump on 12 % of days.
    assert!(workspace.number(flagged) < 0.12);
    let step = "SELECT median(price_step * close) FROM daily_twins JOIN daily_measures USING (date)";
    assert!((workspace.number(step) - 0.5).abs() < 0.005);
}

#[test]
fn the_tests_on_all_ticks_tell_a_jump_from_a_burst_that_a_grid_takes_for_one() {
    let workspace = with_jumps("--days 2 --ticks 6000 --no-dirt", "tests: [abd, preaveraged, lm-noise]");
    // A fall of 2 %: at once on the first day, and over the five minutes from 13:00 on the second.
    change_prices(&workspace, |time, price| {
        let local = chrono::NaiveDateTime::parse_from_str(time, "%F %T%.f").unwrap();
        let minutes = (local - local.date().and_hms_opt(13, 0, 0).unwrap()).as_seconds_f64() / 60.0;
        let fallen = if time < "2020-01-03" { f64::from(minutes > 2.0) } else { (minutes / 5.0).clamp(0.0, 1.0) };
        price * (-0.02 * fallen).exp()
    });
    workspace.run().exits(0);
    let at_one = "FROM intraday_jumps WHERE grid = '5m-last' AND hour(time) = 18 AND size < -0.015";
    assert_eq!(workspace.value(&format!("SELECT count(*) {at_one} AND test = 'abd'")), 2);
    assert_eq!(
        workspace.value(&format!("SELECT string_agg(strftime(time, '%d %H:%M')) {at_one} AND test = 'lm-noise'")),
        "02 18:02"
    );
    let bursts = "SELECT string_agg(day(date)) FROM drift_bursts WHERE size < -0.015 AND statistic < 0 AND minute(time) IN (3, 4, 5)";
    assert_eq!(workspace.value(bursts), "3");
    let shares = workspace.query("SELECT jump_share FROM daily_measures WHERE grid = '5m-last' ORDER BY date");
    assert!(shares[0]["jump_share"].as_f64().unwrap() > 0.5);
}

#[test]
fn ready_made_measures_that_flag_nearly_every_day_get_a_warning() {
    let workspace = Workspace::new();
    let rows: String = (1..=28).map(|day| format!("2021-02-{day:02},0.001,0.0002,0.0001\n")).collect();
    workspace.write("a.csv", format!("date,ret,rv,medrv\n{rows}"));
    let columns = "{date: date, ret: ret, rv: rv, medrv: medrv}";
    let source = format!("{{asset: A, path: a.csv, kind: measures, returns_per_day: 78, columns: {columns}}}");
    workspace.write("p.yaml", format!("store: store.duckdb\nsources: [{source}]\njumps: {{tests: [medrv]}}"));
    workspace.run().exits(0).says(&["medrv on A (daily) flags 100% of the days", "the same returns"]);
}

#[test]
fn a_variance_that_moves_within_the_day_gets_a_warning() {
    let workspace = with_jumps("--days 60 --ticks 500 --no-dirt", "tests: [medrv]");
    let level = std::cell::Cell::new((100.0, 100.0));
    // Moves before noon become nearly twice as large.
    change_prices(&workspace, |time, price| {
        let (before, changed): (f64, f64) = level.get();
        let changed = changed * (price / before).powf(if &time[11..13] < "12" { 1.8 } else { 1.0 });
        level.set((price, changed));
        changed
    });
    workspace.run().exits(0).says(&["the variance moves within the day", "p_values: calibrated"]);
}
