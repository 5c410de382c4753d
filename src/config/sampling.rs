//! The entries of `sampling`, checked.

use std::num::NonZeroU32;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::source::Section;
use crate::base::error::Result;
use crate::base::time::Span;
use crate::market::activity_grid::{ActivityGrid, ActivityUnit, AnyGrid, BucketSize};
use crate::market::sampling::{Grid, Method};

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GridKeys {
    #[schemars(extend("default" = "5m"))]
    every: Option<Span>,
    #[schemars(extend("default" = "median"))]
    price: Option<Method>,
    ticks: Option<NonZeroU32>,
    volume: Option<f64>,
    buckets: Option<NonZeroU32>,
    equal: Option<ActivityUnit>,
}

impl GridKeys {
    pub fn with_defaults(self) -> Self {
        if self.ticks.or(self.buckets).is_some() || self.volume.is_some() {
            return Self { price: self.price.or(Some(Method::Last)), ..self };
        }
        let Grid { every, price } = Grid::default();
        Self { every: self.every.or(Some(every)), price: self.price.or(Some(price)), ..self }
    }

    /// Or else the problem and its remedy.
    fn grid(self) -> Result<AnyGrid, (String, &'static str)> {
        let Self { every, price, ticks, volume, buckets, equal } = self.with_defaults();
        let price = price.unwrap_or_default();
        let (unit, size) = match (every, ticks, volume, buckets, equal) {
            (Some(every), None, None, None, None) if every.0 > 0 => return Ok(AnyGrid::Clock(Grid { every, price })),
            (Some(every), None, None, None, None) => {
                return Err((format!("`every` is {every}"), "give a positive length, such as 5m"));
            }
            (None, Some(ticks), None, None, None) => (ActivityUnit::Ticks, BucketSize::Fixed(ticks.get().into())),
            (None, None, Some(volume), None, None) if volume > 0.0 && volume.is_finite() => {
                (ActivityUnit::Volume, BucketSize::Fixed(volume))
            }
            (None, None, Some(volume), None, None) => {
                return Err((format!("`volume` is {volume}"), "give a positive number of shares or contracts"));
            }
            (None, None, None, Some(buckets), Some(unit)) => (unit, BucketSize::OneOf(buckets.get())),
            _ => {
                let remedy = "write one of {every: 5m}, {ticks: 50}, {volume: 10000} and {buckets: 78, equal: volume}";
                return Err(("the grid's keys do not go together".into(), remedy));
            }
        };
        match price {
            Method::Nearest => Err(("`price: nearest` needs a grid on the clock".into(), "use `last` or `median`")),
            Method::Last | Method::Median => Ok(AnyGrid::Activity(ActivityGrid { unit, size, price })),
        }
    }
}

pub fn grids(entries: &[GridKeys], section: &Section) -> Result<Vec<AnyGrid>> {
    let mut grids = Vec::new();
    for (i, entry) in entries.iter().enumerate() {
        let key = format!("sampling.{i}");
        let grid = entry.grid().map_err(|(problem, remedy)| section.error(&key, problem, remedy))?;
        section.require(&key, !grids.contains(&grid), format!("the grid {grid} is listed twice"), "remove one")?;
        grids.push(grid);
    }
    Ok(grids)
}
