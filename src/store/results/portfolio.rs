//! Keeps the forecasts of several assets together. A portfolio is stored as a fit of an asset of that name.

use super::fits::OF_FIT;
use crate::base::error::Result;
use crate::base::frame::DataFrame;
use crate::store::values::{rows, sql_values};
use crate::store::{FitChange, FitName, Store, frames};

/// Both its `asset` and its `fits.model`.
pub const PORTFOLIO: &str = "portfolio";

impl Store {
    pub fn remove_joint_forecasts(&mut self, pipeline: &str) -> Result<()> {
        let connection = self.connection()?;
        connection.execute("DELETE FROM covariance_forecasts WHERE pipeline = ?", [pipeline])?;
        let sql = "SELECT fit FROM fits WHERE pipeline = ? AND model = ?";
        let fits: Vec<String> = rows(connection, sql, &sql_values![pipeline, PORTFOLIO], |row| row.get("fit"))?;
        let names = fits.iter().map(|fit| FitName { pipeline, asset: PORTFOLIO, fit });
        self.change_fits(names.map(|name| (name, FitChange::removing_all())).collect())
    }

    /// `span`, `date`, `variance` and `converged`, for one day.
    pub fn return_variances(&mut self, name: FitName) -> Result<DataFrame> {
        let sql = format!(
            "SELECT DISTINCT span, date, variance, coalesce(converged, true) AS converged
             FROM risk_forecasts LEFT JOIN (SELECT date, converged FROM forecasts {OF_FIT}) USING (date) {OF_FIT} AND horizon = 1"
        );
        frames::query(self.connection()?, &sql, &name.sql_values())
    }

    pub fn add_covariance_forecasts(&mut self, pipeline: &str, fit: &str, rows: &DataFrame) -> Result<()> {
        frames::append(self.connection()?, "covariance_forecasts", &[("pipeline", pipeline), ("fit", fit)], rows)
    }
}
