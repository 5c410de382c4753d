//! A shard sees only its own assets, so it keeps their cleaned ticks in its store, and the merge pairs them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::{BATCH_TICKS, TICKS_FOR_A_ROW, TickSource};
use crate::base::error::Result;
use crate::base::frame::{ByName, frame_of};
use crate::base::time::Nanos;
use crate::clean::Contract;
use crate::measures::covariance::ticks::AssetTicks;
use crate::pipeline::days::ticks;
use crate::pipeline::incremental::plan::Plan;
use crate::pipeline::request::Request;
use crate::store::{PanelDay, ShardStore, Store};

/// Stores the ticks of the days that a shard's run has just computed.
pub fn keep(
    pipeline: &str,
    request: &Request,
    plan: &Plan,
    failed: &BTreeSet<String>,
    store: &mut Store,
) -> Result<()> {
    let is_kept = |asset: &String| request.pairs.need_ticks_of(asset) && !failed.contains(asset);
    let mut days = store.days_just_computed(pipeline)?;
    days.retain(|day| is_kept(&day.asset));
    let rows = |day: &PanelDay| {
        let extents = plan.ingested.assets.get(&day.asset[..]).and_then(|asset| asset.days.get(&day.date));
        extents.into_iter().flatten().map(|extent| extent.rows as usize).sum::<usize>()
    };
    let days_in_batch = (BATCH_TICKS / TICKS_FOR_A_ROW / days.iter().map(rows).fold(1, usize::max)).max(1);
    let of_day = |day: &PanelDay| {
        let contract = day.contract.as_ref().map(|name| Contract::named(name.as_bytes()));
        ticks::of_stored_day(&day.asset, day.date, contract, &plan.ingested)
    };
    let written = store.replace_days(pipeline, &[], |writer| {
        for batch in days.chunks(days_in_batch) {
            let mut rows = Vec::new();
            for (day, ticks) in batch.iter().zip(batch.par_iter().map(of_day).collect::<Result<Vec<_>>>()?) {
                let ticks = ticks.into_iter().flat_map(|ticks| ticks.times.into_iter().zip(ticks.prices));
                rows.extend(ticks.map(|(time, price)| (day, time, price)));
            }
            let frame = frame_of(&rows)
                .column("asset", |(day, ..)| day.asset.as_str())
                .column("date", |(day, ..)| day.date)
                .column("nanoseconds", |&(_, time, _)| time)
                .column("price", |&(.., price)| price);
            writer.write(&vec![("shard_ticks", frame.finish()?)])?;
        }
        Ok(true)
    });
    written.map(drop)
}

/// A merge's ticks.
pub struct ShardTicks<'a> {
    pub pipeline: &'a str,
    pub request: &'a Request,
    pub shards: &'a [PathBuf],
    /// Each asset's place among the request's sources.
    pub sources: BTreeMap<String, usize>,
}

impl ShardTicks<'_> {
    fn hours(&self, day: &PanelDay) -> Option<[Nanos; 2]> {
        let calendar = self.request.calendars.get(*self.sources.get(&day.asset)?)?.as_ref()?;
        calendar.session(day.date).map(|session| [session.open, session.close])
    }
}

impl TickSource for ShardTicks<'_> {
    fn load(&self, days: &[&PanelDay]) -> Result<Vec<Option<AssetTicks>>> {
        let mut wanted: Vec<NaiveDate> = days.iter().map(|day| day.date).collect();
        wanted.dedup();
        let mut found = BTreeMap::new();
        for path in self.shards.iter().filter(|_| !wanted.is_empty()) {
            // An open store would keep all that it has read in memory.
            let frame = ShardStore::open(path)?.ticks(self.pipeline, &wanted)?;
            let keys: Vec<(NaiveDate, &str)> = frame.dates("date")?.into_iter().zip(frame.texts("asset")?).collect();
            let mut ticks = frame.integers("nanoseconds")?.into_iter().zip(frame.numbers("price")?);
            for rows in keys.chunk_by(|a, b| a == b) {
                let own: (Vec<Nanos>, Vec<f64>) = ticks.by_ref().take(rows.len()).unzip();
                found.insert((rows[0].0, rows[0].1.to_owned()), own);
            }
        }
        let of_day = |day: &&PanelDay| {
            let (times, prices) = found.remove(&(day.date, day.asset.clone()))?;
            Some(AssetTicks { hours: self.hours(day)?, times, prices })
        };
        Ok(days.iter().map(of_day).collect())
    }
}
