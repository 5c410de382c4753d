//! Tomorrow's covariance matrix and a portfolio's risk, from each asset's variance forecasts and earlier returns.

mod correlations;

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;
use nalgebra::DMatrix;

use super::forecast::risk::{self, Headline, RiskForecast, RiskSettings, WINDOW};
use super::forecast::timeline::{Holding, TradingDay};
use correlations::CorrelationMemory;

/// Before a model's first forecast, squared returns that fade by this factor a day stand in (RiskMetrics, 1996).
const FADING: f64 = 0.94;
const FEWEST_RETURNS: usize = 20;

/// In percent, and NaN where it is unknown.
#[derive(Clone, Copy)]
struct HeldDay {
    ret: f64,
    variance: f64,
    is_modelled: bool,
    is_suspected_split: bool,
}

impl HeldDay {
    const CLOSED: Self = Self { ret: 0.0, variance: 0.0, is_modelled: true, is_suspected_split: false };
    const UNKNOWN: Self = Self { ret: f64::NAN, variance: f64::NAN, is_modelled: false, is_suspected_split: false };
}

/// One asset's returns over one span, with their forecast variances.
pub struct HeldAsset {
    /// It ends with the day after the data. On a date that it lacks, the market is closed.
    days: BTreeMap<NaiveDate, HeldDay>,
}

impl HeldAsset {
    /// `variances` are the model's forecasts, and `sessions` the dates on which the asset's market is known to be open.
    pub fn new(
        timeline: &[TradingDay],
        holding: Holding,
        variances: &BTreeMap<NaiveDate, f64>,
        sessions: &[NaiveDate],
    ) -> Self {
        let mut days: BTreeMap<NaiveDate, HeldDay> = sessions.iter().map(|&date| (date, HeldDay::UNKNOWN)).collect();
        let (mut squares, mut total_weight, mut count) = (0.0, 0.0, 0);
        for day in timeline {
            let (ret, modelled) = (day.return_of(holding), variances.get(&day.date));
            let stand_in = if count >= FEWEST_RETURNS { squares / total_weight } else { f64::NAN };
            let (variance, is_modelled) = (modelled.copied().unwrap_or(stand_in), modelled.is_some());
            days.insert(day.date, HeldDay { ret, variance, is_modelled, is_suspected_split: day.is_suspected_split });
            if ret.is_finite() {
                (squares, total_weight, count) = (FADING * squares + ret * ret, FADING * total_weight + 1.0, count + 1);
            }
        }
        Self { days }
    }

    fn on(&self, date: NaiveDate) -> HeldDay {
        self.days.get(&date).copied().unwrap_or(HeldDay::CLOSED)
    }

    fn first_date(&self) -> Option<NaiveDate> {
        self.days.keys().next().copied()
    }

    /// Of the day after the data.
    pub fn next_date(&self) -> Option<NaiveDate> {
        self.days.keys().next_back().copied()
    }

    pub fn last_date(&self) -> Option<NaiveDate> {
        self.days.keys().nth_back(1).copied()
    }

    /// The model's, if it has one for the day after the data.
    pub fn next_variance(&self) -> Option<f64> {
        self.days.values().next_back().filter(|day| day.is_modelled).map(|day| day.variance)
    }
}

/// On which any of them trades, up to the first that one of them has yet to see.
fn dates_of(assets: &[&HeldAsset]) -> BTreeSet<NaiveDate> {
    let last = assets.iter().filter_map(|asset| asset.next_date()).min();
    assets.iter().flat_map(|asset| asset.days.keys().copied()).filter(|&date| Some(date) <= last).collect()
}

fn errors_on(assets: &[&HeldAsset], date: NaiveDate) -> impl Iterator<Item = f64> {
    assets.iter().map(move |asset| asset.on(date)).map(|day| day.ret / day.variance.sqrt())
}

/// Of each asset's next session, in percent squared.
pub fn next_covariances(assets: &[&HeldAsset]) -> DMatrix<f64> {
    let (mut memory, mut dates) = (CorrelationMemory::new(assets.len()), dates_of(assets));
    dates.pop_last();
    dates.into_iter().for_each(|date| memory.learn(errors_on(assets, date)));
    let variances: Vec<f64> = assets.iter().map(|asset| asset.next_variance().unwrap_or(f64::NAN)).collect();
    DMatrix::from_fn(assets.len(), assets.len(), |a, b| memory.correlation(a, b) * (variances[a] * variances[b]).sqrt())
}

/// A day for which every asset has its model's forecast.
pub struct PortfolioDay {
    pub date: NaiveDate,
    /// w′ Σ w
    pub variance: f64,
    pub headline: Headline,
    /// NaN if it is unknown.
    pub ret: f64,
    pub is_to_come: bool,
}

pub struct PortfolioRisk {
    pub days: Vec<PortfolioDay>,
    pub rows: Vec<RiskForecast>,
}

/// The portfolio is taken for one more asset: its tails come from its own earlier errors. The weights are restored each day.
pub fn forecast(
    assets: &[&HeldAsset],
    weights: &[f64],
    holding: Holding,
    settings: &RiskSettings,
    seed: u64,
) -> PortfolioRisk {
    let start = assets.iter().filter_map(|asset| asset.first_date()).max();
    let mut memory = CorrelationMemory::new(assets.len());
    let (mut timeline, mut variances, mut modelled) = (Vec::new(), Vec::new(), BTreeSet::new());
    for date in dates_of(assets) {
        if Some(date) >= start {
            let days: Vec<HeldDay> = assets.iter().map(|asset| asset.on(date)).collect();
            modelled.extend(days.iter().all(|day| day.is_modelled).then_some(date));
            variances.push(variance_of(&days, weights, &memory));
            timeline.push(trading_day(date, &days, weights, holding));
        }
        memory.learn(errors_on(assets, date));
    }
    let first = timeline.iter().position(|day| modelled.contains(&day.date)).unwrap_or(timeline.len());
    let mut risk =
        risk::forecast(&timeline, first..timeline.len(), &variances[first.saturating_sub(WINDOW)..], settings, seed);
    risk.rows.retain(|row| modelled.contains(&row.date));
    let day = |(t, headline): (usize, Option<Headline>)| {
        let (day, is_to_come) = (&timeline[t], t + 1 == timeline.len());
        let headline = headline.filter(|_| modelled.contains(&day.date))?;
        Some(PortfolioDay { date: day.date, variance: variances[t], headline, ret: day.return_of(holding), is_to_come })
    };
    PortfolioRisk { days: (first..).zip(risk.headlines).filter_map(day).collect(), rows: risk.rows }
}

/// NaN unless it is positive.
fn variance_of(days: &[HeldDay], weights: &[f64], memory: &CorrelationMemory) -> f64 {
    let exposures = days.iter().zip(weights).map(|(day, weight)| weight * day.variance.sqrt());
    let exposures: Vec<(usize, f64)> = exposures.enumerate().filter(|&(_, exposure)| exposure != 0.0).collect();
    let with_all = |&(a, own): &(usize, f64)| {
        exposures.iter().map(|&(b, other)| own * other * memory.correlation(a, b)).sum::<f64>()
    };
    Some(exposures.iter().map(with_all).sum()).filter(|&variance| variance > 0.0).unwrap_or(f64::NAN)
}

/// With a return for this holding alone.
fn trading_day(date: NaiveDate, days: &[HeldDay], weights: &[f64], holding: Holding) -> TradingDay {
    let ret = days.iter().zip(weights).map(|(day, weight)| weight * day.ret).sum();
    let day = TradingDay {
        is_suspected_split: days.iter().any(|day| day.is_suspected_split),
        ..TradingDay::to_come(date, 0)
    };
    match holding {
        Holding::Session => TradingDay { session_return: ret, ..day },
        Holding::CloseToClose => TradingDay { close_to_close: ret, ..day },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use crate::math::semidefinite::correlation;
    use crate::models::forecast::tests::assert_risk_holds;

    /// Two assets with heavy tails, whose forecasts know their moving variances. The second's market is closed every tenth day.
    fn pair(count: usize, correlation_on: impl Fn(usize) -> f64) -> [HeldAsset; 2] {
        let (mut random, mut ln_variances) = (Random::new(1, "portfolio"), [0.0f64; 2]);
        let (mut timelines, mut forecasts) = ([Vec::new(), Vec::new()], [BTreeMap::new(), BTreeMap::new()]);
        for (t, date) in NaiveDate::default().iter_days().take(count).enumerate() {
            let (common, rho) = (random.normal(), correlation_on(t));
            let errors = [common, rho * common + (1.0 - rho * rho).sqrt() * random.normal()];
            let common_scale = (2.0 / random.gamma(3.0)).sqrt();
            for asset in (0..2).filter(|&asset| asset == 0 || t % 10 != 5) {
                ln_variances[asset] = 0.95 * ln_variances[asset] + 0.2 * random.normal();
                let session_return = common_scale * errors[asset] * (ln_variances[asset] / 2.0).exp();
                timelines[asset].push(TradingDay { session_return, ..TradingDay::to_come(date, t) });
                forecasts[asset].extend((t >= 300).then_some((date, ln_variances[asset].exp())));
            }
        }
        [0, 1].map(|asset| HeldAsset::new(&timelines[asset], Holding::Session, &forecasts[asset], &[]))
    }

    #[test]
    fn a_long_and_a_hedged_portfolio_hold_their_risk_while_the_correlation_moves() {
        let [first, second] = pair(40_000, |t| 0.5 + 0.3 * (t as f64 / 150.0).sin());
        for weights in [[0.5, 0.5], [1.0, -1.0]] {
            let rows = forecast(&[&first, &second], &weights, Holding::Session, &RiskSettings::default(), 1).rows;
            assert_eq!(rows.len(), 2 * (40_000 - 300));
            for level in RiskSettings::default().levels {
                let days = rows.iter().filter(|row| row.level == level).map(|row| (row.risk, row.actual_return));
                assert_risk_holds(&days.collect::<Vec<_>>(), level, &format!("{weights:?} at {level}"));
            }
        }
    }

    #[test]
    fn the_matrix_has_the_forecast_variances_and_follows_a_change_of_correlation() {
        let [first, second] = pair(2_000, |t| if t < 1_000 { -0.5 } else { 0.8 });
        let matrix = next_covariances(&[&first, &second]);
        assert!((matrix[(1, 1)] / second.next_variance().unwrap() - 1.0).abs() < 1e-14);
        assert!((correlation(&matrix, 0, 1) - 0.8).abs() < 0.15, "{matrix}");
        let days = forecast(&[&first, &second], &[2.0, -1.0], Holding::Session, &RiskSettings::default(), 1).days;
        let quadratic_form = 4.0 * matrix[(0, 0)] - 4.0 * matrix[(0, 1)] + matrix[(1, 1)];
        assert!((days[days.len() - 1].variance / quadratic_form - 1.0).abs() < 1e-12);
    }
}
