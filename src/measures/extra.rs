//! The measures that no test uses. Those that go back to the ticks are computed on request.

use std::f64::consts::{FRAC_PI_2, LN_2};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::noise;
use crate::base::time::{MINUTE, Nanos, SECOND, Span};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, SampledDay, log_return, sample};

/// A value of `measures.extra`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Extra {
    Subsampled,
    Kernel,
    TwoScale,
    Preaveraged,
}

const SUBGRIDS: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extras {
    pub open: Option<f64>,
    pub close: Option<f64>,
    pub ret_overnight: Option<f64>,
    pub rskew: Option<f64>,
    pub rkurt: Option<f64>,
    pub rrange: Option<f64>,
    pub rv_sub: Option<f64>,
    pub bv_sub: Option<f64>,
    pub rk: Option<f64>,
    pub tsrv: Option<f64>,
    pub parv: Option<f64>,
}

impl Extras {
    /// What does not depend on the grid.
    pub fn of_ticks(observations: &Observations, session: &Session, wanted: &[Extra]) -> Self {
        let prices = if wanted.is_empty() { Vec::new() } else { log_prices(observations) };
        let ticks_in = |length: Nanos| {
            ((prices.len() as f64 * length as f64 / (session.close - session.open) as f64).round() as usize).max(1)
        };
        let kernel = || {
            noise::realized_kernel(
                &prices,
                subsampled(observations, session, 10 * SECOND, 120).0?,
                ticks_in(2 * MINUTE),
            )
        };
        Self {
            open: Some(observations.opening()),
            close: observations.price.last().copied(),
            rk: wanted.contains(&Extra::Kernel).then(kernel).flatten(),
            tsrv: wanted
                .contains(&Extra::TwoScale)
                .then(|| noise::two_scale_variance(&prices, ticks_in(5 * MINUTE)))
                .flatten(),
            parv: wanted.contains(&Extra::Preaveraged).then(|| noise::preaveraged_variance(&prices)).flatten(),
            ..Self::default()
        }
    }

    pub fn on_grid(
        self,
        observations: &Observations,
        session: &Session,
        grid: Grid,
        path: &SampledDay,
        wanted: &[Extra],
    ) -> Self {
        let (count, moment) =
            (path.returns.len() as f64, |power| path.returns.iter().map(|r| r.powi(power)).sum::<f64>());
        let rv = Some(moment(2)).filter(|&rv| rv > 0.0);
        let ranges = path.intervals().map(|[_, high, low, _]| log_return(low, high).powi(2));
        let (rv_sub, bv_sub) = if wanted.contains(&Extra::Subsampled) {
            subsampled(observations, session, grid.every.0 / SUBGRIDS as i64, SUBGRIDS)
        } else {
            (None, None)
        };
        Self {
            rskew: rv.map(|rv| count.sqrt() * moment(3) / rv.powf(1.5)),
            rkurt: rv.map(|rv| count * moment(4) / (rv * rv)),
            rrange: Some(ranges.sum::<f64>() / (4.0 * LN_2)),
            rv_sub,
            bv_sub,
            ..self
        }
    }

    /// In the order of their columns.
    pub fn values(&self) -> [Option<f64>; 11] {
        let Self { open, close, ret_overnight, rskew, rkurt, rrange, rv_sub, bv_sub, rk, tsrv, parv } = *self;
        [open, close, ret_overnight, rskew, rkurt, rrange, rv_sub, bv_sub, rk, tsrv, parv]
    }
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
fn subsampled(
    observations: &Observations,
    session: &Session,
    step: Nanos,
    shifts: usize,
) -> (Option<f64>, Option<f64>) {
    let fine = sample(observations, session, Grid { every: Span(step), price: Method::Last }).returns;
    let sizes: Vec<f64> = fine.windows(shifts).map(|window| window.iter().sum::<f64>().abs()).collect();
    let scaled_mean = |lag: usize| {
        let later = sizes.get(lag..).filter(|later| !later.is_empty())?;
        Some(crate::math::simd::dot(&sizes, later) / later.len() as f64 * fine.len() as f64 / shifts as f64)
    };
    (scaled_mean(0), scaled_mean(shifts).map(|mean| FRAC_PI_2 * mean))
}
