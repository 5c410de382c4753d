//! Checks that shards belong together, and combines their stores.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::store::{LatestRun, RunStatus, Store, latest_runs};

/// Returns the worst status among the shards' runs. Nothing is changed unless every shard is merged.
pub fn merge(target: &Path, shards: &[PathBuf], wait: Duration) -> Result<RunStatus> {
    let mut store = Store::lock(target, wait)?;
    let mut by_pipeline: BTreeMap<String, Vec<(&Path, LatestRun)>> = BTreeMap::new();
    for path in shards {
        if path.canonicalize().is_ok_and(|path| target.canonicalize().is_ok_and(|target| target == path)) {
            return Err(Error::new("`--store` is one of the shards", "merge into another file").usage());
        }
        for run in latest_runs(path)? {
            by_pipeline.entry(run.pipeline.clone()).or_default().push((path, run));
        }
    }
    let mut worst = RunStatus::Ok;
    for (pipeline, runs) in &by_pipeline {
        worst = worst.max(check(runs).map_err(|error| error.at(pipeline))?);
    }
    shards.iter().try_for_each(|path| store.absorb(path).map_err(|error| error.at(path.display())))?;
    store.publish()?;
    Ok(worst)
}

fn check(runs: &[(&Path, LatestRun)]) -> Result<RunStatus> {
    let (first_path, first) = &runs[0];
    let (mut seen, mut worst) = (BTreeMap::new(), RunStatus::Ok);
    for (path, run) in runs {
        let refuse = |problem: String, remedy| Err(Error::new(format!("{} {problem}", path.display()), remedy));
        let Some((index, count)) = run.shard else {
            return refuse("was not written with `--shard`".into(), "leave it out");
        };
        let Some(status) = run.status else { return refuse("holds an unfinished run".into(), "run that shard again") };
        if first.shard.is_some_and(|shard| shard.1 != count) || run.settings != first.settings {
            let problem = format!(
                "does not match {}: its number of shards, pipeline, options or version differ",
                first_path.display()
            );
            return refuse(problem, "run all shards with the same command");
        }
        if let Some(other) = seen.insert(index, path) {
            return refuse(format!("is shard {index}/{count}, as is {}", other.display()), "name each shard once");
        }
        if status != RunStatus::Ok {
            tracing::warn!("{}: the run's status is {status}; see `runs.summary`", path.display());
        }
        worst = worst.max(status);
    }
    let count = first.shard.map_or(0, |shard| shard.1);
    match (0..count).find(|index| !seen.contains_key(index)) {
        Some(index) => Err(Error::new(
            format!("shard {index}/{count} is missing; {} of {count} are given", seen.len()),
            "run the missing shards, and name them all",
        )),
        None => Ok(worst),
    }
}
