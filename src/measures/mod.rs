//! Realized measures of one day's intraday returns.

pub(crate) mod covariance;
pub(crate) mod daily;
pub(crate) mod intervals;
pub(crate) mod liquidity;
mod noise;
mod power;
mod shape;
pub(crate) mod simulated;
mod simulated_variances;
pub(crate) mod spot;
mod threshold;
pub(crate) mod ticks;

use crate::math::simd::only_if;
pub(crate) use noise::{Preaveraged, parzen};
pub(crate) use power::bipower_variation;
pub(crate) use ticks::Extra;

/// The daily measures, in raw log-return units. A measure is `None` where the day has too few returns for it.
///
/// ```
/// use saltus::measures::Measures;
///
/// let day = Measures::from_returns(&[0.01, -0.02, 0.02]);
/// assert!((day.rv.unwrap() - 9e-4).abs() < 1e-18);
/// assert_eq!(Measures::from_returns(&[0.01]).bv, None);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The sum of the returns.
    pub ret: Option<f64>,
    /// Realized variance.
    pub rv: Option<f64>,
    /// Bipower variation.
    pub bv: Option<f64>,
    /// Tripower quarticity.
    pub tq: Option<f64>,
    /// Realized quarticity.
    pub rq: Option<f64>,
    /// Variance from the smaller of each two neighbouring returns.
    pub minrv: Option<f64>,
    /// Quarticity from the smaller of each two neighbouring returns.
    pub minrq: Option<f64>,
    /// Variance from the median of each three neighbouring returns.
    pub medrv: Option<f64>,
    /// Quarticity from the median of each three neighbouring returns.
    pub medrq: Option<f64>,
    /// Realized variance of the returns below the local threshold.
    pub trv: Option<f64>,
    /// Corrected threshold bipower variation.
    pub ctbv: Option<f64>,
    /// Corrected threshold tripower quarticity.
    pub cttq: Option<f64>,
    /// Realized variance of the positive returns.
    pub rs_pos: Option<f64>,
    /// Realized variance of the negative returns.
    pub rs_neg: Option<f64>,
}

/// A field of `Measures`, as a column.
pub(crate) struct MeasureColumn {
    pub name: &'static str,
    /// The power of the returns in it, which says how it scales with their unit.
    pub power: i32,
    pub field: fn(&mut Measures) -> &mut Option<f64>,
}

macro_rules! columns {
    ($($field:ident: $power:literal),*) => {
        [$(MeasureColumn { name: stringify!($field), power: $power, field: |measures| &mut measures.$field }),*]
    };
}

impl Measures {
    /// The threshold of Corsi, Pirino and Renò (2010), in local standard deviations.
    pub(crate) const DEFAULT_THRESHOLD: f64 = 3.0;

    pub(crate) const COLUMNS: [MeasureColumn; 14] = columns![
        ret: 1, rv: 2, bv: 2, tq: 4, rq: 4, minrv: 2, minrq: 4, medrv: 2, medrq: 4, trv: 2, ctbv: 2, cttq: 4, rs_pos: 2, rs_neg: 2
    ];

    /// Measures equally spaced log returns, with a threshold of three local standard deviations.
    pub fn from_returns(returns: &[f64]) -> Self {
        Self::with_threshold(returns, Self::DEFAULT_THRESHOLD)
    }

    /// Measures equally spaced log returns. `trv`, `ctbv` and `cttq` cut at `threshold` local standard deviations.
    pub fn with_threshold(returns: &[f64], threshold: f64) -> Self {
        if returns.is_empty() || !returns.iter().fold(true, |all, r| all & r.is_finite()) {
            return Self::default();
        }
        let sizes: Vec<f64> = returns.iter().map(|r| r.abs()).collect();
        let squares = |keep: fn(f64) -> bool| Some(returns.iter().fold(0.0, |sum, &r| sum + only_if(keep(r), r * r)));
        let powers: Vec<f64> = sizes.iter().map(|&size| power::four_thirds(size)).collect();
        let cut = threshold::measure(&sizes, &powers, threshold);
        let (minrv, minrq) = power::minimum_measures(&sizes).unzip();
        let (medrv, medrq) = power::median_measures(&sizes).unzip();
        Self {
            ret: Some(returns.iter().sum()),
            rv: power::realized_variance(returns),
            bv: bipower_variation(&sizes),
            tq: power::tripower_quarticity(&powers),
            rq: Some(sizes.len() as f64 / 3.0 * sizes.iter().map(|a| a.powi(4)).sum::<f64>()),
            minrv,
            minrq,
            medrv,
            medrq,
            trv: cut.trv,
            ctbv: cut.ctbv,
            cttq: cut.cttq,
            rs_pos: squares(|r| r > 0.0),
            rs_neg: squares(|r| r < 0.0),
        }
    }
}

#[cfg(test)]
mod tests;
