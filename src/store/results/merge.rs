//! Copies a shard's results into the store.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use chrono::NaiveDate;

use super::{days, fits};
use crate::base::error::Result;
use crate::base::frame::DataFrame;
use crate::store::provenance::inputs::file_records;
use crate::store::provenance::runs::{LatestRun, latest_runs};
use crate::store::values::{among_dates, date, literal, rows, sql_values};
use crate::store::{FileRecords, ReadOnly, Store, frames, memory};

/// A store that a run with `--shard` wrote.
pub struct ShardStore(ReadOnly);

impl ShardStore {
    pub fn open(path: &Path) -> Result<Self> {
        ReadOnly::open(path).map(Self)
    }

    /// One for each pipeline.
    pub fn latest_runs(&self) -> Result<Vec<LatestRun>> {
        latest_runs(&self.0)
    }

    pub fn file_records(&self, pipeline: &str) -> Result<FileRecords> {
        file_records(&self.0, pipeline)
    }

    /// By asset.
    pub fn dates(&self, pipeline: &str) -> Result<BTreeMap<String, BTreeSet<NaiveDate>>> {
        let mut dates = BTreeMap::<_, BTreeSet<_>>::new();
        rows(&self.0, "SELECT asset, date FROM input_days WHERE pipeline = ?", &sql_values![pipeline], |row| {
            Ok(dates.entry(row.get("asset")?).or_default().insert(date(row, "date")?))
        })?;
        Ok(dates)
    }

    /// `date`, `asset`, `nanoseconds` and `price`, in that order.
    pub fn ticks(&self, pipeline: &str, dates: &[NaiveDate]) -> Result<DataFrame> {
        let sql = format!(
            "SELECT date, asset, nanoseconds, price FROM shard_ticks WHERE pipeline = ? AND {} ORDER BY ALL",
            among_dates(dates)
        );
        frames::query(&self.0, &sql, &sql_values![pipeline])
    }

    /// Each is an asset and a name.
    pub fn fit_names(&self, pipeline: &str) -> Result<Vec<(String, String)>> {
        fits::names(&self.0, pipeline)
    }
}

impl Store {
    /// Replaces the days and the fits that the shard has.
    pub fn absorb(&mut self, shard: &ShardStore) -> Result<()> {
        let connection = self.connection()?;
        connection
            .execute_batch(&format!("ATTACH {} AS shard (READ_ONLY)", literal(&shard.0.path.to_string_lossy())))?;
        memory::use_threads_that_pay(connection)?;
        let mut sql = String::from(
            "INSERT INTO runs SELECT * REPLACE ((SELECT coalesce(max(run_id), 0) FROM runs) + row_number() OVER (ORDER BY run_id) AS run_id)
                 FROM shard.runs ANTI JOIN runs USING (pipeline, started_at, shard_index, shard_count);
             CREATE OR REPLACE TEMP TABLE ids AS SELECT s.run_id, t.run_id AS merged_id
                 FROM shard.runs s JOIN runs t USING (pipeline, started_at, shard_index, shard_count);
             CREATE OR REPLACE TEMP TABLE shard_assets AS SELECT DISTINCT pipeline, asset FROM shard.input_days;
             CREATE OR REPLACE TEMP TABLE shard_fits AS
                 SELECT pipeline, asset, fit FROM shard.fits UNION SELECT pipeline, asset, fit FROM shard.forecast_periods;
             UPDATE input_files t SET stamp = NULL WHERE (pipeline, scope, file) IN
                 (SELECT (pipeline, scope, file) FROM input_files SEMI JOIN shard_assets USING (pipeline, asset));
             DELETE FROM input_files t USING shard.input_files s
                 WHERE (t.pipeline, t.scope, coalesce(t.name, t.file)) = (s.pipeline, s.scope, coalesce(s.name, s.file));
             INSERT INTO input_files SELECT * REPLACE (NULL AS stamp) FROM shard.input_files;
             DELETE FROM skipped_rows t USING shard_assets s WHERE (t.pipeline, t.asset) = (s.pipeline, s.asset);
             INSERT INTO skipped_rows FROM shard.skipped_rows EXCEPT FROM skipped_rows;
             DELETE FROM input_assets t USING shard_assets s WHERE (t.pipeline, t.asset) = (s.pipeline, s.asset);
             INSERT INTO input_assets FROM shard.input_assets;
             INSERT INTO null_distributions FROM shard.null_distributions ANTI JOIN null_distributions USING (design);
             INSERT INTO twin_distributions
                 FROM shard.twin_distributions ANTI JOIN twin_distributions USING (pipeline, habits, design);",
        );
        let same_asset = "t.pipeline = s.pipeline AND t.asset = s.asset";
        let of_days = days::all_tables()
            .filter(|&table| table != days::SHARD_TICKS)
            .map(|table| (table, format!("shard.input_days s WHERE {same_asset} AND t.date = s.date")));
        let of_fits =
            fits::all_tables().map(|table| (table, format!("shard_fits s WHERE {same_asset} AND t.fit = s.fit")));
        for (table, replaced) in of_days.chain(of_fits) {
            let columns = match table {
                "input_days" | "input_fits" => {
                    "* REPLACE (coalesce((SELECT merged_id FROM ids WHERE ids.run_id = s.run_id), 0) AS run_id)"
                }
                _ => "*",
            };
            sql += &format!(
                "DELETE FROM {table} t USING {replaced}; INSERT INTO {table} SELECT {columns} FROM shard.{table} s;"
            );
        }
        connection.execute_batch(&format!("{sql} DETACH shard"))?;
        let sql = "SELECT DISTINCT pipeline, asset FROM shard_fits";
        let fitted: Vec<(String, String)> =
            rows(connection, sql, &[], |row| Ok((row.get("pipeline")?, row.get("asset")?)))?;
        fitted.iter().for_each(|(pipeline, asset)| self.outdate_evaluations(pipeline, asset));
        Ok(())
    }
}
