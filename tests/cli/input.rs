//! Kinds and forms of input.

use std::io::Write;

use polars::prelude::{Column, DataFrame, DataType, ParquetWriter, TimeUnit};

use crate::support::{Workspace, records};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive
            .start_file(
                *name,
                zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Deflated),
            )
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn parquet(text: &str) -> Vec<u8> {
    let rows = records(text);
    let micros = |time: &str| {
        chrono::NaiveDateTime::parse_from_str(time, "%Y-%m-%d %H:%M:%S%.f").unwrap().and_utc().timestamp_micros()
    };
    let times = Column::new("time".into(), rows.iter().map(|row| micros(&row["time"])).collect::<Vec<_>>());
    let column = |name: &str, dtype| {
        Column::new(name.into(), rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>()).cast(&dtype).unwrap()
    };
    let columns = vec![
        times.cast(&DataType::Datetime(TimeUnit::Microseconds, None)).unwrap(),
        column("symbol", DataType::String),
        column("price", DataType::Float64),
        column("correction", DataType::Int8),
    ];
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes)
        .with_row_group_size(Some(7_000))
        .finish(&mut DataFrame::new_infer_height(columns).unwrap())
        .unwrap();
    bytes
}

#[test]
fn every_container_gives_the_same_results() {
    // The days span the start of daylight saving.
    let workspace = Workspace::simulated("--assets 2 --start 2020-03-02 --days 12");
    workspace.run().exits(0);
    let expected = workspace.results();
    let [first, second] = ["trades/SIM1.csv", "trades/SIM2.csv"].map(|name| workspace.read(name));
    let mut rows: Vec<&str> = first.lines().skip(1).chain(second.lines().skip(1)).collect();
    rows.sort_by_key(|row| &row[..26]);
    let both = format!("{}\n{}\n", first.lines().next().unwrap(), rows.join("\n"));
    workspace.remove("trades/SIM2.csv");
    let forms = [
        both.clone().into_bytes(),
        gzip(both.as_bytes()),
        zip(&[("1.csv", first.as_bytes()), ("report.txt", b"about these files"), ("2.csv", second.as_bytes())]),
        parquet(&both),
        gzip(&parquet(&both)),
        zip(&[("all.parquet", &parquet(&both))]),
    ];
    for (i, form) in forms.iter().enumerate() {
        workspace.write("trades/SIM1.csv", form);
        workspace.remove("store.duckdb");
        workspace.run().exits(0);
        assert!(workspace.results() == expected, "form {i}");
    }
}

#[test]
fn a_parquet_files_one_symbol_takes_its_suffix() {
    let workspace = Workspace::simulated("--assets 1 --days 2");
    let trades = workspace.read("trades/SIM1.csv");
    workspace.remove("trades/SIM1.csv");
    workspace.write("trades/class=B/ticks.parquet", parquet(&trades));
    let pipeline = workspace.read("p.yaml").replace("trades/*", "trades/*/*");
    for (columns, name) in [
        ("asset: symbol", "SIM1"),
        ("asset: symbol, asset_suffix: class", "SIM1.B"),
        ("asset: class", "B"),
        ("asset: class, asset_suffix: symbol", "B.SIM1"),
    ] {
        workspace.write("p.yaml", pipeline.replace("asset: symbol", columns));
        workspace.run().exits(0);
        assert_eq!(workspace.value("SELECT string_agg(DISTINCT asset) FROM daily_measures"), name);
        workspace.remove("store.duckdb");
    }
}

#[test]
fn a_parquet_file_that_is_written_again_is_read_only_if_it_differs() {
    let workspace = Workspace::simulated("--assets 1 --days 12");
    let trades = workspace.read("trades/SIM1.csv");
    workspace.remove("trades/SIM1.csv");
    let run_on = |text: &str| {
        workspace.write("trades/ticks.parquet", parquet(text));
        workspace.run().exits(0)
    };
    run_on(&trades);
    run_on(&trades).says(&[": 0 rows read"]);
    run_on(&trades.replace("SIM1", "SIM7"));
    assert_eq!(workspace.value("SELECT count(DISTINCT date) FROM daily_measures WHERE asset = 'SIM7'"), 12);
}

pub fn single(session: &str, keys: &str, data: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("p.yaml", format!("store: store.duckdb\nsession: {session}\nsampling: {{every: 5m, price: last}}\nsources: [{{asset: A, path: a.csv, {keys}}}]"));
    workspace.write("a.csv", data);
    workspace
}

const TEN_MINUTES: &str = "{timezone: UTC, open: '10:00', close: '10:10'}";

#[test]
fn quotes_are_sampled_at_their_midpoint() {
    let data = "t,b,a\n2020-01-02T10:00:00Z,9,11\n2020-01-02T11:05:00+01:00,11,13\n2020-01-02T10:06:00Z,0,50\n2020-01-02T10:10:00.001Z,1,1\n";
    let workspace = single(TEN_MINUTES, "kind: quotes, columns: {time: t, bid: b, ask: a}", data);
    workspace.run().exits(0);
    assert_eq!(
        workspace.value("SELECT string_agg(time || '=' || price ORDER BY time) FROM bars"),
        "2020-01-02 10:05:00=12.0,2020-01-02 10:10:00=12.0"
    );
    assert!((workspace.number("SELECT ret FROM daily_measures") - 1.2f64.ln()).abs() < 1e-15);
}

#[test]
fn a_bar_counts_only_if_it_lies_wholly_in_the_session() {
    let data = "t,o,c\n2020-01-02 10:00,1,2\n2020-01-02 10:05,3,5\n2020-01-02 10:10,7,11\n";
    for (stamp, growth) in [("start", 5.0f64 / 1.0), ("end", 11.0 / 3.0)] {
        let workspace = single(
            TEN_MINUTES,
            &format!(
                "kind: bars, columns: {{time: t, open: o, close: c}}, timezone: UTC, bar: {{length: 5m, stamp: {stamp}}}"
            ),
            data,
        );
        workspace.run().exits(0);
        assert!((workspace.number("SELECT ret FROM daily_measures WHERE n_obs = 2") - growth.ln()).abs() < 1e-15);
    }
}

#[test]
fn daily_closes_give_returns_across_holidays() {
    let workspace = single(TEN_MINUTES, "format: fred", "DATE,X\n2020-01-02,100\n2020-01-03,.\n2020-01-06,110\n");
    workspace.saltus("run p.yaml --from 2020-01-06").exits(0);
    assert!((workspace.number("SELECT sum(ret) FROM daily_measures WHERE grid = 'daily'") - 1.1f64.ln()).abs() < 1e-15);
}

#[test]
fn ready_made_measures_are_rescaled_and_tested() {
    let keys = "kind: measures, columns: {date: d, ret: r, rv: v, bv: b}, units: volatility, percent: true, returns_per_day: 78";
    let workspace = single(TEN_MINUTES, keys, "d,r,v,b\n2020-01-02,-1,2,1\n2020-01-03,1,,1\n");
    workspace.run().exits(0);
    let day =
        &workspace.query("FROM daily_measures JOIN daily_jumps USING (date) WHERE test = 'bns' AND status = 'ok'")[0];
    let v = std::f64::consts::PI.powi(2) / 4.0 + std::f64::consts::PI - 5.0;
    for (column, expected) in [("rv", 4e-4), ("statistic", 0.75 / (v / 78.0).sqrt()), ("jump_size", -3e-4f64.sqrt())] {
        assert!((day[column].as_f64().unwrap() / expected - 1.0).abs() < 1e-14, "{column}");
    }
    assert_eq!(workspace.value("SELECT status FROM daily_measures WHERE date = '2020-01-03'"), "incomplete");
}

#[test]
fn the_order_of_rows_settles_the_repeated_hour() {
    let keys = "kind: trades, columns: {time: 1, price: 2}, timezone: America/New_York";
    let rows =
        ["2020-11-01 00:50,1", "2020-11-01 01:10,2", "2020-11-01 01:50,3", "2020-11-01 01:20,4", "2020-11-01 02:10,5"];
    for rows in [rows.to_vec(), rows.into_iter().rev().collect()] {
        let workspace = single("{calendar: 24x7}", keys, &rows.join("\n"));
        workspace.run().exits(0);
        assert_eq!(
            workspace.value("SELECT string_agg(strftime(time, '%H%M') ORDER BY price) FROM bars WHERE n_obs = 1"),
            "0450,0510,0550,0620,0710"
        );
    }
    single("{calendar: 24x7}", keys, &rows[..3].join("\n")).run().exits(1).says(&[
        "a.csv, line 2",
        "occurred twice",
        "repeated_hour",
    ]);
    single("{calendar: 24x7}", keys, "2020-03-08 02:30,1").run().exits(1).says(&[
        "a.csv, line 1",
        "never occurred",
        "timezone",
    ]);
}

#[test]
fn interleaved_symbols_give_what_separate_files_give() {
    let workspace = Workspace::simulated("--assets 40 --days 2 --ticks 500");
    workspace.run().exits(0);
    let files: Vec<String> = (1..=40).map(|asset| workspace.read(&format!("trades/SIM{asset}.csv"))).collect();
    let mut rows: Vec<&str> = files.iter().flat_map(|file| file.lines().skip(1)).collect();
    rows.sort_by_key(|row| row.split(',').next());
    workspace.write("all.csv", format!("{}\n{}\n", files[0].lines().next().unwrap(), rows.join("\n")));
    workspace.write("p.yaml", workspace.read("p.yaml").replace("trades/*", "all.csv"));
    workspace.saltus("run p.yaml --store one.duckdb").exits(0);
    let tables = crate::incremental::DAY_TABLES;
    assert!(workspace.dump(&tables) == workspace.dump_of("one.duckdb", &tables));
}
