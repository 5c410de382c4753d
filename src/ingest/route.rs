//! Sends each decoded row to its asset and session, or counts the rule that removes it.

use std::borrow::Cow;
use std::ops::Range;

use chrono::NaiveDate;

use super::activity::SLOT;
use super::decode::Decoded;
use super::repeated::RepeatedRow;
use super::symbols::SKIPPED;
use crate::base::error::Error;
use crate::base::time::{DAY, DateRange, Nanos, datetime};
use crate::clean::{Removed, RowFilter, Rule};
use crate::config::{Source, Stamp};
use crate::formats::columns::{Field, Kind};
use crate::formats::table::{BadRow, Table};
use crate::formats::timestamp::Timestamp;
use crate::market::calendar::{Placement, Reading, SessionFinder, ZoneReader};
use crate::math::simd;

/// It bounds the rows that are looked at in vain when a run of followers is short.
const MOST_FOLLOWERS: usize = 256;

/// Consecutive rows of one asset and date.
struct Stretch {
    asset: u32,
    date: NaiveDate,
    words: Range<usize>,
    removed: Removed,
}

/// Some rows of one asset and date, in file order. Each row is its time and then its numbers' bits.
pub struct Group<'a> {
    pub asset: u32,
    pub date: NaiveDate,
    pub parts: Vec<&'a [u64]>,
    /// In words.
    pub row_width: usize,
    pub removed: Removed,
}

pub struct Router<'a> {
    source: &'a Source,
    dates: DateRange,
    finder: Option<SessionFinder<'a>>,
    words: Vec<u64>,
    stretches: Vec<Stretch>,
    pub repeated: Vec<RepeatedRow>,
    /// Whether any stamp had to be read in the source's zone.
    pub used_zone: bool,
    /// Each asset with quarters of an hour in which it has a row.
    pub active: Vec<(u32, i64)>,
    /// Each asset with dates that it has outside the source's `from` and `to`.
    pub left_out: Vec<(u32, NaiveDate)>,
}

impl<'a> Router<'a> {
    pub fn new(source: &'a Source, dates: DateRange) -> Self {
        let finder = source.treatment.calendar.as_ref().map(SessionFinder::new);
        let dates = dates.intersect(&source.dates);
        Self {
            source,
            dates,
            finder,
            words: Vec::new(),
            stretches: Vec::new(),
            repeated: Vec::new(),
            used_zone: false,
            active: Vec::new(),
            left_out: Vec::new(),
        }
    }

    pub fn route(&mut self, table: &Table, decoded: &mut Decoded) {
        let source = self.source;
        let (kind, zone) = (source.treatment.kind, source.zone());
        let types = table.text(Field::Type);
        let mut reader = ZoneReader::new(zone);
        let filter = RowFilter::new(source, |field| table.text(field));
        let mut numbers = vec![0.0; decoded.numbers.len()];
        self.words.reserve(decoded.asset.len() * (1 + numbers.len()));
        let is_simple = matches!(kind, Kind::Trades | Kind::Quotes) && types.is_none();
        let mut next = 0;
        while next < decoded.time.walls.len() {
            let (row, asset, stamp) = (next, decoded.asset[next], decoded.time.get(next));
            next += 1;
            if asset == SKIPPED {
                continue;
            }
            for (number, column) in numbers.iter_mut().zip(&decoded.numbers) {
                *number = column.as_ref().map_or(f64::NAN, |column| column[row]);
            }
            let place = decoded.place_in_table(row);
            let rule = match types {
                Some(types) if !source.types.iter().any(|wanted| wanted.as_bytes() == types[place]) => {
                    Some(Rule::OtherType)
                }
                _ if complete(source, &mut numbers) => filter.verdict(place),
                // Only the whole day shows whether that stands for a missing price, or is a true one.
                _ if is_at_or_below_zero(kind, &numbers) => filter.verdict(place).map(|_| Rule::NoPrice),
                _ if kind == Kind::Quotes && numbers[0].max(numbers[1]) > 0.0 => Some(Rule::OneSided),
                _ => Some(Rule::NoPrice),
            };
            if !kind.is_intraday() {
                let date = self.date_of_daily(stamp);
                self.keep(asset, date, crate::base::time::midnight(date), &numbers, rule);
                continue;
            }
            self.used_zone |= stamp.offset.is_none();
            let reading = stamp.offset.map_or_else(
                || reader.read(stamp.wall - source.clock_offset),
                |offset| Reading::Unique(stamp.wall - offset),
            );
            match reading {
                Reading::Unique(time) => {
                    let slot = (time - i64::from(source.stamp == Stamp::End && kind == Kind::Bars)).div_euclid(SLOT);
                    if self.active.last() != Some(&(asset, slot)) {
                        self.active.push((asset, slot));
                    }
                    self.place(asset, time, &numbers, rule);
                    if is_simple && decoded.asset.get(next) == Some(&asset) {
                        next += simd::widest(
                            #[inline(always)]
                            || self.keep_followers(decoded, row, time, &filter, &mut reader),
                        );
                    }
                }
                Reading::Repeated(first, second) | Reading::Skipped(first, second)
                    if self.is_ignored(first) && self.is_ignored(second) =>
                {
                    self.place(asset, first, &numbers, rule);
                }
                Reading::Repeated(first, second) => self.repeated.push(RepeatedRow {
                    asset: decoded.symbols.name(asset).to_string(),
                    position: table.positions.of(place),
                    unit: table.positions.unit(),
                    instants: [first, second],
                    newest_first: runs_backwards(decoded, asset),
                    numbers: numbers.clone(),
                    rule,
                }),
                Reading::Skipped(..) => decoded.bad.push(BadRow {
                    position: table.positions.of(place),
                    asset: Some(decoded.symbols.name(asset).to_string()),
                    content: super::decode::content(table, place),
                    error: Error::new(
                        format!("{} never occurred in {zone}, as the clocks went forward", datetime(stamp.wall)),
                        "correct the source's `timezone`; stamps without daylight saving need an offset like UTC-05:00",
                    ),
                }),
            }
        }
    }

    /// A shortcut for the ticks with positive prices that follow `row`, placed at `time`, in its quarter of an hour and
    /// its session. Returns how many it has dealt with.
    #[inline(always)]
    fn keep_followers(
        &mut self,
        decoded: &Decoded,
        row: usize,
        time: Nanos,
        filter: &RowFilter,
        reader: &mut ZoneReader,
    ) -> usize {
        let (asset, stamp, end) = (decoded.asset[row], decoded.time.get(row), time - time.rem_euclid(SLOT) + SLOT - 1);
        let lead = stamp.wall - time;
        let is_steady =
            stamp.offset.is_some() || reader.read(end + lead - self.source.clock_offset) == Reading::Unique(end);
        let placement = self.finder.as_mut().and_then(|finder| finder.place_all(time, end)).filter(|_| is_steady);
        let Some(placement @ (Placement::Inside(date) | Placement::Outside(date))) = placement else { return 0 };
        let Some(stretch) = self.stretches.last_mut().filter(|last| (last.asset, last.date) == (asset, date)) else {
            return 0;
        };
        let (first, walls) = (row + 1, &*decoded.time.walls);
        let most = MOST_FOLLOWERS.min(walls.len() - first);
        let mut count = leading(&decoded.asset[first..][..most], |own| own == asset);
        count = leading(&walls[first..][..count], |wall| (stamp.wall..=end + lead).contains(&wall));
        count = decoded.time.alike_after(row, count);
        if placement == Placement::Outside(date) {
            stretch.removed.add(Rule::OutsideSession, count as u64);
            return count;
        }
        let (priced, divisor) = (self.source.treatment.kind.numbers().len(), self.source.price_divisor);
        // Any price above this stays positive when it is divided.
        let least = divisor * f64::MIN_POSITIVE;
        for prices in &decoded.numbers[..priced] {
            let Some(prices) = prices else { return 0 };
            count = leading(&prices[first..][..count], |price| price > least);
        }
        match &decoded.numbers[..] {
            [Some(prices)] if filter.keeps_all() && divisor == 1.0 => {
                let rows = walls[first..][..count].iter().zip(&prices[first..][..count]);
                simd::extend(&mut self.words, rows.map(move |(wall, price)| [(wall - lead) as u64, price.to_bits()]));
            }
            columns => {
                for own in first..first + count {
                    if let Some(rule) = filter.verdict(decoded.place_in_table(own)) {
                        stretch.removed.add(rule, 1);
                        continue;
                    }
                    let number = |column: &Option<Cow<[f64]>>| column.as_ref().map_or(f64::NAN, |column| column[own]);
                    self.words.push((walls[own] - lead) as u64);
                    self.words.extend(columns[..priced].iter().map(|prices| (number(prices) / divisor).to_bits()));
                    self.words.extend(columns[priced..].iter().map(|labels| number(labels).to_bits()));
                }
            }
        }
        stretch.words.end = self.words.len();
        count
    }

    /// Counts skipped rows under the last date of their asset in this piece, since their own may be what is unreadable.
    pub fn count_unreadable(&mut self, decoded: &Decoded) {
        for bad in &decoded.bad {
            let is_own = |stretch: &&mut Stretch| {
                bad.asset.as_ref().is_none_or(|name| **name == **decoded.symbols.name(stretch.asset))
            };
            self.stretches
                .iter_mut()
                .rev()
                .find(is_own)
                .into_iter()
                .for_each(|stretch| stretch.removed.add(Rule::Unreadable, 1));
        }
    }

    /// A daily row's date is the one written, unless it is an instant in UTC and the source names a zone.
    fn date_of_daily(&self, stamp: Timestamp) -> NaiveDate {
        let zone = self.source.timezone.filter(|_| stamp.offset == Some(0) && stamp.wall % DAY != 0);
        datetime(zone.map_or(stamp.wall, |zone| zone.wall(stamp.wall))).date()
    }

    /// Where a row stamped `time` falls, and when it is observed: a bar counts at its end.
    #[inline]
    fn locate(&mut self, time: Nanos) -> (Placement, Nanos) {
        let length = self.source.treatment.bar_length;
        let end = if self.source.stamp == Stamp::Start { time + length } else { time };
        (self.finder.as_mut().map_or(Placement::Outside(NaiveDate::MIN), |finder| finder.place(end - length, end)), end)
    }

    fn is_ignored(&mut self, time: Nanos) -> bool {
        match self.locate(time).0 {
            Placement::Outside(_) => true,
            Placement::Inside(date) | Placement::Boundary(date, _) => !self.dates.contains(date),
        }
    }

    #[inline]
    pub fn place(&mut self, asset: u32, time: Nanos, numbers: &[f64], rule: Option<Rule>) {
        match self.locate(time) {
            (Placement::Inside(date), time) => self.keep(asset, date, time, numbers, rule),
            (Placement::Outside(date), time) => self.keep(
                asset,
                date,
                time,
                numbers,
                rule.filter(|&rule| rule == Rule::OtherType).or(Some(Rule::OutsideSession)),
            ),
            (Placement::Boundary(closing, opening), time) => {
                self.keep(asset, closing, time, numbers, rule);
                if rule.is_none() {
                    self.keep(asset, opening, time, numbers, None);
                }
            }
        }
    }

    #[inline]
    fn keep(&mut self, asset: u32, date: NaiveDate, time: Nanos, numbers: &[f64], rule: Option<Rule>) {
        if !self.stretches.last().is_some_and(|last| last.asset == asset && last.date == date) {
            if !self.dates.contains(date) {
                if !self.source.dates.contains(date) && self.left_out.last() != Some(&(asset, date)) {
                    self.left_out.push((asset, date));
                }
                return;
            }
            self.stretches.push(Stretch {
                asset,
                date,
                words: self.words.len()..self.words.len(),
                removed: Removed::default(),
            });
        }
        let Some(stretch) = self.stretches.last_mut() else { return };
        if let Some(rule) = rule {
            stretch.removed.add(rule, 1);
        } else {
            self.words.push(time as u64);
            self.words.extend(numbers.iter().map(|number| number.to_bits()));
            stretch.words.end = self.words.len();
        }
    }

    /// The stretches, by asset and date.
    pub fn groups(&self) -> Vec<Group<'_>> {
        let mut stretches = Vec::from_iter(&self.stretches);
        stretches.sort_by_key(|stretch| (stretch.date, stretch.asset));
        let group = |members: &[&Stretch]| {
            let mut removed = Removed::default();
            members.iter().filter(|_| !self.source.is_companion).for_each(|stretch| removed.merge(&stretch.removed));
            Group {
                asset: members[0].asset,
                date: members[0].date,
                parts: members.iter().map(|stretch| &self.words[stretch.words.clone()]).collect(),
                row_width: self.source.words_in_a_row(),
                removed,
            }
        };
        stretches.chunk_by(|a, b| (a.date, a.asset) == (b.date, b.asset)).map(group).collect()
    }

    /// Whether its rows had better be handed on now, while they are still in the processor's cache.
    pub fn is_full(&self) -> bool {
        const FULL_WORDS: usize = 1 << 13;
        // Where assets alternate, waiting for the rest of the piece makes their runs longer.
        const LONG_STRETCH_WORDS: usize = 1 << 9;
        let has_enough = self.words.len() >= FULL_WORDS.max(LONG_STRETCH_WORDS * self.stretches.len());
        // `count_unreadable` looks back over the whole piece.
        has_enough && self.source.skip_unreadable == 0.0
    }

    /// Forgets what `Findings::collect` has taken.
    pub fn clear(&mut self) {
        self.words.clear();
        self.stretches.clear();
        self.active.clear();
        self.left_out.clear();
    }
}

/// How many values pass the test before one fails. Eight are tested at once.
#[inline(always)]
fn leading<T: Copy>(values: &[T], passes: impl Fn(T) -> bool) -> usize {
    let eights = values.as_chunks::<8>().0.iter();
    let passed = 8 * eights.take_while(|eight| eight.iter().fold(true, |all, &value| all & passes(value))).count();
    passed + values[passed..].iter().take_while(|&&value| passes(value)).count()
}

/// Scales a row's prices and fills in a bar's missing ones. False if the row has no positive price.
#[inline]
fn complete(source: &Source, numbers: &mut [f64]) -> bool {
    let kind = source.treatment.kind;
    if source.price_divisor != 1.0 {
        numbers[..kind.numbers().len()].iter_mut().for_each(|number| *number /= source.price_divisor);
    }
    if source.minus_marks_midpoint {
        numbers[..kind.numbers().len()].iter_mut().for_each(|number| *number = number.abs());
    }
    match (kind, numbers) {
        (Kind::Bars | Kind::Daily, [close, open, high, low, ..]) => {
            [*open, *high, *low] = [*open, *high, *low].map(|price| if price > 0.0 { price } else { *close });
            (*high, *low) = (high.max(*open).max(*close), low.min(*open).min(*close));
            *close > 0.0
        }
        (Kind::Quotes, [bid, ask, ..]) if source.treatment.carries_quotes => *bid > 0.0 || *ask > 0.0,
        (Kind::Quotes, [bid, ask, ..]) => *bid > 0.0 && *ask > 0.0,
        (Kind::Measures, numbers) => numbers.iter().any(|number| !number.is_nan()),
        (_, numbers) => numbers[0] > 0.0,
    }
}

/// A quote of zero is a side that is not quoted.
fn is_at_or_below_zero(kind: Kind, numbers: &[f64]) -> bool {
    match kind {
        Kind::Trades | Kind::Bars | Kind::Daily => numbers[0] <= 0.0,
        Kind::Quotes => numbers[0] < 0.0 && numbers[1] < 0.0,
        Kind::Measures => false,
    }
}

fn runs_backwards(decoded: &Decoded, asset: u32) -> bool {
    let mut times = decoded.asset.iter().zip(&*decoded.time.walls).filter(|row| *row.0 == asset).map(|row| row.1);
    times.next().zip(times.next_back()).is_some_and(|(first, last)| last < first)
}
