//! The record of each run.

use super::Store;
use super::values::{Field, fields};
use crate::config::Pipeline;
use crate::error::Result;

/// `runs.status`, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RunStatus {
    Ok,
    /// Everything is stored, but a check such as convergence failed.
    Warned,
    Failed,
}

fn now() -> Field<'static> {
    Field::time(chrono::Utc::now().timestamp_nanos_opt().unwrap_or_default())
}

impl Store {
    /// The run stays `unfinished` if it is interrupted after its first results are published.
    pub fn start_run(&mut self, pipeline: &Pipeline, arguments: &str) -> Result<i64> {
        let sql = "INSERT INTO runs (run_id, pipeline, started_at, status, version, config, arguments)
                   SELECT coalesce(max(run_id), 0) + 1, ?, ?, 'unfinished', ?, ?, ? FROM runs RETURNING run_id";
        let values =
            fields![pipeline.name.as_str(), now(), env!("CARGO_PKG_VERSION"), pipeline.resolved.as_str(), arguments];
        Ok(self.connection()?.query_row(sql, values, |row| row.get(0))?)
    }

    pub fn finish_run(&mut self, run_id: i64, status: RunStatus, errors: &[String]) -> Result<()> {
        let status = match status {
            RunStatus::Ok => "ok",
            RunStatus::Warned => "warned",
            RunStatus::Failed => "failed",
        };
        let errors = (!errors.is_empty()).then(|| errors.join("\n"));
        let sql = "UPDATE runs SET finished_at = ?, status = ?, errors = ? WHERE run_id = ?";
        self.connection()?.execute(sql, duckdb::params![now(), status, errors, run_id])?;
        Ok(())
    }
}
