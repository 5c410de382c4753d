//! The density that Hamiltonian steps move on, and its gradient.
//!
//! The path is written in its own shocks e(t), so that it follows when a parameter moves. In those
//! coordinates the posterior is close to round, where in V itself it is a narrow ridge.

use super::parameters::{INITIAL_SD, JointPrior, P, Values};
use super::size_terms::SizeTerms;
use super::state::State;
use super::structure::Process;
use crate::math::aligned::Aligned;
use crate::math::row::{Simd, WideRow, WideRows, rows_mut, with_rows};
use crate::math::simd::{self, dot, sum};
use crate::math::stripes::{self, Stripes};
use crate::models::Observation;
use crate::models::mcmc::excitation::Product;

/// The posterior over the parameters' coordinates, the path, and ln Zv on jump days, in that order.
///
/// The path and all columns are striped. Each day's place in the path holds the shock that leads to the next day.
/// The last day has none, so its place holds ln V(1).
pub struct Target<'a> {
    prior: &'a JointPrior,
    block: &'a [P],
    values: Values,
    pub stripes: Stripes,
    /// Those with a variance jump, and their places.
    pub jump_days: Vec<(usize, usize)>,
    diffusive_return: Aligned,
    ln_iv: Aligned,
    sizes: SizeTerms,
    /// One, but zero in the padding, and for the second also on the last day.
    is_day: Aligned,
    has_step: Aligned,
    /// One or zero, for each process. Empty unless the intensities depend on V.
    jumped: Vec<(Process, Aligned)>,
    /// These are at the position that was last evaluated. The inverse is zero in the padding.
    variance_jumps: Aligned,
    variance: Aligned,
    root: Aligned,
    ln_variance: Aligned,
    inverse: Aligned,
    /// The derivative by V(t) of the day's own terms.
    by_variance: Aligned,
    /// That by V(t+1) of all terms.
    by_next: Aligned,
}

/// Equation 41 as V(t+1) = inflow + leverage · the diffusive return + retention · V + shock_sd · √V · e + the jump.
struct VarianceEquation {
    inflow: f64,
    leverage: f64,
    retention: f64,
    shock_sd: f64,
}

impl VarianceEquation {
    #[inline(always)]
    fn new(v: &Values) -> Self {
        let leverage = v[P::SigmaV] * v[P::Rho];
        Self {
            inflow: v[P::Kappa] * v[P::Theta] - leverage * v[P::Mu],
            leverage,
            retention: 1.0 - v[P::Kappa] - leverage * v[P::Gamma],
            shock_sd: v.shock_variance().sqrt(),
        }
    }
}

impl<'a> Target<'a> {
    pub fn new(days: &[Observation], state: &State, prior: &'a JointPrior, block: &'a [P]) -> Self {
        let stripes = Stripes::new(days.len());
        let jumped = |process| (process, stripes.column(0.0, |t| f64::from(state.jumps(process)[t] != 0.0)));
        let linked = [Process::Price, Process::Variance].into_iter().filter(|_| prior.structure.link().is_some());
        Self {
            prior,
            block,
            values: state.values,
            stripes,
            jump_days: (0..days.len())
                .filter(|&t| state.variance_jump[t] != 0.0)
                .map(|t| (t, stripes.place(t)))
                .collect(),
            diffusive_return: stripes.column(0.0, |t| days[t].ret - state.price_jump[t]),
            ln_iv: stripes.column(0.0, |t| days[t].ln_iv),
            sizes: SizeTerms::new(days, state, prior.structure),
            is_day: stripes.ones_before(days.len()),
            has_step: stripes.ones_before(days.len() - 1),
            jumped: linked.map(jumped).collect(),
            variance_jumps: stripes.filled(0.0),
            variance: stripes.filled(0.0),
            root: stripes.filled(0.0),
            ln_variance: stripes.filled(0.0),
            inverse: stripes.filled(0.0),
            by_variance: stripes.filled(0.0),
            by_next: stripes.filled(0.0),
        }
    }

    pub fn position(&self, state: &State) -> Vec<f64> {
        let (v, variance) = (&state.values, &state.variance);
        let mut path = self.stripes.filled(0.0);
        self.stripes.for_each(|t, place| {
            path[place] = variance.get(t + 1).map_or_else(
                || variance[0].ln(),
                |next| {
                    (next - v.step(variance[t], self.diffusive_return[place]).1 - state.variance_jump[t])
                        / (v.shock_variance() * variance[t]).sqrt()
                },
            );
        });
        let ln_jumps = self.jump_days.iter().map(|&(t, _)| state.variance_jump[t].ln());
        v.coordinates(self.block).into_iter().chain(path.iter().copied()).chain(ln_jumps).collect()
    }

    /// Moves the state to the `position` that was last evaluated.
    pub fn adopt(&self, position: &[f64], state: &mut State) {
        for (&(t, _), ln_jump) in self.jump_days.iter().zip(&position[self.block.len() + self.variance.len()..]) {
            state.variance_jump[t] = ln_jump.exp();
        }
        (state.values, state.variance) = (self.values, self.stripes.by_day(|place| self.variance[place]));
    }

    /// The log density at `position`, with its gradient.
    pub fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        with_rows!(|simd| self.density_and_gradient(simd, position, gradient))
    }

    #[inline(always)]
    fn density_and_gradient<S: Simd>(&mut self, simd: S, position: &[f64], gradient: &mut [f64]) -> f64 {
        let (size, places) = (self.block.len(), self.variance.len());
        let (coordinates, latent) = position.split_at(size);
        let (path, ln_jumps) = latent.split_at(places);
        let (v, ln_jacobian) = self.values.at(self.block, coordinates);
        self.values = v;
        let mut slope = Values::ZERO;
        let mut ln_density = ln_jacobian + self.prior.kernel(&v, self.block, &mut slope);
        let jumps = simd::exponentials(ln_jumps.to_vec());
        let ln_first = path[self.place_of_first_variance()];
        if !ln_density.is_finite() || !self.run_path(simd, ln_first, path, &jumps) {
            return f64::NEG_INFINITY;
        }
        ln_density += State::ln_initial_density(ln_first) - 0.5 * (dot(path, path) - ln_first * ln_first);
        ln_density += self.measure(simd, &mut slope) + self.state_dependent_jumps();
        let (by_coordinates, by_latent) = gradient.split_at_mut(size);
        let (by_path, by_jumps) = by_latent.split_at_mut(places);
        self.run_back(simd, path, by_path, &mut slope);
        let (by_next, rate) = (&self.by_next, v[P::MuV].recip());
        for ((&(_, place), jump), by_jump) in self.jump_days.iter().zip(&jumps).zip(by_jumps) {
            *by_jump = 1.0 + jump * (by_next[place] - rate);
        }
        let (count, total) = (jumps.len() as f64, rate * sum(&jumps));
        slope[P::MuV] += (total - count) * rate;
        v.pull_back(self.block, coordinates, slope, by_coordinates);
        ln_density + sum(ln_jumps) - total + count * rate.ln()
    }

    fn place_of_first_variance(&self) -> usize {
        self.stripes.place(self.stripes.days() - 1)
    }

    /// Builds V from its shocks, and sets it to one in the padding. False if it does not stay positive.
    #[inline(always)]
    fn run_path<S: Simd>(&mut self, simd: S, ln_first: f64, path: &[f64], jumps: &[f64]) -> bool {
        let VarianceEquation { inflow, leverage, retention, shock_sd } = VarianceEquation::new(&self.values);
        self.jump_days.iter().zip(jumps).for_each(|(&(_, place), &jump)| self.variance_jumps[place] = jump);
        let rows = self.stripes.rows();
        let [returns, jumps, has_step, shocks] = [&self.diffusive_return, &self.variance_jumps, &self.has_step, path]
            .map(|own| WideRows::new(simd, own, rows));
        let roots = rows_mut(&mut self.root, rows);
        stripes::forward(
            simd,
            &mut self.variance,
            ln_first.exp(),
            #[inline(always)]
            |n, level| {
                let (has_step, root) = (has_step.at(n), level.sqrt());
                let input = has_step * (inflow + leverage * returns.at(n) + jumps.at(n)) + (1.0 - has_step);
                roots[n] = root.values;
                (input + has_step * retention * level) + has_step * shock_sd * shocks.at(n) * root
            },
        );
        // A negative variance has no root, and makes every later one NaN.
        self.variance[self.place_of_first_variance()] > 0.0
    }

    /// The measurement equations 37, 39 and 40: their log density, their slopes by the parameters, and those by V(t).
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, slope: &mut Values) -> f64 {
        let (v, rows) = (self.values, self.stripes.rows());
        let iv_precision = v[P::SigmaIv].powi(-2);
        let [variance, returns, ln_iv, is_day] = [&self.variance, &self.diffusive_return, &self.ln_iv, &self.is_day]
            .map(|own| WideRows::new(simd, own, rows));
        let [ln_variances, inverses, by_variance] =
            [&mut self.ln_variance, &mut self.inverse, &mut self.by_variance].map(|own| rows_mut(own, rows));
        for (ln_variance, &variance) in ln_variances.as_flattened_mut().iter_mut().zip(&self.variance) {
            *ln_variance = simd::ln(variance);
        }
        let [mut pulls, mut pulls_by_variance, mut pulls_by_return, mut total_ln_variance] =
            [WideRow::all(simd, 0.0); 4];
        let [mut iv_errors, mut iv_errors_by_ln_variance, mut squared_iv_errors] = [WideRow::all(simd, 0.0); 3];
        for n in 0..rows {
            let (variance, ln_variance) = (variance.at(n), WideRow::new(simd, ln_variances[n]));
            let inverse = is_day.at(n) / variance;
            let iv_error = is_day.at(n) * (ln_iv.at(n) - v[P::Psi0] - v[P::Psi1] * ln_variance);
            let pull = (returns.at(n) - v[P::Mu] - v[P::Gamma] * variance) * inverse;
            let own = (v[P::Psi1] * iv_precision * iv_error - 0.5) * inverse + pull * (v[P::Gamma] + 0.5 * pull);
            (inverses[n], by_variance[n]) = (inverse.values, own.values);
            pulls += pull;
            pulls_by_variance += pull * variance;
            pulls_by_return += pull * returns.at(n);
            total_ln_variance += ln_variance;
            iv_errors += iv_error;
            iv_errors_by_ln_variance += iv_error * ln_variance;
            squared_iv_errors += iv_error * iv_error;
        }
        let (by_mu, by_gamma) = (pulls.total(), pulls_by_variance.total());
        let return_cost =
            total_ln_variance.total() + pulls_by_return.total() - v[P::Mu] * by_mu - v[P::Gamma] * by_gamma;
        let (count, iv_cost) = (self.stripes.days() as f64, squared_iv_errors.total() * iv_precision);
        slope[P::Mu] += by_mu;
        slope[P::Gamma] += by_gamma;
        slope[P::Psi0] += iv_errors.total() * iv_precision;
        slope[P::Psi1] += iv_errors_by_ln_variance.total() * iv_precision;
        slope[P::SigmaIv] += (iv_cost - count) / v[P::SigmaIv];
        let variances = [&self.variance[..], &self.ln_variance, &self.inverse];
        let ln_sizes = self.sizes.evaluate(simd, &v, variances, &mut self.by_variance, slope);
        ln_sizes - count * v[P::SigmaIv].ln() - 0.5 * (iv_cost + return_cost)
    }

    /// Where the intensities depend on V: the jumps' log probability, with its slopes added to `by_variance`.
    #[inline(always)]
    fn state_dependent_jumps(&mut self) -> f64 {
        let Some(link) = self.prior.structure.link() else { return 0.0 };
        let mut product = Product::ONE;
        for (process, jumped) in &self.jumped {
            for place in (0..jumped.len()).filter(|&place| self.is_day[place] > 0.0) {
                let (intensity, slope) = link.intensity(&self.values, *process, self.variance[place]);
                product.times(intensity - 1.0 + jumped[place]);
                self.by_variance[place] += slope / (intensity - 1.0 + jumped[place]);
            }
        }
        product.ln()
    }

    /// Carries the slopes by V back through the recursion, to the shocks and the parameters.
    #[inline(always)]
    fn run_back<S: Simd>(&mut self, simd: S, path: &[f64], by_path: &mut [f64], slope: &mut Values) {
        let (v, rows, first) = (self.values, self.stripes.rows(), self.place_of_first_variance());
        let VarianceEquation { leverage, retention, shock_sd, .. } = VarianceEquation::new(&v);
        let [shocks, variance, root, inverse, own, returns] =
            [path, &self.variance, &self.root, &self.inverse, &self.by_variance, &self.diffusive_return]
                .map(|column| WideRows::new(simd, column, rows));
        let by_first = stripes::backward(
            simd,
            &mut self.by_next,
            0.0,
            #[inline(always)]
            |n, later| own.at(n) + later * (retention + 0.5 * shock_sd * shocks.at(n) * root.at(n) * inverse.at(n)),
        );
        let by_next = WideRows::new(simd, &self.by_next, rows);
        let [mut by_inflow, mut by_retention, mut by_return, mut by_shock_sd] = [WideRow::all(simd, 0.0); 4];
        for (n, by_path) in rows_mut(by_path, rows).iter_mut().enumerate() {
            let (by_next, shock) = (by_next.at(n), shocks.at(n));
            let by_scaled_shock = root.at(n) * by_next;
            *by_path = (shock_sd * by_scaled_shock - shock).values;
            by_inflow += by_next;
            by_retention += by_next * variance.at(n);
            by_return += by_next * returns.at(n);
            by_shock_sd += by_scaled_shock * shock;
        }
        by_path[first] = by_first * self.variance[0] - path[first] / INITIAL_SD.powi(2);
        let [by_inflow, by_retention, by_return, by_shock_sd] =
            [by_inflow, by_retention, by_return, by_shock_sd].map(WideRow::total);
        let by_leverage = by_return - v[P::Mu] * by_inflow - v[P::Gamma] * by_retention;
        slope[P::Mu] -= leverage * by_inflow;
        slope[P::Gamma] -= leverage * by_retention;
        slope[P::Kappa] += v[P::Theta] * by_inflow - by_retention;
        slope[P::Theta] += v[P::Kappa] * by_inflow;
        slope[P::SigmaV] += v[P::Rho] * by_leverage + shock_sd / v[P::SigmaV] * by_shock_sd;
        slope[P::Rho] += v[P::SigmaV] * (by_leverage - leverage / shock_sd * by_shock_sd);
    }
}
