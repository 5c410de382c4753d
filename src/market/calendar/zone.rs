//! Wall-clock time in an IANA zone, or at a fixed offset.

use std::fmt;
use std::str::FromStr;

use chrono::{LocalResult, Offset, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};

use crate::base::time::{DAY, Nanos, SECOND, TimeOfDay, datetime};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zone {
    Named(Tz),
    /// Ahead of UTC by this much.
    Fixed(Nanos),
}

/// What a wall-clock reading means in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Unique(Nanos),
    /// The clocks went back, and showed it at both instants.
    Repeated(Nanos, Nanos),
    /// The clocks went forward over it. The instants use the offsets after and before.
    Skipped(Nanos, Nanos),
}

impl Zone {
    pub const UTC: Self = Self::Fixed(0);

    pub fn offset_at(self, utc: Nanos) -> Nanos {
        match self {
            Self::Named(tz) => nanos(tz.offset_from_utc_datetime(&datetime(utc))),
            Self::Fixed(offset) => offset,
        }
    }

    pub fn wall(self, utc: Nanos) -> Nanos {
        utc + self.offset_at(utc)
    }

    pub fn read(self, wall: Nanos) -> Reading {
        let Self::Named(tz) = self else {
            return Reading::Unique(wall - self.offset_at(wall));
        };
        match tz.offset_from_local_datetime(&datetime(wall)) {
            LocalResult::Single(offset) => Reading::Unique(wall - nanos(offset)),
            LocalResult::Ambiguous(first, second) => Reading::Repeated(wall - nanos(first), wall - nanos(second)),
            LocalResult::None => Reading::Skipped(wall - self.offset_at(wall + DAY), wall - self.offset_at(wall - DAY)),
        }
    }

    /// The instant at which a session scheduled for `wall` opens or closes.
    pub fn scheduled(self, wall: Nanos) -> Nanos {
        match self.read(wall) {
            Reading::Unique(utc) | Reading::Repeated(utc, _) | Reading::Skipped(_, utc) => utc,
        }
    }
}

fn nanos(offset: impl Offset) -> Nanos {
    i64::from(offset.fix().local_minus_utc()) * SECOND
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(tz) = TZ_VARIANTS.iter().find(|tz| tz.name().eq_ignore_ascii_case(text)) {
            return Ok(Self::Named(*tz));
        }
        let signed = text.strip_prefix("UTC").unwrap_or(text);
        if let Some(size) = signed.strip_prefix(['+', '-']) {
            let size = if size.contains(':') { size.to_owned() } else { format!("{size}:00") };
            if let Ok(TimeOfDay(size)) = size.parse() {
                return Ok(Self::Fixed(if signed.starts_with('-') { -size } else { size }));
            }
        }
        let nearest = TZ_VARIANTS.iter().map(|tz| tz.name()).min_by_key(|name| strsim::levenshtein(text, name));
        Err(format!(
            "`{text}` is not a time zone; use an IANA name (the nearest is `{}`) or an offset like UTC-05:00",
            nearest.unwrap_or("UTC")
        ))
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Named(tz) => f.write_str(tz.name()),
            Self::Fixed(0) => f.write_str("UTC"),
            Self::Fixed(offset) => {
                let size = TimeOfDay(offset.abs()).to_string();
                write!(f, "UTC{}{}", if offset < 0 { '-' } else { '+' }, &size[..5])
            }
        }
    }
}

/// Reads many stamps of one zone, with one look-up for each day without a clock change.
pub struct ZoneReader {
    zone: Zone,
    steady: std::ops::Range<Nanos>,
    offset: Nanos,
}

impl ZoneReader {
    pub fn new(zone: Zone) -> Self {
        Self { zone, steady: 0..0, offset: 0 }
    }

    #[inline]
    pub fn read(&mut self, wall: Nanos) -> Reading {
        if self.steady.contains(&wall) { Reading::Unique(wall - self.offset) } else { self.read_new_day(wall) }
    }

    fn read_new_day(&mut self, wall: Nanos) -> Reading {
        let start = wall - wall.rem_euclid(DAY);
        let offset = self.zone.offset_at(start - DAY);
        if offset == self.zone.offset_at(start + 2 * DAY) {
            (self.steady, self.offset) = (start..start + DAY, offset);
        }
        self.zone.read(wall)
    }
}
