//! The threshold measures of Corsi, Pirino and Renò (2010).

use std::cell::{Cell, RefCell};
use std::f64::consts::PI;
use std::sync::LazyLock;

use statrs::function::gamma::gamma_ui;

use super::power::{bipower_variation, four_thirds, tripower_quarticity};
use crate::math::simd;
use crate::math::special::normal_tail;

pub(super) const BANDWIDTH: usize = 25;
/// Local variances are computed this many at a time.
const BLOCK: usize = 16;
/// The local variance leaves out squared returns above this many times itself, whatever the threshold.
pub(super) const FILTER_CUT: f64 = 9.0;

/// Gaussian weights at lags −25 to 25, without the return itself and its two neighbours.
pub(super) static KERNEL: LazyLock<[f64; 2 * BANDWIDTH + 1]> = LazyLock::new(|| {
    std::array::from_fn(|i| match i.abs_diff(BANDWIDTH) {
        0 | 1 => 0.0,
        lag => (-0.5 * (lag as f64 / BANDWIDTH as f64).powi(2)).exp(),
    })
});

#[derive(Default)]
pub struct ThresholdMeasures {
    pub trv: Option<f64>,
    pub ctbv: Option<f64>,
    pub cttq: Option<f64>,
}

/// What stands in for a return beyond `c` local standard deviations.
#[derive(Clone, Copy)]
pub(super) struct Replacement {
    pub c: f64,
    factors: [f64; 2],
}

impl Replacement {
    /// `None` if a day of `count` returns has no threshold measures.
    pub fn new(c: f64, count: usize) -> Option<Self> {
        // With fewer returns, some have no neighbour two steps away.
        exceedance_factors(c).filter(|_| count >= 4).map(|factors| Self { c, factors })
    }

    /// For a return whose square is above the `threshold`. The power is 4/3.
    pub fn size_and_power(self, threshold: f64) -> (f64, f64) {
        let [k1, k43] = self.factors;
        (k1 * threshold.sqrt(), k43 * four_thirds(threshold.sqrt()))
    }
}

/// `powers` are the `sizes` to the power 4/3.
pub fn measure(sizes: &[f64], powers: &[f64], c: f64) -> ThresholdMeasures {
    let Some(replacement) = Replacement::new(c, sizes.len()) else {
        return ThresholdMeasures::default();
    };
    let (mut first, mut four_third, mut trv) = (sizes.to_vec(), powers.to_vec(), 0.0);
    for ((size, power), variance) in first.iter_mut().zip(&mut four_third).zip(local_variances(sizes)) {
        let threshold = c * c * variance;
        if *size * *size > threshold {
            (*size, *power) = replacement.size_and_power(threshold);
        } else {
            trv += *size * *size;
        }
    }
    ThresholdMeasures { trv: Some(trv), ctbv: bipower_variation(&first), cttq: tripower_quarticity(&four_third) }
}

/// k(1) and k(4/3), if `c` is a threshold that a normal return can exceed. It is mostly that of the day before.
fn exceedance_factors(c: f64) -> Option<[f64; 2]> {
    thread_local!(static LATEST: Cell<(f64, Option<[f64; 2]>)> = const { Cell::new((0.0, None)) });
    if LATEST.get().0 != c {
        LATEST.set((c, (c > 0.0 && normal_tail(c) > 0.0).then(|| [1.0, 4.0 / 3.0].map(|g| exceedance_factor(g, c)))));
    }
    LATEST.get().1
}

/// k(g): the mean of |r|^g above the threshold ϑ for a normal return, over ϑ^(g/2).
pub fn exceedance_factor(g: f64, c: f64) -> f64 {
    (2.0 / (c * c)).powf(g / 2.0) * gamma_ui((g + 1.0) / 2.0, c * c / 2.0) / (2.0 * normal_tail(c) * PI.sqrt())
}

/// Whether each return lies beyond `c` local standard deviations. With fewer than four, none does.
pub fn exceedances(returns: &[f64], c: f64) -> Vec<bool> {
    if returns.len() < 4 {
        return vec![false; returns.len()];
    }
    returns.iter().zip(local_variances(returns)).map(|(ret, variance)| ret * ret > c * c * variance).collect()
}

/// V(i). It is infinite, so that nothing is cut, where no neighbour is left.
fn local_variances(sizes: &[f64]) -> Vec<f64> {
    let count = sizes.len();
    // Padded with zero weight, so that every return has a whole window.
    let mut kept = vec![0.0; count + 2 * BANDWIDTH + BLOCK];
    let mut squares = kept.clone();
    for (i, size) in sizes.iter().enumerate() {
        (kept[i + BANDWIDTH], squares[i + BANDWIDTH]) = (1.0, size * size);
    }
    let mut weights = whole_weights(count);
    loop {
        let variances: Vec<f64> = smooth(&squares, count)
            .iter()
            .zip(&weights)
            .map(|(sum, &weight)| if weight > 0.0 { sum / weight } else { f64::INFINITY })
            .collect();
        let mut dropped = false;
        for (i, variance) in variances.iter().enumerate() {
            if squares[i + BANDWIDTH] > FILTER_CUT * variance {
                (kept[i + BANDWIDTH], squares[i + BANDWIDTH], dropped) = (0.0, 0.0, true);
            }
        }
        if !dropped {
            return variances;
        }
        weights = smooth(&kept, count);
    }
}

/// While all returns are kept, their weights depend only on the `count`, which is mostly that of the day before.
pub(super) fn whole_weights(count: usize) -> Vec<f64> {
    thread_local!(static LATEST: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });
    LATEST.with_borrow_mut(|weights| {
        if weights.len() != count {
            let kept = [vec![0.0; BANDWIDTH], vec![1.0; count], vec![0.0; BANDWIDTH + BLOCK]].concat();
            *weights = smooth(&kept, count);
        }
        weights.clone()
    })
}

/// `padded` reaches a whole block beyond the last window, and the sums of a block stay in registers.
fn smooth(padded: &[f64], count: usize) -> Vec<f64> {
    let (kernel, mut smoothed) = (&*KERNEL, Vec::with_capacity(count + BLOCK));
    simd::widest(
        #[inline(always)]
        || {
            for first in (0..count).step_by(BLOCK) {
                let mut sums = [0.0; BLOCK];
                for (weight, values) in kernel.iter().zip(padded[first..].array_windows::<BLOCK>()) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
                smoothed.extend(sums);
            }
        },
    );
    smoothed.truncate(count);
    smoothed
}
