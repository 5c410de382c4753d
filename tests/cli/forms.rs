//! Seeded rewrites of one simulated file: ordinary forms change no result, and damage causes no panic.

use chrono::{NaiveDateTime, TimeZone};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::input::{gzip, zip};
use crate::support::{Workspace, records};

struct Trade {
    time: NaiveDateTime,
    /// In cents, above 1,000.00 so that a thousands separator has a place.
    price: u64,
}

/// The days span the start of daylight saving, and include one after the 12th, which settles the order of day and month.
fn trades(workspace: &Workspace) -> Vec<Trade> {
    let mut trades: Vec<Trade> = records(&workspace.read("trades/SIM1.csv"))
        .iter()
        .map(|row| Trade {
            time: NaiveDateTime::parse_from_str(&row["time"][..19], "%F %T").unwrap(),
            price: (row["price"].parse::<f64>().unwrap() * 5_000.0) as u64,
        })
        .collect();
    trades.dedup_by_key(|trade| trade.time);
    trades
}

fn pipeline(time: &str, keys: &str) -> String {
    format!(
        "store: store.duckdb\nsession: {{calendar: XNYS}}\nsources:\n  - {{asset: A, path: 'in/*', kind: trades, timezone: America/New_York, columns: {{{time}, price: price}}, {keys}}}\n"
    )
}

fn stamp(time: NaiveDateTime, form: usize) -> String {
    let zoned = chrono_tz::America::New_York.from_local_datetime(&time).unwrap();
    match form {
        0 => time.format("%F %T").to_string(),
        1 => zoned.to_rfc3339(),
        2 => zoned.to_utc().format("%FT%TZ").to_string(),
        3 => time.format("%d.%m.%Y %T%.3f").to_string(),
        4 => time.format("%Y/%m/%d %T").to_string(),
        _ => format!("{}{}", zoned.timestamp(), "000".repeat(form - 5)),
    }
}

/// Each sheet is its name and its rows.
pub fn workbook(sheets: &[(&str, &[Vec<String>])]) -> Vec<u8> {
    let cell = |text: &String| match text.parse::<f64>() {
        Ok(number) if number < 1e6 => format!("<c><v>{text}</v></c>"),
        _ => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    let relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut listed, mut links, mut members) = (String::new(), String::new(), Vec::new());
    for (number, (name, rows)) in (1..).zip(sheets) {
        listed += &format!("<sheet name=\"{name}\" sheetId=\"{number}\" r:id=\"r{number}\"/>");
        links += &format!(
            "<Relationship Id=\"r{number}\" Type=\"{relation}/worksheet\" Target=\"worksheets/sheet{number}.xml\"/>"
        );
        let rows: String =
            rows.iter().map(|row| format!("<row>{}</row>", row.iter().map(cell).collect::<String>())).collect();
        members.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    members.push((
        "xl/workbook.xml".into(),
        format!("<workbook xmlns:r=\"{relation}\"><sheets>{listed}</sheets></workbook>"),
    ));
    members.push(("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")));
    zip(&members.iter().map(|(name, text)| (&name[..], text.as_bytes())).collect::<Vec<_>>())
}

fn rewrite(trades: &[Trade], two_columns: bool, random: &mut Random) -> Vec<u8> {
    let is_workbook = random.random_bool(0.15);
    let delimiter = *[",", ";", "\t", "   "].choose(random).unwrap();
    let is_spaced = delimiter == "   " && !is_workbook;
    let time_form = if is_spaced { *[1, 2, 5, 8].choose(random).unwrap() } else { random.random_range(0..9) };
    let (point, thousands) =
        if is_workbook { (".", "") } else { *[(".", ""), (",", ""), (".", ","), (",", ".")].choose(random).unwrap() };
    let (has_empty_column, case) = (random.random_bool(0.3) && !is_spaced, random.random_range(0..3));
    let row = |time: Vec<String>, price: String, note: &str| {
        [time, vec![String::new(); usize::from(has_empty_column)], vec![price, note.into()]].concat()
    };
    let title = |name: &str| [name.to_owned(), name.to_uppercase(), format!(" {name} ")][case].clone();
    let header = row([title("date"), title("time")][usize::from(!two_columns)..].to_vec(), title("price"), "note");
    let time = |trade: &Trade| match two_columns {
        true => vec![trade.time.format("%F").to_string(), trade.time.format("%T").to_string()],
        false => vec![stamp(trade.time, time_form)],
    };
    let price =
        |cents: u64| format!("{}{thousands}{:03}{point}{:02}", cents / 100_000, cents / 100 % 1_000, cents % 100);
    let mut rows: Vec<Vec<String>> =
        trades.iter().map(|trade| row(time(trade), price(trade.price), "Zürich")).collect();
    for missing in [".", "null", "N/A"] {
        rows.push(row(time(trades.choose(random).unwrap()), missing.into(), "x"));
    }
    match random.random_range(0..3) {
        0 => rows.shuffle(random),
        1 => rows.reverse(),
        _ => {}
    }
    for extra in [header.clone(), Vec::new()] {
        if random.random_bool(0.4) {
            rows.insert(random.random_range(1..rows.len()), extra);
        }
    }
    rows.insert(0, header);
    if random.random_bool(0.3) {
        rows.splice(0..0, [vec!["Trades of März".into()], Vec::new()]);
    }
    if is_workbook {
        return workbook(&[("a", &rows)]);
    }
    let quote = |cell: &String| if cell.contains(delimiter) { format!("\"{cell}\"") } else { cell.clone() };
    let ending = ["\n", "\r\n", "\r"].choose(random).unwrap();
    let text: String =
        rows.iter().map(|row| row.iter().map(quote).collect::<Vec<_>>().join(delimiter) + ending).collect();
    let bytes = encode(&text, random.random_range(0..5));
    match random.random_range(0..5) {
        0 => gzip(&bytes),
        1 => zip(&[("a.csv", &bytes)]),
        2 => zstd::encode_all(&bytes[..], 1).unwrap(),
        _ => bytes,
    }
}

fn encode(text: &str, encoding: usize) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => marked.into_bytes(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        _ => text.into(),
    }
}

fn simulated() -> (Workspace, Vec<Trade>) {
    let workspace = Workspace::simulated("--start 2020-03-05 --days 7 --ticks 300 --no-dirt");
    let trades = trades(&workspace);
    (workspace, trades)
}

#[test]
fn any_mix_of_ordinary_forms_gives_the_same_results() {
    let (workspace, trades) = simulated();
    let clean: String = trades.iter().map(|t| format!("{},{}.{:02}\n", t.time, t.price / 100, t.price % 100)).collect();
    workspace.write("in/0", format!("time,price\n{clean}"));
    workspace.write("p.yaml", pipeline("time: time", ""));
    workspace.run().exits(0);
    let expected = workspace.dump(&["daily_measures"]);
    for seed in 0..30 {
        let random = &mut Random::seed_from_u64(seed);
        let two_columns = random.random_bool(0.3);
        let text = pipeline(if two_columns { "date: date, time: time" } else { "time: time" }, "");
        workspace.write("p.yaml", encode(&text.replace('\n', "\r\n"), random.random_range(0..5)));
        // Three files that part in the middle of days, and may overlap.
        let [a, b] = [1, 2].map(|third| third * trades.len() / 3 + random.random_range(0..100));
        let overlap = *[0, 40, 400].choose(random).unwrap();
        for (i, part) in [&trades[..a], &trades[a - overlap..b], &trades[b - overlap..]].iter().enumerate() {
            workspace.write(&format!("in/{i}"), rewrite(part, two_columns, random));
        }
        let run = workspace.saltus("run p.yaml --full");
        assert!(run.code == 0 && workspace.dump(&["daily_measures"]) == expected, "seed {seed}: {run:?}");
    }
}

pub fn damage(victim: &mut Vec<u8>, random: &mut Random) {
    const TOKENS: [&str; 16] = [
        "\"",
        ",",
        ";",
        "\r",
        "\n",
        "-",
        ":",
        ".",
        "\0",
        "e999",
        "99999999999999999999",
        "+25:61",
        "é",
        "[",
        "{",
        "&a *a",
    ];
    for _ in 0..random.random_range(1..6) {
        let at = random.random_range(0..victim.len());
        match random.random_range(0..4) {
            0 => victim[at] = random.random(),
            1 => drop(victim.drain(at..victim.len().min(at + 4))),
            2 => victim[at] = random.random_range(b'0'..=b'9'),
            _ => drop(victim.splice(at..at, TOKENS.choose(random).unwrap().bytes())),
        }
    }
}

/// `SALTUS_FUZZ_ROUNDS` makes it longer.
#[test]
fn damaged_files_and_pipelines_never_cause_a_panic() {
    let (workspace, trades) = simulated();
    let rounds = std::env::var("SALTUS_FUZZ_ROUNDS").map_or(60, |text| text.parse().unwrap());
    for seed in 0..rounds {
        let random = &mut Random::seed_from_u64(seed);
        let text = pipeline(
            "time: time",
            "skip_unreadable: 0.5, clock_offset: 0h, sampling: {every: 5m, price: median}, clean: standard",
        );
        let mut files = [text.into_bytes(), rewrite(&trades[..12], false, random)];
        damage(&mut files[usize::from(seed % 5 > 0)], random);
        workspace.write("p.yaml", &files[0]);
        workspace.write("in/0", &files[1]);
        for command in ["init in/0", "run p.yaml --full --store store.duckdb"] {
            let finished = workspace.saltus(command);
            assert!((0..=2).contains(&finished.code), "seed {seed}: {finished:?}");
        }
    }
}

#[test]
fn input_beyond_the_limits_is_refused() {
    let workspace = Workspace::new();
    workspace.write("p.yaml", pipeline("time: time", ""));
    workspace.write("in/0", format!("time,price\n{}", "1".repeat(3 << 20)));
    workspace.run().exits(1).says(&["in/0", "line"]);
    workspace.write("in/0", zstd::encode_all(&b"2020-01-02 10:00:00,1\n".repeat(4 << 20)[..], 1).unwrap());
    workspace.write("p.yaml", pipeline("time: 1", "").replace("price: price", "price: 2"));
    workspace.run().exits(1).says(&["in/0", "times"]);
    for text in [format!("sources: {}", "[".repeat(100_000)), "# a\n".repeat(2 << 20)] {
        workspace.write("p.yaml", text);
        workspace.run().exits(2).says(&["p.yaml"]);
    }
}
