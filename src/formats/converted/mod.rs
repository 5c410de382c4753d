//! Tables that are read by turning them into text first, with tabs between the fields.

pub mod arrow_ipc;
pub mod json;
pub mod workbook;

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::panic::AssertUnwindSafe;

/// A temporary file that takes the text.
pub struct TextFile {
    text: BufWriter<File>,
    bytes_left: u64,
}

impl Write for TextFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.text.write(bytes)?;
        self.bytes_left = self.bytes_left.checked_sub(count as u64).ok_or_else(super::container::too_large)?;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.text.flush()
    }
}

/// What `convert` writes, up to `limit` bytes, from its start.
fn written(limit: u64, convert: impl FnOnce(&mut TextFile) -> io::Result<()>) -> io::Result<File> {
    let mut text = TextFile { text: BufWriter::new(tempfile::tempfile()?), bytes_left: limit };
    guarded(|| convert(&mut text))?;
    let mut file = text.text.into_inner()?;
    file.rewind().map(|()| file)
}

/// The crates that read these files panic on some damaged ones.
fn guarded<T>(read: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    crate::base::panics::contain(AssertUnwindSafe(read)).unwrap_or_else(|| Err(io::Error::other("it is damaged")))
}

/// As a field on one line.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n', '\t'], " "))
}
