//! Finds the prices in an unknown layout. Names propose, and the values decide.

use std::collections::BTreeMap;

use super::behaviour::{
    are_tied, distance, is_below, is_clear, lies_between, may_be_price, negatives, opens_at_closes, wanders,
};
use super::draft::Obstacle;
use super::names::Role;
use super::sample::{RowOrder, RowSample, SampledColumn, pairs};
use super::timing::Timing;
use crate::formats::columns::{Field, Kind};

const BAR_ROLES: [(Field, Role); 4] =
    [(Field::Open, Role::Open), (Field::High, Role::High), (Field::Low, Role::Low), (Field::Close, Role::Close)];
/// Bars are looked for among so many columns at most.
const MOST_CANDIDATES: usize = 10;

pub type Places = BTreeMap<Field, usize>;

/// The columns of one asset, or of all that the rows name.
pub struct PriceColumns {
    pub places: Places,
    /// In a file with columns for each asset.
    pub asset: Option<String>,
}

pub struct PriceSearch<'a> {
    pub sample: &'a RowSample,
    pub series: &'a [RowOrder],
    pub is_daily: bool,
    /// Whether the stamps lie on a grid.
    pub is_regular: bool,
}

impl PriceSearch<'_> {
    fn column(&self, at: usize) -> &SampledColumn {
        &self.sample.columns[at]
    }

    fn named(&self, role: Role) -> Vec<usize> {
        self.sample.named(role).into_iter().filter(|&at| may_be_price(self.column(at), self.series)).collect()
    }

    /// `taken` is the column of symbols.
    pub fn find(&self, timing: &Timing, taken: Option<usize>) -> Result<(Kind, Vec<PriceColumns>), Obstacle> {
        let is_free = |at: &usize| !timing.uses(*at) && Some(*at) != taken;
        let nameless: Vec<usize> = (0..self.sample.columns.len())
            .filter(|at| is_free(at) && self.column(*at).is_nameless() && wanders(self.column(*at), self.series))
            .collect();
        let first = |role| self.named(role).into_iter().find(is_free);
        let bar = BAR_ROLES.into_iter().filter_map(|(field, role)| Some((field, first(role)?)));
        let named: Places = bar.chain(first(Role::Price).map(|at| (Field::Price, at))).collect();
        let quote = first(Role::Bid).zip(first(Role::Ask));
        // In a table of symbols, C and LOW are two of them.
        let is_symbol =
            |at: &usize| self.column(*at).title.len() <= 4 && !self.column(*at).title.contains(char::is_lowercase);
        let is_apart =
            |at: &usize| nameless.iter().all(|&other| !are_tied(self.column(*at), self.column(other), self.series));
        let are_symbols =
            nameless.len() >= 2 && named.len() < 4 && named.values().all(|at| is_symbol(at) && is_apart(at));
        let found = if let Some(groups) = self.groups_by_header() {
            groups
        } else if quote.is_none() && (named.is_empty() || are_symbols) && first(Role::AdjustedClose).is_none() {
            self.by_values([nameless, named.into_values().collect()].concat(), taken.is_none())?
        } else {
            vec![PriceColumns { places: self.by_names(named, quote, nameless)?, asset: None }]
        };
        let has = |field| found[0].places.contains_key(&field);
        let kind = match () {
            () if self.is_daily => Kind::Daily,
            () if has(Field::Bid) => Kind::Quotes,
            () if has(Field::Open) || (has(Field::Close) && self.is_regular) => Kind::Bars,
            () => Kind::Trades,
        };
        let (wanted, other) =
            if kind == Kind::Trades { (Field::Price, Field::Close) } else { (Field::Close, Field::Price) };
        let of_kind = |mut own: PriceColumns| {
            if let Some(at) = own.places.remove(&other).or(own.places.get(&Field::Bid).copied()) {
                own.places.entry(wanted).or_insert(at);
            }
            own.places.retain(|field, _| kind.numbers().contains(field));
            own
        };
        Ok((kind, found.into_iter().map(of_kind).collect()))
    }

    /// Where several columns are closes, as `IBM_Close` and `AAPL_Close`, or under a row of symbols.
    fn groups_by_header(&self) -> Option<Vec<PriceColumns>> {
        let label = |at: usize, role| {
            let column = self.column(at);
            let rest = column.meaning(role).map(|meaning| meaning.rest.clone()).filter(|rest| !rest.is_empty());
            rest.or_else(|| column.subtitles.first().cloned())
        };
        let role =
            [Role::AdjustedClose, Role::Close, Role::Price].into_iter().find(|&role| !self.named(role).is_empty())?;
        let closes: Vec<(usize, String)> =
            self.named(role).into_iter().map(|at| Some((at, label(at, role)?))).collect::<Option<_>>()?;
        let group = |(close, name): &(usize, String)| {
            let own = |(field, role)| {
                Some((field, self.named(role).into_iter().find(|&at| label(at, role).as_ref() == Some(name))?))
            };
            let range = BAR_ROLES.into_iter().take(if role == Role::Close { 3 } else { 0 }).filter_map(own);
            let field = if role == Role::Price { Field::Price } else { Field::Close };
            PriceColumns { places: range.chain([(field, *close)]).collect(), asset: Some(name.clone()) }
        };
        let (first, second) = (closes.first()?, closes.get(1)?);
        // Bars of the bid and of the ask are one asset's, and so are a price and its adjusted form.
        if closes.iter().any(|close| ["BID", "ADJ"].contains(&&close.1[..]))
            || are_tied(self.column(first.0), self.column(second.0), self.series)
        {
            let chosen =
                ["MID", "BID"].iter().find_map(|side| closes.iter().find(|close| close.1 == *side)).unwrap_or(first);
            return Some(vec![PriceColumns { asset: None, ..group(chosen) }]);
        }
        (first.1 != second.1).then(|| closes.iter().map(group).collect())
    }

    fn by_names(
        &self,
        mut named: Places,
        quote: Option<(usize, usize)>,
        nameless: Vec<usize>,
    ) -> Result<Places, Obstacle> {
        if let Some(&adjusted) = self.named(Role::AdjustedClose).first().filter(|_| self.is_daily || named.is_empty()) {
            return Ok([(Field::Close, adjusted)].into());
        }
        // A snapshot carries the day's open, high and low beside the last price.
        let opens = |open: &usize, close: &usize| opens_at_closes(self.column(*open), self.column(*close), self.series);
        if let Some(price) = named
            .remove(&Field::Price)
            .filter(|_| !named.contains_key(&Field::Close) || !named.contains_key(&Field::Open))
        {
            if !self.is_daily && !named.get(&Field::Open).is_some_and(|open| is_clear(opens(open, &price))) {
                return Ok([(Field::Price, price)].into());
            }
            named.entry(Field::Close).or_insert(price);
        }
        let candidates: Vec<usize> = named.values().copied().chain(nameless).collect();
        let agrees = |bar: &Places| named.iter().all(|(field, at)| bar.get(field) == Some(at));
        if let Some(bar) = (named.len() < 4).then(|| self.bar_among(&candidates)).flatten().filter(agrees) {
            return Ok(bar);
        }
        match (named.contains_key(&Field::Close), quote) {
            (true, _) => self
                .contradiction(&named)
                .map_or(Ok(named), |problem| Err(Obstacle::Undecided(format!("{problem}; which columns are which?")))),
            (false, Some((bid, ask))) => Ok([(Field::Bid, bid), (Field::Ask, ask)].into()),
            (false, None) => Err(Obstacle::Undecided(format!(
                "which of the columns {} is the close?",
                self.sample.list(&candidates)
            ))),
        }
    }

    fn by_values(&self, mut candidates: Vec<usize>, may_be_wide: bool) -> Result<Vec<PriceColumns>, Obstacle> {
        candidates.sort_unstable();
        let single = |places: Places| Ok(vec![PriceColumns { places, asset: None }]);
        let tied = |a: usize, b: usize| are_tied(self.column(a), self.column(b), self.series);
        if let Some(bar) = self.bar_among(&candidates) {
            return single(bar);
        }
        match candidates[..] {
            [] if self.sample.columns.iter().any(|column| negatives(column).exceed(0.25)) => {
                return Err(Obstacle::Lacking("returns but no prices, and no variances beside them"));
            }
            [] => return Err(Obstacle::Lacking("no column that moves like a price")),
            [only] => return single([(Field::Price, only)].into()),
            [a, b] if tied(a, b) && !self.is_daily => {
                let is_quote =
                    |&(bid, ask): &(usize, usize)| is_below(self.column(bid), self.column(ask)).share() > 0.9;
                if let Some((bid, ask)) = [(a, b), (b, a)].into_iter().find(is_quote) {
                    return single([(Field::Bid, bid), (Field::Ask, ask)].into());
                }
            }
            _ => {}
        }
        let is_titled = |&at: &usize| !self.column(at).title.is_empty();
        // Among many currencies, some are pegged.
        let are_apart =
            candidates.len() > 6 || candidates.iter().all(|&a| candidates.iter().all(|&b| a >= b || !tied(a, b)));
        if !(may_be_wide && are_apart && candidates.iter().all(is_titled)) {
            return Err(Obstacle::Undecided(format!(
                "the columns {} all move like prices; which are which?",
                self.sample.list(&candidates)
            )));
        }
        let own = |at: usize| PriceColumns {
            places: [(Field::Price, at)].into(),
            asset: Some(self.column(at).title.clone()),
        };
        Ok(candidates.into_iter().map(own).collect())
    }

    /// A high and a low, with an open and a close between them that follow each other.
    fn bar_among(&self, candidates: &[usize]) -> Option<Places> {
        let candidates = &candidates[..candidates.len().min(MOST_CANDIDATES)];
        let ordered_pairs = |among: Vec<usize>| -> Vec<(usize, usize)> {
            among.iter().flat_map(|&a| among.iter().filter(move |&&b| a != b).map(move |&b| (a, b))).collect()
        };
        let mut ranges = ordered_pairs(candidates.to_vec());
        ranges.retain(|&(low, high)| is_below(self.column(low), self.column(high)).share() > 0.98);
        let width = |&(low, high): &(usize, usize)| distance(self.column(low), self.column(high));
        ranges.sort_by(|a, b| width(a).total_cmp(&width(b)));
        ranges.into_iter().filter(|range| width(range) < 0.2).find_map(|(low, high)| {
            let is_inside = |at: &usize| {
                ![low, high].contains(at) && lies_between(self.column(*at), self.column(low), self.column(high))
            };
            let gaps = |&(open, close): &(usize, usize)| {
                let gaps = pairs(self.series).map(|(earlier, later)| {
                    (self.column(open).number(later) - self.column(close).number(earlier)).abs()
                });
                gaps.filter(|gap| gap.is_finite()).sum::<f64>()
            };
            let inside = ordered_pairs(candidates.iter().copied().filter(is_inside).collect());
            let (open, close) = inside.into_iter().min_by(|a, b| gaps(a).total_cmp(&gaps(b)))?;
            is_clear(opens_at_closes(self.column(open), self.column(close), self.series))
                .then(|| [(Field::Open, open), (Field::High, high), (Field::Low, low), (Field::Close, close)].into())
        })
    }

    /// What speaks against these columns, if anything does.
    pub fn contradiction(&self, places: &Places) -> Option<&'static str> {
        let column = |field| places.get(&field).map(|&at| self.column(at));
        if column(Field::Close).is_some_and(|close| !may_be_price(close, self.series)) {
            return Some("the close does not move like a price");
        }
        if let Some((low, high)) = column(Field::Low).zip(column(Field::High))
            && ![column(Field::Open), column(Field::Close)]
                .into_iter()
                .flatten()
                .all(|price| lies_between(price, low, high))
        {
            return Some("the high is not the highest price, or the low not the lowest");
        }
        let opens = column(Field::Open)
            .zip(column(Field::Close))
            .map(|(open, close)| opens_at_closes(open, close, self.series));
        opens
            .filter(|votes| is_clear(votes.against()))
            .map(|_| "open and close seem swapped, as each close lies near the open before")
    }

    /// What bears these columns out.
    pub fn evidence(&self, places: &Places) -> Vec<&'static str> {
        let column = |field| places.get(&field).map(|&at| self.column(at));
        let both = |first, second| column(first).zip(column(second));
        let price = [Field::Close, Field::Price].into_iter().find_map(column);
        let findings = [
            (
                price.is_some_and(|price| pairs(self.series).count() >= 30 && wanders(price, self.series)),
                "the price moves like one",
            ),
            (
                both(Field::Low, Field::High).is_some_and(|(low, high)| is_below(low, high).exceed(0.9)),
                "high and low enclose it",
            ),
            (
                both(Field::Open, Field::Close)
                    .is_some_and(|(open, close)| is_clear(opens_at_closes(open, close, self.series))),
                "each open lies near the close before",
            ),
            (
                both(Field::Bid, Field::Ask).is_some_and(|(bid, ask)| is_below(bid, ask).exceed(0.9)),
                "the bid lies below the ask",
            ),
        ];
        findings.into_iter().filter_map(|(holds, finding)| holds.then_some(finding)).collect()
    }
}
