//! What the stored days were computed from, by file and by day.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::NaiveDate;

use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, frame_of};
use crate::base::time::Spans;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::{date, rows, sql_values};
use crate::store::{AssetBatch, AssetFrames, Store, frames};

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

/// The records of some assets' days.
pub struct AssetDayRecords(AssetFrames);

impl AssetDayRecords {
    /// How many of the asset's days with rows were too early to be read.
    pub fn left_out(&self, asset: &str) -> Result<usize> {
        Ok(self.0.in_any_order(asset)?.integers("left_out")?.iter().sum::<i64>() as usize)
    }

    pub fn of(&self, asset: &str) -> Result<DayRecords> {
        let days = self.0.of(asset)?;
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
}

/// A file has a row for each of its assets, so a wide panel has millions. They are read so many at a time.
const FILE_ROWS_AT_ONCE: u64 = 500_000;

pub fn file_records(connection: &duckdb::Connection, pipeline: &str) -> Result<FileRecords> {
    let (mut records, mut names) = (FileRecords::default(), AssetNames::default());
    let sql = "SELECT coalesce(max(rowid) + 1, 0) AS n_rows FROM input_files WHERE pipeline = ?";
    let count: u64 = connection.query_row(sql, [pipeline], |row| row.get("n_rows"))?;
    for first in (0..count).step_by(FILE_ROWS_AT_ONCE as usize) {
        let sql = "SELECT * EXCLUDE (pipeline, asset), string_agg(asset, chr(0)) AS assets FROM input_files
                   WHERE pipeline = ? AND rowid >= ?::BIGINT AND rowid < ?::BIGINT GROUP BY ALL ORDER BY scope, name, file";
        let stored = frames::query(connection, sql, &sql_values![pipeline, first, first + FILE_ROWS_AT_ONCE])?;
        add_file_records(&stored, &mut records, &mut names)?;
    }
    Ok(records)
}

fn add_file_records(stored: &DataFrame, records: &mut FileRecords, asset_names: &mut AssetNames) -> Result<()> {
    let (scopes, files, fingerprints) = (stored.texts("scope")?, stored.texts("file")?, stored.texts("fingerprint")?);
    let (names, stamps) = (stored.optional_texts("name")?, stored.optional_texts("stamp")?);
    let (first_dates, last_dates) = (stored.dates("first_date")?, stored.dates("last_date")?);
    let (assets, key) =
        (stored.optional_texts("assets")?, |row: usize| (scopes[row], names[row].unwrap_or(files[row])));
    for rows in Vec::from_iter(0..stored.height()).chunk_by(|&a, &b| key(a) == key(b)) {
        let (first, (scope, name)) = (rows[0], key(rows[0]));
        let record = records.entry((scope.to_owned(), name.to_owned())).or_insert_with(|| FileRecord {
            scope: scope.to_owned(),
            name: names[first].map(String::from),
            file: files[first].to_owned(),
            stamp: stamps[first].map(String::from),
            fingerprint: fingerprints[first].to_owned(),
            spans: Spans::default(),
        });
        let of_row = |row: usize| {
            let span = (first_dates[row], last_dates[row]);
            assets[row].into_iter().flat_map(|listed| listed.split('\0')).map(move |asset| (asset, span))
        };
        let spans = rows.iter().copied().flat_map(of_row);
        record.spans.cover_many(spans.map(|(asset, span)| (asset_names.shared(asset), span)));
    }
    Ok(())
}

/// Lets all records share each name.
#[derive(Default)]
struct AssetNames(foldhash::HashSet<Arc<str>>);

impl AssetNames {
    fn shared(&mut self, name: &str) -> Arc<str> {
        self.0.get(name).cloned().unwrap_or_else(|| {
            let name = Arc::<str>::from(name);
            self.0.insert(name.clone());
            name
        })
    }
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

    /// Those `from` a date on. Each asset's last earlier day with rows has one too, which says no more than that.
    pub fn day_records(&mut self, batch: &AssetBatch, from: NaiveDate) -> Result<AssetDayRecords> {
        let sql = format!(
            "SELECT asset, date, digest, rows_read, has_rows, is_archived, 0 AS left_out FROM input_days {OF_BATCH} AND date >= $1
             UNION ALL
             SELECT asset, max(date), NULL, 0, true, false, count(*) - 1 FROM input_days {OF_BATCH} AND date < $1 AND has_rows
             GROUP BY asset"
        );
        batch.frames(self.connection()?, &sql, &[from.into()]).map(AssetDayRecords)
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

    /// For each asset with stored days that have rows, the nearest ones before and after its span.
    pub fn priced_days_around(
        &mut self,
        pipeline: &str,
        spans: &Spans,
    ) -> Result<BTreeMap<String, [Option<NaiveDate>; 2]>> {
        let connection = self.connection()?;
        frames::temporary_spans(connection, spans)?;
        let sql = "SELECT asset, max(date) FILTER (date < first_date) AS earlier, min(date) FILTER (date > last_date) AS later
                   FROM input_days JOIN spans USING (asset) WHERE pipeline = ? AND has_rows GROUP BY asset";
        let read = |row: &duckdb::Row| Ok((row.get("asset")?, ["earlier", "later"].map(|side| date(row, side).ok())));
        Ok(rows(connection, sql, &sql_values![pipeline], read)?.into_iter().collect())
    }
}
