//! Names the assets of files that have no column of symbols. Files become one asset only if their names and their rows agree on it.

use std::collections::BTreeMap;

use chrono::Datelike;

use super::draft::{KeyLine, quoted};
use crate::base::time::{Nanos, datetime};
use crate::base::warnings::first_few;
use crate::formats::path_columns::{ASSET_MARK, asset_in};

/// Words in paths that name a part of an asset's data, and not the asset.
#[rustfmt::skip]
const PART_WORDS: [&str; 41] = [
    "part", "chunk", "file", "data", "sheet", "tabelle", "feuil", "hoja", "лист", "day", "date", "week", "month", "year", "q", "h", "m", "snappy",
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
    "january", "february", "march", "april", "june", "july", "august", "september", "october", "november", "december",
];
/// Further words that do not name it.
#[rustfmt::skip]
const OTHER_WORDS: [&str; 36] = [
    "dat", "ascii", "histdata", "com", "m1", "t", "tick", "ticks", "trade", "trades", "quote", "quotes", "nt", "realized", "quantities", "bars", "prices",
    "minute", "second", "hour", "daily", "csv", "tsv", "txt", "parquet", "xlsx", "zip", "gz", "zst", "bz2", "xz", "json", "jsonl", "ndjson", "feather", "arrow",
];
const SEPARATORS: [char; 5] = ['_', '-', '.', ' ', '='];

/// Where a file's rows start and end, as far as they were read.
pub struct FileSpan {
    pub parts: Vec<String>,
    /// Whether the last part is a workbook's only sheet, whose name tells nothing.
    pub has_lone_sheet: bool,
    /// Each a time and a price.
    pub first: (Nanos, f64),
    pub last: (Nanos, f64),
    /// The symbol in a header row.
    pub symbol: Option<String>,
}

pub enum Naming {
    /// All files are one asset, or may be.
    Shared(KeyLine),
    /// A pattern for `in_path`, and how it was found.
    InPath(String, String),
    /// By the symbol in each file's header.
    Each,
}

/// The first word of the file's name that can name an asset, or else of its folders.
pub fn name_in(parts: &[String]) -> String {
    let is_name = |word: &&str| {
        let bare = word.trim_end_matches(|symbol: char| symbol.is_ascii_digit()).to_lowercase();
        let is_code = word.len() == 6 && word.starts_with(['0', '3', '6']) && bare.is_empty();
        is_code
            || (word.starts_with(char::is_alphabetic)
                && !(PART_WORDS.contains(&&bare[..]) && word.len() > 1)
                && !OTHER_WORDS.contains(&&word.to_lowercase()[..]))
    };
    let with_suffix = |part: &String| {
        part.rsplit_once('.')
            .filter(|(stem, _)| super::market::of_symbol(stem).is_some() && !stem.contains(['_', ' ']))
            .map(|(stem, _)| stem.to_owned())
    };
    let word = |part: &String| part.split(|symbol: char| !symbol.is_alphanumeric()).find(is_name).map(String::from);
    parts
        .iter()
        .rev()
        .take(4)
        .find_map(|part| word(part).or_else(|| with_suffix(part)))
        .unwrap_or("asset".into())
        .to_uppercase()
}

pub fn name(files: &[FileSpan]) -> Naming {
    let all: Vec<&FileSpan> = files.iter().collect();
    let symbols: Option<Vec<String>> = files.iter().map(|file| file.symbol.clone()).collect();
    let name = quoted(&name_in(shared_parts(files)));
    let (is_one_by_name, is_one_by_rows) = (are_named_alike(&all), follow_each_other(&all));
    let patterns = patterns(files).into_iter().filter_map(|pattern| {
        let names: Vec<String> = files.iter().map(|file| asset_in(&pattern, &file.parts)).collect::<Option<_>>()?;
        symbols
            .as_ref()
            .map_or_else(|| are_assets(files, &names), |symbols| *symbols == names)
            .then_some((pattern, names))
    });
    let distinct = |names: &[String]| Vec::from_iter(std::collections::BTreeSet::from_iter(names.to_vec()));
    // Of the patterns with the fewest assets, the nearest to the end that keeps most of the names, and nothing that all share.
    let has_shared_end = |names: &[String]| {
        names.iter().all(|name| name.rsplit(SEPARATORS).next() == names[0].rsplit(SEPARATORS).next())
    };
    let best = patterns.min_by_key(|(pattern, names)| {
        (
            distinct(names).len(),
            pattern.matches('/').count(),
            has_shared_end(names),
            std::cmp::Reverse(names.concat().len()),
        )
    });
    match (symbols, best) {
        (Some(symbols), _) if distinct(&symbols).len() == 1 => {
            Naming::Shared(KeyLine::plain("asset", quoted(&symbols[0])))
        }
        (Some(_), Some((pattern, _))) => {
            Naming::InPath(pattern, "the path names the symbol that each file's header has".into())
        }
        (Some(_), None) => Naming::Each,
        _ if files.len() == 1 => Naming::Shared(KeyLine::plain("asset", name)),
        _ if is_one_by_name && !overlap(&all) => Naming::Shared(KeyLine::verified(
            "asset",
            name,
            "the files' names differ only in dates and numbers, and their rows follow each other",
        )),
        (None, Some((pattern, names))) if !is_one_by_rows => {
            Naming::InPath(pattern, format!("the path tells the assets apart, as {}", first_few(&distinct(&names))))
        }
        _ => Naming::Shared(KeyLine::open(
            "asset",
            "are the files one asset? Then name it. If not, remove this key and give `columns` an entry like `asset: {in_path: \"{asset}.csv\"}`.",
        )),
    }
}

/// The first file's, without those at the end that are the files' own and name nothing.
fn shared_parts(files: &[FileSpan]) -> &[String] {
    let first = &files[0].parts[..files[0].parts.len() - usize::from(files[0].has_lone_sheet)];
    let agrees = |count: usize| {
        files.iter().all(|file| name_in(&file.parts[..count.min(file.parts.len())]) == name_in(&first[..count]))
    };
    &first[..(1..=first.len()).rev().find(|&count| agrees(count)).unwrap_or(first.len())]
}

/// Whether these names part the files into assets that each make one series.
fn are_assets(files: &[FileSpan], names: &[String]) -> bool {
    let mut assets: BTreeMap<&String, Vec<&FileSpan>> = BTreeMap::new();
    files.iter().zip(names).for_each(|(file, name)| assets.entry(name).or_default().push(file));
    let is_name = |(file, name): (&FileSpan, &String)| !undated(name, file).is_empty();
    // Among many symbols, MAR is no month.
    let are_names = 2 * files.iter().zip(names).filter(|&named| is_name(named)).count() > files.len();
    let is_series = |own: &Vec<&FileSpan>| !overlap(own) && (are_named_alike(own) || follow_each_other(own));
    assets.len() > 1 && are_names && assets.values().all(is_series)
}

/// The words of a part of the path, without the file's dates, serial numbers, and words such as `part`.
fn undated(part: &str, file: &FileSpan) -> Vec<String> {
    let year = datetime(file.first.0).year();
    let is_generated = part.starts_with("part-");
    let bare = |word: &str| {
        let date = (year - 1..=year + 1).filter_map(|year| word.find(&year.to_string())).min();
        let date = date.filter(|&at| word[at..].bytes().all(|byte| byte.is_ascii_digit()) || at > 0);
        // A date may also have its year last.
        let word = date
            .map_or(word, |at| if word.len() == 8 && at == 4 && word.parse::<u32>().is_ok() { "" } else { &word[..at] })
            .to_lowercase();
        let letters = word.trim_end_matches(|symbol: char| symbol.is_ascii_digit());
        let is_serial = if letters.is_empty() {
            word.len() <= 3
        } else {
            PART_WORDS.contains(&letters) && (word.len() > 1 || date.is_some())
        };
        (!is_serial && !is_generated).then_some(word)
    };
    part.split(SEPARATORS).filter_map(bare).collect()
}

fn are_named_alike(files: &[&FileSpan]) -> bool {
    let first = files[0];
    let is_alike = |file: &&FileSpan| {
        file.parts.len() == first.parts.len()
            && file
                .parts
                .iter()
                .zip(&first.parts)
                .all(|(own, other)| own == other || undated(own, file) == undated(other, first))
    };
    files.iter().all(is_alike)
}

fn in_time_order<'a>(files: &[&'a FileSpan]) -> Vec<&'a FileSpan> {
    let mut files = files.to_vec();
    files.sort_by_key(|file| file.first.0);
    files
}

/// Whether two files cover much the same time, and are no copies.
fn overlap(files: &[&FileSpan]) -> bool {
    in_time_order(files).windows(2).any(|pair| {
        let [earlier, later] = [pair[0], pair[1]];
        let shared = earlier.last.0.min(later.last.0) as f64 - later.first.0 as f64;
        let shorter = (earlier.last.0 as f64 - earlier.first.0 as f64).min(later.last.0 as f64 - later.first.0 as f64);
        2.0 * shared >= shorter && earlier.first != later.first
    })
}

/// In time, and in price.
fn follow_each_other(files: &[&FileSpan]) -> bool {
    const LARGEST_MOVE: f64 = 0.1;
    let is_apart = |pair: &[&FileSpan]| (pair[1].first.1 / pair[0].last.1).ln().abs() > LARGEST_MOVE;
    !overlap(files) && !in_time_order(files).windows(2).any(is_apart)
}

/// The patterns worth trying, for each part of the path that differs between files.
fn patterns(files: &[FileSpan]) -> Vec<String> {
    let depth = files.iter().map(|file| file.parts.len()).min().unwrap_or(0);
    let mut patterns = Vec::new();
    for from_end in 0..depth {
        let parts: Vec<&str> = files.iter().map(|file| &file.parts[file.parts.len() - 1 - from_end][..]).collect();
        if parts.iter().all(|part| *part == parts[0]) {
            continue;
        }
        let cuts = || parts[0].match_indices(SEPARATORS).map(|(at, _)| at);
        let start = cuts()
            .map(|at| &parts[0][..=at])
            .rfind(|start| parts.iter().all(|part| part.starts_with(start)))
            .unwrap_or("");
        let end =
            cuts().map(|at| &parts[0][at..]).find(|end| parts.iter().all(|part| part.ends_with(end))).unwrap_or("");
        let [start, end] = [start, end].map(glob::Pattern::escape);
        let mut shapes = vec![(start.clone(), end.clone()), (start.clone(), "[12][09][0-9][0-9]*".into())];
        for separator in SEPARATORS {
            shapes.extend([
                (start.clone(), format!("{separator}[0-9]*")),
                (start.clone(), format!("{separator}*")),
                (format!("*[0-9]{separator}"), end.clone()),
                (format!("*{separator}"), end.clone()),
            ]);
        }
        patterns.extend(
            shapes.into_iter().map(|(before, after)| format!("{before}{ASSET_MARK}{after}{}", "/*".repeat(from_end))),
        );
    }
    patterns
}
