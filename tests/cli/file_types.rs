//! Arrow, JSON, workbooks, bz2 and xz: the same results as CSV, within the same limits, and no panic when damaged.

use std::io::Write;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, TimestampMillisecondArray};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use rand::SeedableRng;

use crate::bar_files::{Bar, bars, plain, table};
use crate::forms::{damage, workbook};
use crate::input::{gzip, zip};
use crate::support::Workspace;

fn arrow(bars: &[Bar], is_stream: bool, compression: Option<CompressionType>) -> Vec<u8> {
    let prices = |price: fn(&Bar) -> f64| Arc::new(bars.iter().map(price).collect::<Float64Array>()) as ArrayRef;
    let times = TimestampMillisecondArray::from_iter_values(bars.iter().map(|bar| bar.utc().timestamp_millis()))
        .with_timezone("+05:30");
    let columns =
        [("time", Arc::new(times) as ArrayRef), ("open", prices(|bar| bar.open)), ("close", prices(|bar| bar.close))];
    let (batch, mut bytes) = (RecordBatch::try_from_iter(columns).unwrap(), Vec::new());
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    if is_stream {
        let mut writer = StreamWriter::try_new_with_options(&mut bytes, &batch.schema(), options).unwrap();
        writer.write(&batch).and_then(|()| writer.finish()).unwrap();
    } else {
        let mut writer = FileWriter::try_new_with_options(&mut bytes, &batch.schema(), options).unwrap();
        writer.write(&batch).and_then(|()| writer.finish()).unwrap();
    }
    bytes
}

fn bz2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn cells(bars: &[Bar]) -> Vec<Vec<String>> {
    plain(bars).lines().map(|line| line.split(',').map(String::from).collect()).collect()
}

fn every_type(bars: &[Bar]) -> Vec<Vec<u8>> {
    let objects = table("", bars, |bar| {
        format!(r#"{{"time": "{}", "open": {}, "close": "{}", "x": {{"y": [1]}}}}"#, bar.start, bar.open, bar.close)
    });
    let arrays = table("", bars, |bar| format!("[{}, {}]", bar.utc().timestamp_millis(), bar.values()));
    let as_array = |lines: &str| format!("[\n{}]", lines.trim_end().replace('\n', ",")).into_bytes();
    let (early, late) = bars.split_at(bars.len() / 2);
    let book =
        workbook(&[("Notes", &[vec!["About these bars".into()]]), ("Sheet1", &cells(early)), ("Sheet2", &cells(late))]);
    vec![
        arrow(bars, false, None),
        arrow(bars, false, Some(CompressionType::LZ4_FRAME)),
        arrow(bars, true, Some(CompressionType::ZSTD)),
        as_array(&objects),
        as_array(&arrays),
        gzip(objects.as_bytes()),
        objects.into_bytes(),
        zip(&[("bars.xlsx", &book), ("licence.txt", b"Free to use")]),
        book,
        bz2(plain(bars).as_bytes()),
        xz(plain(bars).as_bytes()),
    ]
}

const BY_NAME: &str = "store: store.duckdb
session: {calendar: XNYS}
sampling: {every: 5m, price: last}
sources:
  - {asset: X, path: in/*, kind: bars, columns: {time: time, open: open, close: close}, timezone: America/New_York, bar: {length: 5m, stamp: start}}";

#[test]
fn every_type_of_file_gives_the_same_measures() {
    let bars = bars(1, 100.0);
    for content in every_type(&bars) {
        let workspace = Workspace::with_files(&[("x", content)]);
        let pipeline = workspace.init();
        workspace.measure().exits(0);
        assert!(!pipeline.contains("???"), "{pipeline}");
        workspace.assert_variances(workspace.value("SELECT min(asset) FROM daily_measures").as_str().unwrap(), &bars);
    }
}

#[test]
fn sheets_may_be_assets_and_one_that_is_left_out_is_named() {
    let (first, second) = (bars(1, 100.0), bars(2, 50.0));
    let workspace =
        Workspace::with_files(&[("book.xlsx", workbook(&[("IBM", &cells(&first)), ("KO", &cells(&second))]))]);
    workspace.init();
    workspace.measure().exits(0);
    workspace.assert_variances("IBM", &first);
    workspace.assert_variances("KO", &second);

    workspace.write("p.yaml", BY_NAME);
    workspace.run().exits(1).says(&["sheet `IBM`", "sheet `KO`"]);
    workspace.write("p.yaml", BY_NAME.replace("asset: X", "asset: X, sheet: KO"));
    workspace.run().exits(0);
    workspace.assert_variances("X", &second);

    workspace.write("p.yaml", BY_NAME);
    workspace.write("in/book.xlsx", workbook(&[("IBM", &cells(&first)), ("Other", &cells(&second)[1..])]));
    workspace.run().exits(0).says(&["sheet `Other` lacks the source's columns"]);
}

#[test]
fn an_error_in_json_lines_names_its_line() {
    let rows = r#"{"time": "2024-03-05 10:00", "open": 1, "close": 1}
{"time": "2024-03-05 10:05", "open": 1, "close": "one"}"#;
    let workspace = Workspace::with_files(&[("x.jsonl", rows)]);
    workspace.write("p.yaml", BY_NAME);
    workspace.run().exits(1).says(&["x.jsonl, line 2", "`one` is not a number"]);
}

#[test]
fn the_limits_hold_for_every_type() {
    let mut inflated = arrow(&bars(1, 100.0), true, Some(CompressionType::ZSTD));
    let stated_length = (8 * 312i64).to_le_bytes();
    let at = inflated
        .windows(12)
        .position(|bytes| bytes[..8] == stated_length && bytes[8..] == [0x28, 0xB5, 0x2F, 0xFD])
        .unwrap();
    inflated[at + 5] = 1;
    let blank_lines = [&b"time,open,close\n"[..], &vec![b'\n'; 1 << 20]].concat();
    for (content, limit) in [
        (inflated, "500 times"),
        (bz2(&blank_lines).repeat(80), "500 times"),
        (format!("[{{\"time\": \"{}\"}}]", "1".repeat(2 << 20)).into_bytes(), "limit of 1 MB"),
        (format!("{{\"time\": {}", "[".repeat(100_000)).into_bytes(), "recursion limit"),
        (zip(&[("inner.zip", &zip(&[("x.csv", b"1,2")]))]), "archive within another"),
    ] {
        let workspace = Workspace::with_files(&[("x", content)]);
        workspace.write("p.yaml", BY_NAME);
        workspace.run().exits(1).says(&["in/x", limit]);
    }
}

/// `SALTUS_FUZZ_ROUNDS` makes it longer.
#[test]
fn damaged_files_of_any_type_never_cause_a_panic() {
    let (types, workspace) = (every_type(&bars(1, 100.0)[..8]), Workspace::new());
    workspace.write("p.yaml", BY_NAME);
    for seed in 0..std::env::var("SALTUS_FUZZ_ROUNDS").map_or(66, |text| text.parse().unwrap()) {
        let mut content = types[seed as usize % types.len()].clone();
        damage(&mut content, &mut rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed));
        workspace.write("in/x", content);
        for command in ["init in/x", "check p.yaml"] {
            let finished = workspace.saltus(command);
            assert!((0..=1).contains(&finished.code), "seed {seed}: {finished:?}");
        }
    }
}
