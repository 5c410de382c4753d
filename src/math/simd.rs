//! Wide vector instructions chosen at run time, and elementary functions that can use them.
//!
//! Rust never fuses or reorders floating-point operations, so results do not depend on which path runs.

use std::mem::MaybeUninit;

/// Runs `work` compiled for AVX-512 or AVX2 where the processor has it. Only what is inlined into `work` benefits.
#[inline(always)]
pub fn widest<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Like `std::array::from_fn`, but sure to be inlined, and so to get the wide instructions.
#[inline(always)]
pub fn array_of<T: Copy + Default, const COUNT: usize>(mut value: impl FnMut(usize) -> T) -> [T; COUNT] {
    let mut values = [T::default(); COUNT];
    for (place, own) in values.iter_mut().enumerate() {
        *own = value(place);
    }
    values
}

/// Like `Iterator::collect`, but with the wide instructions.
#[inline(always)]
pub fn collect<T>(values: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut collected = Vec::new();
    extend(&mut collected, values.map(|value| [value]));
    collected
}

/// Adds the values of each of the `groups` to the `list`, with the wide instructions.
#[inline(always)]
pub fn extend<T, const COUNT: usize>(list: &mut Vec<T>, groups: impl ExactSizeIterator<Item = [T; COUNT]>) {
    list.reserve(COUNT * groups.len());
    // Filling the places with zeros first would take about as long again.
    let places = list.spare_capacity_mut().as_chunks_mut::<COUNT>().0;
    let written = widest(
        #[inline(always)]
        move || {
            let mut written = 0;
            for (place, group) in places.iter_mut().zip(groups) {
                *place = group.map(MaybeUninit::new);
                written += COUNT;
            }
            written
        },
    );
    // SAFETY: so many places after the list's end have just been given a value.
    unsafe { list.set_len(list.len() + written) }
}

/// How many values pass the test, with the wide instructions.
#[inline(always)]
pub fn count<T>(values: impl Iterator<Item = T>, passes: impl Fn(T) -> bool) -> usize {
    widest(
        #[inline(always)]
        move || {
            let mut count = 0;
            for value in values {
                count += usize::from(passes(value));
            }
            count
        },
    )
}

/// Like `Iterator::all`, but it tests every value, so that it can use the wide instructions.
#[inline(always)]
pub fn all<T>(values: impl Iterator<Item = T>, passes: impl Fn(T) -> bool) -> bool {
    count(values, move |value| !passes(value)) == 0
}

/// The sums of the first 0, 1, 2, … terms.
pub fn running_sums(terms: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let sums = terms.into_iter().map(|term| {
        sum += term;
        sum
    });
    std::iter::once(0.0).chain(sums).collect()
}

/// `value` or zero, without a branch that the processor would have to guess.
#[inline(always)]
pub fn only_if(condition: bool, value: f64) -> f64 {
    f64::from_bits(value.to_bits() & u64::from(condition).wrapping_neg())
}

/// Over the shorter slice, in eight running sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        for lane in 0..8 {
            sums[lane] += chunk[lane];
        }
    }
    sums.iter().chain(rest).sum()
}

/// Adds `factor` times each of the `changes` to its value, over the shorter slice.
pub fn add_multiple(values: &mut [f64], factor: f64, changes: &[f64]) {
    widest(
        #[inline(always)]
        move || {
            for (value, change) in values.iter_mut().zip(changes) {
                *value += factor * change;
            }
        },
    );
}

/// 2⁵²: adding it to a small number leaves that number's integer part in the low bits.
const INTEGER_SHIFT: f64 = 4_503_599_627_370_496.0;

/// `value as f64`, for a value below 2⁵². Unlike that, it vectorises.
#[inline(always)]
pub fn small_integer(value: u64) -> f64 {
    f64::from_bits(value | INTEGER_SHIFT.to_bits()) - INTEGER_SHIFT
}

/// The inverse of `small_integer`, after rounding. It is arbitrary for a value that is negative or not below 2⁵².
#[inline(always)]
pub fn nearest_small_integer(value: f64) -> u64 {
    (value + INTEGER_SHIFT).to_bits() ^ INTEGER_SHIFT.to_bits()
}

/// The natural logarithm of a normal, finite number, without branches. NaN unless `x` is positive.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // x = 2^k m, with m between √½ and √2.
    const SQRT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - SQRT_HALF);
    let k = f64::from_bits(shifted >> 52 | INTEGER_SHIFT.to_bits()) - (INTEGER_SHIFT + 1023.0);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + SQRT_HALF);
    // ln m = 2 artanh s, summed in pairs of terms to shorten the chain of operations.
    let s = (m - 1.0) / (m + 1.0);
    let (z, w) = (s * s, s * s * s * s);
    let pair = |n: f64| 2.0 / n + z * (2.0 / (n + 2.0));
    let series = (pair(1.0) + w * pair(5.0)) + w * w * (pair(9.0) + w * (pair(13.0) + w * pair(17.0)));
    if x > 0.0 { k * std::f64::consts::LN_2 + s * series } else { f64::NAN }
}

/// e^x without branches, for x clamped to ±700.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // x = k ln 2 + r. The first part of ln 2 has trailing zeros, so that its multiples are exact.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    let x = x.clamp(-700.0, 700.0);
    let shifted = x * std::f64::consts::LOG2_E + (INTEGER_SHIFT + 1023.0);
    let k = shifted - (INTEGER_SHIFT + 1023.0);
    let r = x - k * LN_2[0] - k * LN_2[1];
    let (square, fourth) = (r * r, r * r * (r * r));
    // Four terms of the series, from r^n / n! on.
    let four = |n: f64, factorial: f64| {
        let weights = [1.0, n + 1.0, (n + 1.0) * (n + 2.0), (n + 1.0) * (n + 2.0) * (n + 3.0)]
            .map(|more| 1.0 / (factorial * more));
        (weights[0] + r * weights[1]) + square * (weights[2] + r * weights[3])
    };
    let series = 1.0 + r * (four(1.0, 1.0) + fourth * (four(5.0, 120.0) + fourth * four(9.0, 362_880.0)));
    series * f64::from_bits(shifted.to_bits() << 52)
}

/// e to each of these.
pub fn exponentials(values: Vec<f64>) -> Vec<f64> {
    of_each(values, exp)
}

/// Only a `function` that is inlined gets the wide instructions.
#[inline(always)]
pub fn of_each(mut values: Vec<f64>, function: impl Fn(f64) -> f64) -> Vec<f64> {
    widest(
        #[inline(always)]
        move || {
            for value in &mut values {
                *value = function(*value);
            }
            values
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_functions_agree_with_the_standard_library() {
        let mut random = crate::math::random::Random::new(1, "simd");
        for _ in 0..200_000 {
            let y = (2.0 * random.uniform() - 1.0) * [1e-3, 1.0, 700.0][random.below(3)];
            let x = y.exp();
            assert!((widest(|| ln(x)) - x.ln()).abs() <= 1e-15 * x.ln().abs(), "ln {x}");
            assert!((widest(|| exp(y)) / x - 1.0).abs() <= 1e-15, "exp {y}");
        }
        assert!(ln(0.0).is_nan() && ln(-1.0).is_nan() && ln(f64::NAN).is_nan());
    }
}
