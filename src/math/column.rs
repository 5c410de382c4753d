//! A list of numbers whose rows each fill one line of the processor's cache.
//!
//! In a `Vec`, a row would straddle two lines, and take up to twice as long to load.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

use super::row::WIDTH;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; WIDTH]);

#[derive(Clone, Default)]
pub struct Column(Vec<CacheLine>);

impl Column {
    pub fn filled(rows: usize, value: f64) -> Self {
        Self(vec![CacheLine([value; WIDTH]); rows])
    }

    #[inline(always)]
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        let mut column = self.clone();
        column.iter_mut().for_each(|value| *value = function(*value));
        column
    }
}

impl Deref for Column {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

impl<'a> IntoIterator for &'a Column {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
