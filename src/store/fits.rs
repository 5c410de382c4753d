//! Reads a fit's data from the store, and writes its results.

use chrono::NaiveDate;

use super::Store;
use super::values::{Field, append, fields};
use crate::config::{Fit, FitInput};
use crate::error::Result;
use crate::models::{Observation, Posterior, Summary};
use crate::time::{DateRange, date_of_epoch_day};

const TABLES: [&str; 4] = ["fits", "fit_parameters", "fit_cojumps", "fit_states"];

#[derive(Clone, Copy)]
pub struct FitKey<'a> {
    pub pipeline: &'a str,
    pub asset: &'a str,
    pub fit: &'a Fit,
    pub input: &'a FitInput,
}

pub struct FitRecord<'a> {
    pub dates: &'a [NaiveDate],
    pub posterior: &'a Posterior,
}

impl Store {
    /// The days that a fit can use, in order.
    pub fn observations(&mut self, key: FitKey, dates: DateRange) -> Result<(Vec<NaiveDate>, Vec<Observation>)> {
        let sql = "SELECT date - DATE '1970-01-01', ret, rv, iv, is_jump FROM daily_measures JOIN daily_jumps USING (pipeline, asset, grid, date)
                   WHERE pipeline = ? AND asset = ? AND grid = ? AND test = ? AND status = 'ok' AND is_jump IS NOT NULL AND iv > 0 ORDER BY date";
        let mut statement = self.connection()?.prepare(sql)?;
        let rows =
            statement.query_map([key.pipeline, key.asset, &key.input.grid, &key.input.measure.to_string()], |row| {
                Ok((
                    date_of_epoch_day(row.get(0)?),
                    Observation::from_measures(row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?),
                ))
            })?;
        Ok(rows.collect::<Result<Vec<_>, _>>()?.into_iter().filter(|row| dates.contains(row.0)).unzip())
    }

    pub fn replace_fit(&mut self, key: FitKey, FitRecord { dates, posterior }: FitRecord) -> Result<()> {
        let transaction = self.connection()?.unchecked_transaction()?;
        let names = fields![key.pipeline, key.asset, key.fit.name.as_str()];
        for table in TABLES {
            transaction.execute(&format!("DELETE FROM {table} WHERE pipeline = ? AND asset = ? AND fit = ?"), names)?;
        }
        let insert = |table: &str, rows: Vec<Vec<Field>>| -> Result<()> {
            let mut appender = transaction.appender(table)?;
            rows.iter().try_for_each(|row| append(&mut appender, &[&names, row]))?;
            Ok(appender.flush()?)
        };
        let (model, measure, sampling) = (key.fit.model.to_string(), key.input.measure.to_string(), &key.fit.sampling);
        let about = fields![
            model.as_str(),
            key.input.grid.as_str(),
            measure.as_str(),
            dates.first().copied(),
            dates.last().copied(),
            dates.len(),
            sampling.chains,
            posterior.draws_per_chain,
            sampling.seed,
            posterior.converged(),
            posterior.max_rhat(),
            posterior.min_ess(),
        ];
        insert("fits", vec![about.to_vec()])?;
        insert("fit_parameters", posterior.parameters.iter().map(summary_row).collect())?;
        insert("fit_cojumps", posterior.derived.iter().map(summary_row).collect())?;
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
            .to_vec()
        });
        insert("fit_states", states.collect())?;
        Ok(transaction.commit()?)
    }
}

fn summary_row(s: &Summary) -> Vec<Field<'_>> {
    fields![s.name, s.mean, s.sd, s.hpd.0, s.hpd.1, s.ess(), s.rhat, s.ess_bulk, s.ess_tail].to_vec()
}
