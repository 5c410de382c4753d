//! The variance at each time of the day: a kernel mean of the squared returns that are no jumps (Mancini, Mattiussi
//! and Renò, 2015).

use super::threshold::exceedances;
use crate::base::time::Nanos;
use crate::market::sampling::{SampledDay, log_return};

/// In local standard deviations. At the usual three, cutting alone would lower the variance by 3 %.
const JUMP_CUT: f64 = 4.0;
/// The Gaussian kernel's standard deviation, in returns, over the root of their number: a quarter of an hour for 78.
const BANDWIDTH: f64 = 1.0 / 3.0;
/// The kernel ends after so many standard deviations.
const KERNEL_REACH: f64 = 4.0;
const FEWEST_RETURNS: usize = 10;

/// Both lists have an entry for each return.
pub struct SpotPath {
    /// The variance that a whole session would have at that pace.
    pub variances: Vec<f64>,
    pub is_jump: Vec<bool>,
}

impl SpotPath {
    /// `shares` are the parts of the session that the returns take. `None` with too few.
    pub fn of(returns: &[f64], shares: &[f64]) -> Option<Self> {
        if returns.len() < FEWEST_RETURNS {
            return None;
        }
        // The threshold measures look an hour or two to each side, and so take a lively open for jumps.
        // A suspect is a jump only if it also stands out from its nearest neighbours.
        let suspects = exceedances(returns, JUMP_CUT);
        let without_suspects = kernel_means(returns, shares, &suspects);
        let stands_out = |i: usize| returns[i].powi(2) > JUMP_CUT.powi(2) * without_suspects[i] * shares[i];
        let is_jump: Vec<bool> = (0..returns.len()).map(|i| suspects[i] && stands_out(i)).collect();
        Some(Self { variances: kernel_means(returns, shares, &is_jump), is_jump })
    }

    /// With an entry for each bucket. It takes last prices on any grid, since medians would lower the level.
    pub fn of_buckets(day: &SampledDay, session_length: Nanos) -> Option<Self> {
        let returns: Vec<f64> = day.buckets.iter().map(|bucket| log_return(bucket.open, bucket.last)).collect();
        let starts = || day.buckets.iter().map(|bucket| bucket.traded_before);
        let spans = starts().zip(starts().skip(1).chain([session_length]));
        Self::of(&returns, &spans.map(|(start, end)| (end - start) as f64 / session_length as f64).collect::<Vec<_>>())
    }
}

fn kernel_means(returns: &[f64], shares: &[f64], is_left_out: &[bool]) -> Vec<f64> {
    let bandwidth = BANDWIDTH * (returns.len() as f64).sqrt();
    let reach = (KERNEL_REACH * bandwidth) as usize;
    let weights: Vec<f64> = (0..=reach).map(|lag| (-0.5 * (lag as f64 / bandwidth).powi(2)).exp()).collect();
    let around = |i: usize| {
        let (mut squares, mut time) = (0.0, 0.0);
        for j in (i.saturating_sub(reach)..returns.len().min(i + reach + 1)).filter(|&j| !is_left_out[j]) {
            squares += weights[i.abs_diff(j)] * returns[j] * returns[j];
            time += weights[i.abs_diff(j)] * shares[j];
        }
        squares / time
    };
    (0..returns.len()).map(around).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn the_mean_path_follows_the_true_one_whatever_jumps_there_are() {
        const DAYS: usize = 3_000;
        let (mut random, count) = (Random::new(1, "spot"), 390);
        let truth = |i: usize| 1.0 + 12.0 * (i as f64 / count as f64 - 0.55).powi(2);
        let mut means = vec![0.0; count];
        for _ in 0..DAYS {
            let mut returns: Vec<f64> =
                (0..count).map(|i| random.normal() * (truth(i) / count as f64).sqrt()).collect();
            returns[200] += 1.0;
            let path = SpotPath::of(&returns, &vec![1.0 / count as f64; count]).unwrap();
            assert!(path.is_jump[200]);
            means.iter_mut().zip(path.variances).for_each(|(mean, variance)| *mean += variance / DAYS as f64);
        }
        for (i, mean) in means.into_iter().enumerate() {
            // At each end the kernel sees only the calmer side.
            let tolerance = if (10..count - 10).contains(&i) { 0.03 } else { 0.06 };
            assert!((mean / truth(i) - 1.0).abs() < tolerance, "{i}: {mean} against {}", truth(i));
        }
    }

    #[test]
    fn a_steady_pace_is_found_exactly_in_buckets_of_any_length() {
        let shares: Vec<f64> = (0..20).map(|i| if i % 2 == 0 { 0.02 } else { 0.08 }).collect();
        let returns: Vec<f64> = shares.iter().map(|share| (3.0 * share).sqrt()).collect();
        assert!(
            SpotPath::of(&returns, &shares).unwrap().variances.iter().all(|variance| (variance - 3.0).abs() < 1e-14)
        );
    }
}
