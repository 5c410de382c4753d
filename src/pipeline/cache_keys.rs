//! The fingerprints of the settings that stored results depend on. They are taken from the pipeline's keys as a whole,
//! so a new key counts unless it is left out here on purpose.

use serde_json::{Value, json};

use super::Options;
use crate::base::{fingerprint, versions};
use crate::config::{Fit, FitInput, Pipeline, Source, SourceKeys};

/// Everything that decides what becomes of the rows in a source's files.
pub fn of_files(pipeline: &Pipeline, index: usize, options: &Options) -> String {
    let source = &pipeline.sources[index];
    let reads_whole = !source.assets.is_empty() && source.assets.iter().all(|asset| options.wants(asset));
    fingerprint::of(json!({
        "version": versions::READING,
        // The order of sources is the order of files, which settles equal stamps.
        "index": index,
        "source": source.keys,
        "days": of_days(pipeline, source),
        "assets": (!reads_whole).then_some(&options.assets),
        "shard": options.shard.filter(|_| !reads_whole).map(|shard| [shard.index, shard.count]),
    }))
}

/// What is done with a day's rows from this source. The keys that only choose the rows are left out.
pub fn of_days(pipeline: &Pipeline, source: &Source) -> String {
    let keys = SourceKeys {
        path: None,
        member: None,
        sheet: None,
        asset: None,
        assets: None,
        from: None,
        to: None,
        ..source.keys.clone()
    };
    fingerprint::of(json!({
        "versions": [versions::READING, versions::MEASURES, versions::JUMPS],
        "source": keys,
        "is_companion": source.is_companion,
        "listed_sessions": source.treatment.calendar.as_ref().map(|calendar| &calendar.exceptions),
        "measures": pipeline.measures,
        "jumps": pipeline.jumps,
    }))
}

/// The horizons and levels are left out: they change the forecasts, and not the fit.
pub fn of_fit(fit: &Fit, input: &FitInput) -> String {
    let model = json!({
        "spec": fit.spec,
        "sampling": fit.sampling,
        "marginal_likelihood": fit.marginal_likelihood,
        "forecast": fit.backtest,
        "members": fit.members,
    });
    of_model(versions::FITS, &model, input)
}

/// `model` is laid out as an entry of `models` in `runs.config`.
pub fn of_model(version: u32, model: &Value, input: &FitInput) -> String {
    fingerprint::of(json!({
        "version": version,
        "spec": model["spec"],
        "sampling": model["sampling"],
        "marginal_likelihood": model["marginal_likelihood"].as_bool().unwrap_or(true),
        "forecast": model["forecast"],
        "members": model["members"],
        "input": input,
    }))
}

/// What the shards of one job have to share.
pub fn of_run(pipeline: &Pipeline, options: &Options) -> String {
    let program = (env!("CARGO_PKG_VERSION"), versions::all());
    fingerprint::of((program, &pipeline.resolved, options.dates, &options.assets, options.no_fit))
}
