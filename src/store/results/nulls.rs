//! The cache of simulated null distributions.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::store::Store;

impl Store {
    /// An entry that cannot be read is left out, and so simulated again.
    pub fn null_distributions(&mut self) -> Result<BTreeMap<String, Vec<f64>>> {
        let mut statement = self.connection()?.prepare("SELECT design, quantiles FROM null_distributions")?;
        let rows = statement
            .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
            .collect::<Result<Vec<(String, String)>, _>>()?;
        Ok(rows
            .into_iter()
            .filter_map(|(design, quantiles)| Some((design, serde_json::from_str(&quantiles).ok()?)))
            .collect())
    }

    pub fn add_null_distributions(&mut self, fresh: &BTreeMap<String, Vec<f64>>) -> Result<()> {
        let known = self.null_distributions()?;
        let mut appender = self.connection()?.appender("null_distributions")?;
        for (design, quantiles) in fresh.iter().filter(|entry| !known.contains_key(entry.0)) {
            appender.append_row([design, &serde_json::json!(quantiles).to_string()])?;
        }
        Ok(appender.flush()?)
    }
}
