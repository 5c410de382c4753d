//! Vendor layouts, from `data/formats.yaml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::keys::{BarKeys, SourceKeys};

pub static FORMATS: LazyLock<BTreeMap<String, SourceKeys>> = LazyLock::new(|| {
    serde_yaml::from_str(include_str!("../../data/formats.yaml")).expect("the built-in formats are well formed")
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
        ..own
    }
}
