//! Reads up to eight digits at once, as the bytes of one word.

/// An exclusive or with this turns each digit's byte into its value.
pub const ZEROS: u64 = u64::from_le_bytes(*b"00000000");
pub const TOP_BITS: u64 = 0x8080_8080_8080_8080;

/// Whether no byte is above nine.
#[inline(always)]
pub fn are_digits(values: u64) -> bool {
    (values | values.wrapping_add(u64::from_le_bytes([118; 8]))) & TOP_BITS == 0
}

/// The number whose digits are these bytes. It has no branch, so a loop over many words vectorises.
#[inline(always)]
pub fn number_of(digits: u64) -> u64 {
    // Each step joins neighbours: digits to pairs, pairs to fours, and fours to the whole.
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (100 * pairs + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    10_000 * (fours & 0xFFFF) + (fours >> 32)
}

/// The bits of a word's last `count` bytes, of which there are up to eight.
#[inline(always)]
pub fn last_bytes(count: usize) -> u64 {
    u64::MAX.unbounded_shl(64 - 8 * count as u32)
}

/// The number that the last `count` of a word's bytes spell, if they are digits.
#[inline(always)]
pub fn last_digits(word: u64, count: usize) -> Option<i64> {
    let digits = (word ^ ZEROS) & last_bytes(count);
    are_digits(digits).then(|| number_of(digits) as i64)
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
