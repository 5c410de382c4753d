//! The `clean:` section, which may also be the one word `standard`.

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::yaml::List;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields, remote = "Self")]
#[schemars(!remote, transform = or_one_word)]
pub struct Clean {
    /// Fills in the keys that are not given.
    standard: bool,
    pub exchanges: Option<List<String>>,
    pub conditions: Option<List<String>>,
    pub excluded_conditions: Option<List<String>>,
    pub suspicious: Option<bool>,
    pub same_time: Option<SameTime>,
    pub crossed: Option<bool>,
    /// In the day's median spreads.
    pub max_spread: Option<f64>,
    /// In mean absolute deviations.
    pub rolling_median: Option<f64>,
    #[serde(deserialize_with = "crate::base::switch::deserialize")]
    #[schemars(with = "crate::base::switch::Switch<BrownleesGallo>")]
    pub brownlees_gallo: Option<BrownleesGallo>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SameTime {
    Keep,
    Median,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BrownleesGallo {
    pub neighbours: usize,
    /// In price units; twice the day's typical step by default.
    pub granularity: Option<f64>,
}

impl Default for BrownleesGallo {
    fn default() -> Self {
        Self { neighbours: 60, granularity: None }
    }
}

impl Clean {
    pub fn is_standard(&self) -> bool {
        self.standard
    }

    fn completed(self) -> Self {
        if !self.standard {
            return self;
        }
        Self {
            suspicious: self.suspicious.or(Some(true)),
            same_time: self.same_time.or(Some(SameTime::Median)),
            crossed: self.crossed.or(Some(true)),
            max_spread: self.max_spread.or(Some(50.0)),
            rolling_median: self.rolling_median.or(Some(10.0)),
            ..self
        }
    }
}

fn or_one_word(keys: &mut schemars::Schema) {
    *keys = schemars::json_schema!({"anyOf": [{"enum": ["standard", "none"]}, keys]});
}

impl Serialize for Clean {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Clean {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct WordOrKeys;

        impl<'de> Visitor<'de> for WordOrKeys {
            type Value = Clean;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("standard, none, or rules in { }")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Clean, E> {
                match word {
                    "standard" | "none" => Ok(Clean { standard: word == "standard", ..Clean::default() }),
                    _ => Err(E::unknown_variant(word, &["standard", "none"])),
                }
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Clean, A::Error> {
                Clean::deserialize(MapAccessDeserializer::new(map))
            }
        }
        deserializer.deserialize_any(WordOrKeys).map(Self::completed)
    }
}
