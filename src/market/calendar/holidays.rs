//! Exchange holidays and early closes: standing rules here, one-off days in `data/calendars`.

use std::collections::HashMap;
use std::sync::LazyLock;

use chrono::{Datelike, NaiveDate, Weekday};

use crate::base::time::{HOUR, Nanos, TimeOfDay};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trading {
    Full,
    Closed,
    /// Closes at this local time.
    Until(Nanos),
}

type Exceptions = LazyLock<HashMap<NaiveDate, Trading>>;

static XNYS: Exceptions = LazyLock::new(|| exceptions(include_str!("../../../data/calendars/XNYS.csv")));
static XETR: Exceptions = LazyLock::new(|| exceptions(include_str!("../../../data/calendars/XETR.csv")));

fn exceptions(table: &str) -> HashMap<NaiveDate, Trading> {
    let parse = |line: &str| {
        let mut fields = line.split(',');
        let date = fields.next()?.parse().ok()?;
        Some(match fields.next()? {
            "closed" => (date, Trading::Closed),
            close => (date, Trading::Until(close.parse::<TimeOfDay>().ok()?.0)),
        })
    };
    table.lines().skip(1).map(|line| parse(line).expect("a built-in calendar is well formed")).collect()
}

/// The New York Stock Exchange, on a weekday.
pub fn xnys(date: NaiveDate) -> Trading {
    use Weekday::{Fri, Mon, Thu, Wed};
    if let Some(&exception) = XNYS.get(&date) {
        return exception;
    }
    let (year, month, day, weekday) = (date.year(), date.month(), date.day(), date.weekday());
    let nth = |m: u32, n: u32, w: Weekday| month == m && weekday == w && day.div_ceil(7) == n;
    // A Saturday's holiday moves to Friday, a Sunday's to Monday, but never into another year.
    let observed = |m: u32, d: u32| {
        month == m && (day == d || (day + 1 == d && weekday == Fri) || (day == d + 1 && weekday == Mon))
    };
    let closed = observed(1, 1)
        || (year >= 1998 && nth(1, 3, Mon))
        || nth(2, 3, Mon)
        || days_after_easter(date) == -2
        || (month == 5 && weekday == Mon && day > 24)
        || (year >= 2022 && observed(6, 19))
        || observed(7, 4)
        || nth(9, 1, Mon)
        || nth(11, 4, Thu)
        || observed(12, 25);
    // Around a Thursday Independence Day, the half day was Friday until 2012.
    let early = ((month, day) == (7, 3) && (weekday != Wed || year >= 2013))
        || ((month, day, weekday) == (7, 5, Fri) && year < 2013)
        || (month == 11 && weekday == Fri && (23..=29).contains(&day))
        || (month, day) == (12, 24);
    trading(closed, early, 13 * HOUR)
}

/// Xetra, on a weekday.
pub fn xetr(date: NaiveDate) -> Trading {
    if let Some(&exception) = XETR.get(&date) {
        return exception;
    }
    let (month, day) = (date.month(), date.day());
    let closed =
        matches!((month, day), (1, 1) | (5, 1) | (12, 24..=26 | 31)) || matches!(days_after_easter(date), -2 | 1);
    let last_of_year = month == 12 && (day == 30 || (day >= 28 && date.weekday() == Weekday::Fri));
    trading(closed, last_of_year && date.year() >= 2010, 14 * HOUR)
}

fn trading(closed: bool, early: bool, early_close: Nanos) -> Trading {
    match (closed, early) {
        (true, _) => Trading::Closed,
        (false, true) => Trading::Until(early_close),
        (false, false) => Trading::Full,
    }
}

/// Days since Easter Sunday of the same year, by the Gregorian computus.
fn days_after_easter(date: NaiveDate) -> i32 {
    let year = date.year();
    let (golden, century, in_century) = (year % 19, year / 100, year % 100);
    let moon_drift = (century - (century + 8) / 25 + 1) / 3;
    let to_full_moon = (19 * golden + century - century / 4 - moon_drift + 15) % 30;
    let to_sunday = (32 + 2 * (century % 4) + 2 * (in_century / 4) - to_full_moon - in_century % 4) % 7;
    let after_march_22 = to_full_moon + to_sunday - 7 * ((golden + 11 * to_full_moon + 22 * to_sunday) / 451);
    let march_22 = 81 + i32::from(date.leap_year());
    date.ordinal() as i32 - march_22 - after_march_22
}
