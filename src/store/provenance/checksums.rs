//! Notices what another client has deleted or changed, and marks it to be computed again.
//!
//! Each day and fit has a checksum of its rows, which a run updates or empties when it changes them, and fills in
//! before the store is published. They are compared only if the file has been written to since.

use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::NaiveDate;
use duckdb::Connection;

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::store::file::paths;
use crate::store::results::{days, fits, forecasts, pairs};
use crate::store::values::{SqlValue, date, rows, sql_values};
use crate::store::{FitName, frames, memory, schema};

/// A column of checksums: each is of the rows in `tables` that share `key` with its row of `holder`.
struct Checksums {
    holder: &'static str,
    column: &'static str,
    key: &'static str,
    tables: &'static [&'static str],
}

const OF_DAYS: Checksums =
    Checksums { holder: "input_days", column: "checksum", key: "pipeline, asset, date", tables: &days::RESULT_TABLES };
const OF_PAIRS: Checksums = Checksums { holder: "input_pairs", tables: &pairs::TABLES, ..OF_DAYS };
const OF_FITS: Checksums =
    Checksums { holder: "input_fits", column: "checksum", key: "pipeline, asset, fit", tables: &fits::RESULT_TABLES };
const OF_FORECASTS: Checksums = Checksums { column: "forecast_checksum", tables: &forecasts::TABLES, ..OF_FITS };

const OF_NO_ROWS: &str = "{n_rows: 0, method: '', total: 0}";

/// A checksum names this, as another DuckDB or schema may hash the same rows differently. Only the number of rows is
/// compared then.
fn method() -> String {
    format!("'{} ' || version()", schema::VERSION)
}

impl Checksums {
    /// A query of the key and its checksum, `found`.
    fn query(&self, filter_of_table: impl Fn(&str) -> String) -> String {
        let Self { key, tables, .. } = self;
        let of_table =
            |table: &&str| format!("SELECT {key}, hash(t) AS row_hash FROM {table} t {}", filter_of_table(table));
        let (hashes, method) = (Vec::from_iter(tables.iter().map(of_table)).join(" UNION ALL "), method());
        format!(
            "SELECT {key}, {{n_rows: count(*), method: {method}, total: (sum(row_hash) & {})::UBIGINT}} AS found
             FROM ({hashes}) GROUP BY {key}",
            u64::MAX
        )
    }

    /// It writes the rows anew, as DuckDB would hold an update of millions of them in memory.
    fn fill_in(&self, connection: &Connection, filter: &str) -> Result<()> {
        let Self { holder, column, key, .. } = self;
        Ok(connection.execute_batch(&format!(
            "CREATE OR REPLACE TEMP TABLE sums AS {};
             INSERT INTO {holder} SELECT h.* REPLACE (coalesce(found, {OF_NO_ROWS}) AS {column})
                 FROM {holder} h LEFT JOIN sums USING ({key}) WHERE {column} IS NULL;
             DELETE FROM {holder} WHERE {column} IS NULL",
            self.query(|_| filter.to_owned())
        ))?)
    }

    /// Leaves the keys whose rows differ, or have no checksum's row at all, in the temporary table `damaged`.
    fn find_damage(&self, connection: &Connection) -> Result<()> {
        let Self { holder, column, key, .. } = self;
        Ok(connection.execute_batch(&format!(
            "CREATE OR REPLACE TEMP TABLE sums AS {};
             CREATE OR REPLACE TEMP TABLE damaged AS
                 SELECT {key}, is_recorded IS NULL AS is_unrecorded
                 FROM (SELECT *, true AS is_recorded FROM {holder}) FULL JOIN sums USING ({key})
                 WHERE is_unrecorded OR {column}.n_rows <> coalesce(found.n_rows, 0)
                     OR ({column}.method = found.method AND {column}.total <> found.total)",
            self.query(|_| String::new())
        ))?)
    }
}

/// The rows of a fit's forecasts that a change may remove or add.
pub struct ChangedForecasts<'a> {
    pub name: FitName<'a>,
    pub after_day: NaiveDate,
    pub from_period: NaiveDate,
}

/// Makes the `change`, and carries the checksums of the forecasts through it. They are sums, so only the changed rows are hashed.
pub fn follow_change(
    connection: &Connection,
    fits: &[ChangedForecasts],
    change: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let earliest = |of: fn(&ChangedForecasts) -> NaiveDate| fits.iter().map(of).min();
    let Some((day, period)) = earliest(|fit| fit.after_day).zip(earliest(|fit| fit.from_period)) else {
        return change();
    };
    let changed = frame_of(fits)
        .column("pipeline", |fit| fit.name.pipeline)
        .column("asset", |fit| fit.name.asset)
        .column("fit", |fit| fit.name.fit)
        .column("after_day", |fit| fit.after_day)
        .column("from_period", |fit| fit.from_period);
    frames::temporary(connection, "changed", &changed.finish()?)?;
    let is_same = "t.pipeline = c.pipeline AND t.asset = c.asset AND t.fit = c.fit";
    let query = OF_FORECASTS.query(|table| match table {
        "forecast_periods" => {
            format!("SEMI JOIN changed c ON {is_same} AND fitted_through >= from_period WHERE fitted_through >= $2")
        }
        _ => format!("SEMI JOIN changed c ON {is_same} AND date > after_day WHERE date > $1"),
    });
    let sum_into = |table| {
        connection.execute(&format!("CREATE OR REPLACE TEMP TABLE {table} AS {query}"), sql_values![day, period])
    };
    sum_into("sums_before")?;
    change()?;
    sum_into("sums_after")?;
    let (Checksums { key, .. }, method, modulus) = (OF_FORECASTS, method(), 1u128 << 64);
    Ok(connection.execute_batch(&format!(
        "UPDATE input_fits t SET forecast_checksum = CASE WHEN forecast_checksum.method = {method} THEN {{
             n_rows: forecast_checksum.n_rows + more_rows, method: forecast_checksum.method,
             total: ((forecast_checksum.total + more_total + {modulus}) % {modulus})::UBIGINT}} END
         FROM (SELECT {key}, coalesce(a.found.n_rows, 0) - coalesce(b.found.n_rows, 0) AS more_rows,
                      coalesce(a.found.total, 0)::HUGEINT - coalesce(b.found.total, 0)::HUGEINT AS more_total
               FROM changed LEFT JOIN sums_before b USING ({key}) LEFT JOIN sums_after a USING ({key})) c
         WHERE {is_same}"
    ))?)
}

/// Completes the records of a draft. Returns the time of modification that its file has to be given.
pub fn seal(connection: &Connection) -> Result<SystemTime> {
    let sql = "SELECT count(*) AS days FROM input_days WHERE date >= (SELECT min(date) FROM input_days WHERE checksum IS NULL)
               OR date >= (SELECT min(date) FROM input_pairs WHERE checksum IS NULL)";
    memory::for_scans(connection, connection.query_row(sql, [], |row| row.get("days"))?, fill_in_all)?;
    let now = chrono::Utc::now().timestamp_micros();
    connection.execute_batch(&format!(
        "DELETE FROM publication; INSERT INTO publication SELECT *, make_timestamp({now}) FROM ({RECORD_COUNTS})"
    ))?;
    Ok(UNIX_EPOCH + Duration::from_micros(now as u64))
}

fn fill_in_all(connection: &Connection) -> Result<()> {
    for checksums in [OF_DAYS, OF_PAIRS] {
        let sql = format!("SELECT min(date) AS first_date FROM {} WHERE checksum IS NULL", checksums.holder);
        if let Some(first) = connection.query_row(&sql, [], |row| Ok(date(row, "first_date").ok()))? {
            checksums.fill_in(connection, &format!("WHERE date >= DATE '{first}'"))?;
        }
    }
    let sql = "SELECT bool_or(checksum IS NULL) AS has_fits, bool_or(forecast_checksum IS NULL) AS has_forecasts FROM input_fits";
    let (has_new_fits, has_new_forecasts): (Option<bool>, Option<bool>) =
        connection.query_row(sql, [], |row| Ok((row.get("has_fits")?, row.get("has_forecasts")?)))?;
    for (checksums, is_needed) in [(OF_FITS, has_new_fits), (OF_FORECASTS, has_new_forecasts)] {
        if is_needed == Some(true) {
            let Checksums { holder, column, key, .. } = checksums;
            checksums
                .fill_in(connection, &format!("SEMI JOIN (FROM {holder} WHERE {column} IS NULL) USING ({key})"))?;
        }
    }
    Ok(())
}

const RECORD_COUNTS: &str = "SELECT pipeline, count_if(is_file) AS n_files, count_if(NOT is_file) AS n_days
    FROM (SELECT pipeline, true AS is_file FROM input_files UNION ALL SELECT pipeline, false FROM input_days) GROUP BY 1";

/// Whether the `store`, of which `connection` has a copy, is just as a run left it.
pub fn is_untouched(connection: &Connection, store: &Path) -> bool {
    let Ok(modified) = store.metadata().and_then(|metadata| metadata.modified()) else { return !store.exists() };
    let published =
        connection.query_row("SELECT epoch_us(max(published_at)) AS time FROM publication", [], |row| row.get("time"));
    !paths::log_of(store).is_file() && published.is_ok_and(|time| modified == UNIX_EPOCH + Duration::from_micros(time))
}

pub fn repair(connection: &Connection) -> Result<()> {
    schema::restore_dropped_tables(connection)?;
    let sql =
        "SELECT max(estimated_size) AS days FROM duckdb_tables() WHERE table_name IN ('input_days', 'daily_measures')";
    memory::for_scans(connection, connection.query_row(sql, [], |row| row.get("days"))?, |connection| {
        repair_file_records(connection)?;
        repair_days(connection)?;
        repair_pairs(connection)?;
        repair_fits(connection)
    })
}

/// Without its records, a day would not be missed. So all files are read again, and compared with what is there.
fn repair_file_records(connection: &Connection) -> Result<()> {
    let incomplete =
        format!("SELECT pipeline FROM (SELECT pipeline, n_files, n_days FROM publication EXCEPT {RECORD_COUNTS})");
    for pipeline in rows(connection, &incomplete, &[], |row| row.get::<_, String>("pipeline"))? {
        tracing::warn!("{pipeline}: another client has changed the records of its input, so its files are read again");
        connection.execute("UPDATE input_files SET stamp = NULL WHERE pipeline = ?", [pipeline])?;
    }
    Ok(())
}

fn repair_days(connection: &Connection) -> Result<()> {
    OF_DAYS.find_damage(connection)?;
    connection.execute_batch(
        "INSERT INTO input_days BY NAME
             SELECT pipeline, asset, date, 0 AS rows_read, true AS has_rows, false AS is_archived, 0 AS run_id
             FROM damaged WHERE is_unrecorded;
         CREATE OR REPLACE TEMP TABLE in_doubt AS
             SELECT * REPLACE (NULL AS digest, NULL AS checksum) FROM input_days SEMI JOIN damaged USING (pipeline, asset, date);
         DELETE FROM input_days d USING damaged s WHERE d.pipeline = s.pipeline AND d.asset = s.asset AND d.date = s.date;
         INSERT INTO input_days FROM in_doubt",
    )?;
    let sql = "SELECT pipeline, asset, is_archived, count(*) AS days, min(date) AS first_date FROM damaged JOIN input_days USING (pipeline, asset, date)
               GROUP BY ALL ORDER BY ALL";
    rows(connection, sql, &[], |row| {
        let (pipeline, asset, count): (String, String, usize) =
            (row.get("pipeline")?, row.get("asset")?, row.get("days")?);
        let outcome = match row.get("is_archived")? {
            true => "their files are gone, so restore those, or the store from a backup",
            false => "that pipeline computes them again",
        };
        let first = date(row, "first_date")?;
        tracing::warn!(
            "{pipeline}: {asset}: another client has changed the rows of {count} days, first {first}; {outcome}"
        );
        Ok(())
    })?;
    Ok(())
}

/// A record that matches no day has its pairs removed and computed again.
fn repair_pairs(connection: &Connection) -> Result<()> {
    OF_PAIRS.find_damage(connection)?;
    connection.execute_batch(
        "DELETE FROM input_pairs r USING damaged d WHERE r.pipeline = d.pipeline AND r.asset = d.asset AND r.date = d.date;
         INSERT INTO input_pairs BY NAME SELECT pipeline, asset, date, '' AS digest, false AS is_complete FROM damaged",
    )?;
    let sql = "SELECT pipeline, count(DISTINCT date) AS dates FROM damaged GROUP BY ALL ORDER BY ALL";
    for (pipeline, dates) in
        rows::<(String, usize)>(connection, sql, &[], |row| Ok((row.get("pipeline")?, row.get("dates")?)))?
    {
        tracing::warn!(
            "{pipeline}: another client has changed the covariances of {dates} days; that pipeline computes them again, as far as their files are there"
        );
    }
    Ok(())
}

fn repair_fits(connection: &Connection) -> Result<()> {
    for checksums in [OF_FITS, OF_FORECASTS] {
        checksums.find_damage(connection)?;
        let sql = "SELECT pipeline, asset, fit, is_unrecorded FROM damaged ORDER BY ALL";
        let read = |row: &duckdb::Row| {
            Ok(([row.get("pipeline")?, row.get("asset")?, row.get("fit")?], row.get("is_unrecorded")?))
        };
        for ([pipeline, asset, fit], is_unrecorded) in rows::<([String; 3], bool)>(connection, sql, &[], read)? {
            // Forecasts that outlive their fit have no checksum, and are not worth a warning.
            if !(is_unrecorded && checksums.column == OF_FORECASTS.column) {
                tracing::warn!(
                    "{pipeline}: {asset}: another client has changed the fit `{fit}`; that pipeline fits it again"
                );
            }
            let name: [SqlValue; 3] = sql_values![&pipeline[..], &asset[..], &fit[..]];
            fits::delete(connection, fits::all_tables(), name)?;
        }
    }
    Ok(())
}
