//! Which columns of a sample give the times, and how they are read.

use super::draft::KeyLine;
use super::sample::RowSample;
use crate::base::time::{DAY, midnight};
use crate::formats::columns::Field;
use crate::formats::notation::DateOrder;
use crate::formats::timestamp::{TimeError, TimeFormat, Timestamp, joined, reveals_order, timestamp, without_zone};

#[derive(Clone, Default)]
pub struct Timing {
    /// Several columns are the parts of one.
    pub date: Vec<usize>,
    pub time: Vec<usize>,
    pub date_format: Option<String>,
    pub time_format: Option<String>,
    pub date_in_name: bool,
    pub date_order: Option<DateOrder>,
    /// How the formats were chosen, or the question about them.
    pub lines: Vec<KeyLine>,
}

impl Timing {
    /// `None` for a row whose time cannot be read.
    pub fn stamps(&self, sample: &RowSample) -> Vec<Option<Timestamp>> {
        let format =
            |name: &Option<String>| name.as_deref().and_then(|name| TimeFormat::new(name).ok()).unwrap_or_default();
        let (date_format, time_format) = (format(&self.date_format), format(&self.time_format));
        let cell = |field, parts: &[usize], row: usize| match parts {
            &[only] => sample.columns.get(only).map_or(String::new(), |column| column.cells[row].clone()),
            _ => joined(
                field,
                &parts.iter().filter_map(|&at| Some(&sample.columns.get(at)?.cells[row])).collect::<Vec<_>>(),
            ),
        };
        // A zone in doubt is asked for later.
        let read = |cell: String, parse: &dyn Fn(&[u8]) -> Result<Timestamp, TimeError>| match parse(cell.as_bytes()) {
            Err(TimeError::AmbiguousZone) => parse(without_zone(cell.as_bytes())).ok(),
            stamp => stamp.ok(),
        };
        let order = Some(self.date_order.unwrap_or(DateOrder::Dmy));
        let stamp = |row: usize| {
            let date = || read(cell(Field::Date, &self.date, row), &|cell| date_format.timestamp(cell, order));
            let day = match (self.date.is_empty(), self.date_in_name) {
                _ if self.time.is_empty() => return date(),
                (true, false) => {
                    return read(cell(Field::Time, &self.time, row), &|cell| time_format.timestamp(cell, order));
                }
                (true, true) => midnight(sample.rows[row].date_in_name?),
                (false, _) => date()?.wall.div_euclid(DAY) * DAY,
            };
            let time = read(cell(Field::Time, &self.time, row), &|cell| time_format.time_of_day(cell))?;
            Some(Timestamp { wall: day + time.wall, ..time })
        };
        (0..sample.rows.len()).map(stamp).collect()
    }

    /// Settles the order of day and month, or asks for it.
    pub fn with_date_order(mut self, sample: &RowSample) -> Self {
        let Some(column) = self.date.first().or(self.time.first()).map(|&at| &sample.columns[at]) else { return self };
        let is_open = column
            .filled()
            .next()
            .is_some_and(|cell| timestamp(cell.as_bytes(), None) == Err(TimeError::AmbiguousOrder));
        if !is_open || self.date_order.is_some() {
            return self;
        }
        if let Some((order, cell)) = column.filled().find_map(|cell| Some((reveals_order(cell.as_bytes())?, cell))) {
            self.date_order = Some(order);
            self.lines.push(KeyLine::verified(
                "date_order",
                serde_json::json!(order).as_str().unwrap_or_default(),
                format!("`{cell}` has no other reading"),
            ));
            return self;
        }
        self.lines.push(KeyLine::open("date_order", "is the day first (dmy), or the month (mdy)?"));
        // Meanwhile the order that keeps the days together serves the other guesses.
        let span = |order: &DateOrder| {
            let stamps = Self { date_order: Some(*order), ..self.clone() }.stamps(sample);
            let walls = || stamps.iter().flatten().map(|stamp| stamp.wall);
            walls().max().zip(walls().min()).map(|(last, first)| last.saturating_sub(first))
        };
        Self { date_order: [DateOrder::Mdy, DateOrder::Dmy].into_iter().min_by_key(span), ..self }
    }

    /// For rows a day apart, whose time of day does not count.
    pub fn into_dates(mut self) -> Self {
        let time = std::mem::take(&mut self.time);
        if self.date.is_empty() {
            (self.date, self.date_format) = (time, self.time_format.take());
            self.lines.iter_mut().filter(|line| line.key == "time_format").for_each(|line| line.key = "date_format");
        }
        self.lines.retain(|line| line.key != "time_format");
        self
    }

    pub fn uses(&self, column: usize) -> bool {
        self.date.contains(&column) || self.time.contains(&column)
    }
}

/// Whether no two rows differ by less than most of a day, without being equal.
pub fn are_daily(stamps: &[Option<Timestamp>]) -> bool {
    let mut walls: Vec<i64> = stamps.iter().flatten().map(|stamp| stamp.wall).collect();
    walls.sort_unstable();
    walls.dedup();
    let short_steps = walls.windows(2).filter(|pair| pair[1].saturating_sub(pair[0]) < DAY * 5 / 6).count();
    if walls.len() < 3 { walls.iter().all(|wall| wall % DAY == 0) } else { 10 * short_steps < walls.len() }
}
