//! An xlsx workbook's first sheet with any content, as text whose lines are the sheet's rows.

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};

use calamine::{DataRef, Reader, Xlsx};

pub fn as_text(file: File) -> io::Result<File> {
    let convert = || {
        let mut workbook = Xlsx::new(BufReader::new(file)).map_err(io::Error::other)?;
        let (mut text, mut at) = (io::BufWriter::new(tempfile::tempfile()?), (0, 0));
        for name in workbook.sheet_names() {
            let mut cells = workbook.worksheet_cells_reader(&name).map_err(io::Error::other)?;
            let mut width = 0;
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
            if at != (0, 0) {
                writeln!(text, "{}", "\t".repeat(width - at.1))?;
                break;
            }
        }
        let mut file = text.into_inner()?;
        file.rewind().map(|()| file)
    };
    crate::base::panics::contain(std::panic::AssertUnwindSafe(convert))
        .unwrap_or_else(|| Err(io::Error::other("the workbook is damaged")))
}

fn shown(value: &DataRef) -> Option<String> {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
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
