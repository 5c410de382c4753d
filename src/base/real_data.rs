//! Finds the real market data that some tests need. Shared by the unit and the end-to-end tests.

use std::io::Write;
use std::path::{Path, PathBuf};

/// The data folder. Without one, CI fails, and elsewhere the calling test says that it is skipped.
pub fn folder() -> Option<PathBuf> {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let folder = std::env::var_os("SALTUS_DATA").map_or_else(default, PathBuf::from);
    if folder.join("reference").is_dir() {
        return folder.canonicalize().ok();
    }
    assert!(std::env::var_os("CI").is_none(), "CI needs the market data in {}", folder.display());
    // Written past the test harness, which hides the output of passing tests.
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    let _ = writeln!(std::io::stderr(), "SKIPPED {test}: no market data in {}; set SALTUS_DATA", folder.display());
    None
}
