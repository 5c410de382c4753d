//! The unreadable rows that sources are allowed to skip.

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::store::{Store, frames};

pub struct SkippedRow<'a> {
    pub asset: Option<&'a str>,
    /// As in messages.
    pub file: String,
    /// As in the file's record.
    pub name: &'a str,
    pub line: u64,
    pub content: &'a str,
    pub reason: String,
}

impl Store {
    /// By the names of their files. Release 1 recorded none, so its rows go when their path ends such a name.
    pub fn forget_skipped_rows<'a>(&mut self, pipeline: &str, names: impl Iterator<Item = &'a str>) -> Result<()> {
        let connection = self.connection()?;
        let sql = "SELECT count(*) AS count FROM skipped_rows WHERE pipeline = ?";
        if connection.query_row(sql, [pipeline], |row| row.get::<_, usize>("count"))? > 0 {
            let names: Vec<&str> = names.collect();
            frames::temporary(connection, "forgotten", &frame_of(&names).column("name", |&name| name).finish()?)?;
            let sql = r"DELETE FROM skipped_rows s WHERE pipeline = ? AND (name IN (FROM forgotten) OR name IS NULL AND EXISTS
                        (FROM forgotten f WHERE ends_with(f.name, regexp_replace(s.file, '^(\.\./)+| \(.*\)$', '', 'g'))))";
            connection.execute(sql, [pipeline])?;
        }
        Ok(())
    }

    pub fn forget_all_skipped_rows(&mut self, pipeline: &str) -> Result<()> {
        Ok(self.connection()?.execute("DELETE FROM skipped_rows WHERE pipeline = ?", [pipeline]).map(drop)?)
    }

    pub fn add_skipped_rows(&mut self, pipeline: &str, rows: &[SkippedRow]) -> Result<()> {
        let frame = frame_of(rows)
            .column("asset", |row| row.asset)
            .column("file", |row| row.file.as_str())
            .column("name", |row| row.name)
            .column("line", |row| row.line)
            .column("content", |row| row.content)
            .column("reason", |row| row.reason.as_str());
        frames::append(self.connection()?, "skipped_rows", &[("pipeline", pipeline)], &frame.finish()?)
    }
}
