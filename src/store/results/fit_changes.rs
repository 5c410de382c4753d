//! Removes and adds the rows of fits and their forecasts, for many fits at once.

use chrono::NaiveDate;
use duckdb::Connection;

use super::{fits, forecasts};
use crate::base::error::Result;
use crate::base::frame::{Tables, frame_of};
use crate::store::asset_batch::OF_BATCH;
use crate::store::provenance::checksums::{self, ChangedForecasts};
use crate::store::{AssetBatch, FitName, Store, frames, memory};

/// The deletions of so many fits take up to about 100 MB.
const FITS_BEFORE_MAKING_ROOM: usize = 400;

/// What goes of one fit, and what is then added. The default changes nothing.
#[derive(Default)]
pub struct FitChange {
    /// Without its forecasts.
    pub removes_fit: bool,
    /// The forecasts for later days go.
    pub last_kept_day: Option<NaiveDate>,
    /// The periods that were fitted through this date or a later one go.
    pub first_removed_period: Option<NaiveDate>,
    /// Likewise, these keep their draws, and have to be forecast again.
    pub first_outdated_period: Option<NaiveDate>,
    pub added: Tables,
    /// The rows that the next day will replace. Stored beside the other assets', they are far cheaper to find and delete.
    pub provisional: Tables,
}

impl FitChange {
    /// Removes the fit with all its forecasts.
    pub fn removing_all() -> Self {
        let all = Some(NaiveDate::MIN);
        Self { removes_fit: true, last_kept_day: all, first_removed_period: all, ..Self::default() }
    }

    pub fn remove_days_after(&mut self, date: NaiveDate) {
        self.last_kept_day = Some(self.last_kept_day.map_or(date, |kept| kept.min(date)));
    }

    fn is_empty(&self) -> bool {
        let dates = [self.last_kept_day, self.first_removed_period, self.first_outdated_period];
        !self.removes_fit && dates.iter().all(Option::is_none) && self.added.is_empty() && self.provisional.is_empty()
    }

    /// `None` if its checksums go with its record. Nothing is added before the first row that is removed.
    fn of_forecasts<'a>(&self, name: FitName<'a>) -> Option<ChangedForecasts<'a>> {
        let from_period = self.first_removed_period.into_iter().chain(self.first_outdated_period).min();
        let [after_day, from_period] = [self.last_kept_day, from_period].map(|date| date.unwrap_or(NaiveDate::MAX));
        (!self.removes_fit).then_some(ChangedForecasts { name, after_day, from_period })
    }
}

impl Store {
    /// Makes the changes in one transaction, and notes what they outdate. They are of one pipeline.
    pub fn change_fits(&mut self, mut changes: Vec<(FitName, FitChange)>) -> Result<()> {
        changes.retain(|(_, change)| !change.is_empty());
        if changes.is_empty() {
            return Ok(());
        }
        let transaction = self.connection()?.unchecked_transaction()?;
        let of_forecasts: Vec<_> = changes.iter().filter_map(|(name, change)| change.of_forecasts(*name)).collect();
        checksums::follow_change(&transaction, &of_forecasts, || apply(&transaction, &changes))?;
        transaction.commit()?;
        changes.iter().for_each(|(name, _)| self.outdate_evaluations(name.pipeline, name.asset));
        self.fits_changed += changes.len();
        if self.fits_changed >= FITS_BEFORE_MAKING_ROOM {
            self.fits_changed = 0;
            memory::make_room(self.connection()?, memory::USUAL_ROOM)?;
        }
        Ok(())
    }
}

fn apply(connection: &Connection, changes: &[(FitName, FitChange)]) -> Result<()> {
    let deletion = |table| format!("DELETE FROM {table} USING");
    let on = |date_of: fn(&FitChange) -> Option<NaiveDate>, statements: Vec<String>, comparison| {
        let chosen = changes.iter().filter_map(|(name, change)| Some((*name, date_of(change)?)));
        on_fits(connection, &chosen.collect::<Vec<_>>(), statements, comparison)
    };
    on(|change| change.removes_fit.then_some(NaiveDate::MIN), fits::own_tables().map(deletion).collect(), None)?;
    on(|change| change.last_kept_day, forecasts::dated_tables().map(deletion).collect(), Some("date >"))?;
    let of_periods = Some("fitted_through >=");
    on(|change| change.first_removed_period, vec![deletion("forecast_periods")], of_periods)?;
    on(|change| change.first_outdated_period, vec!["UPDATE forecast_periods SET data = '' FROM".into()], of_periods)?;
    let added = changes.iter().map(|(name, change)| (name.columns(), &change.added));
    let provisional = changes.iter().map(|(name, change)| (name.columns(), &change.provisional));
    frames::append_parts(connection, &added.chain(provisional).collect::<Vec<_>>())
}

/// Runs statements on those rows of the fits for which the `comparison` with their date holds. Each ends
/// where the table of fits follows.
fn on_fits(
    connection: &Connection,
    fits: &[(FitName, NaiveDate)],
    statements: Vec<String>,
    comparison: Option<&str>,
) -> Result<()> {
    let Some(earliest) = fits.iter().map(|&(_, date)| date).min() else { return Ok(()) };
    let chosen = frame_of(fits)
        .column("chosen_asset", |(name, _)| name.asset)
        .column("chosen_fit", |(name, _)| name.fit)
        .column("chosen_date", |&(_, date)| date);
    frames::temporary(connection, "chosen", &chosen.finish()?)?;
    let batch = AssetBatch::new(fits[0].0.pipeline, fits.iter().map(|(name, _)| name.asset));
    let (of_dates, own) = match comparison {
        Some(comparison) => (format!("AND {comparison} chosen_date AND {comparison} $1"), vec![earliest.into()]),
        None => Default::default(),
    };
    for statement in statements {
        let sql = format!("{statement} chosen {OF_BATCH} AND asset = chosen_asset AND fit = chosen_fit {of_dates}");
        let (sql, parameters) = batch.bind(&sql, &own);
        connection.execute(&sql, duckdb::params_from_iter(parameters))?;
    }
    Ok(())
}
