//! Single precision for particles: many side by side, with functions and random numbers that vectorise.
//!
//! Their error of 1e-7 is far below a filter's own noise, and twice as many fit a vector register.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use super::random::Random;

pub const LANES: usize = 64;
pub type Lanes = [f32; LANES];

/// A value for each lane. The processor overlaps the turns of a short loop, so many short ones beat one long one.
#[inline(always)]
pub fn each(value: impl FnMut(usize) -> f32) -> Lanes {
    super::simd::array_of(value)
}

/// `yes` or `no`, both already computed, so that it needs no branch.
#[inline(always)]
pub fn choose<T>(condition: bool, yes: T, no: T) -> T {
    if condition { yes } else { no }
}

/// `b` if either is NaN.
#[inline(always)]
pub fn larger<T: Copy + PartialOrd>(a: T, b: T) -> T {
    choose(a > b, a, b)
}

/// `b` if either is NaN.
#[inline(always)]
pub fn smaller<T: Copy + PartialOrd>(a: T, b: T) -> T {
    choose(a < b, a, b)
}

/// The natural logarithm of a positive, normal number. Of any other it gives a number without meaning.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // x = 2^k m, with m between √½ and √2, and ln m = 2 artanh s.
    let above_root = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let m = f32::from_bits((above_root & ((1 << 23) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    (above_root as i32 >> 23) as f32 * LN_2 + s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0))))
}

/// e^x for x clamped to ±50, so that a product with a small probability is still a normal number.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let (factor, power) = split_exp(smaller(larger(x, -50.0), 50.0));
    factor * f32::from_bits(power.wrapping_add(127) << 23)
}

/// e^x for x within ±700.
#[inline(always)]
pub fn wide_exp(x: f32) -> f64 {
    let (factor, power) = split_exp(x);
    f64::from(factor) * f64::from_bits(u64::from(power.wrapping_add(1023)) << 52)
}

/// e^x as a factor near one and a power of two, of which only the low bits count.
#[inline(always)]
fn split_exp(x: f32) -> (f32, u32) {
    // Adding this to a small number leaves the nearest whole number in the low bits.
    const SHIFT: f32 = 12_582_912.0;
    let shifted = x * LOG2_E + SHIFT;
    let r = x - (shifted - SHIFT) * LN_2;
    let square = r * r;
    let higher = (0.5 + r * (1.0 / 6.0)) + square * ((1.0 / 24.0 + r * (1.0 / 120.0)) + square * (1.0 / 720.0));
    (1.0 + (r + square * higher), shifted.to_bits())
}

/// A stream of xoshiro128++ (Blackman and Vigna, 2021) in each lane. The crate that has it steps one stream at a time.
#[repr(align(64))]
pub struct LaneRandom([[u32; LANES]; 4]);

impl LaneRandom {
    pub fn seeded_from(random: &mut Random) -> Self {
        let seeds: [u64; 2 * LANES] = std::array::from_fn(|_| random.seed());
        let halves = |pair: &[u64]| std::array::from_fn(|l| (pair[l / 2] >> (32 * (l % 2))) as u32);
        Self(std::array::from_fn(|word| halves(&seeds[word * LANES / 2..])))
    }

    /// The top `digits` of each lane's next number as a fraction, with the last one set so that it is not zero.
    #[inline(always)]
    fn fractions(&mut self, digits: u32) -> Lanes {
        let ([a, b, c, d], mut draws) = (&mut self.0, [0.0; LANES]);
        for l in 0..LANES {
            let bits = a[l].wrapping_add(d[l]).rotate_left(7).wrapping_add(a[l]);
            draws[l] = (bits >> (32 - digits) | 1) as i32 as f32 / (1u32 << digits) as f32;
            let (mixed_c, mixed_d) = (c[l] ^ a[l], d[l] ^ b[l]);
            (a[l], b[l], c[l], d[l]) = (a[l] ^ mixed_d, b[l] ^ mixed_c, mixed_c ^ b[l] << 9, mixed_d.rotate_left(11));
        }
        draws
    }

    /// On (0, 1).
    #[inline(always)]
    pub fn uniforms(&mut self) -> Lanes {
        self.fractions(f32::MANTISSA_DIGITS)
    }

    /// With mean 1, and up to 21.
    #[inline(always)]
    pub fn exponentials(&mut self) -> Lanes {
        let fractions = self.fractions(31);
        each(|l| -ln(fractions[l]))
    }

    /// Two independent sets, by Box and Muller (1958).
    #[inline(always)]
    pub fn normals(&mut self) -> [Lanes; 2] {
        let (exponentials, uniforms) = (self.exponentials(), self.uniforms());
        let radius = each(|l| (2.0 * exponentials[l]).sqrt());
        // The series are of half the angle, where they converge quickly.
        let half = each(|l| PI * (uniforms[l] - 0.5));
        let series = |x: f32, last: f32| {
            let term = |n: f32, later: f32| 1.0 - later * (x * x * (1.0 / (n * (n - 1.0))));
            term(last - 8.0, term(last - 6.0, term(last - 4.0, term(last - 2.0, term(last, 1.0)))))
        };
        let (sine, cosine) = (each(|l| half[l] * series(half[l], 11.0)), each(|l| series(half[l], 10.0)));
        [each(|l| radius[l] * 2.0 * sine[l] * cosine[l]), each(|l| radius[l] * (1.0 - 2.0 * sine[l] * sine[l]))]
    }
}

/// `count` values in double precision, from as many calls of `draw` as that takes. It has to be inlined always.
#[inline(always)]
pub fn draws(count: usize, random: &mut Random, draw: impl Fn(&mut LaneRandom) -> [Lanes; 2]) -> Vec<f64> {
    let (mut values, mut random) = (Vec::with_capacity(count + 2 * LANES), LaneRandom::seeded_from(random));
    super::simd::widest(
        #[inline(always)]
        || {
            while values.len() < count {
                let drawn = draw(&mut random);
                let widened: [f64; 2 * LANES] = super::simd::array_of(|l| drawn.as_flattened()[l].into());
                values.extend_from_slice(&widened);
            }
        },
    );
    values.truncate(count);
    values
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::math::special::normal_tail;

    #[test]
    fn the_functions_agree_with_double_precision() {
        let mut random = Random::new(1, "lanes");
        for _ in 0..100_000 {
            let y = ((2.0 * random.uniform() - 1.0) * [1e-2, 1.0, 50.0][random.below(3)]) as f32;
            let (x, tolerance) = (y.exp(), 3e-7 * (1.0 + f64::from(y.abs())));
            assert!((f64::from(ln(x)) - f64::from(x).ln()).abs() < tolerance, "ln {x}");
            assert!((wide_exp(8.0 * y) / f64::from(8.0 * y).exp() - 1.0).abs() < 8.0 * tolerance, "wide_exp {y}");
            assert!((f64::from(exp(y)) / f64::from(y).exp() - 1.0).abs() < tolerance, "exp {y}");
        }
    }

    #[test]
    fn each_lane_is_the_published_generator() {
        let mut lanes = LaneRandom::seeded_from(&mut Random::new(1, "lanes"));
        let mut single =
            rand_xoshiro::Xoshiro128PlusPlus::from_seed(bytemuck::cast(lanes.0.map(|word| word[5].to_le())));
        for _ in 0..100 {
            assert_eq!(lanes.uniforms()[5] * 16_777_216.0, (single.next_u32() >> 8 | 1) as f32);
        }
    }

    #[test]
    fn the_normals_are_independent_and_have_the_normal_tails() {
        let mut random = LaneRandom::seeded_from(&mut Random::new(1, "normals"));
        let pairs: Vec<(f32, f32)> =
            (0..25_000).map(|_| random.normals()).flat_map(|[a, b]| a.into_iter().zip(b)).collect();
        for (a, b) in [(-9.0, 3.0), (3.0, -9.0), (0.0, 0.0), (-1.0, 2.0), (1.5, -0.5)] {
            let expected = pairs.len() as f64 * normal_tail(a.into()) * normal_tail(b.into());
            let found = pairs.iter().filter(|pair| pair.0 > a && pair.1 > b).count() as f64;
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{a} {b}: {found} against {expected}");
        }
    }
}
