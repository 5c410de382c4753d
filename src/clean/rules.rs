//! The reasons for which a row is removed, and the rules that need only the row itself.

use crate::config::Clean;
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
    exchanges: Option<(Labels<'a>, &'a [String])>,
    conditions: Option<(Labels<'a>, &'a [String])>,
}

impl<'a> RowFilter<'a> {
    pub fn new(clean: &'a Clean, column: impl Fn(Field) -> Option<Labels<'a>>) -> Self {
        Self {
            corrections: column(Field::Correction),
            suspicious: column(Field::Suspicious).filter(|_| clean.suspicious == Some(true)),
            exchanges: column(Field::Exchange)
                .filter(|_| !clean.chooses_exchange())
                .zip(clean.exchanges.as_ref().map(|list| list.0.as_slice())),
            conditions: column(Field::Condition).zip(clean.conditions.as_ref().map(|list| list.0.as_slice())),
        }
    }

    pub fn keeps_all(&self) -> bool {
        self.corrections.or(self.suspicious).is_none() && self.exchanges.or(self.conditions).is_none()
    }

    #[inline]
    pub fn verdict(&self, row: usize) -> Option<Rule> {
        let unlisted = |(codes, kept): (Labels, &[String])| {
            !kept.iter().any(|code| without_blanks(code.as_bytes()).eq(without_blanks(codes[row])))
        };
        if self.corrections.is_some_and(|codes| is_set(codes[row])) {
            Some(Rule::Correction)
        } else if self.suspicious.is_some_and(|flags| is_set(flags[row])) {
            Some(Rule::Suspicious)
        } else if self.exchanges.is_some_and(unlisted) {
            Some(Rule::Exchange)
        } else if self.conditions.is_some_and(unlisted) {
            Some(Rule::Condition)
        } else {
            None
        }
    }
}

fn without_blanks(code: &[u8]) -> impl Iterator<Item = &u8> {
    code.iter().filter(|byte| **byte != b' ')
}

/// Whether a flag holds anything but a zero, a blank or a no.
fn is_set(flag: &[u8]) -> bool {
    !flag.iter().all(|byte| b"0.".contains(byte))
        && !["false", "n", "no", "na", "n/a", "nan", "null"].iter().any(|no| flag.eq_ignore_ascii_case(no.as_bytes()))
}
