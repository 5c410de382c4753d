//! Reads a fit's data from the store, and writes its results.

use super::forecasts;
use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};
use crate::config::FitInput;
use crate::store::values::{SqlValue, rows, sql_values};
use crate::store::{Store, frames};

pub const RESULT_TABLES: [&str; 7] =
    ["fits", "fit_parameters", "fit_jumps", "fit_cojumps", "fit_states", "fit_draws", "marginal_likelihoods"];

/// Chooses the rows of `FitName::sql_values`.
pub const OF_FIT: &str = "WHERE pipeline = $1 AND asset = $2 AND fit = $3";

fn own_tables() -> impl Iterator<Item = &'static str> {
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

impl Store {
    /// The complete days in order: `date`, `is_ok`, their returns, prices and measures, and the test's `iv` and `is_jump`.
    pub fn days_to_fit(&mut self, name: FitName, input: &FitInput) -> Result<DataFrame> {
        let sql = "SELECT date, status, status = 'ok' AS is_ok, contract, ret, ret_overnight, open, close, rv, bv,
                          coalesce(rq, tq, medrq, minrq) AS quarticity, coalesce(rs_neg, rv - rs_pos) AS rs_neg, iv, is_jump
                   FROM daily_measures LEFT JOIN (FROM daily_jumps WHERE test = ?) USING (pipeline, asset, grid, date)
                   WHERE pipeline = ? AND asset = ? AND grid = ? AND status <> 'partial' ORDER BY date";
        let test = input.measure.map(|test| test.to_string()).unwrap_or_default();
        frames::query(self.connection()?, sql, &sql_values![&test[..], name.pipeline, name.asset, &input.grid[..]])
    }

    pub fn stored_fit(&mut self, name: FitName) -> Result<Option<StoredFit>> {
        let sql = format!("SELECT n_days, settings, data FROM input_fits {OF_FIT}");
        let read = |row: &duckdb::Row| {
            Ok(StoredFit { days: row.get("n_days")?, settings: row.get("settings")?, data: row.get("data")? })
        };
        Ok(rows(self.connection()?, &sql, &name.sql_values(), read)?.pop())
    }

    /// Each asset and name of which a fit or forecasts are stored.
    pub fn fit_names(&mut self, pipeline: &str) -> Result<Vec<(String, String)>> {
        if self.is_new { Ok(Vec::new()) } else { names(self.connection()?, pipeline) }
    }

    /// Leaves its forecasts.
    pub fn remove_fit(&mut self, name: FitName) -> Result<()> {
        self.change_forecasts(name, |connection| delete(connection, own_tables(), name.sql_values()))
    }

    pub fn remove_fit_and_forecasts(&mut self, name: FitName) -> Result<()> {
        self.change_forecasts(name, |connection| delete(connection, all_tables(), name.sql_values()))
    }

    /// `tables` names the table of each frame.
    pub fn replace_fit(
        &mut self,
        name: FitName,
        identity: StoredFit,
        tables: impl Iterator<Item = Result<(&'static str, DataFrame)>>,
    ) -> Result<()> {
        let record = frame_of(std::slice::from_ref(&identity))
            .column("n_days", |fit| fit.days)
            .column("settings", |fit| fit.settings.as_str())
            .column("data", |fit| fit.data.as_str())
            .column("run_id", |_| self.run_id)
            .finish()?;
        self.change_forecasts(name, |connection| {
            delete(connection, own_tables(), name.sql_values())?;
            for entry in tables.chain([Ok(("input_fits", record))]) {
                let (table, frame) = entry?;
                frames::append(connection, table, &name.columns(), &frame)?;
            }
            Ok(())
        })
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
