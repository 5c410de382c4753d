//! Short hashes that tell whether settings or data have changed.

use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

/// Of the value's JSON, whose names are those of the pipeline file, and so do not move when the code is renamed.
/// Unset keys do not count, so a new optional key changes no fingerprint.
pub fn of(value: impl serde::Serialize) -> String {
    let mut value = json!(value);
    drop_unset(&mut value);
    text(xxh3_64(value.to_string().as_bytes()))
}

pub fn text(hash: u64) -> String {
    format!("{hash:016x}")
}

pub fn hash_of_text(text: &str) -> Option<u64> {
    u64::from_str_radix(text, 16).ok()
}

/// The bytes after their checksum.
pub fn sealed(bytes: &[u8]) -> Vec<u8> {
    [&xxh3_64(bytes).to_le_bytes()[..], bytes].concat()
}

/// `None` unless the bytes are as `sealed` gave them.
pub fn unsealed(bytes: &[u8]) -> Option<&[u8]> {
    let (sum, content) = bytes.split_first_chunk()?;
    (*sum == xxh3_64(content).to_le_bytes()).then_some(content)
}

/// Removes the keys that are null or hold no keys, at any depth.
pub fn drop_unset(value: &mut Value) {
    match value {
        Value::Object(map) => {
            map.values_mut().for_each(drop_unset);
            map.retain(|_, value| !value.is_null() && *value != json!({}));
        }
        Value::Array(items) => items.iter_mut().for_each(drop_unset),
        _ => {}
    }
}
