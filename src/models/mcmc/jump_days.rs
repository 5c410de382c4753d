//! One process's jumps over all days, as other parameters of its intensity would have them.
//!
//! Given the jumps, those parameters are pinned far more tightly than the data pin them. So they are also moved with the
//! jumps following: day t jumps if a held uniform u(t) falls below its probability given the earlier days.

use super::excitation::{DayLikelihoods, Recursion};
use crate::math::aligned::Aligned;
use crate::math::random::Random;
use crate::math::row::{Number, Simd, WIDTH, WideRows, with_rows};
use crate::math::simd::{self, only_if};
use crate::math::stripes::{self, Stripes};

/// Its columns are striped.
pub struct JumpDays {
    /// Each day's likelihood with a jump and without one, on any common scale. Both are one in the padding.
    pub with: Aligned,
    pub without: Aligned,
    /// What each day adds to the next one's intensity, apart from its own jump.
    pub feedback: Aligned,
    /// As last run.
    pub intensities: Aligned,
    uniforms: Aligned,
}

impl JumpDays {
    /// No day has a jump, until it is given likelihoods and `hold` is called.
    pub fn new(stripes: Stripes) -> Self {
        let (with, without) = (stripes.filled(1.0), stripes.filled(1.0));
        Self {
            with,
            without,
            feedback: stripes.filled(0.0),
            intensities: stripes.filled(0.5),
            uniforms: stripes.filled(1.0),
        }
    }

    /// The jumps stay as they are, whatever the intensity.
    pub fn held(stripes: Stripes, jumped: impl Fn(usize) -> bool) -> Self {
        let mut days = Self::new(stripes);
        stripes.for_each(|t, place| {
            let with = f64::from(jumped(t));
            (days.with[place], days.without[place], days.uniforms[place]) = (with, 1.0 - with, 0.5);
        });
        days
    }

    #[inline(always)]
    pub fn day(&self, place: usize) -> DayLikelihoods {
        DayLikelihoods { with: self.with[place], without: self.without[place] }
    }

    /// Draws a uniform that gives the day the jump that it has, at the `intensity` that it has.
    #[inline(always)]
    pub fn hold(&mut self, place: usize, intensity: f64, jumped: bool, random: &mut Random) {
        let (probability, uniform) = (self.day(place).probability(intensity), random.uniform());
        self.uniforms[place] = if jumped { probability * uniform } else { 1.0 - (1.0 - probability) * uniform };
    }

    /// Sets the `intensities`, with the jumps following.
    pub fn run(&mut self, recursion: Recursion) {
        with_rows!(|simd| self.run_in_rows(simd, recursion));
    }

    #[inline(always)]
    fn run_in_rows<S: Simd>(&mut self, simd: S, recursion: Recursion) {
        let count = self.intensities.len() / WIDTH;
        let [with, without, uniforms, feedback] = [&self.with, &self.without, &self.uniforms, &self.feedback]
            .map(|column| WideRows::new(simd, column, count));
        stripes::forward(
            simd,
            &mut self.intensities,
            recursion.start,
            #[inline(always)]
            |n, intensity| {
                let (reach, threshold) = contest(intensity, with.at(n), without.at(n), uniforms.at(n));
                let quiet = recursion.next_without_jump(intensity, feedback.at(n));
                reach.if_above(threshold, quiet + recursion.excitation, quiet)
            },
        );
    }

    pub fn run_and_weigh(&mut self, recursion: Recursion) -> f64 {
        self.run(recursion);
        self.ln_likelihood()
    }

    /// At the `intensities`, with each day's jump summed out.
    pub fn ln_likelihood(&self) -> f64 {
        with_rows!(|simd| {
            let count = self.intensities.len() / WIDTH;
            let [with, without, intensity] =
                [&self.with, &self.without, &self.intensities].map(|column| WideRows::new(simd, column, count));
            stripes::ln_product(
                simd,
                count,
                #[inline(always)]
                |n| intensity.at(n) * with.at(n) + (1.0 - intensity.at(n)) * without.at(n),
            )
        })
    }

    /// At the `intensities`.
    #[inline(always)]
    pub fn jumped(&self, place: usize) -> bool {
        jumps(self.intensities[place], self.with[place], self.without[place], self.uniforms[place])
    }

    /// Writes `value` of each day's size where it jumps, and zero elsewhere.
    pub fn on_jumps(&self, sizes: &[f64], value: impl Fn(f64) -> f64, results: &mut [f64]) {
        let columns = [&self.intensities, &self.with, &self.without, &self.uniforms, sizes];
        simd::widest(
            #[inline(always)]
            move || {
                let [intensity, with, without, uniforms, sizes] = columns.map(|column| &column[..results.len()]);
                for t in 0..results.len() {
                    results[t] = only_if(jumps(intensity[t], with[t], without[t], uniforms[t]), value(sizes[t]));
                }
            },
        );
    }
}

#[inline(always)]
fn jumps(intensity: f64, with: f64, without: f64, uniform: f64) -> bool {
    let (reach, threshold) = contest(intensity, with, without, uniform);
    reach > threshold
}

/// A day jumps if the first is above the second: that is its uniform below its probability, without a division.
#[inline(always)]
fn contest<T: Number>(intensity: T, with: T, without: T, uniform: T) -> (T, T) {
    let (against, minus_favour) = (uniform * without, (uniform - 1.0) * with);
    (intensity * (against - minus_favour), against)
}
