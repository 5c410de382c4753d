//! Finds the tables in a file, whether it is plain, gzip, zstd or zip. Content decides, not the name.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

/// Tick files shrink about tenfold. Data that grows far more than that is not market data.
const LARGEST_EXPANSION: u64 = 500;
const EXPANSION_ALLOWANCE: u64 = 64 << 20;

/// The member that marks an archive as an xlsx workbook.
const WORKBOOK: &str = "xl/workbook.xml";

pub type Stream = Box<dyn Read + Send>;

/// One table: a file, or a member of a zip archive.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    member: Option<Member>,
}

#[derive(Clone, Debug)]
struct Member {
    name: String,
    start: u64,
    length: u64,
    deflated: bool,
    crc: u32,
}

pub enum Content {
    Text(Stream),
    Parquet(File),
}

impl std::fmt::Display for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.member.as_ref().map_or(Ok(()), |member| write!(f, " ({})", member.name))
    }
}

impl Input {
    /// The tables in `path`. Of an archive: the members that `wanted` matches, or else those that look like data.
    pub fn list(path: &Path, wanted: Option<&glob::Pattern>) -> Result<Vec<Self>> {
        let mut file = File::open(path).map_err(|cause| Error::io("open", path, cause))?;
        let head = read_head(&mut file, 4).map_err(|cause| Error::io("read", path, cause))?;
        if !head.starts_with(b"PK\x03\x04") && !head.starts_with(b"PK\x05\x06") {
            return Ok(vec![Self { path: path.to_owned(), member: None }]);
        }
        let members = members(file, wanted).map_err(|error| error.at(path.display()))?;
        if members.iter().any(|member| member.name == WORKBOOK) {
            return Ok(vec![Self { path: path.to_owned(), member: None }]);
        }
        Ok(members.into_iter().map(|member| Self { path: path.to_owned(), member: Some(member) }).collect())
    }

    /// The member's name, then the path's parts from the last.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let member = self.member.iter().map(|member| member.name.clone());
        member.chain(self.path.iter().rev().take(2).map(|part| part.to_string_lossy().into_owned()))
    }

    pub fn open(&self) -> Result<Content> {
        self.unpack().map_err(|cause| self.unreadable(&cause))
    }

    pub fn unreadable(&self, cause: &io::Error) -> Error {
        Error::new(
            format!("cannot read {self}: {cause}"),
            "check that the file is whole and readable, or fetch it again",
        )
    }

    fn unpack(&self) -> io::Result<Content> {
        let mut file = File::open(&self.path)?;
        let packed_size = self.member.as_ref().map_or(file.metadata()?.len(), |member| member.length);
        let stream: Stream = match &self.member {
            None => match (read_head(&mut file, 4)?.as_slice(), file.rewind()?) {
                (b"PAR1", ()) => return Ok(Content::Parquet(file)),
                (b"PK\x03\x04", ()) => Box::new(super::converted::workbook::as_text(file)?),
                _ => Box::new(file),
            },
            Some(member) => {
                file.seek(SeekFrom::Start(member.start))?;
                let packed = file.take(member.length);
                let inner: Stream = if member.deflated {
                    Box::new(flate2::read::DeflateDecoder::new(packed))
                } else {
                    Box::new(packed)
                };
                Box::new(Checked { inner: flate2::CrcReader::new(inner), crc: member.crc })
            }
        };
        let (head, stream) = peek(stream, 4)?;
        let stream: Stream = match head.as_slice() {
            [0x1F, 0x8B, ..] => {
                Box::new(flate2::bufread::MultiGzDecoder::new(BufReader::with_capacity(1 << 16, stream)))
            }
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => Box::new(zstd::Decoder::new(stream)?),
            _ => stream,
        };
        let (head, mut stream) = peek(
            Box::new(Limited {
                inner: stream,
                left: packed_size.saturating_mul(LARGEST_EXPANSION) + EXPANSION_ALLOWANCE,
            }),
            4,
        )?;
        if head != b"PAR1" {
            return Ok(Content::Text(stream));
        }
        // Parquet is read from its end, so it has to be unpacked first.
        let mut unpacked = tempfile::tempfile()?;
        io::copy(&mut stream, &mut unpacked)?;
        Ok(Content::Parquet(unpacked))
    }
}

fn members(file: File, wanted: Option<&glob::Pattern>) -> Result<Vec<Member>> {
    let damaged =
        |cause: zip::result::ZipError| Error::new(format!("the zip archive is damaged: {cause}"), "fetch it again");
    let length = file.metadata().map_or(0, |metadata| metadata.len());
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut names = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        let name = crate::base::encoding::decode_bytes(entry.name_raw()).into_owned();
        if !entry.is_dir()
            && !name.split('/').any(|part| part == "__MACOSX" || (part.starts_with('.') && part.len() > 2))
        {
            names.push((name, index));
        }
    }
    let packed = archive
        .decompressed_size()
        .is_some_and(|size| size > u128::from(length.saturating_mul(LARGEST_EXPANSION) + EXPANSION_ALLOWANCE));
    if packed {
        return Err(Error::new(
            format!("the archive unpacks to over {LARGEST_EXPANSION} times its size, which is the limit"),
            "check that it is market data",
        ));
    }
    names.sort();
    let listed = names.iter().take(5).map(|entry| entry.0.as_str()).collect::<Vec<_>>().join(", ");
    let is_table = |name: &str| {
        [".csv", ".tsv", ".parquet", ".gz", ".zst"].iter().any(|ending| name.to_lowercase().ends_with(ending))
    };
    match wanted {
        _ if names.iter().any(|(name, _)| name == WORKBOOK) => {}
        Some(pattern) => names.retain(|(name, _)| pattern.matches(name)),
        // Vendors pack reports and licences beside the data.
        None if names.iter().any(|(name, _)| is_table(name)) => names.retain(|(name, _)| is_table(name)),
        None => {}
    }
    if names.is_empty() {
        return Err(Error::new(
            format!("the archive has no member to read (it holds: {listed})"),
            "correct `member` or `path`",
        ));
    }
    let member = |(name, index): (String, usize)| {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        let deflated = entry.compression() == zip::CompressionMethod::Deflated;
        match entry.data_start() {
            Some(start)
                if !entry.encrypted() && (deflated || entry.compression() == zip::CompressionMethod::Stored) =>
            {
                Ok(Member { name, start, length: entry.compressed_size(), deflated, crc: entry.crc32() })
            }
            _ => Err(Error::new(
                format!("`{name}` is encrypted, or packed with another method than deflate"),
                "unpack it first",
            )),
        }
    };
    names.into_iter().map(member).collect()
}

fn read_head(reader: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    reader.take(length).read_to_end(&mut head)?;
    Ok(head)
}

/// The first bytes, and the stream from its start.
pub fn peek(mut stream: Stream, length: u64) -> io::Result<(Vec<u8>, Stream)> {
    let head = read_head(&mut stream, length)?;
    Ok((head.clone(), Box::new(io::Cursor::new(head).chain(stream))))
}

/// A zip member that fails at its end if its checksum is wrong.
struct Checked {
    inner: flate2::CrcReader<Stream>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.inner.read(buffer)? {
            0 if !buffer.is_empty() && self.inner.crc().sum() != self.crc => {
                Err(io::Error::other("its checksum is wrong"))
            }
            count => Ok(count),
        }
    }
}

struct Limited {
    inner: Stream,
    left: u64,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        let exceeded =
            || io::Error::other(format!("it unpacks to over {LARGEST_EXPANSION} times its size, which is the limit"));
        self.left = self.left.checked_sub(count as u64).ok_or_else(exceeded)?;
        Ok(count)
    }
}
