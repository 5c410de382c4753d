//! A list that starts at a line of the processor's cache.
//!
//! In a `Vec`, a vector register's worth of values would straddle two lines, and take up to twice as long to load.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

/// The size of `T` has to divide that of a line.
#[derive(Clone, Default)]
pub struct Aligned<T = f64> {
    lines: Vec<CacheLine>,
    length: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Aligned<T> {
    pub fn filled(length: usize, value: T) -> Self {
        const { assert!(size_of::<CacheLine>().is_multiple_of(size_of::<T>())) };
        let mut line = [CacheLine::zeroed()];
        bytemuck::cast_slice_mut(&mut line).fill(value);
        let lines = vec![line[0]; (length * size_of::<T>()).div_ceil(size_of::<CacheLine>())];
        Self { lines, length, values: PhantomData }
    }

    #[inline(always)]
    pub fn map(&self, function: impl Fn(T) -> T) -> Self {
        let mut list = self.clone();
        list.iter_mut().for_each(|value| *value = function(*value));
        list
    }

    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }
}

impl<T: Pod> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.lines)[..self.length]
    }
}

impl<T: Pod> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.length]
    }
}

impl<'a, T: Pod> IntoIterator for &'a Aligned<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
