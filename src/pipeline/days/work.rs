//! One asset's days to compute, with what they need of its stored ones.

use chrono::NaiveDate;

use super::day_rows::DayBefore;
use crate::base::error::Result;
use crate::base::time::Spans;
use crate::clean::Contract;
use crate::config::{Pipeline, RowLabel};
use crate::ingest::{Asset, Ingested};
use crate::jumps::PValues;
use crate::pipeline::incremental::day_plan::DayPlan;
use crate::store::{DatedMemory, HistoryNeeds, Store, StoredDay};

pub struct Work<'a> {
    pub name: &'a str,
    pub asset: &'a Asset<'a>,
    pub plan: &'a DayPlan,
    pub stored: Vec<StoredDay>,
    pub twin_memories: Vec<DatedMemory>,
}

impl<'a> Work<'a> {
    /// For up to `BATCH_ASSETS` assets, with what the days to compute need of those that stay, but for their returns.
    pub fn recall(
        plans: &[(&'a String, &'a DayPlan)],
        ingested: &'a Ingested,
        pipeline: &Pipeline,
        store: &mut Store,
    ) -> Result<Vec<Self>> {
        let new = |&(name, plan): &(&'a String, &'a DayPlan)| Self {
            name,
            asset: &ingested.assets[&name[..]],
            plan,
            stored: Vec::new(),
            twin_memories: Vec::new(),
        };
        let (mut group, mut spans) = (plans.iter().map(new).collect::<Vec<_>>(), Spans::default());
        group.iter().for_each(|work| work.span().into_iter().for_each(|span| spans.cover(work.name, span)));
        if spans.first_date().is_none() {
            return Ok(group);
        }
        let is_calibrated = pipeline.jumps.p_values == PValues::Calibrated;
        let needs = HistoryNeeds { all_days: pipeline.jumps.need_earlier_returns(), twin_memories: is_calibrated };
        let mut days = store.earlier_days(&pipeline.name, &spans, needs)?;
        for work in &mut group {
            let (Some(span), plan) = (work.span(), work.plan) else { continue };
            work.stored = days.of(work.name)?;
            work.twin_memories.extend(days.twin_memories.remove(work.name));
            if is_calibrated && work.stored.iter().any(|day| day.date >= span.0 && plan.leaves(day.date)) {
                work.twin_memories.extend(store.twin_memories_within([&pipeline.name, work.name], span)?);
                work.twin_memories.retain(|&(date, _)| plan.leaves(date));
            }
        }
        Ok(group)
    }

    /// Adds the stored days' returns, where the tests need them, and forgets the days that do not stay.
    pub fn complete(&mut self, pipeline: &Pipeline, store: &mut Store) -> Result<()> {
        if let Some((_, end)) = self.span().filter(|_| pipeline.jumps.need_earlier_returns()) {
            store.add_returns([&pipeline.name, self.name], end, &mut self.stored)?;
        }
        self.stored.retain(|day| self.plan.leaves(day.date));
        Ok(())
    }

    /// Of the days that change, if they need any stored one. The latest day that stays lies before the dropped ones too.
    fn span(&self) -> Option<(NaiveDate, NaiveDate)> {
        let DayPlan { computed, dropped, keeps_prices, .. } = self.plan;
        let (&first, &last) = computed.first().zip(computed.last()).filter(|_| *keeps_prices)?;
        Some((dropped.first().map_or(first, |&dropped| dropped.min(first)), last))
    }

    /// The last one with rows, for an asset that has contracts to choose among.
    pub fn day_before(&self, date: NaiveDate) -> Option<DayBefore<'_>> {
        if !self.asset.source.feed.has(RowLabel::ContractStart) {
            return None;
        }
        let has_rows = |date: &&NaiveDate| self.asset.days[*date].iter().any(|extent| extent.rows > 0);
        let read = self.plan.computed.range(..date).rev().find(has_rows);
        match self.stored.iter().rfind(|day| day.date < date).filter(|day| Some(&day.date) > read) {
            Some(day) => {
                Some(DayBefore::Stored(day.most_traded_contract.as_ref().map(|name| Contract::named(name.as_bytes()))))
            }
            None => read.map(|date| DayBefore::Read(&self.asset.days[date])),
        }
    }
}
