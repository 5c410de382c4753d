//! The cache of simulated null distributions.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::store::values::rows;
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
        let known = self.null_distributions()?;
        let new: Vec<_> = fresh.iter().filter(|(design, _)| !known.contains_key(*design)).collect();
        let frame = frame_of(&new)
            .column("design", |(design, _)| design.as_str())
            .column("quantiles", |(_, quantiles)| serde_json::json!(quantiles).to_string());
        frames::append(self.connection()?, "null_distributions", &[], &frame.finish()?)
    }
}
