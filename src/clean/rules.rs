//! The reasons for which a row is removed, and the rules that need only the row itself.

use super::conditions;
use crate::config::{Feed, RowLabel, Source};
use crate::formats::code_memo::CodeMemo;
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

/// A column of codes, and the verdicts on those seen so far.
struct JudgedCodes<'a> {
    codes: Labels<'a>,
    verdicts: CodeMemo<bool>,
}

impl JudgedCodes<'_> {
    #[inline(always)]
    fn judge(&self, row: usize, test: impl FnOnce(&[u8]) -> bool) -> bool {
        self.verdicts.get(self.codes[row], test)
    }
}

/// Judges rows by their correction, exchange and condition codes.
pub struct RowFilter<'a> {
    corrections: Option<JudgedCodes<'a>>,
    suspicious: Option<JudgedCodes<'a>>,
    exchanges: Option<JudgedCodes<'a>>,
    conditions: Option<JudgedCodes<'a>>,
    feed: &'a Feed,
}

impl<'a> RowFilter<'a> {
    pub fn new(source: &'a Source, column: impl Fn(Field) -> Option<Labels<'a>>) -> Self {
        let feed = &source.feed;
        let judged = |field, is_judged: bool| {
            column(field).filter(|_| is_judged).map(|codes| JudgedCodes { codes, verdicts: CodeMemo::default() })
        };
        Self {
            corrections: judged(Field::Correction, true),
            suspicious: judged(Field::Suspicious, source.treatment.clean.suspicious == Some(true)),
            exchanges: judged(Field::Exchange, feed.exchanges.is_some() || !feed.excluded_exchanges.is_empty()),
            conditions: judged(Field::Condition, feed.conditions.is_some() || !feed.excluded_conditions.is_empty()),
            feed,
        }
    }

    pub fn keeps_all(&self) -> bool {
        [&self.corrections, &self.suspicious, &self.exchanges, &self.conditions].iter().all(|codes| codes.is_none())
    }

    #[inline]
    pub fn verdict(&self, row: usize) -> Option<Rule> {
        if self.corrections.as_ref().is_some_and(|codes| codes.judge(row, is_set)) {
            Some(Rule::Correction)
        } else if self.suspicious.as_ref().is_some_and(|flags| flags.judge(row, is_set)) {
            Some(Rule::Suspicious)
        } else if self.exchanges.as_ref().is_some_and(|codes| !codes.judge(row, |code| self.takes_exchange(code))) {
            Some(Rule::Exchange)
        } else if self.conditions.as_ref().is_some_and(|codes| !codes.judge(row, |code| self.takes_conditions(code))) {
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
