//! The kinds of input, and which columns each one takes.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Trades,
    Quotes,
    Bars,
    Daily,
    Measures,
}

/// What a column means: a key of `columns:`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Time,
    Date,
    Asset,
    AssetSuffix,
    Type,
    Suspicious,
    Price,
    Size,
    Exchange,
    Condition,
    Correction,
    Contract,
    Bid,
    Ask,
    Open,
    High,
    Low,
    Close,
    NReturns,
    Ret,
    Rv,
    Bv,
    Tq,
    Rq,
    Minrv,
    Minrq,
    Medrv,
    Medrq,
    Trv,
    Ctbv,
    Cttq,
    RsPos,
    RsNeg,
    Rkurt,
    RetCloseToClose,
}

impl Kind {
    pub fn is_intraday(self) -> bool {
        !matches!(self, Self::Daily | Self::Measures)
    }

    pub fn required(self) -> &'static [Field] {
        use Field::*;
        match self {
            Self::Trades => &[Time, Price],
            Self::Quotes => &[Time, Bid, Ask],
            Self::Bars => &[Time, Close],
            Self::Daily => &[Date, Close],
            Self::Measures => &[Date, Ret, Rv],
        }
    }

    /// The numbers that make up a row, in their stored order.
    pub fn numbers(self) -> &'static [Field] {
        use Field::*;
        match self {
            Self::Trades => &[Price],
            Self::Quotes => &[Bid, Ask],
            Self::Bars | Self::Daily => &[Close, Open, High, Low],
            Self::Measures => &[
                Ret,
                Rv,
                Bv,
                Tq,
                Rq,
                Minrv,
                Minrq,
                Medrv,
                Medrq,
                Trv,
                Ctbv,
                Cttq,
                RsPos,
                RsNeg,
                NReturns,
                Rkurt,
                RetCloseToClose,
            ],
        }
    }

    pub fn allowed(self) -> Vec<Field> {
        use Field::*;
        let labels: &[Field] = match self {
            Self::Trades | Self::Quotes => {
                &[Time, Date, Asset, AssetSuffix, Type, Size, Exchange, Condition, Correction, Suspicious, Contract]
            }
            Self::Bars => &[Time, Date, Asset, AssetSuffix, Type, Size, Contract],
            Self::Daily => &[Date, Asset, Size, Contract],
            Self::Measures => &[Date, Asset],
        };
        [labels, self.numbers()].concat()
    }
}

/// A column of a file, by its header or by its position from 1.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Column {
    Named(String),
    Numbered(usize),
    /// By its header, in the files that have it.
    Optional {
        if_present: String,
    },
    /// The part of the file's path that `{asset}` stands for in this pattern.
    InPath {
        in_path: String,
    },
    /// Hour, minute and second, or year, month and day.
    Parts(Vec<Column>),
}

impl Column {
    /// Itself, or its parts.
    pub fn parts(&self) -> &[Self] {
        if let Self::Parts(parts) = self { parts } else { std::slice::from_ref(self) }
    }
}

/// `null` removes a column that a format maps.
pub type ColumnKeys = BTreeMap<Field, Option<Column>>;
pub type Columns = BTreeMap<Field, Column>;

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NameOrNumber;

        impl<'de> Visitor<'de> for NameOrNumber {
            type Value = Column;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a column's name, or its number from 1")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Column, E> {
                Ok(Column::Named(name.to_owned()))
            }

            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Column, E> {
                match number {
                    0 => Err(E::custom("there is no column 0; columns are numbered from 1")),
                    _ => Ok(Column::Numbered(number as usize)),
                }
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Column, A::Error> {
                #[derive(Deserialize)]
                #[serde(deny_unknown_fields)]
                struct MapKeys {
                    if_present: Option<String>,
                    in_path: Option<String>,
                }
                let MapKeys { if_present, in_path } =
                    Deserialize::deserialize(de::value::MapAccessDeserializer::new(map))?;
                match (if_present, in_path) {
                    (Some(if_present), None) => Ok(Column::Optional { if_present }),
                    (None, Some(in_path)) => Ok(Column::InPath { in_path }),
                    _ => Err(de::Error::custom("the column is not clear; give either `if_present` or `in_path`")),
                }
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, parts: A) -> Result<Column, A::Error> {
                Deserialize::deserialize(de::value::SeqAccessDeserializer::new(parts)).map(Column::Parts)
            }
        }
        deserializer.deserialize_any(NameOrNumber)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) | Self::Optional { if_present: name } => write!(f, "column `{name}`"),
            Self::Numbered(number) => write!(f, "column {number}"),
            Self::InPath { in_path } => write!(f, "`{in_path}` in the path"),
            Self::Parts(parts) => f.write_str(&parts.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
