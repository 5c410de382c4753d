//! Which source each asset came from. A merge, and a run over other assets, cannot see that in the files.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::frame::frame_of;
use crate::store::values::{rows, sql_values};
use crate::store::{Store, frames};

impl Store {
    /// Takes in the `current` ones and forgets the assets without days. Returns each known asset's place among the sources.
    pub fn update_asset_sources(
        &mut self,
        pipeline: &str,
        current: BTreeMap<String, usize>,
    ) -> Result<BTreeMap<String, usize>> {
        let (assets, key) = (self.stored_assets(pipeline)?, sql_values![pipeline]);
        let connection = self.connection()?;
        let read = |row: &duckdb::Row| Ok((row.get("asset")?, row.get("source")?));
        let stored: BTreeMap<String, usize> =
            rows(connection, "SELECT asset, source FROM input_assets WHERE pipeline = ?", &key, read)?
                .into_iter()
                .collect();
        let known: BTreeMap<String, usize> =
            stored.clone().into_iter().chain(current).filter(|(asset, _)| assets.contains(asset)).collect();
        if known != stored {
            connection.execute("DELETE FROM input_assets WHERE pipeline = ?", key)?;
            let listed: Vec<(&String, &usize)> = known.iter().collect();
            let frame =
                frame_of(&listed).column("asset", |(asset, _)| asset.as_str()).column("source", |(_, source)| **source);
            frames::append(connection, "input_assets", &[("pipeline", pipeline)], &frame.finish()?)?;
        }
        Ok(known)
    }
}
