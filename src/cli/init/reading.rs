//! How files of one shape are read: as a vendor's format that the data bear out, or as the data themselves suggest.

use super::clock::bar_length;
use super::draft::{Ground, KeyLine, Obstacle};
use super::names::Role;
use super::presets::as_format;
use super::prices::{PriceColumns, PriceSearch};
use super::sample::{RowOrder, RowSample};
use super::timing::{Timing, are_daily};
use super::{ready_made, symbols, time_search};
use crate::base::time::SECOND;
use crate::config::{FORMATS, Format, SourceKeys};
use crate::formats::columns::{Field, Kind};
use crate::formats::container::Input;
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

pub fn interpret(sample: &RowSample, input: &Input, formats: &[usize]) -> Result<Interpretation, Obstacle> {
    formats.iter().find_map(|&at| as_format(&FORMATS[at], sample, input)).map_or_else(|| infer(sample), Ok)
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

pub fn ground(evidence: Vec<&str>, of_symbols: Option<String>, rows: usize) -> Ground {
    if evidence.is_empty() {
        return Ground::Doubt("are these the right columns? The rows that were read do not bear them out.".into());
    }
    let findings: Vec<String> = evidence.into_iter().map(String::from).chain(of_symbols).collect();
    Ground::Verified(format!("in {rows} rows, {}", findings.join("; ")))
}
