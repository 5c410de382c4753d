//! Reads back a fit's latest risk forecasts with their backtests, and an ensemble's weights.

use chrono::NaiveDate;
use serde::Serialize;

use crate::base::error::Result;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::{date, number};
use crate::store::{AssetBatch, ByFit, Store};

/// A row of `risk_outlook`.
#[derive(Serialize)]
pub struct RiskOutlook {
    pub date: NaiveDate,
    pub horizon: usize,
    pub level: f64,
    pub span: String,
    pub variance: f64,
    pub value_at_risk: f64,
    pub expected_shortfall: f64,
    pub is_calibrated: bool,
    pub backtest_days: usize,
    pub breaches: usize,
    pub traffic_light: Option<String>,
    pub holds: Option<bool>,
    pub suspected_splits: usize,
}

impl RiskOutlook {
    /// Such as `1-day close to close at 2.5%`.
    pub fn label(&self) -> String {
        format!("{}-day {} at {}%", self.horizon, self.span.replace('_', " "), (100.0 * self.level) as f32)
    }
}

/// What to do about the days that a fit's backtests leave out because they may be splits, if there are any.
pub fn suspected_splits(backtests: &[RiskOutlook]) -> Option<String> {
    let count = backtests.iter().map(|own| own.suspected_splits).max().filter(|&count| count > 0)?;
    let days = if count == 1 { "day" } else { "days" };
    Some(format!(
        "leaves out {count} {days} on which the price moved as in a split; list each under `splits`, with `ratio: 1` if the move is real"
    ))
}

impl Store {
    /// By horizon and level, with the session first. The evaluations have to be up to date.
    pub fn risk_outlooks(&mut self, batch: &AssetBatch) -> Result<ByFit<Vec<RiskOutlook>>> {
        let sql = format!("FROM risk_outlook {OF_BATCH} ORDER BY horizon, level, span DESC");
        batch.rows_by_fit(self.connection()?, &sql, |row| {
            let count = |column| row.get::<_, Option<usize>>(column).map(Option::unwrap_or_default);
            Ok(RiskOutlook {
                date: date(row, "date")?,
                horizon: row.get("horizon")?,
                level: row.get("level")?,
                span: row.get("span")?,
                variance: number(row, "variance")?,
                value_at_risk: number(row, "value_at_risk")?,
                expected_shortfall: number(row, "expected_shortfall")?,
                is_calibrated: row.get("is_calibrated")?,
                backtest_days: count("n_days")?,
                breaches: count("breaches")?,
                traffic_light: row.get("traffic_light")?,
                holds: row.get("holds")?,
                suspected_splits: count("suspected_splits")?,
            })
        })
    }

    /// Of the ensembles' members, for the day after the data.
    pub(super) fn latest_weights(&mut self, batch: &AssetBatch) -> Result<ByFit<Vec<(String, f64)>>> {
        let sql = format!(
            "SELECT asset, fit, member, weight FROM ensemble_weights
             SEMI JOIN (FROM forecasts {OF_BATCH} AND actual_return IS NULL) USING (asset, fit, date) {OF_BATCH}"
        );
        batch.rows_by_fit(self.connection()?, &sql, |row| Ok((row.get("member")?, number(row, "weight")?)))
    }
}
