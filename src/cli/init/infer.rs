//! Guesses what the columns of an unknown layout mean, from their names and their values.

use std::collections::BTreeMap;

use crate::base::time::DAY;
use crate::formats::columns::{Column, ColumnKeys, Field, Kind};
use crate::formats::first_rows::FirstRows;
use crate::formats::notation::{DateOrder, Decimal};
use crate::formats::number::parse as number;
use crate::formats::table::header_key;
use crate::formats::timestamp::{TimeFormat, Timestamp, timestamp};

#[rustfmt::skip]
const SYNONYMS: [(Field, &[&str]); 13] = [
    (Field::Asset, &["symbol", "ticker", "asset", "sym", "instrument", "ric", "pair", "isin"]),
    (Field::Bid, &["bid", "bidprice", "bestbid"]),
    (Field::Ask, &["ask", "askprice", "bestask", "offer", "ofr"]),
    (Field::Open, &["open", "openprice", "o"]),
    (Field::High, &["high", "highprice", "h"]),
    (Field::Low, &["low", "lowprice", "l"]),
    (Field::Close, &["adjclose", "close", "closeprice", "close/last", "c"]),
    (Field::Price, &["price", "tradeprice", "last", "px", "prc", "p", "mid", "value", "rate"]),
    (Field::Size, &["size", "volume", "qty", "quantity"]),
    (Field::Exchange, &["exchange", "ex", "venue"]),
    (Field::Condition, &["condition", "conditions", "cond"]),
    (Field::Correction, &["correction", "corr"]),
    (Field::Ret, &["ret", "return", "r"]),
];

pub fn stamp(cell: &str) -> Option<Timestamp> {
    [DateOrder::Dmy, DateOrder::Mdy].into_iter().find_map(|order| timestamp(cell.as_bytes(), Some(order)).ok())
}

fn value(cell: &str) -> Option<f64> {
    [Decimal::Point, Decimal::Comma].into_iter().find_map(|mark| number(cell.as_bytes(), Some(mark)).ok())
}

pub fn infer(first_rows: &FirstRows) -> Option<(Kind, ColumnKeys)> {
    let rows = &first_rows.rows[..first_rows.rows.len().min(500)];
    let width = rows.first()?.len();
    let cells = |at: usize| rows.iter().filter_map(move |row| row.get(at)).filter(|cell| !cell.is_empty());
    let mostly =
        |at: usize, is: &dyn Fn(&str) -> bool| cells(at).filter(|cell| is(cell)).count() * 10 > cells(at).count() * 9;
    let name = |at: usize| first_rows.header.get(at).map(|name| header_key(name)).unwrap_or_default();
    let is_timely = |at: usize| ["time", "date", "ts", "dt"].iter().any(|word| name(at).contains(word));

    let dated: Vec<usize> = (0..width).filter(|&at| mostly(at, &|cell| stamp(cell).is_some())).collect();
    let when = *dated.iter().find(|&&at| is_timely(at)).or(dated.first())?;
    let is_clock = |at: usize| {
        mostly(at, &|cell| {
            (cell.contains(':') || is_timely(at)) && TimeFormat::Automatic.time_of_day(cell.as_bytes()).is_ok()
        })
    };
    let only_dates = cells(when).filter_map(|cell| stamp(cell)).all(|stamp| stamp.wall % DAY == 0);
    let mut found: BTreeMap<Field, usize> = match (0..width).find(|&at| only_dates && at != when && is_clock(at)) {
        Some(clock) => [(Field::Date, when), (Field::Time, clock)].into(),
        None => [(if only_dates { Field::Date } else { Field::Time }, when)].into(),
    };
    let numeric: Vec<usize> = (0..width)
        .filter(|at| !found.values().any(|used| used == at) && mostly(*at, &|cell| value(cell).is_some()))
        .collect();
    let named = |words: &[&str]| words.iter().find_map(|word| (0..width).find(|&at| name(at) == *word));
    let measures =
        Kind::Measures.numbers().iter().filter_map(|field| Some((*field, named(&[&header_key(&field.to_string())])?)));
    found.extend(
        SYNONYMS.iter().filter_map(|(field, words)| Some((*field, named(words)?))).chain(measures).collect::<Vec<_>>(),
    );
    if ![Field::Price, Field::Close, Field::Bid, Field::Rv].iter().any(|field| found.contains_key(field)) {
        let holds = |test: &dyn Fn(&[f64]) -> bool, columns: &[usize]| {
            rows.iter()
                .filter_map(|row| columns.iter().map(|&at| value(row.get(at)?)).collect::<Option<Vec<_>>>())
                .filter(|values| test(values))
                .count()
                * 10
                > rows.len() * 9
        };
        let fields: &[Field] = match numeric.as_slice() {
            four if four.len() >= 4 && holds(&|p| p[2] <= p[0].min(p[3]) && p[1] >= p[0].max(p[3]), &four[..4]) => {
                &[Field::Open, Field::High, Field::Low, Field::Close]
            }
            [bid, ask, ..] if holds(&|p| p[0] <= p[1] && p[1] < 1.05 * p[0], &[*bid, *ask]) => {
                &[Field::Bid, Field::Ask]
            }
            _ => &[Field::Price],
        };
        found.extend(fields.iter().copied().zip(numeric));
    }

    let has = |field| found.contains_key(&field);
    let kind = match () {
        () if !has(Field::Time) && has(Field::Rv) => Kind::Measures,
        () if !has(Field::Time) => Kind::Daily,
        () if has(Field::Close) && (has(Field::Open) || !has(Field::Price)) => Kind::Bars,
        () if has(Field::Price) => Kind::Trades,
        () => Kind::Quotes,
    };
    if let Some(&price) = found.get(&Field::Price) {
        found.entry(Field::Close).or_insert(price);
    }
    if found.get(&Field::Close).is_some_and(|&at| name(at) == "adjclose") {
        found.retain(|field, _| !matches!(field, Field::Open | Field::High | Field::Low));
    }
    let column = |at: usize| match first_rows
        .header
        .get(at)
        .filter(|title| !title.is_empty() && (0..width).filter(|&other| name(other) == name(at)).count() == 1)
    {
        Some(title) => Column::Named(title.clone()),
        None => Column::Numbered(at + 1),
    };
    let columns: ColumnKeys = found
        .into_iter()
        .filter(|entry| kind.allowed().contains(&entry.0))
        .map(|(field, at)| (field, Some(column(at))))
        .collect();
    kind.required().iter().all(|field| columns.contains_key(field)).then_some((kind, columns))
}
