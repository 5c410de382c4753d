//! Starts, ends, lengthens and shortens whole runs of jump days.
//!
//! A crisis can be read as high volatility, or as months of jumps on a lower path. One day at a time, and with the
//! path held, a chain needs thousands of sweeps to get from one reading to the other.

use std::ops::{Range, RangeInclusive};

use super::JumpSizes;
use super::onsets::Onsets;
use super::state::State;
use super::stretch::StretchMove;
use crate::math::random::Random;
use crate::models::mcmc::diagnostics::mean_and_variance;

/// Runs are long only where a jump causes nearly one more. Elsewhere the moves are not worth their time.
const FEWEST_OFFSPRING: f64 = 0.9;
/// So many days without a jump part two runs.
const GAP: usize = 12;
/// Of the runs that are born or die whole, from their first jump to their last.
const LENGTHS: RangeInclusive<usize> = 40..=300;
const BIRTHS_AND_DEATHS: usize = 100;
/// It is small, as most births come to nothing: they die out early, or do not fit the returns.
const SHARE_OF_DEATHS: f64 = 0.04;
const SHIFTS: usize = 24;
/// An end moves by two days up to this many.
const LONGEST_SHIFT: f64 = 300.0;

pub struct RunMoves<'a> {
    pub stretches: StretchMove<'a>,
    pub onsets: &'a Onsets,
}

impl RunMoves<'_> {
    pub fn apply(&self, state: &mut State, random: &mut Random) {
        let intensity = self.stretches.values.intensity;
        if intensity.excitation >= FEWEST_OFFSPRING * (1.0 - intensity.retention) {
            self.births_and_deaths(state, random);
            self.shift_ends(state, random);
        }
    }

    pub fn births_and_deaths(&self, state: &mut State, random: &mut Random) {
        let mut runs = long_runs(&state.jumped);
        for _ in 0..BIRTHS_AND_DEATHS {
            let (first, new, ln_reversal) = if random.chance(SHARE_OF_DEATHS) {
                let Some(run) = runs.get(random.below(runs.len().max(1))) else { continue };
                let ln_odds = self.ln_odds_of_birth(run.start, &state.jumped[run.clone()], runs.len());
                (run.start, vec![false; run.len()], ln_odds)
            } else {
                let first = self.onsets.draw(random);
                let Some(run) = self.draw_run(&state.jumped, first, random) else { continue };
                let ln_odds = self.ln_odds_of_birth(first, &run, runs.len() + 1);
                (first, run, -ln_odds)
            };
            if !self.could_be_jumps(first..first + new.len()) {
                continue;
            }
            let ln_prior = self.stretches.ln_prior_ratio(&state.jumped, first, &new);
            if self.stretches.attempt(state, first, &new, ln_prior + ln_reversal, random) {
                runs = long_runs(&state.jumped);
            }
        }
    }

    pub fn shift_ends(&self, state: &mut State, random: &mut Random) {
        let mut ends = ends_of_runs(&state.jumped);
        for _ in 0..SHIFTS {
            let Some(days) = days_to_flip(&state.jumped, &ends, random) else { continue };
            let new = vec![!state.jumped[days.start]; days.len()];
            // This cheap first stage rejects most (Christen and Fox, 2005).
            if random.accepts(self.stretches.ln_prior_ratio(&state.jumped, days.start, &new))
                && self.stretches.attempt(state, days.start, &new, 0.0, random)
            {
                ends = ends_of_runs(&state.jumped);
            }
        }
    }

    /// The jumps that the model lets follow one on day `first`, up to the last before a gap. `None` if their length
    /// is not among `LENGTHS`, or if they come near another jump.
    fn draw_run(&self, jumped: &[bool], first: usize, random: &mut Random) -> Option<Vec<bool>> {
        if jumped[first.saturating_sub(GAP)..=first].contains(&true) {
            return None;
        }
        let (mut run, mut length, mut intensity) = (vec![true], 1, self.intensity_after_lone_jump());
        while run.len() < length + GAP && first + run.len() < jumped.len() {
            if jumped[first + run.len()] || length > *LENGTHS.end() {
                return None;
            }
            let jumps = random.chance(intensity);
            run.push(jumps);
            length = if jumps { run.len() } else { length };
            intensity = self.stretches.values.intensity.next(intensity, jumps, 0.0);
        }
        run.truncate(length);
        LENGTHS.contains(&length).then_some(run)
    }

    /// False if these returns are far from the jumps' mean, or smaller than jumps. Skipping those saves time, and
    /// is right as it hits a birth and its death alike.
    fn could_be_jumps(&self, days: Range<usize>) -> bool {
        const STANDARD_ERRORS: f64 = 3.5;
        let StretchMove { values: v, sizes, returns, .. } = &self.stretches;
        let (count, (mean, variance)) = (days.len() as f64, mean_and_variance(&returns[days]));
        (mean - v.mu - v.mu_j).abs() < STANDARD_ERRORS * (variance / count).sqrt()
            && (*sizes == JumpSizes::Scaled || variance > 0.8 * v.sigma_j.powi(2))
    }

    /// The log chance that this run's birth is proposed, over that of its death when it is one of `long_runs`.
    fn ln_odds_of_birth(&self, first: usize, run: &[bool], long_runs: usize) -> f64 {
        let gap = &[false; GAP][..GAP.min(self.stretches.returns.len() - first - run.len())];
        let ln_later_days = self
            .stretches
            .values
            .intensity
            .ln_probability(self.intensity_after_lone_jump(), run[1..].iter().chain(gap));
        ln_later_days + ((1.0 - SHARE_OF_DEATHS) * self.onsets.chance(first) * long_runs as f64 / SHARE_OF_DEATHS).ln()
    }

    fn intensity_after_lone_jump(&self) -> f64 {
        let intensity = self.stretches.values.intensity;
        intensity.next(intensity.inflow / (1.0 - intensity.retention), true, 0.0)
    }
}

fn long_runs(jumped: &[bool]) -> Vec<Range<usize>> {
    let days: Vec<usize> = (0..jumped.len()).filter(|&t| jumped[t]).collect();
    let runs = days.chunk_by(|earlier, later| later - earlier <= GAP).map(|run| run[0]..run[run.len() - 1] + 1);
    runs.filter(|run| LENGTHS.contains(&run.len())).collect()
}

/// The days that differ from the day before.
fn ends_of_runs(jumped: &[bool]) -> Vec<usize> {
    (1..jumped.len()).filter(|&t| jumped[t - 1] != jumped[t]).collect()
}

/// The days that a random end of a run passes over. No run or gap vanishes, so the way back is as likely.
fn days_to_flip(jumped: &[bool], ends: &[usize], random: &mut Random) -> Option<Range<usize>> {
    let end = *ends.get(random.below(ends.len().max(1)))?;
    let shift = (2.0 * (LONGEST_SHIFT / 2.0).powf(random.uniform())) as usize;
    let (days, with_one_more) = if random.chance(0.5) {
        (end..end + shift, end..end + shift + 1)
    } else {
        let one_before = end.checked_sub(shift + 1)?;
        (one_before + 1..end, one_before..end)
    };
    jumped.get(with_one_more)?.windows(2).all(|pair| pair[0] == pair[1]).then_some(days)
}
