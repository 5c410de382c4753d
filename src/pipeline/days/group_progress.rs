//! Turns a group of assets' sampled days into their rows, batch after batch and each asset's days in order.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::frames;
use super::history::History;
use super::notices::Notices;
use super::overnight::Overnight;
use super::session::{Prices, ReadDay};
use super::twins::Calibration;
use super::work::Work;
use crate::base::error::Result;
use crate::base::frame::{self, ByName, Tables};
use crate::base::interrupt;
use crate::base::time::DateRange;
use crate::clean::Rule;
use crate::config::Pipeline;
use crate::jumps::{Nulls, twin};

/// What was written of one asset.
#[derive(Default)]
pub struct Written {
    pub has_prices: bool,
    pub removed: BTreeMap<Rule, u64>,
    pub notices: Notices,
}

impl Written {
    fn add(&mut self, day: &ReadDay) {
        self.has_prices |= !matches!(day.prices, Prices::None);
        day.removed.iter().for_each(|(rule, rows)| *self.removed.entry(rule).or_default() += rows);
        self.notices.add(day);
    }
}

/// What came of reading one task.
pub struct BatchDay<'a> {
    /// Of its asset in the group.
    pub index: usize,
    pub date: NaiveDate,
    pub day: Result<ReadDay<'a>>,
}

/// What a group's batches so far leave to the next. The lists have an entry for each asset.
pub struct GroupProgress<'a> {
    group: &'a [Work<'a>],
    pipeline: &'a Pipeline,
    nulls: &'a Nulls,
    dates: DateRange,
    run_id: u64,
    outcomes: Vec<Result<Written>>,
    nights: Vec<Overnight<'a>>,
    calibrations: Vec<Calibration<'a>>,
    histories: BTreeMap<&'a str, History<'a>>,
}

impl<'a> GroupProgress<'a> {
    pub fn new(group: &'a [Work], pipeline: &'a Pipeline, nulls: &'a Nulls, dates: DateRange, run_id: u64) -> Self {
        let calibration =
            |work: &'a Work| Calibration::new(&work.asset.source.treatment, &pipeline.jumps, &work.twin_memories);
        Self {
            group,
            pipeline,
            nulls,
            dates,
            run_id,
            outcomes: group.iter().map(|_| Ok(Written::default())).collect(),
            nights: group.iter().map(|work| Overnight::new(&work.stored)).collect(),
            calibrations: group.iter().map(calibration).collect(),
            histories: BTreeMap::new(),
        }
    }

    pub fn compute(&mut self, batch: Vec<BatchDay<'a>>) -> Result<Tables> {
        let Self { group, pipeline, nulls, dates, run_id, .. } = *self;
        let Self { outcomes, nights, calibrations, histories, .. } = self;
        let (mut days, mut memories, mut finished) = (Vec::new(), Vec::new(), Vec::new());
        for BatchDay { index, date, day } in batch {
            let Work { name, asset, plan, stored, .. } = &group[index];
            interrupt::stop_if_requested();
            if plan.computed.last() == Some(&date) {
                finished.push(index);
            }
            match (day, &mut outcomes[index]) {
                (Ok(mut day), Ok(written)) => {
                    histories
                        .entry(*name)
                        .or_insert_with(|| History::new(asset.source, plan.priced_days, stored, nulls));
                    nights[index].link(&mut day);
                    memories.extend(calibrations[index].calibrate(&mut day));
                    if dates.contains(day.date) {
                        written.add(&day);
                    }
                    days.push(day);
                }
                (Err(error), outcome @ Ok(_)) => *outcome = Err(error),
                (_, Err(_)) => {}
            }
        }
        // A run over some dates cannot update the days that depend on them, so the next run computes them again.
        let mut tables = frames::of_inputs(&days, run_id, dates == DateRange::default())?;
        tables.extend(frames::of_days(&days, pipeline, histories)?);
        tables.push(twin::daily::of_memories(&memories)?);
        // Only the last asset goes on in the next batch.
        histories.retain(|&asset, _| days.last().is_none_or(|last| last.asset == asset));
        let mut tables = within(tables, dates)?;
        let unsaved = finished.into_iter().flat_map(|index| calibrations[index].unsaved_tables(&nulls.twins));
        tables.push(twin::daily::of_saved_tables(&unsaved.collect::<Vec<_>>())?);
        Ok(tables)
    }

    /// Gives an outcome for each asset, and the rows that wait for the group's last batch.
    pub fn finish(self) -> Result<(Vec<Result<Written>>, Tables)> {
        let latest: Vec<_> = self.calibrations.into_iter().filter_map(Calibration::into_latest_memory).collect();
        Ok((self.outcomes, within(vec![twin::daily::of_memories(&latest)?], self.dates)?))
    }
}

/// Leaves out the days that only lead in to those `dates`.
fn within(tables: Tables, dates: DateRange) -> Result<Tables> {
    if dates == DateRange::default() {
        return Ok(tables);
    }
    let cut = |(table, rows): &(&'static str, frame::DataFrame)| {
        Ok((*table, frame::filter(rows, rows.dates("date")?.into_iter().map(|date| dates.contains(date)))?))
    };
    tables.iter().map(cut).collect()
}
