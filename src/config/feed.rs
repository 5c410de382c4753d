//! Which of a source's rows count, by their exchange and their conditions, and what each row has to carry for that.

use serde::Deserialize;

use super::clean::Clean;
use super::source::{Section, Treatment};
use super::yaml::List;
use crate::base::error::Result;
use crate::formats::columns::{Columns, Field, Kind};

/// The word for every exchange or condition, and the one for each day's largest exchange.
const ALL: &str = "all";
const AUTO: &str = "auto";

/// What a vendor layout knows of its feed's codes. `clean: standard` applies the first two.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FeedCodes {
    /// The codes under which trades off the exchanges are reported. With this list, one exchange is chosen.
    pub off_exchange: Option<Vec<String>>,
    /// The conditions of ordinary trades.
    pub regular: Option<Vec<String>>,
    /// Those of the closing auction.
    pub closing: Vec<String>,
}

/// A number that a row carries after its prices, until its day's rows are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RowLabel {
    /// The two halves of its name.
    ContractStart,
    ContractEnd,
    /// A hash of its code.
    Exchange,
    Size,
    /// Whether its condition is that of the closing auction (1), of an ordinary trade (0), or another (-1).
    ClosingRank,
}

#[derive(Clone, Debug, Default)]
pub struct Feed {
    /// `None` for all.
    pub exchanges: Option<Vec<String>>,
    pub excluded_exchanges: Vec<String>,
    pub conditions: Option<Vec<String>>,
    pub excluded_conditions: Vec<String>,
    pub codes: FeedCodes,
    pub labels: Vec<RowLabel>,
}

impl Feed {
    pub(super) fn resolve(
        treatment: &Treatment,
        columns: &Columns,
        codes: FeedCodes,
        section: &Section,
    ) -> Result<Self> {
        let (Treatment { kind, clean, calendar, .. }, has) = (treatment, |field| columns.contains_key(&field));
        require_columns(clean, columns, section)?;
        let (exchanges, conditions) = (listed(&clean.exchanges), listed(&clean.conditions));
        let is_auto = match &clean.exchanges {
            Some(list) => list.0 == [AUTO],
            None => {
                clean.is_standard() && has(Field::Exchange) && (*kind == Kind::Quotes || codes.off_exchange.is_some())
            }
        };
        let by_standard = codes.regular.clone().filter(|_| clean.is_standard() && clean.conditions.is_none());
        let takes_auction = *kind == Kind::Trades && calendar.as_ref().is_some_and(|calendar| calendar.grace > 0);
        let is_chosen_by_size = is_auto || takes_auction || has(Field::Contract) || *kind == Kind::Bars;
        let labels = [
            (RowLabel::ContractStart, has(Field::Contract)),
            (RowLabel::ContractEnd, has(Field::Contract)),
            (RowLabel::Exchange, is_auto),
            (RowLabel::Size, has(Field::Size) && (is_chosen_by_size || treatment.keeps_sizes)),
            (RowLabel::ClosingRank, takes_auction && has(Field::Condition) && !codes.closing.is_empty()),
        ];
        Ok(Self {
            exchanges: exchanges.filter(|_| !is_auto),
            excluded_exchanges: codes.off_exchange.clone().filter(|_| is_auto).unwrap_or_default(),
            conditions: conditions.or(by_standard),
            excluded_conditions: listed(&clean.excluded_conditions).unwrap_or_default(),
            codes,
            labels: labels.into_iter().filter_map(|(label, is_needed)| is_needed.then_some(label)).collect(),
        })
    }

    pub fn has(&self, label: RowLabel) -> bool {
        self.labels.contains(&label)
    }
}

fn listed(list: &Option<List<String>>) -> Option<Vec<String>> {
    list.as_ref().map(|list| list.0.clone()).filter(|codes| *codes != [ALL])
}

/// The keys of `clean` that list codes, with the fields that hold those.
pub(super) fn filtered_fields(clean: &Clean) -> impl Iterator<Item = (&'static str, Field)> {
    let lists = [
        ("exchanges", &clean.exchanges, Field::Exchange),
        ("conditions", &clean.conditions, Field::Condition),
        ("excluded_conditions", &clean.excluded_conditions, Field::Condition),
    ];
    lists.into_iter().filter(|(_, list, _)| listed(list).is_some()).map(|(key, _, field)| (key, field))
}

fn require_columns(clean: &Clean, columns: &Columns, section: &Section) -> Result<()> {
    for (key, field) in filtered_fields(clean) {
        section.require(
            &format!("clean.{key}"),
            columns.contains_key(&field),
            format!("`{key}` needs a column that the source at {} does not map", section.place("path")),
            format!("map `columns.{field}`, or give that source its own `clean:`"),
        )?;
    }
    Ok(())
}
