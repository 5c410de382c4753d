//! The measures that go back to a session's ticks, and are computed on request.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::noise::{self, Preaveraged};
use crate::base::time::{MINUTE, Nanos, SECOND, Span};
use crate::market::activity_grid::AnyGrid;
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, log_return, sample};
use crate::math::simd::{dot, running_sums};

/// A value of `measures.extra`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Extra {
    Subsampled,
    Kernel,
    TwoScale,
    Preaveraged,
    Spot,
    Intervals,
    Liquidity,
}

const SUBGRIDS: usize = 5;

enum TickKernel {
    OfSession(fn(&SessionTicks) -> Option<f64>),
    OnGrid(fn(&SessionTicks, Grid) -> Option<f64>),
}

/// Each column, with the key that asks for it.
const MEASURES: &[(&str, Extra, TickKernel)] = &[
    ("rv_sub", Extra::Subsampled, TickKernel::OnGrid(|ticks, grid| ticks.on_subgrids(grid).rv)),
    ("bv_sub", Extra::Subsampled, TickKernel::OnGrid(|ticks, grid| ticks.on_subgrids(grid).bv)),
    ("rk", Extra::Kernel, TickKernel::OfSession(realized_kernel)),
    (
        "tsrv",
        Extra::TwoScale,
        TickKernel::OfSession(|ticks| noise::two_scale_variance(&ticks.log_prices, ticks.count_in(5 * MINUTE))),
    ),
    ("parv", Extra::Preaveraged, TickKernel::OfSession(|ticks| Some(ticks.preaveraged()?.variance()))),
    ("pabv", Extra::Preaveraged, TickKernel::OfSession(|ticks| ticks.preaveraged()?.bipower_variation())),
    ("jump_share", Extra::Preaveraged, TickKernel::OfSession(|ticks| ticks.preaveraged()?.jump_share())),
];

pub fn columns(wanted: &[Extra]) -> impl Iterator<Item = &'static str> {
    MEASURES.iter().filter(|(_, key, _)| wanted.contains(key)).map(|(name, ..)| *name)
}

/// For each grid, the `wanted` measures that are defined, by column.
pub fn measure(
    observations: &Observations,
    session: &Session,
    grids: &[AnyGrid],
    wanted: &[Extra],
) -> Vec<BTreeMap<&'static str, f64>> {
    let mut by_grid = vec![BTreeMap::new(); grids.len()];
    if columns(wanted).next().is_none() {
        return by_grid;
    }
    let (observations, session) = observations.without_breaks(session);
    let ticks = SessionTicks::new(&observations, &session);
    for (name, _, kernel) in MEASURES.iter().filter(|(_, key, _)| wanted.contains(key)) {
        let values = match kernel {
            TickKernel::OfSession(kernel) => vec![kernel(&ticks); grids.len()],
            TickKernel::OnGrid(kernel) => grids.iter().map(|grid| kernel(&ticks, grid.on_clock()?)).collect(),
        };
        by_grid.iter_mut().zip(values).for_each(|(measures, value)| measures.extend(value.map(|value| (*name, value))));
    }
    by_grid
}

/// Of a session without breaks.
pub(super) struct SessionTicks<'a> {
    observations: &'a Observations,
    session: &'a Session,
    pub log_prices: Vec<f64>,
    preaveraged: OnceCell<Option<Preaveraged>>,
}

impl<'a> SessionTicks<'a> {
    pub fn new(observations: &'a Observations, session: &'a Session) -> Self {
        Self { observations, session, log_prices: log_prices(observations), preaveraged: OnceCell::new() }
    }

    /// Its pilot estimate is the variance of 20-minute returns.
    pub fn noise_to_signal(&self) -> Option<f64> {
        let pilot = subsampled(self.observations, self.session, 10 * SECOND, 120).rv?;
        noise::noise_to_signal(&self.log_prices, pilot, self.count_in(2 * MINUTE))
    }

    /// On average, and at least one.
    fn count_in(&self, length: Nanos) -> usize {
        let count = self.log_prices.len() as f64 * length as f64 / (self.session.close - self.session.open) as f64;
        (count.round() as usize).max(1)
    }

    fn preaveraged(&self) -> Option<&Preaveraged> {
        self.preaveraged.get_or_init(|| Preaveraged::of(&self.log_prices)).as_ref()
    }

    fn on_subgrids(&self, grid: Grid) -> Subsampled {
        subsampled(self.observations, self.session, grid.every.0 / SUBGRIDS as i64, SUBGRIDS)
    }
}

fn realized_kernel(ticks: &SessionTicks) -> Option<f64> {
    noise::realized_kernel(&ticks.log_prices, ticks.noise_to_signal()?)
}

struct Subsampled {
    rv: Option<f64>,
    bv: Option<f64>,
}

/// From the opening price, which for bars is one more observation.
fn log_prices(observations: &Observations) -> Vec<f64> {
    let opening = observations.opening();
    observations
        .ranges
        .as_ref()
        .map(|_| 0.0)
        .into_iter()
        .chain(observations.price.iter().map(|&price| log_return(opening, price)))
        .collect()
}

/// RV and BV of last prices, averaged over `shifts` grids that lie `step` apart, and scaled to the whole session.
fn subsampled(observations: &Observations, session: &Session, step: Nanos, shifts: usize) -> Subsampled {
    let fine = sample(observations, session, Grid { every: Span(step), price: Method::Last }).returns;
    let path = running_sums(fine.iter().copied());
    let sizes: Vec<f64> = path.windows(shifts + 1).map(|window| (window[shifts] - window[0]).abs()).collect();
    let scaled_mean = |lag: usize| {
        let later = sizes.get(lag..).filter(|later| !later.is_empty())?;
        Some(dot(&sizes, later) / later.len() as f64 * fine.len() as f64 / shifts as f64)
    };
    Subsampled { rv: scaled_mean(0), bv: scaled_mean(shifts).map(|mean| FRAC_PI_2 * mean) }
}
