//! Which calendar a file's symbol and stamps point to.

use std::collections::BTreeSet;

use chrono::{Datelike, Weekday};

use crate::base::time::{DAY, HOUR, MINUTE, Nanos, datetime};
use crate::formats::timestamp::Timestamp;
use crate::market::calendar::{Calendar, Market, Placement, SessionFinder, Zone};

/// Sessions are filled if each of their parts of this length, or of that of a longer bar, has a row on some day.
const SHORTEST_SLOT: Nanos = 15 * MINUTE;
/// Of the rows within sessions, times that of the sessions' slots with a row.
const GOOD_FIT: f64 = 0.85;
/// A calendar is tried on about so many stamps.
const MOST_STAMPS: usize = 4_000;

/// From a suffix, as in `7203.T`, or from the prefix of `sh600000`.
pub fn of_symbol(symbol: &str) -> Option<Market> {
    let prefix =
        symbol.get(..2).filter(|_| symbol.get(2..8).is_some_and(|code| code.bytes().all(|byte| byte.is_ascii_digit())));
    let suffixes = symbol.split('.').skip(1).filter_map(|part| part.split(['_', '-', ' ']).next());
    let has_code =
        |market: &Market, code: &str| market.rules().suffixes.iter().any(|own| own.eq_ignore_ascii_case(code));
    suffixes.chain(prefix).find_map(|code| Market::all().find(|market| has_code(market, code)))
}

pub fn is_coin(symbol: &str) -> bool {
    ["BTC", "XBT", "ETH", "USDT", "USDC"].iter().any(|coin| symbol.to_uppercase().contains(coin))
}

pub fn hours_with_rows(stamps: &[Timestamp]) -> BTreeSet<i64> {
    stamps.iter().map(|stamp| stamp.wall.rem_euclid(DAY) / HOUR).collect()
}

pub fn trades_round_the_clock(stamps: &[Timestamp]) -> bool {
    hours_with_rows(stamps).len() > 20
}

pub fn trades_on_saturdays(stamps: &[Timestamp]) -> bool {
    20 * stamps.iter().filter(|stamp| datetime(stamp.wall).weekday() == Weekday::Sat).count() > stamps.len()
}

/// Whether the stamps are those of some market, in its own zone or in UTC.
pub fn fit_a_calendar(stamps: &[Timestamp]) -> bool {
    trades_round_the_clock(stamps)
        || [None, Some(Zone::UTC)].into_iter().any(|zone| exchange_fits(stamps, zone)[0].is_good())
}

/// The best first; of equals, the earlier calendar. `zone` is that of stamps without an offset, or else each calendar's own.
pub fn exchange_fits(stamps: &[Timestamp], zone: Option<Zone>) -> Vec<CalendarFit> {
    let exchanges = Market::all().filter(|market| ![Market::FX, Market::ALWAYS_OPEN].contains(market));
    let mut fits: Vec<CalendarFit> = exchanges.map(|market| CalendarFit::new(market, stamps, zone)).collect();
    let best = fits.iter().map(CalendarFit::quality).fold(0.0, f64::max);
    fits.sort_by_key(|fit| fit.quality() < best - CalendarFit::EQUAL);
    fits
}

#[derive(Clone, Copy)]
pub struct CalendarFit {
    pub market: Market,
    pub zone: Zone,
    /// The share of the rows within sessions.
    pub inside: f64,
    /// The share of a session's slots that have a row on some day.
    pub filled: f64,
}

impl CalendarFit {
    /// Qualities this near count as equal.
    pub const EQUAL: f64 = 0.002;

    pub fn new(market: Market, stamps: &[Timestamp], zone: Option<Zone>) -> Self {
        let calendar = Calendar::of(market);
        let (mut finder, zone) = (SessionFinder::new(&calendar), zone.unwrap_or(calendar.zone));
        let steps = stamps.windows(2).map(|pair| pair[1].wall.saturating_sub(pair[0].wall).saturating_abs());
        let shortest_step = steps.filter(|&step| step > 0).min().unwrap_or_default();
        let slot = shortest_step.clamp(SHORTEST_SLOT, 4 * HOUR);
        // By a hash, as every n-th bar may fall on the same time of each day.
        let is_chosen =
            |at: &usize| xxhash_rust::xxh3::xxh3_64(&at.to_le_bytes()) as usize % stamps.len() < MOST_STAMPS;
        let (mut rows, mut inside, mut slots, mut longest, mut session) = (0, 0, BTreeSet::new(), 0, None);
        for stamp in (0..stamps.len()).filter(is_chosen).map(|at| stamps[at]) {
            let time = stamp.instant(zone, 0);
            rows += 1;
            let (Placement::Inside(date) | Placement::Boundary(date, _)) = finder.place(time, time) else { continue };
            session = session
                .filter(|known: &crate::market::calendar::Session| known.date == date)
                .or_else(|| calendar.session(date));
            let Some(session) = &session else { continue };
            // Where a bar is a slot, its stamp may mark the start or the end.
            let traded = session.time_traded(time);
            slots.insert(traded.min(session.length() - 1) / slot);
            slots.extend((shortest_step >= slot).then_some((traded - 1).max(0) / slot));
            (inside, longest) = (inside + 1, longest.max(session.length()));
        }
        let filled = slots.len() as f64 / (longest as u64).div_ceil(slot as u64).max(1) as f64;
        Self { market, zone, inside: f64::from(inside) / f64::from(rows.max(1)), filled }
    }

    pub fn quality(&self) -> f64 {
        self.inside * self.filled
    }

    pub fn is_good(&self) -> bool {
        self.quality() > GOOD_FIT
    }

    /// Whether the rows could be a part of its sessions, or its sessions with trading before and after.
    pub fn is_possible(&self) -> bool {
        self.inside > 0.95 || self.filled > GOOD_FIT
    }
}
