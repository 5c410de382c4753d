//! The time-of-day pattern of volatility: the weighted standard deviation of Boudt, Croux and Laurent (2011).

use std::collections::VecDeque;

use super::Periodicity;

/// The 99 % point of χ²(1): squared returns beyond it get no weight.
const OUTLYING: f64 = 6.635;
/// A time of day when prices hardly ever move must not turn every move into a jump.
const SMALLEST_FACTOR: f64 = 0.1;

pub struct Pattern {
    settings: Periodicity,
    /// Each earlier day's returns over its bipower volatility, oldest first.
    days: VecDeque<Vec<f64>>,
    /// The same by time of day, sorted, and without zeros, which would shrink the shortest half to nothing.
    slots: Vec<Vec<f64>>,
}

impl Pattern {
    pub fn new(settings: Periodicity, returns_per_day: usize) -> Self {
        Self { settings, days: VecDeque::new(), slots: vec![Vec::new(); returns_per_day] }
    }

    pub fn days(&self) -> usize {
        self.days.len()
    }

    /// Learns from a day of the usual length.
    pub fn add(&mut self, returns: &[f64], bv: f64) {
        if returns.len() != self.slots.len() {
            return;
        }
        let day: Vec<f64> = returns.iter().map(|r| r / (bv / returns.len() as f64).sqrt()).collect();
        let oldest = (self.days.len() == self.settings.days).then(|| self.days.pop_front()).flatten();
        for (i, slot) in self.slots.iter_mut().enumerate() {
            if let Some(old) = oldest.as_ref().map(|day| day[i]).filter(|&old| old != 0.0) {
                slot.remove(slot.partition_point(|&x| x < old));
            }
            if day[i] != 0.0 {
                slot.insert(slot.partition_point(|&x| x < day[i]), day[i]);
            }
        }
        self.days.push_back(day);
    }

    /// The factors of a day with `count` returns from the open, with a mean square of one. `None` with too few earlier days.
    pub fn factors(&self, count: usize) -> Option<Vec<f64>> {
        if self.days.len() < self.settings.min_days {
            return None;
        }
        let rough = normalised(self.slots.iter().map(|slot| shortest_half(slot)).collect());
        let weighted = self.slots.iter().zip(rough).map(|(slot, scale)| {
            let limit = OUTLYING.sqrt() * scale;
            let kept = &slot[slot.partition_point(|&x| x < -limit)..slot.partition_point(|&x| x <= limit)];
            (crate::math::simd::dot(kept, kept) / (self.days.len() - slot.len() + kept.len()).max(1) as f64).sqrt()
        });
        let factors = normalised(weighted.collect());
        Some(normalised((0..count).map(|i| factors[i.min(factors.len() - 1)]).collect()))
    }
}

/// The length of the shortest interval that holds over half of the sorted values.
fn shortest_half(sorted: &[f64]) -> f64 {
    let lengths = sorted.iter().zip(&sorted[sorted.len() / 2..]).map(|(low, high)| high - low);
    lengths.reduce(|a, b| if b < a { b } else { a }).unwrap_or(0.0)
}

/// The estimators' consistency constants cancel here.
fn normalised(scales: Vec<f64>) -> Vec<f64> {
    let size = (crate::math::simd::dot(&scales, &scales) / scales.len() as f64).sqrt();
    scales.into_iter().map(|scale| (scale / size).max(SMALLEST_FACTOR)).collect()
}
