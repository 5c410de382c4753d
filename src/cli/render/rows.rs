//! A query's rows as a table, CSV, JSON or Parquet.

use std::io::Write;

use polars::prelude::{Column, DataFrame, DataType, ParquetWriter, PolarsResult, TimeUnit};

use super::print::{table, unwritten};
use crate::base::error::Result;
use crate::base::rounding::significant;
use crate::cli::arguments::OutputFormat;
use crate::store::{Cell, ColumnType, Sink};

pub struct Output<W: Write> {
    format: OutputFormat,
    out: W,
    columns: Vec<(String, ColumnType)>,
    /// By column, for the formats that need all rows before they can write one.
    held: Vec<Vec<Cell>>,
    rows: usize,
}

impl<W: Write> Sink for Output<W> {
    fn start(&mut self, columns: &[(String, ColumnType)]) -> Result<()> {
        for (name, kind) in columns {
            // JSON and Parquet need distinct names.
            let mut candidates = std::iter::once(name.clone()).chain((1..).map(|n| format!("{name}_{n}")));
            let name = candidates
                .find(|candidate| self.columns.iter().all(|column| column.0 != *candidate))
                .unwrap_or_default();
            self.columns.push((name, *kind));
        }
        self.held = vec![Vec::new(); columns.len()];
        match self.format {
            OutputFormat::Csv => writeln!(
                self.out,
                "{}",
                self.columns.iter().map(|column| csv_text(&column.0)).collect::<Vec<_>>().join(",")
            ),
            OutputFormat::Json => write!(self.out, "["),
            OutputFormat::Table | OutputFormat::Parquet => Ok(()),
        }
        .map_err(unwritten)
    }

    fn batch(&mut self, columns: Vec<Vec<Cell>>) -> Result<()> {
        if matches!(self.format, OutputFormat::Table | OutputFormat::Parquet) {
            self.held.iter_mut().zip(columns).for_each(|(held, cells)| held.extend(cells));
            return Ok(());
        }
        for row in 0..columns.first().map_or(0, Vec::len) {
            let cells = columns.iter().map(|column| &column[row]);
            if self.format == OutputFormat::Csv {
                writeln!(self.out, "{}", cells.map(csv).collect::<Vec<_>>().join(","))
            } else {
                let members: Vec<String> = self
                    .columns
                    .iter()
                    .zip(cells)
                    .map(|(column, cell)| format!("{}:{}", serde_json::json!(column.0), json(cell)))
                    .collect();
                write!(self.out, "{}\n{{{}}}", if self.rows == 0 { "" } else { "," }, members.join(","))
            }
            .map_err(unwritten)?;
            self.rows += 1;
        }
        Ok(())
    }
}

impl<W: Write> Output<W> {
    pub fn new(format: OutputFormat, out: W) -> Self {
        Self { format, out, columns: Vec::new(), held: Vec::new(), rows: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0 && self.held.iter().all(Vec::is_empty)
    }

    pub fn finish(mut self) -> Result<()> {
        let bytes = match self.format {
            OutputFormat::Csv => Vec::new(),
            OutputFormat::Json => b"\n]\n".to_vec(),
            OutputFormat::Parquet => parquet(&self.columns, &self.held).map_err(unwritten)?,
            OutputFormat::Table => {
                let titles = self.columns.iter().map(|column| column.0.clone()).collect();
                let rows = (0..self.held.first().map_or(0, Vec::len))
                    .map(|row| self.held.iter().map(|column| readable(&column[row])).collect());
                table(&std::iter::once(titles).chain(rows).collect::<Vec<_>>(), 0).into_bytes()
            }
        };
        self.out.write_all(&bytes).and_then(|()| self.out.flush()).map_err(unwritten)
    }
}

/// In full precision: a float reads back as the same number.
fn exact(cell: &Cell) -> String {
    match cell {
        Cell::Null => String::new(),
        Cell::Boolean(flag) => flag.to_string(),
        Cell::Integer(number) => number.to_string(),
        Cell::Float(number) => format!("{number:?}"),
        Cell::Date(day) => chrono::NaiveDate::from_epoch_days(*day).map_or("infinity".into(), |date| date.to_string()),
        Cell::Timestamp(micros) => chrono::DateTime::from_timestamp_micros(*micros)
            .map_or("infinity".into(), |time| time.naive_utc().to_string()),
        Cell::Exact(text) | Cell::Text(text) => text.clone(),
    }
}

fn readable(cell: &Cell) -> String {
    match cell {
        Cell::Null => "NULL".into(),
        Cell::Float(number) if exact(cell).len() > 8 => significant(*number, 6),
        _ => exact(cell).replace(char::is_control, " "),
    }
}

fn csv(cell: &Cell) -> String {
    if let Cell::Text(text) = cell { csv_text(text) } else { exact(cell) }
}

fn csv_text(text: &str) -> String {
    // A spreadsheet would run these as formulas, even in quotes.
    if text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() {
        csv_text(&format!("'{text}"))
    } else if text.is_empty() || text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.to_owned()
    }
}

fn json(cell: &Cell) -> String {
    match cell {
        Cell::Null => "null".into(),
        Cell::Float(number) if !number.is_finite() => "null".into(),
        Cell::Date(_) | Cell::Timestamp(_) | Cell::Text(_) => serde_json::json!(exact(cell)).to_string(),
        _ => exact(cell),
    }
}

fn parquet(columns: &[(String, ColumnType)], cells: &[Vec<Cell>]) -> PolarsResult<Vec<u8>> {
    let column = |((name, kind), cells): (&(String, ColumnType), &Vec<Cell>)| {
        let name = name.as_str().into();
        let texts = || cells.iter().map(|cell| (*cell != Cell::Null).then(|| exact(cell)));
        let whole = |cell: &Cell| match cell {
            Cell::Boolean(flag) => Some(i64::from(*flag)),
            Cell::Integer(number) | Cell::Timestamp(number) => Some(*number),
            Cell::Date(day) => Some(i64::from(*day)),
            Cell::Exact(digits) => digits.parse().ok(),
            _ => None,
        };
        let dtype = match kind {
            ColumnType::Text => return Ok(Column::new(name, texts().collect::<Vec<_>>())),
            ColumnType::Exact if cells.iter().all(|cell| *cell == Cell::Null || whole(cell).is_some()) => {
                DataType::Int64
            }
            ColumnType::Float | ColumnType::Exact => {
                return Ok(Column::new(name, texts().map(|text| text?.parse().ok()).collect::<Vec<Option<f64>>>()));
            }
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::Integer => DataType::Int64,
            ColumnType::Date => DataType::Date,
            ColumnType::Timestamp => DataType::Datetime(TimeUnit::Microseconds, None),
        };
        Column::new(name, cells.iter().map(whole).collect::<Vec<_>>()).cast(&dtype)
    };
    let mut frame = DataFrame::new_infer_height(columns.iter().zip(cells).map(column).collect::<PolarsResult<_>>()?)?;
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes).finish(&mut frame)?;
    Ok(bytes)
}
