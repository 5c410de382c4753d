use polars::prelude::{NamedFrom, ParquetCompression, ParquetWriter, Series, TimeUnit, df};

use super::*;
use crate::math::random::Random;

const ROWS: usize = 30_000;

/// Its columns are a time, a price and a symbol that are read from their pages, and three that are not.
fn written(compression: ParquetCompression, unit: TimeUnit, symbols: &[&str]) -> ParquetFile {
    let mut random = Random::new(1, "pages");
    let times: Vec<i64> = (0..ROWS).map(|row| 1_600_000_000_000 + (1_000 * row + random.below(999)) as i64).collect();
    let times = Series::new("time".into(), times).cast(&DataType::Datetime(TimeUnit::Milliseconds, None)).unwrap();
    let prices: Vec<f64> = (0..ROWS).map(|_| random.uniform()).collect();
    let mut frame = df!(
        "time" => times.cast(&DataType::Datetime(unit, None)).unwrap(),
        "price" => &prices,
        "symbol" => Vec::from_iter((0..ROWS).map(|_| symbols[random.below(symbols.len())])),
        "price with gaps" => Vec::from_iter(prices.iter().zip(0..).map(|(&price, row)| (row % 997 > 0).then_some(price))),
        "symbol with gaps" => Vec::from_iter((0..ROWS).map(|row| (row % 997 > 0).then_some(symbols[0]))),
        "whole price" => Vec::from_iter((0..ROWS as i64).map(|row| row % 7)),
    )
    .unwrap();
    let file = tempfile::tempfile().unwrap();
    let writer = ParquetWriter::new(&file).with_compression(compression);
    writer.with_row_group_size(Some(ROWS / 2)).with_data_page_size(Some(20_000)).finish(&mut frame).unwrap();
    let mut file = ParquetFile::with_all_columns(file).unwrap();
    file.columns.iter_mut().for_each(|column| column.holds_numbers = column.name.contains("price"));
    file
}

fn are_same(cells: [Cells; 2]) -> bool {
    match cells {
        [Cells::Text(one), Cells::Text(other)] => one == other,
        [Cells::Numbers(one), Cells::Numbers(other)] => one == other,
        [Cells::Times(one, _), Cells::Times(other, _)] => one == other,
        _ => false,
    }
}

#[test]
fn the_pages_give_the_cells_that_polars_reads() {
    let forms: [(_, _, &[&str]); 3] = [
        (ParquetCompression::Zstd(None), TimeUnit::Microseconds, &["IBM"]),
        (ParquetCompression::Snappy, TimeUnit::Nanoseconds, &["IBM", " BRK.B ", "", "Müller und Söhne AG"]),
        (ParquetCompression::Uncompressed, TimeUnit::Milliseconds, &["A", "B"]),
    ];
    for (compression, unit, symbols) in forms {
        let file = written(compression, unit, symbols);
        for rows in file.slices().into_iter().chain([7..9, 4_321..14_000, 20_001..ROWS]) {
            for mapped in &file.columns[..3] {
                let Some(Loaded::Pages(pages, first)) = file.load_pages(&rows, mapped) else {
                    panic!("{} is left to Polars", mapped.name)
                };
                let series = file.load_series(&rows, mapped).unwrap();
                let both = [pages.cells(first..first + rows.len()), cells(&series, None).unwrap()];
                assert!(are_same(both), "{compression:?} {} {rows:?}", mapped.name);
            }
        }
    }
}

#[test]
fn missing_values_and_other_types_are_left_to_polars() {
    let file = written(ParquetCompression::Zstd(None), TimeUnit::Microseconds, &["IBM"]);
    for mapped in &file.columns[3..] {
        assert!(file.load_pages(&file.slices()[0], mapped).is_none(), "{}", mapped.name);
    }
}

#[test]
fn rows_across_two_row_groups_are_those_that_were_written() {
    let (file, rows) =
        (written(ParquetCompression::Snappy, TimeUnit::Microseconds, &["IBM"]), ROWS / 2 - 3..ROWS / 2 + 5);
    assert_eq!(file.slices(), [0..ROWS / 2, ROWS / 2..ROWS]);
    for rows in [rows, ROWS - 4..ROWS] {
        let whole_prices: Vec<String> = file.rows_as_text(rows.clone()).into_iter().map(|row| row[5].clone()).collect();
        assert_eq!(whole_prices, Vec::from_iter(rows.map(|row| (row % 7).to_string())));
    }
}
