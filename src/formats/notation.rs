//! What a reader has to be told about a file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::columns::{Columns, Kind};

#[derive(Clone, Copy)]
pub struct Description<'a> {
    pub kind: Kind,
    pub columns: &'a Columns,
    pub notation: &'a Notation,
}

/// How a file spells its values. What is `None` is worked out from each file.
#[derive(Clone, Debug, Default)]
pub struct Notation {
    pub delimiter: Option<u8>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub time_format: Option<String>,
    pub date_format: Option<String>,
    pub date_in_name: bool,
    pub encoding: Option<&'static encoding_rs::Encoding>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(extend("enum" = ["point", "comma", ".", ","]))]
pub enum Decimal {
    #[serde(alias = ".")]
    Point,
    #[serde(alias = ",")]
    Comma,
}
