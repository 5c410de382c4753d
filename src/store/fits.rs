//! Reads a fit's data from the store, and writes its results.

use chrono::NaiveDate;

use super::values::{Field, fields, insert};
use super::{DatedForecast, Store, forecasts};
use crate::config::{Fit, FitInput};
use crate::error::Result;
use crate::models::marginal::Estimate;
use crate::models::{Observation, Posterior, Priors, Summary};
use crate::time::{DateRange, date_of_epoch_day};

const TABLES: [&str; 8] = [
    "fits",
    "fit_parameters",
    "fit_cojumps",
    "fit_states",
    "fit_draws",
    "marginal_likelihoods",
    "forecasts",
    "filtered_states",
];

#[derive(Clone, Copy)]
pub struct FitKey<'a> {
    pub pipeline: &'a str,
    pub asset: &'a str,
    pub fit: &'a Fit,
    pub input: &'a FitInput,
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
    pub forecasts: &'a [DatedForecast],
}

impl Store {
    /// The days that a fit can use, in order, and the last stored date, usable or not.
    pub fn observations(
        &mut self,
        key: FitKey,
        dates: DateRange,
    ) -> Result<(Vec<NaiveDate>, Vec<Observation>, NaiveDate)> {
        let sql = "SELECT date - DATE '1970-01-01', status = 'ok', ret, rv, iv, is_jump FROM daily_measures
                   LEFT JOIN (FROM daily_jumps WHERE test = ?) USING (pipeline, asset, grid, date)
                   WHERE pipeline = ? AND asset = ? AND grid = ? ORDER BY date";
        let mut statement = self.connection()?.prepare(sql)?;
        let test = key.input.measure.map(|test| test.to_string()).unwrap_or_default();
        let rows = statement.query_map([&test, key.pipeline, key.asset, &key.input.grid], |row| {
            let number = |column| row.get(column).map(|value: Option<f64>| value.unwrap_or(f64::NAN));
            let (iv, is_jump): (f64, Option<bool>) = (number(4)?, row.get(5)?);
            let usable = row.get(1)? && (test.is_empty() || (iv > 0.0 && is_jump.is_some()));
            Ok((
                date_of_epoch_day(row.get(0)?),
                usable.then_some(Observation::from_measures(number(2)?, number(3)?, iv, is_jump == Some(true))),
            ))
        })?;
        let rows: Vec<_> =
            rows.collect::<Result<Vec<_>, _>>()?.into_iter().filter(|row| dates.contains(row.0)).collect();
        let (usable_dates, days) = rows.iter().filter_map(|&(date, day)| Some((date, day?))).unzip();
        Ok((usable_dates, days, rows.last().map(|row| row.0).unwrap_or_default()))
    }

    pub fn replace_fit(&mut self, key: FitKey, record: FitRecord) -> Result<()> {
        let FitRecord { dates, priors, posterior, comparison, .. } = record;
        let transaction = self.connection()?.unchecked_transaction()?;
        let names = fields![key.pipeline, key.asset, key.fit.name.as_str()];
        for table in TABLES {
            transaction.execute(&format!("DELETE FROM {table} WHERE pipeline = ? AND asset = ? AND fit = ?"), names)?;
        }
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
            key.fit.spec.observations(),
            priors.as_str(),
        ];
        insert(&transaction, "fits", &names, [about])?;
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
        forecasts::write(&transaction, &names, record.forecasts)?;
        forecasts::evaluate(&transaction, key.pipeline, key.asset)?;
        Ok(transaction.commit()?)
    }
}

fn summary_row(s: &Summary) -> [Field<'_>; 9] {
    fields![s.name, s.mean, s.sd, s.hpd.0, s.hpd.1, s.ess(), s.rhat, s.ess_bulk, s.ess_tail]
}
