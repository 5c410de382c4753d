//! Reads up to eight digits at once, as the bytes of one word.

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");
pub const TOP_BITS: u64 = 0x8080_8080_8080_8080;

/// The number that the last `count` of a word's bytes spell, if they are digits. The count is from one to eight.
#[inline(always)]
pub fn last_digits(word: u64, count: usize) -> Option<i64> {
    let digits = (word ^ ZEROS) & u64::MAX << (64 - 8 * count);
    if (digits | digits.wrapping_add(u64::from_le_bytes([118; 8]))) & TOP_BITS != 0 {
        return None;
    }
    // Each product joins neighbours: digits to pairs, pairs to fours, and fours to the whole.
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64)
}

/// Likewise of a text of at least eight bytes, and for up to nine digits.
#[inline(always)]
pub fn trailing_number(text: &[u8], count: usize) -> Option<i64> {
    let word = u64::from_le_bytes(*text.last_chunk()?);
    if count < 9 {
        return last_digits(word, count);
    }
    let ninth = char::from(text[text.len().checked_sub(9)?]).to_digit(10)?;
    Some(100_000_000 * i64::from(ninth) + last_digits(word, 8)?)
}

/// `None` unless every cell can be read. It reads on after a failure, as collecting options costs more than reading a cell.
#[inline(always)]
pub fn read_all<T: Copy + Default>(cells: &[&[u8]], mut read: impl FnMut(&[u8]) -> Option<T>) -> Option<Vec<T>> {
    let mut are_all_read = true;
    let value = |cell: &&[u8]| {
        read(cell).unwrap_or_else(|| {
            are_all_read = false;
            T::default()
        })
    };
    let values = cells.iter().map(value).collect();
    are_all_read.then_some(values)
}
