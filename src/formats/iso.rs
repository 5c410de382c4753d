//! A shortcut for runs of stamps like 2024-01-31 09:30:00.123456 that share their date.

use super::timestamp::{self, TimeError, Timestamp};
use crate::base::time::{DAY, Nanos, SECOND};
use crate::formats::notation::DateOrder;

#[derive(Default)]
pub struct Stamps {
    /// The text up to the hour, and its midnight.
    day: Option<([u8; 11], Nanos)>,
}

impl Stamps {
    /// Always the same as `timestamp::timestamp`.
    #[inline]
    pub fn read(&mut self, cell: &[u8], order: Option<DateOrder>) -> Result<Timestamp, TimeError> {
        if let (Some((known, midnight)), Some((date, time))) = (&self.day, cell.split_first_chunk())
            && date == known
            && let Some((wall, offset)) = time_of_day(time)
        {
            return Ok(Timestamp { wall: midnight + wall, offset });
        }
        self.read_in_full(cell, order)
    }

    fn read_in_full(&mut self, cell: &[u8], order: Option<DateOrder>) -> Result<Timestamp, TimeError> {
        let stamp = timestamp::timestamp(cell, order)?;
        if let Some((date @ [_, _, _, _, b'-', _, _, b'-', _, _, b' ' | b'T'], time)) = cell.split_first_chunk()
            && time_of_day(time).is_some_and(|time| time.0 == stamp.wall.rem_euclid(DAY))
        {
            self.day = Some((*date, stamp.wall - stamp.wall.rem_euclid(DAY)));
        }
        Ok(stamp)
    }
}

/// hh:mm:ss, perhaps with a fraction and a Z.
#[inline]
fn time_of_day(text: &[u8]) -> Option<(Nanos, Option<Nanos>)> {
    const SCALES: [Nanos; 10] = [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1_000, 100, 10, 1];
    let (text, offset) = text.strip_suffix(b"Z").map_or((text, None), |text| (text, Some(0)));
    let (clock, rest) = text.split_first_chunk::<8>()?;
    let digits = u64::from_le_bytes(*clock) ^ u64::from_le_bytes(*b"00:00:00");
    // Adding these carries into a byte's top bit if it is above 2, 9, 0, 5, 9, 0, 5 and 9 in turn.
    let excess = digits.wrapping_add(u64::from_le_bytes([125, 118, 127, 122, 118, 127, 122, 118]));
    let [hour, _, _, minute, _, _, second, _] =
        (digits.wrapping_mul(10).wrapping_add(digits >> 8)).to_le_bytes().map(i64::from);
    if (digits | excess) & 0x8080_8080_8080_8080 != 0 || hour > 23 {
        return None;
    }
    let fraction = match rest {
        [] => 0,
        [b'.', digits @ ..] => {
            let scale = SCALES.get(digits.len()).filter(|&&scale| scale > 0)?;
            let ninth = if digits.len() == 9 { char::from(digits[0]).to_digit(10)? } else { 0 };
            scale * (100_000_000 * i64::from(ninth) + last_digits(*text.last_chunk()?, digits.len().min(8))?)
        }
        _ => return None,
    };
    Some(((3_600 * hour + 60 * minute + second) * SECOND + fraction, offset))
}

/// The number that the last `count` of eight bytes spell, if they are digits.
#[inline]
fn last_digits(bytes: [u8; 8], count: usize) -> Option<i64> {
    let digits = (u64::from_le_bytes(bytes) ^ u64::from_le_bytes(*b"00000000")) & u64::MAX << (64 - 8 * count);
    if (digits | digits.wrapping_add(u64::from_le_bytes([118; 8]))) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    // Each step joins neighbours: digits to pairs, pairs to fours, and fours to the whole.
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some(((fours & 0xFFFF) * 10_000 + (fours >> 32)) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn the_shortcut_changes_no_result() {
        let (mut random, mut stamps) = (Random::new(1, "stamps"), Stamps::default());
        for _ in 0..200_000 {
            let (hour, minute, second) = (random.below(26), random.below(62), random.below(62));
            let ending = ["", "Z", ".", ".5", ".123456", ".99999999", ".123456789Z", ".1234567891", "+01:00", " PM"]
                [random.below(10)];
            let mut cell = format!("2020-03-08 {hour:02}:{minute:02}:{second:02}{ending}").into_bytes();
            if random.chance(0.3) {
                let at = random.below(cell.len());
                cell[at] = if random.chance(0.5) { random.below(256) } else { 45 + random.below(15) } as u8;
            }
            assert_eq!(stamps.read(&cell, None), timestamp::timestamp(&cell, None), "{}", cell.escape_ascii());
        }
    }
}
