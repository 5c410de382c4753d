//! The names and abbreviations of time zones that stamps carry.

use chrono_tz::Tz;

use super::timestamp::TimeError;
use crate::base::time::{MINUTE, Nanos};
use crate::market::calendar::{Reading, Zone};

/// Minutes ahead of UTC.
#[rustfmt::skip]
const OFFSETS: [(&str, i64); 33] = [
    ("UTC", 0), ("GMT", 0), ("EST", -300), ("EDT", -240), ("CDT", -300), ("MST", -420), ("MDT", -360), ("PST", -480), ("PDT", -420),
    ("BRT", -180), ("WET", 0), ("WEST", 60), ("BST", 60), ("CET", 60), ("CEST", 120), ("MET", 60), ("MEST", 120), ("MEZ", 60), ("MESZ", 120),
    ("EET", 120), ("EEST", 180), ("SAST", 120), ("MSK", 180), ("IDT", 180), ("HKT", 480), ("SGT", 480), ("AWST", 480), ("JST", 540),
    ("KST", 540), ("AEST", 600), ("AEDT", 660), ("NZST", 720), ("NZDT", 780),
];
/// Those that follow daylight saving.
const ZONES: [(&str, Tz); 3] =
    [("ET", Tz::America__New_York), ("CT", Tz::America__Chicago), ("PT", Tz::America__Los_Angeles)];
/// Chicago or China; India, Israel or Ireland; the Atlantic or Arabia.
const AMBIGUOUS: [&str; 3] = ["CST", "IST", "AST"];

/// The lead on UTC of the zone `name`, when its clocks show `wall`.
#[cold]
pub fn offset(name: &[u8], wall: Option<Nanos>) -> Result<Nanos, TimeError> {
    let name = std::str::from_utf8(name).unwrap_or_default().trim_matches([' ', '[', ']', '(', ')']);
    if let Some((_, minutes)) = OFFSETS.iter().find(|known| known.0.eq_ignore_ascii_case(name)) {
        return Ok(minutes * MINUTE);
    }
    if AMBIGUOUS.iter().any(|known| known.eq_ignore_ascii_case(name)) {
        return Err(TimeError::AmbiguousZone);
    }
    let zone = ZONES.iter().find(|known| known.0 == name).map(|known| known.1).or_else(|| name.parse().ok());
    let zone = Zone::Named(zone.ok_or(TimeError::Unreadable)?);
    match wall.map(|wall| (wall, zone.read(wall))) {
        Some((wall, Reading::Unique(utc))) => Ok(wall - utc),
        Some((_, Reading::Repeated(..) | Reading::Skipped(..))) | None => Err(TimeError::AmbiguousZone),
    }
}
