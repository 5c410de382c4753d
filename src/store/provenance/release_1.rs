//! Reads and rewrites the fingerprints of the fits that release 1 stored.

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::config::FitInput;
use crate::store::results::fits::OF_FIT;
use crate::store::values::rows;
use crate::store::{FitName, Store, frames};

impl Store {
    /// The asset and name of each fit that release 1 made.
    pub fn fits_of_release_1(&mut self, pipeline: &str) -> Result<Vec<(String, String)>> {
        let sql = "SELECT asset, fit FROM input_fits JOIN runs USING (pipeline, run_id)
                   WHERE pipeline = ? AND results_versions IS NULL ORDER BY ALL";
        rows(self.connection()?, sql, &[pipeline.into()], |row| Ok((row.get("asset")?, row.get("fit")?)))
    }

    /// The settings of the run that made the fit, as JSON, and what the fit read. `None` if it has lost rows, which
    /// release 1 had no checksum to tell.
    pub fn origin_in_release_1(&mut self, name: FitName) -> Result<Option<(String, FitInput)>> {
        let sql = format!(
            "SELECT config, grid, measure FROM input_fits JOIN fits USING (pipeline, asset, fit) JOIN runs USING (pipeline, run_id)
             {OF_FIT} AND fits.n_days = (SELECT count(*) FROM fit_states {OF_FIT})
             AND (SELECT count(*) FROM fit_draws {OF_FIT}) = chains * draws * (SELECT count(*) FROM fit_parameters {OF_FIT})"
        );
        let mut found = rows(self.connection()?, &sql, &name.sql_values(), |row| {
            let measure =
                row.get::<_, Option<String>>("measure")?.and_then(|test| serde_json::from_value(test.into()).ok());
            Ok((row.get("config")?, FitInput { grid: row.get("grid")?, measure, details: None }))
        })?;
        Ok(found.pop())
    }

    /// Each of `renamed` is an old fingerprint of some days, and the new ones of a fit to them and of forecasts on them.
    /// `comparison` gives the new fingerprint of a marginal likelihood's observations.
    pub fn rename_fit_keys(
        &mut self,
        name: FitName,
        settings: &str,
        renamed: &[[String; 3]],
        comparison: impl Fn(&str) -> Option<String>,
    ) -> Result<()> {
        let (connection, key) = (self.connection()?, name.sql_values());
        let keys = frame_of(renamed)
            .column("old_key", |[old, ..]| old.as_str())
            .column("of_fit", |[_, of_fit, _]| of_fit.as_str())
            .column("of_forecasts", |[.., of_forecasts]| of_forecasts.as_str());
        frames::temporary(connection, "renamed", &keys.finish()?)?;
        for (table, column, new) in [
            ("input_fits", "data", "of_fit"),
            ("forecast_periods", "training", "of_fit"),
            ("forecast_periods", "data", "of_forecasts"),
        ] {
            let sql = format!("UPDATE {table} SET {column} = {new} FROM renamed {OF_FIT} AND {column} = old_key");
            connection.execute(&sql, key)?;
        }
        let update = |assignments: &str, value: &str| {
            connection.execute(&format!("UPDATE {assignments} {OF_FIT}"), [name.pipeline, name.asset, name.fit, value])
        };
        // Release 1 padded the models without jumps with a made-up likelihood of the jump measures.
        let unpad = format!(
            "UPDATE marginal_likelihoods SET log_marginal_likelihood = log_marginal_likelihood_return_iv, observations = 'return, iv'
             {OF_FIT} AND log_marginal_likelihood_return_iv IS NOT NULL"
        );
        connection.execute(&unpad, key)?;
        let sql = format!("SELECT observations FROM marginal_likelihoods {OF_FIT}");
        let observations = rows(connection, &sql, &key, |row| row.get::<_, String>("observations"))?;
        for data in observations.iter().filter_map(|observations| comparison(observations)) {
            update("marginal_likelihoods SET data = $4", &data)?;
        }
        update("input_fits SET settings = $4, checksum = NULL, forecast_checksum = NULL", settings)?;
        Ok(())
    }
}
