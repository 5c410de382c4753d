//! The caches of simulated null distributions.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::store::values::{literal, rows};
use crate::store::{Store, frames};

impl Store {
    /// An entry that cannot be read is left out, and so simulated again.
    pub fn null_distributions(&mut self) -> Result<BTreeMap<String, Vec<f64>>> {
        let sql = "SELECT design, quantiles FROM null_distributions";
        let rows: Vec<(String, String)> =
            rows(self.connection()?, sql, &[], |row| Ok((row.get("design")?, row.get("quantiles")?)))?;
        Ok(rows
            .into_iter()
            .filter_map(|(design, quantiles)| Some((design, serde_json::from_str(&quantiles).ok()?)))
            .collect())
    }

    pub fn add_null_distributions(&mut self, fresh: &BTreeMap<String, Vec<f64>>) -> Result<()> {
        if fresh.is_empty() {
            return Ok(());
        }
        let known = self.null_distributions()?;
        let new: Vec<_> = fresh.iter().filter(|(design, _)| !known.contains_key(*design)).collect();
        let frame = frame_of(&new)
            .column("design", |(design, _)| design.as_str())
            .column("quantiles", |(_, quantiles)| serde_json::json!(quantiles).to_string());
        frames::append(self.connection()?, "null_distributions", &[], &frame.finish()?)
    }

    /// Each is its design and its quantiles.
    pub fn twin_distributions(&mut self, pipeline: &str, habits: &[String]) -> Result<Vec<(String, Vec<u8>)>> {
        if habits.is_empty() {
            return Ok(Vec::new());
        }
        let listed = habits.iter().map(|key| literal(key)).collect::<Vec<_>>().join(", ");
        let sql =
            format!("SELECT design, quantiles FROM twin_distributions WHERE pipeline = ? AND habits IN ({listed})");
        rows(self.connection()?, &sql, &[pipeline.into()], |row| Ok((row.get("design")?, row.get("quantiles")?)))
    }

    /// A run that has not recalled a table saves it once more, and so does one that has found it damaged.
    pub fn remove_repeated_twin_distributions(&mut self) -> Result<()> {
        Ok(self.connection()?.execute_batch(
            "DELETE FROM twin_distributions
             WHERE rowid NOT IN (SELECT max(rowid) FROM twin_distributions GROUP BY pipeline, habits, design)",
        )?)
    }
}
