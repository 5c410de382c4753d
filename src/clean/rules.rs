//! The reasons for which a row is removed, and the rules that need only the row itself.

use super::conditions;
use crate::config::{Feed, RowLabel, Source};
use crate::formats::columns::Field;

/// A value of `cleaning_log.rule`. A row is counted only under the rule that removes it first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, strum::VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    Unreadable,
    OtherType,
    OutsideSession,
    NoPrice,
    Correction,
    Suspicious,
    Exchange,
    Condition,
    Contract,
    AfterAuction,
    Filler,
    Overlap,
    OneSided,
    Crossed,
    WideSpread,
    OutsideQuotes,
    RollingMedian,
    BrownleesGallo,
    SameTime,
}

impl Rule {
    pub const ALL: &[Self] = <Self as strum::VariantArray>::VARIANTS;
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}

/// How many rows each rule removed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Removed([u32; Rule::ALL.len()]);

impl Removed {
    #[inline]
    pub fn add(&mut self, rule: Rule, rows: u64) {
        self.0[rule as usize] += rows as u32;
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    pub fn iter(&self) -> impl Iterator<Item = (Rule, u64)> {
        Rule::ALL.iter().copied().zip(self.0).filter(|entry| entry.1 > 0).map(|(rule, count)| (rule, count.into()))
    }
}

type Labels<'a> = &'a [&'a [u8]];

/// Judges rows by their correction, exchange and condition codes.
pub struct RowFilter<'a> {
    corrections: Option<Labels<'a>>,
    suspicious: Option<Labels<'a>>,
    exchanges: Option<Labels<'a>>,
    conditions: Option<Labels<'a>>,
    feed: &'a Feed,
}

impl<'a> RowFilter<'a> {
    pub fn new(source: &'a Source, column: impl Fn(Field) -> Option<Labels<'a>>) -> Self {
        let feed = &source.feed;
        Self {
            corrections: column(Field::Correction),
            suspicious: column(Field::Suspicious).filter(|_| source.treatment.clean.suspicious == Some(true)),
            exchanges: column(Field::Exchange)
                .filter(|_| feed.exchanges.is_some() || !feed.excluded_exchanges.is_empty()),
            conditions: column(Field::Condition)
                .filter(|_| feed.conditions.is_some() || !feed.excluded_conditions.is_empty()),
            feed,
        }
    }

    pub fn keeps_all(&self) -> bool {
        self.corrections.or(self.suspicious).or(self.exchanges).or(self.conditions).is_none()
    }

    #[inline]
    pub fn verdict(&self, row: usize) -> Option<Rule> {
        if self.corrections.is_some_and(|codes| is_set(codes[row])) {
            Some(Rule::Correction)
        } else if self.suspicious.is_some_and(|flags| is_set(flags[row])) {
            Some(Rule::Suspicious)
        } else if self.exchanges.is_some_and(|codes| !self.takes_exchange(codes[row])) {
            Some(Rule::Exchange)
        } else if self.conditions.is_some_and(|codes| !self.takes_conditions(codes[row])) {
            Some(Rule::Condition)
        } else {
            None
        }
    }

    fn takes_exchange(&self, code: &[u8]) -> bool {
        self.feed.exchanges.as_ref().is_none_or(|listed| conditions::is_listed(code, listed))
            && !conditions::is_listed(code, &self.feed.excluded_exchanges)
    }

    /// With a grace, the closing auction is wanted although it is no ordinary trade.
    fn takes_conditions(&self, cell: &[u8]) -> bool {
        let feed = self.feed;
        let is_auction = || feed.has(RowLabel::ClosingRank) && conditions::has_any(cell, &feed.codes.closing);
        (feed.conditions.as_ref().is_none_or(|listed| conditions::has_only(cell, listed)) || is_auction())
            && !conditions::has_any(cell, &feed.excluded_conditions)
    }
}

/// Whether a flag holds anything but a zero, a blank or a no.
fn is_set(flag: &[u8]) -> bool {
    !flag.iter().all(|byte| b"0.".contains(byte))
        && !["false", "n", "no", "na", "n/a", "nan", "null"].iter().any(|no| flag.eq_ignore_ascii_case(no.as_bytes()))
}
