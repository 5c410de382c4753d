//! Cuts a text stream into bounded blocks of whole records.

use std::cell::Cell;
use std::io::{self, Read};

use encoding_rs::Encoding;
use memchr::{memchr, memchr_iter, memchr2, memrchr};

use super::layout::DELIMITERS;
use crate::base::encoding::{UTF8_MARK, other_code_page, utf16};
use crate::base::error::{Error, Result};
use crate::formats::container::{Input, Stream, peek};

const LARGE_BLOCK: usize = 1 << 20;
const SMALL_BLOCK: usize = 1 << 18;
pub const LONGEST_LINE: usize = 1 << 20;
/// The bytes that show a file's encoding.
const HEAD: u64 = 1 << 13;

/// Whole records, each ending in a line feed.
#[derive(Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    pub first_line: u64,
    pub lines: usize,
}

thread_local! {
    /// The bytes of the block that this thread has dropped last.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

impl Drop for Block {
    fn drop(&mut self) {
        let _ = SPARE.try_with(|spare| spare.set(std::mem::take(&mut self.bytes)));
    }
}

pub struct Blocks {
    input: Input,
    stream: Option<Stream>,
    carried: Vec<u8>,
    next_line: u64,
    /// The bytes that are read at a time.
    size: usize,
    /// Whether lines end in a carriage return alone; known after the first read.
    bare_returns: Option<bool>,
    /// Whether each line is in quotes as a whole; likewise.
    quoted_lines: Option<bool>,
    /// The code page that the text was found to have.
    pub guessed_encoding: Option<&'static Encoding>,
}

impl Blocks {
    pub fn new(input: &Input, stream: Stream, given: Option<&'static Encoding>, first_line: u64) -> Result<Self> {
        let (head, mut stream) = peek(stream, HEAD).map_err(|cause| input.unreadable(&cause))?;
        let known = given.or_else(|| utf16(&head));
        let guessed_encoding = known.is_none().then(|| other_code_page(&head)).flatten();
        if let Some(encoding) = known.or(guessed_encoding).filter(|&encoding| encoding != encoding_rs::UTF_8) {
            let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            stream = Box::new(decoder.encoding(Some(encoding)).bom_override(true).build(stream));
        }
        Ok(Self {
            input: input.clone(),
            stream: Some(stream),
            carried: Vec::new(),
            next_line: first_line,
            size: LARGE_BLOCK,
            bare_returns: None,
            quoted_lines: None,
            guessed_encoding,
        })
    }

    pub fn has_more(&self) -> bool {
        self.stream.is_some()
    }

    /// Those stay in the processor's cache, but cost more where each has a few rows of very many assets.
    pub fn go_on_in_small_blocks(&mut self) {
        self.size = SMALL_BLOCK;
    }

    pub fn next(&mut self) -> Result<Option<Block>> {
        // Its length stays, so that its bytes need not be cleared before they are read into.
        let (mut bytes, mut length) = (SPARE.take(), self.carried.len());
        bytes.splice(..length.min(bytes.len()), self.carried.drain(..));
        let end = loop {
            let Some(stream) = &mut self.stream else {
                bytes.truncate(length);
                if bytes.is_empty() {
                    return Ok(None);
                }
                if bytes.last() != Some(&b'\n') {
                    bytes.push(b'\n');
                }
                break bytes.len();
            };
            let known = length;
            bytes.resize(known + self.size, 0);
            let count = fill(stream, &mut bytes[known..]).map_err(|cause| self.input.unreadable(&cause))?;
            length += count;
            bytes.truncate(length);
            if *self.bare_returns.get_or_insert_with(|| ends_lines_with_returns(&bytes)) {
                bytes[known..].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
            }
            if count < self.size {
                self.stream = None;
            } else if let Some(end) = last_record_end(&bytes) {
                break end;
            } else if bytes.len() > LONGEST_LINE {
                let problem = format!("the line is longer than the limit of {} MB", LONGEST_LINE >> 20);
                return Err(Error::new(problem, "check that this is a text table, and that its quotes are closed")
                    .at(format!("{}, line {}", self.input, self.next_line)));
            }
        };
        self.carried = bytes[end..].to_vec();
        bytes.truncate(end);
        if *self.quoted_lines.get_or_insert_with(|| has_quoted_lines(&bytes)) {
            bytes = lines(&bytes)
                .flat_map(|line| [unquoted(line).unwrap_or_else(|| line.to_vec()), vec![b'\n']])
                .flatten()
                .collect();
        }
        let (first_line, lines) = (self.next_line, memchr_iter(b'\n', &bytes).count());
        self.next_line += lines as u64;
        Ok(Some(Block { bytes, first_line, lines }))
    }
}

/// Returns how many bytes it has read, which are fewer only at the stream's end.
fn fill(stream: &mut Stream, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match stream.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}

fn ends_lines_with_returns(head: &[u8]) -> bool {
    memchr_iter(b'\r', head).count() > 2 * memchr_iter(b'\n', head).count()
}

fn lines(bytes: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n').map(trim_record)
}

/// A spreadsheet writes those when it has taken each line for one cell.
fn has_quoted_lines(bytes: &[u8]) -> bool {
    let is_quoted_row = |line| unquoted(line).is_some_and(|row| row.iter().any(|byte| DELIMITERS.contains(byte)));
    let last: Vec<&[u8]> = lines(bytes).rev().filter(|line| !line.is_empty()).take(3).collect();
    last.len() > 1 && last.into_iter().all(is_quoted_row)
}

/// The line's text, if it is one field in quotes.
fn unquoted(line: &[u8]) -> Option<Vec<u8>> {
    let mut inside = line.strip_prefix(b"\"")?.strip_suffix(b"\"")?.iter();
    let mut text = Vec::with_capacity(line.len());
    while let Some(&byte) = inside.next() {
        if byte == b'"' && inside.next() != Some(&b'"') {
            return None;
        }
        text.push(byte);
    }
    Some(text)
}

fn last_record_end(bytes: &[u8]) -> Option<usize> {
    if memchr(b'"', bytes).is_none() {
        return memrchr(b'\n', bytes).map(|at| at + 1);
    }
    std::iter::successors(record_length(bytes), |&end| Some(end + record_length(&bytes[end..])?)).last()
}

/// The length of the first record with its line feed. A quote that opens a field hides line feeds.
fn record_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr2(b'\n', b'"', &bytes[at..])?;
        if bytes[at] == b'\n' {
            return Some(at + 1);
        }
        let before = bytes[..at].iter().rfind(|&&byte| byte != b' ');
        if matches!(before, None | Some(b',' | b';' | b'\t' | b'|' | b'"')) {
            at += 1 + memchr(b'"', &bytes[at + 1..])?;
        }
        at += 1;
    }
}

impl Block {
    /// Each record that is neither blank nor a comment, with its line number and without its line end.
    pub fn records(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let (mut rest, mut line) = (self.bytes.as_slice(), self.first_line);
        let records = std::iter::from_fn(move || {
            (!rest.is_empty()).then(|| {
                let (record, after) = rest.split_at(record_length(rest).unwrap_or(rest.len()));
                let number = line;
                (rest, line) = (after, line + record.iter().filter(|&&byte| byte == b'\n').count() as u64);
                (number, trim_record(record))
            })
        });
        records.filter(|(_, record)| record.iter().any(|byte| !b" \t,;|\"".contains(byte)))
    }
}

/// Joined files repeat the byte-order mark, and DOS ends a file with Ctrl-Z.
fn trim_record(record: &[u8]) -> &[u8] {
    let record = record.strip_prefix(UTF8_MARK).unwrap_or(record);
    &record[..record.iter().rposition(|byte| !matches!(byte, b'\n' | b'\r' | 0x1A)).map_or(0, |last| last + 1)]
}
