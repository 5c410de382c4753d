//! Reads a date and a time of day from text whose pattern nobody has stated.

use chrono::NaiveDate;

use super::{Parse, TimeError, Timestamp};
use crate::base::time::{DAY, HOUR, MINUTE, Nanos, SECOND, YEARS};
use crate::formats::notation::DateOrder;
use crate::formats::zone_names;

pub fn clock(hour: i64, minute: i64, second: i64) -> Parse<Nanos> {
    let nanos = hour * HOUR + minute * MINUTE + second * SECOND;
    // 24:00 ends a day, and second 60 is a leap second.
    if minute < 60 && second <= 60 && nanos <= DAY { Ok(nanos) } else { Err(TimeError::Unreadable) }
}

pub struct Scanner<'a>(pub &'a [u8]);

impl Scanner<'_> {
    pub fn digits_ahead(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    pub fn number(&mut self, fewest: usize, most: usize) -> Parse<i64> {
        let (digits, rest) = self.0.split_at(self.digits_ahead().min(most));
        self.0 = rest;
        let value =
            digits.iter().try_fold(0i64, |value, digit| value.checked_mul(10)?.checked_add(i64::from(digit - b'0')));
        value.filter(|_| digits.len() >= fewest).ok_or(TimeError::Unreadable)
    }

    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| any_of.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    pub fn skip(&mut self, any_of: &[u8]) {
        while self.take(any_of).is_some() {}
    }

    fn word(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    pub fn end(&self) -> Parse<()> {
        if self.0.is_empty() { Ok(()) } else { Err(TimeError::Unreadable) }
    }

    /// The billionths in a decimal fraction, if one follows.
    pub fn fraction(&mut self) -> i64 {
        self.take(b".,").map_or(0, |_| self.billionths())
    }

    fn billionths(&mut self) -> i64 {
        let digits = self.digits_ahead().min(9);
        let value = self.number(0, 9).unwrap_or(0) * 10i64.pow(9 - digits as u32);
        self.skip(b"0123456789");
        value
    }

    fn month_name(&mut self) -> Option<i64> {
        const MONTHS: [&str; 12] = [
            "january",
            "february",
            "march",
            "april",
            "may",
            "june",
            "july",
            "august",
            "september",
            "october",
            "november",
            "december",
        ];
        (1..).zip(MONTHS).find(|(_, name)| self.word(name) || self.word(&name[..3])).map(|month| month.0)
    }

    pub fn date(&mut self, order: Option<DateOrder>) -> Parse<NaiveDate> {
        let (year, month, day) = match self.digits_ahead() {
            8.. => (self.number(4, 4)?, self.number(2, 2)?, self.number(2, 2)?),
            4 => {
                let year = self.number(4, 4)?;
                self.separator_or("年")?;
                let month = self.month_name().map_or_else(|| self.number(1, 2), Ok)?;
                self.separator_or("月")?;
                let day = self.number(1, 2)?;
                self.word("日");
                (year, month, day)
            }
            _ => self.year_last(order)?,
        };
        NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)
            .filter(|_| YEARS.contains(&(year as i32)))
            .ok_or(TimeError::Unreadable)
    }

    fn separator_or(&mut self, word: &str) -> Parse<()> {
        if self.take(b"-/.").is_some() || self.word(word) { Ok(()) } else { Err(TimeError::Unreadable) }
    }

    fn year_last(&mut self, order: Option<DateOrder>) -> Parse<(i64, i64, i64)> {
        let leading_name = self.month_name();
        let first = leading_name.map_or_else(|| self.number(1, 2), Ok)?;
        let separator = self.take(b"-/. ");
        self.skip(b" ");
        let middle_name = self.month_name();
        let second = middle_name.map_or_else(|| self.number(1, 2), Ok)?;
        // Only a month's name needs no separators, as in SAS's 05MAR2024.
        if (separator.is_none() | self.take(b"-/., ").is_none()) && middle_name.is_none() {
            return Err(TimeError::Unreadable);
        }
        self.skip(b" ");
        let year = match (self.digits_ahead(), self.number(2, 4)?) {
            (2, short) => short + if short < 69 { 2000 } else { 1900 },
            (_, year) => year,
        };
        let day_first = match order {
            _ if leading_name.is_some() || middle_name.is_some() => middle_name.is_some(),
            Some(order) => order == DateOrder::Dmy,
            // No country writes the month first with points.
            None if separator == Some(b'.') => true,
            None if first.min(second) > 12 || first.max(second) > 31 => return Err(TimeError::Unreadable),
            None => return Err(TimeError::AmbiguousOrder),
        };
        Ok(if day_first { (year, second, first) } else { (year, first, second) })
    }

    /// A time of day and its offset, up to the end of the text. A zone's name needs the `midnight` of its date.
    pub fn time_to_end(&mut self, midnight: Option<Nanos>) -> Parse<Timestamp> {
        let (mut hour, minute, second, nanos) = match self.digits_ahead() {
            1 | 2 => {
                let hour = self.number(1, 2)?;
                self.take(b":").ok_or(TimeError::Unreadable)?;
                let minute = self.number(2, 2)?;
                match self.take(b":") {
                    Some(_) => (hour, minute, self.number(2, 2)?, self.take(b".,:").map_or(0, |_| self.billionths())),
                    None => (hour, minute, 0, 0),
                }
            }
            digits @ (5 | 6 | 9 | 12 | 15) => (
                self.number(1, if digits == 5 { 1 } else { 2 })?,
                self.number(2, 2)?,
                self.number(2, 2)?,
                self.billionths() + self.fraction(),
            ),
            _ => return Err(TimeError::Unreadable),
        };
        self.skip(b" ");
        if let Some(half) = [("am", 0), ("pm", 12)].into_iter().find(|half| !self.has_zone_name() && self.word(half.0))
        {
            hour = if (1..=12).contains(&hour) { hour % 12 + half.1 } else { return Err(TimeError::Unreadable) };
            self.skip(b" ");
        }
        let wall = clock(hour, minute, second)? + nanos;
        let mut offset = ["z", "utc", "gmt"].into_iter().any(|name| self.word(name)).then_some(0);
        if let Some(sign) = self.take(b"+-") {
            let hours = self.number(1, 2)?;
            self.take(b":");
            let size = clock(hours, self.number(0, 2)?, 0)?;
            offset = Some(if sign == b'-' { -size } else { size });
        }
        if !self.0.is_empty() {
            let named = zone_names::offset(self.0, midnight.map(|midnight| midnight + wall));
            // After an offset, a name only repeats it.
            offset = Some(if named == Err(TimeError::Unreadable) { named } else { offset.map_or(named, Ok) }?);
        }
        Ok(Timestamp { wall, offset })
    }

    /// Such as America/Chicago, which starts like `am`.
    fn has_zone_name(&self) -> bool {
        self.0.get(2).is_some_and(u8::is_ascii_alphabetic)
    }
}
