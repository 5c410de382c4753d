//! A run tests a hand-written pipeline against its data.

use crate::bar_files::{Bar, HEADER, bars, bars_from, daily_bars, measures, plain, table};
use crate::input::single;

const NYSE: &str = "{calendar: XNYS}";
const BARS: &str = "kind: bars, timezone: America/New_York, bar: {length: 5m, stamp: start}, clean: standard, columns: {time: 1, open: 2, high: 3, low: 4, close: 5}";
const TRADES: &str = "kind: trades, timezone: America/New_York, columns: {time: 1, price: 5}";
const CLOSES: &str = "kind: daily, columns: {date: 1, close: 2}";
const MEASURES: &str = "kind: measures, returns_per_day: 78, columns: {date: 1, ret: 2, rv: 3}";

/// The run objects and names the `key`, and no longer does once the check is trusted.
#[track_caller]
fn objects(check: &str, exit_code: i32, key: &str, keys: &str, data: &str) {
    let overrule = format!("trust: [{check}]");
    single(NYSE, keys, data).run().exits(exit_code).says(&[key, &overrule]);
    assert!(!single(NYSE, &format!("{keys}, {overrule}"), data).run().exits(0).stderr.contains(&overrule));
}

fn two_assets(second_price: f64) -> String {
    plain(&bars(1, 100.0)) + &table("", &bars(2, second_price), |bar| format!("{},{}", bar.start, bar.values()))
}

#[test]
fn what_cannot_be_right_fails_the_asset() {
    let sound = plain(&bars(1, 100.0));
    assert!(!single(NYSE, BARS, &sound).run().exits(0).stderr.contains("trust"));
    objects(
        "opens",
        1,
        "swap `open` and `close`",
        &BARS.replace("open: 2", "open: 5").replace("close: 5", "close: 2"),
        &sound,
    );
    objects("ranges", 1, "`high`", &BARS.replace("high: 3, low: 4", "high: 4, low: 3"), &sound);
    objects("one_asset", 1, "columns.asset", BARS, &two_assets(100.0));
    objects("one_asset", 1, "columns.asset", TRADES, &two_assets(150.0));
    objects("signs", 1, "kind: measures", CLOSES, &measures("date,ret,rv", 1.0, false));
    objects("scale", 1, "percent: true", MEASURES, &measures("date,ret,rv", 100.0, false));
    objects("scale", 1, "units: volatility", MEASURES, &measures("date,ret,rv", 1.0, true));
}

#[test]
fn what_is_hardly_credible_gives_a_warning() {
    let sound = plain(&bars(1, 100.0));
    for length in ["1m", "15m"] {
        objects("bar_length", 0, "bar.length", &BARS.replace("5m", length), &sound);
    }
    objects("dates", 0, "columns.time", BARS, &plain(&bars_from("2084-03-06", 2, 1, 100.0)));
    objects(
        "clock",
        0,
        "`timezone`",
        &BARS.replace("America/New_York", "UTC-02:00"),
        &plain(&bars_from("2024-02-05", 2, 1, 100.0)),
    );
    objects(
        "sides",
        0,
        "swap `bid` and `ask`",
        "kind: quotes, timezone: America/New_York, columns: {time: 1, bid: 3, ask: 4}",
        &sound,
    );
    let wild = |bar: &Bar| format!("{},0,0,0,{}", bar.start, (bar.close / 100.0).powi(60));
    objects(
        "volatility",
        0,
        "`columns`",
        &TRADES.replace("kind: trades", "kind: bars, bar: {length: 5m, stamp: start}").replace("price", "close"),
        &table("", &bars(1, 100.0), wild),
    );
}

#[test]
fn one_assets_file_does_not_fail_the_others() {
    let bars = bars(1, 100.0);
    let swapped: Vec<Bar> = bars.iter().map(|bar| Bar { open: bar.close, close: bar.open, ..*bar }).collect();
    let workspace = crate::support::Workspace::with_files(&[("a.csv", plain(&bars)), ("b.csv", plain(&swapped))]);
    let keys = BARS.replace("time: 1", "time: 1, asset: {in_path: '{asset}.csv'}");
    workspace.write("p.yaml", format!("store: store.duckdb\nsession: {NYSE}\nsampling: {{every: 5m, price: last}}\nsources: [{{path: in/*, {keys}}}]"));
    for _ in 0..2 {
        workspace.run().exits(1).says(&["error: B:", "swapped"]);
        workspace.assert_variances("A", &bars);
    }
}

#[test]
fn bars_that_differ_are_never_merged() {
    let mut bars = bars(1, 100.0);
    bars.extend([bars[10], Bar { close: bars[20].high, volume: 1, open: bars[20].low, ..bars[20] }]);
    let workspace = single(NYSE, BARS, &plain(&bars));
    workspace.run().exits(0).says(&["1 bars repeat", "columns.asset"]);
    assert_eq!(workspace.number("SELECT sum(rows_removed) FROM cleaning_log WHERE rule = 'same_time'"), 1.0);
}

#[test]
fn names_may_stand_in_any_header_row_and_a_zone_in_doubt_needs_its_key() {
    let days = daily_bars(1, 100.0);
    let file = table("Price,Close,Open\nTicker,7203.T,7203.T\nDate,,", &days, |day| {
        format!("{},{},{}", day.start.date(), day.close, day.open)
    });
    let workspace = single(NYSE, "kind: daily, columns: {date: Date, close: Close}", &file);
    workspace.run().exits(0);
    workspace.assert_returns("A", &days);

    let bars = bars_from("2024-02-05", 1, 1, 100.0);
    let file = table(HEADER, &bars, |bar| format!("{} CST,{}", bar.start - chrono::Duration::hours(1), bar.values()));
    single(NYSE, &BARS.replace("timezone: America/New_York,", ""), &file).run().exits(1).says(&[
        "line 2",
        "CST",
        "`timezone`",
    ]);
    let workspace = single(NYSE, &BARS.replace("New_York", "Chicago"), &file);
    workspace.run().exits(0);
    workspace.assert_variances("A", &bars);
}
