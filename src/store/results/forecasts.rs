//! Reads forecasts, and the draws behind them.

use chrono::NaiveDate;

use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::date;
use crate::store::{AssetBatch, AssetFrames, ByFit, Store};

pub const TABLES: [&str; 5] =
    ["forecasts", "filtered_states", "risk_forecasts", "ensemble_weights", "forecast_periods"];

/// Those of `TABLES` that have a `date`.
pub fn dated_tables() -> impl Iterator<Item = &'static str> {
    TABLES.into_iter().filter(|&table| table != "forecast_periods")
}

/// Days that are forecast with the same parameter draws.
#[derive(Clone)]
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
    /// In order.
    pub(super) fn forecast_periods(&mut self, batch: &AssetBatch) -> Result<ByFit<Vec<ForecastPeriod>>> {
        let sql = format!("FROM forecast_periods {OF_BATCH} ORDER BY fitted_through");
        batch.rows_by_fit(self.connection()?, &sql, |row| {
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

    pub(super) fn outlook_dates(&mut self, batch: &AssetBatch) -> Result<ByFit<Vec<NaiveDate>>> {
        let sql = format!("SELECT asset, fit, date FROM forecasts {OF_BATCH} AND actual_return IS NULL");
        batch.rows_by_fit(self.connection()?, &sql, |row| date(row, "date"))
    }

    /// `date`, `rv` and `fitted_through`, in order.
    pub fn variance_forecasts(&mut self, batch: &AssetBatch, fit: &str) -> Result<AssetFrames> {
        let sql = format!("SELECT asset, date, rv, fitted_through FROM forecasts {OF_BATCH} AND fit = $1");
        batch.frames(self.connection()?, &sql, &[fit.into()])
    }
}
