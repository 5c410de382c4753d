//! Warnings about settings that are allowed but give misleading results.

use crate::base::warnings::Warnings;
use crate::config::Pipeline;
use crate::formats::columns::{Field, Kind};
use crate::jumps::{PValues, Test};
use crate::market::sampling::Method;
use crate::measures::Extra;

pub fn warn(pipeline: &Pipeline) {
    warn_of_coarse_bars(pipeline);
    warn_of_misleading_p_values(pipeline);
    warn_of_untested_grids(pipeline);
    warn_of_empty_measures(pipeline);
}

fn warn_of_empty_measures(pipeline: &Pipeline) {
    let mut warnings = Warnings::default();
    for source in pipeline.sources.iter().filter(|source| !source.is_companion && source.treatment.kind.is_intraday()) {
        let has_only_medians = source.treatment.grids.iter().all(|grid| grid.price() == Method::Median);
        if pipeline.measures.has(Extra::Intervals) && has_only_medians {
            let text =
                "medians understate the variance, and get no intervals; add {every: 5m, price: last} to `sampling`";
            warnings.add("intervals", &source.place, text);
        }
        if source.treatment.keeps_sizes && !source.columns.contains_key(&Field::Size) {
            warnings.add(
                "volume",
                &source.place,
                "without sizes, `daily_liquidity` has no volumes; map `columns.size`",
            );
        }
    }
    warnings.give();
}

fn warn_of_untested_grids(pipeline: &Pipeline) {
    let mut grids = pipeline.sources.iter().flat_map(|source| &source.treatment.grids);
    if let Some(grid) = grids.find(|grid| grid.on_clock().is_none())
        && !pipeline.jumps.apply_off_the_clock()
        && !pipeline.jumps.tests.is_empty()
    {
        tracing::warn!(
            "{}: {grid} gets no jump tests, since simulated and calibrated p-values and `periodicity` are for grids on the clock",
            pipeline.name
        );
    }
}

fn warn_of_coarse_bars(pipeline: &Pipeline) {
    for source in pipeline.sources.iter().filter(|source| source.treatment.bar_length > 0) {
        let length = crate::base::time::Span(source.treatment.bar_length);
        for grid in source.treatment.clock_grids().filter(|grid| grid.every.0 % length.0 != 0) {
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
                let better = if has(Kind::is_intraday) { "calibrated" } else { "simulated" };
                tracing::warn!(
                    "{}: with asymptotic p-values, {test} flags {flaw} days without a jump; set `jumps: {{p_values: {better}}}`",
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
