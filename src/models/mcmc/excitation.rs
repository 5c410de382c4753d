//! A self-exciting intensity along the sample, and what changing one day's jump does to all later days.

use super::jump_days::JumpDays;
use crate::math::lanes::choose;
use crate::math::random::Random;
use crate::math::row::Number;
use crate::math::simd::{self, only_if};

/// d(t+1) = inflow + retention · d(t) + excitation · N(t), plus any feedback.
#[derive(Clone, Copy, Debug)]
pub struct Recursion {
    pub start: f64,
    pub inflow: f64,
    pub retention: f64,
    pub excitation: f64,
    pub largest_feedback: f64,
}

impl Recursion {
    pub const NEVER: Self = Self { start: 0.0, inflow: 0.0, retention: 0.0, excitation: 0.0, largest_feedback: 0.0 };

    #[inline(always)]
    pub fn next(&self, intensity: f64, jumped: bool, feedback: f64) -> f64 {
        self.next_without_jump(intensity, feedback) + only_if(jumped, self.excitation)
    }

    #[inline(always)]
    pub fn next_without_jump<T: Number>(&self, intensity: T, feedback: T) -> T {
        intensity * self.retention + (feedback + self.inflow)
    }

    /// Likewise in a particle's precision, and without feedback.
    #[inline(always)]
    pub fn next_for_particle(&self, intensity: f32, jumped: bool) -> f32 {
        self.inflow as f32 + self.retention as f32 * intensity + choose(jumped, self.excitation as f32, 0.0)
    }

    /// The log probability of these jumps, without feedback, if the first day has this `intensity`.
    pub fn ln_probability<'a>(&self, mut intensity: f64, jumped: impl Iterator<Item = &'a bool>) -> f64 {
        let mut product = Product::ONE;
        for &jumped in jumped {
            product.times(intensity - f64::from(!jumped));
            intensity = self.next(intensity, jumped, 0.0);
        }
        product.ln()
    }

    /// No intensity is ever closer than this to 0 or to 1.
    fn margin(&self) -> f64 {
        let decay = 1.0 - self.retention;
        (self.inflow / decay).min(1.0 - (self.inflow + self.excitation + self.largest_feedback) / decay)
    }
}

pub struct Track {
    pub recursion: Recursion,
    /// d(t) on a jump day and d(t) − 1 otherwise. Its size is the day's probability, and it moves one for one with d(t).
    signed: Vec<f64>,
    /// Powers of the retention, down to rounding error.
    powers: Vec<f64>,
    /// False only in the test that shows why the later days matter.
    pub count_later_days: bool,
}

impl Track {
    /// From each day's jump and its intensity, where jumps excite nothing.
    pub fn unexcited(days: impl Iterator<Item = (bool, f64)>) -> Self {
        let signed = days.map(|(jumped, intensity)| intensity - f64::from(!jumped)).collect();
        Self { recursion: Recursion::NEVER, signed, powers: Vec::new(), count_later_days: true }
    }

    /// From each day's jump and the feedback that it gets from elsewhere.
    pub fn new(recursion: Recursion, days: impl Iterator<Item = (bool, f64)>) -> Self {
        let mut intensity = recursion.start;
        let signed = days.map(|(jumped, feedback)| {
            let today = intensity;
            intensity = recursion.next(today, jumped, feedback);
            today - f64::from(!jumped)
        });
        let signed: Vec<f64> = signed.collect();
        let powers = std::iter::successors(Some(1.0), |power| Some(power * recursion.retention))
            .take_while(|&power| power > 1e-17)
            .take(signed.len());
        Self { recursion, powers: powers.collect(), signed, count_later_days: true }
    }

    #[inline]
    pub fn intensity(&self, t: usize) -> f64 {
        self.signed[t] + f64::from(self.signed[t] < 0.0)
    }

    /// The Metropolis decision on the Bernoulli terms from day `first` on, if d(first) changes by `change`.
    /// It stops as soon as the remaining days, whose changes decay geometrically, cannot reverse the decision.
    pub fn later_days_accept(&self, first: usize, change: f64, random: &mut Random) -> bool {
        if change == 0.0 || !self.count_later_days {
            return true;
        }
        let reach = change.abs() / (self.recursion.margin() * (1.0 - self.recursion.retention));
        let mut lead = random.exponential();
        for (signed, powers) in self.signed[first..].chunks(32).zip(self.powers.chunks(32)) {
            if lead.abs() > reach * powers[0] {
                break;
            }
            lead += ratio_of_products(signed, powers, change).ln();
        }
        lead > 0.0
    }

    /// The later days' probability with a jump on day t, over that without one, to six digits.
    pub fn later_days_odds(&self, t: usize) -> f64 {
        let jumped = self.signed[t] > 0.0;
        let change = self.change_after(t, !jumped);
        let powers =
            &self.powers[..self.powers.partition_point(|power| power * change.abs() > 1e-6 * self.recursion.inflow)];
        let flipped: f64 = self.signed[t + 1..]
            .chunks(32)
            .zip(powers.chunks(32))
            .map(|(signed, powers)| ratio_of_products(signed, powers, change))
            .product();
        if jumped { flipped.recip() } else { flipped }
    }

    pub fn shift(&mut self, first: usize, change: f64) {
        if change != 0.0 {
            simd::add_multiple(&mut self.signed[first..], change, &self.powers);
        }
    }

    /// What the process's own excitation adds to d(t+1) if day t becomes `jumps`.
    #[inline]
    pub fn change_after(&self, t: usize, jumps: bool) -> f64 {
        self.recursion.excitation * (f64::from(jumps) - f64::from(self.signed[t] > 0.0))
    }

    pub fn set(&mut self, t: usize, jumps: bool) {
        self.shift(t + 1, self.change_after(t, jumps));
        self.signed[t] = self.intensity(t) - f64::from(!jumps);
    }

    /// Proposes day t's jump from its own terms and tests it on the later days'. Holds it at its `place`.
    #[inline]
    pub fn redraw(&mut self, t: usize, place: usize, days: &mut JumpDays, random: &mut Random) {
        let jumps = random.chance(days.day(place).probability(self.intensity(t)));
        if jumps != (self.signed[t] > 0.0) && self.later_days_accept(t + 1, self.change_after(t, jumps), random) {
            self.set(t, jumps);
        }
        days.hold(place, self.intensity(t), self.signed[t] > 0.0, random);
    }

    /// If days t and t + 1 become `jumps`: the log ratio of their two Bernoulli terms, and the change in d(t+2).
    pub fn pair_change(&self, t: usize, jumps: [bool; 2]) -> (f64, f64) {
        let first_change = self.change_after(t, jumps[0]);
        let new =
            (self.intensity(t) - f64::from(!jumps[0])) * (self.intensity(t + 1) + first_change - f64::from(!jumps[1]));
        (
            (new / (self.signed[t] * self.signed[t + 1])).abs().ln(),
            self.recursion.retention * first_change + self.change_after(t + 1, jumps[1]),
        )
    }
}

fn ratio_of_products(signed: &[f64], powers: &[f64], change: f64) -> f64 {
    let length = signed.len().min(powers.len());
    let ((signed, signed_rest), (powers, powers_rest)) =
        (signed[..length].as_chunks::<4>(), powers[..length].as_chunks::<4>());
    let (mut new, mut old) = ([1.0; 4], [1.0; 4]);
    for (signed, powers) in signed.iter().zip(powers) {
        for lane in 0..4 {
            new[lane] *= signed[lane] + change * powers[lane];
            old[lane] *= signed[lane];
        }
    }
    let rest: f64 = signed_rest.iter().zip(powers_rest).map(|(signed, power)| 1.0 + change * power / signed).product();
    (0..4).map(|lane| new[lane] / old[lane]).product::<f64>() * rest
}

/// A product of many probabilities, with a logarithm only when it nears underflow.
#[derive(Clone, Copy)]
pub struct Product {
    ln: f64,
    rest: f64,
}

impl Product {
    pub const ONE: Self = Self { ln: 0.0, rest: 1.0 };

    #[inline]
    pub fn times(&mut self, factor: f64) {
        self.rest *= factor;
        if self.rest.abs() < 1e-200 {
            *self = Self { ln: self.ln(), rest: 1.0 };
        }
    }

    /// Of its absolute value.
    pub fn ln(self) -> f64 {
        self.ln + self.rest.abs().ln()
    }
}

/// A day's likelihood with and without a jump, on a common scale.
#[derive(Clone, Copy)]
pub struct DayLikelihoods {
    pub with: f64,
    pub without: f64,
}

impl DayLikelihoods {
    #[inline(always)]
    pub fn new(ln_ratio: f64) -> Self {
        let smaller = crate::math::simd::exp(-ln_ratio.abs());
        let (with, without) = if ln_ratio > 0.0 { (1.0, smaller) } else { (smaller, 1.0) };
        Self { with, without }
    }

    #[inline]
    pub fn weighted(self, [without, with]: [f64; 2]) -> Self {
        Self { with: self.with * with, without: self.without * without }
    }

    #[inline]
    pub fn probability(&self, intensity: f64) -> f64 {
        intensity * self.with / (intensity * self.with + (1.0 - intensity) * self.without)
    }
}
