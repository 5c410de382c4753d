//! Finds the tables in a file, and unpacks them. Content decides, not the name.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::converted::workbook;
use crate::base::error::{Error, Result, suggest};
use crate::base::file_fingerprint::{Fingerprinting, PacedFingerprint};

/// Tick files shrink about tenfold. Data that grows far more than that is not market data.
const LARGEST_EXPANSION: u64 = 500;
const EXPANSION_ALLOWANCE: u64 = 64 << 20;
/// Twice what `xz -9` needs.
const XZ_MEMORY_KB: u32 = 130 << 10;

/// The member that marks an archive as an xlsx workbook.
const WORKBOOK: &str = "xl/workbook.xml";
/// Members that mark it as a workbook of a kind that is not read.
const OTHER_WORKBOOKS: [(&str, &str); 2] = [("xl/workbook.bin", "xlsb"), ("META-INF/manifest.xml", "OpenDocument")];
/// An archive's members with these endings are read, or else those with the second ones, or else all.
const TABLE_ENDINGS: [&[&str]; 2] = [
    &[".csv", ".tsv", ".parquet", ".gz", ".zst", ".bz2", ".xz"],
    &[".xlsx", ".feather", ".arrow", ".jsonl", ".ndjson"],
];

pub type Stream = Box<dyn Read + Send>;

/// One table: a file, a member of a zip archive, or a sheet of either.
#[derive(Clone, Debug)]
pub struct Input {
    pub path: PathBuf,
    member: Option<Member>,
    sheet: Option<Sheet>,
    file_fingerprint: Arc<OnceLock<String>>,
}

#[derive(Clone, Debug)]
struct Member {
    name: String,
    start: u64,
    length: u64,
    deflated: bool,
    crc: u32,
}

#[derive(Clone, Debug)]
struct Sheet {
    name: String,
    is_one_of_several: bool,
}

/// The tables to take from archives and workbooks.
#[derive(Clone, Debug, Default)]
pub struct TableChoice {
    pub member: Option<glob::Pattern>,
    pub sheet: Option<glob::Pattern>,
}

pub struct Unpacked {
    pub stream: Stream,
    /// The same bytes, if they needed no unpacking.
    pub plain: Option<File>,
    pub packed_size: u64,
}

impl Unpacked {
    /// For what is not read from front to back.
    pub fn into_file(mut self) -> io::Result<File> {
        let mut file = match self.plain {
            Some(file) => file,
            None => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut self.stream, &mut copy)?;
                copy
            }
        };
        file.rewind().map(|()| file)
    }
}

pub fn largest_unpacked(packed_size: u64) -> u64 {
    packed_size.saturating_mul(LARGEST_EXPANSION).saturating_add(EXPANSION_ALLOWANCE)
}

pub fn too_large() -> io::Error {
    io::Error::other(format!("it unpacks to over {LARGEST_EXPANSION} times its size, which is the limit"))
}

impl std::fmt::Display for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.member.as_ref().map_or(Ok(()), |member| write!(f, " ({})", member.name))?;
        self.sheet().filter(|_| self.is_one_of_several_sheets()).map_or(Ok(()), |sheet| write!(f, ", sheet `{sheet}`"))
    }
}

impl Input {
    /// The tables in `path`. Of an archive: the chosen members, or else those that look like data.
    pub fn list(path: &Path, choice: &TableChoice) -> Result<Vec<Self>> {
        let mut file = File::open(path).map_err(|cause| Error::io("open", path, cause))?;
        let head = read_head(&mut file, 4).map_err(|cause| Error::io("read", path, cause))?;
        let whole = Self { path: path.to_owned(), member: None, sheet: None, file_fingerprint: Arc::default() };
        if !head.starts_with(b"PK\x03\x04") && !head.starts_with(b"PK\x05\x06") {
            return Ok(vec![whole]);
        }
        let members = members(file, choice.member.as_ref()).map_err(|error| error.at(path.display()))?;
        if members.iter().any(|member| member.name == WORKBOOK) {
            return whole.sheets(choice);
        }
        let tables = members.into_iter().map(|member| {
            let is_workbook = member.name.to_lowercase().ends_with(".xlsx");
            let input = Self { member: Some(member), ..whole.clone() };
            if is_workbook { input.sheets(choice) } else { Ok(vec![input]) }
        });
        Ok(tables.collect::<Result<Vec<_>>>()?.concat())
    }

    fn sheets(&self, choice: &TableChoice) -> Result<Vec<Self>> {
        let names = self.unpack().and_then(Unpacked::into_file).and_then(workbook::sheet_names);
        let names = names.map_err(|cause| self.unreadable(&cause))?;
        let chosen: Vec<&String> =
            names.iter().filter(|name| choice.sheet.as_ref().is_none_or(|wanted| wanted.matches(name))).collect();
        if chosen.is_empty() {
            let wanted = choice.sheet.as_ref().map_or("", glob::Pattern::as_str);
            return Err(Error::new("no sheet matches `sheet`", suggest(wanted, &names)).at(self));
        }
        let sheet = |name: &&String| Sheet { name: (*name).clone(), is_one_of_several: chosen.len() > 1 };
        Ok(chosen.iter().map(|name| Self { sheet: Some(sheet(name)), ..self.clone() }).collect())
    }

    /// Known once the whole file has been read from front to back.
    pub fn file_fingerprint(&self) -> Option<&str> {
        self.file_fingerprint.get().map(String::as_str)
    }

    /// It leaves the fingerprint of the input's `plain` file where `file_fingerprint` finds it.
    pub(super) fn paced_fingerprint(&self, plain: &File) -> io::Result<PacedFingerprint> {
        PacedFingerprint::new(plain, self.file_fingerprint.clone())
    }

    pub fn member(&self) -> Option<&str> {
        self.member.as_ref().map(|member| &member.name[..])
    }

    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_ref().map(|sheet| &sheet.name[..])
    }

    pub fn is_one_of_several_sheets(&self) -> bool {
        self.sheet.as_ref().is_some_and(|sheet| sheet.is_one_of_several)
    }

    /// The member's name, then the path's parts from the last.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let member = self.member.iter().map(|member| member.name.clone());
        member.chain(self.path.iter().rev().take(2).map(|part| part.to_string_lossy().into_owned()))
    }

    /// The folders and the name of the file, then those of the member, then the sheet.
    pub fn parts(&self) -> Vec<String> {
        let path = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        let inside = self.member().into_iter().flat_map(|member| member.split('/')).chain(self.sheet());
        path.iter().map(|part| part.to_string_lossy().into_owned()).chain(inside.map(str::to_owned)).collect()
    }

    pub fn unreadable(&self, cause: &io::Error) -> Error {
        Error::new(
            format!("cannot read {self}: {cause}"),
            "check that the file is whole and readable, or fetch it again",
        )
    }

    pub(super) fn unpack(&self) -> io::Result<Unpacked> {
        let mut file = File::open(&self.path)?;
        let packed_size = self.member.as_ref().map_or(file.metadata()?.len(), |member| member.length);
        let mut plain = self.member.is_none().then(|| file.try_clone()).transpose()?;
        let stream: Stream = match &self.member {
            None => Box::new(Fingerprinting::new(file, self.file_fingerprint.clone())),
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
        let (head, stream) = peek(stream, 6)?;
        let mut packed = |stream| {
            plain = None;
            BufReader::with_capacity(1 << 16, stream)
        };
        let stream: Stream = match head.as_slice() {
            [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(packed(stream))),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Box::new(zstd::Decoder::with_buffer(packed(stream))?)
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(packed(stream))),
            b"\xFD7zXZ\0" => Box::new(lzma_rust2::XzReader::new_mem_limit(packed(stream), true, XZ_MEMORY_KB)),
            _ => stream,
        };
        let stream = Box::new(Limited { inner: stream, left: largest_unpacked(packed_size) });
        Ok(Unpacked { stream, plain, packed_size })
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
    let packed = archive.decompressed_size().is_some_and(|size| size > u128::from(largest_unpacked(length)));
    if packed {
        return Err(Error::new(
            format!("the archive unpacks to over {LARGEST_EXPANSION} times its size, which is the limit"),
            "check that it is market data",
        ));
    }
    names.sort();
    let listed = names.iter().take(5).map(|entry| entry.0.as_str()).collect::<Vec<_>>().join(", ");
    if let Some((_, kind)) = OTHER_WORKBOOKS.iter().find(|(mark, _)| names.iter().any(|(name, _)| name == mark)) {
        return Err(Error::new(
            format!("this is an {kind} workbook, which saltus does not read"),
            "save it as xlsx or CSV",
        ));
    }
    let ends_in = |endings: &[&str], name: &str| endings.iter().any(|ending| name.to_lowercase().ends_with(ending));
    let table_endings = TABLE_ENDINGS.into_iter().find(|endings| names.iter().any(|(name, _)| ends_in(endings, name)));
    match (wanted, table_endings) {
        _ if names.iter().any(|(name, _)| name == WORKBOOK) => {}
        (Some(pattern), _) => names.retain(|(name, _)| pattern.matches(name)),
        // Vendors pack reports and licences beside the data.
        (None, Some(endings)) => names.retain(|(name, _)| ends_in(endings, name)),
        (None, None) => {}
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
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_large)?;
        Ok(count)
    }
}
