//! The local variances of `threshold`, for eight simulated days at a time.

use super::threshold::{BANDWIDTH, FILTER_CUT, KERNEL, whole_weights};
use crate::math::row::{Simd, WideRow};

/// So many sums are made at a time, so that none waits for its last addition.
const BLOCK: usize = 6;
/// Taking a dropped square out of the sums is cheaper than smoothing again, but costs digits once less than this is left.
const LEAST_SHARE_LEFT: f64 = 1.0 / 16.0;
/// Without any neighbour, only rounding is left of a weight.
const NO_WEIGHT: f64 = 1e-9;

/// It serves one group of days after another, as making its lists takes about as long as filling them.
pub(super) struct VarianceFilter<S> {
    simd: S,
    whole_weights: Vec<f64>,
    variances: Vec<WideRow<S>>,
    /// This and the lists below are padded: a return's place is its number plus `BANDWIDTH`.
    squares: Vec<WideRow<S>>,
    /// Of the neighbours that are kept.
    weights: Vec<WideRow<S>>,
    sums: Vec<WideRow<S>>,
    /// The `sums` as they were last made from all the `squares`.
    smoothed: Vec<WideRow<S>>,
}

impl<S: Simd> VarianceFilter<S> {
    /// For days of `count` returns.
    pub fn new(simd: S, count: usize) -> Self {
        let zeros = |length| vec![WideRow::all(simd, 0.0); length];
        let [squares, weights, sums, smoothed] = [count + 2 * BANDWIDTH + BLOCK; 4].map(zeros);
        Self { simd, whole_weights: whole_weights(count), variances: zeros(count), squares, weights, sums, smoothed }
    }

    /// A day that is done stays as it is while the others go on, but for its last digits if the sums are made anew.
    #[inline(always)]
    pub fn local_variances(&mut self, sizes: &[WideRow<S>]) -> &[WideRow<S>] {
        for (place, (&size, &weight)) in (BANDWIDTH..).zip(sizes.iter().zip(&self.whole_weights)) {
            (self.squares[place], self.weights[place]) = (size * size, WideRow::all(self.simd, weight));
        }
        self.smooth_squares();
        let (no_weight, infinity) = (WideRow::all(self.simd, NO_WEIGHT), WideRow::all(self.simd, f64::INFINITY));
        loop {
            let sums_and_weights = self.sums[BANDWIDTH..].iter().zip(&self.weights[BANDWIDTH..]);
            for (variance, (&sum, &weight)) in self.variances.iter_mut().zip(sums_and_weights) {
                *variance = weight.if_above(no_weight, sum / weight, infinity);
            }
            if !self.drop_large_squares() {
                return &self.variances;
            }
            if self.has_lost_digits() {
                self.smooth_squares();
            }
        }
    }

    #[inline(always)]
    fn smooth_squares(&mut self) {
        smooth(self.simd, &self.squares, &mut self.smoothed[BANDWIDTH..]);
        let places = BANDWIDTH..BANDWIDTH + self.variances.len();
        self.sums[places.clone()].copy_from_slice(&self.smoothed[places]);
    }

    /// Whether there were any.
    #[inline(always)]
    fn drop_large_squares(&mut self) -> bool {
        let (zero, one, mut has_dropped) = (WideRow::all(self.simd, 0.0), WideRow::all(self.simd, 1.0), false);
        for (i, (square, &variance)) in self.squares[BANDWIDTH..].iter_mut().zip(&self.variances).enumerate() {
            let limit = FILTER_CUT * variance;
            if square.is_above_anywhere(limit) {
                let (is_dropped, dropped) = (square.if_above(limit, one, zero), square.if_above(limit, *square, zero));
                for ((weight, sum), &own) in self.weights[i..].iter_mut().zip(&mut self.sums[i..]).zip(&*KERNEL) {
                    (*weight, *sum) = (*weight - own * is_dropped, *sum - own * dropped);
                }
                (*square, has_dropped) = (square.if_above(limit, zero, *square), true);
            }
        }
        has_dropped
    }

    #[inline(always)]
    fn has_lost_digits(&self) -> bool {
        let mut has_lost = false;
        for (&sum, &smoothed) in self.sums[BANDWIDTH..][..self.variances.len()].iter().zip(&self.smoothed[BANDWIDTH..])
        {
            has_lost |= (LEAST_SHARE_LEFT * smoothed).is_above_anywhere(sum);
        }
        has_lost
    }
}

/// The kernel is symmetric, so the two neighbours at each distance share a multiplication.
#[inline(always)]
fn smooth<S: Simd>(simd: S, padded: &[WideRow<S>], smoothed: &mut [WideRow<S>]) {
    let kernel = &KERNEL[..BANDWIDTH - 1];
    let windows = padded.array_windows::<{ 2 * BANDWIDTH + BLOCK }>().step_by(BLOCK);
    for (block, window) in smoothed.as_chunks_mut::<BLOCK>().0.iter_mut().zip(windows) {
        let mut sums = [WideRow::all(simd, 0.0); BLOCK];
        let neighbours = window.array_windows::<BLOCK>().zip(window.array_windows::<BLOCK>().rev());
        for (&weight, (earlier, later)) in kernel.iter().zip(neighbours) {
            for i in 0..BLOCK {
                sums[i] += weight * (earlier[i] + later[i]);
            }
        }
        *block = sums;
    }
}
