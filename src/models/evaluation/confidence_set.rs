//! The model confidence set of Hansen, Lunde and Nason (2011), with their statistic T_max and a circular block bootstrap.

use crate::math::random::Random;
use crate::math::simd::running_sums;

const RESAMPLES: usize = 1_000;

pub struct Standing {
    pub mean_loss: f64,
    /// The model is in each set whose level is no higher.
    pub p_value: f64,
}

/// For each model, from each day's losses by model.
pub fn standings(days: &[Vec<f64>]) -> Vec<Standing> {
    let models = days[0].len();
    let means: Vec<f64> = (0..models).map(|k| days.iter().map(|day| day[k]).sum::<f64>() / days.len() as f64).collect();
    let errors = resampled_errors(days, &means);
    let (mut p_values, mut left, mut highest) = (vec![1.0; models], (0..models).collect::<Vec<_>>(), 0.0f64);
    while left.len() > 1 {
        let (worst, p_value) = test_of_equality(&left, &means, &errors);
        highest = highest.max(p_value);
        p_values[left.remove(worst)] = highest;
    }
    means.into_iter().zip(p_values).map(|(mean_loss, p_value)| Standing { mean_loss, p_value }).collect()
}

/// For each resample, how far each model's mean loss lies from that of the sample. Blocks have ∛n days.
fn resampled_errors(days: &[Vec<f64>], means: &[f64]) -> Vec<Vec<f64>> {
    let length = (days.len() as f64).cbrt() as usize;
    let blocks = days.len() / length;
    let around = |k: usize| running_sums(days.iter().chain(&days[..length]).map(|day| day[k] - means[k]));
    let sums: Vec<Vec<f64>> = (0..means.len()).map(around).collect();
    let mut random = Random::new(1, "model confidence set");
    let resample = |_| {
        let starts: Vec<usize> = (0..blocks).map(|_| random.below(days.len())).collect();
        let total = |sums: &Vec<f64>| starts.iter().map(|&start| sums[start + length] - sums[start]).sum::<f64>();
        sums.iter().map(|sums| total(sums) / (blocks * length) as f64).collect()
    };
    (0..RESAMPLES).map(resample).collect()
}

/// The place of the worst of the models that are `left`, and the p-value of their all being equally good (section 3.1.2).
fn test_of_equality(left: &[usize], means: &[f64], errors: &[Vec<f64>]) -> (usize, f64) {
    let against_all = |losses: &[f64]| {
        let mean = left.iter().map(|&k| losses[k]).sum::<f64>() / left.len() as f64;
        left.iter().map(|&k| losses[k] - mean).collect::<Vec<f64>>()
    };
    let resampled: Vec<Vec<f64>> = errors.iter().map(|errors| against_all(errors)).collect();
    let sd = |i: usize| (resampled.iter().map(|gaps| gaps[i].powi(2)).sum::<f64>() / RESAMPLES as f64).sqrt();
    let sds: Vec<f64> = (0..left.len()).map(sd).collect();
    let largest = |gaps: &[f64]| {
        let statistics = gaps.iter().zip(&sds).map(|(gap, &sd)| if sd > 0.0 { gap / sd } else { 0.0 });
        statistics.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let (worst, statistic) = largest(&against_all(means));
    (worst, resampled.iter().filter(|gaps| largest(gaps).1 >= statistic).count() as f64 / RESAMPLES as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equally_good_models_all_stay_at_about_the_level_and_a_worse_one_goes() {
        let (mut random, mut whole_sets) = (Random::new(1, "losses"), 0);
        for _ in 0..300 {
            let mut noise = [0.0; 4];
            let day = |_| {
                noise = noise.map(|before| 0.2 * before + random.normal());
                vec![noise[0], noise[1], noise[2] + 0.4, noise[3]]
            };
            let standings = standings(&(0..1_000).map(day).collect::<Vec<_>>());
            assert!(standings[2].p_value < 0.01);
            whole_sets += usize::from([0, 1, 3].iter().all(|&k| standings[k].p_value >= 0.1));
        }
        assert!((252..285).contains(&whole_sets), "{whole_sets}");
    }

    #[test]
    fn the_same_model_twice_stays_twice() {
        let days: Vec<Vec<f64>> = (0..200).map(|day| vec![f64::from(day).sin(); 2]).collect();
        assert!(standings(&days).iter().all(|standing| standing.p_value == 1.0));
    }
}
