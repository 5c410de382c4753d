//! Runs a recursion over the days in vector registers, though each day needs the one before.
//!
//! The days are cut into eight stripes, which lie side by side in memory. All stripes start at a guess. Then each starts
//! again where the one before it ended, until it meets its earlier values. A recursion that forgets its start soon does.
//! One that does not is exact after eight passes.

use std::hint::black_box;

use super::aligned::Aligned;
use super::row::{Simd, WIDTH as STRIPES, WideRow, rows_mut};
use super::simd::{array_of, small_integer};

/// Values that are relatively this close have met.
const TOLERANCE: f64 = 1e-12;

/// One day of each stripe.
type StripeRow = [f64; STRIPES];

/// Where each day lies in a striped column. Up to seven places of padding follow the last day.
#[derive(Clone, Copy)]
pub struct Stripes {
    days: usize,
    rows: usize,
}

impl Stripes {
    pub fn new(days: usize) -> Self {
        Self { days, rows: days.div_ceil(STRIPES) }
    }

    pub fn days(self) -> usize {
        self.days
    }

    pub fn rows(self) -> usize {
        self.rows
    }

    pub fn place(self, day: usize) -> usize {
        day % self.rows * STRIPES + day / self.rows
    }

    /// Hands over each day and its place, in the order of the days.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(usize, usize)) {
        for (stripe, first) in (0..self.days).step_by(self.rows).enumerate() {
            for day in first..self.days.min(first + self.rows) {
                visit(day, (day - first) * STRIPES + stripe);
            }
        }
    }

    pub fn filled(self, value: f64) -> Aligned {
        Aligned::filled(self.rows * STRIPES, value)
    }

    /// Those of this day, of the later ones and of the padding.
    pub fn places_from(self, day: usize) -> impl Iterator<Item = usize> {
        (day..self.rows * STRIPES).map(move |day| self.place(day))
    }

    /// And zeros from this day on.
    pub fn ones_before(self, day: usize) -> Aligned {
        let mut column = self.filled(1.0);
        self.places_from(day).for_each(|place| column[place] = 0.0);
        column
    }

    /// `value` is asked for each day in turn.
    #[inline(always)]
    pub fn column(self, padding: f64, mut value: impl FnMut(usize) -> f64) -> Aligned {
        let mut column = self.filled(padding);
        self.for_each(|day, place| column[place] = value(day));
        column
    }

    /// The values at each day's place.
    #[inline(always)]
    pub fn by_day<T: Clone + Default>(self, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut values = vec![T::default(); self.days];
        self.for_each(|day, place| values[day] = value(place));
        values
    }
}

/// Fills the column from the `first` day's value on. `next` gets a row's number and values, and gives the next days'.
#[inline(always)]
pub fn forward<S: Simd>(simd: S, column: &mut [f64], first: f64, next: impl FnMut(usize, WideRow<S>) -> WideRow<S>) {
    run::<S, true>(simd, column, first, next);
}

/// Likewise from the value at the very last place back. Returns the value that would come before the first day.
#[inline(always)]
pub fn backward<S: Simd>(
    simd: S,
    column: &mut [f64],
    last: f64,
    previous: impl FnMut(usize, WideRow<S>) -> WideRow<S>,
) -> f64 {
    run::<S, false>(simd, column, last, previous)[0]
}

/// Returns the values beyond each stripe's end.
#[inline(always)]
fn run<S: Simd, const IS_FORWARD: bool>(
    simd: S,
    column: &mut [f64],
    known: f64,
    mut step: impl FnMut(usize, WideRow<S>) -> WideRow<S>,
) -> StripeRow {
    const ROWS_BETWEEN_LOOKS: usize = 8;
    let count = column.len() / STRIPES;
    let (rows, mut ends) = (rows_mut(column, count), [known; STRIPES]);
    let number = |turn: usize| if IS_FORWARD { turn } else { count - 1 - turn };
    let neighbour = |stripe: usize| if IS_FORWARD { stripe.wrapping_sub(1) } else { stripe + 1 };
    for pass in 0..STRIPES {
        let starts = array_of(|stripe| ends.get(neighbour(stripe)).copied().unwrap_or(known));
        // If the compiler saw a row's numbers come and go one by one, it would carry them so through the loop.
        let mut row = WideRow::new(simd, black_box(starts));
        for turn in 0..count {
            if pass > 0 && turn % ROWS_BETWEEN_LOOKS == 0 && have_met(row, WideRow::new(simd, rows[number(turn)])) {
                return ends;
            }
            rows[number(turn)] = row.values;
            row = step(number(turn), row);
        }
        ends = black_box(row.values);
    }
    ends
}

/// NaN meets nothing.
#[inline(always)]
fn have_met<S: Simd>(new: WideRow<S>, old: WideRow<S>) -> bool {
    let gap = (new - old).abs();
    gap.if_above(TOLERANCE * new.abs(), gap, 0.0 * gap).total() == 0.0
}

/// The logarithm of the size of a product, whose factors are given row by row. A factor of zero counts as about 1e-308.
#[inline(always)]
pub fn ln_product<S: Simd>(simd: S, count: usize, mut factors: impl FnMut(usize) -> WideRow<S>) -> f64 {
    const DIGITS: u32 = f64::MANTISSA_DIGITS - 1;
    let one = 1f64.to_bits();
    // The powers of two are taken out as they come, so that nothing underflows. That would hide a NaN, which the sum keeps.
    let [mut products, mut powers, mut sums] =
        [WideRow::all(simd, 1.0), WideRow::all(simd, 0.0), WideRow::all(simd, 0.0)];
    for number in 0..count {
        let factors = factors(number);
        let whole = products * factors;
        products = whole.map(|product| f64::from_bits(product.to_bits() & ((1 << DIGITS) - 1) | one));
        powers += whole.map(|product| small_integer(product.to_bits() << 1 >> (DIGITS + 1)));
        sums += factors;
    }
    let power = powers.total() - ((count * STRIPES) as u64 * (one >> DIGITS)) as f64;
    let ln_product = products.values.iter().product::<f64>().ln() + power * std::f64::consts::LN_2;
    if sums.values.iter().all(|sum| sum.is_finite()) { ln_product } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use crate::math::row::WideRows;
    use pulp::Scalar;

    #[test]
    fn recursions_agree_with_a_plain_loop_however_slowly_they_forget() {
        let mut random = Random::new(1, "stripes");
        for days in [1, 2, 7, 8, 9, 30, 100, 1_001, 4_000] {
            for retention in [0.0, 0.5, 0.9, 0.999, 1.0] {
                let (stripes, inputs) = (Stripes::new(days), Vec::from_iter((0..days).map(|_| random.uniform())));
                let step = |value: f64, input: f64| retention * value + input;
                let (striped, mut column) = (stripes.column(0.0, |day| inputs[day]), stripes.filled(f64::NAN));
                let of_row = |number: usize, row: WideRow<Scalar>| {
                    retention * row + WideRows::new(Scalar, &striped, stripes.rows).at(number)
                };
                let assert_follows = |column: &[f64], mut value: f64, order: &mut dyn Iterator<Item = usize>| {
                    for day in order {
                        assert!((column[stripes.place(day)] - value).abs() <= 1e-11 * value, "{days} {retention}");
                        value = step(value, inputs[day]);
                    }
                    value
                };
                forward(Scalar, &mut column, 3.0, of_row);
                assert_follows(&column, 3.0, &mut (0..days));
                let before_first = backward(Scalar, &mut column, 0.0, of_row);
                assert!((before_first / assert_follows(&column, 0.0, &mut (0..days).rev()) - 1.0).abs() < 1e-11);
                assert_eq!(stripes.by_day(|place| striped[place]), inputs);
            }
        }
    }

    #[test]
    fn a_guess_that_leads_to_nan_does_not_spoil_the_result() {
        // Only the first day's input makes room for the others.
        let (stripes, mut column) = (Stripes::new(400), vec![0.0; 400]);
        let inputs = stripes.column(0.0, |day| if day == 0 { 1_000.0 } else { -1.0 });
        let inputs = WideRows::new(Scalar, &inputs, stripes.rows);
        forward(Scalar, &mut column, 0.0, |number, row| (row + inputs.at(number)).sqrt().map(|root| root * root));
        assert!((column[stripes.place(399)] - 602.0).abs() < 1e-9);
    }

    #[test]
    fn a_product_neither_underflows_nor_hides_a_nan() {
        let factor = |number: usize, stripe: usize| (-(((number + stripe) % 600) as f64)).exp() * 3.0;
        let exponents: usize = (0..1_000).flat_map(|number| (number..number + STRIPES).map(|sum| sum % 600)).sum();
        let exact = 8_000.0 * 3f64.ln() - exponents as f64;
        let of_all = |count, factor: &dyn Fn(usize, usize) -> f64| {
            ln_product(Scalar, count, |number| WideRow::new(Scalar, array_of(|stripe| factor(number, stripe))))
        };
        assert!((of_all(1_000, &factor) / exact - 1.0).abs() < 1e-13);
        assert!(of_all(5, &|number, stripe| if (number, stripe) == (2, 3) { f64::NAN } else { 0.5 }).is_nan());
    }
}
