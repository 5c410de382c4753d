//! The measures of simulated days, eight at a time, with each day in one place of a `WideRow`.
//!
//! They equal those that a real day gets, to fourteen digits.

use super::simulated_variances::VarianceFilter;
use super::threshold::Replacement;
use super::{Measures, power};
use crate::math::row::{Simd, WIDTH, WideRow, with_rows};
use crate::math::simd::{array_of, nearest_small_integer, small_integer};

/// For each of the `days`, which have equally many returns.
pub fn measure(days: &[Vec<f64>], threshold: f64) -> Vec<Measures> {
    with_rows!(|simd| of_all(simd, days, threshold))
}

#[inline(always)]
fn of_all<S: Simd>(simd: S, days: &[Vec<f64>], threshold: f64) -> Vec<Measures> {
    let mut filter = VarianceFilter::new(simd, days.first().map_or(0, Vec::len));
    let mut measures = Vec::with_capacity(days.len());
    for group in days.chunks(WIDTH) {
        measures.extend_from_slice(&of_group(simd, group, threshold, &mut filter)[..group.len()]);
    }
    measures
}

/// The last of the `days` fills any places that are left.
#[inline(always)]
fn of_group<S: Simd>(simd: S, days: &[Vec<f64>], threshold: f64, filter: &mut VarianceFilter<S>) -> [Measures; WIDTH] {
    let (count, zero) = (days[0].len(), WideRow::all(simd, 0.0));
    let days: [&[f64]; WIDTH] = array_of(|place| &days[place.min(days.len() - 1)][..count]);
    let (mut sizes, mut powers) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let [mut ret, mut rv, mut fourth_powers, mut rs_pos, mut rs_neg] = [zero; 5];
    for returns in (0..count).map(|i| array_of(|place| days[place][i])) {
        let own = WideRow::new(simd, returns);
        let (size, square) = (own.abs(), own * own);
        ret += own;
        rv += square;
        fourth_powers += square * square;
        rs_pos += own.if_above(zero, square, zero);
        rs_neg += zero.if_above(own, square, zero);
        sizes.push(size);
        powers.push(four_thirds(size));
    }
    let (mut minima, mut medians) = ([zero; 2], [zero; 2]);
    for &[a, b] in sizes.array_windows() {
        add_second_and_fourth_power(&mut minima, a.smaller(b));
    }
    for &[a, b, c] in sizes.array_windows() {
        add_second_and_fourth_power(&mut medians, a.smaller(b).larger(a.larger(b).smaller(c)));
    }
    let [pairs, triples] = products(simd, &sizes, &powers);
    let mut corrected = None;
    if let Some(replacement) = Replacement::new(threshold, count) {
        let variances = filter.local_variances(&sizes);
        let trv = replace_exceedances(simd, &mut sizes, &mut powers, variances, replacement);
        corrected = Some((trv, products(simd, &sizes, &powers)));
    }
    array_of(|place| {
        let own = |row: WideRow<S>| row.values[place];
        if count == 0 || !own(ret).is_finite() {
            return Measures::default();
        }
        let (minrv, minrq) = power::from_minima(minima.map(own), count).unzip();
        let (medrv, medrq) = power::from_medians(medians.map(own), count).unzip();
        Measures {
            ret: Some(own(ret)),
            rv: Some(own(rv)),
            bv: power::from_pairs(own(pairs), count),
            tq: power::from_triples(own(triples), count),
            rq: Some(count as f64 / 3.0 * own(fourth_powers)),
            minrv,
            minrq,
            medrv,
            medrq,
            trv: corrected.map(|(trv, _)| own(trv)),
            ctbv: corrected.and_then(|(_, [pairs, _])| power::from_pairs(own(pairs), count)),
            cttq: corrected.and_then(|(_, [_, triples])| power::from_triples(own(triples), count)),
            rs_pos: Some(own(rs_pos)),
            rs_neg: Some(own(rs_neg)),
        }
    })
}

/// By Newton's steps toward the inverse cube root, which need no division. It may differ in the last two digits.
#[inline(always)]
fn four_thirds<S: Simd>(size: WideRow<S>) -> WideRow<S> {
    // A float's upper bits are nearly linear in its logarithm. From these, the first guess is within 4 %.
    const UPPER_BITS_AT_ZERO: f64 = 0x553E_F0FF_u32 as f64;
    let mut inverse_root = size.map(|size| {
        let upper_bits = UPPER_BITS_AT_ZERO - small_integer(size.to_bits() >> 32) * (1.0 / 3.0);
        f64::from_bits(nearest_small_integer(upper_bits) << 32)
    });
    for _ in 0..4 {
        inverse_root += inverse_root * (1.0 / 3.0) * (1.0 - size * inverse_root * inverse_root * inverse_root);
    }
    size * (size * inverse_root * inverse_root)
}

#[inline(always)]
fn add_second_and_fourth_power<S: Simd>([second, fourth]: &mut [WideRow<S>; 2], size: WideRow<S>) {
    let square = size * size;
    *second += square;
    *fourth += square * square;
}

/// The sums of the products of each two neighbouring `sizes`, and of each three `powers`.
#[inline(always)]
fn products<S: Simd>(simd: S, sizes: &[WideRow<S>], powers: &[WideRow<S>]) -> [WideRow<S>; 2] {
    let [mut pairs, mut triples] = [WideRow::all(simd, 0.0); 2];
    for &[a, b] in sizes.array_windows() {
        pairs += a * b;
    }
    for &[a, b, c] in powers.array_windows() {
        triples += a * b * c;
    }
    [pairs, triples]
}

/// Returns the sum of the squares of the sizes that stay.
#[inline(always)]
fn replace_exceedances<S: Simd>(
    simd: S,
    sizes: &mut [WideRow<S>],
    powers: &mut [WideRow<S>],
    variances: &[WideRow<S>],
    by: Replacement,
) -> WideRow<S> {
    let zero = WideRow::all(simd, 0.0);
    let mut trv = zero;
    for ((size, power), &variance) in sizes.iter_mut().zip(powers).zip(variances) {
        let (square, threshold) = (*size * *size, by.c * by.c * variance);
        trv += square.if_above(threshold, zero, square);
        if square.is_above_anywhere(threshold) {
            for place in (0..WIDTH).filter(|&place| square.values[place] > threshold.values[place]) {
                (size.values[place], power.values[place]) = by.size_and_power(threshold.values[place]);
            }
        }
    }
    trv
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn each_day_gets_the_measures_that_it_would_alone() {
        let mut random = Random::new(1, "simulated measures");
        for count in [0, 1, 2, 3, 4, 5, 26, 77, 78, 390] {
            for threshold in [3.0, 1.5, f64::NAN] {
                let mut days: Vec<Vec<f64>> = (0..21).map(|_| rough_returns(count, &mut random)).collect();
                days[2].fill(0.0);
                days[5].iter_mut().take(1).for_each(|first| *first = f64::NAN);
                // Its square would leave no digit of the others' in a sum.
                days[7].iter_mut().take(1).for_each(|first| *first = 1e6);
                let together = measure(&days, threshold);
                assert_eq!(together.len(), days.len());
                for (mut found, returns) in together.into_iter().zip(&days) {
                    let mut alone = Measures::with_threshold(returns, threshold);
                    for column in &Measures::COLUMNS {
                        let (found, alone) = (*(column.field)(&mut found), *(column.field)(&mut alone));
                        let are_close = |(found, alone): (f64, f64)| (found - alone).abs() <= 1e-13 * alone.abs();
                        let agree = found == alone || found.zip(alone).is_some_and(are_close);
                        assert!(agree, "{} of {count} returns: {found:?}, {alone:?}", column.name);
                    }
                }
            }
        }
    }

    /// With jumps, and on a price step that makes few or most of them zero.
    fn rough_returns(count: usize, random: &mut Random) -> Vec<f64> {
        let step = [1e-9, 1e-3, 4e-3][random.below(3)];
        let one = |_| 1e-3 * random.normal() * if random.chance(0.03) { 12.0 } else { 1.0 };
        (0..count).map(one).map(|ret| (ret / step).round() * step).collect()
    }
}
