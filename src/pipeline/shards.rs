//! Checks that shards belong together.

use std::collections::BTreeMap;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::store::{LatestRun, RunStatus};

/// Returns the worst status among one pipeline's `runs`. They have to be of the `submission`, if one is given.
pub fn check(runs: &[(&Path, LatestRun)], submission: Option<&str>) -> Result<RunStatus> {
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
        let expected = submission.or(first.submission.as_deref());
        if run.submission.as_deref() != expected {
            let whose =
                submission.map_or_else(|| format!("{} is of", first_path.display()), |_| "the merge is for".into());
            let problem = format!("is of {}, and {whose} {}", describe(run.submission.as_deref()), describe(expected));
            return refuse(problem, "run the shards that are out of date again, all with the same `--submission`");
        }
        if expected.is_none() && run.shared_files != first.shared_files {
            let problem =
                format!("is of another submission than {}: the files changed between them", first_path.display());
            return refuse(problem, "run the earlier shard again, or give all shards the same `--submission`");
        }
        if let Some(other) = seen.insert(index, path) {
            return refuse(format!("is shard {index}/{count}, as is {}", other.display()), "name each shard once");
        }
        if status != RunStatus::Ok {
            tracing::warn!("{}: the run's status is {status}; see `runs.summary`", path.display());
        }
        worst = worst.or_worse(status);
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

fn describe(submission: Option<&str>) -> String {
    submission.map_or("no named submission".into(), |name| format!("the submission `{name}`"))
}
