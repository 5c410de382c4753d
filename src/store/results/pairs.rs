//! Keeps the tables of pairs of assets true to the days that they come from.
//!
//! `input_pairs` has each asset's day as it was when its date's pairs were computed. Once the day differs, its pairs are
//! removed and the date is due.

use chrono::NaiveDate;
use duckdb::Connection;

use crate::base::error::Result;
use crate::base::frame::{DataFrame, Tables, frame_of};
use crate::base::time::DateRange;
use crate::store::values::{among_dates, date, literal, rows};
use crate::store::{DayKey, Store, frames};

pub const TABLES: [&str; 3] = ["tick_covariance", "grid_covariance", "realized_beta"];
/// These come from the stored bars, and so can be computed again even for archived days.
const TABLES_OF_GRIDS: [&str; 2] = ["grid_covariance", "realized_beta"];

/// A date whose pairs have to be computed.
pub struct DueDate {
    pub date: NaiveDate,
    pub assets: usize,
    pub rows_read: usize,
    pub grid_returns: usize,
}

/// An asset's session with prices.
pub struct PanelDay {
    pub asset: String,
    pub date: NaiveDate,
    pub is_archived: bool,
    /// The futures contract at its close.
    pub contract: Option<String>,
}

pub struct PairWriter<'a> {
    connection: &'a Connection,
    pipeline: &'a str,
}

/// Makes the temporary tables `panel`, of the sessions with prices, and `outdated`, of the records that match none.
fn compare(connection: &Connection, pipeline: &str, is_on: bool) -> Result<()> {
    let pipeline = literal(pipeline);
    // A day that is still trading has no digest, and a day's contract also depends on the day before.
    Ok(connection.execute_batch(&format!(
        "CREATE OR REPLACE TEMP TABLE panel AS
             SELECT asset, date, is_archived, contract, run_id, rows_read, grid_returns,
                    concat_ws(' ', coalesce(digest, 'run ' || run_id), contract) AS digest
             FROM input_days JOIN (
                 SELECT asset, date, min(contract) AS contract, sum(n_returns)::BIGINT AS grid_returns FROM daily_measures
                 WHERE pipeline = {pipeline} AND open IS NOT NULL GROUP BY ALL) USING (asset, date)
             WHERE pipeline = {pipeline} AND ({is_on} OR is_archived) ORDER BY date, asset;
         CREATE OR REPLACE TEMP TABLE outdated AS
             SELECT asset, date FROM input_pairs r LEFT JOIN panel p USING (asset, date)
             WHERE pipeline = {pipeline} AND (p.digest IS NULL OR (NOT is_archived AND p.digest <> r.digest))"
    ))?)
}

fn due_dates(connection: &Connection, pipeline: &str, takes_all: bool) -> Result<Vec<DueDate>> {
    let sql = format!(
        "SELECT date, count(*) AS assets, sum(rows_read)::BIGINT AS rows_read, sum(grid_returns)::BIGINT AS grid_returns
         FROM panel LEFT JOIN (FROM input_pairs WHERE pipeline = {}) USING (asset, date) GROUP BY date
         HAVING {takes_all} OR NOT bool_and(coalesce(is_complete, false)) OR date IN (SELECT date FROM outdated) ORDER BY date",
        literal(pipeline)
    );
    rows(connection, &sql, &[], |row| {
        let (assets, rows_read, grid_returns) = (row.get("assets")?, row.get("rows_read")?, row.get("grid_returns")?);
        Ok(DueDate { date: date(row, "date")?, assets, rows_read, grid_returns })
    })
}

fn panel_days(connection: &Connection, sql: &str) -> Result<Vec<PanelDay>> {
    rows(connection, sql, &[], |row| {
        let (asset, is_archived, contract) = (row.get("asset")?, row.get("is_archived")?, row.get("contract")?);
        Ok(PanelDay { asset, date: date(row, "date")?, is_archived, contract })
    })
}

impl Store {
    /// By this run, in order of asset and date.
    pub fn days_just_computed(&mut self, pipeline: &str) -> Result<Vec<PanelDay>> {
        let sql = format!("FROM panel WHERE run_id = {} ORDER BY asset, date", self.run_id);
        compare(self.connection()?, pipeline, true)?;
        panel_days(self.connection()?, &sql)
    }

    /// The dates that earlier runs have left due.
    pub fn due_pair_dates(&mut self, pipeline: &str) -> Result<Vec<DueDate>> {
        compare(self.connection()?, pipeline, true)?;
        due_dates(self.connection()?, pipeline, false)
    }

    /// Removes the pairs of the days that have changed or gone. Unless pairs are on, only those of archived days stay.
    pub fn remove_outdated_pairs(&mut self, pipeline: &str, is_on: bool) -> Result<()> {
        let (connection, own) = (self.connection()?, format!("t.pipeline = {}", literal(pipeline)));
        let has_rows = |query: &str| {
            connection.query_row(&format!("SELECT EXISTS ({query}) AS found"), [], |row| row.get::<_, bool>("found"))
        };
        if !has_rows(&format!("FROM input_pairs t WHERE {own}"))? {
            return Ok(());
        }
        compare(connection, pipeline, is_on)?;
        if !has_rows("FROM outdated")? {
            return Ok(());
        }
        let delete = |table: &str, column: &str| {
            format!("DELETE FROM {table} t USING outdated o WHERE {own} AND t.{column} = o.asset AND t.date = o.date;")
        };
        let of_pairs: String =
            TABLES.iter().map(|table| delete(table, "asset") + &delete(table, "other_asset")).collect();
        Ok(connection.execute_batch(&format!(
            "{of_pairs} {} UPDATE input_pairs t SET is_complete = false, checksum = NULL WHERE {own} AND date IN (SELECT date FROM outdated)",
            delete("input_pairs", "asset")
        ))?)
    }

    /// Lets `write` replace the pairs of the due ones among these `dates`, or of all of them, in one transaction.
    pub fn replace_pairs(
        &mut self,
        pipeline: &str,
        (dates, takes_all): (DateRange, bool),
        write: impl FnOnce(&[DueDate], &PairWriter) -> Result<()>,
    ) -> Result<()> {
        compare(self.connection()?, pipeline, true)?;
        let mut due = due_dates(self.connection()?, pipeline, takes_all)?;
        due.retain(|due| dates.contains(due.date));
        let transaction = self.connection()?.unchecked_transaction()?;
        write(&due, &PairWriter { connection: &transaction, pipeline })?;
        Ok(transaction.commit()?)
    }
}

impl PairWriter<'_> {
    /// In order of date and asset.
    pub fn panel_days(&self, dates: &[NaiveDate]) -> Result<Vec<PanelDay>> {
        panel_days(self.connection, &format!("FROM panel WHERE {} ORDER BY date, asset", among_dates(dates)))
    }

    /// `date`, `grid`, `asset`, `time` and `ret` of the grids on the clock, in that order.
    pub fn grid_returns(&self, dates: &[NaiveDate]) -> Result<DataFrame> {
        let sql = format!(
            "SELECT date, grid, asset, epoch_us(time) AS time, ret FROM bars
             WHERE {} AND ret IS NOT NULL AND grid_seconds(grid) IS NOT NULL ORDER BY ALL",
            self.rows_of(dates)
        );
        frames::query(self.connection, &sql, &[])
    }

    /// Of the covariances from ticks, only those among the days `with_ticks` are replaced. The `incomplete` dates stay due.
    pub fn replace(
        &self,
        dates: &[NaiveDate],
        with_ticks: &[DayKey],
        incomplete: &[NaiveDate],
        tables: &Tables,
    ) -> Result<()> {
        let (connection, own) = (self.connection, self.rows_of(dates));
        let chosen = frame_of(with_ticks).column("asset", |&(asset, _)| asset).column("date", |&(_, date)| date);
        frames::temporary(connection, "chosen", &chosen.finish()?)?;
        let of_grids: String =
            TABLES_OF_GRIDS.iter().map(|table| format!("DELETE FROM {table} WHERE {own};")).collect();
        connection.execute_batch(&format!(
            "{of_grids}
             DELETE FROM tick_covariance WHERE {own} AND (asset, date) IN (FROM chosen) AND (other_asset, date) IN (FROM chosen);
             DELETE FROM input_pairs WHERE {own};
             INSERT INTO input_pairs BY NAME
                 SELECT {} AS pipeline, asset, date, digest, NOT ({}) AS is_complete FROM panel WHERE {}",
            literal(self.pipeline),
            among_dates(incomplete),
            among_dates(dates)
        ))?;
        frames::append_all(connection, &[("pipeline", self.pipeline)], tables)
    }

    fn rows_of(&self, dates: &[NaiveDate]) -> String {
        format!("pipeline = {} AND {}", literal(self.pipeline), among_dates(dates))
    }
}
