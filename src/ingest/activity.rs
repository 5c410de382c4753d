//! When an asset has rows at all, in or out of its sessions, and what that says about its time zone.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Datelike, NaiveDate, Weekday};

use crate::base::time::{DAY, HOUR, MINUTE, Nanos, date_of_epoch_day};
use crate::market::calendar::{Calendar, Placement, SessionFinder};

pub const SLOT: Nanos = 15 * MINUTE;
const SLOTS_A_DAY: i64 = DAY / SLOT;
const SLOTS_AN_HOUR: i64 = HOUR / SLOT;
const SLOTS_A_WEEK: i64 = 7 * SLOTS_A_DAY;
const SLOTS_LOOKED_AT: usize = 3 * SLOTS_A_WEEK as usize;

/// For each day in UTC, a bit for each quarter of an hour with a row.
#[derive(Clone, Debug, Default)]
pub struct Activity(BTreeMap<i64, u128>);

impl Activity {
    pub fn mark(&mut self, slot: i64) {
        *self.0.entry(slot.div_euclid(SLOTS_A_DAY)).or_default() |= 1 << slot.rem_euclid(SLOTS_A_DAY);
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&day, slots)| *self.0.entry(day).or_default() |= slots);
    }

    fn has(&self, slot: i64) -> bool {
        self.0.get(&slot.div_euclid(SLOTS_A_DAY)).is_some_and(|slots| slots >> slot.rem_euclid(SLOTS_A_DAY) & 1 == 1)
    }

    /// `has` for each slot of the week from the `first` on.
    fn week_from(&self, first: i64) -> Vec<bool> {
        let mut week = Vec::new();
        for day in (first.div_euclid(SLOTS_A_DAY)..).take(8) {
            let slots = self.0.get(&day).copied().unwrap_or_default();
            week.extend((0..SLOTS_A_DAY).map(|slot| slots >> slot & 1 == 1));
        }
        week[first.rem_euclid(SLOTS_A_DAY) as usize..][..SLOTS_A_WEEK as usize].to_vec()
    }

    /// What looks wrong about the clock, if anything does, and the key to check.
    pub fn suspicion(&self, calendar: &Calendar) -> Option<String> {
        if let Some((busy, empty)) = self.misplaced_weekdays(calendar) {
            return Some(format!(
                "its week misses the calendar, with rows on {busy} and none on {empty}; check `session`, and `time_format`, as SAS counts from 1960"
            ));
        }
        let by = |hours: i64| format!("{} h {}", hours.abs(), if hours < 0 { "earlier" } else { "later" });
        let all_days = || {
            self.constant_shift(calendar)
                .map(|hours| format!("its rows fill the hours of the session, but {}", by(hours)))
        };
        let some_weeks = || {
            let weeks = self.shifted_weeks(calendar);
            let (first, hours) = weeks.first()?;
            Some(format!(
                "in {} weeks, first that of {first}, its trading starts and stops {} than usual",
                weeks.len(),
                by(*hours)
            ))
        };
        let all_weeks = || {
            self.shift_of_weekend(calendar)
                .map(|hours| format!("its week starts and stops {} than the calendar's", by(hours)))
        };
        all_days()
            .or_else(some_weeks)
            .or_else(all_weeks)
            .map(|finding| format!("the time zone may be wrong: {finding}; check `timezone`"))
    }

    fn slots(&self) -> impl Iterator<Item = i64> {
        let of_day = |(&day, &slots): (&i64, &u128)| {
            (0..SLOTS_A_DAY).filter(move |slot| slots >> slot & 1 == 1).map(move |slot| day * SLOTS_A_DAY + slot)
        };
        self.0.iter().flat_map(of_day)
    }

    /// A day of the week that is busy although the market is closed, and one that is empty although it is open.
    fn misplaced_weekdays(&self, calendar: &Calendar) -> Option<(Weekday, Weekday)> {
        let first = *self.0.keys().next().filter(|_| self.0.len() >= 5)?;
        let (mut counts, lead) = ([0; 7], calendar.zone.offset_at(first * DAY) / SLOT);
        for slot in self.slots().take(SLOTS_LOOKED_AT) {
            counts[((slot + lead).div_euclid(SLOTS_A_DAY) - first).rem_euclid(7) as usize] += 1;
        }
        let date = |day: usize| date_of_epoch_day(first as i32 + day as i32);
        let is_open = |day: usize| (0..3).any(|week| calendar.session(date(day + 7 * week)).is_some());
        let most = *counts.iter().max()?;
        let busy = (0..7).find(|&day| 2 * counts[day] > most && !is_open(day))?;
        let empty = (0..7).find(|&day| counts[day] == 0 && is_open(day))?;
        Some((date(busy).weekday(), date(empty).weekday()))
    }

    /// For a market that trades round the clock, only the weekend shows a shift.
    fn shift_of_weekend(&self, calendar: &Calendar) -> Option<i64> {
        let first = date_of_epoch_day(*self.0.keys().next()? as i32);
        if calendar.usual_lengths(first).iter().sum::<Nanos>() < 20 * HOUR {
            return None;
        }
        let mut finder = SessionFinder::new(calendar);
        let mut outside = |hours: i64| {
            let middles = self.slots().take(SLOTS_LOOKED_AT).map(|slot| slot * SLOT + SLOT / 2 - hours * HOUR);
            middles.filter(|&time| matches!(finder.place(time, time), Placement::Outside(_))).count()
        };
        let unshifted = Some(outside(0)).filter(|&slots| slots >= 2 * SLOTS_AN_HOUR as usize)?;
        (1..=12).flat_map(|hours| [-hours, hours]).find(|&hours| 8 * outside(hours) < unshifted)
    }

    /// The shift in hours at which the rows cover the sessions, if they do not without one.
    fn constant_shift(&self, calendar: &Calendar) -> Option<i64> {
        let days = self.0.keys().step_by(self.0.len() / 20 + 1);
        let sessions = days.filter_map(|&day| calendar.session(date_of_epoch_day(day as i32)));
        let slots: Vec<i64> = sessions
            .flat_map(|session| session.stretches().collect::<Vec<_>>())
            .flat_map(|[start, end]| start.div_euclid(SLOT)..end.div_euclid(SLOT))
            .collect();
        let coverage = |hours: i64| {
            slots.iter().filter(|&slot| self.has(slot + hours * SLOTS_AN_HOUR)).count() as f64 / slots.len() as f64
        };
        (coverage(0) < 0.9)
            .then(|| (1..=12).flat_map(|hours| [-hours, hours]).find(|&hours| coverage(hours) > 0.97))
            .flatten()
    }

    /// The weeks that match the usual week far better when moved by an hour.
    fn shifted_weeks(&self, calendar: &Calendar) -> Vec<(NaiveDate, i64)> {
        // Weeks start on Saturday, two days after the weekday of day zero.
        let starts: BTreeSet<i64> = self.0.keys().map(|day| (day - 2).div_euclid(7) * 7 + 2).collect();
        if starts.len() < 8 {
            return Vec::new();
        }
        let week =
            |&start: &i64| self.week_from(start * SLOTS_A_DAY - calendar.zone.offset_at((start + 3) * DAY) / SLOT);
        let weeks: Vec<Vec<bool>> = starts.iter().map(week).collect();
        let usual: Vec<bool> = (0..SLOTS_A_WEEK as usize)
            .map(|slot| 2 * weeks.iter().filter(|week| week[slot]).count() > weeks.len())
            .collect();
        let mismatch = |week: &[bool], hours: i64| {
            let mut moved = week.to_vec();
            moved.rotate_left((hours * SLOTS_AN_HOUR).rem_euclid(SLOTS_A_WEEK) as usize);
            usual.iter().zip(&moved).filter(|(usual, own)| usual != own).count()
        };
        let shifted = |(&start, week): (&i64, &Vec<bool>)| {
            let beyond_chance = mismatch(week, 0).checked_sub(6)?;
            let hours = [-1, 1].into_iter().find(|&hours| 2 * mismatch(week, hours) <= beyond_chance)?;
            Some((date_of_epoch_day(start as i32 + 2), hours))
        };
        starts.iter().zip(&weeks).filter_map(shifted).collect()
    }
}
