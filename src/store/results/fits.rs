//! Reads a fit's data from the store, and writes its results.

use chrono::NaiveDate;

use super::forecasts;
use crate::base::error::Result;
use crate::base::time::date_of_epoch_day;
use crate::config::{Fit, FitInput};
use crate::models::marginal::Estimate;
use crate::models::{Observation, Posterior, Priors, Summary};
use crate::store::Store;
use crate::store::values::{Field, fields, insert, rows};

pub const RESULT_TABLES: [&str; 6] =
    ["fits", "fit_parameters", "fit_cojumps", "fit_states", "fit_draws", "marginal_likelihoods"];

/// Chooses the rows of `FitName::fields`.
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
    pub fn fields(self) -> [Field<'a>; 3] {
        fields![self.pipeline, self.asset, self.fit]
    }
}

#[derive(Clone, Copy)]
pub struct FitKey<'a> {
    pub pipeline: &'a str,
    pub asset: &'a str,
    pub fit: &'a Fit,
    pub input: &'a FitInput,
}

impl<'a> FitKey<'a> {
    pub fn name(&self) -> FitName<'a> {
        FitName { pipeline: self.pipeline, asset: self.asset, fit: &self.fit.name }
    }
}

/// Fingerprints of a fit's settings and of the days that it was fitted to.
pub struct StoredFit {
    pub days: usize,
    pub settings: String,
    pub data: String,
}

pub struct Comparison {
    pub observations: &'static str,
    /// A fingerprint of their values.
    pub data: String,
    pub estimate: Estimate,
    /// For a model without jumps, the estimate before the jump measures are added.
    pub of_return_and_iv: Option<f64>,
}

pub struct FitRecord<'a> {
    pub dates: &'a [NaiveDate],
    pub priors: &'a Priors,
    pub posterior: &'a Posterior,
    pub comparison: Option<&'a Comparison>,
    pub identity: StoredFit,
}

impl Store {
    /// The complete days in order, each with its observation if a fit can use it.
    pub fn observations(&mut self, name: FitName, input: &FitInput) -> Result<Vec<(NaiveDate, Option<Observation>)>> {
        let sql = "SELECT date - DATE '1970-01-01', status = 'ok', ret, rv, iv, is_jump FROM daily_measures
                   LEFT JOIN (FROM daily_jumps WHERE test = ?) USING (pipeline, asset, grid, date)
                   WHERE pipeline = ? AND asset = ? AND grid = ? AND status <> 'partial' ORDER BY date";
        let mut statement = self.connection()?.prepare(sql)?;
        let test = input.measure.map(|test| test.to_string()).unwrap_or_default();
        let rows = statement.query_map([&test, name.pipeline, name.asset, &input.grid], |row| {
            let number = |column| row.get(column).map(|value: Option<f64>| value.unwrap_or(f64::NAN));
            let (iv, is_jump): (f64, Option<bool>) = (number(4)?, row.get(5)?);
            let usable = row.get(1)? && (test.is_empty() || (iv > 0.0 && is_jump.is_some()));
            Ok((
                date_of_epoch_day(row.get(0)?),
                usable.then_some(Observation::from_measures(number(2)?, number(3)?, iv, is_jump == Some(true))),
            ))
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    pub fn stored_fit(&mut self, name: FitName) -> Result<Option<StoredFit>> {
        let sql = format!("SELECT n_days, settings, data FROM input_fits {OF_FIT}");
        let read = |row: &duckdb::Row| Ok(StoredFit { days: row.get(0)?, settings: row.get(1)?, data: row.get(2)? });
        Ok(rows(self.connection()?, &sql, &name.fields(), read)?.pop())
    }

    /// Each asset and name of which a fit or forecasts are stored.
    pub fn fit_names(&mut self, pipeline: &str) -> Result<Vec<(String, String)>> {
        if self.is_new { Ok(Vec::new()) } else { names(self.connection()?, pipeline) }
    }

    /// Leaves its forecasts.
    pub fn remove_fit(&mut self, name: FitName) -> Result<()> {
        self.change_forecasts(name, |connection| delete(connection, own_tables(), name.fields()))
    }

    pub fn remove_fit_and_forecasts(&mut self, name: FitName) -> Result<()> {
        self.change_forecasts(name, |connection| delete(connection, all_tables(), name.fields()))
    }

    pub fn replace_fit(&mut self, key: FitKey, record: FitRecord) -> Result<()> {
        let FitRecord { dates, priors, posterior, comparison, identity } = record;
        let run_id = self.run_id as u64;
        let transaction = self.connection()?.unchecked_transaction()?;
        let names = key.name().fields();
        delete(&transaction, own_tables(), names)?;
        let (model, measure, sampling) =
            (key.fit.spec.model.to_string(), key.input.measure.map(|test| test.to_string()), &key.fit.sampling);
        let priors =
            serde_json::Value::from_iter(priors.iter().map(|(name, prior)| (name, prior.to_string()))).to_string();
        let about = fields![
            model.as_str(),
            key.input.grid.as_str(),
            measure.as_deref(),
            dates.first().copied(),
            dates.last().copied(),
            dates.len(),
            sampling.chains,
            posterior.draws_per_chain(),
            sampling.seed,
            posterior.converged,
            posterior.max_rhat(),
            posterior.min_ess(),
            key.fit.spec.observed().name(),
            priors.as_str(),
        ];
        insert(&transaction, "fits", &names, [about])?;
        insert(
            &transaction,
            "input_fits",
            &names,
            [fields![identity.days, &identity.settings[..], &identity.data[..], run_id, None::<&str>, None::<&str>]],
        )?;
        insert(&transaction, "fit_parameters", &names, posterior.parameters.iter().map(summary_row))?;
        insert(&transaction, "fit_cojumps", &names, posterior.derived.iter().map(summary_row))?;
        let states = dates.iter().zip(&posterior.states).map(|(&date, day)| {
            fields![
                date,
                day.variance.mean,
                day.price_jump.mean,
                day.variance_jump.mean,
                day.price_intensity.mean,
                day.variance_intensity.mean,
                day.variance.sd,
                day.price_intensity.sd,
                day.variance_intensity.sd,
            ]
        });
        insert(&transaction, "fit_states", &names, states)?;
        for (k, parameter) in posterior.parameters.iter().enumerate() {
            let draws = posterior.draws.iter().enumerate().flat_map(|(chain, draws)| {
                draws.iter().enumerate().map(move |(i, draw)| fields![parameter.name, chain + 1, i + 1, draw[k]])
            });
            insert(&transaction, "fit_draws", &names, draws)?;
        }
        let evidence = comparison.map(|c| {
            fields![c.observations, c.data.as_str(), c.estimate.ln_value, c.estimate.standard_error, c.of_return_and_iv]
        });
        insert(&transaction, "marginal_likelihoods", &names, evidence)?;
        Ok(transaction.commit()?)
    }
}

pub fn names(connection: &duckdb::Connection, pipeline: &str) -> Result<Vec<(String, String)>> {
    let sql = "SELECT asset, fit FROM input_fits WHERE pipeline = $1
               UNION SELECT asset, fit FROM forecast_periods WHERE pipeline = $1 ORDER BY ALL";
    rows(connection, sql, &fields![pipeline], |row| Ok((row.get(0)?, row.get(1)?)))
}

pub fn delete<'t>(
    connection: &duckdb::Connection,
    tables: impl Iterator<Item = &'t str>,
    name: [Field; 3],
) -> Result<()> {
    for table in tables {
        connection.execute(&format!("DELETE FROM {table} {OF_FIT}"), name)?;
    }
    Ok(())
}

fn summary_row(s: &Summary) -> [Field<'_>; 9] {
    fields![s.name, s.mean, s.sd, s.hpd.0, s.hpd.1, s.ess(), s.rhat, s.ess_bulk, s.ess_tail]
}
