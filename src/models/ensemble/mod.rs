//! `model: ensemble`: a weighted mean of forecasts of rv, in which everything is learnt from earlier days.

mod panel;
mod past;
mod regressions;
mod smoothing;
mod weights;

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use strum::VariantArray;

pub use panel::{AssetNews, News, Panel};

use super::Observation;
use super::filter::Filtered;
use super::forecast::risk::WINDOW;
use super::forecast::timeline::{TradingDay, covering};
use super::forecast::{self, DrawnDay, Forecast, LogScores};
use super::har::MONTH;
use super::lognormal::LognormalDay;
use super::mcmc::diagnostics::mean_and_variance;
use crate::base::error::{Error, Result};
use regressions::{MemberDesign, OwnMember, Regressors};
use smoothing::Smoothed;
use weights::{LARGEST_RATIO, MemberWeights};

/// The forecast is multiplied by the root of its recent mean error, which has this half-life.
const HALF_LIFE_OF_BIAS: f64 = 100.0;

/// What an ensemble combines.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Members {
    /// Its own regressions. Without them, they only stand in on days that no other member forecasts.
    pub has_own: bool,
    /// Other fits of the pipeline.
    pub fits: Vec<String>,
}

impl Members {
    /// How `members` lists the own regressions.
    pub const OWN: &str = "own";

    /// In the order of `Combined::weights`.
    pub fn names(&self) -> Vec<&str> {
        let own = OwnMember::VARIANTS.iter().map(|&member| <&str>::from(member));
        own.chain(self.fits.iter().map(String::as_str)).collect()
    }
}

/// What is known before a trading day, beside the asset's own days.
pub struct DayContext {
    pub panel: News,
    /// The forecast of rv by each of `Members::fits`.
    pub members: Vec<Option<f64>>,
}

/// The forecast of a trading day's rv.
#[derive(Clone)]
pub struct Combined {
    pub rv: f64,
    pub weights: Vec<f64>,
}

/// For each own member.
pub type Coefficients = Vec<Vec<f64>>;

pub struct Ensemble<'a> {
    days: &'a [Observation],
    timeline: &'a [TradingDay],
    /// The first trading day with a month of usable days before it, and so the first row of each design.
    first: usize,
    designs: Vec<MemberDesign>,
    contexts: &'a [DayContext],
}

impl<'a> Ensemble<'a> {
    /// There are `contexts` for each day of the `timeline`.
    pub fn new(days: &'a [Observation], timeline: &'a [TradingDay], contexts: &'a [DayContext]) -> Self {
        let (pasts, first) = (past::after_each(days), timeline.partition_point(|day| day.usable_before < MONTH));
        let before = |t: usize| Regressors {
            past: &pasts[timeline[t].usable_before - 1],
            date: timeline[t].date,
            previous_date: timeline[t - 1].date,
            panel: contexts[t].panel,
        };
        let regressors: Vec<Regressors> = (first..timeline.len()).map(before).collect();
        Self { days, timeline, first, designs: MemberDesign::all(&regressors), contexts }
    }

    /// Those of the trading days that are usable, with their observations.
    fn usable(&self, range: Range<usize>) -> impl Iterator<Item = (usize, &Observation)> {
        range.filter(|&t| self.timeline[t].is_usable).map(|t| (t, &self.days[self.timeline[t].usable_before]))
    }

    /// To the first `count` usable days.
    pub fn fit(&self, count: usize) -> Result<Coefficients> {
        let training = self.usable(covering(self.timeline, &(MONTH..count)));
        let observed: Vec<(usize, f64)> = training.map(|(t, day)| (t - self.first, day.rv)).collect();
        let coefficients: Option<Coefficients> = self.designs.par_iter().map(|design| design.fit(&observed)).collect();
        coefficients
            .filter(|all| all.iter().flatten().all(|value| value.is_finite()))
            .ok_or_else(|| Error::new("the regressions have no solution", "look for absurd values of `ret` and `rv`"))
    }

    /// For each trading day, from the coefficients of each period of usable days. The days before the first period get
    /// its fitted values, which teach the weights nothing.
    pub fn combine(&self, members: &Members, periods: &[(Range<usize>, &Coefficients)]) -> Vec<Combined> {
        let (mut weights, mut bias) = (MemberWeights::equal(members.names().len()), Smoothed::new(HALF_LIFE_OF_BIAS));
        let mut combined = vec![Combined { rv: f64::NAN, weights: Vec::new() }; self.first];
        for (t, day) in self.timeline.iter().enumerate().skip(self.first) {
            let begun = periods.partition_point(|(period, _)| period.start <= day.usable_before);
            let (coefficients, others) = (periods[begun.saturating_sub(1)].1, &self.contexts[t].members);
            let takes_own = members.has_own || others.iter().all(Option::is_none);
            let own = self.designs.iter().zip(coefficients);
            let own =
                own.map(|(design, coefficients)| takes_own.then(|| design.forecast(t - self.first, coefficients)));
            let forecasts: Vec<Option<f64>> = own.chain(others.iter().copied()).collect();
            let shares = weights.of(&forecasts);
            let mean: f64 =
                forecasts.iter().zip(&shares).map(|(forecast, share)| share * forecast.unwrap_or(0.0)).sum();
            let rv = mean * bias.mean().unwrap_or(1.0).sqrt();
            if day.is_usable {
                let actual = self.days[day.usable_before].rv;
                bias.add((actual / mean).min(LARGEST_RATIO));
                if begun > 0 {
                    weights.learn(&forecasts, mean, actual);
                }
            }
            combined.push(Combined { rv, weights: shares });
        }
        combined
    }

    /// For each usable day of the period, and the day after the data if it is in it. The law around the combined rv is
    /// that of the HAR models, with the moments of the errors before the period.
    pub fn forecasts(&self, combined: &[Combined], period: &Range<usize>) -> Vec<Forecast> {
        let trading_days = covering(self.timeline, period);
        let earlier: Vec<(usize, &Observation)> =
            self.usable(trading_days.start.saturating_sub(WINDOW).max(self.first)..trading_days.start).collect();
        let ln_errors: Vec<f64> = earlier.iter().map(|(t, day)| (day.rv / combined[*t].rv).ln()).collect();
        let sigma = mean_and_variance(&ln_errors).1.sqrt();
        let total = |term: &dyn Fn(&Observation) -> f64| earlier.iter().map(|(_, day)| term(day)).sum::<f64>();
        let mu = total(&|day| day.ret / day.rv) / total(&|day| day.rv.recip());
        let scale = (total(&|day| (day.ret - mu).powi(2) / day.rv) / earlier.len() as f64).sqrt();
        let forecast = |t: usize| {
            let law = LognormalDay { mu, scale, mean_of_ln: combined[t].rv.ln() - 0.5 * sigma * sigma, sigma };
            let actual = self.days.get(self.timeline[t].usable_before);
            let known = |value: &dyn Fn(&Observation) -> f64| actual.map_or(f64::NAN, value);
            let (joint, of_return) =
                (known(&|day| law.ln_density(day)), known(&|day| law.ln_density_of_return(day.ret)));
            let drawn = DrawnDay {
                prediction: law.prediction(),
                scores: LogScores { joint, of_return, of_iv: f64::NAN, of_jumps: f64::NAN },
                filtered: Filtered {
                    ln_likelihood: joint,
                    variance: known(&|day| scale * scale * day.rv),
                    ..Filtered::UNKNOWN
                },
            };
            forecast::average(&[&drawn], 1.0)
        };
        trading_days.filter(|&t| self.timeline[t].is_usable || t + 1 == self.timeline.len()).map(forecast).collect()
    }
}

#[cfg(test)]
mod tests;
