//! Saves a computation's progress, so that an interrupted fit goes on to the very same draws.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

pub struct Checkpoint {
    path: Option<PathBuf>,
    saved_at: Instant,
}

impl Checkpoint {
    /// `prefix` must name the model, its settings and its data.
    pub fn new(prefix: Option<&Path>, part: impl ToString) -> Self {
        Self { path: prefix.map(|prefix| prefix.with_added_extension(part.to_string())), saved_at: Instant::now() }
    }

    /// `None` also for a damaged file.
    pub fn load<T: DeserializeOwned>(&self) -> Option<T> {
        let bytes = std::fs::read(self.path.as_ref()?).ok()?;
        let (sum, content) = bytes.split_first_chunk()?;
        (*sum == xxh3_64(content).to_le_bytes()).then(|| bincode::deserialize(content).ok())?
    }

    pub fn is_older_than(&self, age: Duration) -> bool {
        self.path.is_some() && self.saved_at.elapsed() > age
    }

    /// A failure costs only time after an interruption, so it does not stop the fit.
    pub fn save(&mut self, value: &impl Serialize) {
        self.saved_at = Instant::now();
        let (Some(path), Ok(content)) = (&self.path, bincode::serialize(value)) else { return };
        let draft = path.with_added_extension("draft");
        let _ = std::fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| std::fs::write(&draft, [&xxh3_64(&content).to_le_bytes()[..], &content].concat()))
            .and_then(|()| std::fs::rename(&draft, path));
    }
}

/// Implements `Chain::save` and `Chain::restore` for the fields that sweeps change.
macro_rules! resumable {
    ($($field:ident),+) => {
        fn save(&self) -> Vec<u8> {
            bincode::serialize(&($(&self.$field),+)).unwrap_or_default()
        }

        fn restore(&mut self, saved: &[u8]) -> bool {
            bincode::deserialize(saved).map(|fields| ($(self.$field),+) = fields).is_ok()
        }
    };
}
pub(in crate::models) use resumable;
