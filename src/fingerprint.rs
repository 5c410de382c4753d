//! Short hashes that tell whether settings or data have changed.

use std::fmt::Debug;

/// It covers the version, so that an upgrade recomputes what it may have corrected.
pub fn of(value: impl Debug) -> String {
    let text = format!("{} {value:?}", env!("CARGO_PKG_VERSION"));
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes()))
}
