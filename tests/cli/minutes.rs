//! Simulated one-minute bars with known returns, for the tests of markets and feeds.

use chrono::{Duration, NaiveDateTime};
use rand::{RngExt, SeedableRng};

use crate::support::Workspace;

#[derive(Clone)]
pub struct Minute {
    pub start: NaiveDateTime,
    pub open: f64,
    pub close: f64,
    pub volume: u32,
    pub contract: &'static str,
}

pub struct Walk {
    random: rand_xoshiro::Xoshiro256PlusPlus,
    pub price: f64,
}

impl Walk {
    pub fn new(seed: u64) -> Self {
        Self { random: rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed), price: 100.0 }
    }

    /// `start` is like `2024-03-04 09:30`.
    pub fn minutes(&mut self, start: &str, count: i64) -> Vec<Minute> {
        let first = NaiveDateTime::parse_from_str(start, "%F %R").unwrap();
        let minute = |i| {
            let open = self.price;
            self.price *= (5e-4 * self.random.sample::<f64, _>(rand_distr::StandardNormal)).exp();
            Minute { start: first + Duration::minutes(i), open, close: self.price, volume: 100, contract: "H24" }
        };
        (0..count).map(minute).collect()
    }
}

/// Of the returns within so many minutes at a time.
pub fn realized_variance(minutes: &[Minute], every: usize) -> f64 {
    minutes.chunks(every).map(|chunk| chunk.iter().map(|own| (own.close / own.open).ln()).sum::<f64>().powi(2)).sum()
}

pub fn csv(minutes: &[Minute]) -> String {
    let line = |Minute { start, open, close, volume, contract }: &Minute| {
        format!("{start},{open},{close},{volume},{contract}\n")
    };
    format!("time,open,close,volume,contract\n{}", minutes.iter().map(line).collect::<String>())
}

/// For the files in `bars/`, whose stamps are in the `zone`.
pub fn pipeline(zone: &str, session: &str) -> String {
    format!(
        "store: store.duckdb
sources:
  - asset: X
    path: bars/*.csv
    kind: bars
    columns: {{time: time, open: open, close: close, size: volume}}
    bar: {{length: 1m, stamp: start}}
    timezone: {zone}
session: {session}
sampling: [{{every: 5m, price: last}}]
"
    )
}

pub fn workspace(minutes: &[Minute], pipeline: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("bars/x.csv", csv(minutes));
    workspace.write("p.yaml", pipeline);
    workspace
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-9, "{found} against {expected}");
}

/// One column of `daily_measures`, in order of date.
pub fn by_date(workspace: &Workspace, column: &str) -> serde_json::Value {
    workspace.value(&format!(
        "SELECT string_agg(coalesce(({column})::VARCHAR, '-'), ' ' ORDER BY date, grid) FROM daily_measures"
    ))
}
