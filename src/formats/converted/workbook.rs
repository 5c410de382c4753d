//! A sheet of an xlsx workbook, as text whose lines are the sheet's rows.

use std::fs::File;
use std::io::{self, BufReader, Write};

use calamine::{DataRef, Reader, Xlsx};

use super::{guarded, quoted, written};

pub fn sheet_names(file: File) -> io::Result<Vec<String>> {
    guarded(|| Ok(open(file)?.sheet_names()))
}

fn open(file: File) -> io::Result<Xlsx<BufReader<File>>> {
    Xlsx::new(BufReader::new(file)).map_err(io::Error::other)
}

pub fn as_text(file: File, sheet: &str, limit: u64) -> io::Result<File> {
    written(limit, |text| {
        let mut workbook = open(file)?;
        let mut cells = match workbook.worksheet_cells_reader(sheet) {
            // Such as a chart.
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
            cells => cells.map_err(io::Error::other)?,
        };
        let (mut at, mut width) = ((0, 0), 0);
        while let Some(cell) = cells.next_cell().map_err(io::Error::other)? {
            let ((row, column), Some(value)) = (cell.get_position(), shown(cell.get_value())) else { continue };
            if row >= 1 << 20 || column >= 1 << 14 {
                return Err(io::Error::other("a cell lies beyond the limits of a sheet"));
            }
            // A row's trailing empty cells are not in the file.
            while at.0 < row {
                writeln!(text, "{}", "\t".repeat(width - at.1))?;
                at = (at.0 + 1, 0);
            }
            write!(text, "{}{value}", "\t".repeat((column as usize).saturating_sub(at.1)))?;
            at.1 = at.1.max(column as usize);
            width = width.max(at.1);
        }
        writeln!(text, "{}", "\t".repeat(width - at.1))
    })
}

fn shown(value: &DataRef) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => quoted(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::DateTime(time) => match time.as_datetime() {
            Some(stamp) if time.as_f64() < 1.0 => stamp.time().to_string(),
            Some(stamp) => stamp.to_string(),
            None => time.as_f64().to_string(),
        },
    })
}
