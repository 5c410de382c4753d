//! The price jumps and the variance jumps together, as other parameters of their intensities would have them.

use super::parameters::{P, Values};
use super::state::State;
use super::structure::{Process, Structure};
use crate::math::aligned::Aligned;
use crate::math::simd;
use crate::math::stripes::Stripes;
use crate::models::mcmc::jump_days::JumpDays;

/// For a path that stays as it is. Its columns are striped.
pub struct BothProcesses {
    structure: Structure,
    /// Empty unless the intensities depend on V.
    path: Aligned,
    pub price: JumpDays,
    pub variance: JumpDays,
    /// The price jump that each day has if it jumps.
    pub price_jumps: Aligned,
}

impl BothProcesses {
    /// The jumps of the `following` process still need their likelihoods and uniforms. All others are held.
    pub fn new(state: &State, structure: Structure, following: Option<Process>) -> Self {
        let stripes = Stripes::new(state.len());
        let days = |process| {
            let jumps = state.jumps(process);
            if following == Some(process) {
                JumpDays::new(stripes)
            } else {
                JumpDays::held(stripes, |t| jumps[t] != 0.0)
            }
        };
        Self {
            structure,
            path: structure.link().map_or(Aligned::default(), |_| stripes.column(1.0, |t| state.variance[t])),
            price: days(Process::Price),
            variance: days(Process::Variance),
            price_jumps: stripes.column(0.0, |t| state.price_jump[t]),
        }
    }

    /// The log likelihood that the price intensity bears on, and so the variance jumps' too if price jumps feed them.
    pub fn run_price(&mut self, values: &Values) -> f64 {
        let ln_price = self.run(Process::Price, values);
        if !self.structure.has(P::BetaVp) {
            return ln_price;
        }
        self.price.on_jumps(&self.price_jumps, values.feedback_by_jump(), &mut self.variance.feedback);
        ln_price + self.run(Process::Variance, values)
    }

    /// The log likelihood that the variance intensity bears on. The price jumps have to be held.
    pub fn run_variance(&mut self, values: &Values) -> f64 {
        let of_jump = values.feedback_by_jump();
        simd::widest(
            #[inline(always)]
            || {
                for (feedback, &jump) in self.variance.feedback.iter_mut().zip(&self.price_jumps) {
                    *feedback = of_jump(jump);
                }
            },
        );
        self.run(Process::Variance, values)
    }

    fn run(&mut self, process: Process, values: &Values) -> f64 {
        let (days, recursion) = match process {
            Process::Price => (&mut self.price, values.price_recursion()),
            Process::Variance => (&mut self.variance, values.variance_recursion()),
        };
        match self.structure.link() {
            None => days.run(recursion),
            Some(link) => simd::widest(
                #[inline(always)]
                || {
                    for (intensity, &variance) in days.intensities.iter_mut().zip(&self.path) {
                        *intensity = link.intensity(values, process, variance).0;
                    }
                },
            ),
        }
        days.ln_likelihood()
    }
}
