//! A source's keys on where its tables are in a file, and how they spell their values.

use super::keys::SourceKeys;
use super::source::Section;
use crate::base::error::Result;
use crate::formats::container::TableChoice;
use crate::formats::notation::Notation;
use crate::formats::timestamp::TimeFormat;

pub fn table_choice(keys: &SourceKeys, section: &Section) -> Result<TableChoice> {
    let pattern = |key: &str, text: &Option<String>| {
        text.as_deref().map(glob::Pattern::new).transpose().map_err(|cause| {
            section.error(key, format!("`{key}` is not a valid pattern: {}", cause.msg), "use *, ? and [a-z]")
        })
    };
    Ok(TableChoice { member: pattern("member", &keys.member)?, sheet: pattern("sheet", &keys.sheet)? })
}

pub fn notation(keys: &SourceKeys, section: &Section) -> Result<Notation> {
    section.require(
        "delimiter",
        keys.delimiter.is_none_or(|c| c == ' ' || c == '\t' || (c.is_ascii_punctuation() && c != '"')),
        "`delimiter` is not a separator",
        "use a punctuation mark, a space or \"\\t\"",
    )?;
    for (key, format) in [("time_format", &keys.time_format), ("date_format", &keys.date_format)] {
        format.as_deref().map(TimeFormat::new).transpose().map_err(|error| error.at(section.place(key)).usage())?;
    }
    let encoding = keys.encoding.as_ref().map(|name| {
        // Python calls these two by names that the web's standard lacks.
        let label = name.to_lowercase().replace("cp932", "shift_jis").replace("cp936", "gbk");
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            let remedy = "give one such as utf-8, gbk, big5, shift_jis, euc-kr or windows-1251";
            section.error("encoding", format!("unknown encoding `{name}`"), remedy)
        })
    });
    Ok(Notation {
        delimiter: keys.delimiter.map(|c| c as u8),
        decimal: keys.decimal,
        date_order: keys.date_order,
        time_format: keys.time_format.clone(),
        date_format: keys.date_format.clone(),
        date_in_name: keys.date_in_name.unwrap_or(false),
        encoding: encoding.transpose()?,
    })
}
