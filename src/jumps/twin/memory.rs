//! What an asset's days so far have shown. It is stored with each day, so that the next one needs nothing older.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use zstd::bulk::Compressor;

use super::factors::FactorEvidence;
use super::fading::{FadingMean, KEPT};
use super::level::LevelFilter;
use super::moves::{LARGEST_MOVE, Move, VARIANCE_OF_SQUARE};
use super::profile::{ProfileEvidence, Uncertainty};
use super::{DayTraits, Factors, Habits, PriceNoise, Twin};
use crate::base::time::{MINUTE, Nanos};

/// Habits are checked after so many days, and then at each multiple of the last. New ones cost new simulations.
const CHECKS: [usize; 6] = [1, 4, 16, 64, 192, 512];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    /// The usual session, and the slots into which the time of day is divided.
    length: Nanos,
    slot: Nanos,
    days: usize,
    habits: Habits,
    factors: FactorEvidence,
    pattern: ProfileEvidence,
    activity: ProfileEvidence,
    /// Each day's weight is its number of tick returns.
    bounce_share: FadingMean,
    irregularity: FadingMean,
    signal_share: FadingMean,
    level: LevelFilter,
}

impl Memory {
    /// For sessions that are usually `length` long, and whose time of day is resolved to `slot`.
    pub fn new(length: Nanos, slot: Nanos) -> Self {
        let by_slot = ProfileEvidence::new(slot, (length as u64).div_ceil(slot as u64) as usize);
        Self {
            length,
            slot,
            days: 0,
            habits: Habits { factors: Factors::TYPICAL, ..Habits::default() },
            factors: FactorEvidence::default(),
            pattern: by_slot.clone(),
            activity: by_slot,
            bounce_share: FadingMean::default(),
            irregularity: FadingMean::default(),
            signal_share: FadingMean::default(),
            level: LevelFilter::default(),
        }
    }

    /// Of an ordinary session, without its breaks.
    pub fn length(&self) -> Nanos {
        self.length
    }

    pub fn habits(&self) -> &Habits {
        &self.habits
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bincode::deserialize(&zstd::decode_all(bytes).ok()?).ok()
    }

    /// Compressed, as every night copies those of all days.
    pub fn to_bytes(&self) -> Vec<u8> {
        // Setting a compressor up takes longer than using it.
        thread_local!(static COMPRESSOR: RefCell<Option<Compressor<'static>>> = RefCell::new(Compressor::new(1).ok()));
        let bytes = bincode::serialize(self).unwrap_or_default();
        COMPRESSOR.with_borrow_mut(|compressor| compressor.as_mut()?.compress(&bytes).ok()).unwrap_or_default()
    }

    /// Goes on from a stored day. One that another version or other sessions left is of no use, and is ignored.
    pub fn recall(&mut self, bytes: &[u8]) {
        let fits = |stored: &Self| (stored.length, stored.slot) == (self.length, self.slot);
        if let Some(stored) = Self::from_bytes(bytes).filter(fits) {
            *self = stored;
        }
    }

    /// Learns from the next day, and gives its twin.
    pub fn learn(&mut self, day: &DayTraits) -> Twin {
        self.days += 1;
        let checks = CHECKS.contains(&self.days) || self.days.is_multiple_of(CHECKS[CHECKS.len() - 1]);
        let mut habits = self.habits.clone();
        // Before the day is added, so that its own jump cannot pass for a habit of that time of day.
        if checks && self.days > 2 {
            self.revise_profiles(&mut habits);
        }
        let noise = self.add_noise(day);
        self.add(day, noise, &habits);
        if checks {
            self.revise_numbers(&mut habits);
        }
        self.habits = habits;
        let usual_day = self.level.variance().unwrap_or(day.noise.mean_square * day.noise.count);
        let variance = usual_day * day.trading.length as f64 / self.length as f64;
        Twin { habits: self.habits.clone(), days: self.days, trading: day.trading, noise, variance }
    }

    /// Gives the day's noise. A bounce that chance could explain is none or half a step, whichever is nearer.
    fn add_noise(&mut self, day: &DayTraits) -> PriceNoise {
        const STANDARD_ERRORS: f64 = 3.0;
        self.bounce_share.add(day.noise.bounce_share, day.noise.count);
        let share = self.bounce_share.mean();
        let measured = day.noise.with_bounce_share(share.max(0.0));
        if share * self.bounce_share.weight.sqrt() > STANDARD_ERRORS {
            return measured;
        }
        let half_step = measured.step / 2.0;
        PriceNoise {
            bounce: if measured.bounce.powi(2) > half_step.powi(2) / 2.0 { half_step } else { 0.0 },
            ..measured
        }
    }

    fn add(&mut self, day: &DayTraits, noise: PriceNoise, habits: &Habits) {
        self.factors.fade(KEPT);
        self.pattern.fade(KEPT);
        self.activity.fade(KEPT);
        self.irregularity.add(day.irregularity, day.trading.count as f64);
        // A short day's close comes at another time of day.
        let is_usual = day.trading.length == self.length;
        if is_usual {
            let per_minute = day.trading.count as f64 / day.trades_by_minute.len() as f64;
            for (minute, &trades) in day.trades_by_minute.iter().enumerate() {
                self.activity.add((minute as f64, minute as f64 + 1.0), f64::from(trades), per_minute);
            }
        }
        let Some(moves) = &day.moves.as_ref().map(|moves| moves.standardised(noise)) else { return };
        let by_minute = habits.pattern.levels(MINUTE, day.trades_by_minute.len());
        let usual_sd = |own: &Move| {
            let minutes = &by_minute[own.start as usize..(own.end.ceil() as usize).min(by_minute.len())];
            let level = minutes.iter().sum::<f64>() / minutes.len() as f64;
            (own.signal_share * level + 1.0 - own.signal_share).sqrt()
        };
        let usual_sds: Vec<f64> = moves.all.iter().map(usual_sd).collect();
        let sizes: Vec<f64> =
            moves.all.iter().zip(&usual_sds).map(|(own, sd)| (own.size / sd).min(LARGEST_MOVE)).collect();
        self.factors.add(&moves.all, &sizes, moves.overlap, habits.factors);
        if is_usual {
            let mean_square = crate::math::simd::dot(&sizes, &sizes) / sizes.len() as f64;
            for ((own, size), sd) in moves.all.iter().zip(&sizes).zip(usual_sds) {
                self.pattern.add((own.start, own.end), (size * sd).powi(2) / mean_square, 1.0);
            }
        }
        self.signal_share.add(moves.signal_share(), 1.0);
        self.level.add(moves, &sizes, self.length as f64 / day.trading.length as f64, habits.day_to_day_sd);
    }

    fn revise_profiles(&self, habits: &mut Habits) {
        let (factors, days) = (habits.factors, self.signal_share.weight);
        let signal_share = self.signal_share.mean();
        if days > 0.0 {
            let of_value = (VARIANCE_OF_SQUARE + 1.0) * factors.variance().exp() - 1.0;
            let uncertainty = Uncertainty {
                of_value: of_value / signal_share.powi(2),
                shared: |minutes: f64| factors.variance_of_mean(minutes).exp_m1() / days,
            };
            let without_noise = |mean: f64| (mean - 1.0) / signal_share + 1.0;
            habits.pattern = self.pattern.revise(&habits.pattern, uncertainty, without_noise);
        }
        // Trades come in clusters, and mostly when the variance is high.
        let uncertainty = Uncertainty {
            of_value: (1.0 / super::days::gap_shape(habits.irregularity)).max(1.0),
            shared: |minutes: f64| factors.variance_of_mean(minutes) / 4.0 / days.max(1.0),
        };
        habits.activity = self.activity.revise(&habits.activity, uncertainty, |mean| mean);
    }

    fn revise_numbers(&self, habits: &mut Habits) {
        const IRREGULARITY_STEP: f64 = 0.005;
        habits.factors = self.factors.revise(habits.factors);
        // The standard error of a mean over gaps.
        let chance = 0.25 / self.irregularity.weight.sqrt();
        if (self.irregularity.mean() - habits.irregularity).abs() > IRREGULARITY_STEP.max(2.0 * chance) {
            habits.irregularity = (self.irregularity.mean() / IRREGULARITY_STEP).round() * IRREGULARITY_STEP;
        }
        habits.day_to_day_sd = self.level.revise(habits.day_to_day_sd);
    }
}
