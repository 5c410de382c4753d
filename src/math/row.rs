//! Eight numbers that are sure to stay in vector registers.
//!
//! The compiler vectorises a plain loop over a column by itself, but often not one that carries values from row to row.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub use pulp::Simd;

pub const WIDTH: usize = 8;

/// Evaluates the `body` with the widest instructions that the processor has, which `simd` stands for in it.
/// As with `simd::widest`, only what is inlined into it benefits.
macro_rules! with_rows {
    (|$simd:ident| $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::math::row::vectorized(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::math::row::vectorized(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use with_rows;

/// For `with_rows`. A closure that is not declared `FnOnce` would be called through a function that is not inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn vectorized<T>(simd: impl Simd, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

/// Each of its numbers comes out just as it would alone, whichever instructions `S` stands for.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct WideRow<S> {
    simd: S,
    pub values: [f64; WIDTH],
}

/// A row from each `register` of the given rows.
macro_rules! by_register {
    ($simd:expr, |$($register:ident = $row:ident),+| $value:expr) => {{
        let mut values = [0.0; WIDTH];
        for (place, result) in S::as_mut_simd_f64s(&mut values).0.iter_mut().enumerate() {
            $(let $register = S::as_simd_f64s(&$row.values).0[place];)+
            *result = $value;
        }
        WideRow { simd: $simd, values }
    }};
}

impl<S: Simd> WideRow<S> {
    #[inline(always)]
    pub fn new(simd: S, values: [f64; WIDTH]) -> Self {
        Self { simd, values }
    }

    #[inline(always)]
    pub fn all(simd: S, value: f64) -> Self {
        Self::new(simd, [value; WIDTH])
    }

    /// Only a `function` without branches gets the wide instructions.
    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for value in &mut self.values {
            *value = function(*value);
        }
        self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        by_register!(self.simd, |own = self| self.simd.sqrt_f64s(own))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        by_register!(self.simd, |own = self| self.simd.abs_f64s(own))
    }

    /// `yes` where this row is above the `limit`, and `no` elsewhere.
    #[inline(always)]
    pub fn if_above(self, limit: Self, yes: Self, no: Self) -> Self {
        let simd = self.simd;
        by_register!(simd, |own = self, limit = limit, yes = yes, no = no| {
            simd.select_f64s(simd.greater_than_f64s(own, limit), yes, no)
        })
    }

    #[inline(always)]
    pub fn is_above_anywhere(self, limit: Self) -> bool {
        let mut is_above = false;
        for (&own, &limit) in S::as_simd_f64s(&self.values).0.iter().zip(S::as_simd_f64s(&limit.values).0) {
            is_above |= self.simd.first_true_m64s(self.simd.greater_than_f64s(own, limit)) < S::F64_LANES;
        }
        is_above
    }

    #[inline(always)]
    pub fn larger(self, other: Self) -> Self {
        self.if_above(other, self, other)
    }

    #[inline(always)]
    pub fn smaller(self, other: Self) -> Self {
        other.if_above(self, self, other)
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        self.values.iter().sum()
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $of_registers:ident;)*) => {$(
        impl<S: Simd> $operator for WideRow<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                by_register!(self.simd, |own = self, other = other| self.simd.$of_registers(own, other))
            }
        }

        impl<S: Simd> $operator<f64> for WideRow<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, number: f64) -> Self {
                self.$method(Self::all(self.simd, number))
            }
        }

        impl<S: Simd> $operator<WideRow<S>> for f64 {
            type Output = WideRow<S>;

            #[inline(always)]
            fn $method(self, row: WideRow<S>) -> WideRow<S> {
                WideRow::all(row.simd, self).$method(row)
            }
        }
    )*};
}

arithmetic! {
    Add add add_f64s;
    Sub sub sub_f64s;
    Mul mul mul_f64s;
    Div div div_f64s;
}

impl<S: Simd> AddAssign for WideRow<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A single number or a `WideRow`, for a formula that serves both.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
}

impl Number for f64 {}
impl<S: Simd> Number for WideRow<S> {}

/// A column whose length is a multiple of `WIDTH`, to be read row by row.
#[derive(Clone, Copy)]
pub struct WideRows<'a, S>(S, &'a [[f64; WIDTH]]);

impl<'a, S: Simd> WideRows<'a, S> {
    /// Its first `count` rows. Columns that are cut to one length need no check of each row's number.
    #[inline(always)]
    pub fn new(simd: S, column: &'a [f64], count: usize) -> Self {
        Self(simd, &column.as_chunks().0[..count])
    }

    #[inline(always)]
    pub fn at(self, number: usize) -> WideRow<S> {
        WideRow::new(self.0, self.1[number])
    }
}

/// The first `count` rows of a column, to be written.
#[inline(always)]
pub fn rows_mut(column: &mut [f64], count: usize) -> &mut [[f64; WIDTH]] {
    &mut column.as_chunks_mut().0[..count]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    #[test]
    fn each_number_of_a_row_comes_out_as_it_would_alone() {
        fn formula<S: Simd>(simd: S, x: [f64; WIDTH], y: [f64; WIDTH]) -> [f64; WIDTH] {
            let (x, y) = (WideRow::new(simd, x), WideRow::new(simd, y));
            x.if_above(y, (0.3 * x + y).sqrt() / x, 1.0 - x * y - 0.1).values
        }
        let mut random = Random::new(1, "rows");
        for _ in 0..1_000 {
            let [x, y]: [[f64; WIDTH]; 2] = [(); 2].map(|()| std::array::from_fn(|_| random.uniform()));
            let alone = |x: f64, y: f64| if x > y { (0.3 * x + y).sqrt() / x } else { 1.0 - x * y - 0.1 };
            let expected = std::array::from_fn(|place| alone(x[place], y[place]));
            assert_eq!(with_rows!(|simd| formula(simd, x, y)), expected);
            assert_eq!(formula(pulp::Scalar, x, y), expected);
        }
    }
}
