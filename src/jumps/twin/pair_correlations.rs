//! For each factor, its correlations between all pairs of a day's moves.
//!
//! A pair's is the product of their loadings and of the decays of the moves between them, so a sum over pairs takes one pass.
//! A move is not paired with itself, nor with a neighbour that it overlaps.

use std::f64::consts::LN_2;

use super::factors::{COUNT, HALF_LIFE_MINUTES, PerFactor};
use super::moves::Move;
use crate::math::simd::{self, array_of};

pub(super) struct PairCorrelations {
    /// One for each move.
    terms: Vec<MoveTerms>,
    overlap: bool,
}

#[derive(Clone, Copy)]
struct MoveTerms {
    loading: PerFactor,
    decay: PerFactor,
}

impl PairCorrelations {
    pub fn new(moves: &[Move], overlap: bool) -> Self {
        let spans =
            |own: &Move| HALF_LIFE_MINUTES.map(|half_life| (LN_2 * (own.end - own.start) / half_life).max(1e-6));
        let spans: Vec<PerFactor> = moves.iter().map(spans).collect();
        let decays = simd::exponentials(spans.as_flattened().iter().map(|span| -span).collect());
        let terms_of = |((own, span), &decay): ((&Move, &PerFactor), &PerFactor)| MoveTerms {
            loading: array_of(|f| own.signal_share * (1.0 - decay[f]) / span[f]),
            decay,
        };
        Self { terms: moves.iter().zip(&spans).zip(decays.as_chunks().0).map(terms_of).collect(), overlap }
    }

    /// By factor and move.
    pub fn row_sums(&self) -> [Vec<f64>; COUNT] {
        let ones = self.terms.iter().map(|&own| (own, 1.0));
        let of_earlier: Vec<PerFactor> = self.sums_over_earlier(ones.clone()).collect();
        let of_later: Vec<PerFactor> = self.sums_over_earlier(ones.rev()).collect();
        std::array::from_fn(|f| of_earlier.iter().zip(of_later.iter().rev()).map(|(a, b)| a[f] + b[f]).collect())
    }

    /// The sum over all pairs, each weighted by the product of its two `values`.
    pub fn quadratic_form(&self, values: &[f64]) -> PerFactor {
        self.total(self.terms.iter().copied().zip(values.iter().copied()))
    }

    /// The sum over all pairs, each weighted by its correlation for that `factor`.
    pub fn total_of_product_with(&self, factor: usize) -> PerFactor {
        let weighted = |own: &PerFactor| array_of(|f| own[f] * own[factor]);
        let product = |own: &MoveTerms| MoveTerms { loading: weighted(&own.loading), decay: weighted(&own.decay) };
        self.total(self.terms.iter().map(|own| (product(own), 1.0)))
    }

    fn total(&self, moves: impl Iterator<Item = (MoveTerms, f64)>) -> PerFactor {
        let in_one_order = self.sums_over_earlier(moves).fold([0.0; COUNT], |sum, own| array_of(|f| sum[f] + own[f]));
        in_one_order.map(|sum| 2.0 * sum)
    }

    /// For each move with its value, the sum over its pairs with those before it.
    fn sums_over_earlier(&self, moves: impl Iterator<Item = (MoveTerms, f64)>) -> impl Iterator<Item = PerFactor> {
        let neighbour_weight = if self.overlap { 0.0 } else { 1.0 };
        let (mut of_neighbour, mut of_others) = ([0.0; COUNT], [0.0; COUNT]);
        moves.map(move |(MoveTerms { loading, decay }, value)| {
            let own: PerFactor = array_of(|f| loading[f] * value);
            let sum = array_of(|f| own[f] * (of_others[f] + neighbour_weight * of_neighbour[f]));
            of_others = array_of(|f| (of_others[f] + of_neighbour[f]) * decay[f]);
            of_neighbour = own;
            sum
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_passes_give_the_sums_over_the_whole_matrix() {
        let (ends, values) = ([0.0, 1.0, 2.5, 3.0, 7.0, 8.0], [0.3, -1.0, 2.0, 0.5, -0.7]);
        let between = |&[start, end]: &[f64; 2]| Move { start, end, size: 0.0, signal_share: 1.0 - 0.1 * start };
        let moves: Vec<Move> = ends.array_windows().map(between).collect();
        for overlap in [false, true] {
            // The mean of 2^(−distance / half-life) over the instants of the two moves.
            let entry = |f: usize, i: usize, j: usize| {
                let (rate, early, late) = (LN_2 / HALF_LIFE_MINUTES[f], &moves[i.min(j)], &moves[i.max(j)]);
                let mean = |own: &Move, sign: f64| {
                    let integral = ((sign * rate * own.end).exp() - (sign * rate * own.start).exp()) / (sign * rate);
                    own.signal_share * integral / (own.end - own.start)
                };
                if i.abs_diff(j) > usize::from(overlap) { mean(early, 1.0) * mean(late, -1.0) } else { 0.0 }
            };
            let total = |term: &dyn Fn(usize, usize) -> f64| (0..25).map(|k| term(k / 5, k % 5)).sum::<f64>();
            let correlations = PairCorrelations::new(&moves, overlap);
            for f in 0..COUNT {
                let found_and_expected = [
                    (correlations.row_sums()[f][1], (0..5).map(|j| entry(f, 1, j)).sum()),
                    (correlations.quadratic_form(&values)[f], total(&|i, j| values[i] * values[j] * entry(f, i, j))),
                    (correlations.total_of_product_with(2)[f], total(&|i, j| entry(2, i, j) * entry(f, i, j))),
                ];
                assert!(found_and_expected.iter().all(|(a, b)| (a - b).abs() < 1e-11), "{found_and_expected:?}");
            }
        }
    }
}
