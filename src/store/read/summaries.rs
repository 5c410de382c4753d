//! Reads back what is stored of an asset or a fit, in brief.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::Serialize;

use crate::base::error::Result;
use crate::base::frame::ByName;
use crate::base::time::DateRange;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::{date, number, rows, sql_values};
use crate::store::{AssetBatch, AssetFrames, ByFit, RiskOutlook, Store};

#[derive(Serialize)]
pub struct GridSummary {
    pub grid: String,
    #[serde(skip)]
    pub has_medians: bool,
    pub first_date: NaiveDate,
    pub last_date: NaiveDate,
    pub days: usize,
    pub usable_days: usize,
    /// The other days, by their status.
    pub unusable_days: BTreeMap<String, usize>,
    /// Over the usable days: of rv, or of the squared return where there is none.
    pub mean_variance: f64,
    pub days_a_year: f64,
    /// The usable days with a quarticity that a constant variance seldom gives.
    #[serde(skip)]
    pub uneven_days: usize,
    /// For each test, the share of the usable days that it flagged.
    pub jump_shares: BTreeMap<String, f64>,
    #[serde(skip)]
    pub p_values: BTreeMap<String, PValueCounts>,
}

impl GridSummary {
    /// Annualised. NaN without a usable day.
    pub fn volatility(&self) -> f64 {
        (self.days_a_year * self.mean_variance).sqrt()
    }
}

/// Of one test, on the usable days.
pub struct PValueCounts {
    pub days: usize,
    pub above_half: usize,
}

#[derive(Serialize)]
pub struct Fitted {
    pub first_date: NaiveDate,
    pub last_date: NaiveDate,
    pub days: usize,
    pub draws: usize,
    pub converged: bool,
    pub max_rhat: f64,
    pub min_ess: f64,
    pub parameters: Vec<ParameterSummary>,
    /// Empty for a model without jumps, and for a fit of release 1.
    pub jumps: Vec<ParameterSummary>,
    pub cojumps: Vec<ParameterSummary>,
    pub evidence: Option<MarginalSummary>,
    pub next: Option<Outlook>,
    pub risk: Vec<RiskOutlook>,
    /// Of an ensemble's members.
    pub weights: BTreeMap<String, f64>,
    pub unconverged_refits: usize,
    pub record: Option<TrackRecord>,
}

#[derive(Serialize)]
pub struct ParameterSummary {
    pub name: String,
    pub mean: f64,
    pub sd: f64,
    pub hpd_low: f64,
    pub hpd_high: f64,
    pub ess: f64,
    pub rhat: f64,
}

#[derive(Serialize)]
pub struct MarginalSummary {
    pub log_marginal_likelihood: f64,
    pub standard_error: f64,
    /// `None` without a rival.
    pub log_bayes_factor: Option<f64>,
}

/// The forecast for the day after the data.
#[derive(Serialize)]
pub struct Outlook {
    pub date: NaiveDate,
    pub variance: f64,
    pub jump_prob: f64,
    pub var_01: f64,
    pub es_01: f64,
}

#[derive(Serialize)]
pub struct TrackRecord {
    pub days: usize,
    pub log_score_return: f64,
    pub qlike: f64,
    pub breaches: usize,
}

/// A stored day, as the quality gates see it.
pub struct DayQuality {
    pub date: NaiveDate,
    pub is_complete: bool,
    pub has_measures: bool,
    /// On any grid.
    pub is_usable: bool,
    /// As in `daily_cleaning`.
    pub rows: u64,
    pub removed: u64,
}

/// The days of some assets, as the quality gates see them.
pub struct DayQualities(AssetFrames);

impl DayQualities {
    /// In order.
    pub fn of(&self, asset: &str) -> Result<Vec<DayQuality>> {
        let days = self.0.of(asset)?;
        let (is_complete, is_usable) = (days.optional_flags("is_complete")?, days.flags("is_usable")?);
        let (rows, removed) = (days.integers("rows_in_session")?, days.integers("rows_removed")?);
        let day = |(row, date): (usize, NaiveDate)| DayQuality {
            date,
            is_complete: is_complete[row] == Some(true),
            has_measures: is_complete[row].is_some(),
            is_usable: is_usable[row],
            rows: rows[row] as u64,
            removed: removed[row] as u64,
        };
        Ok(days.dates("date")?.into_iter().enumerate().map(day).collect())
    }
}

impl Store {
    /// By asset.
    pub fn grid_summaries(&mut self, pipeline: &str, dates: DateRange) -> Result<BTreeMap<String, Vec<GridSummary>>> {
        let key = sql_values![pipeline, dates.from.unwrap_or(NaiveDate::MIN), dates.to.unwrap_or(NaiveDate::MAX)];
        let (connection, chosen) = (self.connection()?, "WHERE pipeline = $1 AND date BETWEEN $2 AND $3");
        let mut assets: BTreeMap<String, Vec<GridSummary>> = BTreeMap::new();
        let sql = format!(
            "SELECT asset, grid, grid LIKE '%-median' AS has_medians, min(date) AS first_date, max(date) AS last_date, count(*) AS days,
                    count(*) FILTER (status = 'ok') AS usable_days, avg(coalesce(rv, ret * ret)) FILTER (status = 'ok') AS mean_variance,
                    count(*) FILTER (status = 'ok' AND medrq > 1.1 * medrv * medrv) AS uneven_days,
                    string_agg(status, ' ') FILTER (status <> 'ok') AS faults, bit_or(1 << dayofweek(date)) AS weekdays
             FROM daily_measures {chosen} GROUP BY ALL"
        );
        rows(connection, &sql, &key, |row| {
            let mut unusable_days = BTreeMap::new();
            for status in row.get::<_, Option<String>>("faults")?.unwrap_or_default().split_whitespace() {
                *unusable_days.entry(status.to_owned()).or_default() += 1;
            }
            assets.entry(row.get("asset")?).or_default().push(GridSummary {
                grid: row.get("grid")?,
                has_medians: row.get("has_medians")?,
                first_date: date(row, "first_date")?,
                last_date: date(row, "last_date")?,
                days: row.get("days")?,
                usable_days: row.get("usable_days")?,
                unusable_days,
                mean_variance: number(row, "mean_variance")?,
                days_a_year: crate::base::time::days_a_year(row.get("weekdays")?),
                uneven_days: row.get("uneven_days")?,
                jump_shares: BTreeMap::new(),
                p_values: BTreeMap::new(),
            });
            Ok(())
        })?;
        let sql = format!(
            "SELECT asset, grid, test, avg(is_jump::INTEGER) AS share, count(*) AS days, count(*) FILTER (p_value > 0.5) AS above_half
             FROM daily_jumps JOIN daily_measures USING (pipeline, asset, grid, date)
             {chosen} AND status = 'ok' AND is_jump IS NOT NULL GROUP BY ALL"
        );
        rows(connection, &sql, &key, |row| {
            let grid: String = row.get("grid")?;
            for summary in
                assets.entry(row.get("asset")?).or_default().iter_mut().filter(|summary| summary.grid == grid)
            {
                summary.jump_shares.insert(row.get("test")?, row.get("share")?);
                let counts = PValueCounts { days: row.get("days")?, above_half: row.get("above_half")? };
                summary.p_values.insert(row.get("test")?, counts);
            }
            Ok(())
        })?;
        Ok(assets)
    }

    pub fn day_qualities(&mut self, batch: &AssetBatch) -> Result<DayQualities> {
        let sql = format!(
            "SELECT asset, date, is_complete, is_usable, rows_in_session, rows_removed FROM daily_cleaning
             LEFT JOIN (SELECT asset, date, bool_and(status <> 'partial') AS is_complete, bool_or(status = 'ok') AS is_usable
                        FROM daily_measures {OF_BATCH} GROUP BY asset, date) USING (asset, date)
             {OF_BATCH}"
        );
        batch.frames(self.connection()?, &sql, &[]).map(DayQualities)
    }

    pub fn fitted(&mut self, batch: &AssetBatch) -> Result<ByFit<Fitted>> {
        let (mut risk, mut weights) = (self.risk_outlooks(batch)?, self.latest_weights(batch)?);
        let connection = self.connection()?;
        let parameters = |table: &str, name: &str| {
            let sql = format!("SELECT *, {name} AS name FROM {table} {OF_BATCH} ORDER BY rowid");
            batch.rows_by_fit(connection, &sql, |row| {
                let [mean, sd, hpd_low, hpd_high, ess, rhat] = ["mean", "sd", "hpd_low", "hpd_high", "ess", "rhat"]
                    .map(|column| number(row, column).unwrap_or(f64::NAN));
                Ok(ParameterSummary { name: row.get("name")?, mean, sd, hpd_low, hpd_high, ess, rhat })
            })
        };
        let sql = format!(
            "SELECT asset, fit, log_marginal_likelihood, standard_error, CASE WHEN rivals > 1 THEN log_bayes_factor END AS log_bayes_factor
             FROM (SELECT *, count(*) OVER (PARTITION BY pipeline, asset, data) AS rivals FROM model_comparison) {OF_BATCH}"
        );
        let mut evidence = batch.rows_by_fit(connection, &sql, |row| {
            Ok(MarginalSummary {
                log_marginal_likelihood: number(row, "log_marginal_likelihood")?,
                standard_error: number(row, "standard_error")?,
                log_bayes_factor: row.get("log_bayes_factor")?,
            })
        })?;
        let sql = format!(
            "SELECT asset, fit, date, variance, jump_prob, var_01, es_01 FROM forecasts {OF_BATCH} AND actual_return IS NULL"
        );
        let mut next = batch.rows_by_fit(connection, &sql, |row| {
            Ok(Outlook {
                date: date(row, "date")?,
                variance: number(row, "variance")?,
                jump_prob: number(row, "jump_prob")?,
                var_01: number(row, "var_01")?,
                es_01: number(row, "es_01")?,
            })
        })?;
        let mut records = batch.rows_by_fit(connection, &format!("FROM forecast_evaluation {OF_BATCH}"), |row| {
            Ok(TrackRecord {
                days: row.get("n_days")?,
                log_score_return: number(row, "log_score_return")?,
                qlike: number(row, "qlike")?,
                breaches: row.get("breaches")?,
            })
        })?;
        let mut listed = parameters("fit_parameters", "parameter")?;
        let (mut jumps, mut cojumps) = (parameters("fit_jumps", "quantity")?, parameters("fit_cojumps", "quantity")?);
        let sql = format!(
            "SELECT asset, fit, first_date, last_date, n_days, draws, converged, max_rhat, min_ess, coalesce(refits, 0) AS unconverged_refits
             FROM fits LEFT JOIN (SELECT asset, fit, count(*) AS refits FROM forecast_periods {OF_BATCH} AND is_refit AND NOT converged
                                  GROUP BY asset, fit) USING (asset, fit) {OF_BATCH}"
        );
        let (sql, values) = batch.bind(&sql, &[]);
        let fits = rows(connection, &sql, &values, |row| {
            let key = (row.get("asset")?, row.get("fit")?);
            let fitted = Fitted {
                first_date: date(row, "first_date")?,
                last_date: date(row, "last_date")?,
                days: row.get("n_days")?,
                draws: row.get("draws")?,
                converged: row.get("converged")?,
                max_rhat: number(row, "max_rhat")?,
                min_ess: number(row, "min_ess")?,
                parameters: take(&mut listed, &key),
                jumps: take(&mut jumps, &key),
                cojumps: take(&mut cojumps, &key),
                evidence: take(&mut evidence, &key).pop(),
                next: take(&mut next, &key).pop(),
                risk: take(&mut risk, &key),
                weights: take(&mut weights, &key).into_iter().collect(),
                unconverged_refits: row.get("unconverged_refits")?,
                record: take(&mut records, &key).pop(),
            };
            Ok((key, fitted))
        })?;
        Ok(fits.into_iter().collect())
    }
}

fn take<T>(rows: &mut ByFit<Vec<T>>, key: &(String, String)) -> Vec<T> {
    rows.remove(key).unwrap_or_default()
}
