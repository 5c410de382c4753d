//! Opens a table by its content, not by its name.

use std::fs::File;
use std::io;

use encoding_rs::Encoding;

use super::container::{Input, Stream, Unpacked, largest_unpacked, peek};
use super::converted::{arrow_ipc, json, workbook};
use super::text::blocks::Blocks;
use crate::base::error::{Error, Result};
use crate::base::file_fingerprint::PacedFingerprint;

/// Enough to tell every type of file.
const HEAD: u64 = 512;

pub enum Content {
    Text(Blocks),
    /// A file that had to be unpacked has had its fingerprint taken.
    Parquet(File, Option<PacedFingerprint>),
}

impl Content {
    /// Without an `encoding`, text shows its own.
    pub fn open(input: &Input, encoding: Option<&'static Encoding>) -> Result<Self> {
        let unreadable = |cause: io::Error| input.unreadable(&cause);
        let Unpacked { stream, plain, packed_size } = input.unpack().map_err(unreadable)?;
        let (head, stream) = peek(stream, HEAD).map_err(unreadable)?;
        let is_plain = plain.is_some();
        let whole = |stream: Stream| Unpacked { stream, plain, packed_size }.into_file().map_err(unreadable);
        let limit = largest_unpacked(packed_size);
        // Text that is given a header has it on line 0, so that a line's number is its row's.
        let converted = |text: File, has_new_header: bool| {
            Blocks::new(input, Box::new(text), Some(encoding_rs::UTF_8), u64::from(!has_new_header)).map(Self::Text)
        };
        if let Some(sheet) = input.sheet() {
            converted(workbook::as_text(whole(stream)?, sheet, limit).map_err(unreadable)?, false)
        } else if head.starts_with(b"PAR1") {
            let file = whole(stream)?;
            let fingerprint = is_plain.then(|| input.paced_fingerprint(&file)).transpose().map_err(unreadable)?;
            Ok(Self::Parquet(file, fingerprint))
        } else if arrow_ipc::is_arrow(&head) {
            converted(arrow_ipc::as_text(stream, limit).map_err(unreadable)?, true)
        } else if json::is_json(&head) {
            let (text, has_header) = json::as_text(whole(stream)?, limit).map_err(unreadable)?;
            converted(text, has_header)
        } else if head.starts_with(b"PK\x03\x04") {
            Err(Error::new("this is an archive within another", "unpack the outer one first").at(input))
        } else if let Some(refusal) = super::foreign::refusal(&head) {
            Err(refusal.at(input))
        } else {
            Blocks::new(input, stream, encoding, 1).map(Self::Text)
        }
    }
}
