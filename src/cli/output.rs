//! Where a command's result goes.

use std::io::Write;
use std::path::Path;

use clap::ValueEnum;

use super::render::print::Stdout;
use crate::base::error::{Error, Result};

/// The format that a file's ending names.
pub fn format_of<F: ValueEnum>(path: Option<&Path>) -> Option<F> {
    F::from_str(path?.extension()?.to_str()?, true).ok()
}

/// To `path`, which must not be the `store`, or else to standard output.
pub fn write_to(path: Option<&Path>, store: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let Some(path) = path else { return write(&mut Stdout) };
    if crate::store::owns(store, path) {
        return Err(
            Error::new(format!("{} is part of the store itself", path.display()), "choose another file").usage()
        );
    }
    replace_file(path, write)
}

/// Leaves an earlier file in place unless the new one is written whole.
fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let failed = |cause| Error::io("write", path, cause);
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return write(&mut std::fs::File::create(path).map_err(failed)?);
    }
    let draft = path.with_added_extension(format!("{}.draft", std::process::id()));
    let written = write(&mut std::fs::File::create(&draft).map_err(failed)?)
        .and_then(|()| std::fs::rename(&draft, path).map_err(failed));
    written.inspect_err(|_| drop(std::fs::remove_file(&draft)))
}
