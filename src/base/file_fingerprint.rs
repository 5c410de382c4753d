//! The fingerprint of a file's bytes. It is a hash of the hashes of its parts, so that all threads can share a large file.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use super::positioned::read_at;

const PART: u64 = 32 << 20;
const BUFFER: usize = 1 << 16;

type PartHash = [u8; 8];

fn of_parts(hashes: &[PartHash]) -> String {
    super::fingerprint::text(XxHash3_64::oneshot(hashes.as_flattened()))
}

pub fn of(path: &Path) -> io::Result<String> {
    let hash_part = |part: u64| {
        super::interrupt::stop_if_requested();
        let (mut file, mut hasher, mut buffer) = (File::open(path)?, XxHash3_64::new(), vec![0; BUFFER]);
        file.seek(SeekFrom::Start(part * PART))?;
        let mut part = file.take(PART);
        loop {
            match part.read(&mut buffer)? {
                0 => return Ok(hasher.finish().to_le_bytes()),
                length => hasher.write(&buffer[..length]),
            }
        }
    };
    let hashes: io::Result<Vec<_>> =
        (0..path.metadata()?.len().div_ceil(PART)).into_par_iter().map(hash_part).collect();
    Ok(of_parts(&hashes?))
}

/// Takes a file's bytes from front to back.
#[derive(Default)]
struct PartHasher {
    hasher: Box<XxHash3_64>,
    bytes_in_part: u64,
    hashes: Vec<PartHash>,
}

impl PartHasher {
    fn write(&mut self, mut bytes: &[u8]) {
        while let Some(rest_of_part) = bytes.split_off(..(PART - self.bytes_in_part) as usize) {
            self.hasher.write(rest_of_part);
            self.end_part();
        }
        self.hasher.write(bytes);
        self.bytes_in_part += bytes.len() as u64;
    }

    fn end_part(&mut self) {
        self.hashes.push(self.hasher.finish().to_le_bytes());
        (*self.hasher, self.bytes_in_part) = (XxHash3_64::new(), 0);
    }

    fn finish(&mut self) -> String {
        if self.bytes_in_part > 0 {
            self.end_part();
        }
        of_parts(&self.hashes)
    }
}

/// Takes the fingerprint of a file that is read from front to back anyway, and leaves it in `result` at the end.
pub struct Fingerprinting<R> {
    inner: R,
    hasher: PartHasher,
    result: Arc<OnceLock<String>>,
}

impl<R> Fingerprinting<R> {
    pub fn new(inner: R, result: Arc<OnceLock<String>>) -> Self {
        Self { inner, hasher: PartHasher::default(), result }
    }
}

impl<R: Read> Read for Fingerprinting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.hasher.write(&buffer[..count]);
        if count == 0 && !buffer.is_empty() {
            self.result.get_or_init(|| self.hasher.finish());
        }
        Ok(count)
    }
}

/// For a file of which only some columns are read. It keeps pace with that, so that no byte comes from the disk twice.
pub struct PacedFingerprint {
    file: File,
    at_start: Metadata,
    hasher: PartHasher,
    bytes_taken: u64,
    result: Arc<OnceLock<String>>,
}

impl PacedFingerprint {
    pub fn new(file: &File, result: Arc<OnceLock<String>>) -> io::Result<Self> {
        let (file, at_start) = (file.try_clone()?, file.metadata()?);
        Ok(Self { file, at_start, hasher: PartHasher::default(), bytes_taken: 0, result })
    }

    /// Takes in this `share` of the file. Once that is all of it, the fingerprint is in `result`, unless the file has changed.
    pub fn advance_to(&mut self, share: f64) -> io::Result<()> {
        let (length, mut buffer) = (self.at_start.len(), vec![0; BUFFER]);
        let end = (share * length as f64) as u64;
        while self.bytes_taken < end {
            let bytes = &mut buffer[..(end - self.bytes_taken).min(BUFFER as u64) as usize];
            read_at(&self.file, bytes, self.bytes_taken)?;
            self.hasher.write(bytes);
            self.bytes_taken += bytes.len() as u64;
        }
        if self.bytes_taken == length && self.is_unchanged()? {
            self.result.get_or_init(|| self.hasher.finish());
        }
        Ok(())
    }

    fn is_unchanged(&self) -> io::Result<bool> {
        let now = self.file.metadata()?;
        Ok(now.len() == self.at_start.len() && now.modified()? == self.at_start.modified()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_a_file_through_gives_its_fingerprint() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for length in [0, 1, PART, PART + 1] {
            std::fs::write(file.path(), (0..length).map(|i| (i % 251) as u8).collect::<Vec<_>>()).unwrap();
            let result = Arc::default();
            let mut reader = Fingerprinting::new(file.reopen().unwrap(), Arc::clone(&result));
            io::copy(&mut reader.by_ref().take(length.min(1_000)), &mut io::sink()).unwrap();
            assert_eq!(result.get(), None);
            io::copy(&mut reader, &mut io::sink()).unwrap();
            assert_eq!(result.get(), Some(&of(file.path()).unwrap()), "{length}");
        }
    }

    #[test]
    fn steps_give_a_files_fingerprint_unless_it_grows_meanwhile() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), (0..PART + 77).map(|i| (i % 251) as u8).collect::<Vec<_>>()).unwrap();
        for grows in [false, true] {
            let result = Arc::default();
            let mut paced = PacedFingerprint::new(file.as_file(), Arc::clone(&result)).unwrap();
            paced.advance_to(0.3).unwrap();
            assert_eq!(result.get(), None);
            if grows {
                file.as_file().set_len(PART + 78).unwrap();
            }
            paced.advance_to(1.0).unwrap();
            assert_eq!(result.get().cloned(), (!grows).then(|| of(file.path()).unwrap()));
        }
    }
}
