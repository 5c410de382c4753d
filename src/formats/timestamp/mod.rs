//! Dates and times as files spell them.

mod column;
mod scanner;

use chrono::format::{Item, Parsed, StrftimeItems};
use chrono::{NaiveDate, NaiveTime, Timelike};

use crate::base::error::{Error, suggest};
use crate::base::time::{DAY, Nanos, SECOND, YEARS, datetime, midnight};
use crate::formats::columns::Field;
use crate::formats::digits::{last_digits, read_all, trailing_number};
use crate::formats::notation::DateOrder;
use crate::market::calendar::Zone;
pub use column::StampColumn;
use scanner::{Scanner, clock};

/// A reading of the wall clock, and that clock's lead on UTC if the text gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timestamp {
    pub wall: Nanos,
    pub offset: Option<Nanos>,
}

impl Timestamp {
    /// The instant in UTC. Without an offset of its own, it is read on a clock that runs `ahead` of the `zone`'s.
    /// A reading that the zone skips or repeats is not refused.
    pub fn instant(self, zone: Zone, ahead: Nanos) -> Nanos {
        self.offset.map_or_else(|| zone.scheduled(self.wall - ahead), |offset| self.wall - offset)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeError {
    Unreadable,
    /// Such as 01/02/2024 in a file that shows no other sign of its order.
    AmbiguousOrder,
    /// Such as CST, which is Chicago's and China's.
    AmbiguousZone,
}

type Parse<T> = Result<T, TimeError>;

/// The value of `time_format`.
#[derive(Clone, Debug, Default)]
pub enum TimeFormat {
    #[default]
    Automatic,
    /// A count of this unit since midnight.
    SinceMidnight(Nanos),
    /// A number whose leading zeros may be lost, with this many digits in full: 4 for hhmm, 6 for hhmmss, 9 with milliseconds.
    Packed(usize),
    /// A count of `unit` on the wall clock, since the day that lies `days_before_1970`.
    Count {
        unit: Nanos,
        days_before_1970: i64,
    },
    Pattern(Vec<Item<'static>>),
}

const NAMED_FORMATS: [(&str, TimeFormat); 15] = [
    ("unix", TimeFormat::Automatic),
    ("unix-local", TimeFormat::Count { unit: SECOND, days_before_1970: 0 }),
    ("unix-days", TimeFormat::Count { unit: DAY, days_before_1970: 0 }),
    ("excel", TimeFormat::Count { unit: DAY, days_before_1970: 25_569 }),
    ("sas-date", TimeFormat::Count { unit: DAY, days_before_1970: 3_653 }),
    ("sas-datetime", TimeFormat::Count { unit: SECOND, days_before_1970: 3_653 }),
    ("seconds", TimeFormat::SinceMidnight(SECOND)),
    ("milliseconds", TimeFormat::SinceMidnight(1_000_000)),
    ("microseconds", TimeFormat::SinceMidnight(1_000)),
    ("nanoseconds", TimeFormat::SinceMidnight(1)),
    ("hhmm", TimeFormat::Packed(4)),
    ("hhmmss", TimeFormat::Packed(6)),
    ("hhmmss3", TimeFormat::Packed(9)),
    ("hhmmss6", TimeFormat::Packed(12)),
    ("hhmmss9", TimeFormat::Packed(15)),
];

impl TimeFormat {
    pub fn new(text: &str) -> Result<Self, Error> {
        if text.contains('%') {
            let items = StrftimeItems::new(text).parse_to_owned();
            return items.map(Self::Pattern).map_err(|_| {
                Error::new(format!("`{text}` is not a valid time format"), "write it like '%d/%m/%Y %H:%M:%S%.f'")
            });
        }
        let named = NAMED_FORMATS.into_iter().find(|format| format.0 == text).map(|format| format.1);
        named.ok_or_else(|| {
            Error::new(
                format!("unknown time format `{text}`"),
                suggest(text, &NAMED_FORMATS.map(|format| format.0)) + ", or a pattern like '%Y-%m-%d %H:%M'",
            )
        })
    }

    /// A date with or without a time, or a count since 1970.
    pub fn timestamp(&self, cell: &[u8], order: Option<DateOrder>) -> Parse<Timestamp> {
        if let Self::Count { unit, days_before_1970 } = *self {
            let wall = count(cell, unit)?.checked_sub(days_before_1970 * DAY).filter(|&wall| is_in_range(wall));
            return wall.map(|wall| Timestamp { wall, offset: None }).ok_or(TimeError::Unreadable);
        }
        let Self::Pattern(items) = self else { return timestamp(cell, order) };
        let parsed = by_pattern(cell, items)?;
        if let Some(seconds) = parsed.timestamp() {
            return epoch(
                seconds
                    .checked_mul(SECOND)
                    .and_then(|nanos| nanos.checked_add(parsed.nanosecond().map_or(0, i64::from))),
            );
        }
        let date = parsed
            .to_naive_date()
            .ok()
            .filter(|date| YEARS.contains(&chrono::Datelike::year(date)))
            .ok_or(TimeError::Unreadable)?;
        let time = if parsed.hour_mod_12().is_some() { clock_of(&parsed)? } else { Timestamp::default() };
        Ok(Timestamp { wall: midnight(date) + time.wall, ..time })
    }

    /// A shortcut for a column of such times that are all written in full, as in Daily TAQ.
    pub fn all_times_of_day(&self, cells: &[&[u8]]) -> Option<StampColumn<'static>> {
        let Self::Packed(width @ 9..) = *self else { return None };
        let unit = 10i64.pow(15 - width as u32);
        let read = |cell: &[u8]| {
            let hhmmss = last_digits(u64::from_le_bytes(*cell.first_chunk()?) << 16, 6)? as u32;
            let fraction = trailing_number(cell, width - 6).filter(|_| cell.len() == width)?;
            let [hour, minute, second] = [hhmmss / 10_000, hhmmss / 100 % 100, hhmmss % 100].map(i64::from);
            Some(clock(hour, minute, second).ok()? + fraction * unit)
        };
        Some(StampColumn::with_offset(read_all(cells, read)?, None))
    }

    /// A time without a date.
    pub fn time_of_day(&self, cell: &[u8]) -> Parse<Timestamp> {
        let mut text = Scanner(cell);
        let wall = match self {
            Self::Pattern(items) => return clock_of(&by_pattern(cell, items)?),
            Self::Count { unit, .. } => {
                return count(cell, *unit).map(|wall| Timestamp { wall: wall % DAY, offset: None });
            }
            Self::SinceMidnight(unit) => {
                let whole = text.number(1, 18)?.checked_mul(*unit);
                whole
                    .and_then(|whole| whole.checked_add(text.fraction() / (SECOND / unit)))
                    .filter(|&nanos| nanos <= DAY)
                    .ok_or(TimeError::Unreadable)?
            }
            Self::Packed(width) if !cell.contains(&b':') => {
                let full = text.number(1, *width)? * 10i64.pow(15 - *width as u32);
                let (hhmmss, nanos) = (full / SECOND, full % SECOND);
                clock(hhmmss / 10_000, hhmmss / 100 % 100, hhmmss % 100)?
                    + nanos
                    + if *width == 6 { text.fraction() } else { 0 }
            }
            _ => return text.time_to_end(None),
        };
        text.end().map(|()| Timestamp { wall, offset: None })
    }
}

/// A fraction of a day is rounded to a millisecond, as a spreadsheet's number is no more exact.
fn count(cell: &[u8], unit: Nanos) -> Parse<Nanos> {
    const MILLISECOND: Nanos = 1_000_000;
    let mut text = Scanner(cell);
    let whole = text.number(1, 12)?.checked_mul(unit).ok_or(TimeError::Unreadable)?;
    let fraction = if unit == SECOND {
        text.fraction()
    } else {
        let share = super::number::parse_either(&[&b"0"[..], std::mem::take(&mut text.0)].concat())
            .filter(|&share| share < 1.0);
        (share.ok_or(TimeError::Unreadable)? * (unit / MILLISECOND) as f64).round() as Nanos * MILLISECOND
    };
    text.end()?;
    whole.checked_add(fraction).ok_or(TimeError::Unreadable)
}

/// A date from its year, month and day, or a time from its hour, minute and perhaps second.
pub fn joined(field: Field, parts: &[impl AsRef<str>]) -> String {
    let padded = |part: &str| {
        let whole = part.split(['.', ',']).next().unwrap_or_default();
        let is_whole = part[whole.len()..].bytes().skip(1).all(|digit| digit == b'0');
        format!("{}{}", if whole.len() == 1 { "0" } else { "" }, if is_whole { whole } else { part })
    };
    parts.iter().map(|part| padded(part.as_ref())).collect::<Vec<_>>().join(if field == Field::Date {
        "-"
    } else {
        ":"
    })
}

/// A typed column's time as text that `timestamp` reads back. With a zone, `time` is an instant in UTC.
pub fn written_time(time: Nanos, zone: Option<Zone>) -> String {
    match zone.map(|zone| zone.offset_at(time)) {
        Some(offset) => format!("{} {}", datetime(time + offset), Zone::Fixed(offset)),
        None => datetime(time).to_string(),
    }
}

/// The stamp without the name of a zone that ends it.
pub fn without_zone(cell: &[u8]) -> &[u8] {
    let name = cell.iter().rev().take_while(|byte| !byte.is_ascii_digit() && **byte != b' ').count();
    cell[..cell.len() - name].trim_ascii_end()
}

fn by_pattern(cell: &[u8], items: &[Item]) -> Parse<Parsed> {
    let mut parsed = Parsed::new();
    let text = std::str::from_utf8(cell).map_err(|_| TimeError::Unreadable)?;
    chrono::format::parse(&mut parsed, text, items.iter()).map_err(|_| TimeError::Unreadable)?;
    Ok(parsed)
}

fn clock_of(parsed: &Parsed) -> Parse<Timestamp> {
    let time: NaiveTime = parsed.to_naive_time().map_err(|_| TimeError::Unreadable)?;
    let wall = i64::from(time.num_seconds_from_midnight()) * SECOND + i64::from(time.nanosecond());
    Ok(Timestamp { wall, offset: parsed.offset().map(|seconds| i64::from(seconds) * SECOND) })
}

pub fn timestamp(cell: &[u8], order: Option<DateOrder>) -> Parse<Timestamp> {
    let mut text = Scanner(cell);
    let digits = text.digits_ahead();
    let is_packed = matches!(digits, 12 | 14 | 17) && (cell.starts_with(b"19") || cell.starts_with(b"20"));
    if digits > 8 && !is_packed {
        // Each unit's counts since 1973 have their own number of digits.
        let unit = [SECOND, 1_000_000, 1_000, 1][((digits - 9) / 3).min(3)];
        let whole = text.number(9, 19)?.checked_mul(unit);
        let fraction = text.fraction() / (SECOND / unit);
        text.end()?;
        return epoch(whole.and_then(|whole| whole.checked_add(fraction)));
    }
    let date = midnight(text.date(order)?);
    if text.0.is_empty() {
        return Ok(Timestamp { wall: date, offset: None });
    }
    text.skip(b" TD_-,;:");
    text.time_to_end(Some(date)).map(|time| Timestamp { wall: date + time.wall, ..time })
}

fn epoch(nanos: Option<Nanos>) -> Parse<Timestamp> {
    nanos
        .filter(|&nanos| is_in_range(nanos))
        .map(|wall| Timestamp { wall, offset: Some(0) })
        .ok_or(TimeError::Unreadable)
}

/// Whether an instant lies within `YEARS`.
pub fn is_in_range(nanos: Nanos) -> bool {
    (-98_615 * DAY..84_371 * DAY).contains(&nanos)
}

/// The order of day and month that this cell proves, if any.
pub fn reveals_order(cell: &[u8]) -> Option<DateOrder> {
    match [DateOrder::Dmy, DateOrder::Mdy].map(|order| Scanner(cell).date(Some(order)).is_ok()) {
        [true, false] => Some(DateOrder::Dmy),
        [false, true] => Some(DateOrder::Mdy),
        _ => None,
    }
}

/// The first date in a file's name, as 20240131 or 2024-01-31.
pub fn date_in_name(name: &str) -> Option<NaiveDate> {
    let name = name.replace('_', "-").into_bytes();
    let starts = (0..name.len()).filter(|&at| at == 0 || !name[at - 1].is_ascii_digit());
    starts
        .map(|at| Scanner(&name[at..]))
        .filter(|text| matches!(text.digits_ahead(), 4 | 8))
        .find_map(|mut text| text.date(None).ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2024-03-05 14:30:00 UTC.
    const INSTANT: Nanos = 1_709_649_000 * SECOND;

    fn utc(cell: &str, order: Option<DateOrder>) -> Parse<Nanos> {
        timestamp(cell.as_bytes(), order).map(|time| time.wall - time.offset.unwrap_or(0))
    }

    #[test]
    fn a_column_of_packed_times_is_read_as_each_of_its_cells_is() {
        let (mut random, mut accepted) = (crate::math::random::Random::new(1, "packed times"), 0);
        for _ in 0..30_000 {
            let (width, clock) = ([9, 12, 15][random.below(3)], [26, 62, 62].map(|limit| random.below(limit)));
            let text = format!("{:02}{:02}{:02}{:09}", clock[0], clock[1], clock[2], random.below(1_000_000_000));
            let mut cell = text.as_bytes()[..width - usize::from(random.chance(0.1))].to_vec();
            if random.chance(0.2) {
                cell[random.below(width - 1)] = b":./ "[random.below(4)];
            }
            let format = TimeFormat::Packed(width);
            if let Some(column) = format.all_times_of_day(&[&cell]) {
                accepted += 1;
                assert_eq!(Ok(column.get(0)), format.time_of_day(&cell), "{}", cell.escape_ascii());
            }
        }
        assert!(accepted > 15_000, "{accepted}");
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        let spellings = [
            "2024-03-05 14:30:00",
            "2024-03-05T14:30:00.000Z",
            "2024-03-05T09:30:00-05:00",
            "2024/3/5 14:30",
            "2024.03.05 14:30",
            "20240305 143000",
            "20240305 143000000",
            "20240305143000",
            "05.03.2024 17:30:00.000 GMT+0300",
            "5-Mar-24 2:30 PM",
            "March 5, 2024 2:30:00 pm",
            "2024-03-05 09:30:00 EST",
            "2024-03-05 9:30 AM ET",
            "20240305 08:30:00 America/Chicago",
            "20240305  09:30:00 US/Eastern",
            "2024-03-05T15:30:00+01:00[Europe/Paris]",
            "2024-03-05 22:30:00 +0800 CST",
            "05MAR2024:14:30:00",
            "2024年3月5日 14:30",
            "1709649000",
            "1709649000.0",
            "1709649000000",
            "1709649000000000",
            "1709649000000000000",
        ];
        for cell in spellings {
            assert_eq!(utc(cell, None), Ok(INSTANT), "{cell}");
        }
        assert_eq!(utc("2024-03-05 14:30:00.123456789", None), Ok(INSTANT + 123_456_789));
    }

    #[test]
    fn day_and_month_are_never_guessed() {
        assert_eq!(utc("03/05/2024 14:30", None), Err(TimeError::AmbiguousOrder));
        assert_eq!(utc("03/05/2024 14:30", Some(DateOrder::Mdy)), Ok(INSTANT));
        assert_eq!(utc("05/03/2024 14:30", Some(DateOrder::Dmy)), Ok(INSTANT));
        assert_eq!(
            [b"13/05/2024", b"05/13/2024", b"05/06/2024"].map(|cell| reveals_order(cell)),
            [Some(DateOrder::Dmy), Some(DateOrder::Mdy), None]
        );
    }

    #[test]
    fn impossible_times_are_refused() {
        for cell in [
            "",
            "2024-02-30 10:00",
            "2024-03-05 25:00",
            "2024-03-05 10:61",
            "2024-03-05 10:00 XYZ",
            "1.7e9",
            "99999999999999999999",
            "34200.5",
        ] {
            assert_eq!(utc(cell, None), Err(TimeError::Unreadable), "{cell}");
        }
    }

    #[test]
    fn counts_start_on_their_own_days() {
        for (format, cell, expected) in [
            ("excel", "45356.604166666664", INSTANT),
            ("excel", "45356,6041666667", INSTANT),
            ("sas-datetime", "2025268200", INSTANT),
            ("sas-date", "23440", INSTANT - INSTANT % DAY),
            ("unix-days", "19787", INSTANT - INSTANT % DAY),
        ] {
            let stamp = TimeFormat::new(format).unwrap().timestamp(cell.as_bytes(), None);
            assert_eq!(stamp, Ok(Timestamp { wall: expected, offset: None }), "{format}");
        }
    }

    #[test]
    fn a_zone_with_several_meanings_is_not_guessed() {
        for cell in ["2024-03-05 10:00 CST", "2024-03-05 10:00 IST", "2024-11-03 01:30 America/New_York"] {
            assert_eq!(utc(cell, None), Err(TimeError::AmbiguousZone), "{cell}");
        }
    }

    #[test]
    fn times_without_a_date() {
        for (format, cell) in [
            ("seconds", "34200.25"),
            ("milliseconds", "34200250"),
            ("hhmmss", "93000.25"),
            ("hhmmss3", "93000250"),
            ("%Hh%M:%S%.f", "09h30:00.25"),
        ] {
            let time = TimeFormat::new(format).unwrap().time_of_day(cell.as_bytes()).unwrap();
            assert_eq!(time.wall, 34_200_250_000_000, "{format}");
        }
    }
}
