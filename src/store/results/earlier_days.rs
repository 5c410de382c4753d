//! Reads what the days to compute need of the stored ones.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;
use duckdb::Connection;

use crate::base::error::Result;
use crate::base::frame::ByName;
use crate::base::time::Spans;
use crate::store::asset_batch::OF_BATCH;
use crate::store::values::{SqlValue, date, rows, sql_values};
use crate::store::{AssetBatch, AssetFrames, Store, frames};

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

/// What the twin had learnt by a day.
pub type DatedMemory = (NaiveDate, Vec<u8>);

/// What to read of the days before those to compute.
#[derive(Clone, Copy)]
pub struct HistoryNeeds {
    /// Otherwise only the days from the last one before the start.
    pub all_days: bool,
    pub twin_memories: bool,
}

/// The stored days of some assets.
pub struct EarlierDays {
    days: AssetFrames,
    /// By asset, that of the last day before its span. Empty unless they were asked for.
    pub twin_memories: BTreeMap<String, DatedMemory>,
}

impl EarlierDays {
    /// In order, and without their returns.
    pub fn of(&self, asset: &str) -> Result<Vec<StoredDay>> {
        let stored = self.days.of(asset)?;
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
        Ok((0..stored.height()).map(day).collect())
    }

    /// The last day before its span, if that is the same for every asset, as on most nights.
    fn common_day_before(&self, spans: &Spans) -> Result<Option<NaiveDate>> {
        let mut days = BTreeSet::new();
        for (asset, (start, _)) in spans.iter() {
            days.insert(self.days.of(asset)?.dates("date")?.into_iter().rfind(|&date| date < start));
        }
        Ok(days.pop_first().flatten().filter(|_| days.is_empty()))
    }
}

impl Store {
    /// For up to `BATCH_ASSETS` assets, the days before the end of their spans.
    pub fn earlier_days(&mut self, pipeline: &str, spans: &Spans, needs: HistoryNeeds) -> Result<EarlierDays> {
        let connection = self.connection()?;
        frames::temporary_spans(connection, spans)?;
        let sql = format!(
            "WITH latest AS (SELECT asset, max(date) AS latest_date FROM daily_measures JOIN spans USING (asset)
                             {OF_BATCH} AND date < first_date AND status <> 'non_positive' GROUP BY asset),
                  wanted AS (SELECT asset, if($1, DATE '-infinity', coalesce(latest_date, first_date)) AS first_date, last_date
                             FROM spans LEFT JOIN latest USING (asset))
             SELECT asset, date, grid, close, bv, contract, most_traded_contract FROM daily_measures JOIN wanted USING (asset)
             {OF_BATCH} AND date >= first_date AND date < last_date ORDER BY asset, date, grid"
        );
        let batch = AssetBatch::new(pipeline, spans.assets());
        let mut earlier = EarlierDays {
            days: batch.frames(connection, &sql, &[needs.all_days.into()])?,
            twin_memories: BTreeMap::new(),
        };
        if needs.twin_memories {
            earlier.twin_memories = twin_memories_before_spans(connection, &batch, earlier.common_day_before(spans)?)?;
        }
        Ok(earlier)
    }

    /// Gives the `days` their returns. They are all of the asset's days before `end`.
    pub fn add_returns(&mut self, [pipeline, asset]: [&str; 2], end: NaiveDate, days: &mut [StoredDay]) -> Result<()> {
        let sql = "SELECT date, grid, b.ret FROM bars b JOIN daily_measures USING (pipeline, asset, grid, date)
                   WHERE pipeline = ? AND asset = ? AND date < ? AND status = 'ok' AND b.ret IS NOT NULL ORDER BY date, grid, time";
        let (bars, mut at) = (frames::query(self.connection()?, sql, &sql_values![pipeline, asset, end])?, 0);
        for (key, ret) in bars.dates("date")?.into_iter().zip(bars.texts("grid")?).zip(bars.numbers("ret")?) {
            at += days[at..].iter().take_while(|day| (day.date, day.grid.as_str()) != key).count();
            days[at].returns.push(ret);
        }
        Ok(())
    }

    /// Of the days from `start` to before `end`, in order.
    pub fn twin_memories_within(
        &mut self,
        [pipeline, asset]: [&str; 2],
        (start, end): (NaiveDate, NaiveDate),
    ) -> Result<Vec<DatedMemory>> {
        let sql = "SELECT date, memory FROM twin_memory WHERE pipeline = ? AND asset = ? AND date >= ? AND date < ? ORDER BY date";
        rows(self.connection()?, sql, &sql_values![pipeline, asset, start, end], |row| {
            Ok((date(row, "date")?, row.get("memory")?))
        })
    }
}

/// Those spans are in the temporary table of that name. A `common_day` before them all is quicker to look for.
fn twin_memories_before_spans(
    connection: &Connection,
    batch: &AssetBatch,
    common_day: Option<NaiveDate>,
) -> Result<BTreeMap<String, DatedMemory>> {
    // The memories are large, so their rows are found first.
    let row_numbers = |sql: String, own: &[SqlValue]| {
        let (sql, parameters) = batch.bind(&sql, own);
        rows(connection, &sql, &parameters, |row| row.get::<_, i64>("row_number"))
    };
    let of_day = |day: NaiveDate| {
        row_numbers(format!("SELECT rowid AS row_number FROM twin_memory {OF_BATCH} AND date = $1"), &[day.into()])
    };
    let latest = format!(
        "SELECT arg_max(twin_memory.rowid, date) AS row_number FROM twin_memory JOIN spans USING (asset)
             {OF_BATCH} AND date < first_date GROUP BY asset"
    );
    let chosen = match common_day.map(of_day).transpose()? {
        Some(chosen) if chosen.len() == batch.len() => chosen,
        _ => row_numbers(latest, &[])?,
    };
    let Some((first, last)) = chosen.iter().min().zip(chosen.iter().max()) else { return Ok(BTreeMap::new()) };
    let listed = chosen.iter().map(i64::to_string).collect::<Vec<_>>().join(", ");
    // For the list alone, DuckDB would read their whole row groups.
    let sql = format!(
        "SELECT asset, date, memory FROM twin_memory WHERE rowid BETWEEN {first} AND {last} AND rowid IN ({listed})"
    );
    let read = |row: &duckdb::Row| Ok((row.get("asset")?, (date(row, "date")?, row.get("memory")?)));
    Ok(rows(connection, &sql, &[], read)?.into_iter().collect())
}
