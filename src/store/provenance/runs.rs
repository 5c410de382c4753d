//! The record of each run.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::config::Pipeline;
use crate::store::Store;
use crate::store::values::{SqlValue, rows, sql_values};

/// How a failed gate in `runs.summary` ends if it is about convergence.
pub const UNCONVERGED: &str = "has not converged";

/// `runs.status`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RunStatus {
    Ok,
    /// Everything is stored, but a quality gate or a convergence check failed.
    Warned,
    Failed,
}

impl RunStatus {
    #[must_use]
    pub fn or_worse(self, other: Self) -> Self {
        match (self, other) {
            (Self::Failed, _) | (_, Self::Failed) => Self::Failed,
            (Self::Warned, _) | (_, Self::Warned) => Self::Warned,
            (Self::Ok, Self::Ok) => Self::Ok,
        }
    }
}

impl std::fmt::Display for RunStatus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

pub struct RunStart<'a> {
    pub pipeline: &'a Pipeline,
    pub started_at: DateTime<Utc>,
    pub arguments: &'a str,
    /// A fingerprint of what shards have to share.
    pub settings: &'a str,
    pub shard: Option<(u64, u64)>,
    pub submission: Option<&'a str>,
    /// A fingerprint of the files that every shard reads.
    pub shared_files: &'a str,
    /// JSON.
    pub request: &'a str,
}

pub struct LatestRun {
    pub pipeline: String,
    /// `None` if it is unfinished.
    pub status: Option<RunStatus>,
    pub settings: String,
    pub shard: Option<(u64, u64)>,
    pub submission: Option<String>,
    /// Release 1 recorded neither of these.
    pub shared_files: Option<String>,
    pub request: Option<String>,
}

/// One for each pipeline in a store.
pub fn latest_runs(store: &duckdb::Connection) -> Result<Vec<LatestRun>> {
    let sql = "SELECT DISTINCT ON (pipeline) pipeline, status, settings, shard_index, shard_count, submission, shared_files, request
               FROM runs ORDER BY pipeline, run_id DESC";
    rows(store, sql, &[], |row| {
        let status = serde_json::from_value(row.get::<_, String>("status")?.into()).ok();
        let shard = row.get::<_, Option<u64>>("shard_index")?.zip(row.get("shard_count")?);
        Ok(LatestRun {
            pipeline: row.get("pipeline")?,
            status,
            settings: row.get("settings")?,
            shard,
            submission: row.get("submission")?,
            shared_files: row.get("shared_files")?,
            request: row.get("request")?,
        })
    })
}

fn instant(time: DateTime<Utc>) -> SqlValue<'static> {
    SqlValue::time(time.timestamp_nanos_opt().unwrap_or_default())
}

impl Store {
    /// The run stays `unfinished` if it is interrupted after its first results are published.
    pub fn start_run(&mut self, start: RunStart) -> Result<u64> {
        let sql = "INSERT INTO runs (run_id, pipeline, started_at, status, version, results_versions, config, arguments, settings,
                                     shard_index, shard_count, submission, shared_files, request)
                   SELECT coalesce(max(run_id), 0) + 1, ?, ?, 'unfinished', ?, ?, ?, ?, ?, ?, ?, ?, ?, ? FROM runs RETURNING run_id";
        let ((shard_index, shard_count), versions) = (start.shard.unzip(), crate::base::versions::all().to_string());
        let values = sql_values![
            start.pipeline.name.as_str(),
            instant(start.started_at),
            env!("CARGO_PKG_VERSION"),
            versions.as_str(),
            start.pipeline.resolved.as_str(),
            start.arguments,
            start.settings,
            shard_index,
            shard_count,
            start.submission,
            start.shared_files,
            start.request,
        ];
        self.run_id = self.connection()?.query_row(sql, values, |row| row.get("run_id"))?;
        Ok(self.run_id)
    }

    /// `inputs` is JSON.
    pub fn record_inputs(&mut self, inputs: &str) -> Result<()> {
        let values = sql_values![inputs, self.run_id];
        Ok(self.connection()?.execute("UPDATE runs SET inputs = ? WHERE run_id = ?", values).map(drop)?)
    }

    /// `summary` is JSON.
    pub fn finish_run(&mut self, status: RunStatus, errors: &[String], summary: &str) -> Result<()> {
        let errors = (!errors.is_empty()).then(|| errors.join("\n"));
        let sql = "UPDATE runs SET finished_at = ?, status = ?, errors = ?, summary = ? WHERE run_id = ?";
        let (status, run_id) = (status.to_string(), self.run_id);
        Ok(self
            .connection()?
            .execute(sql, duckdb::params![instant(Utc::now()), status, errors, summary, run_id])
            .map(drop)?)
    }
}
