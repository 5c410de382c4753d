//! Proposes the calendar and the zone of the stamps, and says how far the data bear them out.

use super::draft::KeyLine;
use super::market::{CalendarFit, exchange_fits, hours_with_rows, trades_on_saturdays, trades_round_the_clock};
use super::names::words;
use crate::base::time::{HOUR, Nanos, Span};
use crate::formats::timestamp::Timestamp;
use crate::market::calendar::{Calendar, Market, Placement, SessionFinder, Zone};

/// The clocks that vendors of currencies use, each with how far it runs ahead of its zone. The third is most brokers'.
const CURRENCY_CLOCKS: [(&str, Nanos); 7] = [
    ("America/New_York", 0),
    ("UTC", 0),
    ("America/New_York", 7 * HOUR),
    ("America/Chicago", 0),
    ("Europe/London", 0),
    ("Europe/Berlin", 0),
    ("Asia/Tokyo", 0),
];

#[rustfmt::skip]
const ZONES_IN_HEADERS: [(&[&str], &str); 7] = [
    (&["utc", "gmt"], "UTC"), (&["et", "est", "edt", "ny", "eastern"], "America/New_York"), (&["ct", "chicago"], "America/Chicago"),
    (&["cet", "cest", "mez"], "Europe/Berlin"), (&["eet"], "Europe/Athens"), (&["msk"], "Europe/Moscow"), (&["jst"], "Asia/Tokyo"),
];

/// As in `timestamp_utc` and `Time (UTC+8)`.
pub fn zone_in_header(title: &str) -> Option<Zone> {
    let words = words(title);
    let (_, name) = ZONES_IN_HEADERS.iter().find(|(known, _)| words.iter().any(|word| known.contains(&&word[..])))?;
    let offset = title.rfind(['+', '-']).and_then(|sign| title[sign..].trim_end_matches([')', ']', ' ']).parse().ok());
    offset.filter(|_| *name == "UTC").or_else(|| name.parse().ok())
}

pub struct SessionSearch<'a> {
    pub stamps: &'a [Timestamp],
    /// Of stamps without an offset, if a format or a header gives it.
    pub zone: Option<Zone>,
    /// What the symbol or the vendor suggests.
    pub hint: Option<Market>,
}

pub struct SessionFinding {
    /// With the zone in which the stamps are read.
    pub fit: CalendarFit,
    pub is_verified: bool,
    pub session: KeyLine,
    /// Empty if the zone was known.
    pub clock: Vec<KeyLine>,
}

impl SessionSearch<'_> {
    fn needs_zone(&self) -> bool {
        self.zone.is_none() && self.stamps.iter().any(|stamp| stamp.offset.is_none())
    }

    pub fn find(&self) -> SessionFinding {
        let is_always_open = trades_on_saturdays(self.stamps) && trades_round_the_clock(self.stamps);
        if is_always_open || self.hint == Some(Market::ALWAYS_OPEN) {
            let mut finding = self.unverified(Market::ALWAYS_OPEN);
            if trades_round_the_clock(self.stamps) {
                finding.session = KeyLine::verified(
                    "session",
                    "{calendar: 24x7}",
                    "there are rows at all hours, of a coin or on Saturdays too",
                );
            }
            return finding;
        }
        let zones = if self.needs_zone() { vec![None, Some(Zone::UTC)] } else { vec![self.zone] };
        let rankings: Vec<Vec<CalendarFit>> = zones.into_iter().map(|zone| exchange_fits(self.stamps, zone)).collect();
        let hinted: Vec<CalendarFit> =
            rankings.iter().flatten().copied().filter(|fit| Some(fit.market) == self.hint).collect();
        if let Some(&fit) = hinted.iter().find(|fit| fit.is_good()) {
            return self.verified(fit, None);
        }
        let best = rankings.iter().find(|fits| fits[0].is_good());
        // Globex pauses for an hour a day, and currencies do not.
        let pauses = best.is_some_and(|fits| fits[0].inside > 0.995) && hours_with_rows(self.stamps).len() < 24;
        let is_currency = match self.hint {
            // Vendors of currencies offer indices too.
            Some(Market::FX) => best.is_none() || trades_round_the_clock(self.stamps),
            hint => hint.is_none() && trades_round_the_clock(self.stamps) && !pauses,
        };
        if is_currency {
            return self.of_currencies();
        }
        match (best, self.hint) {
            (Some(fits), _) if !hinted.iter().any(CalendarFit::is_possible) => self.verified(
                fits[0],
                Some(fits[1].market).filter(|_| fits[1].quality() > fits[0].quality() - CalendarFit::EQUAL),
            ),
            // It has trading before and after the session too.
            (None, Some(_)) if !self.needs_zone() && hinted.iter().any(|fit| fit.filled == 1.0) => {
                self.verified(hinted[0], None)
            }
            (_, Some(market)) => self.unverified(market),
            (_, None) => self.unverified(likeliest(&rankings[0])),
        }
    }

    /// `rival` fits as well.
    fn verified(&self, fit: CalendarFit, rival: Option<Market>) -> SessionFinding {
        let (value, name) = (format!("{{calendar: {}}}", fit.market), &fit.market.rules().name);
        let session = match rival {
            None => KeyLine::verified("session", value, format!("the rows fill the hours of {name}")),
            Some(rival) => KeyLine::doubtful(
                "session",
                value,
                format!("{name}? The hours fit, and so do those of {rival}, which has other holidays."),
            ),
        };
        let zone =
            self.needs_zone().then(|| KeyLine::verified("timezone", fit.zone, "so read, the stamps fill the sessions"));
        SessionFinding { fit, is_verified: true, session, clock: zone.into_iter().collect() }
    }

    fn unverified(&self, market: Market) -> SessionFinding {
        let (fit, in_utc) =
            (CalendarFit::new(market, self.stamps, self.zone), CalendarFit::new(market, self.stamps, Some(Zone::UTC)));
        let question = format!(
            "{}? `saltus calendar` lists the others; or give {{timezone, open, close, breaks}}.",
            market.rules().name
        );
        // New York trades from 4:00 to 20:00, which covers its session in UTC too.
        let is_extended =
            hours_with_rows(self.stamps).first() == Some(&4) && !hours_with_rows(self.stamps).contains(&21);
        let has_hours = ![Market::FX, Market::ALWAYS_OPEN].contains(&market);
        let zone = if has_hours && fit.is_possible() && (is_extended || !in_utc.is_possible()) {
            KeyLine::doubtful(
                "timezone",
                fit.zone,
                "are the stamps in the exchange's own time? They could be, and not in UTC.",
            )
        } else {
            KeyLine::open(
                "timezone",
                format!(
                    "in which zone are the stamps, such as UTC or {}? The data do not tell.",
                    if fit.zone == Zone::UTC { "Asia/Tokyo".into() } else { fit.zone.to_string() }
                ),
            )
        };
        let session = KeyLine::doubtful("session", format!("{{calendar: {market}}}"), question);
        SessionFinding { fit, is_verified: false, session, clock: Vec::from_iter(self.needs_zone().then_some(zone)) }
    }

    /// Only the weekend tells their clock.
    fn of_currencies(&self) -> SessionFinding {
        let mut finding = self.unverified(Market::FX);
        let named = CURRENCY_CLOCKS.iter().filter_map(|&(zone, ahead)| Some((zone.parse().ok()?, ahead)));
        let clocks: Vec<(Zone, Nanos)> =
            if self.needs_zone() { named.collect() } else { vec![(self.zone.unwrap_or(Zone::UTC), 0)] };
        let fitting: Vec<(Zone, Nanos)> =
            clocks.into_iter().filter(|&(zone, ahead)| self.keep_the_weekend(zone, ahead)).collect();
        let Some(&(zone, ahead)) = fitting.first() else { return finding };
        let how = "the week stops and starts with that of currencies";
        (finding.is_verified, finding.session) = (true, KeyLine::verified("session", "{calendar: FX}", how));
        if self.needs_zone() {
            finding.clock = vec![match fitting.get(1) {
                None => KeyLine::verified("timezone", zone, format!("so read, {how}")),
                Some((rival, _)) => {
                    KeyLine::open("timezone", format!("{zone} or {rival}? In the weeks that were read, they agree."))
                }
            }];
            finding.clock.extend((ahead != 0).then(|| KeyLine::plain("clock_offset", Span(ahead))));
        }
        finding
    }

    /// Whether no row falls on a weekend, and some come just before one and just after.
    fn keep_the_weekend(&self, zone: Zone, ahead: Nanos) -> bool {
        let calendar = Calendar::of(Market::FX);
        let mut finder = SessionFinder::new(&calendar);
        let mut is_closed = |time: Nanos| matches!(finder.place(time, time), Placement::Outside(_));
        let mut times: Vec<Nanos> = self.stamps.iter().map(|stamp| stamp.instant(zone, ahead)).collect();
        times.sort_unstable();
        let closed = times.iter().filter(|&&time| is_closed(time)).count();
        let starts = times.iter().any(|&time| is_closed(time - HOUR + 1));
        1_000 * closed <= times.len() && starts && times.iter().any(|&time| is_closed(time + HOUR + 1))
    }
}

/// Where no calendar fits well: the file has trading outside the session, or only a few minutes of it.
fn likeliest(fits: &[CalendarFit]) -> Market {
    let inside = |market| fits.iter().find(|fit| fit.market == market).map_or(0.0, |fit| fit.inside);
    let (new_york, frankfurt) = (inside(Market::NEW_YORK), inside(Market::FRANKFURT));
    match fits.iter().find(|fit| fit.inside > 0.95 && fit.filled > 0.5) {
        _ if frankfurt > 0.9 && new_york < 0.8 * frankfurt => Market::FRANKFURT,
        Some(fit) if new_york <= 0.3 => fit.market,
        _ => Market::NEW_YORK,
    }
}
