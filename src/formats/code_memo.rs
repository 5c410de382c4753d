//! Remembers what a function gave for a column's short codes, such as its symbols, exchanges or sale conditions.

use std::cell::Cell;

use crate::math::simd;

const SLOTS: usize = 256;

/// A number that only this text has, if it is shorter than eight bytes.
#[inline(always)]
fn as_word(text: &[u8]) -> Option<u64> {
    let length = text.len();
    // Two reads that overlap cover any length without a loop.
    let bytes = match (text.first_chunk::<4>(), text.last_chunk::<4>()) {
        _ if length > 7 => return None,
        (Some(head), Some(tail)) => {
            u64::from(u32::from_le_bytes(*head)) | u64::from(u32::from_le_bytes(*tail)) << (8 * (length - 4))
        }
        _ if length == 0 => 0,
        _ => u64::from(text[0]) | u64::from(text[length / 2]) << 8 | u64::from(text[length - 1]) << 16,
    };
    Some(bytes << 8 | length as u64)
}

/// The code that all `cells` have, if there is one.
pub fn only_code<'a>(cells: &[&'a [u8]]) -> Option<&'a [u8]> {
    let first = *cells.first()?;
    let is_first = move |cell: &[u8]| (cell.as_ptr() == first.as_ptr()) & (cell.len() == first.len());
    let are_alike = match as_word(first) {
        _ if std::ptr::eq(first, cells[cells.len() - 1]) && simd::all(cells.iter(), move |&cell| is_first(cell)) => {
            true
        }
        Some(word) => cells.iter().all(|cell| cell.len() == first.len() && as_word(cell) == Some(word)),
        None => cells.iter().all(|&cell| cell == first),
    };
    are_alike.then_some(first)
}

/// It serves one function. Codes that share a slot displace each other.
pub struct CodeMemo<T>([Cell<Option<(u64, T)>>; SLOTS]);

impl<T> Default for CodeMemo<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Cell::new(None)))
    }
}

impl<T: Copy> CodeMemo<T> {
    #[inline(always)]
    pub fn get(&self, code: &[u8], function: impl FnOnce(&[u8]) -> T) -> T {
        let Some(word) = as_word(code) else { return function(code) };
        // Fibonacci hashing.
        let slot = &self.0[(word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize % SLOTS];
        match slot.get() {
            Some((known, value)) if known == word => value,
            _ => {
                let value = function(code);
                slot.set(Some((word, value)));
                value
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn no_code_gets_the_value_of_another() {
        let (mut random, memo) = (Random::new(1, "codes"), CodeMemo::default());
        for _ in 0..100_000 {
            let code: Vec<u8> = (0..random.below(10)).map(|_| b"\0 @F"[random.below(4)]).collect();
            assert_eq!(memo.get(&code, xxhash_rust::xxh3::xxh3_64), xxhash_rust::xxh3::xxh3_64(&code));
        }
    }
}
