//! Writes forecasts, and their evaluation against what happened and against each other.

use chrono::NaiveDate;
use duckdb::Connection;

use super::fits::OF_FIT;
use crate::base::error::Result;
use crate::base::time::date_of_epoch_day;
use crate::models::Observation;
use crate::models::evaluation::{self, Judged, LOSSES};
use crate::models::forecast::Forecast;
use crate::store::values::{Field, date, fields, insert, number, rows};
use crate::store::{FitName, Store};

pub const TABLES: [&str; 3] = ["forecasts", "filtered_states", "forecast_periods"];

pub struct DatedForecast {
    pub date: NaiveDate,
    pub forecast: Forecast,
    /// `None` for the day after the data.
    pub actual: Option<Observation>,
}

/// Days that are forecast with the same parameter draws.
pub struct Period {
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

impl Store {
    pub fn forecast_periods(&mut self, name: FitName) -> Result<Vec<Period>> {
        let sql = "SELECT fitted_through, is_refit, converged, training, data, draws FROM forecast_periods
                   WHERE pipeline = ? AND asset = ? AND fit = ? ORDER BY 1";
        rows(self.connection()?, sql, &name.fields(), |row| {
            let draws = serde_json::from_str(&row.get::<_, String>(5)?)
                .map_err(|cause| duckdb::Error::ToSqlConversionFailure(cause.into()))?;
            Ok(Period {
                fitted_through: date(row, 0)?,
                is_refit: row.get(1)?,
                converged: row.get(2)?,
                training: row.get(3)?,
                data: row.get(4)?,
                draws,
            })
        })
    }

    /// The date of the forecast for the day after the data.
    pub fn outlook_date(&mut self, name: FitName) -> Result<Option<NaiveDate>> {
        let sql = format!("SELECT date FROM forecasts {OF_FIT} AND actual_return IS NULL");
        Ok(rows(self.connection()?, &sql, &name.fields(), |row| date(row, 0))?.pop())
    }

    pub fn remove_outlook(&mut self, name: FitName) -> Result<()> {
        let connection = self.connection()?;
        connection.execute(&format!("DELETE FROM forecasts {OF_FIT} AND actual_return IS NULL"), name.fields())?;
        clear_checksum(connection, name)
    }

    /// The periods keep their draws, and have to be forecast again.
    pub fn remove_forecasts_after(&mut self, name: FitName, last_kept: NaiveDate) -> Result<()> {
        self.change_forecasts(name, |connection| {
            delete_days_after(connection, name, last_kept)?;
            let statement = "UPDATE forecast_periods SET data = ''";
            execute_on(connection, statement, name, "fitted_through >=", last_kept)
        })
    }

    /// Removes the period that was fitted through this date, and the later ones.
    pub fn remove_periods_from(&mut self, name: FitName, fitted_through: NaiveDate) -> Result<()> {
        self.replace_forecasts(name, Some(fitted_through), &[])
    }

    /// Replaces the periods from the one fitted through `kept_through` on, or all of them.
    pub fn replace_forecasts(
        &mut self,
        name: FitName,
        kept_through: Option<NaiveDate>,
        periods: &[(Period, Vec<DatedForecast>)],
    ) -> Result<()> {
        let kept_through = kept_through.unwrap_or(NaiveDate::MIN);
        self.change_forecasts(name, |connection| {
            delete_days_after(connection, name, kept_through)?;
            execute_on(connection, "DELETE FROM forecast_periods", name, "fitted_through >=", kept_through)?;
            periods.iter().try_for_each(|(period, days)| write(connection, &name.fields(), period, days))
        })
    }

    /// Makes the change in one transaction with what follows from it.
    pub fn change_forecasts(&mut self, name: FitName, change: impl FnOnce(&Connection) -> Result<()>) -> Result<()> {
        let transaction = self.connection()?.unchecked_transaction()?;
        change(&transaction)?;
        clear_checksum(&transaction, name)?;
        evaluate(&transaction, name.pipeline, name.asset)?;
        Ok(transaction.commit()?)
    }
}

fn clear_checksum(connection: &Connection, name: FitName) -> Result<()> {
    Ok(connection
        .execute(&format!("UPDATE input_fits SET forecast_checksum = NULL {OF_FIT}"), name.fields())
        .map(drop)?)
}

fn delete_days_after(connection: &Connection, name: FitName, date: NaiveDate) -> Result<()> {
    execute_on(connection, "DELETE FROM forecasts", name, "date >", date)?;
    execute_on(connection, "DELETE FROM filtered_states", name, "date >", date)
}

/// Runs a statement on those of the fit's rows for which `comparison` with the date holds.
fn execute_on(
    connection: &Connection,
    statement: &str,
    name: FitName,
    comparison: &str,
    date: NaiveDate,
) -> Result<()> {
    let values = fields![name.pipeline, name.asset, name.fit, date];
    Ok(connection.execute(&format!("{statement} {OF_FIT} AND {comparison} $4"), values).map(drop)?)
}

fn write(connection: &Connection, key: &[Field], period: &Period, days: &[DatedForecast]) -> Result<()> {
    let Period { fitted_through, is_refit, converged, training, data, draws } = period;
    let draws = serde_json::json!(draws).to_string();
    insert(
        connection,
        "forecast_periods",
        key,
        [fields![*fitted_through, *is_refit, *converged, &training[..], &data[..], &draws[..]]],
    )?;
    let forecasts = days.iter().map(|day| {
        let (f, crate::models::forecast::LogScores { joint, of_return, of_iv, of_jumps }) =
            (&day.forecast, day.forecast.scores);
        fields![
            day.date,
            f.variance,
            f.jump_prob,
            f.value_at_risk,
            f.expected_shortfall,
            joint,
            of_return,
            of_iv,
            of_jumps,
            f.realized,
            day.actual.map(|actual| actual.ret),
            day.actual.map(|actual| actual.realized()),
            *fitted_through,
            *converged,
        ]
    });
    insert(connection, "forecasts", key, forecasts)?;
    let filtered = days.iter().filter(|day| day.actual.is_some()).map(|day| (day.date, day.forecast.filtered));
    insert(
        connection,
        "filtered_states",
        key,
        filtered.map(|(date, state)| fields![date, state.variance, state.price_jump, state.variance_jump]),
    )
}

struct Series {
    fit: String,
    /// The grid, the measure and the observations, on which it depends what can be compared.
    data: [String; 3],
    days: Vec<Judged>,
}

impl Series {
    fn is_comparable(&self, other: &Self, loss: &str) -> bool {
        let shared = match loss {
            "return" | "qlike" => 1,
            "iv" => 2,
            _ if self.data[2] == other.data[2] && !self.data[2].contains("iv") => 1,
            _ => 3,
        };
        self.fit != other.fit && self.data[..shared] == other.data[..shared]
    }
}

/// Judges all of an asset's stored forecasts anew.
pub fn evaluate(connection: &Connection, pipeline: &str, asset: &str) -> Result<()> {
    let key = fields![pipeline, asset];
    for table in ["forecast_evaluation", "forecast_comparison"] {
        connection.execute(&format!("DELETE FROM {table} WHERE pipeline = ? AND asset = ?"), key)?;
    }
    let sql = "SELECT fit, grid, coalesce(measure, ''), observations, date - DATE '1970-01-01',
                      log_score, log_score_return, log_score_iv, log_score_jumps, rv, actual_rv, var_01, actual_return
               FROM forecasts JOIN fits USING (pipeline, asset, fit) WHERE pipeline = ? AND asset = ? AND actual_return IS NOT NULL ORDER BY fit, date";
    let (mut statement, mut all) = (connection.prepare(sql)?, Vec::<Series>::new());
    let mut rows = statement.query(key)?;
    while let Some(row) = rows.next()? {
        let fit: String = row.get(0)?;
        let n = (5..13).map(|column| number(row, column)).collect::<Result<Vec<f64>, _>>()?;
        let day = Judged::new(date_of_epoch_day(row.get(4)?), [n[0], n[1], n[2], n[3]], [n[4], n[5]], [n[6], n[7]]);
        match all.last_mut().filter(|series| series.fit == fit) {
            Some(series) => series.days.push(day),
            None => all.push(Series { fit, data: [row.get(1)?, row.get(2)?, row.get(3)?], days: vec![day] }),
        }
    }
    let records = all.iter().map(|series| {
        let record = evaluation::record(&series.days);
        let [joint, of_return, of_iv, of_jumps, qlike] = record.mean_losses;
        fields![
            series.fit.as_str(),
            series.days.len(),
            -joint,
            -of_return,
            -of_iv,
            -of_jumps,
            qlike,
            record.breaches,
            record.kupiec_p,
            record.christoffersen_p
        ]
    });
    insert(connection, "forecast_evaluation", &key, records)?;
    let pairs = all.iter().flat_map(|first| {
        all.iter().flat_map(move |second| LOSSES.iter().enumerate().map(move |loss| (first, second, loss)))
    });
    let contests = pairs.filter(|(first, second, loss)| first.is_comparable(second, loss.1)).filter_map(
        |(first, second, (k, &loss))| {
            let contest = evaluation::contest(&first.days, &second.days, k)?;
            Some(fields![
                first.fit.as_str(),
                second.fit.as_str(),
                loss,
                contest.days,
                contest.mean_advantage,
                contest.statistic,
                contest.p_value
            ])
        },
    );
    insert(connection, "forecast_comparison", &key, contests)
}
