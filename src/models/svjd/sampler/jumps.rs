//! Moves the jumps and their parameters, given the path.

use super::Sampler;
use crate::math::lanes::{self, each};
use crate::math::random::Random;
use crate::math::simd;
use crate::math::stripes::Stripes;
use crate::models::filter::ln_normal;
use crate::models::mcmc::excitation::Track;
use crate::models::mcmc::jump_days::JumpDays;
use crate::models::mcmc::tuning::Phase;
use crate::models::svjd::{DEGREES, JumpSizes, Values, chi_squares};

impl Sampler<'_> {
    /// Changes mu_j and sigma_j of equation 3.4 given which days jump, and Student's weights.
    fn sizes(&mut self, variances: &[f64], phase: Phase) {
        let (returns, sizes) = (self.returns, self.model.sizes);
        let days: Vec<(usize, f64)> =
            self.state.weights.iter().copied().enumerate().filter(|day| self.state.jumped[day.0]).collect();
        self.walk(
            |walks| &mut walks.sizes,
            4,
            phase,
            |v| {
                days.iter()
                    .map(|&(t, weight)| {
                        ln_normal(returns[t] - v.mu - v.mu_j, variances[t] + sizes.variance(v, variances[t], weight))
                    })
                    .sum()
            },
        );
        if sizes != JumpSizes::Student {
            return;
        }
        // Given the jumps themselves, sigma_j can move with the weights integrated out.
        let v = self.values();
        let draw = |&(t, weight): &(usize, f64)| {
            let share = 1.0 / (1.0 + variances[t] / sizes.variance(&v, variances[t], weight));
            share * (returns[t] - v.mu - v.mu_j) + (share * variances[t]).sqrt() * self.random.normal()
        };
        let deviations: Vec<f64> = days.iter().map(draw).collect();
        self.walk(
            |walks| &mut walks.size_scale,
            3,
            phase,
            |v| {
                deviations
                    .iter()
                    .map(|deviation| {
                        -v.sigma_j.ln() - (DEGREES + 1.0) / 2.0 * ((deviation / v.sigma_j).powi(2) / DEGREES).ln_1p()
                    })
                    .sum()
            },
        );
        self.state.weights = student_weights(returns.len(), &mut self.random);
        for (&(t, _), deviation) in days.iter().zip(deviations) {
            self.state.weights[t] = (DEGREES + (deviation / self.values().sigma_j).powi(2))
                / 2.0
                / self.random.gamma((DEGREES + 1.0) / 2.0);
        }
    }

    /// Changes the jumps and their parameters (equations 3.4 and 3.6).
    pub(super) fn jumps(&mut self, variances: &[f64], phase: Phase) {
        self.sizes(variances, phase);
        let (returns, sizes, v) = (self.returns, self.model.sizes, self.values());
        let stripes = Stripes::new(returns.len());
        let surprises = stripes.column(0.0, |t| returns[t] - v.mu);
        let (variances, weights) =
            (stripes.column(1.0, |t| variances[t]), stripes.column(1.0, |t| self.state.weights[t]));
        let weigh = |densities: &mut [f64], v: &Values| {
            simd::widest(
                #[inline(always)]
                || {
                    for (((density, surprise), &variance), &weight) in
                        densities.iter_mut().zip(&surprises).zip(&variances).zip(&weights)
                    {
                        let precision = 1.0 / (variance + sizes.variance(v, variance, weight));
                        *density = precision.sqrt() * simd::exp(-0.5 * (surprise - v.mu_j).powi(2) * precision);
                    }
                },
            );
            stripes.places_from(returns.len()).for_each(|place| densities[place] = 1.0);
        };
        let (mut days, mut track) = (JumpDays::new(stripes), self.track());
        track.count_later_days = self.count_later_days;
        weigh(&mut days.without, &Values { mu_j: 0.0, sigma_j: 0.0, ..v });
        weigh(&mut days.with, &v);
        stripes.for_each(|t, place| track.redraw(t, place, &mut days, &mut self.random));
        self.walk(|walks| &mut walks.arrivals, 5, phase, |v| days.run_and_weigh(v.intensity));
        let mut follow = |v: &Values| {
            weigh(&mut days.with, v);
            days.run_and_weigh(v.intensity)
        };
        self.walk(|walks| &mut walks.jumps, 4, phase, &mut follow);
        follow(&self.values());
        self.state.jumped = stripes.by_day(|place| days.jumped(place));
        let mut held = JumpDays::held(stripes, |t| self.state.jumped[t]);
        self.walk(|walks| &mut walks.intensity, 3, phase, |v| held.run_and_weigh(v.intensity));
    }

    /// Each day's probability of a jump given everything else. Its mean is far less noisy than that of the jump itself.
    pub(super) fn jump_chances(&self, track: &Track, variances: &[f64]) -> Vec<f64> {
        let (v, returns) = (self.values(), self.returns);
        let with_jump = |(&variance, &weight): (&f64, &f64)| variance + self.model.sizes.variance(&v, variance, weight);
        let totals: Vec<f64> = variances.iter().zip(&self.state.weights).map(with_jump).collect();
        let exponent = |((ret, variance), total): ((&f64, &f64), &f64)| {
            0.5 * ((ret - v.mu).powi(2) / variance - (ret - v.mu - v.mu_j).powi(2) / total)
        };
        let ratios = simd::exponentials(returns.iter().zip(variances).zip(&totals).map(exponent).collect());
        let chance = |t: usize| {
            let with = track.intensity(t) * (variances[t] / totals[t]).sqrt() * ratios[t] * track.later_days_odds(t);
            1.0 / (1.0 + (1.0 - track.intensity(t)) / with)
        };
        (0..returns.len()).map(chance).collect()
    }
}

/// As many as `JumpSizes::draw_weight` would give one by one.
fn student_weights(count: usize, random: &mut Random) -> Vec<f64> {
    lanes::draws(
        count,
        random,
        #[inline(always)]
        |random| {
            let [first, second] = random.normals();
            let [first, second] = [chi_squares(&first, random), chi_squares(&second, random)];
            [each(|l| DEGREES as f32 / first[l]), each(|l| DEGREES as f32 / second[l])]
        },
    )
}
