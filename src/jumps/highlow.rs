//! Klößner's estimators and tests from each interval's open, high, low and close. Wicks measure diffusion; a jump is all body.

use super::{Day, Method, Score, Settings, largest};
use crate::market::sampling::Candle;

pub(super) struct HighLow;

/// The weights of b², uw² + lw², uw · lw and b (uw + lw).
type Weights = [f64; 4];

/// From the wicks alone, and with the products of body and wicks, which have less variance.
const IV: [Weights; 2] = [[0.0, 1.3227, 2.4847, 0.0], [0.0, 0.4416, 1.3851, 1.1809]];
const SSJ: [Weights; 2] = [[1.0, -1.4383, -2.0605, 0.0], [1.0, 0.6576, 0.5552, -2.8089]];
/// The squared jumps in one direction, for an interval that moves that way and for one that does not.
const SIGNED_SSJ: [[Weights; 2]; 2] = [
    [[1.0, -3.2047, -3.0301, 0.0], [0.0, 1.7664, 0.9697, 0.0]],
    [[1.0, 0.7706, 0.7394, -3.1847], [0.0, -0.1130, -0.1842, 0.3758]],
];
const SIGNED_TEST: [Weights; 2] = [[1.0, 1.3982, 2.0902, -3.968], [0.0; 4]];
const TEST_VARIANCE: f64 = 1.3014;
const SIGNED_TEST_VARIANCE: f64 = 0.8602;

fn term(candle: &Candle, weights: &Weights) -> f64 {
    let (b, uw, lw) = (candle.ret.abs(), candle.upper_wick, candle.lower_wick);
    weights[0] * b * b + weights[1] * (uw * uw + lw * lw) + weights[2] * uw * lw + weights[3] * b * (uw + lw)
}

fn signed_terms<'a>(
    candles: &'a [Candle],
    weights: &'a [Weights; 2],
    direction: f64,
) -> impl Iterator<Item = f64> + 'a {
    candles.iter().map(move |candle| term(candle, &weights[usize::from(candle.ret * direction <= 0.0)]))
}

fn total(candles: &[Candle], weights: &Weights) -> f64 {
    candles.iter().map(|candle| term(candle, weights)).sum()
}

fn quarticity(candles: &[Candle]) -> f64 {
    candles.len() as f64 * 8.0 / 3.0
        * candles.iter().map(|candle| candle.upper_wick.powi(4) + candle.lower_wick.powi(4)).sum::<f64>()
}

fn standard_error(candles: &[Candle], variance: f64) -> f64 {
    (variance * quarticity(candles) / candles.len() as f64).sqrt()
}

/// TJ
pub(super) fn statistic(candles: &[Candle]) -> f64 {
    total(candles, &SSJ[1]) / standard_error(candles, TEST_VARIANCE)
}

/// TJp for direction 1, and TJn for −1.
pub(super) fn signed_statistic(candles: &[Candle], direction: f64) -> f64 {
    signed_terms(candles, &SIGNED_TEST, direction).sum::<f64>() / standard_error(candles, SIGNED_TEST_VARIANCE)
}

/// The columns of `daily_highlow`: IV, SSJ, SSpJ and SSnJ, each from wicks and with products; IQ; TJ, TJp and TJn.
pub fn estimates(candles: &[Candle]) -> Vec<f64> {
    let signed = [1.0, -1.0]
        .into_iter()
        .flat_map(|direction| SIGNED_SSJ.iter().map(move |weights| signed_terms(candles, weights, direction).sum()));
    let tests =
        [quarticity(candles), statistic(candles), signed_statistic(candles, 1.0), signed_statistic(candles, -1.0)];
    IV.iter().chain(&SSJ).map(|weights| total(candles, weights)).chain(signed).chain(tests).collect()
}

impl Method for HighLow {
    fn statistic(&self, day: &Day, _: &Settings) -> Option<f64> {
        Some(statistic(day.candles))
    }

    /// In each direction, replaces the largest term by the mean of the others until the test accepts.
    /// If neither direction is significant by itself, the day's jump is its largest term.
    fn locate(&self, day: &Day, _: &Settings, rejects: &dyn Fn(Score, f64) -> bool) -> Vec<(usize, f64)> {
        let (candles, mut found) = (day.candles, Vec::new());
        let error = standard_error(candles, SIGNED_TEST_VARIANCE);
        for direction in [1.0, -1.0] {
            let mut terms: Vec<f64> = signed_terms(candles, &SIGNED_TEST, direction).collect();
            while let (sum, Some((at, term))) = (terms.iter().sum::<f64>(), largest(terms.iter().copied()))
                && rejects(Score::Directional, sum / error)
                && term > 0.0
                && found.iter().all(|&(known, _)| known != at)
            {
                found.push((at, sum / error));
                terms[at] = (sum - term) / (terms.len() - 1) as f64;
            }
        }
        if found.is_empty() {
            found.extend(
                largest(candles.iter().map(|candle| term(candle, &SSJ[1]))).map(|(at, _)| (at, statistic(candles))),
            );
        }
        found
    }
}
