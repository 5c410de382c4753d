//! A store as it was when it was opened, for many read-only queries.

use std::path::Path;
use std::sync::Arc;

use super::query::{Cell, ColumnType, Sink, send};
use crate::base::error::Result;
use crate::store::ReadOnly;

pub struct Snapshot(ReadOnly);

/// Its values are looked up by column name.
pub struct Row {
    names: Arc<[String]>,
    cells: Vec<Cell>,
}

impl Snapshot {
    pub fn open(store: &Path) -> Result<Self> {
        ReadOnly::open(store).map(Self)
    }

    pub fn rows(&self, sql: &str, parameters: &[&str]) -> Result<Vec<Row>> {
        let (mut statement, mut rows) = (self.0.prepare(sql)?, RowCollector::default());
        send(statement.query_arrow(duckdb::params_from_iter(parameters))?, &mut rows)?;
        Ok(rows.rows)
    }
}

impl Row {
    fn cell(&self, name: &str) -> &Cell {
        &self.cells
            [self.names.iter().position(|own| own == name).expect("a query has the columns that its reader names")]
    }

    /// NaN for NULL, 0 or 1 for a truth value, and days since 1970 for a date.
    pub fn number(&self, name: &str) -> f64 {
        match *self.cell(name) {
            Cell::Float(number) => number,
            Cell::Integer(number) => number as f64,
            Cell::Date(day) => day.into(),
            Cell::Boolean(flag) => flag.into(),
            _ => f64::NAN,
        }
    }

    pub fn is(&self, name: &str) -> bool {
        *self.cell(name) == Cell::Boolean(true)
    }

    /// Empty for NULL.
    pub fn text(&self, name: &str) -> &str {
        if let Cell::Text(text) = self.cell(name) { text } else { "" }
    }
}

#[derive(Default)]
struct RowCollector {
    names: Arc<[String]>,
    rows: Vec<Row>,
}

impl Sink for RowCollector {
    fn start(&mut self, columns: &[(String, ColumnType)]) -> Result<()> {
        self.names = columns.iter().map(|column| column.0.clone()).collect();
        Ok(())
    }

    fn batch(&mut self, mut columns: Vec<Vec<Cell>>) -> Result<()> {
        for row in 0..columns.first().map_or(0, Vec::len) {
            let cells = columns.iter_mut().map(|column| std::mem::replace(&mut column[row], Cell::Null)).collect();
            self.rows.push(Row { names: self.names.clone(), cells });
        }
        Ok(())
    }
}
