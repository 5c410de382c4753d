//! The order of the work: read, clean, sample, measure, test, store, fit.

mod compute;
mod fit;
mod history;
mod measure;
pub mod summary;

use std::path::Path;
use std::str::FromStr;

use crate::config::{Kind, Pipeline, Source};
use crate::error::{Error, Result};
use crate::ingest::{self, Selection};
use crate::jumps::{PValues, Test};
use crate::store::{FitKey, Store};
use crate::time::DateRange;
use summary::RunSummary;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dates: DateRange,
    /// Empty for all.
    pub assets: Vec<String>,
    pub shard: Option<Shard>,
    pub no_fit: bool,
    pub full: bool,
    /// The command line, for the record.
    pub arguments: String,
}

impl Options {
    fn wants(&self, asset: &str) -> bool {
        (self.assets.is_empty() || self.assets.iter().any(|name| name == asset))
            && self.shard.is_none_or(|shard| shard.holds(asset))
    }
}

/// One of `count` disjoint sets of assets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    /// By the name alone, so that every machine agrees without seeing the other assets.
    fn holds(self, asset: &str) -> bool {
        xxhash_rust::xxh3::xxh3_64(asset.as_bytes()) % self.count == self.index
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        parts
            .filter(|(index, count)| index < count)
            .map(|(index, count)| Self { index, count })
            .ok_or_else(|| "write it as I/N, with I from 0 to N-1".into())
    }
}

/// Runs a pipeline into the store at `path`. An asset that fails is reported in the summary, and the others go on.
pub fn run(pipeline: &Pipeline, path: &Path, options: &Options) -> Result<RunSummary> {
    let mut store = Store::lock(path)?;
    let run_id = store.start_run(pipeline, &options.arguments)?;
    warn_of_coarse_bars(pipeline);
    warn_of_misleading_p_values(pipeline);
    let dates = |source: &Source| history::dates_needed(options.dates, source, &pipeline.jumps);
    let mut ingested = ingest::read(
        &pipeline.sources,
        &Selection { wanted: &|asset| options.wants(asset), dates: &dates },
        store.folder(),
    )?;
    let mut summary = RunSummary {
        pipeline: pipeline.name.clone(),
        store: path.to_owned(),
        rows_read: ingested.tallies.values().map(|tally| tally.rows).sum(),
        assets: Default::default(),
        fits: Vec::new(),
        errors: Vec::new(),
    };
    for (assets, error) in std::mem::take(&mut ingested.failures) {
        fail(&mut summary, &assets, error);
    }
    for (asset, outcome) in measure::store_days(pipeline, &ingested, options, &mut store)? {
        match outcome {
            Ok(stored) => {
                if let Some((date, count)) = stored.repeated_bars {
                    tracing::warn!(
                        "{asset}: {count} bars repeat an earlier bar's stamp, first on {date}, and are all kept; check `timezone`, or set `clean: {{same_time: median}}`"
                    );
                }
                summary.assets.insert(asset, stored);
            }
            Err(error) => fail(&mut summary, &[asset], error),
        }
    }
    for (&index, tally) in &ingested.tallies {
        store.replace_skipped_rows(&pipeline.name, &ingested.inputs[index].input.to_string(), &tally.skipped)?;
    }
    let is_whole_run = options.assets.is_empty() && options.shard.is_none() && options.dates == DateRange::default();
    if is_whole_run && summary.errors.is_empty() && summary.assets.values().all(|asset| asset.span.is_none()) {
        fail(
            &mut summary,
            &[],
            Error::new(
                "no row was kept",
                "check `path`, `timezone` and `session`; `saltus check` shows how rows are read",
            )
            .at(&pipeline.sources[0].place),
        );
    }

    let sources: Vec<(String, &Source)> =
        summary.assets.keys().map(|name| (name.clone(), ingested.assets[name.as_str()].source)).collect();
    drop(ingested);
    for (asset, source) in sources.iter().filter(|_| !options.no_fit) {
        let fits = pipeline.fits.iter().filter(|fit| fit.assets.is_empty() || fit.assets.contains(asset));
        for (fit, input) in fits.filter_map(|fit| Some((fit, fit.input(source)?))) {
            match fit::fit(
                FitKey { pipeline: &pipeline.name, asset, fit, input: &input },
                source,
                options.dates,
                &mut store,
            ) {
                Ok(fitted) => summary.fits.push(fitted),
                Err(error) => fail(&mut summary, std::slice::from_ref(asset), error.at(format!("fit `{}`", fit.name))),
            }
        }
    }
    store.finish_run(run_id, summary.status(), &summary.errors.iter().map(Error::to_string).collect::<Vec<_>>())?;
    store.publish()?;
    Ok(summary)
}

fn fail(summary: &mut RunSummary, assets: &[String], error: Error) {
    let error = match assets {
        [] => error,
        few if few.len() <= 5 => error.at(few.join(", ")),
        many => error.at(format!("{} assets", many.len())),
    };
    tracing::error!("{error}");
    summary.errors.push(error);
}

fn warn_of_coarse_bars(pipeline: &Pipeline) {
    for source in pipeline.sources.iter().filter(|source| source.treatment.bar_length > 0) {
        let length = crate::time::Span(source.treatment.bar_length);
        for grid in source.treatment.grids.iter().filter(|grid| grid.every.0 % length.0 != 0) {
            tracing::warn!(
                "{}: bars of {length} do not fill the grid {grid} evenly; give this source its own `sampling`, at a multiple of {length}",
                source.place
            );
        }
    }
}

fn warn_of_misleading_p_values(pipeline: &Pipeline) {
    let (settings, has) = (&pipeline.jumps, |wanted: fn(Kind) -> bool| {
        pipeline.sources.iter().any(|source| wanted(source.treatment.kind))
    });
    if settings.p_values == PValues::Asymptotic {
        for &test in &settings.tests {
            let on_closes = (test == Test::Lm && has(|kind| kind == Kind::Daily)).then_some("far too many");
            if let Some(flaw) = test.asymptotic_flaw(settings).filter(|_| has(Kind::is_intraday)).or(on_closes) {
                tracing::warn!(
                    "{}: with asymptotic p-values, {test} flags {flaw} days without a jump; set `jumps: {{p_values: simulated}}`",
                    pipeline.name
                );
            }
        }
    } else if settings.tests.contains(&Test::Highlow)
        && settings.highlow.ticks_per_bar.is_none()
        && has(|kind| kind == Kind::Bars)
    {
        tracing::warn!(
            "{}: highlow takes the bars' highs and lows as exact, and so flags too many days; set `jumps: {{highlow: {{ticks_per_bar: N}}}}`",
            pipeline.name
        );
    }
}
