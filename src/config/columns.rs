//! A source's `columns`, checked against its kind.

use super::feed::filtered_fields;
use super::keys::SourceKeys;
use super::source::Section;
use crate::base::error::{Result, suggest};
use crate::formats::columns::{Column, Columns, Field, Kind};
use crate::formats::path_columns::ASSET_MARK;

pub fn columns(keys: &SourceKeys, kind: Kind, section: &Section) -> Result<Columns> {
    let mut columns: Columns =
        keys.columns.iter().filter_map(|(&field, column)| Some((field, column.clone()?))).collect();
    let allowed = kind.allowed();
    if let Some(field) = columns.keys().find(|field| !allowed.contains(field)) {
        let names: Vec<String> = allowed.iter().map(Field::to_string).collect();
        return Err(section.error(
            &format!("columns.{field}"),
            format!("`kind: {kind}` has no column `{field}`"),
            suggest(&field.to_string(), &names),
        ));
    }
    for (&field, column) in &columns {
        if let Some((problem, remedy)) = flaw(field, column, kind) {
            return Err(section.error(&format!("columns.{field}"), format!("`{field}` {problem}"), remedy));
        }
    }
    if let Some(field) = kind.required().iter().find(|field| !columns.contains_key(field)) {
        return Err(section.error(
            "columns",
            format!("`kind: {kind}` needs the column `{field}`"),
            format!("add `{field}:` to `columns`, with its header or its number"),
        ));
    }
    // A rule that the user asks for must not lapse for lack of its column.
    for (_, field) in keys.clean.iter().flat_map(filtered_fields) {
        if let Some(Column::Optional { if_present }) = columns.get(&field).cloned() {
            columns.insert(field, Column::Named(if_present));
        }
    }
    Ok(columns)
}

/// What is wrong with this form of column for this field, and the remedy.
fn flaw(field: Field, column: &Column, kind: Kind) -> Option<(&'static str, &'static str)> {
    match column {
        Column::Named(_) | Column::Numbered(_) => None,
        Column::Optional { .. } => {
            let is_needed =
                kind.required().contains(&field) || matches!(field, Field::Date | Field::Asset | Field::Type);
            is_needed.then_some(("cannot be `if_present`", "give the column's name"))
        }
        Column::InPath { in_path } => {
            let is_sound = field == Field::Asset
                && in_path.matches(ASSET_MARK).count() == 1
                && glob::Pattern::new(&in_path.replace(ASSET_MARK, "x")).is_ok();
            (!is_sound).then_some((
                "cannot be taken from the path so",
                "write `asset: {in_path: \"{asset}.csv\"}` or the like",
            ))
        }
        Column::Parts(parts) => {
            let is_sound = matches!((field, parts.len()), (Field::Time, 2 | 3) | (Field::Date, 3))
                && parts.iter().all(|part| matches!(part, Column::Named(_) | Column::Numbered(_)));
            (!is_sound).then_some((
                "cannot be this list",
                "write `time: [hour, minute, second]` or `date: [year, month, day]`",
            ))
        }
    }
}
