//! The median, by selection or by halving the range of the values.

use super::simd;

/// The median of a non-empty slice, which it reorders.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    // Positive numbers are in the order of their bits, which compare faster.
    if values.iter().fold(true, |all, value| all & value.is_sign_positive()) {
        bytemuck::cast_slice_mut::<f64, u64>(values).select_nth_unstable(count / 2);
    } else {
        values.select_nth_unstable_by(count / 2, f64::total_cmp);
    }
    let (below, middle) = (&values[..count / 2], values[count / 2]);
    if count % 2 == 1 { middle } else { middle.midpoint(below.iter().copied().fold(f64::NEG_INFINITY, f64::max)) }
}

/// The median of positive values that reach from `low` to `high`. It suits prices, which take few values.
///
/// `None` where selection would be faster: for few values, and when halving makes little headway.
pub fn median_by_halving(values: &[f64], mut low: f64, mut high: f64) -> Option<f64> {
    const FEWEST_VALUES: usize = 48;
    const MOST_HALVINGS: usize = 16;
    if values.len() < FEWEST_VALUES {
        return None;
    }
    // The middle value, or the middle two, stay between `low` and `high`.
    for _ in 0..MOST_HALVINGS {
        if low == high {
            return Some(low);
        }
        let Cut { count_below, last_below, first_above } = Cut::at(values, low.midpoint(high));
        match (2 * count_below).cmp(&values.len()) {
            std::cmp::Ordering::Less => low = first_above,
            std::cmp::Ordering::Equal => return Some(first_above.midpoint(last_below)),
            std::cmp::Ordering::Greater => high = last_below,
        }
    }
    None
}

/// How values lie around a limit. Those at the limit count as below it.
struct Cut {
    count_below: usize,
    last_below: f64,
    first_above: f64,
}

impl Cut {
    fn at(values: &[f64], limit: f64) -> Self {
        simd::widest(
            #[inline(always)]
            || {
                // Positive numbers are in the order of their bits, and only sums and extremes of integers vectorise.
                let (limit, mut count_below, mut last_below, mut first_above) =
                    (limit.to_bits() as i64, 0, 0, i64::MAX);
                for &value in bytemuck::cast_slice::<f64, i64>(values) {
                    let is_below = value <= limit;
                    count_below += usize::from(is_below);
                    last_below = last_below.max(if is_below { value } else { 0 });
                    first_above = first_above.min(if is_below { i64::MAX } else { value });
                }
                let [last_below, first_above] = [last_below, first_above].map(|bits| f64::from_bits(bits as u64));
                Self { count_below, last_below, first_above }
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn halving_gives_the_middle_of_the_sorted_values() {
        let (mut random, mut found) = (Random::new(1, "halving"), 0);
        for _ in 0..5_000 {
            let (count, levels) = (48 + random.below(300), [1, 2, 5, 40, 1_000_000][random.below(5)]);
            let mut values: Vec<f64> = (0..count).map(|_| 20.0 + 0.01 * random.below(levels) as f64).collect();
            values[0] *= [1.0, 1e-3, 1e6][random.below(3)];
            let mut sorted = values.clone();
            sorted.sort_by(f64::total_cmp);
            if let Some(median) = median_by_halving(&values, sorted[0], sorted[count - 1]) {
                assert_eq!(median, sorted[(count - 1) / 2].midpoint(sorted[count / 2]));
                found += 1;
            }
        }
        assert!(found > 4_900, "{found}");
    }
}
