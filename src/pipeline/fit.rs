//! Fits one model to one asset's stored measures.

use indicatif::{ProgressBar, ProgressStyle};

use super::summary::{FitOutcome, FitSummary};
use crate::error::Result;
use crate::models::{FEWEST_DAYS, Progress};
use crate::store::{FitKey, FitRecord, Store};
use crate::time::DateRange;

pub fn fit(key: FitKey, dates: DateRange, store: &mut Store) -> Result<FitSummary> {
    let FitKey { asset, fit, input, .. } = key;
    let (dates, days) = store.observations(key, dates.intersect(&fit.dates))?;
    let summary = |outcome| FitSummary {
        asset: asset.to_owned(),
        name: fit.name.clone(),
        model: fit.model,
        input: input.clone(),
        days: days.len(),
        outcome,
    };
    if days.len() < FEWEST_DAYS {
        return Ok(summary(FitOutcome::TooFewDays));
    }
    // What is done so far need not wait for this fit.
    store.publish()?;
    // The bar draws itself only on a terminal.
    let style = ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len} draws, {elapsed} {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(0).with_style(style).with_prefix(format!("{asset} {}", fit.name));
    let posterior = fit.model.fit(&days, &fit.priors, &fit.sampling, &|progress| match progress {
        Progress::Planned(draws) => bar.inc_length(draws as u64),
        Progress::Drew => bar.inc(1),
        Progress::Checked { rhat, ess } => bar.set_message(format!("(R-hat {rhat:.3}, ESS {ess:.0})")),
    });
    bar.finish_and_clear();
    let posterior = posterior?;
    store.replace_fit(key, FitRecord { dates: &dates, posterior: &posterior })?;
    Ok(summary(FitOutcome::Fitted { span: (dates[0], dates[dates.len() - 1]), chains: fit.sampling.chains, posterior }))
}
