//! Parses the command line, calls the work, and prints.

mod arguments;
mod check;
mod draws;
mod log;
mod output;
mod print;
mod sql;
mod summary;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::config::Pipeline;
use crate::error::{Error, ErrorKind, Result, suggest};
use crate::pipeline::{self, Options};
use crate::store::RunStatus;
use crate::time::DateRange;
use arguments::{Arguments, Command};

/// Runs the `saltus` command with this process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    log::start();
    ExitCode::from(match execute(arguments) {
        Ok(RunStatus::Ok) => 0,
        Ok(RunStatus::Failed) => 1,
        Ok(RunStatus::Warned) => 3,
        Err(error) => {
            tracing::error!("{error}");
            match error.kind {
                ErrorKind::Failed => 1,
                ErrorKind::Usage => 2,
                ErrorKind::Busy => 75,
            }
        }
    })
}

fn execute(arguments: Arguments) -> Result<RunStatus> {
    if let Some(threads) = arguments.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global().map_err(Error::plain)?;
    }
    match arguments.command {
        Command::Run(run) => run_pipelines(run),
        Command::Check { pipelines } => {
            let verdicts = load(&pipelines)?.iter().map(check::check).collect::<Result<Vec<_>>>()?;
            Ok(if verdicts.contains(&false) { RunStatus::Failed } else { RunStatus::Ok })
        }
        Command::Study { name, replications, seed } => {
            let tables = name.run(replications.map(usize::from), seed)?;
            tables.iter().try_for_each(|table| {
                print::print(&format!("{}\n{}\n", table.title, print::table(&table.cells(), 2)))
            })?;
            Ok(RunStatus::Ok)
        }
        Command::Draws(draws) => draws::run(&draws).map(|()| RunStatus::Ok),
        Command::Init { files } => print::print(&crate::init::pipeline(&files)?).map(|()| RunStatus::Ok),
        Command::Sql(query) => sql::run(&query).map(|()| RunStatus::Ok),
        Command::Simulate(arguments::Simulate { output, assets, start, days, ticks, noise, no_dirt, seed }) => {
            let design = crate::simulate::Design {
                assets: assets as usize,
                start,
                days: days as usize,
                ticks_per_day: ticks as usize,
                noise,
                dirt: !no_dirt,
                seed,
            };
            crate::simulate::write(&design, &output)?;
            print::print(&format!("simulated {days} days of trades, and their truth, in {}\n", output.display()))
                .map(|()| RunStatus::Ok)
        }
    }
}

/// Every pipeline is checked before any of them runs.
fn load(paths: &[PathBuf]) -> Result<Vec<Pipeline>> {
    paths.iter().map(|path| Pipeline::load(path)).collect()
}

fn run_pipelines(run: arguments::Run) -> Result<RunStatus> {
    let pipelines = load(&run.pipelines)?;
    let arguments = std::env::args_os()
        .skip(1)
        .map(|argument| argument.to_string_lossy().into_owned())
        .collect::<Vec<_>>()
        .join(" ");
    let options = Options {
        dates: DateRange { from: run.from, to: run.to },
        assets: run.assets,
        shard: run.shard,
        no_fit: run.no_fit,
        full: run.full,
        arguments,
    };
    if options.dates.is_empty() {
        return Err(Error::new("`--to` is before `--from`", "swap them").usage());
    }
    let sources = || pipelines.iter().flat_map(|pipeline| &pipeline.sources);
    let mut known: Vec<String> = sources().flat_map(|source| source.assets.clone()).collect();
    let unknown = |known: &[String]| {
        let name = options.assets.iter().find(|name| !known.contains(name))?;
        Some(Error::new(format!("no source has the asset `{name}`"), suggest(name, known)).usage())
    };
    if sources().all(|source| !source.assets.is_empty()) {
        unknown(&known).map_or(Ok(()), Err)?;
    }

    let mut worst = RunStatus::Ok;
    for (i, pipeline) in pipelines.iter().enumerate() {
        let store = run.store.clone().unwrap_or_else(|| match options.shard {
            Some(shard) => pipeline.store.with_extension(format!("{}-of-{}.duckdb", shard.index, shard.count)),
            None => pipeline.store.clone(),
        });
        match pipeline::run(pipeline, &store, &options) {
            Ok(summary) => {
                print::print(&format!("{}{}", if i == 0 { "" } else { "\n" }, summary::render(&summary)))?;
                worst = worst.max(summary.status());
                known.extend(summary.assets.into_keys());
            }
            Err(error) if error.kind == ErrorKind::Failed => {
                tracing::error!("{}: {error}", pipeline.name);
                worst = RunStatus::Failed;
            }
            Err(error) => return Err(error),
        }
    }
    // The symbols in a file are known only once it is read.
    unknown(&known).filter(|_| options.shard.is_none() && worst != RunStatus::Failed).map_or(Ok(worst), Err)
}
