//! Posterior summaries, with the rank-normalised split R-hat and ESS of Vehtari et al. (2021).

use crate::math::special::normal_quantile;

const INTERVAL_MASS: f64 = 0.95;

#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub name: &'static str,
    pub mean: f64,
    pub sd: f64,
    /// The shortest interval that holds 95 % of the draws.
    pub hpd: (f64, f64),
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
}

impl Summary {
    /// From chains of equal length, with at least eight draws each.
    pub fn new(name: &'static str, chains: &[Vec<f64>]) -> Self {
        let mut sorted = chains.concat();
        sorted.sort_by(f64::total_cmp);
        let (mean, variance) = mean_and_variance(&sorted);
        let span = (INTERVAL_MASS * sorted.len() as f64) as usize;
        let hpd = sorted
            .iter()
            .zip(&sorted[span..])
            .min_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))
            .map_or((mean, mean), |(&low, &high)| (low, high));

        let half = chains[0].len() / 2;
        let halves: Vec<f64> =
            chains.iter().flat_map(|chain| [&chain[..half], &chain[chain.len() - half..]]).flatten().copied().collect();
        let transformed = |f: &dyn Fn(f64) -> f64| halves.iter().map(|&x| f(x)).collect::<Vec<f64>>();
        let median = crate::math::median::median(&mut halves.clone());
        let (bulk, folded) = (normal_scores(&halves), normal_scores(&transformed(&|x| (x - median).abs())));
        let tail = |p: f64| {
            let cut = quantile(&sorted, p);
            effective_size(&transformed(&|x| f64::from(x <= cut)), half)
        };
        Self {
            name,
            mean,
            sd: variance.sqrt(),
            hpd,
            rhat: rhat(&bulk, half).max(rhat(&folded, half)),
            ess_bulk: effective_size(&bulk, half),
            ess_tail: tail(0.05).min(tail(0.95)),
        }
    }

    /// The smaller of the bulk and the tail ESS.
    pub fn ess(&self) -> f64 {
        self.ess_bulk.min(self.ess_tail)
    }
}

pub fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0))
}

fn quantile(sorted: &[f64], p: f64) -> f64 {
    let at = p * (sorted.len() - 1) as f64;
    sorted[at as usize] + at.fract() * (sorted[at.ceil() as usize] - sorted[at as usize])
}

/// Normal quantiles of the ranks; ties share their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut scores, mut below) = (vec![0.0; values.len()], 0);
    for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let rank = below as f64 + (ties.len() + 1) as f64 / 2.0;
        let score = normal_quantile((rank - 0.375) / (values.len() as f64 + 0.25));
        ties.iter().for_each(|&i| scores[i] = score);
        below += ties.len();
    }
    scores
}

/// The mean variance within chains of `length` draws, and the pooled estimate that adds the variance between them.
fn within_and_pooled(draws: &[f64], length: usize) -> (f64, f64) {
    let (means, variances): (Vec<f64>, Vec<f64>) = draws.chunks(length).map(mean_and_variance).unzip();
    let within = mean_and_variance(&variances).0;
    (within, within * (length - 1) as f64 / length as f64 + mean_and_variance(&means).1)
}

fn rhat(draws: &[f64], length: usize) -> f64 {
    let (within, pooled) = within_and_pooled(draws, length);
    (pooled / within).sqrt()
}

/// Sums autocorrelations by Geyer's initial monotone sequence.
fn effective_size(draws: &[f64], length: usize) -> f64 {
    let (within, pooled) = within_and_pooled(draws, length);
    if pooled <= 0.0 {
        return f64::NAN;
    }
    let centred: Vec<Vec<f64>> = draws
        .chunks(length)
        .map(|chain| (mean_and_variance(chain).0, chain))
        .map(|(mean, chain)| chain.iter().map(|x| x - mean).collect())
        .collect();
    let correlation = |lag: usize| {
        let covariance =
            centred.iter().map(|chain| crate::math::simd::dot(chain, &chain[lag..])).sum::<f64>() / draws.len() as f64;
        if lag == 0 { 1.0 } else { 1.0 - (within - covariance) / pooled }
    };
    let (mut time, mut previous, mut lag) = (-1.0, f64::INFINITY, 0);
    loop {
        let (even, odd) = (correlation(lag), correlation(lag + 1));
        if even + odd <= 0.0 || lag + 4 >= length {
            time += even.max(0.0);
            break;
        }
        previous = previous.min(even + odd);
        time += 2.0 * previous;
        lag += 2;
    }
    draws.len() as f64 / time.max(1.0 / (draws.len() as f64).log10())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Autoregressions driven by a congruential generator, so that any other tool can make the same chains.
    fn chains(persistence: f64, shift: f64, length: usize) -> Vec<Vec<f64>> {
        let mut state = 1u64;
        let chain = |c: u32| {
            let steps = (0..length).scan(0.0, |x: &mut f64, _| {
                state = state * 48_271 % 2_147_483_647;
                *x = persistence * *x + state as f64 / 2_147_483_647.0 - 0.5;
                Some((*x + shift * f64::from(c)).exp())
            });
            steps.collect()
        };
        (0..4).map(chain).collect()
    }

    #[test]
    fn diagnostics_agree_with_arviz() {
        // rhat, ess(method="bulk"), ess(method="tail") and hdi(0.95) of ArviZ 0.23.4.
        let cases = [
            ((0.9, 0.0, 1000), [1.0327226471, 213.6328741, 439.6378057, 0.1704416881, 3.1835517150]),
            ((0.5, 0.1, 501), [1.0690924744, 49.8117189, 235.0727852, 0.5113918511, 2.0555293020]),
            ((-0.3, 0.0, 200), [1.0027210035, 1499.6624687, 787.9733591, 0.5774719116, 1.6315939371]),
        ];
        for ((persistence, shift, length), expected) in cases {
            let summary = Summary::new("x", &chains(persistence, shift, length));
            for (ours, theirs) in [summary.rhat, summary.ess_bulk, summary.ess_tail, summary.hpd.0, summary.hpd.1]
                .into_iter()
                .zip::<[f64; 5]>(expected)
            {
                assert!((ours / theirs - 1.0).abs() < 1e-8, "{summary:?} against {expected:?}");
            }
        }
    }
}
