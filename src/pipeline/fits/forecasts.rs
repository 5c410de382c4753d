//! The periods in which a fit's days are forecast, and what is stored of each.

use std::ops::Range;

use chrono::NaiveDate;

use super::update::FitJob;
use crate::models::forecast::risk::{self, Headline, RiskForecast, WINDOW};
use crate::models::forecast::timeline::covering;
use crate::models::{FEWEST_DAYS, Observation, forecast};
use crate::store::ForecastPeriod;

pub struct ForecastSchedule {
    /// Of usable days. The last includes the day after the data.
    pub periods: Vec<Range<usize>>,
    /// Whether each has a fit of its own. Without a backtest, the days after the whole fit use its draws.
    pub is_refit: bool,
}

impl ForecastSchedule {
    pub fn new(job: &FitJob, fitted_days: usize) -> Self {
        let count = job.data.days.len();
        let periods = job.fit.backtest.map_or(Vec::new(), |backtest| {
            let days_before = |from| (0..=count).take_while(|&t| job.data.date(t) < from).count();
            let first = backtest.from.map_or(backtest.training_days, |from| days_before(from).max(FEWEST_DAYS));
            forecast::periods(count, first, backtest.refit_every)
        });
        let is_refit = !periods.is_empty();
        Self { periods: if is_refit { periods } else { std::iter::once(fitted_days..count + 1).collect() }, is_refit }
    }

    /// How many periods, from the first, are stored as they would be computed now.
    pub fn current(&self, job: &FitJob, known: &[ForecastPeriod], has_outlook: bool) -> usize {
        let is_current = |(period, known): &(&Range<usize>, &ForecastPeriod)| {
            known.is_refit == self.is_refit
                && known.training == job.data.fit_key(period.start)
                && known.data == forecast_key(job, period)
                && (has_outlook || period.end <= job.data.days.len())
        };
        self.periods.iter().zip(known).take_while(is_current).count()
    }

    /// Of the first `count` periods. It is earlier than any day if there is none.
    pub fn last_day_of_first(&self, job: &FitJob, count: usize) -> NaiveDate {
        count.checked_sub(1).map_or(NaiveDate::MIN, |last| job.data.date(self.periods[last].end - 1))
    }

    /// The last day of the period at this place whose stored forecasts no later day changes, if it has one.
    pub fn last_final_day(&self, job: &FitJob, place: usize, known: &[ForecastPeriod]) -> Option<NaiveDate> {
        let (period, known, data) = (self.periods.get(place)?, known.get(place)?, &job.data);
        let has_same_draws = known.is_refit == self.is_refit && known.training == data.fit_key(period.start);
        let seen = data.trading_days_seen_by(&known.data).filter(|_| has_same_draws)?;
        let own = covering(&data.timeline, period);
        let last = (own.start..own.end.min(seen.saturating_sub(job.fit.risk.reach()))).next_back()?;
        Some(data.timeline[last].date)
    }

    /// Those of the `known` periods that were fitted to the days before this one.
    pub fn known_draws(&self, job: &FitJob, period: &Range<usize>, known: &[ForecastPeriod]) -> Option<PeriodDraws> {
        let training = job.data.fit_key(period.start);
        let known = known.iter().find(|known| known.training == training && known.is_refit == self.is_refit)?;
        Some(PeriodDraws { draws: known.draws.clone(), converged: known.converged })
    }
}

/// It also covers the later days that the period's longest horizon reaches.
fn forecast_key(job: &FitJob, period: &Range<usize>) -> String {
    let seen = covering(&job.data.timeline, period).end + job.fit.risk.reach();
    job.data.forecast_key(seen.min(job.data.trading_days()))
}

/// The trading days whose variances a period's risk forecasts need: its own, and the `WINDOW` before.
pub fn days_of_errors(job: &FitJob, period: &Range<usize>) -> Range<usize> {
    let own = covering(&job.data.timeline, period);
    own.start.saturating_sub(WINDOW)..own.end
}

#[derive(Clone)]
pub struct PeriodDraws {
    pub draws: Vec<Vec<f64>>,
    pub converged: bool,
}

pub struct DatedForecast {
    pub date: NaiveDate,
    pub forecast: forecast::Forecast,
    /// `None` with too few earlier errors.
    pub calibrated: Option<Headline>,
    /// `None` for the day after the data.
    pub actual: Option<Observation>,
}

pub struct PeriodResults {
    pub period: ForecastPeriod,
    pub days: Vec<DatedForecast>,
    pub risk: Vec<RiskForecast>,
}

impl PeriodResults {
    /// Adds the risk to a model's `forecasts`. The `variances` are those of the `days_of_errors`.
    pub fn new(
        job: &FitJob,
        (period, is_refit): (&Range<usize>, bool),
        PeriodDraws { draws, converged }: PeriodDraws,
        forecasts: Vec<forecast::Forecast>,
        variances: &[f64],
    ) -> Self {
        let (data, trading_days) = (&job.data, covering(&job.data.timeline, period));
        let risk = risk::forecast(&data.timeline, trading_days.clone(), variances, &job.fit.risk, job.fit.seed);
        let dated = |(t, forecast)| {
            let date = data.date(t);
            let place = data.timeline[trading_days.clone()].partition_point(|day| day.date < date);
            DatedForecast { date, forecast, calibrated: risk.headlines[place], actual: data.days.get(t).copied() }
        };
        let days = period.clone().zip(forecasts).map(dated).collect();
        let (fitted_through, training) = (data.date(period.start - 1), data.fit_key(period.start));
        let period =
            ForecastPeriod { fitted_through, is_refit, converged, training, data: forecast_key(job, period), draws };
        Self { period, days, risk: risk.rows }
    }
}
