//! Seeded layouts of the same rows: `init` and `run` give the clean file's measures or ask, and are never wrong with exit code 0.

use std::collections::BTreeMap;

use chrono::{Duration, NaiveDateTime};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::bar_files::{Bar, bars, daily_bars};
use crate::support::Workspace;

const KINDS: [(&str, &[&str]); 4] = [
    ("trades", &["price"]),
    ("quotes", &["bid", "ask"]),
    ("bars", &["open", "high", "low", "close"]),
    ("daily", &["open", "high", "low", "close"]),
];
const SYMBOLS: [&str; 3] = ["AAA", "MSFT", "KO"];
/// Each column's name, then others that it may have.
#[rustfmt::skip]
const NAMES: [&[&str]; 10] = [
    &["time", "Timestamp", "Fecha", "交易时间"], &["symbol", "Ticker", "ts_code", "代码"], &["price", "last_px", "Kurs", "成交价"],
    &["bid", "BestBid", "Geld", "bid_price"], &["ask", "BestAsk", "Brief", "offer"], &["open", "px_open", "Apertura", "始値"],
    &["high", "px_high", "Máximo", "高値"], &["low", "px_low", "Mínimo", "安値"], &["close", "px_close", "Cierre", "終値"], &["size", "Qty", "Volumen", "成交量"],
];

struct Row {
    symbol: &'static str,
    time: NaiveDateTime,
    prices: Vec<f64>,
    size: u32,
}

fn simulate(kind: &str, random: &mut Random) -> Vec<Row> {
    let (mut rows, has_one_level) = (Vec::new(), random.random_bool(0.5));
    for &symbol in &SYMBOLS[..random.random_range(1..=3)] {
        let (seed, level) = (random.random(), if has_one_level { 100.0 } else { random.random_range(5.0..500.0) });
        for Bar { start, open, high, low, close, volume } in
            if kind == "daily" { daily_bars(seed, level) } else { bars(seed, level) }
        {
            let mut add = |time, prices| rows.push(Row { symbol, time, prices, size: volume });
            if matches!(kind, "bars" | "daily") {
                add(start, vec![open, high, low, close]);
                continue;
            }
            for (quarter, price) in (0..).zip([open, high, low, close]) {
                let time = start + Duration::seconds(75 * quarter + random.random_range(1..75));
                add(
                    time,
                    if kind == "trades" {
                        vec![price]
                    } else {
                        vec![price, price + 0.01 * f64::from(random.random_range(1..3))]
                    },
                );
            }
        }
    }
    if random.random_bool(0.5) {
        rows.sort_by_key(|row| row.time);
    }
    rows
}

/// Each asset's returns, by date. Where a file's name gives no symbol, assets are known by those alone.
fn measures(workspace: &Workspace) -> Vec<String> {
    let query = "SELECT string_agg(concat_ws(' ', date, ret, rv, rrange) ORDER BY date) FROM daily_measures WHERE grid <> '5m-median' GROUP BY asset";
    workspace.rows_in("store.duckdb", query)
}

fn clean_measures(rows: &[Row], kind: &str, fields: &[&str]) -> Vec<String> {
    let line = |row: &Row| {
        format!("{},{},{}\n", row.time, row.symbol, row.prices.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
    };
    let workspace = Workspace::with_files(&[("x.csv", rows.iter().map(line).collect::<String>())]);
    let columns: String = fields.iter().zip(3..).map(|(field, number)| format!(", {field}: {number}")).collect();
    let intraday =
        "timezone: America/New_York, session: {calendar: XNYS}, sampling: {every: 5m, price: last}, clean: standard";
    let (time, keys) = match kind {
        "daily" => ("date", String::new()),
        "bars" => ("time", format!("{intraday}, bar: {{length: 5m, stamp: start}}")),
        _ => ("time", intraday.into()),
    };
    workspace.write("p.yaml", format!("store: store.duckdb\nsources: [{{path: in/x.csv, kind: {kind}, columns: {{{time}: 1, asset: 2{columns}}}, {keys}}}]"));
    workspace.run().exits(0);
    measures(&workspace)
}

/// Ids that look like times or prices, and labels that look like symbols.
fn decoy(form: usize, rows: usize, random: &mut Random) -> (&'static str, Vec<String>) {
    let mut running = [1_600_000_000u64, 1_700_000_000_000, 20_240_101, 5_000][random.random_range(0..4)];
    let mut cell = |_| match form {
        0 | 1 => {
            running += if form == 0 { 1 } else { random.random_range(1..40) };
            running.to_string()
        }
        2 => random.random_range(1_000_000_000u64..1_700_000_000).to_string(),
        3 => ["B", "S"].choose(random).unwrap().to_string(),
        _ => ["ARCA", "BATS", "IEX"].choose(random).unwrap().to_string(),
    };
    (["id", "trade_id", "order_ref", "side", "reported_by"][form], (0..rows).map(&mut cell).collect())
}

fn write_layout(rows: &[Row], kind: &str, fields: &[&'static str], random: &mut Random) -> Workspace {
    let cells = |cell: &dyn Fn(&Row) -> String| rows.iter().map(cell).collect::<Vec<_>>();
    let time_form = random.random_range(0..3);
    let time = |row: &Row| match time_form {
        _ if kind == "daily" => row.time.date().to_string(),
        0 => row.time.to_string(),
        1 => row.time.and_local_timezone(chrono_tz::America::New_York).unwrap().to_rfc3339(),
        _ => row.time.and_local_timezone(chrono_tz::America::New_York).unwrap().timestamp_millis().to_string(),
    };
    let mut columns = vec![("time", cells(&time)), ("size", cells(&|row| row.size.to_string()))];
    columns
        .extend(fields.iter().enumerate().map(|(at, &field)| (field, cells(&|row| format!("{:.4}", row.prices[at])))));
    let split = random.random_range(0..7);
    columns.extend((split < 2).then(|| ("symbol", cells(&|row| row.symbol.into()))));
    for form in (0..5).filter(|_| random.random_bool(0.25)).collect::<Vec<_>>() {
        columns.push(decoy(form, rows.len(), random));
    }
    columns.shuffle(random);
    let naming = random.random_range(0..5);
    let mut title = |(at, (name, _)): (usize, &(&str, _))| match (naming, NAMES.iter().find(|names| names[0] == *name))
    {
        (1, Some(names)) => names.choose(random).unwrap().to_string(),
        (2, _) => format!("{name}_x"),
        (3, _) => format!("col{at}"),
        _ => name.to_string(),
    };
    let header = if naming == 4 {
        String::new()
    } else {
        columns.iter().enumerate().map(&mut title).collect::<Vec<_>>().join(",") + "\n"
    };
    let mut files: BTreeMap<String, String> = BTreeMap::new();
    for (at, Row { symbol, time, .. }) in rows.iter().enumerate() {
        let period = time.format(if kind == "daily" { "%Y-%m" } else { "%F" });
        let name = match split {
            0 => "all.csv".into(),
            1 => format!("{period}.csv"),
            2 => format!("{symbol}.csv"),
            3 => format!("{symbol}/{period}.csv"),
            4 => format!("{period}/{symbol}.csv"),
            5 => format!("export_{symbol}_{period}.csv"),
            _ => format!("symbol={symbol}/period={period}/part-0.csv"),
        };
        let line: Vec<&str> = columns.iter().map(|column| &column.1[at][..]).collect();
        *files.entry(name).or_insert_with(|| header.clone()) += &(line.join(",") + "\n");
    }
    Workspace::with_files(&files.iter().map(|(name, text)| (&name[..], text)).collect::<Vec<_>>())
}

/// `SALTUS_LAYOUTS` makes it longer.
#[test]
fn any_layout_gives_the_clean_measures_or_a_question() {
    let rounds = std::env::var("SALTUS_LAYOUTS").map_or(32, |text| text.parse().unwrap());
    let (mut asked, mut wrong) = (Vec::new(), Vec::new());
    for seed in 0..rounds {
        let (random, (kind, fields)) = (&mut Random::seed_from_u64(seed), KINDS[seed as usize % KINDS.len()]);
        let mut rows = simulate(kind, random);
        rows.iter_mut()
            .flat_map(|row| &mut row.prices)
            .for_each(|price| *price = format!("{price:.4}").parse().unwrap());
        let workspace = write_layout(&rows, kind, fields, random);
        let proposal = workspace.saltus("init in");
        let run = (proposal.code == 0).then(|| (workspace.init(), workspace.measure()));
        match run {
            Some((_, run)) if run.code == 0 && measures(&workspace) == clean_measures(&rows, kind, fields) => {}
            Some((pipeline, run)) if run.code == 0 => wrong.push(format!("seed {seed}: {pipeline}")),
            run => asked.push(format!("seed {seed}: {}{:?}", proposal.stderr, run.map(|(_, run)| run.stderr))),
        }
    }
    println!("{} of {rounds} asked:\n{}", asked.len(), asked.join("\n"));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(10 * asked.len() as u64 <= rounds);
}
