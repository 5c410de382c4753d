//! Copies a shard's results into the store.

use std::path::Path;

use super::values::{literal, rows};
use super::{Store, days, fits, forecasts};
use crate::error::Result;

impl Store {
    /// An asset's stored days outside the shard's span stay.
    pub fn absorb(&mut self, shard: &Path) -> Result<()> {
        let shard = super::ReadOnly::open(shard)?;
        let connection = self.connection()?;
        let mut sql = format!(
            "ATTACH {} AS shard (READ_ONLY);
             INSERT INTO runs SELECT * REPLACE ((SELECT coalesce(max(run_id), 0) FROM runs) + row_number() OVER (ORDER BY run_id) AS run_id)
                 FROM shard.runs ANTI JOIN runs USING (pipeline, started_at, shard_index, shard_count);
             CREATE OR REPLACE TEMP TABLE ids AS SELECT s.run_id, t.run_id AS merged_id
                 FROM shard.runs s JOIN runs t USING (pipeline, started_at, shard_index, shard_count);
             CREATE OR REPLACE TEMP TABLE spans AS SELECT pipeline, asset, min(date) AS first, max(date) AS last FROM shard.input_days GROUP BY ALL;
             UPDATE input_files t SET stamp = NULL WHERE (pipeline, scope, file) IN
                 (SELECT (pipeline, scope, file) FROM input_files SEMI JOIN spans USING (pipeline, asset));
             DELETE FROM input_files t USING shard.input_files s WHERE (t.pipeline, t.scope, t.file) = (s.pipeline, s.scope, s.file);
             INSERT INTO input_files SELECT * REPLACE (NULL AS stamp) FROM shard.input_files;
             DELETE FROM skipped_rows t USING spans s WHERE (t.pipeline, t.asset) = (s.pipeline, s.asset);
             INSERT INTO skipped_rows FROM shard.skipped_rows EXCEPT FROM skipped_rows;
             INSERT INTO null_distributions FROM shard.null_distributions ANTI JOIN null_distributions USING (design);",
            literal(&shard.path.to_string_lossy())
        );
        let same_asset = "t.pipeline = s.pipeline AND t.asset = s.asset";
        let of_days = days::TABLES
            .map(|table| (table, format!("spans s WHERE {same_asset} AND t.date BETWEEN s.first AND s.last")));
        let fit_tables = fits::TABLES.into_iter().chain(forecasts::TABLES);
        let of_fits = fit_tables.map(|table| (table, format!("shard.fits s WHERE {same_asset} AND t.fit = s.fit")));
        for (table, replaced) in of_days.into_iter().chain(of_fits) {
            let columns = match table {
                "input_days" | "input_fits" => {
                    "* REPLACE ((SELECT merged_id FROM ids WHERE ids.run_id = s.run_id) AS run_id)"
                }
                _ => "*",
            };
            sql += &format!(
                "DELETE FROM {table} t USING {replaced}; INSERT INTO {table} SELECT {columns} FROM shard.{table} s;"
            );
        }
        connection.execute_batch(&sql)?;
        let fitted = rows(connection, "SELECT DISTINCT pipeline, asset FROM shard.fits", &[], |row| {
            Ok([row.get(0)?, row.get(1)?])
        })?;
        connection.execute_batch("DETACH shard")?;
        fitted.iter().try_for_each(|[pipeline, asset]: &[String; 2]| forecasts::evaluate(connection, pipeline, asset))
    }
}
