//! A shortcut for runs of stamps like 2024-01-31 09:30:00.123456 that share their date.

use super::digits::{TOP_BITS, trailing_number};
use super::timestamp::{self, StampColumn, TimeError, Timestamp};
use crate::base::time::{DAY, MINUTE, Nanos, SECOND};
use crate::formats::notation::DateOrder;

/// The length of a date and the mark after it.
const DATE: usize = 11;
/// Of the last digit of a fraction with one to nine.
const SCALES: [Nanos; 9] = [100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1_000, 100, 10, 1];

#[derive(Default)]
pub struct Stamps {
    /// The text up to the hour, and its midnight.
    day: Option<([u8; DATE], Nanos)>,
}

impl Stamps {
    /// Always the same as `timestamp::timestamp`.
    #[inline(always)]
    pub fn read(&mut self, cell: &[u8], order: Option<DateOrder>) -> Result<Timestamp, TimeError> {
        self.on_known_day(cell).map_or_else(|| self.read_in_full(cell, order), Ok)
    }

    /// `None` unless all can be read, and have the same offset.
    pub fn read_all(cells: &[&[u8]], order: Option<DateOrder>) -> Option<StampColumn> {
        let mut stamps = Self::default();
        let offset = stamps.read(cells.first()?, order).ok()?.offset;
        let mut walls = Vec::with_capacity(cells.len());
        while let Some((&first, later)) = cells[walls.len()..].split_first() {
            let wall = stamps.read(first, order).ok().filter(|stamp| stamp.offset == offset)?.wall;
            walls.push(wall);
            if let Some(minute) = stamps.on_known_day(first).and_then(|_| SameMinute::like(first, wall)) {
                for wall in later.iter().map_while(|cell| minute.read(cell)) {
                    walls.push(wall);
                }
            }
        }
        Some(StampColumn::with_offset(walls, offset))
    }

    #[inline(always)]
    fn on_known_day(&self, cell: &[u8]) -> Option<Timestamp> {
        let ((known, midnight), (date, time)) = (self.day.as_ref()?, cell.split_first_chunk::<DATE>()?);
        let (wall, offset) = time_of_day(time).filter(|_| date == known)?;
        Some(Timestamp { wall: midnight + wall, offset })
    }

    #[inline(never)]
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

/// Reads the stamps that differ from one with a fraction only in their seconds and its digits.
struct SameMinute {
    /// The text up to the minute.
    start: [u8; 16],
    length: usize,
    has_z: bool,
    decimals: usize,
    minute: Nanos,
}

impl SameMinute {
    /// Where the fraction starts.
    const FRACTION: usize = 20;

    #[inline(always)]
    fn like(cell: &[u8], wall: Nanos) -> Option<Self> {
        let has_z = cell.ends_with(b"Z");
        let decimals =
            cell.len().checked_sub(Self::FRACTION + usize::from(has_z)).filter(|count| (1..=9).contains(count))?;
        let (start, minute) = (*cell.first_chunk()?, wall - wall.rem_euclid(MINUTE));
        Some(Self { start, length: cell.len(), has_z, decimals, minute })
    }

    #[inline(always)]
    fn read(&self, cell: &[u8]) -> Option<Nanos> {
        let (start, rest) = cell.split_first_chunk().filter(|_| cell.len() == self.length)?;
        let &[b':', tens @ b'0'..=b'5', ones @ b'0'..=b'9', b'.', ..] = rest else { return None };
        let text = if self.has_z { cell.strip_suffix(b"Z")? } else { cell };
        let fraction = trailing_number(text, self.decimals).filter(|_| *start == self.start)?;
        Some(
            self.minute + i64::from(10 * (tens - b'0') + (ones - b'0')) * SECOND + fraction * SCALES[self.decimals - 1],
        )
    }
}

/// hh:mm:ss, perhaps with a fraction and a Z.
#[inline(always)]
fn time_of_day(text: &[u8]) -> Option<(Nanos, Option<Nanos>)> {
    let (text, offset) = text.strip_suffix(b"Z").map_or((text, None), |text| (text, Some(0)));
    let (clock, rest) = text.split_first_chunk::<8>()?;
    let digits = u64::from_le_bytes(*clock) ^ u64::from_le_bytes(*b"00:00:00");
    // Adding these carries into a byte's top bit if it is above 2, 9, 0, 5, 9, 0, 5 and 9 in turn.
    let excess = digits.wrapping_add(u64::from_le_bytes([125, 118, 127, 122, 118, 127, 122, 118]));
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8);
    let [hour, minute, second] = [pairs & 0xFF, pairs >> 24 & 0xFF, pairs >> 48 & 0xFF].map(|pair| pair as i64);
    if (digits | excess) & TOP_BITS != 0 || hour > 23 {
        return None;
    }
    let fraction = match rest {
        [] => 0,
        [b'.', digits @ ..] => SCALES.get(digits.len().checked_sub(1)?)? * trailing_number(text, digits.len())?,
        _ => return None,
    };
    Some(((3_600 * hour + 60 * minute + second) * SECOND + fraction, offset))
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
            let first = format!("2020-03-08 {hour:02}:{minute:02}:07{ending}").into_bytes();
            let [before, own] = [&first, &cell].map(|cell| timestamp::timestamp(cell, None).ok());
            let alike = own.filter(|own| before.is_some_and(|before| before.offset == own.offset));
            assert_eq!(
                Stamps::read_all(&[&first, &cell], None).map(|all| all.get(1)),
                alike,
                "{}",
                cell.escape_ascii()
            );
        }
    }
}
