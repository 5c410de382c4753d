//! Fits one model to one asset's stored measures, weighs it against its rivals, and forecasts with it.

use chrono::{Datelike, NaiveDate};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::summary::{FitSummary, Fitted};
use crate::config::{Fit, Source};
use crate::error::Result;
use crate::models::{FEWEST_DAYS, Family, Observation, Posterior, Progress, Report, evaluation, forecast, marginal};
use crate::store::{Comparison, DatedForecast, FitKey, FitRecord, Store};
use crate::time::DateRange;

pub fn fit(key: FitKey, source: &Source, dates: DateRange, store: &mut Store) -> Result<FitSummary> {
    let FitKey { asset, fit, input, .. } = key;
    let (dates, days, last_stored) = store.observations(key, dates.intersect(&fit.dates))?;
    let summary = |fitted| FitSummary {
        asset: asset.to_owned(),
        name: fit.name.clone(),
        model: fit.spec.model,
        input: input.clone(),
        days: days.len(),
        fitted,
    };
    if days.len() < FEWEST_DAYS {
        return Ok(summary(None));
    }
    // What is done so far need not wait for this fit.
    store.publish()?;
    let (family, label) = (fit.spec.family(&days)?, format!("{asset} {}", fit.name));
    let posterior = with_progress(format!("{label}: sampling"), |report| family.fit(&days, &fit.sampling, report))?;
    let comparison = with_progress(format!("{label}: marginal likelihood"), |report| {
        compare(fit, &*family, &days, &posterior, report)
    });
    let all_dates = [&dates[..], &[next_date(source, last_stored)]].concat();
    let forecasts =
        with_progress(format!("{label}: forecasts"), |report| forecasts(fit, &all_dates, &days, &posterior, report))?;
    store.replace_fit(
        key,
        FitRecord {
            dates: &dates,
            priors: family.priors(),
            posterior: &posterior,
            comparison: comparison.as_ref(),
            forecasts: &forecasts,
        },
    )?;

    let judged: Vec<_> = forecasts.iter().filter_map(DatedForecast::judged).collect();
    let refits = forecasts.chunk_by(|a, b| a.fitted_through == b.fitted_through);
    Ok(summary(Some(Fitted {
        span: (dates[0], dates[dates.len() - 1]),
        sampling: fit.sampling,
        draws: posterior.draws_per_chain(),
        posterior: Posterior { draws: Vec::new(), states: Vec::new(), ..posterior },
        comparison,
        next: forecasts.last().cloned(),
        unconverged_refits: if judged.is_empty() { 0 } else { refits.filter(|period| !period[0].converged).count() },
        record: (!judged.is_empty()).then(|| (judged.len(), evaluation::record(&judged))),
    })))
}

/// The bar draws itself only on a terminal.
fn with_progress<T>(label: String, work: impl FnOnce(Report) -> T) -> T {
    let style = ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len}, {elapsed} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(0).with_style(style).with_prefix(label);
    let result = work(&|progress| match progress {
        Progress::Planned(draws) => bar.inc_length(draws as u64),
        Progress::Drew => bar.inc(1),
        Progress::Checked { rhat, ess } => bar.set_message(format!("(R-hat {rhat:.3}, ESS {ess:.0})")),
    });
    bar.finish_and_clear();
    result
}

/// Daily sources have no calendar, so theirs is the next weekday.
fn next_date(source: &Source, last: NaiveDate) -> NaiveDate {
    let after = last.succ_opt().unwrap_or(last);
    match &source.treatment.calendar {
        Some(calendar) => calendar.sessions_from(after).next().map(|session| session.date),
        None => after.iter_days().find(|date| date.weekday().number_from_monday() <= 5),
    }
    .unwrap_or(after)
}

fn compare(
    fit: &Fit,
    family: &dyn Family,
    days: &[Observation],
    posterior: &Posterior,
    report: Report,
) -> Option<Comparison> {
    let mut estimate =
        fit.marginal_likelihood.then(|| marginal::estimate(family, days, posterior, fit.sampling.seed, report))??;
    let (mut observations, mut of_return_and_iv) = (fit.spec.observations(), None);
    if observations == "return, iv" {
        (observations, of_return_and_iv) = ("return, iv, jumps", Some(estimate.ln_value));
        estimate.ln_value += marginal::of_jump_measures_without_jumps(days, fit.spec.alpha);
    }
    let values: Vec<String> = days
        .iter()
        .map(|day| if observations == "return" { day.ret.to_string() } else { format!("{day:?}") })
        .collect();
    let data = format!("{:016x}", xxhash_rust::xxh3::xxh3_64(format!("{observations} {values:?}").as_bytes()));
    Some(Comparison { observations, data, estimate, of_return_and_iv })
}

/// `dates` has one more entry than `days`. Without days out of sample, that day alone is forecast, from the whole fit.
fn forecasts(
    fit: &Fit,
    dates: &[NaiveDate],
    days: &[Observation],
    posterior: &Posterior,
    report: Report,
) -> Result<Vec<DatedForecast>> {
    let periods = fit.backtest.map_or(Vec::new(), |backtest| {
        let first = backtest
            .from
            .map_or(backtest.training_days, |from| dates.partition_point(|&date| date < from).max(FEWEST_DAYS));
        forecast::periods(days.len(), first, backtest.refit_every)
    });
    let run =
        |period: std::ops::Range<usize>, (draws, converged): (Vec<Vec<f64>>, bool)| -> Result<Vec<DatedForecast>> {
            let fitted_through = dates[period.start - 1];
            let forecasts = forecast::run(&fit.spec, days, period.clone(), &draws, fit.sampling.seed)?;
            Ok(period
                .zip(forecasts)
                .map(|(t, forecast)| DatedForecast {
                    date: dates[t],
                    forecast,
                    actual: days.get(t).copied(),
                    fitted_through,
                    converged,
                })
                .collect())
        };
    if periods.is_empty() {
        return run(
            days.len()..days.len() + 1,
            (posterior.spread(forecast::DRAWS).into_iter().map(<[f64]>::to_vec).collect(), posterior.converged),
        );
    }
    let by_period = periods
        .into_par_iter()
        .map(|period| run(period.clone(), forecast::refit(&fit.spec, &days[..period.start], &fit.sampling, report)?));
    Ok(by_period.collect::<Result<Vec<_>>>()?.concat())
}
