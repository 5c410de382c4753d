//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use chrono::NaiveDate;
use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::pipeline::Shard;

/// Realized variance, jump tests and Bayesian jump models, from raw market data to a DuckDB store.
#[derive(Parser)]
#[command(
    name = "saltus",
    version,
    after_help = "Exit codes: 0 done; 1 an asset or step failed; 2 bad command line or pipeline; \
    3 all stored, but a quality gate or convergence check failed; 75 another run holds the store."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,

    /// JSON gives one object a line on standard error, and also logs each step
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Read, clean, sample, measure, test, store and fit
    #[command(after_help = "Example: saltus run pipelines/dax.yaml --asset DAX --from 2015-01-01 --no-fit")]
    Run(Run),
    /// Validate pipelines, and show which files match and how their first rows are read
    #[command(after_help = "Example: saltus check pipelines/*.yaml")]
    Check {
        #[arg(required = true, value_name = "PIPELINE")]
        pipelines: Vec<PathBuf>,
    },
    /// Look at data files, and print a commented pipeline for them
    #[command(after_help = "Example: saltus init ticks/*.csv.gz > ticks.yaml")]
    Init {
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Query a store, read-only
    #[command(after_help = "Example: saltus sql --store out/saltus.duckdb 'SELECT * FROM fit_parameters'")]
    Sql(Sql),
    /// Write a fit's posterior draws, as CSV for R's posterior or as JSON for ArviZ
    #[command(after_help = "Example: saltus draws --store out/saltus.duckdb --asset DAX --fit full --output dax.json")]
    Draws(Draws),
    /// Combine the stores that shards wrote
    #[command(after_help = "Example: saltus merge --store out/saltus.duckdb out/saltus.*-of-8.duckdb")]
    Merge {
        #[arg(long, value_name = "PATH")]
        store: PathBuf,
        #[arg(required = true, value_name = "SHARD")]
        shards: Vec<PathBuf>,
        #[command(flatten)]
        wait: Wait,
    },
    /// Write a table as Parquet files, partitioned into folders
    #[command(
        after_help = "Example: saltus export --store out/saltus.duckdb bars --output lake/bars --partition-by asset,year"
    )]
    Export {
        #[arg(long, value_name = "PATH")]
        store: PathBuf,
        table: String,
        /// A new folder, or an earlier export's, which is replaced
        #[arg(long, value_name = "FOLDER")]
        output: PathBuf,
        /// Columns, and `year` where there is a date [default: pipeline,asset]
        #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
        partition_by: Option<Vec<String>>,
    },
    /// Write simulated trades and the truth behind them
    #[command(after_help = "Example: saltus simulate --output out/simulated --assets 3 --days 250")]
    Simulate(Simulate),
    /// Run one of the papers' Monte Carlo studies, and print it beside the published figures
    #[command(after_help = "Example: saltus study mfm20-accuracy --replications 1000")]
    Study {
        name: crate::study::Study,
        /// [default: the study's own, which it prints]
        #[arg(long, value_name = "N")]
        replications: Option<NonZeroUsize>,
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
}

#[derive(Args)]
pub struct Run {
    #[arg(required = true, value_name = "PIPELINE")]
    pub pipelines: Vec<PathBuf>,
    /// Use this store instead of the pipeline's
    #[arg(long, value_name = "PATH")]
    pub store: Option<PathBuf>,
    /// The first session to compute and fit
    #[arg(long, value_name = "DATE", value_parser = date)]
    pub from: Option<NaiveDate>,
    /// The last session to compute and fit
    #[arg(long, value_name = "DATE", value_parser = date)]
    pub to: Option<NaiveDate>,
    /// Only this asset; may be repeated
    #[arg(long = "asset", value_name = "NAME")]
    pub assets: Vec<String>,
    /// Stop after storing measures and tests
    #[arg(long)]
    pub no_fit: bool,
    /// Recompute everything, and drop stored days that the files no longer hold
    #[arg(long)]
    pub full: bool,
    /// Only share I of N of the assets, with I from 0
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Say what would be done and why, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
    /// Write a JSON summary of the run to this file
    #[arg(long, value_name = "F")]
    pub summary: Option<PathBuf>,
    #[command(flatten)]
    pub wait: Wait,
}

#[derive(Args)]
pub struct Wait {
    /// How long to wait for another run on the store, before exit code 75
    #[arg(long, value_name = "LENGTH", default_value = "10s", value_parser = length)]
    pub wait: Duration,
}

#[derive(Args)]
pub struct Sql {
    #[arg(long, value_name = "PATH")]
    pub store: PathBuf,
    /// The SQL to run
    #[arg(required_unless_present = "file", conflicts_with = "file")]
    pub query: Option<String>,
    /// Read the SQL from a file
    #[arg(long, value_name = "F")]
    pub file: Option<PathBuf>,
    /// [default: by the ending of --output, otherwise table]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write to a file instead of standard output
    #[arg(long, value_name = "F")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Draws {
    #[arg(long, value_name = "PATH")]
    pub store: PathBuf,
    /// Each of these three is needed only where the store has several
    #[arg(long, value_name = "NAME")]
    pub pipeline: Option<String>,
    #[arg(long, value_name = "NAME")]
    pub asset: Option<String>,
    #[arg(long, value_name = "NAME")]
    pub fit: Option<String>,
    /// [default: by the ending of --output, otherwise csv]
    #[arg(long)]
    pub format: Option<DrawsFormat>,
    /// Write to a file instead of standard output
    #[arg(long, value_name = "F")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DrawsFormat {
    Csv,
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Parquet,
}

#[derive(Args)]
pub struct Simulate {
    /// The folder to write to
    #[arg(long, value_name = "FOLDER", default_value = "out/simulated")]
    pub output: PathBuf,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub assets: u32,
    /// The first session, on the New York Stock Exchange's calendar
    #[arg(long, value_name = "DATE", default_value = "2020-01-02", value_parser = date)]
    pub start: NaiveDate,
    /// Sessions to simulate
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=25_000))]
    pub days: u32,
    /// Trades in a session
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u32).range(1..=50_000_000))]
    pub ticks: u32,
    /// The standard deviation of a trade's log price around the true one
    #[arg(long, default_value_t = 0.00005, value_parser = noise)]
    pub noise: f64,
    /// Leave out zero prices, bad prints, corrections, repeated stamps and out-of-hours trades
    #[arg(long)]
    pub no_dirt: bool,
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
}

fn date(text: &str) -> Result<NaiveDate, &'static str> {
    text.parse()
        .ok()
        .filter(|date| crate::time::YEARS.contains(&chrono::Datelike::year(date)))
        .ok_or("write a date like 2024-01-31")
}

fn length(text: &str) -> Result<Duration, &'static str> {
    let nanos = text
        .parse::<u32>()
        .map(|seconds| i64::from(seconds) * crate::time::SECOND)
        .or_else(|_| text.parse().map(|span: crate::time::Span| span.0));
    nanos
        .ok()
        .and_then(|nanos| u64::try_from(nanos).ok())
        .map(Duration::from_nanos)
        .ok_or("write a length like 30s, 10m or 2h")
}

fn noise(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|sd| (0.0..=0.1).contains(sd)).ok_or("give a number from 0 to 0.1")
}
