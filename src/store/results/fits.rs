//! Reads the days that fits need, and the records of the stored fits.

use chrono::NaiveDate;

use super::forecasts::{self, ForecastPeriod};
use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};
use crate::config::FitInput;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::{SqlValue, rows, sql_values};
use crate::store::{AssetBatch, AssetFrames, ByFit, Store};

pub const RESULT_TABLES: [&str; 7] =
    ["fits", "fit_parameters", "fit_jumps", "fit_cojumps", "fit_states", "fit_draws", "marginal_likelihoods"];

/// Chooses the rows of `FitName::sql_values`.
pub const OF_FIT: &str = "WHERE pipeline = $1 AND asset = $2 AND fit = $3";

pub fn own_tables() -> impl Iterator<Item = &'static str> {
    RESULT_TABLES.into_iter().chain(["input_fits"])
}

/// With those of its forecasts.
pub fn all_tables() -> impl Iterator<Item = &'static str> {
    own_tables().chain(forecasts::TABLES)
}

#[derive(Clone, Copy)]
pub struct FitName<'a> {
    pub pipeline: &'a str,
    pub asset: &'a str,
    pub fit: &'a str,
}

impl<'a> FitName<'a> {
    pub fn sql_values(self) -> [SqlValue<'a>; 3] {
        sql_values![self.pipeline, self.asset, self.fit]
    }

    /// In a `ByFit`.
    pub fn key(self) -> (String, String) {
        (self.asset.to_owned(), self.fit.to_owned())
    }

    pub fn columns(self) -> [(&'static str, &'a str); 3] {
        [("pipeline", self.pipeline), ("asset", self.asset), ("fit", self.fit)]
    }
}

/// Fingerprints of a fit's settings and of the days that it was fitted to.
pub struct StoredFit {
    pub days: usize,
    pub settings: String,
    pub data: String,
}

impl StoredFit {
    /// Its row of `input_fits`.
    pub fn row(&self, run_id: u64) -> Result<(&'static str, DataFrame)> {
        let row = frame_of(std::slice::from_ref(self))
            .column("n_days", |fit| fit.days)
            .column("settings", |fit| fit.settings.as_str())
            .column("data", |fit| fit.data.as_str())
            .column("run_id", |_| run_id);
        Ok(("input_fits", row.finish()?))
    }
}

/// What tells whether a fit and its forecasts are up to date.
#[derive(Default)]
pub struct FitRecord {
    pub fit: Option<StoredFit>,
    /// In order.
    pub periods: Vec<ForecastPeriod>,
    /// The date of the forecast for the day after the data.
    pub outlook_date: Option<NaiveDate>,
}

impl Store {
    /// The complete days in order: `date`, `status`, their returns, prices and measures, and the test's `iv` and `is_jump`.
    pub fn days_to_fit(&mut self, batch: &AssetBatch, input: &FitInput) -> Result<AssetFrames> {
        let sql = format!(
            "SELECT asset, date, status, contract, ret, ret_overnight, open, close, rv, bv,
                    coalesce(rq, tq, medrq, minrq) AS quarticity, coalesce(rs_neg, rv - rs_pos) AS rs_neg, iv, is_jump
             FROM daily_measures LEFT JOIN (FROM daily_jumps {OF_BATCH} AND test = $1) USING (pipeline, asset, grid, date)
             {OF_BATCH} AND grid = $2 AND status <> 'partial'"
        );
        let test = input.measure.map(|test| test.to_string());
        batch.frames(self.connection()?, &sql, &sql_values![test.as_deref(), &input.grid[..]])
    }

    pub fn fit_records(&mut self, batch: &AssetBatch) -> Result<ByFit<FitRecord>> {
        let sql = format!("SELECT asset, fit, n_days, settings, data FROM input_fits {OF_BATCH}");
        let read = |row: &duckdb::Row| {
            Ok(StoredFit { days: row.get("n_days")?, settings: row.get("settings")?, data: row.get("data")? })
        };
        let mut records = ByFit::<FitRecord>::new();
        for (key, mut fits) in batch.rows_by_fit(self.connection()?, &sql, read)? {
            records.entry(key).or_default().fit = fits.pop();
        }
        for (key, periods) in self.forecast_periods(batch)? {
            records.entry(key).or_default().periods = periods;
        }
        for (key, mut dates) in self.outlook_dates(batch)? {
            records.entry(key).or_default().outlook_date = dates.pop();
        }
        Ok(records)
    }

    /// Each asset and name of which a fit or forecasts are stored.
    pub fn fit_names(&mut self, pipeline: &str) -> Result<Vec<(String, String)>> {
        if self.is_new { Ok(Vec::new()) } else { names(self.connection()?, pipeline) }
    }
}

pub fn names(connection: &duckdb::Connection, pipeline: &str) -> Result<Vec<(String, String)>> {
    let sql = "SELECT asset, fit FROM input_fits WHERE pipeline = $1
               UNION SELECT asset, fit FROM forecast_periods WHERE pipeline = $1 ORDER BY ALL";
    rows(connection, sql, &sql_values![pipeline], |row| Ok((row.get("asset")?, row.get("fit")?)))
}

pub fn delete<'t>(
    connection: &duckdb::Connection,
    tables: impl Iterator<Item = &'t str>,
    name: [SqlValue; 3],
) -> Result<()> {
    for table in tables {
        connection.execute(&format!("DELETE FROM {table} {OF_FIT}"), name)?;
    }
    Ok(())
}
