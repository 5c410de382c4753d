//! A shortcut for runs of stamps like 2024-01-31 09:30:00.123456 that share their date.

use super::digits::{TOP_BITS, ZEROS, are_digits, last_bytes, number_of, trailing_number};
use super::table::NO_TIME;
use super::timestamp::{self, StampColumn, TimeError, Timestamp};
use crate::base::time::{DAY, Nanos, SECOND};
use crate::formats::notation::DateOrder;
use crate::math::lanes::choose;
use crate::math::simd;

/// The length of a date and the mark after it.
const DATE: usize = 11;
/// Where the fraction of a second starts.
const FRACTION: usize = 20;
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
    pub fn read_all(cells: &[&[u8]], order: Option<DateOrder>) -> Option<StampColumn<'static>> {
        let mut stamps = Self::default();
        let offset = stamps.read(cells.first()?, order).ok()?.offset;
        let (mut walls, mut batch) = (Vec::with_capacity(cells.len()), StampWords::default());
        while let Some((&first, later)) = cells[walls.len()..].split_first() {
            walls.push(stamps.read(first, order).ok().filter(|stamp| stamp.offset == offset)?.wall);
            if let Some(form) = stamps.form_of(first) {
                batch.gather(later, &form);
                batch.read_leading(&form, &mut walls);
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

    /// Of a stamp on the known day that has a fraction.
    fn form_of(&self, cell: &[u8]) -> Option<StampForm> {
        let (date, midnight) = self.on_known_day(cell).and(self.day)?;
        let has_z = cell.ends_with(b"Z");
        let decimals = cell.len().checked_sub(FRACTION + usize::from(has_z)).filter(|count| (1..=9).contains(count))?;
        Some(StampForm { date, midnight, decimals, has_z })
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

/// What a run of stamps has in common.
struct StampForm {
    date: [u8; DATE],
    midnight: Nanos,
    decimals: usize,
    has_z: bool,
}

/// The digits of some stamps of one form, side by side, so that reading them vectorises.
#[derive(Default)]
struct StampWords {
    /// hh:mm:ss
    clocks: Vec<u64>,
    /// The point and the first decimal.
    points: Vec<u64>,
    /// The eight bytes that end with the last decimal.
    endings: Vec<u64>,
    count: usize,
}

impl StampWords {
    /// It bounds the stamps that are gathered in vain, if one of them is no time.
    const MOST: usize = 512;

    /// Takes the `cells` up to the first of another form.
    fn gather(&mut self, cells: &[&[u8]], form: &StampForm) {
        let Self { clocks, points, endings, count } = self;
        let [clocks, points, endings] = [clocks, points, endings].map(|words| {
            words.resize(Self::MOST, 0);
            words.iter_mut()
        });
        let end = FRACTION + form.decimals;
        let has_form = |cell: &&&[u8]| {
            cell.len() == end + usize::from(form.has_z)
                && cell.first_chunk() == Some(&form.date)
                && (!form.has_z || cell[end] == b'Z')
        };
        let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes));
        let mut taken = 0;
        for (cell, (clock, (point, ending))) in cells.iter().take_while(has_form).zip(clocks.zip(points.zip(endings))) {
            *clock = word(cell[DATE..].first_chunk());
            *point = u64::from(u16::from_le_bytes([cell[FRACTION - 1], cell[FRACTION]]));
            *ending = word(cell[..end].last_chunk());
            taken += 1;
        }
        *count = taken;
    }

    /// Adds the stamps up to the first that is no time.
    fn read_leading(&self, form: &StampForm, walls: &mut Vec<Nanos>) {
        let (first, midnight) = (walls.len(), form.midnight);
        let (later_decimals, scale) = (last_bytes(form.decimals - 1), SCALES[form.decimals - 1] as u32);
        walls.resize(first + self.count, 0);
        let has_failure = simd::widest(
            #[inline(always)]
            || {
                let (words, mut has_failure) = (self.clocks.iter().zip(&self.points).zip(&self.endings), false);
                for (wall, ((&clock, &point), &ending)) in walls[first..].iter_mut().zip(words) {
                    let (seconds, is_clock) = seconds_of(clock);
                    let tenths = (point ^ u64::from(u16::from_le_bytes(*b".0"))).rotate_right(8);
                    let later = (ending ^ ZEROS) & later_decimals;
                    let nanos = product(seconds, SECOND as u32)
                        + product(tenths, SCALES[0] as u32)
                        + product(number_of(later), scale);
                    let is_time = is_clock & (tenths <= 9) & are_digits(later);
                    *wall = choose(is_time, midnight.wrapping_add(nanos as Nanos), NO_TIME);
                    has_failure |= !is_time;
                }
                has_failure
            },
        );
        if has_failure {
            walls.truncate(first + walls[first..].iter().take_while(|&&wall| wall != NO_TIME).count());
        }
    }
}

/// Of numbers of 32 bits, which unlike wider ones have a vector instruction.
#[inline(always)]
fn product(count: u64, unit: u32) -> u64 {
    u64::from(count as u32) * u64::from(unit)
}

/// The seconds since midnight of hh:mm:ss, and whether it is that at all.
#[inline(always)]
fn seconds_of(clock: u64) -> (u64, bool) {
    let digits = clock ^ u64::from_le_bytes(*b"00:00:00");
    // Adding these carries into a byte's top bit if it is above 2, 9, 0, 5, 9, 0, 5 and 9 in turn.
    let excess = digits.wrapping_add(u64::from_le_bytes([125, 118, 127, 122, 118, 127, 122, 118]));
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8);
    let [hour, minute, second] = [pairs & 0xFF, pairs >> 24 & 0xFF, pairs >> 48 & 0xFF];
    (3_600 * hour + 60 * minute + second, ((digits | excess) & TOP_BITS == 0) & (hour < 24))
}

/// hh:mm:ss, perhaps with a fraction and a Z.
#[inline(always)]
fn time_of_day(text: &[u8]) -> Option<(Nanos, Option<Nanos>)> {
    let (text, offset) = text.strip_suffix(b"Z").map_or((text, None), |text| (text, Some(0)));
    let (clock, rest) = text.split_first_chunk::<8>()?;
    let (seconds, true) = seconds_of(u64::from_le_bytes(*clock)) else { return None };
    let fraction = match rest {
        [] => 0,
        [b'.', digits @ ..] => SCALES.get(digits.len().checked_sub(1)?)? * trailing_number(text, digits.len())?,
        _ => return None,
    };
    Some((seconds as Nanos * SECOND + fraction, offset))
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
                Stamps::read_all(&[[&first[..]; 5], [&cell[..]; 5]].concat(), None).map(|all| all.get(5)),
                alike,
                "{}",
                cell.escape_ascii()
            );
        }
    }
}
