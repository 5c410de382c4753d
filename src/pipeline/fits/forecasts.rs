//! Brings a fit's forecasts up to date. Periods whose data are unchanged stay as they are.

use std::ops::Range;

use chrono::{Datelike, NaiveDate};
use rayon::prelude::*;

use super::update::FitJob;
use crate::base::error::Result;
use crate::config::Source;
use crate::models::{FEWEST_DAYS, Observation, OnProgress, forecast};
use crate::store::ForecastPeriod;

pub struct DatedForecast {
    pub date: NaiveDate,
    pub forecast: forecast::Forecast,
    /// `None` for the day after the data.
    pub actual: Option<Observation>,
}

/// Daily sources have no calendar, so theirs is the next weekday.
pub fn next_date(source: &Source, last: NaiveDate) -> NaiveDate {
    let after = last.succ_opt().unwrap_or(last);
    match &source.treatment.calendar {
        Some(calendar) => calendar.sessions_from(after).next().map(|session| session.date),
        None => after.iter_days().find(|date| date.weekday().number_from_monday() <= 5),
    }
    .unwrap_or(after)
}

/// Each period's days, and whether it has a fit of its own. Without a backtest, the days after the whole fit use its draws.
pub fn periods(job: &FitJob, fitted_days: usize) -> (Vec<Range<usize>>, bool) {
    let data = &job.data;
    let periods = job.fit.backtest.map_or(Vec::new(), |backtest| {
        let days_before = |from| (0..=data.days.len()).take_while(|&t| job.date(t) < from).count();
        let first = backtest.from.map_or(backtest.training_days, |from| days_before(from).max(FEWEST_DAYS));
        forecast::periods(data.days.len(), first, backtest.refit_every)
    });
    if periods.is_empty() {
        (std::iter::once(fitted_days..data.days.len() + 1).collect(), false)
    } else {
        (periods, true)
    }
}

/// `known` holds the stored periods, and the whole fit's where that is needed.
pub fn compute(
    job: &FitJob,
    (periods, is_refit): (&[Range<usize>], bool),
    known: &[ForecastPeriod],
    report: OnProgress,
) -> Result<Vec<(ForecastPeriod, Vec<DatedForecast>)>> {
    let (fit, days) = (job.fit, &job.data.days);
    let run = |range: &Range<usize>| {
        let training = job.data.fit_key(range.start);
        let (draws, converged) =
            match known.iter().find(|known| known.training == training && known.is_refit == is_refit) {
                Some(known) => (known.draws.clone(), known.converged),
                None => forecast::refit(&fit.spec, &days[..range.start], &job.sampling("refit", range.start), report)?,
            };
        let forecasts = forecast::run(&fit.spec, days, range.clone(), &draws, fit.sampling.seed)?;
        let dated = |(t, forecast)| DatedForecast { date: job.date(t), forecast, actual: days.get(t).copied() };
        let (fitted_through, data) = (job.date(range.start - 1), job.data.forecast_key(range.end.min(days.len())));
        let forecasts = range.clone().zip(forecasts).map(|pair: (usize, _)| dated(pair)).collect();
        Ok((ForecastPeriod { fitted_through, is_refit, converged, training, data, draws }, forecasts))
    };
    periods.par_iter().map(run).collect()
}
