//! JSON lines, or one array of rows, as text. A row is an object or an array.

use std::cell::Cell;
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{quoted, written};
use crate::base::encoding::UTF8_MARK;
use crate::formats::text::blocks::LONGEST_LINE;

const MOST_KEYS: usize = 1 << 14;

/// The first two symbols, which tell the forms apart.
fn opening(head: &[u8]) -> Vec<u8> {
    let head = head.strip_prefix(UTF8_MARK).unwrap_or(head);
    head.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(2).collect()
}

pub fn is_json(head: &[u8]) -> bool {
    matches!(opening(head)[..], [b'{', b'"'] | [b'[', b'[' | b'{' | b']' | b'"' | b'0'..=b'9'])
}

/// The text, and whether it starts with a header.
pub fn as_text(mut file: File, limit: u64) -> io::Result<(File, bool)> {
    // Objects may leave keys out, so only the whole file tells the columns.
    let (mut keys, mut places) = (Vec::new(), foldhash::HashMap::default());
    let (mut count, mut holds_lists) = (0, false);
    each_row(&mut file, &mut |row| {
        (count, holds_lists) = (count + 1, row.holds_lists);
        for key in row.cells.into_iter().filter_map(|(key, _)| key) {
            places.entry(key).or_insert_with_key(|key| {
                keys.push(quoted(key));
                keys.len() - 1
            });
        }
        let too_wide = || io::Error::other(format!("its rows have over {MOST_KEYS} keys, which is the limit"));
        if keys.len() > MOST_KEYS { Err(too_wide()) } else { Ok(()) }
    })?;
    if count == 1 && (holds_lists || keys.iter().all(|key| key.contains('.'))) {
        return Err(io::Error::other(
            "its JSON is one object, and not rows; save it as JSON lines or an array of rows",
        ));
    }
    let text = written(limit, |text| {
        if !keys.is_empty() {
            writeln!(text, "{}", keys.join("\t"))?;
        }
        each_row(&mut file, &mut |row| {
            let mut fields = vec![String::new(); keys.len()];
            for (key, value) in row.cells {
                match key.and_then(|key| places.get(&key)) {
                    Some(&place) => fields[place] = value,
                    None => fields.push(value),
                }
            }
            writeln!(text, "{}", fields.join("\t"))
        })
    })?;
    Ok((text, !keys.is_empty()))
}

type RowSink<'a> = &'a mut dyn FnMut(JsonRow) -> io::Result<()>;

fn each_row(file: &mut File, consume: RowSink) -> io::Result<()> {
    file.rewind()?;
    let (mut bytes, row_length) = (BufReader::new(file), Cell::new(0));
    let is_one_array = matches!(opening(bytes.fill_buf()?)[..], [b'[', b'[' | b'{' | b']']);
    if bytes.fill_buf()?.starts_with(UTF8_MARK) {
        bytes.consume(UTF8_MARK.len());
    }
    let mut consume = |row| {
        row_length.set(0);
        consume(row)
    };
    let mut json =
        serde_json::Deserializer::from_reader(BufReader::new(BoundedRows { bytes, row_length: &row_length }));
    if is_one_array {
        json.deserialize_seq(ArrayOfRows(&mut consume))?;
        return Ok(json.end()?);
    }
    json.into_iter().try_for_each(|row| consume(row?))
}

/// Fails where one row would take too much memory.
struct BoundedRows<'a, R> {
    bytes: R,
    row_length: &'a Cell<usize>,
}

impl<R: Read> Read for BoundedRows<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if self.row_length.replace(self.row_length.get() + count) > LONGEST_LINE {
            let limit = LONGEST_LINE >> 20;
            return Err(io::Error::other(format!("a row of its JSON is longer than the limit of {limit} MB")));
        }
        Ok(count)
    }
}

struct ArrayOfRows<'a>(RowSink<'a>);

impl<'de> Visitor<'de> for ArrayOfRows<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array of rows")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<(), A::Error> {
        while let Some(row) = rows.next_element()? {
            self.0(row).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct JsonRow {
    /// Those of an array have no keys.
    cells: Vec<(Option<String>, String)>,
    holds_lists: bool,
}

impl JsonRow {
    /// An inner object's keys become `outer.inner`, and a list of codes becomes `14,41`.
    fn add(&mut self, key: Option<String>, value: Value) {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let text = match (value, &key) {
            (Value::Object(inner), Some(outer)) => {
                return inner.into_iter().for_each(|(name, value)| self.add(Some(format!("{outer}.{name}")), value));
            }
            (Value::Null | Value::Object(_), _) => String::new(),
            (Value::Array(items), _) => {
                self.holds_lists = true;
                quoted(&items.iter().map(plain).collect::<Vec<_>>().join(","))
            }
            (Value::String(text), _) => quoted(&text),
            (value @ (Value::Number(_) | Value::Bool(_)), _) => value.to_string(),
        };
        self.cells.push((key, text));
    }
}

/// By hand, as `Value` would sort the keys.
impl<'de> Deserialize<'de> for JsonRow {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for JsonRow {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a row, as an object or an array")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = entries.next_entry()? {
            self.add(Some(key), value);
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut values: A) -> Result<Self, A::Error> {
        while let Some(value) = values.next_element()? {
            self.add(None, value);
        }
        Ok(self)
    }
}
