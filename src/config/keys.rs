//! The pipeline file as it is written, before formats and defaults are filled in.

use std::collections::BTreeMap;

use chrono::{NaiveDate, Weekday};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::clean::Clean;
use super::sampling::GridKeys;
use super::yaml::List;
use crate::base::time::{Span, TimeOfDay};
use crate::formats::columns::{ColumnKeys, Kind};
use crate::formats::notation::{DateOrder, Decimal};
use crate::jumps::{self, Test};
use crate::market::calendar::{Market, Night, Zone};
use crate::measures::covariance::CovarianceEstimator;
use crate::measures::{Extra, Measures};
use crate::models::{JumpArrivals, JumpMeasures, JumpSizes, Model, Prior};

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PipelineKeys {
    pub name: Option<String>,
    pub store: Option<String>,
    pub sources: Vec<SourceKeys>,
    pub session: Option<SessionKeys>,
    pub sampling: Option<List<GridKeys>>,
    pub clean: Option<Clean>,
    #[serde(default)]
    pub measures: MeasureKeys,
    #[serde(default)]
    pub jumps: jumps::Settings,
    #[serde(default)]
    pub models: Vec<ModelKeys>,
    /// For the models that give none of their own.
    #[serde(default)]
    pub forecast: RiskKeys,
    pub portfolio: Option<BTreeMap<String, f64>>,
    #[serde(default)]
    pub gates: Gates,
    pub report: Option<ReportKey>,
    pub truth: Option<String>,
}

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "`report` is neither a switch nor a path; give `true`, or a path that ends in .html")]
pub enum ReportKey {
    Switch(bool),
    Path(String),
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Gates {
    pub max_age_days: Option<u32>,
    pub max_missing_sessions: Option<usize>,
    pub max_removed: Option<f64>,
    pub min_usable: Option<f64>,
    /// How far back from an asset's last day the three before look.
    pub window_days: Option<std::num::NonZeroU32>,
    /// On unless it is false.
    pub convergence: Option<bool>,
    /// Off unless it is true.
    pub backtest: Option<bool>,
}

impl Gates {
    pub fn look_at_days(&self) -> bool {
        self.max_age_days.is_some()
            || self.max_missing_sessions.is_some()
            || self.max_removed.or(self.min_usable).is_some()
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SourceKeys {
    pub asset: Option<String>,
    pub assets: Option<List<String>>,
    pub path: Option<List<String>>,
    pub member: Option<String>,
    pub sheet: Option<String>,
    pub format: Option<String>,
    pub kind: Option<Kind>,
    pub columns: ColumnKeys,
    pub timezone: Option<Zone>,
    pub clock_offset: Option<Span>,
    pub repeated_hour: Option<RepeatedHour>,
    pub time_format: Option<String>,
    pub date_format: Option<String>,
    pub date_order: Option<DateOrder>,
    pub date_in_name: Option<bool>,
    pub encoding: Option<String>,
    pub delimiter: Option<char>,
    pub decimal: Option<Decimal>,
    pub price_divisor: Option<f64>,
    pub bar: BarKeys,
    pub returns_per_day: Option<u32>,
    pub units: Option<Units>,
    pub percent: Option<bool>,
    pub types: Option<List<String>>,
    pub one_sided: Option<OneSided>,
    pub minus_sign: Option<MinusSign>,
    pub max_days_between: Option<std::num::NonZeroU32>,
    pub skip_unreadable: Option<f64>,
    pub trust: Option<List<Check>>,
    pub splits: Vec<Split>,
    /// The quotes that trades are checked against.
    pub quotes: Option<Box<SourceKeys>>,
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
    pub session: Option<SessionKeys>,
    pub sampling: Option<List<GridKeys>>,
    pub clean: Option<Clean>,
}

/// A check of the data against the pipeline, which `trust` switches off.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Check {
    Ranges,
    Opens,
    Sides,
    Signs,
    Scale,
    OneAsset,
    RowCount,
    BarLength,
    Clock,
    Dates,
    Volatility,
}

impl Check {
    /// Ends a remedy with the way to overrule the check.
    pub fn or_trust(self, remedy: impl std::fmt::Display) -> String {
        format!("{remedy}; if the data are right, add `trust: [{}]` to the source", <&str>::from(self))
    }
}

/// Which pass through the hour that the clocks repeat a stamp means, where the order of rows does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum RepeatedHour {
    First,
    Second,
}

/// What becomes of a quote that gives only its bid or only its ask.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OneSided {
    Drop,
    Carry,
}

/// What a minus before a daily close means.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MinusSign {
    Negative,
    /// The day had no trade, and the price is the midpoint of the quotes, as at CRSP.
    Midpoint,
}

/// From `date` on, one old share is `ratio` new ones.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Split {
    pub asset: Option<String>,
    pub date: NaiveDate,
    pub ratio: f64,
}

/// How ready-made measures are expressed.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    Variance,
    Volatility,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BarKeys {
    pub length: Option<Span>,
    pub stamp: Option<Stamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Stamp {
    Start,
    End,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SessionKeys {
    pub calendar: Option<Market>,
    pub timezone: Option<Zone>,
    pub open: Option<TimeOfDay>,
    pub close: Option<TimeOfDay>,
    pub breaks: Option<Vec<[TimeOfDay; 2]>>,
    pub night: Option<Night>,
    pub days: Option<Vec<Weekday>>,
    pub grace: Option<Span>,
    pub file: Option<String>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MeasureKeys {
    pub threshold: f64,
    pub max_filled: f64,
    pub max_gap: Span,
    pub extra: Vec<Extra>,
    pub impact_horizon: Option<Span>,
    pub covariance: Option<List<CovarianceEstimator>>,
    pub pairs: Option<Vec<[String; 2]>>,
    pub against: Option<String>,
    pub project: Option<bool>,
    pub beta: Option<String>,
}

impl MeasureKeys {
    pub fn has(&self, extra: Extra) -> bool {
        self.extra.contains(&extra)
    }
}

impl Default for MeasureKeys {
    fn default() -> Self {
        Self {
            threshold: Measures::DEFAULT_THRESHOLD,
            max_filled: 0.2,
            max_gap: Span(2 * crate::base::time::HOUR),
            extra: Vec::new(),
            impact_horizon: None,
            covariance: None,
            pairs: None,
            against: None,
            project: None,
            beta: None,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ModelKeys {
    pub name: Option<String>,
    pub model: Model,
    pub assets: Option<List<String>>,
    pub measure: Option<Test>,
    pub grid: Option<String>,
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
    pub chains: Option<usize>,
    pub seed: Option<u64>,
    pub warmup: Option<usize>,
    pub draws: Option<usize>,
    pub max_draws: Option<usize>,
    #[serde(default)]
    pub priors: BTreeMap<String, Prior>,
    pub jump_measures: Option<JumpMeasures>,
    pub jumps: Option<JumpArrivals>,
    pub jump_sizes: Option<JumpSizes>,
    pub marginal_likelihood: Option<bool>,
    pub refit_after: Option<std::num::NonZeroUsize>,
    pub members: Option<List<String>>,
    #[serde(default = "ForecastKeys::on", deserialize_with = "crate::base::switch::deserialize")]
    #[schemars(with = "crate::base::switch::Switch<ForecastKeys>")]
    pub forecast: Option<ForecastKeys>,
}

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ForecastKeys {
    pub from: Option<NaiveDate>,
    pub training_days: usize,
    pub refit_every: usize,
    pub horizons: Option<Vec<usize>>,
    pub levels: Option<Vec<f64>>,
}

impl Default for ForecastKeys {
    fn default() -> Self {
        Self { from: None, training_days: 500, refit_every: 250, horizons: None, levels: None }
    }
}

impl ForecastKeys {
    fn on() -> Option<Self> {
        Some(Self::default())
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RiskKeys {
    pub horizons: Option<Vec<usize>>,
    pub levels: Option<Vec<f64>>,
    pub covariance: Option<bool>,
}
