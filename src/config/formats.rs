//! Vendor layouts, from `data/formats.yaml`.

use std::sync::LazyLock;

use super::feed::FeedCodes;
use super::keys::{BarKeys, SourceKeys};
use crate::market::calendar::Market;

/// A layout, and how `saltus init` knows it. The data file describes the keys.
#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Format {
    pub source: SourceKeys,
    pub header: Vec<String>,
    pub line: Option<String>,
    pub name: Option<String>,
    pub fields: Vec<usize>,
    pub session: Option<Market>,
    pub ask: Option<String>,
    pub codes: FeedCodes,
}

/// In the order of the file.
pub static FORMATS: LazyLock<Vec<(String, Format)>> = LazyLock::new(|| {
    let entries = serde_yaml::from_str::<serde_yaml::Mapping>(include_str!("../../data/formats.yaml"));
    let formats = entries.and_then(|entries| {
        entries
            .into_iter()
            .map(|(name, format)| Ok((serde_yaml::from_value(name)?, serde_yaml::from_value(format)?)))
            .collect()
    });
    formats.expect("the built-in formats are well formed")
});

/// The source's own keys, and the format's where it gives none.
pub fn overlay(own: SourceKeys, format: &SourceKeys) -> SourceKeys {
    let format = format.clone();
    SourceKeys {
        member: own.member.or(format.member),
        kind: own.kind.or(format.kind),
        columns: format.columns.into_iter().chain(own.columns).collect(),
        timezone: own.timezone.or(format.timezone),
        // A format's offset belongs to its zone.
        clock_offset: own.clock_offset.or(format.clock_offset.filter(|_| own.timezone.is_none())),
        time_format: own.time_format.or(format.time_format),
        date_order: own.date_order.or(format.date_order),
        date_in_name: own.date_in_name.or(format.date_in_name),
        delimiter: own.delimiter.or(format.delimiter),
        decimal: own.decimal.or(format.decimal),
        price_divisor: own.price_divisor.or(format.price_divisor),
        bar: BarKeys { length: own.bar.length.or(format.bar.length), stamp: own.bar.stamp.or(format.bar.stamp) },
        returns_per_day: own.returns_per_day.or(format.returns_per_day),
        units: own.units.or(format.units),
        percent: own.percent.or(format.percent),
        types: own.types.or(format.types),
        one_sided: own.one_sided.or(format.one_sided),
        minus_sign: own.minus_sign.or(format.minus_sign),
        ..own
    }
}
