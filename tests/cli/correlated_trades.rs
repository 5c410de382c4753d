//! Simulated trades of assets that share one factor, and each trade at instants of their own.

use chrono::{Duration, NaiveDate, NaiveDateTime};
use rand::{RngExt, SeedableRng};

use crate::support::Workspace;

pub const CORRELATION: f64 = 0.7;
pub const DAILY_VARIANCE: f64 = 1e-4;
const SESSION_MICROSECONDS: i64 = 390 * 60_000_000;

/// Its files are `in/ASSET_DATE.csv`, and every day of the week is a session.
pub const PANEL: &str = "
store: store.duckdb
session: {timezone: UTC, open: '09:30', close: '16:00', days: [Mon, Tue, Wed, Thu, Fri, Sat, Sun]}
sources: [{path: 'in/*', kind: trades, columns: {time: time, asset: symbol, price: price}, timezone: UTC}]
sampling: [{every: 5m, price: last}]
jumps: {tests: []}
";

pub struct Panel {
    /// Each asset's name, and its trades a day.
    pub assets: &'static [(&'static str, usize)],
    pub days: usize,
    /// The standard deviation of a trade's log price around the true one.
    pub noise: f64,
}

pub fn date(day: usize) -> NaiveDate {
    NaiveDate::from_ymd_opt(2021, 1, 1).unwrap() + Duration::days(day as i64)
}

impl Panel {
    /// `shift` is added to an asset's log price at a share of the session.
    pub fn write(&self, workspace: &Workspace, shift: impl Fn(&str, f64) -> f64) {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for day in 0..self.days {
            let traders = self.assets.iter().enumerate().flat_map(|(asset, own)| std::iter::repeat_n(asset, own.1));
            let mut trades: Vec<(i64, usize)> =
                traders.map(|asset| (random.random_range(0..SESSION_MICROSECONDS), asset)).collect();
            trades.sort_unstable();
            let open: NaiveDateTime = date(day).and_hms_opt(9, 30, 0).unwrap();
            let (mut factor, mut own_parts) = ((0, 0.0), vec![(0, 0.0); self.assets.len()]);
            let mut files = vec!["time,symbol,price\n".to_owned(); self.assets.len()];
            for (time, asset) in trades {
                let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
                for ((since, value), share) in [(&mut factor, CORRELATION), (&mut own_parts[asset], 1.0 - CORRELATION)]
                {
                    *value += normal()
                        * (share * DAILY_VARIANCE * (time - *since) as f64 / SESSION_MICROSECONDS as f64).sqrt();
                    *since = time;
                }
                let name = self.assets[asset].0;
                let log_price = factor.1
                    + own_parts[asset].1
                    + self.noise * normal()
                    + shift(name, time as f64 / SESSION_MICROSECONDS as f64);
                files[asset] +=
                    &format!("{},{name},{:.6}\n", open + Duration::microseconds(time), 100.0 * log_price.exp());
            }
            self.assets
                .iter()
                .zip(files)
                .for_each(|((name, _), text)| workspace.write(&format!("in/{name}_{}.csv", date(day)), text));
        }
    }

    pub fn workspace(&self, keys: &str) -> Workspace {
        let workspace = Workspace::new();
        self.write(&workspace, |_, _| 0.0);
        workspace.write("p.yaml", format!("{PANEL}{keys}"));
        workspace
    }
}
