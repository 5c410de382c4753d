//! `saltus report`, and the report that a pipeline asks for.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::cli::output::write_to;
use crate::cli::render::print::unwritten;
use crate::config::{Pipeline, ReportTarget};
use crate::report::{self, ReportFilter};

pub fn write(store: &Path, selection: &ReportFilter, output: &Path) -> Result<()> {
    let page = report::render(store, selection)?;
    output.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|cause| Error::io("write", output, cause))?;
    write_to(Some(output), store, |out| out.write_all(page.as_bytes()).map_err(unwritten))
}

/// Returns where it is, if the pipeline asks for one.
pub fn after_run(pipeline: &Pipeline, store: &Path) -> Result<Option<PathBuf>> {
    let (output, pipeline) = match &pipeline.report {
        None => return Ok(None),
        Some(ReportTarget::OfStore) => (store.with_extension("html"), None),
        Some(ReportTarget::At(path)) => (path.clone(), Some(pipeline.name.clone())),
    };
    write(store, &ReportFilter { pipeline, assets: Vec::new() }, &output).map(|()| Some(output))
}
