//! Saves a computation's progress, so that an interrupted fit goes on to the very same draws.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Where the parts of one fit, such as its chains, keep their progress.
pub trait SavedProgress: std::fmt::Debug + std::panic::RefUnwindSafe + Send + Sync {
    /// `None` unless it is just what was saved.
    fn load(&self, part: &str) -> Option<Vec<u8>>;

    /// A failure costs only time after an interruption, so it does not stop the fit.
    fn save(&self, part: &str, bytes: &[u8]);
}

pub struct Checkpoint {
    saved: Option<Arc<dyn SavedProgress>>,
    part: String,
    saved_at: Instant,
}

impl Checkpoint {
    pub fn new(saved: Option<Arc<dyn SavedProgress>>, part: impl ToString) -> Self {
        Self { saved, part: part.to_string(), saved_at: Instant::now() }
    }

    pub fn load<T: DeserializeOwned>(&self) -> Option<T> {
        bincode::deserialize(&self.saved.as_ref()?.load(&self.part)?).ok()
    }

    pub fn is_older_than(&self, age: Duration) -> bool {
        self.saved.is_some() && self.saved_at.elapsed() > age
    }

    pub fn save(&mut self, value: &impl Serialize) {
        self.saved_at = Instant::now();
        if let (Some(saved), Ok(bytes)) = (&self.saved, bincode::serialize(value)) {
            saved.save(&self.part, &bytes);
        }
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
