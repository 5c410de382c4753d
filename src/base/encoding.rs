//! Text as it was saved: UTF-8, UTF-16 or a code page.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The UTF-16 flavour of a file that starts with `head`: by its mark, or by the zeros in its Latin letters.
pub fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The code page of a file that starts with `head`, if it is plainly neither UTF-8 nor Windows-1252.
pub fn other_code_page(head: &[u8]) -> Option<&'static Encoding> {
    if head.is_ascii() {
        return None;
    }
    let high = head.iter().filter(|byte| !byte.is_ascii()).count();
    let invalid: usize = head.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    // A few letters tell a detector little, so Western text stays Western unless it reads as nonsense.
    let is_nonsense = head.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()))
        || head.windows(2).any(|pair| pair[0].is_ascii_alphabetic() && b"\xA3\xB1\xB3\xB6\xB9\xBF".contains(&pair[1]));
    let is_only_cut = std::str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
    if 5 * invalid < high || is_only_cut || !is_nonsense {
        return None;
    }
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(head, false);
    Some(detector.guess(None, chardetng::Utf8Detection::Deny)).filter(|&guess| guess != WINDOWS_1252)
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
