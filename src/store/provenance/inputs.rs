//! What the stored days were computed from, by file and by day.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use crate::base::error::Result;
use crate::base::time::Spans;
use crate::store::Store;
use crate::store::values::{Field, date, fields, insert, rows};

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
    /// With `returns`, only of a day that is `ok`.
    pub bv: Option<f64>,
    pub returns: Vec<f64>,
}

pub fn file_records(connection: &duckdb::Connection, pipeline: &str, expected: usize) -> Result<FileRecords> {
    let mut records = FileRecords::default();
    records.reserve(expected);
    let sql = "SELECT scope, coalesce(name, file), name, file, stamp, fingerprint, asset, first_date, last_date
               FROM input_files WHERE pipeline = ?";
    rows(connection, sql, &fields![pipeline], |row| {
        let (name, file, stamp, fingerprint) = (row.get(2)?, row.get(3)?, row.get(4)?, row.get(5)?);
        let record = records.entry((row.get(0)?, row.get(1)?)).or_insert_with_key(|(scope, _)| FileRecord {
            scope: scope.clone(),
            name,
            file,
            stamp,
            fingerprint,
            spans: Spans::default(),
        });
        if let Ok(asset) = row.get_ref(6)?.as_str() {
            record.spans.cover(asset, (date(row, 7)?, date(row, 8)?));
        }
        Ok(())
    })?;
    Ok(records)
}

impl Store {
    pub fn file_records(&mut self, pipeline: &str, expected: usize) -> Result<FileRecords> {
        if self.is_new { Ok(FileRecords::default()) } else { file_records(self.connection()?, pipeline, expected) }
    }

    pub fn revise_file_records(&mut self, pipeline: &str, deleted: &[&FileRecord], added: &[FileRecord]) -> Result<()> {
        let connection = self.connection()?;
        if !deleted.is_empty() {
            let keys = deleted.iter().map(|record| fields![record.scope.as_str(), record.name()]);
            crate::store::values::temporary(connection, "revised", "scope VARCHAR, name VARCHAR", keys)?;
            let sql = "DELETE FROM input_files f USING revised r WHERE f.pipeline = ? AND f.scope = r.scope AND coalesce(f.name, f.file) = r.name";
            connection.execute(sql, [pipeline])?;
        }
        let rows = added.iter().flat_map(|record| {
            let file = fields![
                record.file.as_str(),
                record.fingerprint.as_str(),
                record.stamp.as_deref(),
                record.scope.as_str(),
                record.name.as_deref()
            ];
            let spans = record.spans.iter().map(|(asset, span)| fields![asset, span.0, span.1]);
            let none = record.spans.assets().next().is_none().then_some([Field::from(None::<&str>); 3]);
            spans.chain(none).map(move |span| [&span[..], &file].concat())
        });
        insert(connection, "input_files", &fields![pipeline], rows)
    }

    pub fn stored_assets(&mut self, pipeline: &str) -> Result<BTreeSet<String>> {
        let sql = "SELECT DISTINCT asset FROM input_days WHERE pipeline = ?";
        Ok(rows(self.connection()?, sql, &fields![pipeline], |row| row.get(0))?.into_iter().collect())
    }

    pub fn day_records(&mut self, pipeline: &str, asset: &str) -> Result<DayRecords> {
        let sql =
            "SELECT date, digest, rows_read, has_rows, is_archived FROM input_days WHERE pipeline = ? AND asset = ?";
        let records = rows(self.connection()?, sql, &fields![pipeline, asset], |row| {
            let (digest, rows, has_rows, is_archived) = (row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?);
            Ok((date(row, 0)?, DayRecord { digest, rows, has_rows, is_archived }))
        })?;
        Ok(records.into_iter().collect())
    }

    /// The span of each asset's days that have to be computed again, whatever their files say.
    pub fn days_in_doubt(&mut self, pipeline: &str) -> Result<Spans> {
        let sql = "SELECT asset, min(date), max(date) FROM input_days WHERE pipeline = ? AND digest IS NULL AND NOT is_archived GROUP BY 1";
        let mut spans = Spans::default();
        rows(self.connection()?, sql, &fields![pipeline], |row| {
            spans.cover(&row.get::<_, String>(0)?, (date(row, 1)?, date(row, 2)?));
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
        let sql = "SELECT max(date) FILTER (date < ?), min(date) FILTER (date > ?) FROM input_days WHERE pipeline = ? AND asset = ? AND has_rows";
        let found = rows(self.connection()?, sql, &fields![first, last, pipeline, asset], |row| {
            Ok((date(row, 0).ok(), date(row, 1).ok()))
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
        let sql = "SELECT date, grid, close, bv FROM daily_measures WHERE pipeline = $1 AND asset = $2 AND date < $4
                   AND ($5 OR date >= (SELECT coalesce(max(date), $3) FROM daily_measures WHERE pipeline = $1 AND asset = $2 AND date < $3))
                   ORDER BY date, grid";
        let mut days = rows(connection, sql, &fields![pipeline, asset, start, end, with_returns], |row| {
            Ok(StoredDay {
                date: date(row, 0)?,
                grid: row.get(1)?,
                close: row.get(2)?,
                bv: row.get(3)?,
                returns: Vec::new(),
            })
        })?;
        if with_returns {
            let sql = "SELECT date, grid, b.ret FROM bars b JOIN daily_measures USING (pipeline, asset, grid, date)
                       WHERE pipeline = ? AND asset = ? AND date < ? AND status = 'ok' AND b.ret IS NOT NULL ORDER BY date, grid, time";
            let mut at = 0;
            rows(connection, sql, &fields![pipeline, asset, end], |row| {
                let key = (date(row, 0)?, row.get_ref(1)?.as_str()?);
                at += days[at..].iter().take_while(|day| (day.date, day.grid.as_str()) != key).count();
                days[at].returns.push(row.get(2)?);
                Ok(())
            })?;
        }
        Ok(days)
    }
}
