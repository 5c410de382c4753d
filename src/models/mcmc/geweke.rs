//! The joint-distribution test of Geweke (2004), with independent restarts.
//!
//! Unknowns and data drawn from the model are a draw from the posterior. A correct sampler leaves their joint
//! distribution as it is, so every statistic has the same mean after some sweeps as before them.

use rayon::prelude::*;

use super::diagnostics::mean_and_variance;
use crate::math::random::Random;

/// With 100 scores, a correct sampler exceeds this once in 1,500 tests.
pub const CRITICAL_SCORE: f64 = 4.5;

/// Parameters from the restricted prior, and what `simulate` makes of them. If it fails, both are rejected together.
pub fn draw_jointly<T>(
    family: &dyn crate::models::Family,
    random: &mut Random,
    simulate: impl Fn(&[f64], &mut Random) -> Option<T>,
) -> (Vec<f64>, T) {
    loop {
        let values = family.priors().draw(random);
        if family.priors().ln_density(&values).is_finite()
            && family.allows(&values)
            && let Some(drawn) = simulate(&values, random)
        {
            return (values, drawn);
        }
    }
}

/// The largest z-score of the changes in the statistics and in their spread. `SALTUS_GEWEKE` sets the replicates.
/// The first statistics are the `parameters`.
pub fn largest_score(parameters: usize, replicate: impl Fn(&mut Random) -> [Vec<f64>; 2] + Sync) -> f64 {
    let replicates = std::env::var("SALTUS_GEWEKE").map_or(3_000, |count| count.parse().unwrap());
    let pairs: Vec<[Vec<f64>; 2]> =
        (0..replicates).into_par_iter().map(|i| replicate(&mut Random::new(i, "geweke"))).collect();
    let mut largest = (0.0, 0);
    for k in 0..pairs[0][0].len() {
        let (centre, variance) = mean_and_variance(&pairs.iter().map(|pair| pair[0][k]).collect::<Vec<_>>());
        // What the model lacks or takes as known cannot move, and no parameter is like that.
        if k >= parameters && pairs.iter().all(|pair| (pair[1][k] - pair[0][k]).abs() < 1e-9) {
            continue;
        }
        for transform in [|x| x, f64::abs] {
            let changes: Vec<f64> =
                pairs.iter().map(|pair| transform(pair[1][k] - centre) - transform(pair[0][k] - centre)).collect();
            let (mean, spread) = mean_and_variance(&changes);
            // A sampler that stood still would pass.
            assert!(spread > 1e-4 * variance, "statistic {k} hardly moves");
            let score = mean.abs() / (spread / changes.len() as f64).sqrt();
            largest = if score > largest.0 { (score, k) } else { largest };
        }
    }
    println!(
        "{}: largest score {:.2}, of statistic {}",
        std::thread::current().name().unwrap_or_default(),
        largest.0,
        largest.1
    );
    largest.0
}
