//! Brings one model's fit and forecasts for one asset up to date. What is unchanged stays as it is.

use super::data::FitData;
use super::forecasts::{ForecastSchedule, PeriodDraws};
use super::frames;
use crate::base::error::Result;
use crate::base::frame::Tables;
use crate::models::{FEWEST_DAYS, Posterior};
use crate::pipeline::request::FitRequest;
use crate::pipeline::summary::{FitAction, Staleness};
use crate::store::{FitName, ForecastPeriod, Store, StoredFit};

/// A model and the days that it is fitted to.
pub struct FitJob<'a> {
    pub name: FitName<'a>,
    pub fit: &'a FitRequest,
    pub data: FitData,
    /// Why this run has removed an earlier fit.
    pub removed: Option<Staleness>,
    pub is_forced: bool,
    /// A dry run only decides.
    pub is_dry_run: bool,
}

/// What differs between a Bayesian model and an ensemble.
pub trait Forecaster {
    fn fit_all_days(&self) -> Result<WholeFit>;

    /// The rows of the periods from the `first` on. `known` holds the stored periods, and the whole fit's.
    fn forecast(&self, schedule: &ForecastSchedule, first: usize, known: &[ForecastPeriod]) -> Result<Tables>;
}

/// A fit to all days of the sample.
pub struct WholeFit {
    pub for_forecasts: PeriodDraws,
    /// All but `fit_draws`.
    pub tables: Tables,
    pub posterior: Option<Posterior>,
}

impl FitJob<'_> {
    /// `start` is called only if there is work to do.
    pub fn update<F: Forecaster>(
        &self,
        store: &mut Store,
        start: impl FnOnce(&mut Store) -> Result<F>,
    ) -> Result<FitAction> {
        let (name, data, stored) = (self.name, &self.data, store.stored_fit(self.name)?);
        let mut known = if self.is_forced { Vec::new() } else { store.forecast_periods(name)? };
        let action = self.action(stored.as_ref(), &known);
        if action == FitAction::TooFewDays {
            return Ok(action);
        }
        let schedule = ForecastSchedule::new(
            self,
            stored.filter(|_| !action.refits()).map_or(data.days.len(), |stored| stored.days),
        );
        let current = schedule.current(self, &known, store.outlook_date(name)? == Some(data.next_date()));
        if action == FitAction::Filtered && current == schedule.periods.len() {
            return Ok(FitAction::Unchanged);
        }
        if !self.is_dry_run {
            let forecaster = start(store)?;
            let whole = action.refits().then(|| forecaster.fit_all_days()).transpose()?;
            known.extend(whole.as_ref().map(|whole| whole.period(data)));
            let fresh = forecaster.forecast(&schedule, current, &known)?;
            whole.map_or(Ok(()), |whole| whole.store(self, store))?;
            let kept_through = current.checked_sub(1).map(|last| data.date(schedule.periods[last].end - 1));
            store.replace_forecasts(name, kept_through, &fresh)?;
        }
        Ok(action)
    }

    fn action(&self, stored: Option<&StoredFit>, known: &[ForecastPeriod]) -> FitAction {
        let count = self.data.days.len();
        let lacks_draws = |stored: &StoredFit| {
            !ForecastSchedule::new(self, stored.days).is_refit
                && !known.iter().any(|period| !period.is_refit && period.training == stored.data)
        };
        match (stored, self.removed) {
            _ if count < FEWEST_DAYS => FitAction::TooFewDays,
            (None, None) => FitAction::FirstFit,
            _ if self.is_forced => FitAction::Forced,
            (None, Some(Staleness::NotListed | Staleness::SettingsChanged)) => FitAction::SettingsChanged,
            (None, Some(Staleness::DataChanged | Staleness::TooFewDays)) => FitAction::DataChanged,
            (Some(stored), _) if !self.data.matches(stored) || lacks_draws(stored) => FitAction::DataChanged,
            (Some(stored), _) if count - stored.days >= self.fit.refit_after => FitAction::Due,
            (Some(_), _) => FitAction::Filtered,
        }
    }
}

impl WholeFit {
    fn period(&self, data: &FitData) -> ForecastPeriod {
        let (count, PeriodDraws { draws, converged }) = (data.days.len(), self.for_forecasts.clone());
        let (fitted_through, training) = (data.dates[count - 1], data.fit_key(count));
        ForecastPeriod { fitted_through, is_refit: false, converged, training, data: String::new(), draws }
    }

    fn store(self, job: &FitJob, store: &mut Store) -> Result<()> {
        let days = job.data.days.len();
        let identity = StoredFit { days, settings: job.data.settings.clone(), data: job.data.fit_key(days) };
        let draws = self.posterior.iter().flat_map(frames::draws).map(|frame| Ok(("fit_draws", frame?)));
        store.replace_fit(job.name, identity, self.tables.into_iter().map(Ok).chain(draws))
    }
}
