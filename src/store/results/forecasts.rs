//! Keeps forecasts, the draws behind them, and their evaluation.

use chrono::NaiveDate;
use duckdb::Connection;

use super::fits::OF_FIT;
use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables, frame_of};
use crate::store::values::{date, rows, sql_values};
use crate::store::{FitName, Store, frames};

pub const TABLES: [&str; 5] =
    ["forecasts", "filtered_states", "risk_forecasts", "ensemble_weights", "forecast_periods"];
const EVALUATIONS: [&str; 4] = ["forecast_evaluation", "forecast_comparison", "model_confidence_set", "risk_backtests"];

/// Those of `TABLES` that have a `date`.
fn dated_tables() -> impl Iterator<Item = &'static str> {
    TABLES.into_iter().filter(|&table| table != "forecast_periods")
}

/// Judges an asset's fits. It gets the `forecasts` that have come true, with their fit's `grid`, `measure` and
/// `observations`, and all `risk_forecasts`. In both, the rows of a series are together and in order of date.
pub type Evaluate = fn(&DataFrame, &DataFrame) -> Result<Tables>;

/// Days that are forecast with the same parameter draws.
pub struct ForecastPeriod {
    /// The last day that the parameters were fitted to.
    pub fitted_through: NaiveDate,
    /// False if the draws are those of the whole fit.
    pub is_refit: bool,
    pub converged: bool,
    /// Fingerprints of the days before the period, and of those up to its end.
    pub training: String,
    pub data: String,
    pub draws: Vec<Vec<f64>>,
}

impl ForecastPeriod {
    pub fn frame(periods: &[&Self]) -> Result<DataFrame> {
        frame_of(periods)
            .column("fitted_through", |period| period.fitted_through)
            .column("is_refit", |period| period.is_refit)
            .column("converged", |period| period.converged)
            .column("training", |period| period.training.as_str())
            .column("data", |period| period.data.as_str())
            .column("draws", |period| serde_json::json!(period.draws).to_string())
            .finish()
    }
}

impl Store {
    pub fn forecast_periods(&mut self, name: FitName) -> Result<Vec<ForecastPeriod>> {
        let sql = "SELECT fitted_through, is_refit, converged, training, data, draws FROM forecast_periods
                   WHERE pipeline = ? AND asset = ? AND fit = ? ORDER BY 1";
        rows(self.connection()?, sql, &name.sql_values(), |row| {
            let draws = serde_json::from_str(&row.get::<_, String>("draws")?)
                .map_err(|cause| duckdb::Error::ToSqlConversionFailure(cause.into()))?;
            Ok(ForecastPeriod {
                fitted_through: date(row, "fitted_through")?,
                is_refit: row.get("is_refit")?,
                converged: row.get("converged")?,
                training: row.get("training")?,
                data: row.get("data")?,
                draws,
            })
        })
    }

    /// The date of the forecast for the day after the data.
    pub fn outlook_date(&mut self, name: FitName) -> Result<Option<NaiveDate>> {
        let sql = format!("SELECT date FROM forecasts {OF_FIT} AND actual_return IS NULL");
        Ok(rows(self.connection()?, &sql, &name.sql_values(), |row| date(row, "date"))?.pop())
    }

    /// `date`, `rv` and `fitted_through`, in order.
    pub fn variance_forecasts(&mut self, name: FitName) -> Result<DataFrame> {
        let sql = format!("SELECT date, rv, fitted_through FROM forecasts {OF_FIT} ORDER BY date");
        frames::query(self.connection()?, &sql, &name.sql_values())
    }

    /// `date` is the `outlook_date`.
    pub fn remove_outlook(&mut self, name: FitName, date: NaiveDate) -> Result<()> {
        self.change_forecasts(name, |connection| delete_days(connection, name, "date =", date))
    }

    /// The periods keep their draws, and have to be forecast again.
    pub fn remove_forecasts_after(&mut self, name: FitName, last_kept: NaiveDate) -> Result<()> {
        self.change_forecasts(name, |connection| {
            delete_days(connection, name, "date >", last_kept)?;
            let statement = "UPDATE forecast_periods SET data = ''";
            execute_on(connection, statement, name, "fitted_through >=", last_kept)
        })
    }

    /// Removes the period that was fitted through this date, and the later ones.
    pub fn remove_periods_from(&mut self, name: FitName, fitted_through: NaiveDate) -> Result<()> {
        self.replace_forecasts(name, Some(fitted_through), &Tables::new())
    }

    /// Replaces the periods from the one fitted through `kept_through` on, or all of them.
    pub fn replace_forecasts(&mut self, name: FitName, kept_through: Option<NaiveDate>, tables: &Tables) -> Result<()> {
        let kept_through = kept_through.unwrap_or(NaiveDate::MIN);
        self.change_forecasts(name, |connection| {
            delete_days(connection, name, "date >", kept_through)?;
            execute_on(connection, "DELETE FROM forecast_periods", name, "fitted_through >=", kept_through)?;
            frames::append_all(connection, &name.columns(), tables)
        })
    }

    /// Makes the change in one transaction, and notes what it outdates.
    pub fn change_forecasts(&mut self, name: FitName, change: impl FnOnce(&Connection) -> Result<()>) -> Result<()> {
        let transaction = self.connection()?.unchecked_transaction()?;
        change(&transaction)?;
        clear_checksum(&transaction, name)?;
        transaction.commit()?;
        self.unevaluated.insert((name.pipeline.to_owned(), name.asset.to_owned()));
        Ok(())
    }

    /// Lets `evaluate` judge each asset whose forecasts have changed. This has to come before each publication.
    pub fn update_evaluations(&mut self, evaluate: Evaluate) -> Result<()> {
        self.connection()?;
        for (pipeline, asset) in std::mem::take(&mut self.unevaluated) {
            let (connection, key) = (self.connection()?, sql_values![&pipeline[..], &asset[..]]);
            for table in EVALUATIONS {
                connection.execute(&format!("DELETE FROM {table} WHERE pipeline = ? AND asset = ?"), key)?;
            }
            let sql =
                "SELECT forecasts.*, grid, measure, observations FROM forecasts JOIN fits USING (pipeline, asset, fit)
                       WHERE pipeline = ? AND asset = ? AND actual_return IS NOT NULL ORDER BY fit, date";
            let of_risk = "SELECT * EXCLUDE (pipeline, asset, date, variance, is_calibrated)
                           FROM risk_forecasts SEMI JOIN fits USING (pipeline, asset, fit)
                           WHERE pipeline = ? AND asset = ? ORDER BY fit, span, horizon, level, date";
            let tables = evaluate(&frames::query(connection, sql, &key)?, &frames::query(connection, of_risk, &key)?)?;
            frames::append_all(connection, &[("pipeline", &pipeline), ("asset", &asset)], &tables)?;
        }
        Ok(())
    }
}

fn clear_checksum(connection: &Connection, name: FitName) -> Result<()> {
    Ok(connection
        .execute(&format!("UPDATE input_fits SET forecast_checksum = NULL {OF_FIT}"), name.sql_values())
        .map(drop)?)
}

fn delete_days(connection: &Connection, name: FitName, comparison: &str, date: NaiveDate) -> Result<()> {
    dated_tables().try_for_each(|table| execute_on(connection, &format!("DELETE FROM {table}"), name, comparison, date))
}

/// Runs a statement on those of the fit's rows for which `comparison` with the date holds.
fn execute_on(
    connection: &Connection,
    statement: &str,
    name: FitName,
    comparison: &str,
    date: NaiveDate,
) -> Result<()> {
    let values = sql_values![name.pipeline, name.asset, name.fit, date];
    Ok(connection.execute(&format!("{statement} {OF_FIT} AND {comparison} $4"), values).map(drop)?)
}

/// Each pipeline and asset that has an evaluation, or could have one.
pub fn assets_to_evaluate(connection: &Connection) -> Result<Vec<(String, String)>> {
    let sql = "SELECT pipeline, asset FROM fits UNION SELECT pipeline, asset FROM forecast_evaluation
               UNION SELECT pipeline, asset FROM risk_backtests";
    rows(connection, sql, &[], |row| Ok((row.get("pipeline")?, row.get("asset")?)))
}
