//! `saltus check`: what a run would read.

use crate::base::error::Result;
use crate::cli::render::print::print;
use crate::config::{Pipeline, Source};
use crate::ingest;

const FILES_SHOWN: usize = 3;
const ROWS_SHOWN: usize = 3;

/// Whether every source can be read.
pub fn check(pipeline: &Pipeline) -> Result<bool> {
    print(&format!("{}: stores in {}\n", pipeline.name, pipeline.store.display()))?;
    let mut readable = true;
    for source in &pipeline.sources {
        match describe(source) {
            Ok(text) => print(&text)?,
            Err(error) => {
                tracing::error!("{error}");
                readable = false;
            }
        }
    }
    let tests: Vec<String> = pipeline.jumps.tests.iter().map(ToString::to_string).collect();
    print(&format!("\ntests at level {}: {}\n", pipeline.jumps.alpha, tests.join(", ")))?;
    pipeline.fits.iter().try_for_each(|fit| print(&format!("fit {}: {}\n", fit.name, fit.spec.model)))?;
    Ok(readable)
}

/// Reads the start of every file, and shows the first few.
fn describe(source: &Source) -> Result<String> {
    let inputs = ingest::inputs(source)?;
    let assets = if source.assets.is_empty() { "every symbol".into() } else { source.assets.join(", ") };
    let mut text = format!(
        "\n{assets}: {} on {}; files: {}\n",
        source.treatment.kind,
        source.treatment.grid_names().join(", "),
        inputs.len()
    );
    if source.treatment.kind.is_intraday() {
        let assumed = if source.timezone.is_none() { ", the session's zone, since `timezone` is not set" } else { "" };
        text += &format!("  stamps without an offset are in {}{assumed}\n", source.zone());
    }
    let mut shown = 0;
    for input in &inputs {
        let rows = ingest::preview(input, source, ROWS_SHOWN)?;
        if !rows.is_empty() && shown < FILES_SHOWN {
            text += &format!("  {input}\n");
            text.extend(rows.iter().map(|row| format!("    {row}\n")));
            shown += 1;
        }
    }
    if let Some(last) = inputs.last().filter(|_| inputs.len() > shown) {
        text += &format!("  and {} more; the last is {last}\n", inputs.len() - shown);
    }
    Ok(text)
}
