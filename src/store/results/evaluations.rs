//! Keeps the tables that judge forecasts in line with them.

use duckdb::Connection;
use rayon::prelude::*;

use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables};
use crate::base::overlap;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::rows;
use crate::store::{AssetBatch, AssetFrames, BATCH_ASSETS, Store, frames};

const TABLES: [&str; 4] = ["forecast_evaluation", "forecast_comparison", "model_confidence_set", "risk_backtests"];

/// Judges an asset's fits. It gets its rows of `fits`, of the `forecasts` that have come true, and of `risk_forecasts`, each
/// in any order.
pub type Evaluate = fn([&DataFrame; 3]) -> Result<Tables>;

impl Store {
    pub(in crate::store) fn outdate_evaluations(&mut self, pipeline: &str, asset: &str) {
        self.unevaluated.entry(pipeline.to_owned()).or_default().insert(asset.to_owned());
    }

    /// Lets `evaluate` judge each asset whose forecasts have changed. This has to come before each publication.
    pub fn update_evaluations(&mut self, evaluate: Evaluate) -> Result<()> {
        self.connection()?;
        for (pipeline, assets) in std::mem::take(&mut self.unevaluated) {
            overlap::each_batch(
                self,
                Vec::from_iter(assets.iter().map(String::as_str)).chunks(BATCH_ASSETS),
                |store, assets| read(store.connection()?, &AssetBatch::new(&pipeline, assets.iter().copied())),
                |assets, [fits, forecasts, risk]| {
                    let judge = |asset: &&str| {
                        evaluate([
                            &fits.in_any_order(asset)?,
                            &forecasts.in_any_order(asset)?,
                            &risk.in_any_order(asset)?,
                        ])
                    };
                    assets.par_iter().map(judge).collect::<Result<Vec<_>>>()
                },
                |store, assets, judged| replace(store.connection()?, &pipeline, assets, &judged?),
            )?;
        }
        Ok(())
    }
}

/// What `Evaluate` takes.
fn read(connection: &Connection, batch: &AssetBatch) -> Result<[AssetFrames; 3]> {
    let read = |sql: String| batch.frames(connection, &sql, &[]);
    let fits = read(format!("SELECT asset, fit, grid, measure, observations FROM fits {OF_BATCH}"))?;
    let forecasts = read(format!(
        "SELECT asset, fit, date, log_score, log_score_return, log_score_iv, log_score_jumps, rv, actual_rv, var_01, es_01,
                is_calibrated, actual_return FROM forecasts {OF_BATCH} AND actual_return IS NOT NULL"
    ))?;
    let risk = read(format!(
        "SELECT asset, fit, date, span, horizon, level, value_at_risk, expected_shortfall, actual_return, is_suspected_split
         FROM risk_forecasts {OF_BATCH}"
    ))?;
    Ok([fits, forecasts, risk])
}

fn replace(connection: &Connection, pipeline: &str, assets: &[&str], judged: &[Tables]) -> Result<()> {
    let batch = AssetBatch::new(pipeline, assets.iter().copied());
    for table in TABLES {
        let (sql, parameters) = batch.bind(&format!("DELETE FROM {table} {OF_BATCH}"), &[]);
        connection.execute(&sql, duckdb::params_from_iter(parameters))?;
    }
    let keys = assets.iter().map(|&asset| [("pipeline", pipeline), ("asset", asset)]);
    frames::append_parts(connection, &keys.zip(judged).collect::<Vec<_>>())
}

/// Each pipeline and asset that has an evaluation, or could have one.
pub fn assets_to_evaluate(connection: &Connection) -> Result<Vec<(String, String)>> {
    let sql = "SELECT pipeline, asset FROM fits UNION SELECT pipeline, asset FROM forecast_evaluation
               UNION SELECT pipeline, asset FROM risk_backtests";
    rows(connection, sql, &[], |row| Ok((row.get("pipeline")?, row.get("asset")?)))
}
