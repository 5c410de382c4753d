//! A temporary file that threads append to, and then read at any place.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use crate::base::error::{Error, Result};
use crate::base::positioned::read_at;

/// Linux caches whole, aligned blocks in a few large pages, and so writes them in half the time.
const BLOCK: usize = 1 << 18;

pub struct ScratchFile {
    folder: PathBuf,
    file: File,
    end: Mutex<UnwrittenEnd>,
}

/// The last block, until it is full.
#[derive(Default)]
struct UnwrittenEnd {
    offset: u64,
    bytes: Vec<u8>,
}

impl ScratchFile {
    /// The file has no name, so nothing is left behind however the run ends.
    pub fn new(folder: &Path) -> Result<Self> {
        let file =
            tempfile::tempfile_in(folder).map_err(|cause| Error::io("make a temporary file in", folder, cause))?;
        Ok(Self { folder: folder.to_owned(), file, end: Mutex::default() })
    }

    /// Adds the `parts` one after the other, and returns the offset of the first.
    pub fn append<'p>(&self, parts: impl Iterator<Item = &'p [u8]>) -> Result<u64> {
        let end = &mut *self.end();
        let start = end.offset + end.bytes.len() as u64;
        for mut part in parts {
            while let Some(rest_of_block) = part.split_off(..BLOCK - end.bytes.len()) {
                end.bytes.extend_from_slice(rest_of_block);
                self.write_at(&end.bytes, end.offset).map_err(|cause| self.failed(cause))?;
                end.offset += BLOCK as u64;
                end.bytes.clear();
            }
            end.bytes.extend_from_slice(part);
        }
        Ok(start)
    }

    /// Lets `read` find all that has been appended.
    pub fn flush(&self) -> Result<()> {
        let end = self.end();
        self.write_at(&end.bytes, end.offset).map_err(|cause| self.failed(cause))
    }

    pub fn read(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        read_at(&self.file, bytes, offset).map_err(|cause| self.failed(cause))
    }

    fn end(&self) -> MutexGuard<'_, UnwrittenEnd> {
        self.end.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(offset))?;
        (&self.file).write_all(bytes)
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io("use a temporary file in", &self.folder, cause)
    }
}

impl Drop for ScratchFile {
    /// Freeing a large file takes long enough to be worth doing on the side.
    fn drop(&mut self) {
        if let Ok(file) = self.file.try_clone() {
            let _ = std::thread::Builder::new().spawn(move || file.set_len(0));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn parts_of_any_length_come_back_from_their_offsets() {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), Random::new(1, "scratch file"));
        let (file, mut appended) = (ScratchFile::new(folder.path()).unwrap(), Vec::new());
        for length in [0, BLOCK, 1, BLOCK - 1, 3 * BLOCK + 5, 0, 700, BLOCK - 705, 9] {
            let bytes: Vec<u8> = (0..length).map(|_| random.below(256) as u8).collect();
            let offset = file.append([&bytes[..length / 3], &bytes[length / 3..]].into_iter()).unwrap();
            appended.push((offset, bytes));
            file.flush().unwrap();
            for (offset, bytes) in &appended {
                let mut found = vec![0; bytes.len()];
                file.read(&mut found, *offset).unwrap();
                assert!(found == *bytes, "{} bytes at {offset}", bytes.len());
            }
        }
    }
}
