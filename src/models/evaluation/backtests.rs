//! Whether each series of value at risk and expected shortfall held.

use statrs::distribution::{Binomial, ContinuousCDF, DiscreteCDF, StudentsT};

use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, frame_of};
use crate::math::coverage::{independence_p_value, rate_p_value};
use crate::models::forecast::tail::TailRisk;
use crate::models::mcmc::diagnostics::mean_and_variance;

/// The Basel Committee's window (1996). With fewer days there is no verdict.
const YEAR: usize = 250;
/// A backtest fails if a test rejects at this level. It is low, because a panel has many backtests.
const FAILS_BELOW: f64 = 0.01;
const FEWEST_BREACHES: usize = 5;

/// The joint loss of value at risk and expected shortfall of Patton, Ziegel and Chen (2019), equation 6.
pub fn fz0(risk: TailRisk, ret: f64, level: f64) -> f64 {
    let TailRisk { value_at_risk, expected_shortfall } = risk;
    ((-ret - value_at_risk).max(0.0) / level + value_at_risk) / expected_shortfall + expected_shortfall.ln() - 1.0
}

/// A forecast whose return is known.
#[derive(Clone, Copy)]
struct JudgedDay {
    risk: TailRisk,
    ret: f64,
}

impl JudgedDay {
    fn is_breach(&self) -> bool {
        -self.ret > self.risk.value_at_risk
    }
}

#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
enum TrafficLight {
    Green,
    Yellow,
    Red,
}

impl TrafficLight {
    /// By the chance of no more breaches in a year. At 1 %, yellow starts at 5 and red at 10.
    fn of(breaches: usize, level: f64) -> Option<Self> {
        Some(match Binomial::new(level, YEAR as u64).ok()?.cdf(breaches as u64) {
            chance if chance < 0.95 => Self::Green,
            chance if chance < 0.9999 => Self::Yellow,
            _ => Self::Red,
        })
    }
}

struct BacktestResult {
    days: usize,
    breaches: usize,
    kupiec_p: Option<f64>,
    christoffersen_p: Option<f64>,
    shortfall_ratio: f64,
    shortfall_p: Option<f64>,
    fz0: f64,
    recent_breaches: Option<usize>,
    light: Option<TrafficLight>,
}

impl BacktestResult {
    /// Forecasts of several days overlap, so the tests take only those that lie a horizon apart.
    fn new(outcomes: &[JudgedDay], horizon: usize, level: f64) -> Self {
        let apart: Vec<JudgedDay> = outcomes.iter().step_by(horizon).copied().collect();
        let hits: Vec<bool> = apart.iter().map(JudgedDay::is_breach).collect();
        let (all_ratios, tested) = (shortfall_ratios(outcomes), |p_value| (!hits.is_empty()).then_some(p_value));
        let last_year = outcomes.len().checked_sub(YEAR).filter(|_| horizon == 1).map(|first| &outcomes[first..]);
        let recent_breaches = last_year.map(|days| days.iter().filter(|day| day.is_breach()).count());
        Self {
            days: outcomes.len(),
            breaches: all_ratios.len(),
            kupiec_p: tested(rate_p_value(&hits, level)),
            christoffersen_p: tested(independence_p_value(&hits)),
            shortfall_ratio: all_ratios.iter().sum::<f64>() / all_ratios.len() as f64,
            shortfall_p: shortfall_p_value(&shortfall_ratios(&apart)),
            fz0: outcomes.iter().map(|day| fz0(day.risk, day.ret, level)).sum::<f64>() / outcomes.len() as f64,
            recent_breaches,
            light: recent_breaches.and_then(|breaches| TrafficLight::of(breaches, level)),
        }
    }

    fn holds(&self) -> Option<bool> {
        let is_rejected = [self.kupiec_p, self.shortfall_p].iter().flatten().any(|&p_value| p_value < FAILS_BELOW);
        (self.days >= YEAR).then_some(!is_rejected && self.light != Some(TrafficLight::Red))
    }
}

/// For each breach, the loss over its expected shortfall.
fn shortfall_ratios(outcomes: &[JudgedDay]) -> Vec<f64> {
    outcomes.iter().filter(|day| day.is_breach()).map(|day| -day.ret / day.risk.expected_shortfall).collect()
}

/// A one-sided t-test that the ratios average no more than one (McNeil and Frey, 2000).
fn shortfall_p_value(ratios: &[f64]) -> Option<f64> {
    let count = Some(ratios.len()).filter(|&count| count >= FEWEST_BREACHES)? as f64;
    let (mean, variance) = mean_and_variance(ratios);
    let statistic = Some((mean - 1.0) / (variance / count).sqrt()).filter(|statistic| statistic.is_finite())?;
    Some(StudentsT::new(0.0, 1.0, count - 1.0).ok()?.sf(statistic))
}

/// Gives `risk_backtests`, for the `wanted` fits.
pub fn frame(forecasts: &DataFrame, wanted: &[&str]) -> Result<DataFrame> {
    let (fits, spans) = (forecasts.texts("fit")?, forecasts.texts("span")?);
    let (horizons, levels) = (forecasts.integers("horizon")?, forecasts.numbers("level")?);
    let (values_at_risk, shortfalls) = (forecasts.numbers("value_at_risk")?, forecasts.numbers("expected_shortfall")?);
    let (returns, splits) = (forecasts.optional_numbers("actual_return")?, forecasts.flags("is_suspected_split")?);
    let key = |row: usize| (fits[row], spans[row], horizons[row], levels[row].to_bits());
    let outcome = |&row: &usize| {
        let risk = TailRisk { value_at_risk: values_at_risk[row], expected_shortfall: shortfalls[row] };
        Some(JudgedDay { risk, ret: returns[row]? })
    };
    let mut all = super::series_by(key, &forecasts.dates("date")?);
    all.retain(|(fit, ..), _| wanted.contains(fit));
    let judge = |rows: &[usize]| {
        let outcomes: Vec<JudgedDay> = rows.iter().filter_map(outcome).collect();
        BacktestResult::new(&outcomes, horizons[rows[0]] as usize, levels[rows[0]])
    };
    let series: Vec<_> = all.values().map(|rows| (rows, judge(rows))).collect();
    // The last rows wait for days that have not come.
    let due = |rows: &[usize]| rows.len().saturating_sub(horizons[rows[0]] as usize);
    frame_of(&series)
        .column("fit", |(rows, _)| fits[rows[0]])
        .column("span", |(rows, _)| spans[rows[0]])
        .column("horizon", |(rows, _)| horizons[rows[0]] as usize)
        .column("level", |(rows, _)| levels[rows[0]])
        .column("n_days", |(_, result)| result.days)
        .column("breaches", |(_, result)| result.breaches)
        .column("kupiec_p", |(_, result)| result.kupiec_p)
        .column("christoffersen_p", |(_, result)| result.christoffersen_p)
        .column("shortfall_ratio", |(_, result)| result.shortfall_ratio)
        .column("shortfall_p", |(_, result)| result.shortfall_p)
        .column("fz0", |(_, result)| result.fz0)
        .column("recent_breaches", |(_, result)| result.recent_breaches)
        .column("traffic_light", |(_, result)| result.light.map(<&str>::from))
        .column("holds", |(_, result)| result.holds())
        .column("unjudged_days", |(rows, result)| due(rows).saturating_sub(result.days))
        .column("suspected_splits", |(rows, _)| rows.iter().filter(|&&row| splits[row]).count())
        .finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    /// Of a standard normal return, at 2.5 %.
    const NORMAL: TailRisk = TailRisk { value_at_risk: 1.959_964, expected_shortfall: 2.337_803 };

    #[test]
    fn the_traffic_light_has_the_basel_zones() {
        use TrafficLight::*;
        assert_eq!(
            [4, 5, 9, 10].map(|breaches| TrafficLight::of(breaches, 0.01).unwrap()),
            [Green, Yellow, Yellow, Red]
        );
    }

    #[test]
    fn fz0_is_least_at_the_true_risk_where_it_is_the_logarithm_of_the_shortfall() {
        let returns = (0..100_000).map(|i| crate::math::special::normal_quantile((f64::from(i) + 0.5) / 1e5));
        let mean = |risk| returns.clone().map(|ret| fz0(risk, ret, 0.025)).sum::<f64>() / 1e5;
        assert!((mean(NORMAL) - NORMAL.expected_shortfall.ln()).abs() < 1e-4);
        for factor in [0.9, 1.1] {
            assert!(mean(TailRisk { value_at_risk: factor * NORMAL.value_at_risk, ..NORMAL }) > mean(NORMAL));
            assert!(mean(TailRisk { expected_shortfall: factor * NORMAL.expected_shortfall, ..NORMAL }) > mean(NORMAL));
        }
    }

    #[test]
    fn a_true_forecast_seldom_fails_and_one_with_too_small_a_line_or_shortfall_nearly_always() {
        let mut random = Random::new(1, "backtests");
        let mut failures = |risk| {
            let fails = |_: &usize| {
                let outcomes: Vec<JudgedDay> = (0..3_000).map(|_| JudgedDay { risk, ret: random.normal() }).collect();
                BacktestResult::new(&outcomes, 1, 0.025).holds() == Some(false)
            };
            (0..500).filter(fails).count()
        };
        assert!(failures(NORMAL) < 20);
        assert!(failures(NORMAL.times(0.8)) > 490);
        assert!(failures(TailRisk { expected_shortfall: 2.1, ..NORMAL }) > 490);
    }
}
