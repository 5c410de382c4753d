//! A simulated panel of ready-made measures, for the tests of forecasts.

use chrono::{Datelike, NaiveDate};
use rand::{RngExt, SeedableRng};

use crate::support::Workspace;

pub const SOURCE: &str = "
store: store.duckdb
sources:
  - path: panel.csv
    kind: measures
    columns: {date: date, asset: symbol, ret: ret, rv: rv, ret_close_to_close: whole_day}
    returns_per_day: 78
";

#[derive(Clone)]
pub struct PanelRow {
    pub date: NaiveDate,
    pub asset: &'static str,
    pub ret: f64,
    pub rv: f64,
    pub night: f64,
}

/// A surprise in the variance of `LEAD` reaches the other assets a day later.
pub fn simulate(days: usize) -> Vec<PanelRow> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut normal = || random.sample::<f64, _>(rand_distr::StandardNormal);
    let dates = NaiveDate::from_ymd_opt(2010, 1, 4).unwrap().iter_days();
    let (mut levels, mut news, mut rows) = ([0.0f64; 3], 0.0, Vec::new());
    for date in dates.filter(|date| date.weekday().number_from_monday() <= 5).take(days) {
        let surprises = [0.6 * normal(), news + 0.2 * normal(), news + 0.2 * normal()];
        for ((asset, level), surprise) in ["LEAD", "A", "B"].into_iter().zip(&mut levels).zip(surprises) {
            let rv = 1e-4 * (*level + surprise).exp();
            rows.push(PanelRow { date, asset, ret: rv.sqrt() * normal(), rv, night: 0.7 * rv.sqrt() * normal() });
            *level = 0.95 * *level + 0.25 * surprise;
        }
        news = 0.7 * surprises[0];
    }
    rows
}

pub fn write(workspace: &Workspace, rows: &[PanelRow]) {
    let line = |row: &PanelRow| format!("{},{},{},{},{}\n", row.date, row.asset, row.ret, row.rv, row.ret + row.night);
    workspace
        .write("panel.csv", format!("date,symbol,ret,rv,whole_day\n{}", rows.iter().map(line).collect::<String>()));
}

/// With `keys` added to the pipeline.
pub fn workspace(rows: &[PanelRow], keys: &str) -> Workspace {
    let workspace = Workspace::new();
    write(&workspace, rows);
    workspace.write("p.yaml", format!("{SOURCE}{keys}"));
    workspace
}
