//! What the stored days were computed from, by file and by day.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use crate::base::error::Result;
use crate::base::frame::{ByName, frame_of};
use crate::base::time::Spans;
use crate::store::values::{date, rows, sql_values};
use crate::store::{Store, frames};

#[derive(Clone, Default)]
pub struct FileRecord {
    /// A fingerprint of the settings that it was read with.
    pub scope: String,
    /// Its path as the pipeline would write it. Release 1 recorded none.
    pub name: Option<String>,
    /// Its absolute path.
    pub file: String,
    /// Of its size and times. `None` if the file has to be read again.
    pub stamp: Option<String>,
    /// Of its bytes.
    pub fingerprint: String,
    pub spans: Spans,
}

impl FileRecord {
    pub fn name(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.file)
    }

    pub fn key(&self) -> (String, String) {
        (self.scope.clone(), self.name().to_owned())
    }
}

/// By their key.
pub type FileRecords = foldhash::HashMap<(String, String), FileRecord>;

pub struct DayRecord {
    /// Of its rows and settings. `None` if the day has to be computed again.
    pub digest: Option<String>,
    pub rows: u64,
    /// False if reading removed every row.
    pub has_rows: bool,
    pub is_archived: bool,
}

pub type DayRecords = BTreeMap<NaiveDate, DayRecord>;

/// What later days need of a stored one.
pub struct StoredDay {
    pub date: NaiveDate,
    pub grid: String,
    pub close: Option<f64>,
    pub contract: Option<String>,
    pub most_traded_contract: Option<String>,
    /// With `returns`, only of a day that is `ok`.
    pub bv: Option<f64>,
    pub returns: Vec<f64>,
}

pub fn file_records(connection: &duckdb::Connection, pipeline: &str) -> Result<FileRecords> {
    let stored = frames::query(
        connection,
        "SELECT * EXCLUDE pipeline FROM input_files WHERE pipeline = ?",
        &sql_values![pipeline],
    )?;
    let (scopes, files, fingerprints) = (stored.texts("scope")?, stored.texts("file")?, stored.texts("fingerprint")?);
    let (names, stamps) = (stored.optional_texts("name")?, stored.optional_texts("stamp")?);
    let (first_dates, last_dates) = (stored.dates("first_date")?, stored.dates("last_date")?);
    let mut records = FileRecords::default();
    records.reserve(stored.height());
    for (row, asset) in stored.optional_texts("asset")?.into_iter().enumerate() {
        let key = (scopes[row].to_owned(), names[row].unwrap_or(files[row]).to_owned());
        let record = records.entry(key).or_insert_with(|| FileRecord {
            scope: scopes[row].to_owned(),
            name: names[row].map(String::from),
            file: files[row].to_owned(),
            stamp: stamps[row].map(String::from),
            fingerprint: fingerprints[row].to_owned(),
            spans: Spans::default(),
        });
        if let Some(asset) = asset {
            record.spans.cover(asset, (first_dates[row], last_dates[row]));
        }
    }
    Ok(records)
}

impl Store {
    pub fn file_records(&mut self, pipeline: &str) -> Result<FileRecords> {
        if self.is_new { Ok(FileRecords::default()) } else { file_records(self.connection()?, pipeline) }
    }

    pub fn revise_file_records(&mut self, pipeline: &str, deleted: &[&FileRecord], added: &[FileRecord]) -> Result<()> {
        let connection = self.connection()?;
        if !deleted.is_empty() {
            let keys = frame_of(deleted)
                .column("scope", |record| record.scope.as_str())
                .column("name", |record| record.name());
            frames::temporary(connection, "revised", &keys.finish()?)?;
            let sql = "DELETE FROM input_files f USING revised r
                       WHERE f.pipeline = ? AND f.scope = r.scope AND coalesce(f.name, f.file) = r.name";
            connection.execute(sql, [pipeline])?;
        }
        // A file without any row is recorded once, without an asset.
        let mut rows = Vec::new();
        for record in added {
            rows.extend(record.spans.iter().map(|(asset, span)| (record, Some(asset), Some(span))));
            rows.extend(record.spans.first_date().is_none().then_some((record, None, None)));
        }
        let frame = frame_of(&rows)
            .column("asset", |&(_, asset, _)| asset)
            .column("first_date", |(.., span)| span.map(|(first, _)| first))
            .column("last_date", |(.., span)| span.map(|(_, last)| last))
            .column("file", |(record, ..)| record.file.as_str())
            .column("name", |(record, ..)| record.name.as_deref())
            .column("fingerprint", |(record, ..)| record.fingerprint.as_str())
            .column("stamp", |(record, ..)| record.stamp.as_deref())
            .column("scope", |(record, ..)| record.scope.as_str());
        frames::append(connection, "input_files", &[("pipeline", pipeline)], &frame.finish()?)
    }

    pub fn stored_assets(&mut self, pipeline: &str) -> Result<BTreeSet<String>> {
        let sql = "SELECT DISTINCT asset FROM input_days WHERE pipeline = ?";
        Ok(rows(self.connection()?, sql, &sql_values![pipeline], |row| row.get("asset"))?.into_iter().collect())
    }

    pub fn day_records(&mut self, pipeline: &str, asset: &str) -> Result<DayRecords> {
        let sql =
            "SELECT date, digest, rows_read, has_rows, is_archived FROM input_days WHERE pipeline = ? AND asset = ?";
        let days = frames::query(self.connection()?, sql, &sql_values![pipeline, asset])?;
        let (digests, rows) = (days.optional_texts("digest")?, days.integers("rows_read")?);
        let (has_rows, is_archived) = (days.flags("has_rows")?, days.flags("is_archived")?);
        let record = |row: usize| DayRecord {
            digest: digests[row].map(String::from),
            rows: rows[row] as u64,
            has_rows: has_rows[row],
            is_archived: is_archived[row],
        };
        Ok(days.dates("date")?.into_iter().enumerate().map(|(row, date)| (date, record(row))).collect())
    }

    /// The span of each asset's days that have to be computed again, whatever their files say.
    pub fn days_in_doubt(&mut self, pipeline: &str) -> Result<Spans> {
        let sql = "SELECT asset, min(date) AS first_date, max(date) AS last_date FROM input_days WHERE pipeline = ? AND digest IS NULL AND NOT is_archived GROUP BY 1";
        let mut spans = Spans::default();
        rows(self.connection()?, sql, &sql_values![pipeline], |row| {
            spans.cover(&row.get::<_, String>("asset")?, (date(row, "first_date")?, date(row, "last_date")?));
            Ok(())
        })?;
        Ok(spans)
    }

    /// The nearest stored days with rows, before and after a span.
    pub fn priced_days_around(
        &mut self,
        pipeline: &str,
        asset: &str,
        (first, last): (NaiveDate, NaiveDate),
    ) -> Result<(Option<NaiveDate>, Option<NaiveDate>)> {
        let sql = "SELECT max(date) FILTER (date < ?) AS earlier, min(date) FILTER (date > ?) AS later
                   FROM input_days WHERE pipeline = ? AND asset = ? AND has_rows";
        let found = rows(self.connection()?, sql, &sql_values![first, last, pipeline, asset], |row| {
            Ok((date(row, "earlier").ok(), date(row, "later").ok()))
        })?;
        Ok(found[0])
    }

    /// The days before `end`, in order: with their returns, or else only from the last one before `start`.
    pub fn stored_days(
        &mut self,
        [pipeline, asset]: [&str; 2],
        (start, end): (NaiveDate, NaiveDate),
        with_returns: bool,
    ) -> Result<Vec<StoredDay>> {
        let connection = self.connection()?;
        let sql = "SELECT date, grid, close, bv, contract, most_traded_contract FROM daily_measures WHERE pipeline = $1 AND asset = $2 AND date < $4
                   AND ($5 OR date >= (SELECT coalesce(max(date), $3) FROM daily_measures
                                       WHERE pipeline = $1 AND asset = $2 AND date < $3 AND status <> 'non_positive'))
                   ORDER BY date, grid";
        let stored = frames::query(connection, sql, &sql_values![pipeline, asset, start, end, with_returns])?;
        let (dates, grids) = (stored.dates("date")?, stored.texts("grid")?);
        let (closes, bv) = (stored.optional_numbers("close")?, stored.optional_numbers("bv")?);
        let (contracts, most_traded) =
            (stored.optional_texts("contract")?, stored.optional_texts("most_traded_contract")?);
        let day = |row: usize| StoredDay {
            date: dates[row],
            grid: grids[row].to_owned(),
            close: closes[row],
            contract: contracts[row].map(String::from),
            most_traded_contract: most_traded[row].map(String::from),
            bv: bv[row],
            returns: Vec::new(),
        };
        let mut days: Vec<StoredDay> = (0..stored.height()).map(day).collect();
        if with_returns {
            let sql = "SELECT date, grid, b.ret FROM bars b JOIN daily_measures USING (pipeline, asset, grid, date)
                       WHERE pipeline = ? AND asset = ? AND date < ? AND status = 'ok' AND b.ret IS NOT NULL ORDER BY date, grid, time";
            let (bars, mut at) = (frames::query(connection, sql, &sql_values![pipeline, asset, end])?, 0);
            for (key, ret) in bars.dates("date")?.into_iter().zip(bars.texts("grid")?).zip(bars.numbers("ret")?) {
                at += days[at..].iter().take_while(|day| (day.date, day.grid.as_str()) != key).count();
                days[at].returns.push(ret);
            }
        }
        Ok(days)
    }

    /// What the twin had learnt by each day before `end`, from the last one before `start`.
    pub fn twin_memories(
        &mut self,
        [pipeline, asset]: [&str; 2],
        (start, end): (NaiveDate, NaiveDate),
    ) -> Result<Vec<(NaiveDate, Vec<u8>)>> {
        let sql = "SELECT date, memory FROM twin_memory WHERE pipeline = $1 AND asset = $2 AND date < $4
                   AND date >= (SELECT coalesce(max(date), $3) FROM twin_memory WHERE pipeline = $1 AND asset = $2 AND date < $3)
                   ORDER BY date";
        rows(self.connection()?, sql, &sql_values![pipeline, asset, start, end], |row| {
            Ok((date(row, "date")?, row.get("memory")?))
        })
    }
}
