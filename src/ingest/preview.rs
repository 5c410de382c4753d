//! How the first rows of a file are read, for `saltus check`.

use super::pieces::Pieces;
use super::route::Router;
use super::symbols::{SKIPPED, Symbols};
use crate::base::error::Result;
use crate::base::time::{DateRange, datetime};
use crate::config::{Source, Stamp};
use crate::formats::container::Input;
use crate::market::calendar::{Placement, SessionFinder};

/// Describes up to `count` rows. Any unreadable row in the file's first piece is an error.
pub fn preview(input: &Input, source: &Source, count: usize) -> Result<Vec<String>> {
    let Some(mut pieces) = Pieces::open(input, source)? else { return Ok(Vec::new()) };
    let Some(piece) = pieces.next()? else { return Ok(Vec::new()) };
    let describe_table = |table: crate::formats::table::Table| {
        let mut symbols = Symbols::default();
        let mut decoded = piece.decoder.decode(&table, &|_| true, &mut symbols);
        Router::new(source, DateRange::default()).route(&table, &mut decoded);
        let unit = table.positions.unit();
        if let Some(bad) = decoded.bad.iter().min_by_key(|bad| bad.position).filter(|_| source.skip_unreadable == 0.0) {
            return Err(bad.error.clone().at(format!("{input}, {unit} {}", bad.position)));
        }
        let describe = |row: usize| {
            let fields = source.treatment.kind.numbers().iter().zip(&decoded.numbers);
            let numbers: Vec<String> = fields
                .filter_map(|(field, column)| {
                    Some(format!("{field} {}", shown(column.as_ref()?[row] / source.price_divisor)))
                })
                .collect();
            let (asset, stamp) = (decoded.symbols.name(decoded.asset[row]), decoded.time.get(row));
            let when = match &source.treatment.calendar {
                None => datetime(stamp.wall).date().to_string(),
                Some(calendar) => {
                    let time = stamp.instant(source.zone(), source.clock_offset);
                    let length = source.treatment.bar_length;
                    let start = if source.stamp == Stamp::End { time - length } else { time };
                    let session = match SessionFinder::new(calendar).place(start, start + length) {
                        Placement::Inside(date) | Placement::Boundary(date, _) => format!("session {date}"),
                        Placement::Outside(_) => "outside the session".into(),
                    };
                    format!(
                        "{} UTC ({} {}, {session})",
                        datetime(time),
                        datetime(calendar.zone.wall(time)).time(),
                        calendar.zone
                    )
                }
            };
            format!("{unit} {}: {asset}  {when}  {}", table.positions.of(row), numbers.join(", "))
        };
        Ok((0..decoded.asset.len()).filter(|&row| decoded.asset[row] != SKIPPED).take(count).map(describe).collect())
    };
    let mut described = None;
    piece
        .read(|table| {
            described.get_or_insert_with(|| describe_table(table));
        })
        .map_err(|error| error.at(input))?;
    described.unwrap_or(Ok(Vec::new()))
}

fn shown(number: f64) -> String {
    if number.is_nan() { "missing".into() } else { number.to_string() }
}
