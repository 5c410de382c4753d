//! How files of one shape are read: as a vendor's format that the data bear out, or as the data themselves suggest.

use super::behaviour::may_be_price;
use super::clock::bar_length;
use super::draft::{Ground, KeyLine, Obstacle};
use super::names::Role;
use super::prices::{Places, PriceColumns, PriceSearch};
use super::sample::{RowOrder, RowSample, SampledColumn};
use super::timing::{Timing, are_daily};
use super::{ready_made, symbols, time_search};
use crate::base::time::SECOND;
use crate::config::{FORMATS, Format, SourceKeys};
use crate::formats::columns::{Column, Field, Kind};
use crate::formats::container::Input;
use crate::formats::first_rows::FirstRows;
use crate::formats::table::header_key;
use crate::formats::timestamp::Timestamp;

pub struct Interpretation {
    pub format: Option<&'static (String, Format)>,
    /// What the format sets, for these files.
    pub format_keys: SourceKeys,
    pub kind: Kind,
    pub timing: Timing,
    pub stamps: Vec<Option<Timestamp>>,
    pub series: Vec<RowOrder>,
    /// One for each source. With a format, only what it does not map itself.
    pub sources: Vec<PriceColumns>,
    /// The columns of the first source's price, and of the symbols.
    pub price: Option<usize>,
    pub symbols: Option<usize>,
    pub ground: Ground,
    pub lines: Vec<KeyLine>,
}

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

pub fn interpret(sample: &RowSample, input: &Input, formats: &[usize]) -> Result<Interpretation, Obstacle> {
    formats.iter().find_map(|&at| as_format(&FORMATS[at], sample, input)).map_or_else(|| infer(sample), Ok)
}

/// `None` if the data speak against it.
fn as_format(format: &'static (String, Format), sample: &RowSample, input: &Input) -> Option<Interpretation> {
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
    let holds_one_price = !places.contains_key(&Field::Type) && kind != Kind::Measures && kind != Kind::Quotes;
    let is_no_price = price.is_some_and(|at| holds_one_price && !may_be_price(&sample.columns[at], &series));
    // A layout that is known only by its number of fields must not overrule the file's own names.
    let is_misnamed = |(field, &at): (&Field, &usize)| {
        let column = &sample.columns[at];
        matches!(field, Field::Price | Field::Bid | Field::Close)
            && [Role::Open, Role::High, Role::Low, Role::Size].into_iter().any(|role| column.is(role))
    };
    let holds_bars = kind == Kind::Trades
        && format.1.header.is_empty()
        && search.find(&timing, symbols).is_ok_and(|(own, _)| own == Kind::Bars);
    let is_one_price_a_bar = kind == Kind::Bars && sample.columns[places[&Field::Close]].numbers.is_none();
    if is_no_price
        || holds_bars
        || is_one_price_a_bar
        || places.iter().any(is_misnamed)
        || search.contradiction(&places).is_some()
    {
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

fn infer(sample: &RowSample) -> Result<Interpretation, Obstacle> {
    let mut timing = time_search::find(sample)?;
    let stamps = timing.stamps(sample);
    let found = symbols::find(sample, &timing, &stamps);
    let (series, is_daily) = (sample.series(&stamps, found.asset), are_daily(&stamps));
    let is_regular = bar_length(&stamps, &series).is_some_and(|(length, _)| length.0 > SECOND);
    let search = PriceSearch { sample, series: &series, is_daily, is_regular };
    let (kind, mut sources, units) =
        match is_daily.then(|| ready_made::find(sample, &timing, &series)).flatten().transpose()? {
            Some((places, units)) => (Kind::Measures, vec![PriceColumns { places, asset: None }], units),
            None => search.find(&timing, found.asset).map(|(kind, sources)| (kind, sources, Vec::new()))?,
        };
    if is_daily {
        let repeats =
            super::sample::pairs(&series).filter(|&(earlier, later)| stamps[earlier] == stamps[later]).count();
        if found.contract.is_none() && 5 * repeats > 3 * stamps.len() {
            return Err(Obstacle::Undecided(
                "the dates repeat, so the rows are not daily; which column has the time of day, or the symbol?".into(),
            ));
        }
        timing = timing.into_dates();
    }
    let mut evidence = search.evidence(&sources[0].places);
    evidence.extend(
        (kind == Kind::Measures && stamps.len() >= 30)
            .then_some("there is one row a day, with a return and its variance"),
    );
    let ground = ground(evidence, found.evidence, stamps.len());
    let price = sources[0].places.get(&kind.numbers()[0]).copied().filter(|_| kind != Kind::Measures);
    if let [only] = &mut sources[..] {
        let exactly = |role| {
            sample.named(role).into_iter().find(|&at| sample.columns[at].rank(role).is_some() || role == Role::Size)
        };
        let size = exactly(Role::Size).filter(|&at| sample.columns[at].numbers.is_some() && kind != Kind::Quotes);
        let codes = [
            (Field::Exchange, Role::Exchange),
            (Field::Condition, Role::Condition),
            (Field::Correction, Role::Correction),
        ];
        let labels = codes
            .map(|(field, role)| (field, exactly(role)))
            .into_iter()
            .chain([(Field::Size, size), (Field::Contract, found.contract)]);
        only.places.extend(
            labels.filter(|(field, _)| kind.allowed().contains(field)).filter_map(|(field, at)| Some((field, at?))),
        );
    }
    let is_wide = sources[0].asset.is_some();
    if is_wide && found.asset.is_some() {
        return Err(Obstacle::Undecided(
            "the rows name their assets, and have several prices; which columns count?".into(),
        ));
    }
    sources[0].places.extend(found.asset.map(|at| (Field::Asset, at)));
    let lines = [timing.lines.clone(), units].concat();
    Ok(Interpretation {
        format: None,
        format_keys: SourceKeys::default(),
        kind,
        timing,
        stamps,
        series,
        sources,
        price,
        symbols: found.asset,
        ground,
        lines,
    })
}

fn ground(evidence: Vec<&str>, of_symbols: Option<String>, rows: usize) -> Ground {
    if evidence.is_empty() {
        return Ground::Doubt("are these the right columns? The rows that were read do not bear them out.".into());
    }
    let findings: Vec<String> = evidence.into_iter().map(String::from).chain(of_symbols).collect();
    Ground::Verified(format!("in {rows} rows, {}", findings.join("; ")))
}
