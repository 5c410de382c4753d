//! Trades with what real markets have besides jumps: price steps, a bounce, thin trading and a moving variance.
//! They are made second by second, and share no code with the twin that has to imitate them.

use crate::base::time::{Nanos, SECOND};
use crate::market::calendar::Session;
use crate::market::sampling::Observations;
use crate::math::random::Random;
use crate::math::simd;

const SECONDS: usize = 23_400;
pub const SESSION: Session = Session::of_length(SECONDS as Nanos * SECOND);
pub const DAILY_SD: f64 = 0.015;

#[derive(Clone, Copy)]
pub struct RoughMarket {
    pub name: &'static str,
    /// At each open, in price steps.
    pub price: f64,
    /// In a day, on average.
    pub trades: f64,
    /// Whether trades are at a bid or an ask one step apart, and not at the rounded price.
    pub bounces: bool,
    /// Of the log variance: each one's standard deviation, and its half-life in minutes.
    pub factors: &'static [(f64, f64)],
    /// The volatility at each share of the session. Trading is as active.
    pub pattern: fn(f64) -> f64,
    /// Of the log variance of whole days, which are independent.
    pub level_sd: f64,
}

const IDEAL: RoughMarket = RoughMarket {
    name: "ideal",
    price: 1e5,
    trades: 3e3,
    bounces: false,
    factors: &[],
    pattern: |_| 1.0,
    level_sd: 0.0,
};

/// Andersen, Dobrev and Schaumburg (2012).
fn u_shape(share: f64) -> f64 {
    0.889 + 0.75 * (-10.0 * share).exp() + 0.25 * (-10.0 * (1.0 - share)).exp()
}

/// A wave, and five minutes of news at noon.
fn wave_and_news(share: f64) -> f64 {
    (1.0 + 0.3 * (7.0 * share).sin()) * if (30..31).contains(&((78.0 * share) as usize)) { 2.0 } else { 1.0 }
}

impl RoughMarket {
    pub const ALL: [Self; 7] = [
        IDEAL,
        Self { name: "penny", price: 500.0, bounces: true, ..IDEAL },
        Self { name: "thin", price: 5e3, trades: 150.0, bounces: true, ..IDEAL },
        Self { name: "restless", factors: &[(0.5, 5.0), (0.55, 75.0)], ..IDEAL },
        Self {
            name: "stock",
            price: 2500.0,
            trades: 1e3,
            bounces: true,
            factors: &[(0.6, 45.0)],
            pattern: u_shape,
            ..IDEAL
        },
        Self { name: "news", trades: 600.0, factors: &[(0.4, 15.0)], pattern: wave_and_news, level_sd: 0.3, ..IDEAL },
        Self {
            name: "small",
            price: 800.0,
            trades: 400.0,
            bounces: true,
            factors: &[(0.6, 10.0)],
            pattern: u_shape,
            level_sd: 0.2,
        },
    ];

    /// Makes one day after another. `jump` is in the day's standard deviations, and comes at a random time, up or down.
    pub fn days(self, jump: f64, mut random: Random) -> impl FnMut() -> Observations {
        let pattern: Vec<f64> =
            (0..SECONDS).map(|second| (self.pattern)((second as f64 + 0.5) / SECONDS as f64)).collect();
        let trade_chance = self.trades / simd::sum(&pattern);
        move || {
            let variances = self.variances(&pattern, &mut random);
            let daily_sd = DAILY_SD * (0.5 * self.level_sd * random.normal()).exp();
            let unit = daily_sd.powi(2) / simd::sum(&variances);
            let (jump_second, direction) = (600 + random.below(SECONDS - 1_200), random.uniform() - 0.5);
            let (mut day, mut log_price, mut pending_variance) = (Observations::default(), 0.0, 0.0);
            for second in 0..SECONDS {
                pending_variance += unit * variances[second];
                log_price += simd::only_if(second == jump_second, (jump * daily_sd).copysign(direction));
                if random.chance(trade_chance * pattern[second]) {
                    log_price += std::mem::take(&mut pending_variance).sqrt() * random.normal();
                    let price = self.price * log_price.exp();
                    day.time.push(second as Nanos * SECOND);
                    day.price.push(if self.bounces {
                        price.floor() + f64::from(random.chance(0.5))
                    } else {
                        price.round()
                    });
                }
            }
            day
        }
    }

    fn variances(&self, pattern: &[f64], random: &mut Random) -> Vec<f64> {
        let mut logarithms = vec![0.0; SECONDS];
        for &(sd, half_life) in self.factors {
            let kept = 0.5f64.powf(1.0 / (60.0 * half_life));
            let (mut factor, shock_sd) = (sd * random.normal(), sd * (1.0 - kept * kept).sqrt());
            for logarithm in &mut logarithms {
                factor = kept * factor + shock_sd * random.normal();
                *logarithm += factor;
            }
        }
        logarithms.iter().zip(pattern).map(|(&logarithm, level)| level * level * simd::exp(logarithm)).collect()
    }
}
