//! The fingerprint of a file's bytes. It is a hash of the hashes of its parts, so that all threads can share a large file.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use twox_hash::XxHash3_64;

const PART: u64 = 32 << 20;

type PartHash = [u8; 8];

fn of_parts(hashes: &[PartHash]) -> String {
    super::fingerprint::text(XxHash3_64::oneshot(hashes.as_flattened()))
}

pub fn of(path: &Path) -> io::Result<String> {
    let hash_part = |part: u64| {
        super::interrupt::stop_if_requested();
        let (mut file, mut hasher, mut buffer) = (File::open(path)?, XxHash3_64::new(), vec![0; 1 << 16]);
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

/// Takes the fingerprint of a file that is read from front to back anyway, and leaves it in `result` at the end.
pub struct Fingerprinting<R> {
    inner: R,
    hasher: Box<XxHash3_64>,
    bytes_in_part: u64,
    hashes: Vec<PartHash>,
    result: Arc<OnceLock<String>>,
}

impl<R> Fingerprinting<R> {
    pub fn new(inner: R, result: Arc<OnceLock<String>>) -> Self {
        Self { inner, hasher: Box::default(), bytes_in_part: 0, hashes: Vec::new(), result }
    }

    fn end_part(&mut self) {
        if std::mem::take(&mut self.bytes_in_part) > 0 {
            self.hashes.push(self.hasher.finish().to_le_bytes());
            *self.hasher = XxHash3_64::new();
        }
    }
}

impl<R: Read> Read for Fingerprinting<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = buffer.len().min((PART - self.bytes_in_part) as usize);
        let count = self.inner.read(&mut buffer[..room])?;
        self.hasher.write(&buffer[..count]);
        self.bytes_in_part += count as u64;
        if count == 0 && room > 0 {
            self.end_part();
            self.result.get_or_init(|| of_parts(&self.hashes));
        } else if self.bytes_in_part == PART {
            self.end_part();
        }
        Ok(count)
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
}
