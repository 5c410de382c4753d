//! The JSON Schema of a pipeline file, for editors. Its descriptions are those of the manual.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::FORMATS;
use super::keys::PipelineKeys;
use crate::market::calendar::Market;

/// Each heading of the manual's page, with where its keys are in the schema.
const SECTIONS: [(&str, &str); 7] = [
    ("Top level", ""),
    ("`sources`", "/definitions/SourceKeys"),
    ("`measures`", "/definitions/MeasureKeys"),
    ("`jumps`", "/definitions/Settings"),
    ("`models`", "/definitions/ModelKeys"),
    ("`forecast`", "/definitions/RiskKeys"),
    ("`gates`", "/definitions/Gates"),
];

pub fn json_schema() -> Value {
    let mut schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<PipelineKeys>().to_value();
    tidy(&mut schema);
    schema["title"] = json!("A saltus pipeline");
    schema["definitions"]["SourceKeys"]["properties"]["format"] =
        json!({"enum": FORMATS.iter().map(|format| &format.0).collect::<Vec<_>>()});
    schema["definitions"]["SessionKeys"]["properties"]["calendar"] =
        json!({"enum": Market::all().map(|market| market.to_string()).collect::<Vec<_>>()});
    for section in include_str!("../../docs/pipeline.md").split("\n## ") {
        let Some((_, place)) = SECTIONS.iter().find(|known| section.lines().next() == Some(known.0)) else { continue };
        for row in section.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |")) {
            let (keys, meaning) =
                (row.split(" |").next().unwrap_or_default(), row.rsplit("| ").next().unwrap_or_default());
            for key in keys.split('`').skip(1).step_by(2) {
                if let Some(Value::Object(property)) = schema.pointer_mut(&format!("{place}/properties/{key}")) {
                    property.insert("description".into(), without_links(meaning).into());
                }
            }
        }
    }
    schema
}

/// Drops the source's comments and the empty defaults, and lets a number stand for text, as a symbol like 7203 does in YAML.
fn tidy(value: &mut Value) {
    match value {
        Value::Object(map) => {
            map.retain(|key, value| {
                key != "description" && (key != "default" || !value.is_null() && !value.is_object())
            });
            let is_free = ["enum", "const", "format", "pattern"].iter().all(|key| !map.contains_key(*key));
            match map.get_mut("type").filter(|_| is_free) {
                Some(kind) if kind == "string" => *kind = json!(["string", "number"]),
                Some(Value::Array(kinds)) if kinds.contains(&json!("string")) => kinds.push(json!("number")),
                _ => {}
            }
            map.iter_mut().filter(|entry| entry.0 != "type" || entry.1.is_object()).for_each(|entry| tidy(entry.1));
        }
        Value::Array(items) => items.iter_mut().for_each(tidy),
        _ => {}
    }
}

fn without_links(text: &str) -> String {
    let Some((before, after)) = text.split_once("](") else { return text.into() };
    let (start, label) = before.rsplit_once('[').unwrap_or(("", before));
    format!("{start}{label}{}", without_links(after.split_once(')').map_or("", |link| link.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_describes_every_key() {
        let schema = json_schema();
        for (heading, place) in SECTIONS {
            let keys = schema.pointer(place).unwrap();
            assert_eq!(keys["additionalProperties"], false, "{heading}");
            for (key, property) in keys["properties"].as_object().unwrap() {
                assert!(property["description"].as_str().is_some_and(|text| !text.is_empty()), "{heading}: {key}");
            }
        }
    }
}
