//! Vendor layouts, from `data/formats.yaml`.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use serde::de::DeserializeOwned;

use super::feed::FeedCodes;
use super::keys::{BarKeys, SourceKeys};
use super::paths::Rooted;
use crate::formats::columns::{Column, Field};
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
    pub folders: BTreeMap<String, FolderVariant>,
    pub symbols: Option<String>,
    pub fixed_point: Option<f64>,
    pub wide: bool,
}

/// What differs for the files under a folder of some name.
#[derive(Default, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FolderVariant {
    pub source: SourceKeys,
    pub session: Option<Market>,
}

impl Format {
    /// That of the innermost folder that has one.
    pub fn variant(&self, path: &Path) -> Option<&FolderVariant> {
        // The file, its symbol, its resolution, its market and its kind of security. Above those lie the user's own folders.
        const MOST_FOLDERS: usize = 5;
        std::path::absolute(path)
            .ok()?
            .iter()
            .rev()
            .take(MOST_FOLDERS)
            .find_map(|folder| self.folders.get(folder.to_str()?))
    }

    /// A source's own keys, and the format's where it gives none. Its paths start at `folder`.
    pub(super) fn complete(&self, own: SourceKeys, folder: &Path) -> SourceKeys {
        let first_path = own.path.iter().flat_map(|paths| &paths.0).find_map(|path| Rooted::new(path, folder).ok());
        self.complete_for(own, first_path.map(|path| path.path()).as_deref())
    }

    /// The same, for the files at `path`.
    pub fn complete_for(&self, mut own: SourceKeys, path: Option<&Path>) -> SourceKeys {
        if let Some(variant) = path.and_then(|path| self.variant(path)) {
            own = overlay(own, &variant.source);
        }
        if let Some(symbols) = self.symbols.clone().filter(|_| own.asset.is_none()) {
            own.columns.entry(Field::Asset).or_insert(Some(Column::Named(symbols)));
        }
        overlay(own, &self.source)
    }
}

/// In the order of the file.
pub static FORMATS: LazyLock<Vec<(String, Format)>> = LazyLock::new(|| {
    ordered_entries(include_str!("../../data/formats.yaml")).expect("the built-in formats are well formed")
});

/// A YAML mapping's keys and values, in its order.
pub fn ordered_entries<K: DeserializeOwned, V: DeserializeOwned>(text: &str) -> serde_yaml::Result<Vec<(K, V)>> {
    let entries: serde_yaml::Mapping = serde_yaml::from_str(text)?;
    entries.into_iter().map(|(key, value)| Ok((serde_yaml::from_value(key)?, serde_yaml::from_value(value)?))).collect()
}

fn overlay(own: SourceKeys, format: &SourceKeys) -> SourceKeys {
    let format = format.clone();
    SourceKeys {
        member: own.member.or(format.member),
        kind: own.kind.or(format.kind),
        columns: format.columns.into_iter().chain(own.columns).collect(),
        timezone: own.timezone.or(format.timezone),
        // A format's offset belongs to its zone.
        clock_offset: own.clock_offset.or(format.clock_offset.filter(|_| own.timezone.is_none())),
        time_format: own.time_format.or(format.time_format),
        date_format: own.date_format.or(format.date_format),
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
