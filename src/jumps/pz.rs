//! Podolskij and Ziggel (2010): the power variation beyond a threshold, plus noise that gives it a null distribution.

use super::{Day, Method, Settings, truncated_sum, truncation};
use crate::math::random::Random;

pub struct Pz {
    pub power: i32,
}

impl Method for Pz {
    fn statistic(&self, day: &Day, settings: &Settings) -> Option<f64> {
        let (cut, tau) = ((settings.pz.threshold, settings.pz.exponent), settings.pz.tau);
        let (limit, mut random) = (truncation(day, cut)?, Random::new(day.seed, "pz"));
        let terms = day.returns.iter().map(|r| {
            let one_minus_eta = if random.chance(0.5) { tau } else { -tau };
            r.powi(self.power) * if r.abs() < limit { one_minus_eta } else { 1.0 }
        });
        Some(terms.sum::<f64>() / (tau * truncated_sum(day, cut, 2 * self.power)?.sqrt()))
    }

    fn robust_variance(&self, day: &Day, settings: &Settings) -> Option<f64> {
        truncated_sum(day, (settings.pz.threshold, settings.pz.exponent), 2)
    }
}
