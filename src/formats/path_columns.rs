//! Columns that stand in a file's path: Hive folders such as `symbol=IBM`, and a pattern for the asset's name.

use super::columns::{Column, Columns, Field};
use super::container::Input;
use super::table::header_key;
use crate::base::error::{Error, Result};

pub const ASSET_MARK: &str = "{asset}";

/// Each folder's key and value, the innermost first.
pub fn hive_folders(input: &Input) -> Vec<(String, String)> {
    let parts = input.parts();
    let folders = parts.iter().rev().skip(1).filter_map(|folder| folder.split_once('='));
    folders.map(|(key, value)| (key.to_owned(), without_escapes(value))).collect()
}

/// Hive writes `EUR/USD` as `EUR%2FUSD`.
fn without_escapes(value: &str) -> String {
    let mut pieces = value.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend(format!("%{piece}").bytes()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The shortest text, in capitals, for which `pattern` matches the last of the `parts`.
pub fn asset_in(pattern: &str, parts: &[String]) -> Option<String> {
    let compiled = |pattern: &str| glob::Pattern::new(pattern).ok();
    let patterns: Vec<&str> = pattern.split('/').collect();
    let mut asset = None;
    for (pattern, part) in patterns.iter().zip(&parts[parts.len().checked_sub(patterns.len())?..]) {
        let Some((before, after)) = pattern.split_once(ASSET_MARK) else {
            compiled(pattern)?.matches(part).then_some(())?;
            continue;
        };
        let (before, after) = (compiled(before)?, compiled(after)?);
        let cuts = || part.char_indices().map(|(at, _)| at).chain([part.len()]);
        let starts: Vec<usize> = cuts().filter(|&at| before.matches(&part[..at])).collect();
        let ends = cuts().filter(|&at| after.matches(&part[at..]));
        let spans = ends.filter_map(|end| Some(*starts.iter().rfind(|&&start| start < end)?..end));
        asset = Some(part[spans.min_by_key(ExactSizeIterator::len)?].to_uppercase());
    }
    asset
}

/// What a file's path says of a field.
pub struct PathValue {
    pub field: Field,
    /// Its place among the field's parts, if that comes in parts.
    pub part: Option<usize>,
    pub text: String,
}

/// The values that the path offers, and the columns to look for in the file. A file's own column comes first, but a
/// part of a date or time that a folder names is taken from the folder.
pub fn split(columns: &Columns, input: &Input) -> Result<(Vec<PathValue>, Columns)> {
    let (folders, mut offered, mut remaining) = (hive_folders(input), Vec::new(), Columns::new());
    let in_folder = |column: &Column| match column {
        Column::Named(name) | Column::Optional { if_present: name } => {
            folders.iter().find(|(key, _)| header_key(key) == header_key(name)).map(|(_, text)| text.clone())
        }
        Column::Numbered(_) | Column::InPath { .. } | Column::Parts(_) => None,
    };
    for (&field, column) in columns {
        let mut offer = |part, text| offered.push(PathValue { field, part, text });
        let in_file = match (column, in_folder(column)) {
            (Column::Named(name) | Column::Optional { if_present: name }, Some(text)) => {
                offer(None, text);
                Column::Optional { if_present: name.clone() }
            }
            (Column::InPath { in_path }, _) => {
                let problem = format!("the path does not end like `{in_path}`");
                let unmatched = || Error::new(problem, "correct `in_path`, or narrow `path`").at(input);
                offer(None, asset_in(in_path, &input.parts()).ok_or_else(unmatched)?);
                column.clone()
            }
            (Column::Parts(parts), _) => {
                for (place, part) in parts.iter().enumerate() {
                    in_folder(part).into_iter().for_each(|text| offer(Some(place), text));
                }
                Column::Parts(parts.iter().filter(|part| in_folder(part).is_none()).cloned().collect())
            }
            (Column::Named(_) | Column::Optional { .. } | Column::Numbered(_), _) => column.clone(),
        };
        remaining.insert(field, in_file);
    }
    Ok((offered, remaining))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_asset_is_the_shortest_text_that_fits() {
        for (pattern, path, asset) in [
            ("{asset}.csv", "/data/brk.b.csv", Some("BRK.B")),
            ("{asset}_[0-9]*", "/data/BRK_B_2024_01.csv", Some("BRK_B")),
            ("{asset}/*/*", "/data/ibm/2024/01.csv", Some("IBM")),
            ("*_{asset}.csv", "/data/us_trades_ibm.csv", Some("IBM")),
            ("{asset}.csv", "/data/ibm.txt", None),
            ("a/b/c/{asset}", "c/ibm", None),
        ] {
            let parts: Vec<String> = path.split('/').map(String::from).collect();
            assert_eq!(asset_in(pattern, &parts).as_deref(), asset, "{pattern}");
        }
        assert_eq!(without_escapes("EUR%2FUSD 5%"), "EUR/USD 5%");
    }
}
