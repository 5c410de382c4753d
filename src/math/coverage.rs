//! Tests of a series of hits, such as days beyond the value at risk.

use super::special::normal_tail;

/// The log likelihood of `hits` and `misses` at their own rate.
fn best_fit(hits: f64, misses: f64) -> f64 {
    [hits, misses].iter().filter(|&&count| count > 0.0).map(|count| count * (count / (hits + misses)).ln()).sum()
}

/// Of a likelihood ratio with one degree of freedom.
fn p_value(ln_ratio: f64) -> f64 {
    2.0 * normal_tail((2.0 * ln_ratio).max(0.0).sqrt())
}

/// Kupiec (1995): whether hits come at the `expected` rate.
pub fn rate_p_value(hits: &[bool], expected: f64) -> f64 {
    let count = hits.iter().filter(|&&hit| hit).count() as f64;
    let misses = hits.len() as f64 - count;
    p_value(best_fit(count, misses) - count * expected.ln() - misses * (-expected).ln_1p())
}

/// Christoffersen (1998): whether a hit makes the next one more or less likely.
pub fn independence_p_value(hits: &[bool]) -> f64 {
    let mut counts = [[0.0; 2]; 2];
    hits.windows(2).for_each(|pair| counts[usize::from(pair[0])][usize::from(pair[1])] += 1.0);
    let [[n00, n01], [n10, n11]] = counts;
    p_value(best_fit(n01, n00) + best_fit(n11, n10) - best_fit(n01 + n11, n00 + n10))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_hits_in_250_days_at_one_percent_give_a_ratio_of_12_96() {
        let hits: Vec<bool> = (0..250).map(|day| day % 25 == 0).collect();
        assert!((rate_p_value(&hits, 0.01) / (2.0 * normal_tail(12.9555f64.sqrt())) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn independent_hits_are_rejected_at_the_level_and_clustered_ones_always() {
        let mut random = crate::math::random::Random::new(1, "coverage");
        let rejected = (0..4_000)
            .filter(|_| independence_p_value(&(0..1_000).map(|_| random.chance(0.2)).collect::<Vec<_>>()) < 0.05);
        assert!((150..250).contains(&rejected.count()));
        assert!(independence_p_value(&(0..1_000).map(|day| day % 50 < 5).collect::<Vec<_>>()) < 1e-9);
    }
}
