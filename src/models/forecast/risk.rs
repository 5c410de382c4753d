//! Value at risk and expected shortfall for any model, from its variance forecasts and its own earlier errors.

use std::ops::Range;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::RISK_LEVEL;
use super::horizons::{SimulatedPaths, Step, VarianceLevel};
use super::tail::{ParetoTail, TailRisk};
use super::timeline::{Holding, TradingDay};
use crate::math::random::Random;

/// The errors are those of so many earlier trading days.
pub const WINDOW: usize = 1_000;
/// With fewer errors the figures are marked as not calibrated.
pub const ENOUGH_ERRORS: usize = 250;
/// With fewer there are none.
const FEWEST_ERRORS: usize = 50;
const DAYS_BETWEEN_SIMULATIONS: usize = 250;

/// Both lists are in rising order.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct RiskSettings {
    /// In trading days.
    pub horizons: Vec<usize>,
    pub levels: Vec<f64>,
}

impl Default for RiskSettings {
    fn default() -> Self {
        Self { horizons: vec![1], levels: vec![RISK_LEVEL, 0.025] }
    }
}

impl RiskSettings {
    /// How many days after a forecast's first still belong to its actual return.
    pub fn reach(&self) -> usize {
        self.horizons.last().map_or(0, |longest| longest - 1)
    }
}

/// A row of `risk_forecasts`.
#[derive(Clone, Copy)]
pub struct RiskForecast {
    pub date: NaiveDate,
    pub holding: Holding,
    pub horizon: usize,
    pub level: f64,
    pub variance: f64,
    pub risk: TailRisk,
    pub is_calibrated: bool,
    /// NaN until all its days are known.
    pub actual_return: f64,
    pub is_suspected_split: bool,
}

/// At `RISK_LEVEL`, for one day of the returns that the model describes.
#[derive(Clone, Copy)]
pub struct Headline {
    pub risk: TailRisk,
    pub is_calibrated: bool,
}

pub struct PeriodRisk {
    pub rows: Vec<RiskForecast>,
    /// For each trading day of the period. `None` with too few errors.
    pub headlines: Vec<Option<Headline>>,
}

/// For the trading days of `period`. The `variances` are the model's, for those days and the `WINDOW` before them.
pub fn forecast(
    timeline: &[TradingDay],
    period: Range<usize>,
    variances: &[f64],
    settings: &RiskSettings,
    seed: u64,
) -> PeriodRisk {
    let first_known = period.start.saturating_sub(WINDOW);
    let (days, levels) = (&timeline[first_known..], VarianceLevel::series(variances));
    let period = period.start - first_known..period.end - first_known;
    let mut result = PeriodRisk { rows: Vec::new(), headlines: vec![None; period.len()] };
    let has_sessions = days[..period.start].iter().any(|day| day.session_return.is_finite());
    for &holding in Holding::VARIANTS {
        let errors = variances.iter().zip(days).map(|(variance, day)| day.return_of(holding) / variance.sqrt());
        let history = HoldingHistory { holding, days, variances, levels: &levels, errors: errors.collect(), settings };
        let headlines = history.forecast(period.clone(), seed, &mut result.rows);
        if (holding == Holding::Session) == has_sessions {
            result.headlines = headlines;
        }
    }
    result
}

/// The lists start on the same day.
struct HoldingHistory<'a> {
    holding: Holding,
    days: &'a [TradingDay],
    variances: &'a [f64],
    levels: &'a [VarianceLevel],
    /// The returns over their forecast standard deviation.
    errors: Vec<f64>,
    settings: &'a RiskSettings,
}

impl HoldingHistory<'_> {
    fn forecast(&self, period: Range<usize>, seed: u64, rows: &mut Vec<RiskForecast>) -> Vec<Option<Headline>> {
        let longer: Vec<usize> = self.settings.horizons.iter().copied().filter(|&horizon| horizon > 1).collect();
        let mut window = LossWindow::of(&self.errors[..period.start]);
        let mut simulation: Option<(usize, SimulatedPaths)> = None;
        let mut headlines = Vec::with_capacity(period.len());
        for t in period {
            let (variance, is_calibrated) = (self.variances[t], window.sorted.len() >= ENOUGH_ERRORS);
            let tail = window.tail().filter(|_| variance.is_finite());
            headlines
                .push(tail.map(|tail| Headline { risk: tail.risk(RISK_LEVEL).times(variance.sqrt()), is_calibrated }));
            if let Some(tail) = tail {
                if self.settings.horizons.contains(&1) {
                    rows.extend(self.rows(t, 1, (window.mean_square(), tail), variance, is_calibrated));
                }
                if !longer.is_empty()
                    && simulation.as_ref().is_none_or(|(made, _)| t - made >= DAYS_BETWEEN_SIMULATIONS)
                {
                    simulation = self.simulate(t, &longer, seed).map(|simulation| (t, simulation));
                }
                if let Some((_, simulation)) = &simulation {
                    for (&horizon, sum) in longer.iter().zip(&simulation.sums) {
                        let variance = simulation.mean_variance(self.levels[t], horizon);
                        rows.extend(self.rows(t, horizon, (sum.mean_square, sum.tail), variance, is_calibrated));
                    }
                }
            }
            window.slide(self.errors[t], t.checked_sub(WINDOW).map(|oldest| self.errors[oldest]));
        }
        headlines
    }

    /// From the days before `t`.
    fn simulate(&self, t: usize, horizons: &[usize], seed: u64) -> Option<SimulatedPaths> {
        let step =
            |s: usize| Step { before: self.levels[s], standardised_return: self.errors[s], after: self.levels[s + 1] };
        let steps: Vec<Step> = (t.saturating_sub(WINDOW)..t).map(step).filter(Step::is_known).collect();
        let mut random = Random::new(seed, format_args!("horizons {}", self.days[t].date));
        (steps.len() >= FEWEST_ERRORS).then(|| SimulatedPaths::new(&steps, horizons, &mut random))
    }

    /// One for each level, from a law of the return that is scaled by the root of `variance`.
    fn rows(
        &self,
        t: usize,
        horizon: usize,
        (mean_square, tail): (f64, ParetoTail),
        variance: f64,
        is_calibrated: bool,
    ) -> impl Iterator<Item = RiskForecast> {
        let (holding, day) = (self.holding, &self.days[t]);
        let held = self.days.get(t..t + horizon);
        let actual_return = held.map_or(f64::NAN, |days| days.iter().map(|day| day.return_of(holding)).sum());
        self.settings.levels.iter().map(move |&level| RiskForecast {
            date: day.date,
            holding,
            horizon,
            level,
            variance: mean_square * variance,
            risk: tail.risk(level).times(variance.sqrt()),
            is_calibrated,
            actual_return,
            is_suspected_split: holding == Holding::CloseToClose && day.is_suspected_split,
        })
    }
}

/// The known errors of the last days, as losses.
struct LossWindow {
    sorted: Vec<f64>,
}

impl LossWindow {
    fn of(errors: &[f64]) -> Self {
        let mut sorted: Vec<f64> = errors.iter().filter(|error| error.is_finite()).map(|error| -error).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        Self { sorted }
    }

    fn slide(&mut self, newest: f64, oldest: Option<f64>) {
        let place = |sorted: &[f64], error: f64| sorted.partition_point(|&loss| loss < -error);
        if newest.is_finite() {
            self.sorted.insert(place(&self.sorted, newest), -newest);
        }
        if let Some(oldest) = oldest.filter(|error| error.is_finite()) {
            self.sorted.remove(place(&self.sorted, oldest));
        }
    }

    fn tail(&self) -> Option<ParetoTail> {
        (self.sorted.len() >= FEWEST_ERRORS).then(|| ParetoTail::of_sorted(&self.sorted))
    }

    fn mean_square(&self) -> f64 {
        crate::math::simd::dot(&self.sorted, &self.sorted) / self.sorted.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::assert_risk_holds;
    use super::*;

    /// A variance that rises after falls, with heavy tails and a night. The forecasts of it are too low by half.
    fn market(count: usize) -> (Vec<TradingDay>, Vec<f64>) {
        let (mut random, mut ln_variance) = (Random::new(1, "risk"), 0.0f64);
        let day = |(t, date)| {
            let [session, night] = [1.0, 0.5].map(|size| size * random.normal() * (2.0 / random.gamma(3.0)).sqrt());
            let (sd, forecast) = ((ln_variance / 2.0).exp(), ln_variance.exp() / 2.0);
            ln_variance = 0.9 * ln_variance - 0.15 * session + 0.25 * random.normal();
            let (session_return, close_to_close) = (sd * session, sd * (session + night));
            (TradingDay { is_usable: true, session_return, close_to_close, ..TradingDay::to_come(date, t) }, forecast)
        };
        NaiveDate::default().iter_days().take(count).enumerate().map(day).unzip()
    }

    #[test]
    fn every_level_span_and_horizon_holds_although_the_model_is_wrong() {
        let (timeline, variances) = market(121_000);
        let settings = RiskSettings { horizons: vec![1, 5, 22], levels: vec![0.01, 0.025] };
        let rows = forecast(&timeline, WINDOW..timeline.len(), &variances, &settings, 1).rows;
        for first in rows.iter().filter(|row| row.date == timeline[WINDOW].date) {
            let key = |row: &RiskForecast| (row.holding, row.horizon, row.level);
            let alike = rows.iter().filter(|row| key(row) == key(first) && row.actual_return.is_finite());
            let apart: Vec<&RiskForecast> = alike.step_by(first.horizon).collect();
            let label = format!("{:?}", key(first));
            assert_risk_holds(
                &apart.iter().map(|row| (row.risk, row.actual_return)).collect::<Vec<_>>(),
                first.level,
                &label,
            );
            let ratio =
                apart.iter().map(|row| row.actual_return.powi(2) / row.variance).sum::<f64>() / apart.len() as f64;
            assert!((ratio - 1.0).abs() < 0.1, "{label}: squared returns are {ratio} of the variance");
        }
    }

    #[test]
    fn after_a_storm_the_risk_of_a_month_grows_by_less_than_a_root() {
        let (timeline, mut variances) = market(WINDOW + 1);
        let settings = RiskSettings { horizons: vec![1, 22], levels: vec![0.01] };
        let mut ratio = |variance| {
            variances[WINDOW] = variance;
            let rows = forecast(&timeline, WINDOW..WINDOW + 1, &variances, &settings, 1).rows;
            rows[1].risk.value_at_risk / rows[0].risk.value_at_risk / 22f64.sqrt()
        };
        assert!(ratio(10.0) < 0.8 && ratio(0.05) > 1.5);
    }

    #[test]
    fn too_few_errors_are_marked_and_far_too_few_give_no_figure() {
        let (timeline, variances) = market(300);
        let headlines = forecast(&timeline, 10..300, &variances, &RiskSettings::default(), 1).headlines;
        let calibrated = |errors: usize| headlines[errors - 10].map(|headline| headline.is_calibrated);
        assert_eq!([49, 50, 249, 250].map(calibrated), [None, Some(false), Some(false), Some(true)]);
    }
}
