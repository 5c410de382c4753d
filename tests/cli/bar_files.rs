//! Simulated five-minute bars in New York's hours, for the tests of how files are read.

use chrono::{Datelike, Duration, NaiveDate, NaiveDateTime, TimeZone};
use rand::{RngExt, SeedableRng};

use crate::minutes::assert_close;
use crate::support::{Finished, Workspace};

pub const BARS_A_DAY: usize = 78;
pub const HEADER: &str = "time,open,high,low,close,volume";

#[derive(Clone, Copy)]
pub struct Bar {
    pub start: NaiveDateTime,
    pub open: f64,
    pub high: f64,
    pub low: f64,
    pub close: f64,
    pub volume: u32,
}

impl Bar {
    pub fn utc(&self) -> chrono::DateTime<chrono::Utc> {
        chrono_tz::America::New_York.from_local_datetime(&self.start).unwrap().to_utc()
    }

    /// As `HEADER` has them after the time.
    pub fn values(&self) -> String {
        format!("{},{},{},{},{}", self.open, self.high, self.low, self.close, self.volume)
    }
}

fn weekdays(first: &str) -> impl Iterator<Item = NaiveDate> {
    first.parse::<NaiveDate>().unwrap().iter_days().filter(|date| date.weekday().number_from_monday() < 6)
}

fn at(starts: impl Iterator<Item = NaiveDateTime>, seed: u64, mut price: f64, volatility: f64) -> Vec<Bar> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let bar = |start| {
        let path: [f64; 6] = std::array::from_fn(|_| {
            price *= (volatility * random.sample::<f64, _>(rand_distr::StandardNormal)).exp();
            (price * 1e4).round() / 1e4
        });
        let [high, low] = [f64::max, f64::min].map(|extreme| path.into_iter().reduce(extreme).unwrap());
        Bar { start, open: path[0], high, low, close: path[5], volume: random.random_range(1..5_000) }
    };
    starts.map(bar).collect()
}

pub fn bars_from(first: &str, days: usize, seed: u64, price: f64) -> Vec<Bar> {
    let of_day = |date: NaiveDate| {
        (0..BARS_A_DAY as i64).map(move |bar| date.and_hms_opt(9, 30, 0).unwrap() + Duration::minutes(5 * bar))
    };
    at(weekdays(first).take(days).flat_map(of_day), seed, price, 4e-4)
}

/// Four days, over the start of daylight saving and past the 12th.
pub fn bars(seed: u64, price: f64) -> Vec<Bar> {
    bars_from("2024-03-08", 4, seed, price)
}

pub fn daily_bars(seed: u64, price: f64) -> Vec<Bar> {
    at(weekdays("2023-01-02").take(80).map(|date| date.into()), seed, price, 4e-3)
}

pub fn table(header: &str, bars: &[Bar], row: impl Fn(&Bar) -> String) -> String {
    let rows = bars.iter().map(row);
    [header.to_owned()].into_iter().filter(|header| !header.is_empty()).chain(rows).map(|line| line + "\n").collect()
}

pub fn plain(bars: &[Bar]) -> String {
    table(HEADER, bars, |bar| format!("{},{}", bar.start, bar.values()))
}

/// Each day's, on `5m-last`.
pub fn variances(bars: &[Bar]) -> Vec<f64> {
    let of_day = |day: &[Bar]| {
        let prices: Vec<f64> = [day[0].open].into_iter().chain(day.iter().map(|bar| bar.close)).collect();
        prices.windows(2).map(|pair| (pair[1] / pair[0]).ln().powi(2)).sum()
    };
    bars.chunks(BARS_A_DAY).map(of_day).collect()
}

impl Workspace {
    pub fn with_files(files: &[(&str, impl AsRef<[u8]>)]) -> Self {
        let workspace = Self::new();
        files.iter().for_each(|(name, content)| workspace.write(&format!("in/{name}"), content));
        workspace
    }

    /// Writes the pipeline for all files in `in/`, without its costly tests, and returns it.
    #[track_caller]
    pub fn init(&self) -> String {
        let pipeline = self.saltus("init in").exits(0).stdout;
        let lines = pipeline.lines().filter(|line| !line.starts_with("jumps:"));
        self.write(
            "p.yaml",
            lines.map(|line| line.replace("saltus.duckdb", "store.duckdb") + "\n").collect::<String>(),
        );
        pipeline
    }

    pub fn measure(&self) -> Finished {
        self.saltus("run p.yaml --no-fit")
    }

    /// One column of the asset's days.
    #[track_caller]
    pub fn series(&self, asset: &str, column: &str) -> Vec<f64> {
        let query = format!(
            "SELECT {column} AS x FROM daily_measures WHERE asset = '{asset}' AND grid <> '5m-median' AND x NOT NULL ORDER BY date"
        );
        self.query(&query).iter().map(|row| row["x"].as_f64().unwrap()).collect()
    }

    #[track_caller]
    pub fn assert_variances(&self, asset: &str, bars: &[Bar]) {
        assert_all_close(&self.series(asset, "rv"), &variances(bars));
    }

    #[track_caller]
    pub fn assert_returns(&self, asset: &str, days: &[Bar]) {
        let returns: Vec<f64> = days.windows(2).map(|pair| (pair[1].close / pair[0].close).ln()).collect();
        assert_all_close(&self.series(asset, "ret"), &returns);
    }
}

#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected));
}

/// Daily returns with their variances, as text, in this multiple of plain returns.
pub fn measures(header: &str, unit: f64, is_volatility: bool) -> String {
    let days = bars_from("2023-01-02", 60, 1, 100.0);
    let row = |(day, rv): (&[Bar], f64)| {
        let (ret, rv) = (unit * (day[BARS_A_DAY - 1].close / day[0].open).ln(), unit * unit * rv);
        format!("{},{ret},{}\n", day[0].start.date(), if is_volatility { rv.sqrt() } else { rv })
    };
    format!("{header}\n{}", days.chunks(BARS_A_DAY).zip(variances(&days)).map(row).collect::<String>())
}
