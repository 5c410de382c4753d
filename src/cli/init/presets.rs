//! The vendors' formats that a file looks like, and whether its rows bear one out.

use super::behaviour::{distance, may_be_price};
use super::draft::{Ground, KeyLine};
use super::names::Role;
use super::prices::{Places, PriceColumns, PriceSearch};
use super::reading::{Interpretation, ground};
use super::sample::{RowSample, SampledColumn};
use super::symbols;
use super::timing::{Timing, are_daily};
use crate::config::{FORMATS, Format, SourceKeys};
use crate::formats::columns::{Column, Field, Kind};
use crate::formats::container::Input;
use crate::formats::first_rows::FirstRows;
use crate::formats::table::header_key;
use crate::formats::timestamp::Timestamp;

/// The formats that a file looks like, by their place among all.
pub fn likely_formats(input: &Input, file: &FirstRows) -> Vec<usize> {
    let like = |pattern: &str, text: &str| {
        glob::Pattern::new(&pattern.to_lowercase()).is_ok_and(|pattern| pattern.matches(&text.to_lowercase()))
    };
    let titles: Vec<String> = file.headers.iter().flatten().map(|title| header_key(title)).collect();
    let matches = |format: &Format| {
        format.header.iter().all(|name| titles.contains(&header_key(name)))
            && format.line.as_ref().is_none_or(|line| like(line, &file.first_line))
            && format.name.as_ref().is_none_or(|name| input.names().any(|own| like(name, &own)))
            && (format.fields.is_empty() || file.rows.first().is_some_and(|row| format.fields.contains(&row.len())))
    };
    (0..FORMATS.len()).filter(|&at| matches(&FORMATS[at].1)).collect()
}

/// `None` if the data speak against it.
pub fn as_format(format: &'static (String, Format), sample: &RowSample, input: &Input) -> Option<Interpretation> {
    let own = SourceKeys { asset: Some(String::new()), ..SourceKeys::default() };
    let keys = format.1.complete_for(own, Some(&input.path));
    let (kind, places) = (keys.kind?, places_of(&keys, sample)?);
    let time_of = |field| places.get(&field).copied().into_iter().collect();
    let mut timing = Timing {
        date: time_of(Field::Date),
        time: time_of(Field::Time),
        time_format: keys.time_format.clone(),
        date_in_name: keys.date_in_name == Some(true),
        date_order: keys.date_order,
        ..Timing::default()
    }
    .with_date_order(sample);
    let is_read = |stamps: &[Option<Timestamp>]| 20 * stamps.iter().flatten().count() > 19 * stamps.len();
    // The NYSE's own files have only the time of day.
    let is_time_of_day = |column: &SampledColumn| column.numbers.is_some() && column.cells[0].len() == 15;
    if timing.date.is_empty() && !timing.date_in_name && is_time_of_day(&sample.columns[timing.time[0]]) {
        timing.date_in_name = true;
        timing.lines.push(KeyLine::plain("date_in_name", true));
    }
    let stamps = Some(timing.stamps(sample))
        .filter(|stamps| is_read(stamps) && (stamps.len() < 3 || are_daily(stamps) != kind.is_intraday()))?;
    let found =
        if places.contains_key(&Field::Asset) { Default::default() } else { symbols::find(sample, &timing, &stamps) };
    let symbols = places.get(&Field::Asset).copied().or(found.asset);
    let series = sample.series(&stamps, symbols);
    let search = PriceSearch { sample, series: &series, is_daily: !kind.is_intraday(), is_regular: true };
    let price = places.get(&kind.numbers()[0]).copied();
    let is_by_position = format.1.header.is_empty();
    if is_refuted(kind, &places, &search) || (is_by_position && is_outdone(kind, &places, &search, &timing, symbols)) {
        return None;
    }
    let labels: Places = [(Field::Asset, found.asset), (Field::Contract, found.contract)]
        .into_iter()
        .filter_map(|(field, at)| Some((field, at?)))
        .collect();
    let sources = if format.1.wide {
        let is_filled = |at: &usize| !timing.uses(*at) && may_be_price(&sample.columns[*at], &series);
        let own = |at: usize| PriceColumns {
            places: [(Field::Close, at)].into(),
            asset: Some(sample.columns[at].title.clone()),
        };
        (0..sample.columns.len()).filter(is_filled).map(own).collect()
    } else {
        vec![PriceColumns { places: labels, asset: None }]
    };
    let ground = ground(search.evidence(&places), found.evidence, stamps.len());
    let ground = if matches!(ground, Ground::Doubt(_)) { Ground::Plain } else { ground };
    Some(Interpretation {
        format: Some(format),
        format_keys: keys,
        kind,
        lines: timing.lines.clone(),
        timing,
        stamps,
        series,
        sources,
        price,
        symbols,
        ground,
    })
}

/// Whether the columns cannot be what the format says.
fn is_refuted(kind: Kind, places: &Places, search: &PriceSearch) -> bool {
    const WIDEST_SPREAD: f64 = 0.2;
    let column = |field| places.get(&field).map(|&at| &search.sample.columns[at]);
    // Rows of other types, such as orders, have other prices.
    let is_no_price = |price| !places.contains_key(&Field::Type) && !may_be_price(price, search.series);
    column(Field::Price).is_some_and(is_no_price)
        || column(Field::Bid).zip(column(Field::Ask)).is_some_and(|(bid, ask)| distance(bid, ask) > WIDEST_SPREAD)
        || (kind != Kind::Measures && search.contradiction(places).is_some())
}

/// A layout that is known only by the look of its lines gives way to the file's own names, and to what its values show.
fn is_outdone(kind: Kind, places: &Places, search: &PriceSearch, timing: &Timing, symbols: Option<usize>) -> bool {
    let price = places.get(&kind.numbers()[0]);
    let is_misnamed = |&at: &usize| {
        [Role::Open, Role::High, Role::Low, Role::Size].into_iter().any(|role| search.sample.columns[at].is(role))
    };
    let by_values = || PriceSearch { is_regular: false, ..*search }.find(timing, symbols).ok();
    let differs =
        |(own, sources): (Kind, Vec<PriceColumns>)| own != kind || sources[0].places.get(&Field::Price) != price;
    price.is_some_and(is_misnamed)
        || (kind == Kind::Trades && !places.contains_key(&Field::Type) && by_values().is_some_and(differs))
}

/// `None` if a column that the keys need is absent, or there twice.
fn places_of(keys: &SourceKeys, sample: &RowSample) -> Option<Places> {
    let mut places = Places::new();
    for (&field, column) in keys.columns.iter().filter_map(|(field, column)| Some((field, column.as_ref()?))) {
        let titled = |name: &str| -> Vec<usize> {
            (0..sample.columns.len()).filter(|&at| header_key(&sample.columns[at].title) == header_key(name)).collect()
        };
        let found = match column {
            Column::Numbered(number) => Vec::from_iter((*number <= sample.columns.len()).then_some(number - 1)),
            Column::Optional { if_present } if titled(if_present).is_empty() => continue,
            Column::Named(name) | Column::Optional { if_present: name } => titled(name),
            Column::InPath { .. } | Column::Parts(_) => continue,
        };
        places.insert(field, <[usize; 1]>::try_from(found).ok()?[0]);
    }
    Some(places)
}
