//! `saltus init`: a commented pipeline for some data files.

mod clock;
mod infer;
mod market;

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::time::{MINUTE, Span};
use crate::config::{FORMATS, Format, SourceKeys};
use crate::formats::columns::{Column, Field, Kind};
use crate::formats::container::Input;
use crate::formats::first_rows::{FirstRows, first_rows};
use crate::formats::table::header_key;
use clock::Clock;

/// Words in file names that do not name the asset.
#[rustfmt::skip]
const NOT_ASSETS: [&str; 19] = [
    "dat", "ascii", "histdata", "com", "m1", "t", "tick", "ticks", "trade", "trades", "quote", "quotes", "nt", "realized", "quantities", "csv", "txt", "parquet", "xlsx",
];

const MODELS: &str = "models:
  - {model: ensemble}
  # To measure the jumps and how they cluster, which takes minutes:
  # - {name: full, model: hawkes, jump_measures: mixture}";
const MODELS_OF_CLOSES: &str = "# Daily closes take this model, which can need minutes for each asset:
# models: [{model: svjd}]";

pub fn pipeline(files: &[PathBuf]) -> Result<String> {
    // Files that read alike share a source.
    let mut sources: Vec<(String, String, Vec<PathBuf>)> = Vec::new();
    let mut has_only_closes = true;
    for file in files {
        let path = std::path::absolute(file).map_err(|cause| Error::io("find", file, cause))?;
        let input = Input::list(&path, &Default::default())?.remove(0);
        let first_rows = first_rows(&input)?;
        if first_rows.rows.is_empty() && files.len() > 1 && !first_rows.header.is_empty() {
            continue;
        }
        let (kind, identity, keys) = describe(&input, &first_rows)?;
        has_only_closes &= kind == Some(Kind::Daily);
        match sources.iter_mut().find(|source| source.0 == identity) {
            Some(source) => source.2.push(path),
            None => sources.push((identity, keys, vec![path])),
        }
    }
    if sources.is_empty() {
        return Err(Error::new("the files hold no rows", "name a file with data"));
    }
    let entries: String =
        sources.iter().map(|(_, keys, paths)| format!("  - path: {}\n{keys}", pattern(paths))).collect();
    let (tests, models) = if has_only_closes { ("lm", MODELS_OF_CLOSES) } else { ("bns, cpr, minrv, medrv", MODELS) };
    Ok(format!(
        "# Answer each question marked CHECK, then see how the rows are read with `saltus check`.
store: saltus.duckdb
sources:
{entries}# Removes isolated bad prints, and crossed or wide quotes.
clean: standard
# Calibrated p-values allow for price steps, thin trading and a variance that moves within the day.
jumps: {{tests: [{tests}], alpha: 0.01, p_values: calibrated}}
# Value at risk and expected shortfall, for each asset with 100 days or more.
forecast: {{horizons: [1, 5, 10, 22], levels: [0.01, 0.025]}}
{models}
# To write saltus.html after each run:
# report: true
"
    ))
}

/// JSON's strings are YAML's too.
fn quoted(text: &str) -> String {
    serde_json::json!(text).to_string()
}

/// One path; or a pattern, so that later files match too, if it matches exactly these; or a list.
fn pattern(paths: &[PathBuf]) -> String {
    let names: Vec<Vec<char>> = paths.iter().map(|path| path.to_string_lossy().chars().collect()).collect();
    let shared = |at: fn(&[char], usize) -> Option<&char>| {
        (0..).take_while(|&i| names.iter().all(|name| at(name, i).is_some() && at(name, i) == at(&names[0], i))).count()
    };
    let (front, back) = (shared(|name, i| name.get(i)), shared(|name, i| name.iter().rev().nth(i)));
    let (start, end): (String, String) =
        (names[0][..front].iter().collect(), names[0][names[0].len() - back..].iter().collect());
    let candidate = format!(
        "{}*{}",
        glob::Pattern::escape(start.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-')),
        glob::Pattern::escape(end.trim_start_matches(|c: char| c.is_ascii_digit()))
    );
    match paths {
        [only] => quoted(&only.to_string_lossy()),
        _ if glob::glob(&candidate).is_ok_and(|matches| matches.flatten().eq(paths.iter().cloned())) => {
            quoted(&candidate)
        }
        _ => paths.iter().map(|path| format!("\n      - {}", quoted(&path.to_string_lossy()))).collect(),
    }
}

fn matches(format: &Format, input: &Input, first_rows: &FirstRows) -> bool {
    let like = |pattern: &str, text: &str| {
        glob::Pattern::new(&pattern.to_lowercase()).is_ok_and(|pattern| pattern.matches(&text.to_lowercase()))
    };
    format.header.iter().all(|name| first_rows.header.iter().any(|title| header_key(title) == header_key(name)))
        && format.line.as_ref().is_none_or(|line| like(line, &first_rows.first_line))
        && format.name.as_ref().is_none_or(|name| input.names().any(|own| like(name, &own)))
        && (format.fields.is_empty() || first_rows.rows.first().is_some_and(|row| format.fields.contains(&row.len())))
}

fn file_name(input: &Input) -> String {
    let name = input.names().next().unwrap_or_default();
    Path::new(&name).file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn asset_name(input: &Input) -> String {
    let name = file_name(input);
    let mut words = name.split(|c: char| !c.is_alphanumeric());
    words
        .find(|word| word.starts_with(char::is_alphabetic) && !NOT_ASSETS.contains(&word.to_lowercase().as_str()))
        .unwrap_or("asset")
        .to_uppercase()
}

/// The source's kind, what tells it from other sources, and its keys after its path.
fn describe(input: &Input, first_rows: &FirstRows) -> Result<(Option<Kind>, String, String)> {
    let known = FORMATS.iter().find(|(_, format)| matches(format, input, first_rows));
    let mut lines = Vec::new();
    let keys = if let Some((name, format)) = known {
        lines.push(format!("format: {name}"));
        format.source.clone()
    } else {
        let unknown = || {
            Error::new(
                format!("{input} shows no column of times with one of prices"),
                "write its source by hand; docs/data.md shows how",
            )
        };
        let (kind, columns) = infer::infer(first_rows).ok_or_else(unknown)?;
        let entry = |(field, column): (&Field, &Option<Column>)| match column.as_ref()? {
            Column::Named(name) => Some(format!("{field}: {}", quoted(name))),
            Column::Numbered(number) => Some(format!("{field}: {number}")),
            Column::Optional { if_present } => Some(format!("{field}: {{if_present: {}}}", quoted(if_present))),
            Column::InPath { .. } | Column::Parts(_) => None,
        };
        lines.extend([
            format!("kind: {kind}"),
            format!(
                "columns: {{{}}}  # CHECK: are these the right columns?",
                columns.iter().filter_map(entry).collect::<Vec<_>>().join(", ")
            ),
        ]);
        SourceKeys { kind: Some(kind), columns, ..SourceKeys::default() }
    };
    if !keys.columns.contains_key(&Field::Asset) {
        lines.push(format!("asset: {}", quoted(&asset_name(input))));
    }
    let identity = lines.concat();
    lines.extend(known.and_then(|(_, format)| format.ask.as_ref()).map(|question| format!("# CHECK: {question}")));
    let clock = Clock::read(first_rows, &keys);
    let market = clock.market(&keys, &file_name(input), known.and_then(|(_, format)| format.session));
    lines.extend(questions(&keys, market, &clock));
    Ok((keys.kind, identity, lines.iter().map(|line| format!("    {line}\n")).collect()))
}

/// The keys that depend on the stamps.
fn questions(keys: &SourceKeys, market: crate::market::calendar::Market, clock: &Clock) -> Vec<String> {
    let mut lines = Vec::new();
    if clock.order_in_doubt {
        lines.push("# date_order: dmy  # CHECK: is the day first (dmy), or the month (mdy)?".into());
    }
    if keys.kind == Some(Kind::Measures) && keys.returns_per_day.is_none() {
        lines.push("returns_per_day: 78  # CHECK: how many returns stand behind a day? Are these variances, of returns that are not in percent?".into());
    }
    if !keys.kind.is_some_and(Kind::is_intraday) {
        return lines;
    }
    match keys.timezone {
        Some(zone) => lines.push(format!("timezone: {zone}")),
        None if clock.has_offsets() => {}
        None => lines.push(format!(
            "# timezone: {}  # CHECK: in which zone are the stamps? Until you say, the session's is assumed.",
            crate::market::calendar::Calendar::of(market).zone
        )),
    }
    let mut every = Span(5 * MINUTE);
    if keys.kind == Some(Kind::Bars) {
        let length = clock.bar_length().or(keys.bar.length).unwrap_or(Span(MINUTE));
        let stamp = if clock.seems_to_mark_ends(length) { "end" } else { "start" };
        lines.push(match keys.bar.stamp {
            Some(_) => format!("bar: {{length: {length}}}"),
            None => format!(
                "bar: {{length: {length}, stamp: {stamp}}}  # CHECK: does a stamp mark its bar's start, or its end?"
            ),
        });
        every = Span((every.0 as u64).next_multiple_of(length.0 as u64) as i64);
    }
    lines.push(format!(
        "session: {{calendar: {market}}}  # CHECK: {}? `saltus calendar` lists the others; or give {{timezone, open, close, breaks}}.",
        market.rules().name
    ));
    lines.push(format!("sampling: [{{every: {every}, price: median}}, {{every: {every}, price: last}}]"));
    lines
}
