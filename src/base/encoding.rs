//! Text as it was saved: UTF-8, UTF-16 or Windows-1252.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The UTF-16 flavour of a file that starts with `head`: by its mark, or by the zeros in its Latin letters.
pub fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// UTF-8 where it is valid, otherwise Windows-1252.
pub fn decode_bytes(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// A whole small file.
pub fn decode(bytes: &[u8]) -> String {
    let text = utf16(bytes).map_or_else(|| decode_bytes(bytes), |encoding| encoding.decode(bytes).0);
    text.trim_start_matches('\u{feff}').to_owned()
}
