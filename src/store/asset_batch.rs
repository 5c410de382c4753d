//! Reads the rows of many assets with one query. With one for each asset, planning would take most of the time.

use std::collections::BTreeMap;

use duckdb::Connection;

use super::query_result::{QueryResult, RowRun};
use super::values::{self, SqlValue};
use crate::base::error::Result;
use crate::base::frame::DataFrame;

/// A batch should have no more assets, so that all their days fit into memory.
pub const BATCH_ASSETS: usize = 100;

/// In the SQL that is given to a batch, this chooses its rows.
pub(super) const OF_BATCH: &str = "WHERE $batch";

/// By asset and the fit's name.
pub type ByFit<T> = BTreeMap<(String, String), T>;

/// Some assets of one pipeline.
pub struct AssetBatch<'a> {
    pub pipeline: &'a str,
    /// In order.
    assets: Vec<&'a str>,
}

impl<'a> AssetBatch<'a> {
    pub fn new(pipeline: &'a str, assets: impl IntoIterator<Item = &'a str>) -> Self {
        let mut assets: Vec<&str> = assets.into_iter().collect();
        assets.sort_unstable();
        assets.dedup();
        Self { pipeline, assets }
    }

    pub(super) fn len(&self) -> usize {
        self.assets.len()
    }

    /// Writes out `OF_BATCH`, with parameters that follow the statement's `own`.
    pub(super) fn bind<'v>(&'v self, sql: &str, own: &[SqlValue<'v>]) -> (String, Vec<SqlValue<'v>>) {
        let mut parameters = own.to_vec();
        let mut add = |text: &'v str| {
            parameters.push(text.into());
            format!("${}", parameters.len())
        };
        let (pipeline, listed) = (add(self.pipeline), self.assets.iter().copied().map(&mut add).collect::<Vec<_>>());
        // The range lets DuckDB skip the other rows unread.
        let assets = listed.first().zip(listed.last()).map_or("false".into(), |(first, last)| {
            format!("asset BETWEEN {first} AND {last} AND asset IN ({})", listed.join(", "))
        });
        (sql.replace(OF_BATCH, &format!("WHERE pipeline = {pipeline} AND {assets}")), parameters)
    }

    /// For a small result with the columns `asset` and `fit`.
    pub(super) fn rows_by_fit<T>(
        &self,
        connection: &Connection,
        sql: &str,
        read: impl Fn(&duckdb::Row) -> duckdb::Result<T>,
    ) -> Result<ByFit<Vec<T>>> {
        let ((sql, parameters), mut by_fit) = (self.bind(sql, &[]), ByFit::<Vec<T>>::new());
        values::rows(connection, &sql, &parameters, |row| {
            by_fit.entry((row.get("asset")?, row.get("fit")?)).or_default().push(read(row)?);
            Ok(())
        })?;
        Ok(by_fit)
    }

    /// For a large result, whose first column is `asset`. It need not be ordered, which would double the time.
    pub(super) fn frames(&self, connection: &Connection, sql: &str, own: &[SqlValue]) -> Result<AssetFrames> {
        let (sql, parameters) = self.bind(sql, own);
        let result = QueryResult::of(connection, &sql, &parameters)?;
        let mut runs = foldhash::HashMap::<&str, Vec<RowRun>>::default();
        result.runs_of_first_column().for_each(|(asset, run)| runs.entry(asset).or_default().push(run));
        let by_asset = runs.into_iter().map(|(asset, runs)| (asset.to_owned(), runs)).collect();
        Ok(AssetFrames { result, by_asset })
    }
}

/// A query's result, from which each thread can take its asset's rows. They lack the column `asset`, and may be none.
pub struct AssetFrames {
    result: QueryResult,
    by_asset: BTreeMap<String, Vec<RowRun>>,
}

impl AssetFrames {
    /// In the order of their `date`.
    pub fn of(&self, asset: &str) -> Result<DataFrame> {
        self.result.frame(&self.result.by_date(self.runs(asset))?, 1)
    }

    pub(super) fn in_any_order(&self, asset: &str) -> Result<DataFrame> {
        self.result.frame(self.runs(asset), 1)
    }

    fn runs(&self, asset: &str) -> &[RowRun] {
        self.by_asset.get(asset).map_or(&[], Vec::as_slice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::frame::ByName;

    #[test]
    fn each_asset_of_a_batch_gets_its_own_rows_by_date_however_they_are_stored() {
        let connection = Connection::open_in_memory().unwrap();
        for order in ["asset, day", "day, asset", "hash(asset, day)"] {
            let table = format!(
                "CREATE OR REPLACE TABLE t AS
                 SELECT pipeline, asset, DATE '2000-01-01' + day::INTEGER AS date, day, nullif(day % 3, 0)::DOUBLE AS rest
                 FROM (VALUES ('p'), ('q')) p(pipeline), (VALUES ('A'), ('B'), ('C''s'), ('D')) a(asset), range(5000) d(day)
                 ORDER BY {order}"
            );
            connection.execute_batch(&table).unwrap();
            let sql = format!("SELECT asset, date, day, rest FROM t {OF_BATCH} AND day >= $1");
            let frames = AssetBatch::new("p", ["C's", "A"]).frames(&connection, &sql, &[7u64.into()]).unwrap();
            for (asset, is_in_batch) in [("A", true), ("B", false), ("C's", true), ("D", false)] {
                let (rows, days) = (frames.of(asset).unwrap(), Vec::from_iter((7..5000).filter(|_| is_in_batch)));
                let rests = days.iter().map(|day| Some((day % 3) as f64).filter(|&rest| rest > 0.0));
                assert_eq!(rows.optional_numbers("rest").unwrap(), Vec::from_iter(rests), "{asset} by {order}");
                assert_eq!(rows.integers("day").unwrap(), days, "{asset} by {order}");
            }
        }
    }
}
