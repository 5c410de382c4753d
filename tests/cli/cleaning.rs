//! Cleaning rules, and the traps of real sessions.

use crate::input::single;
use crate::real_data;
use crate::support::{Workspace, finish, records};

const NYSE: &str = "{calendar: XNYS}";
const TRADES: &str = "kind: trades, timezone: America/New_York, columns: {time: 1, price: 2}";

/// A trade each minute, counted from midnight, that wobbles around `level`.
fn minutes(date: &str, minutes: impl Iterator<Item = u32>, level: f64) -> String {
    let price = |minute: u32| level * (1.0 + 0.001 * f64::from(minute * minute % 7));
    minutes.map(|m| format!("{date} {:02}:{:02}:00,{}\n", m / 60, m % 60, price(m))).collect()
}

fn removed(workspace: &Workspace) -> serde_json::Value {
    workspace.value("SELECT string_agg(rule || ' ' || n, ', ' ORDER BY rule) FROM (SELECT rule, sum(rows_removed) AS n FROM cleaning_log GROUP BY 1)")
}

#[test]
fn the_results_of_highfrequency_are_reproduced() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    workspace.write(
        "p.yaml",
        format!(
            "store: store.duckdb\nsession: {NYSE}\nsampling: {{every: 5m, price: last}}
sources: [{{path: {}/taq/trades.csv.gz, format: highfrequency-trades}}]
clean: {{exchanges: [N], same_time: median, conditions: ['', '@', E, '@E', F, FI, '@F', '@FI', I, '@I']}}",
            data.display()
        ),
    );
    let summary = workspace.run().exits(0);
    assert_eq!(workspace.number("SELECT sum(n_obs) FROM daily_measures"), 7_168.0);
    summary.says(&[&format!("{} rows read", 7_168.0 + workspace.number("SELECT sum(rows_removed) FROM cleaning_log"))]);
    let stored = workspace.query("SELECT *, bv * 77 / 78 AS bv_no_correction FROM daily_measures ORDER BY date");
    let reference = records(&std::fs::read_to_string(data.join("reference/highfrequency_taq.csv")).unwrap());
    assert_eq!(stored.len(), reference.len());
    for (ours, theirs) in stored.iter().zip(&reference) {
        for (column, value) in theirs.iter().filter(|entry| entry.0 != "date") {
            let ratio = ours[column].as_f64().unwrap() / value.parse::<f64>().unwrap();
            assert!((ratio - 1.0).abs() < 1e-9, "{column}: {ratio}");
        }
    }
}

#[test]
fn every_sample_layout_runs_as_init_writes_it() {
    let Some(data) = real_data::folder() else { return };
    for file in std::fs::read_dir(data.join("layouts")).unwrap().map(|entry| entry.unwrap().path()) {
        let workspace = Workspace::new();
        let pipeline = workspace.call(&["init", file.to_str().unwrap()]).exits(0).says(&["format: "]).stdout;
        workspace.write("p.yaml", pipeline.replace("calibrated}", "asymptotic}"));
        let run = workspace.saltus("run p.yaml --store store.duckdb --no-fit");
        // One sample has too few trades for a usable day.
        assert!(run.code == 0 || (run.code == 3 && file.ends_with("mbo.csv")), "{file:?}: {run:?}");
        assert!(workspace.number("SELECT count(*) FROM bars") > 0.0, "{file:?}");
    }
}

#[test]
fn init_infers_an_unknown_layout_and_asks_for_the_rest() {
    let workspace = Workspace::new();
    let rows: String = (0..20).map(|i| format!("01/02/2020;10:{:02};7,5;9,5;6,5;8,{i}\n", 3 * i)).collect();
    workspace.write("x.csv", format!("Date;Time;Open;High;Low;Close\n{rows}"));
    workspace.saltus("init x.csv").exits(0).says(&[
        "kind: bars",
        "length: 3m",
        "date_order: ???",
        "timezone: America/New_York  # CHECK",
    ]);
}

#[test]
fn the_flash_crash_of_the_yen_survives_and_a_planted_print_does_not() {
    let (Some(data), workspace) = (real_data::folder(), Workspace::new()) else { return };
    let archive = std::fs::File::open(data.join("fx/minute/HISTDATA_COM_ASCII_USDJPY_M12019.zip")).unwrap();
    let mut archive = zip::ZipArchive::new(archive).unwrap();
    let name = archive.file_names().flatten().find(|name| name.ends_with(".csv")).unwrap().into_owned();
    let text = std::io::read_to_string(archive.by_name(&name).unwrap()).unwrap();
    let days: String = text.lines().take_while(|line| *line < "20190105").map(|line| format!("{line}\n")).collect();
    let run = |data: &str, clean: &str| {
        let workspace = single("{calendar: FX}", &format!("format: histdata-m1, clean: {clean}"), data);
        workspace.run().exits(0);
        workspace
    };
    let crash = "SELECT min(low), min(ret), sum(ret * ret) FROM bars WHERE date = '2019-01-03'";
    let (raw, clean) = (run(&days, "none"), run(&days, "standard"));
    assert_eq!(clean.query(crash), raw.query(crash));
    assert!(clean.number("SELECT min(ret) FROM bars") < -0.015);
    let line = days.lines().find(|line| line.starts_with("20190103 030400")).unwrap();
    let bad = 1.08 * line.split(';').nth(4).unwrap().parse::<f64>().unwrap();
    let planted = days.replace(line, &format!("20190103 030400;{bad};{bad};{bad};{bad};0"));
    assert!(run(&planted, "none").number("SELECT max(ret) FROM bars") > 0.07);
    assert!(run(&planted, "standard").number("SELECT max(high) FROM bars") < 110.0);

    workspace.write("a.csv", text);
    let source = "store: store.duckdb\nsession: {calendar: FX}\nsources: [{asset: A, path: a.csv, format: histdata-m1";
    workspace.write("p.yaml", format!("{source}}}]"));
    workspace.run().exits(0).says(&["time zone may be wrong"]);
    workspace.write("p.yaml", format!("{source}, timezone: Europe/London, clock_offset: -5h}}]"));
    assert!(!workspace.run().exits(0).stderr.contains("time zone"));
}

#[test]
fn bad_quotes_are_counted_under_their_rules() {
    let good: String = (10..40).map(|minute| format!("2020-01-02 10:{minute}:00,10.00,10.02\n")).collect();
    let bad = "2020-01-02 10:41:00,10.03,10.01\n2020-01-02 10:42:00,9,11\n2020-01-02 10:43:00,0,0\n2020-01-02 10:44:00,,10.04\n";
    let keys = "kind: quotes, timezone: America/New_York, columns: {time: 1, bid: 2, ask: 3}, clean: standard";
    let workspace = single(NYSE, &format!("{keys}, one_sided: drop"), &format!("{good}{bad}"));
    workspace.run().exits(0);
    assert_eq!(removed(&workspace), "crossed 1, no_price 1, one_sided 1, wide_spread 1");
    let workspace = single(NYSE, keys, &format!("{good}2020-01-02 10:44:00,,10.04\n"));
    workspace.run().exits(0);
    assert!((workspace.number("SELECT close FROM daily_measures") - 10.02).abs() < 1e-12);
}

#[test]
fn trades_are_checked_against_quotes_and_the_busiest_exchange_is_chosen() {
    let keys = "kind: trades, timezone: America/New_York, columns: {time: 1, price: 2, size: 3, exchange: 4, suspicious: 5},
        clean: {exchanges: auto, suspicious: true}, quotes: {path: q.csv, kind: quotes, timezone: America/New_York, columns: {time: 1, bid: 2, ask: 3}}";
    let rows = ["10.01,500,N,0", "10.03,500,N,0", "10.05,500,N,0", "10.01,900,T,0", "10.02,1,N,1"];
    let rows: String = rows.iter().enumerate().map(|(i, row)| format!("2020-01-02 10:0{i}:30,{row}\n")).collect();
    let workspace = single(NYSE, keys, &rows);
    workspace.write("q.csv", "2020-01-02 09:59:00,10.00,10.02\n");
    workspace.run().exits(0);
    assert_eq!(removed(&workspace), "exchange 1, outside_quotes 1, suspicious 1");
}

#[test]
fn the_closing_auction_counts_within_the_grace_and_late_trades_of_a_half_day_do_not() {
    let data = minutes("2019-11-29", 570..780, 100.0) + "2019-11-29 13:00:02,101\n2019-11-29 14:00:00,150\n";
    for (session, close, outside) in [("{calendar: XNYS, grace: 5s}", 101.0, 1), (NYSE, 100.0 * 1.004, 2)] {
        let workspace = single(session, TRADES, &data);
        workspace.run().exits(0);
        assert!((workspace.number("SELECT close FROM daily_measures WHERE n_returns = 42") - close).abs() < 1e-9);
        assert_eq!(removed(&workspace), format!("outside_session {outside}"));
    }
}

#[test]
fn a_hole_of_hours_is_no_jump() {
    let data = minutes("2020-01-02", 0..600, 100.0) + &minutes("2020-01-02", 780..1440, 110.0);
    let workspace = single("{calendar: 24x7}", &TRADES.replace("America/New_York", "UTC"), &data);
    workspace.run().exits(0);
    assert_eq!(workspace.value("SELECT status FROM daily_measures"), "gap");
    assert_eq!(workspace.value("SELECT count(is_jump) FROM daily_jumps"), 0);
}

#[test]
fn splits_do_not_become_returns() {
    let data = minutes("2020-08-28", 570..961, 400.0) + &minutes("2020-08-31", 570..961, 100.0);
    let daily = "2020-08-27,404\n2020-08-28,400\n2020-08-31,100\n";
    for (keys, data, column) in
        [(TRADES, &data[..], "ret_overnight"), ("kind: daily, columns: {date: 1, close: 2}", daily, "ret")]
    {
        let query = format!("SELECT {column} FROM daily_measures WHERE date = '2020-08-31'");
        let unlisted = single(NYSE, keys, data);
        unlisted.run().exits(0).says(&["as in a split", "`splits`"]);
        assert!(unlisted.value(&query).is_null());
        let listed = single(NYSE, &format!("{keys}, splits: [{{date: 2020-08-31, ratio: 4}}]"), data);
        listed.run().exits(0);
        assert!(listed.number(&query).abs() < 0.006);
    }
}

#[test]
fn a_session_may_cross_midnight_and_follow_a_calendar_file() {
    let data: String =
        ["2020-01-06", "2020-01-07", "2020-01-08", "2020-01-09"].map(|date| minutes(date, 0..1440, 9.0)).concat();
    let workspace =
        single("{timezone: America/New_York, open: '22:00', close: '02:00', file: days.csv}", TRADES, &data);
    workspace.write("days.csv", "date,close\n2020-01-08,closed\n2020-01-09,01:00\n");
    workspace.saltus("run p.yaml --from 2020-01-07 --to 2020-01-09").exits(0);
    assert_eq!(
        workspace
            .value("SELECT string_agg(date || ' ' || n_returns || ' ' || n_obs ORDER BY date) FROM daily_measures"),
        "2020-01-07 48 241,2020-01-09 36 181"
    );
}

#[test]
fn the_machines_zone_and_locale_change_nothing() {
    let workspace = Workspace::simulated("--start 2020-03-05 --days 4 --ticks 300");
    let results = [["UTC", "C"], ["Pacific/Kiritimati", "de_DE.UTF-8"]].map(|[zone, locale]| {
        let with =
            |arguments: &[&str]| finish(workspace.command(arguments).env("TZ", zone).env("LC_ALL", locale)).exits(0);
        with(&["run", "p.yaml", "--full"]);
        with(&["sql", "--store", "store.duckdb", "--format", "csv", "FROM bars ORDER BY ALL"]).stdout
    });
    assert_eq!(results[0], results[1]);
}

#[test]
fn unreadable_rows_are_skipped_only_up_to_the_stated_share() {
    let data = minutes("2020-01-02", 570..669, 100.0) + "2020-01-02 12:00:00,1o1\n";
    single(NYSE, TRADES, &data).run().exits(1).says(&["a.csv, line 100", "1o1"]);
    single(NYSE, &format!("{TRADES}, skip_unreadable: 0.005"), &data).run().exits(1).says(&["1 of the 100 rows"]);
    let workspace = single(NYSE, &format!("{TRADES}, skip_unreadable: 0.01"), &data);
    workspace.run().exits(0).says(&["skipped_rows"]);
    assert_eq!(workspace.value("SELECT line FROM skipped_rows WHERE content LIKE '%1o1%'"), 100);
    assert_eq!(removed(&workspace), "unreadable 1");
}

/// One simulated trade, quote or bar at 100, at 15:00 UTC on 2020-01-02, or for a bar from then on.
#[test]
fn the_layouts_known_from_documentation_are_recognised_and_read() {
    let nanos = "1577977200000000000";
    let layouts = [
        ("wrds-taq", "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR\n20200102,10:00:00.000000000,N,X,B,@,5,100,00".into()),
        ("wrds-taq-quotes", "DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,SYM_ROOT,SYM_SUFFIX\n20200102,10:00:00.000,N,99,1,101,1,X,".into()),
        ("refinitiv-trades", "#RIC,Domain,Date-Time,GMT Offset,Type,Price,Volume\nX.N,Market Price,2020-01-02T15:00:00.000000000Z,-5,Trade,100,5".into()),
        ("refinitiv-quotes", "#RIC,Domain,Date-Time,Type,Bid Price,Ask Price\nX.N,Market Price,2020-01-02T10:00:00.000000000-05,Quote,99,101".into()),
        ("polygon-trades", format!("ticker,conditions,correction,exchange,id,price,sip_timestamp,size\nX,\"14,37\",0,10,1,100,{nanos},5")),
        ("polygon-quotes", format!("ticker,ask_price,bid_price,sip_timestamp\nX,101,99,{nanos}")),
        ("polygon-minutes", format!("ticker,volume,open,close,high,low,window_start,transactions\nX,5,100,100,100,100,{nanos},1")),
        ("binance-trades", "7,100.00,0.5,50.0,1577977200000,True,True".into()),
        ("binance-aggtrades", "7,100.00,0.5,11,12,1577977200000,True,True".into()),
        ("histdata-ticks", "20200102 100000000,99,101,0".into()),
        ("kibot", "01/02/2020,10:00,100,100,100,100,5".into()),
        ("kibot-ticks", "01/02/2020,10:00:00,100,5".into()),
        ("metatrader5", "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\t<SPREAD>\n2020.01.02\t10:00:00\t100\t100\t100\t100\t5\t0\t1".into()),
        ("metatrader5-ticks", "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n2020.01.02\t10:00:00.000\t99\t101\t\t\t6".into()),
    ];
    for (format, text) in layouts {
        let workspace = Workspace::new();
        workspace.write("x.txt", text);
        let pipeline = workspace.saltus("init x.txt").exits(0).stdout;
        assert!(pipeline.split_whitespace().any(|word| word == format), "{pipeline}");
        // One row tells no zone, and makes no usable day.
        workspace
            .write("p.yaml", pipeline.replace("???", "America/New_York").replace("min_usable: 0.5", "min_usable: 0"));
        workspace.saltus("run p.yaml --store store.duckdb").exits(0);
        let found = "SELECT count(*) FROM bars WHERE n_obs = 1 AND price = 100 AND time IN ('2020-01-02 15:00', '2020-01-02 15:05')";
        assert_eq!(workspace.value(found), 2, "{format}");
    }
}
