//! The faults of real feeds: many exchanges, auctions, fillers, bad prints, holes and splits.

use crate::minutes::{self, Minute, Walk, assert_close, by_date, realized_variance};
use crate::real_data;
use crate::support::Workspace;

fn day() -> Vec<Minute> {
    Walk::new(1).minutes("2024-03-05 09:30", 390)
}

/// With `x.csv` as the only source, in New York's hours.
fn run(workspace: &Workspace, source: &str, keys: &str) -> crate::support::Finished {
    let source = format!("{{path: x.csv, timezone: America/New_York, {source}}}");
    workspace.write(
        "p.yaml",
        format!("store: store.duckdb\nsources: [{source}]\nsampling: {{every: 5m, price: last}}\n{keys}"),
    );
    workspace.run().exits(0)
}

const STANDARD: &str = "session: {calendar: XNYS}\nclean: standard";

fn removed(workspace: &Workspace) -> serde_json::Value {
    workspace.value("SELECT string_agg(rule || ' ' || rows_removed, ', ' ORDER BY rule) FROM cleaning_log")
}

/// A minute's first and last trade, as times and prices.
fn trades(minute: &Minute) -> [(String, f64); 2] {
    [(1, minute.open), (59, minute.close)]
        .map(|(seconds, price)| ((minute.start + chrono::Duration::seconds(seconds)).to_string(), price))
}

#[test]
fn standard_cleaning_keeps_one_exchange_and_the_ordinary_trades() {
    let (workspace, day) = (Workspace::new(), day());
    let rows = |(time, price): (String, f64)| {
        let others = [("P", "F", 100, 0.02), ("D", "", 900, -0.03), ("N", "4 B", 100, 0.05)];
        let all = [("N", "@F I", 200, 0.0)].into_iter().chain(others);
        all.map(|(exchange, condition, size, off)| {
            format!("{time},{exchange},X,{condition},{size},{},0\n", price + off)
        })
        .collect::<String>()
    };
    workspace.write(
        "x.csv",
        format!("DT,EX,SYMBOL,COND,SIZE,PRICE,CORR\n{}", day.iter().flat_map(trades).map(rows).collect::<String>()),
    );
    run(&workspace, "format: highfrequency-trades", STANDARD);
    assert_eq!(removed(&workspace), "condition 780, exchange 1560");
    assert_close(workspace.number("SELECT rv FROM daily_measures"), realized_variance(&day, 5));
    let everything = "session: {calendar: XNYS}\nclean: {standard: true, exchanges: all, conditions: all, excluded_conditions: [B], same_time: keep}";
    run(&workspace, "format: highfrequency-trades", everything);
    assert_eq!(removed(&workspace), "condition 780");
}

#[test]
fn standard_cleaning_of_quotes_keeps_the_exchange_that_quotes_most() {
    let (workspace, day) = (Workspace::new(), day());
    let rows = |minute: &Minute| {
        let own = trades(minute).map(|(time, price)| format!("{time},N,{},{}\n", price - 0.01, price + 0.01));
        format!("{}{}.5,B,{},{}\n", own.concat(), trades(minute)[1].0, minute.close - 0.4, minute.close + 0.01)
    };
    workspace.write("x.csv", format!("t,ex,b,a\n{}", day.iter().map(rows).collect::<String>()));
    run(&workspace, "asset: X, kind: quotes, columns: {time: t, exchange: ex, bid: b, ask: a}", STANDARD);
    assert_close(workspace.number("SELECT rv FROM daily_measures"), realized_variance(&day, 5));
}

#[test]
fn standard_cleaning_of_real_quotes_agrees_with_the_listing_exchange_alone() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    workspace.write("x.csv", std::fs::read(data.join("taq/quotes.csv.gz")).unwrap());
    let variances = |clean: &str| {
        run(&workspace, "format: highfrequency-quotes", &STANDARD.replace("standard", clean));
        workspace
            .query("SELECT rv FROM daily_measures ORDER BY date")
            .iter()
            .map(|row| row["rv"].as_f64().unwrap())
            .collect::<Vec<_>>()
    };
    let (standard, listing) = (variances("standard"), variances("{exchanges: [N]}"));
    assert!(standard.len() == 2 && standard.iter().zip(listing).all(|(ours, own)| (ours / own - 1.0).abs() < 0.05));
}

#[test]
fn within_the_grace_only_the_auction_counts() {
    let workspace = Workspace::new();
    let of_day: String =
        day().iter().flat_map(trades).map(|(time, price)| format!("X,,0,10,{price},{time},100\n")).collect();
    // A trade after hours, the auction on another exchange, and a larger trade after hours.
    let late = [
        "12,0,10,101,2024-03-05 16:00:00.2,100",
        "\"8,41\",0,12,100.44,2024-03-05 16:00:00.9,500",
        "12,0,10,99,2024-03-05 16:00:20,900",
    ];
    let write = |late: &[&str]| {
        let late: String = late.iter().map(|row| format!("X,{row}\n")).collect();
        workspace
            .write("x.csv", format!("ticker,conditions,correction,exchange,price,sip_timestamp,size\n{of_day}{late}"));
    };
    let (session, by_hand) = (
        "session: {calendar: XNYS, grace: 30s}",
        "asset: X, kind: trades, columns: {time: sip_timestamp, price: price",
    );
    for (late, source, clean) in [
        (&late[..], "format: polygon-trades", "none"),
        (&late[..], "format: polygon-trades", "standard"),
        (&late[..2], &format!("{by_hand}, size: size}}")[..], "none"),
        (&late[1..], &format!("{by_hand}}}")[..], "none"),
    ] {
        write(late);
        run(&workspace, source, &format!("{session}\nclean: {clean}"));
        assert_eq!(workspace.value("SELECT close FROM daily_measures"), 100.44, "{source}");
    }
}

#[test]
fn equal_bad_prints_at_the_open_and_the_close_are_removed() {
    let (workspace, day) = (Workspace::new(), day());
    let sound: String = day.iter().flat_map(trades).map(|(time, price)| format!("{time},{price}\n")).collect();
    let (opening, closing) = ("2024-03-05 09:30:00,105\n".repeat(2), "2024-03-05 16:00:00,9999.99\n".repeat(30));
    workspace.write("x.csv", format!("time,price\n{opening}{sound}{closing}"));
    run(&workspace, "asset: X, kind: trades, columns: {time: time, price: price}", STANDARD);
    assert_eq!(removed(&workspace), "rolling_median 32");
    assert_close(workspace.number("SELECT rv FROM daily_measures"), realized_variance(&day, 5));
}

#[test]
fn filler_bars_are_no_observations_but_an_index_has_no_volume() {
    let mut day = day();
    let last = day[99].close;
    day[100..250].iter_mut().for_each(|minute| *minute = Minute { open: last, close: last, volume: 0, ..*minute });
    day[300] = Minute { open: day[299].close, close: day[299].close, volume: 0, ..day[300] };
    let pipeline = minutes::pipeline("America/New_York", "{calendar: XNYS}");
    let without_volume: Vec<Minute> = day.iter().map(|minute| Minute { volume: 0, ..*minute }).collect();
    for (day, expected) in [(&day, "filler 151"), (&without_volume, "filler 150")] {
        let workspace = minutes::workspace(day, &pipeline);
        workspace.run().exits(0);
        assert_eq!((removed(&workspace), by_date(&workspace, "status")), (expected.into(), "sparse".into()));
    }
}

#[test]
fn a_short_last_bar_ends_at_the_close_and_one_with_later_trades_is_dropped() {
    let hourly = |minutes: &[Minute]| -> Vec<Minute> {
        minutes.chunks(60).map(|hour| Minute { close: hour[hour.len() - 1].close, ..hour[0] }).collect()
    };
    let pipeline = minutes::pipeline("America/New_York", "{calendar: XNYS}").replace("1m", "1h").replace("5m", "1h");
    let with_evening = Walk::new(1).minutes("2024-03-05 09:30", 600);
    for (minutes, counted) in [(&with_evening[..390], 390), (&with_evening[..], 360)] {
        let workspace = minutes::workspace(&hourly(minutes), &pipeline);
        workspace.run().exits(0);
        assert_close(workspace.number("SELECT rv FROM daily_measures"), realized_variance(&minutes[..counted], 60));
    }
}

fn closes(header: &str, rows: &[&str], source: &str) -> (Workspace, crate::support::Finished) {
    let workspace = Workspace::new();
    workspace.write("x.csv", format!("{header}\n{}\n", rows.join("\n")));
    workspace.write("p.yaml", format!("store: store.duckdb\nsources: [{{path: x.csv, {source}}}]"));
    let finished = workspace.run().exits(0);
    (workspace, finished)
}

const DAILY: &str = "asset: X, kind: daily, columns: {date: date, close: close}";

#[test]
fn a_hole_in_daily_closes_gives_no_return_unless_the_series_is_meant_so() {
    let rows = ["2024-02-08,10", "2024-02-19,10.5", "2024-07-01,12", "2024-07-02,12.1"];
    let (workspace, finished) = closes("date,close", &rows, DAILY);
    finished.says(&["a hole in the series", "2024-07-01", "`max_days_between`"]);
    assert_eq!(
        by_date(&workspace, "concat(status, ':', ret IS NULL)"),
        "too_few_returns:true ok:false gap:true ok:false"
    );
    assert_eq!(
        by_date(&closes("date,close", &rows, &format!("{DAILY}, max_days_between: 200")).0, "status"),
        "too_few_returns ok ok ok"
    );
}

#[test]
fn any_large_ratio_looks_like_a_split() {
    let rows = ["2024-03-04,1", "2024-03-05,12.1", "2024-03-06,420", "2024-03-07,120", "2024-03-08,100"];
    let (workspace, finished) = closes("date,close", &rows, DAILY);
    finished.says(&["from 1 to 12.1", "from 12.1 to 420"]);
    assert_eq!(by_date(&workspace, "status"), "too_few_returns suspected_split suspected_split suspected_split ok");
}

#[test]
fn crsps_minus_sign_marks_a_midpoint_and_any_other_gets_a_warning() {
    let rows = ["1,2005-01-03,ABC,12", "1,2005-01-04,ABC,-12.6", "1,2005-01-05,ABC,12"];
    for (header, source) in [
        ("PERMNO,date,TICKER,PRC", "format: crsp".to_owned()),
        ("PERMNO,date,TICKER,PRC", DAILY.replace("close: close", "close: PRC")),
        ("id,date,name,close", format!("{DAILY}, minus_sign: midpoint")),
    ] {
        assert_eq!(by_date(&closes(header, &rows, &source).0, "round(exp(abs(ret)), 9)"), "- 1.05 1.05");
    }
    let (workspace, finished) = closes("id,date,name,close", &rows, DAILY);
    finished.says(&["`minus_sign: midpoint`"]);
    assert_eq!(by_date(&workspace, "status"), "too_few_returns non_positive ok");
}
