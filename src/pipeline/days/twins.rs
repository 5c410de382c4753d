//! Gives each session its twin, from what the asset's days up to it have shown.

use super::session::{Prices, ReadDay};
use crate::base::time::{MINUTE, Nanos};
use crate::config::Treatment;
use crate::jumps::twin::daily::MemoryRow;
use crate::jumps::twin::{Memory, SavedTable, TwinTables};
use crate::jumps::{PValues, Settings};
use crate::market::calendar::Calendar;
use crate::store::DatedMemory;

/// Follows one asset's days in order.
pub struct Calibration<'a> {
    /// `None` unless the p-values are calibrated and the asset has sessions.
    calendar: Option<&'a Calendar>,
    /// The finest time of day that is told apart.
    slot: Nanos,
    memory: Option<Memory>,
    /// Of the days that are not computed again, in order, as far as they are still to come.
    stored: &'a [DatedMemory],
    /// That of the last day that was learnt from.
    latest: Option<MemoryRow<'a>>,
}

impl<'a> Calibration<'a> {
    pub fn new(treatment: &'a Treatment, settings: &Settings, stored: &'a [DatedMemory]) -> Self {
        // The time of day is resolved as finely as the grids need it, and as the bars allow.
        let finest = treatment.clock_grids().map(|grid| grid.every.0).min().unwrap_or(Nanos::MAX);
        let slot = finest.clamp(MINUTE, 5 * MINUTE).max(treatment.bar_length);
        let calendar = treatment.calendar.as_ref().filter(|_| settings.p_values == PValues::Calibrated);
        Self { calendar, slot, memory: None, stored, latest: None }
    }

    /// The simulations that the asset's next days may need again, once its last day has been tested.
    pub fn unsaved_tables(&self, tables: &TwinTables) -> Vec<SavedTable> {
        self.memory.as_ref().map_or(Vec::new(), |memory| tables.take_unsaved(memory.habits()))
    }

    /// All assets' latest memories are stored side by side, so that the next run finds them in a few blocks of the file.
    pub fn into_latest_memory(self) -> Option<MemoryRow<'a>> {
        self.latest
    }

    /// Gives the memory that is now no longer the latest. A day that is still trading is not tested, and not learnt from.
    pub fn calibrate(&mut self, day: &mut ReadDay<'a>) -> Option<MemoryRow<'a>> {
        let (Some(calendar), Prices::Session(session)) = (self.calendar, &mut day.prices) else { return None };
        let ticks = session.seen_ticks.as_mut().filter(|_| day.is_final)?;
        // When a market changes its hours, its habits are learnt anew.
        let length = calendar.usual_lengths(day.date).iter().sum();
        self.memory.take_if(|memory| memory.length() != length);
        let memory = self.memory.get_or_insert_with(|| Memory::new(length, self.slot));
        let earlier;
        (earlier, self.stored) = self.stored.split_at(self.stored.partition_point(|(date, _)| *date < day.date));
        if let Some((_, latest)) = earlier.last() {
            memory.recall(latest);
        }
        ticks.calibrate(memory);
        session.is_calibrated = true;
        self.latest.replace(MemoryRow { asset: day.asset, date: day.date, memory: memory.to_bytes() })
    }
}

/// The key of the saved simulations for the habits with which an asset's days go on.
pub fn saved_habits(stored: &[DatedMemory], tables: &TwinTables) -> Option<String> {
    Some(tables.key_of(Memory::from_bytes(&stored.last()?.1)?.habits()))
}
