//! Aligned tables, and standard output.

use std::io::{self, Write};

use crate::base::error::{Error, Result};

/// Standard output, on which a closed pipe is no error.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout()
            .write(bytes)
            .or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(bytes.len()) } else { Err(cause) })
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout()
            .flush()
            .or_else(|cause| if cause.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(cause) })
    }
}

pub fn unwritten(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write the result: {cause}"), "check the path and the free space")
}

/// Without the control characters by which a name from a file could steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
}

pub fn print(text: &str) -> Result<()> {
    Stdout.write_all(printable(text).as_bytes()).and_then(|()| Stdout.flush()).map_err(unwritten)
}

/// Aligns rows under the first one. Columns that hold numbers are set to the right.
pub fn table(rows: &[Vec<String>], indent: usize) -> String {
    let columns = rows.first().map_or(0, Vec::len);
    let widths: Vec<usize> =
        (0..columns).map(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0)).collect();
    let is_number =
        |cell: &str| matches!(cell, "" | "NULL") || cell.trim_end_matches([' ', '%']).parse::<f64>().is_ok();
    let numeric: Vec<bool> = (0..columns).map(|i| rows[1..].iter().all(|row| is_number(&row[i]))).collect();
    let line = |row: &Vec<String>| {
        let cells = (0..columns).map(|i| {
            let padding = " ".repeat(widths[i] - row[i].chars().count());
            if numeric[i] { padding + &row[i] } else { row[i].clone() + &padding }
        });
        format!("{:indent$}{}\n", "", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
