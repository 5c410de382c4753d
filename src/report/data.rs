//! Reads what the report shows, a batch of assets at a time, with the queries of `sql/report/`.

use std::path::Path;

use crate::base::error::{Error, Result, suggest};
use crate::store::{Row, Snapshot};

const BATCH_ASSETS: usize = 50;

macro_rules! sql {
    ($name:literal) => {
        include_str!(concat!("../../sql/report/", $name, ".sql"))
    };
}

/// Everything, unless it names a pipeline or assets.
#[derive(Default)]
pub struct ReportFilter {
    pub pipeline: Option<String>,
    pub assets: Vec<String>,
}

pub struct Contents {
    store: Snapshot,
    pub runs: Vec<Row>,
    pub assets: Vec<Row>,
    pub fit_count: usize,
    /// These three hold the rows of the queries of their names.
    pub pair_means: Vec<Row>,
    pub pair_days: Vec<Row>,
    pub portfolio: Vec<Row>,
}

/// Each list holds the asset's rows from the query of that name.
pub struct AssetRows<'a> {
    pub about: &'a Row,
    pub days: Vec<Row>,
    pub times: Vec<Row>,
    pub paths: Vec<Row>,
    pub agreement: Vec<Row>,
    pub signature: Vec<Row>,
    pub spot: Vec<Row>,
    pub liquidity: Vec<Row>,
    pub cleaning: Vec<Row>,
    pub fits: Vec<Row>,
    pub parameters: Vec<Row>,
    pub states: Vec<Row>,
    pub forecasts: Vec<Row>,
    pub risk: Vec<Row>,
    pub draws: Vec<Row>,
}

impl Contents {
    pub fn open(path: &Path, selection: &ReportFilter) -> Result<Self> {
        let (store, pipeline) = (Snapshot::open(path)?, selection.pipeline.as_deref().unwrap_or_default());
        let require = |kind: &str, wanted: &[String], sql: &str| {
            let known = store.rows(sql, &[])?;
            let known: Vec<&str> = known.iter().map(|row| row.text(kind)).collect();
            wanted.iter().find(|name| !known.contains(&name.as_str())).map_or(Ok(()), |name| {
                Err(Error::new(format!("the store has no {kind} `{name}`"), suggest(name, &known)).usage())
            })
        };
        require("pipeline", selection.pipeline.as_slice(), "SELECT DISTINCT pipeline FROM runs ORDER BY 1")?;
        require("asset", &selection.assets, "SELECT DISTINCT asset FROM input_days ORDER BY 1")?;
        let listed: String = selection.assets.iter().map(|asset| format!("\x1f{asset}\x1f")).collect();
        store.rows(sql!("assets"), &[pipeline, &listed])?;
        let assets = store.rows("FROM assets ORDER BY id", &[])?;
        let mut runs = store.rows(sql!("runs"), &[pipeline])?;
        runs.retain(|run| {
            listed.is_empty() || assets.iter().any(|asset| asset.text("pipeline") == run.text("pipeline"))
        });
        store.rows(sql!("pairs"), &[])?;
        Ok(Self {
            pair_means: store.rows(sql!("pair_means"), &[])?,
            pair_days: store.rows(sql!("pair_days"), &[])?,
            portfolio: if listed.is_empty() { store.rows(sql!("portfolio"), &[pipeline])? } else { Vec::new() },
            runs,
            assets,
            fit_count: store.rows("SELECT fit FROM fits JOIN assets USING (pipeline, asset)", &[])?.len(),
            store,
        })
    }

    pub fn batches(&self, traces: usize) -> impl Iterator<Item = Result<Vec<AssetRows<'_>>>> {
        self.assets.chunks(BATCH_ASSETS).map(move |assets| self.batch(assets, traces))
    }

    fn batch<'a>(&self, assets: &'a [Row], traces: usize) -> Result<Vec<AssetRows<'a>>> {
        let first = assets[0].number("id") as usize;
        let last = first + assets.len() - 1;
        self.store.rows(
            &format!("CREATE OR REPLACE TEMP TABLE batch AS FROM assets WHERE id BETWEEN {first} AND {last}"),
            &[],
        )?;
        let mut batch: Vec<AssetRows> = assets.iter().map(AssetRows::new).collect();
        let mut read = |sql: &str, parameters: &[&str], list: for<'r> fn(&'r mut AssetRows<'a>) -> &'r mut Vec<Row>| {
            let rows = self.store.rows(sql, parameters)?;
            rows.into_iter().for_each(|row| list(&mut batch[row.number("id") as usize - first]).push(row));
            Ok::<_, Error>(())
        };
        read(sql!("days"), &[], |asset| &mut asset.days)?;
        read(sql!("times"), &[], |asset| &mut asset.times)?;
        read(sql!("paths"), &[], |asset| &mut asset.paths)?;
        read(sql!("agreement"), &[], |asset| &mut asset.agreement)?;
        read(sql!("signature"), &[], |asset| &mut asset.signature)?;
        read(sql!("spot"), &[], |asset| &mut asset.spot)?;
        read(sql!("liquidity"), &[], |asset| &mut asset.liquidity)?;
        read(sql!("cleaning"), &[], |asset| &mut asset.cleaning)?;
        read(sql!("fits"), &[], |asset| &mut asset.fits)?;
        read(sql!("parameters"), &[], |asset| &mut asset.parameters)?;
        read(sql!("states"), &[], |asset| &mut asset.states)?;
        read(sql!("forecasts"), &[], |asset| &mut asset.forecasts)?;
        read(sql!("risk"), &[], |asset| &mut asset.risk)?;
        read(sql!("draws"), &[&traces.to_string()], |asset| &mut asset.draws)?;
        Ok(batch)
    }
}

impl<'a> AssetRows<'a> {
    fn new(about: &'a Row) -> Self {
        Self {
            about,
            days: Vec::new(),
            times: Vec::new(),
            paths: Vec::new(),
            agreement: Vec::new(),
            signature: Vec::new(),
            spot: Vec::new(),
            liquidity: Vec::new(),
            cleaning: Vec::new(),
            fits: Vec::new(),
            parameters: Vec::new(),
            states: Vec::new(),
            forecasts: Vec::new(),
            risk: Vec::new(),
            draws: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        self.about.text("asset")
    }

    /// By number, as a name may hold anything.
    pub fn anchor(&self) -> String {
        format!("asset-{}", self.about.number("id"))
    }

    pub fn usable(&self) -> impl Iterator<Item = &Row> {
        self.days.iter().filter(|day| day.is("is_usable"))
    }

    /// The largest first.
    pub fn jump_days(&self) -> Vec<&Row> {
        let mut days: Vec<&Row> = self.usable().filter(|day| day.is("is_jump")).collect();
        days.sort_by(|a, b| b.number("jump_size").abs().total_cmp(&a.number("jump_size").abs()));
        days
    }

    /// Of the usable days that were tested.
    pub fn jump_share(&self) -> f64 {
        mean(self.usable().map(|day| day.number("is_jump")))
    }

    /// Turns a day's variance in percent squared into volatility in percent a year.
    pub fn annualiser(&self) -> impl Fn(f64) -> f64 + Copy + use<> {
        let weekdays = self.days.iter().fold(0u8, |seen, day| seen | 1 << day.number("date").rem_euclid(7.0) as u8);
        let days_a_year = crate::base::time::days_a_year(weekdays);
        move |variance| (days_a_year * variance).sqrt()
    }
}

/// Leaves NaN out.
pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The rows of one fit, among rows that are in order of their fit.
pub fn of_fit<'r>(rows: &'r [Row], fit: &Row) -> &'r [Row] {
    let name = fit.text("fit");
    &rows[rows.partition_point(|row| row.text("fit") < name)..rows.partition_point(|row| row.text("fit") <= name)]
}

/// A column against the date.
pub fn series<'r>(rows: impl IntoIterator<Item = &'r Row>, column: &str) -> Vec<[f64; 2]> {
    rows.into_iter().map(|row| [row.number("date"), row.number(column)]).collect()
}
