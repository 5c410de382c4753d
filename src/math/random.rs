//! Seeded random numbers that are the same on every platform.

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, Open01, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream named `label` of this seed. Streams with different labels are independent.
    pub fn new(seed: u64, label: impl std::fmt::Display) -> Self {
        let mixed = xxhash_rust::xxh3::xxh3_64_with_seed(label.to_string().as_bytes(), seed);
        Self(Xoshiro256PlusPlus::seed_from_u64(mixed))
    }

    /// A stream of its own, seeded from this one.
    pub fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    /// Uniform on (0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Exponential with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    #[inline]
    pub fn draw(&mut self, distribution: &impl Distribution<f64>) -> f64 {
        distribution.sample(&mut self.0)
    }

    /// Gamma with scale 1.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| gamma.sample(&mut self.0))
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        rand_distr::Poisson::new(mean).map_or(0.0, |poisson| poisson.sample(&mut self.0))
    }

    pub fn beta(&mut self, a: f64, b: f64) -> f64 {
        let x = self.gamma(a);
        x / (x + self.gamma(b))
    }

    /// Z − `floor` for a standard normal Z above `floor` (Robert, 1995).
    pub fn normal_excess(&mut self, floor: f64) -> f64 {
        let rate = 0.5 * (floor + floor.hypot(2.0));
        loop {
            let (excess, accepted) = if floor < 0.0 {
                let excess = self.normal() - floor;
                (excess, excess > 0.0)
            } else {
                let excess = self.exponential() / rate;
                (excess, self.exponential() > 0.5 * (excess - 1.0 / rate).powi(2))
            };
            if accepted || !floor.is_finite() {
                return excess;
            }
        }
    }

    /// The Metropolis decision on a log acceptance ratio. NaN rejects.
    #[inline]
    pub fn accepts(&mut self, ln_ratio: f64) -> bool {
        -self.exponential() < ln_ratio
    }
}
