//! Special functions, vector arithmetic, random numbers and matrices.

pub mod aligned;
pub mod coverage;
pub mod lanes;
pub mod matrix;
pub mod median;
pub mod random;
pub mod row;
pub mod semidefinite;
pub mod simd;
pub mod special;
pub mod stripes;
