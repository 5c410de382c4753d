//! Which calendar a file's symbol and stamps point to.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate, Weekday};

use crate::base::time::{DAY, HOUR, MINUTE, Nanos, datetime};
use crate::formats::timestamp::Timestamp;
use crate::market::calendar::{Calendar, Market, Placement, SessionFinder, Zone};

/// A session is filled if each of its parts of this length, or of that of a longer bar, has a row.
const SHORTEST_SLOT: Nanos = 15 * MINUTE;
/// Of the rows within sessions, times that of the sessions' slots with a row.
const GOOD_FIT: f64 = 0.85;

/// From a suffix, as in `7203.T`, or from the prefix of `sh600000`.
pub fn of_symbol(symbol: &str) -> Option<Market> {
    let prefix =
        symbol.get(..2).filter(|_| symbol.get(2..8).is_some_and(|code| code.bytes().all(|byte| byte.is_ascii_digit())));
    let suffixes = symbol.split('.').skip(1).filter_map(|part| part.split(['_', '-', ' ']).next());
    let has_code =
        |market: &Market, code: &str| market.rules().suffixes.iter().any(|own| own.eq_ignore_ascii_case(code));
    suffixes.chain(prefix).find_map(|code| Market::all().find(|market| has_code(market, code)))
}

/// `zone` is that of stamps without an offset, if it is known.
pub fn of_stamps(stamps: &[Timestamp], zone: Option<Zone>) -> Market {
    let hours: BTreeSet<i64> = stamps.iter().map(|stamp| stamp.wall.rem_euclid(DAY) / HOUR).collect();
    let saturdays = stamps.iter().filter(|stamp| datetime(stamp.wall).weekday() == Weekday::Sat).count();
    if 20 * saturdays > stamps.len() {
        return Market::ALWAYS_OPEN;
    }
    let exchanges = Market::all().filter(|market| ![Market::FX, Market::ALWAYS_OPEN].contains(market));
    let fits: Vec<CalendarFit> = exchanges.map(|market| CalendarFit::new(market, stamps, zone)).collect();
    let best = fits.iter().reduce(|best, own| if own.quality() > best.quality() + 0.002 { own } else { best });
    let inside = |market| fits.iter().find(|fit| fit.market == market).map_or(0.0, |fit| fit.inside);
    let (new_york, frankfurt) = (inside(Market::NEW_YORK), inside(Market::FRANKFURT));
    match best {
        // Globex pauses for an hour a day, and currencies do not.
        _ if hours.len() > 20 && best.is_none_or(|best| best.inside < 0.995 || hours.len() > 23) => Market::FX,
        Some(best) if best.quality() > GOOD_FIT => best.market,
        // The file has trading outside the session, or only its first minutes have been read.
        _ if frankfurt > 0.9 && new_york < 0.8 * frankfurt => Market::FRANKFURT,
        _ if new_york > 0.3 || stamps.is_empty() => Market::NEW_YORK,
        _ => fits
            .iter()
            .find(|fit| fit.inside > 0.95 && fit.starts_at_open)
            .map_or(Market::ALWAYS_OPEN, |fit| fit.market),
    }
}

struct CalendarFit {
    market: Market,
    /// The share of the rows within sessions.
    inside: f64,
    /// The share of those sessions' slots with a row.
    filled: f64,
    starts_at_open: bool,
}

impl CalendarFit {
    fn new(market: Market, stamps: &[Timestamp], zone: Option<Zone>) -> Self {
        let calendar = Calendar::of(market);
        let (mut finder, zone) = (SessionFinder::new(&calendar), zone.unwrap_or(calendar.zone));
        let instant =
            |stamp: &Timestamp| stamp.offset.map_or_else(|| zone.scheduled(stamp.wall), |offset| stamp.wall - offset);
        let placed = |time: Nanos| match finder.place(time, time) {
            Placement::Inside(date) | Placement::Boundary(date, _) => Some((time, date)),
            Placement::Outside(_) => None,
        };
        let inside: Vec<(Nanos, NaiveDate)> = stamps.iter().map(instant).filter_map(placed).collect();
        let (times, mut dates): (BTreeSet<Nanos>, BTreeSet<NaiveDate>) = inside.iter().copied().unzip();
        // The rows that were read may end within the last session.
        if dates.len() > 1 {
            dates.pop_last();
        }
        let shortest_step = times.iter().zip(times.iter().skip(1)).map(|(a, b)| b - a).min();
        let length = shortest_step.unwrap_or_default().max(SHORTEST_SLOT);
        let sessions: Vec<_> = dates.into_iter().filter_map(|date| calendar.session(date)).collect();
        let slots = sessions.iter().flat_map(|session| session.stretches()).flat_map(|[start, end]| {
            (start..end).step_by(length as usize).map(move |slot| slot..end.min(slot + length))
        });
        let has_row: Vec<bool> = slots.map(|slot| times.range(slot).next().is_some()).collect();
        Self {
            market,
            inside: inside.len() as f64 / stamps.len().max(1) as f64,
            filled: has_row.iter().filter(|&&has_row| has_row).count() as f64 / has_row.len().max(1) as f64,
            starts_at_open: times
                .first()
                .zip(sessions.first())
                .is_some_and(|(first, session)| first - session.open <= 5 * MINUTE),
        }
    }

    fn quality(&self) -> f64 {
        self.inside * self.filled
    }
}
