use chrono::{Datelike, NaiveDate, Weekday};

use super::*;
use crate::math::random::Random;
use crate::models::forecast::tests::assert_risk_holds;
use crate::models::forecast::{RISK_LEVEL, periods};

const SIGMA: f64 = 0.4;

struct KnownMarket {
    days: Vec<Observation>,
    timeline: Vec<TradingDay>,
    /// The mean of each day's rv, given the days before.
    truth: Vec<f64>,
}

impl KnownMarket {
    /// The mean of ln rv follows the last days, rises after falls, and is lower on Mondays.
    fn new(count: usize) -> Self {
        let (mut random, mut level) = (Random::new(1, "ensemble"), 0.0);
        let mut market = Self { days: Vec::new(), timeline: Vec::new(), truth: Vec::new() };
        for (t, date) in NaiveDate::default().iter_days().take(count).enumerate() {
            let mean: f64 = level - 0.3 * f64::from(date.weekday() == Weekday::Mon);
            let (surprise, shock) = (SIGMA * random.normal(), random.normal());
            let rv = (mean + surprise).exp();
            market.days.push(Observation { ret: 1.2 * rv.sqrt() * shock, rv, ..Observation::default() });
            market.timeline.push(TradingDay { is_usable: true, ..TradingDay::to_come(date, t) });
            market.truth.push((mean + SIGMA * SIGMA / 2.0).exp());
            level = 0.95 * level + 0.4 * surprise - 0.1 * shock;
        }
        market
    }

    /// From the 501st day on. `others` gives the other members' forecasts of a day.
    fn forecast(&self, has_own: bool, others: impl Fn(usize) -> Vec<Option<f64>>) -> (Vec<Combined>, Vec<Forecast>) {
        let members = Members { has_own, fits: vec![String::new(); others(0).len()] };
        let contexts: Vec<_> =
            (0..self.days.len()).map(|t| DayContext { panel: News::default(), members: others(t) }).collect();
        let ensemble = Ensemble::new(&self.days, &self.timeline, &contexts);
        let periods = periods(self.days.len() - 1, 500, 2_000);
        let coefficients: Vec<_> = periods.iter().map(|period| ensemble.fit(period.start).unwrap()).collect();
        let combined = ensemble.combine(&members, &periods.iter().cloned().zip(&coefficients).collect::<Vec<_>>());
        let forecasts = periods.iter().flat_map(|period| ensemble.forecasts(&combined, period)).collect();
        (combined[500..].to_vec(), forecasts)
    }
}

#[test]
fn it_comes_close_to_the_true_forecast_and_its_own_value_at_risk_holds() {
    let market = KnownMarket::new(20_500);
    let (_, forecasts) = market.forecast(true, |_| Vec::new());
    let qlike = |forecasts: &[f64]| {
        let ratios = forecasts.iter().zip(&market.days[500..]).map(|(forecast, day)| day.rv / forecast);
        ratios.map(|ratio| ratio - ratio.ln() - 1.0).sum::<f64>()
    };
    let excess = qlike(&forecasts.iter().map(|day| day.realized).collect::<Vec<_>>()) / qlike(&market.truth[500..]);
    assert!((1.0..1.06).contains(&excess), "{excess}");
    let risks: Vec<_> = forecasts.iter().zip(&market.days[500..]).map(|(own, day)| (own.own_risk, day.ret)).collect();
    assert_risk_holds(&risks, RISK_LEVEL, "ensemble");
}

#[test]
fn a_member_that_knows_more_earns_weight_and_one_that_knows_nothing_loses_it() {
    let market = KnownMarket::new(2_500);
    let informed = |t: usize| (market.truth[t] * market.days[t].rv).sqrt();
    let (combined, _) = market.forecast(true, |t| vec![Some(informed(t)), Some(1.0)]);
    assert_eq!(combined[0].weights, [0.2; 5]);
    let last = &combined[combined.len() - 1].weights;
    assert!(last[3] > 0.9 && last[4] < 0.02, "{last:?}");
}

#[test]
fn the_own_members_stand_in_only_where_the_listed_ones_have_no_forecast() {
    let market = KnownMarket::new(700);
    let (combined, _) = market.forecast(false, |t| vec![(t >= 600).then_some(market.truth[t])]);
    assert_eq!((combined[99].weights[3], &combined[100].weights[..]), (0.0, &[0.0, 0.0, 0.0, 1.0][..]));
}
