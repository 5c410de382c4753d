//! The part of the Hamiltonian steps' density that the jumps' sizes give (equations 15 and 39), with its slopes.

use super::parameters::{P, Values};
use super::size_law::SizeLaw;
use super::state::State;
use super::structure::Structure;
use crate::math::aligned::Aligned;
use crate::math::row::{Simd, WIDTH, WideRow, WideRows, rows_mut};
use crate::math::simd::dot;
use crate::math::stripes::Stripes;
use crate::models::Observation;

/// Most days share one law, and are taken in whole columns. The others are listed, each with its place and size.
pub struct SizeTerms {
    is_mixture: bool,
    /// Striped: the measured size on a day of the usual law, and a weight of one there.
    usual: Aligned,
    is_usual: Aligned,
    /// With the true log size M.
    jumps: Vec<(usize, f64)>,
    /// In the mixture.
    false_alarms: Vec<(usize, f64)>,
    /// Each m̃ − M on the jump days, where the measure has an error.
    measure_errors: Vec<f64>,
}

/// Over the days of one law, of its `error` and `pull`.
#[derive(Default)]
struct Sums {
    count: f64,
    pulls: f64,
    pulls_by_variance: f64,
    pulls_by_error: f64,
    squared_pulls: f64,
}

/// V, ln V and 1 / V, striped.
type Variances<'a> = [&'a [f64]; 3];

impl SizeTerms {
    pub fn new(days: &[Observation], state: &State, structure: Structure) -> Self {
        let (stripes, is_mixture, has_errors) =
            (Stripes::new(days.len()), structure.is_mixture(), structure.has(P::SigmaM));
        let mut terms = Self {
            is_mixture,
            usual: stripes.filled(0.0),
            is_usual: stripes.filled(0.0),
            jumps: Vec::new(),
            false_alarms: Vec::new(),
            measure_errors: Vec::new(),
        };
        stripes.for_each(|t, place| {
            let measured = days[t].ln_jump_size;
            if state.price_jump[t] != 0.0 {
                let size = state.price_jump[t].abs().ln();
                terms.jumps.push((place, size));
                terms.measure_errors.extend(measured.filter(|_| has_errors).map(|measured| measured - size));
            } else if is_mixture && days[t].flagged {
                terms.false_alarms.extend(measured.map(|size| (place, size)));
            } else {
                (terms.usual[place], terms.is_usual[place]) = (measured.unwrap_or(0.0), f64::from(measured.is_some()));
            }
        });
        terms
    }

    /// The log density. Its slopes are added to those by each day's V, and to those by the parameters.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &self,
        simd: S,
        v: &Values,
        variances: Variances,
        by_variance: &mut [f64],
        slope: &mut Values,
    ) -> f64 {
        let law = SizeLaw::of_jump(v);
        let jumps = Sums::of_listed(&self.jumps, law, variances, by_variance);
        jumps.add_slopes_of_mode(law, slope);
        slope[P::SigmaP] += jumps.by_sd(law);
        let mut ln_density = jumps.ln_density(law);

        if !self.measure_errors.is_empty() {
            let count = self.measure_errors.len() as f64;
            let cost = dot(&self.measure_errors, &self.measure_errors) / v[P::SigmaM].powi(2);
            slope[P::SigmaM] += (cost - count) / v[P::SigmaM];
            ln_density -= 0.5 * cost + count * v[P::SigmaM].ln();
        }

        let law = if self.is_mixture { SizeLaw::without_jump(v, false) } else { SizeLaw::with_jump(v) };
        let usual = self.sums_of_usual(simd, law, variances, by_variance);
        ln_density += usual.ln_density(law);
        if !self.is_mixture {
            usual.add_slopes_of_mode(law, slope);
            for part in [P::SigmaP, P::SigmaM] {
                slope[part] += usual.by_sd(law) * v[part] / law.sd();
            }
            return ln_density;
        }
        let alarm_law = SizeLaw::without_jump(v, true);
        let alarms = Sums::of_listed(&self.false_alarms, alarm_law, variances, by_variance);
        for (flagged, sums, law) in [(false, &usual, law), (true, &alarms, alarm_law)] {
            let [mode, sd] = SizeLaw::parameters_without_jump(flagged);
            slope[mode] += sums.pulls / law.sd();
            slope[sd] += sums.by_sd(law);
        }
        ln_density + alarms.ln_density(alarm_law)
    }

    #[inline(always)]
    fn sums_of_usual<S: Simd>(&self, simd: S, law: SizeLaw, variances: Variances, by_variance: &mut [f64]) -> Sums {
        let rows = by_variance.len() / WIDTH;
        let [variance, ln_variance, inverse] = variances.map(|column| WideRows::new(simd, column, rows));
        let [sizes, weights] = [&self.usual, &self.is_usual].map(|column| WideRows::new(simd, column, rows));
        let [mut count, mut pulls, mut pulls_by_variance, mut pulls_by_error, mut squared_pulls] =
            [WideRow::all(simd, 0.0); 5];
        for (n, by_variance) in rows_mut(by_variance, rows).iter_mut().enumerate() {
            let error = weights.at(n) * law.error(sizes.at(n), variance.at(n), ln_variance.at(n));
            let pull = error.map(|error| law.pull(error));
            *by_variance = (WideRow::new(simd, *by_variance) + pull * law.error_slope(inverse.at(n))).values;
            count += weights.at(n);
            pulls += pull;
            pulls_by_variance += pull * variance.at(n);
            pulls_by_error += pull * error;
            squared_pulls += pull * pull;
        }
        Sums {
            count: count.total(),
            pulls: pulls.total(),
            pulls_by_variance: pulls_by_variance.total(),
            pulls_by_error: pulls_by_error.total(),
            squared_pulls: squared_pulls.total(),
        }
    }
}

impl Sums {
    #[inline(always)]
    fn of_listed(days: &[(usize, f64)], law: SizeLaw, variances: Variances, by_variance: &mut [f64]) -> Self {
        let ([variance, ln_variance, inverse], mut sums) = (variances, Self::default());
        for &(place, size) in days {
            let error = law.error(size, variance[place], ln_variance[place]);
            let pull = law.pull(error);
            by_variance[place] += pull * law.error_slope(inverse[place]);
            sums.pulls += pull;
            sums.pulls_by_variance += pull * variance[place];
            sums.pulls_by_error += pull * error;
            sums.squared_pulls += pull * pull;
        }
        Self { count: days.len() as f64, ..sums }
    }

    fn ln_density(&self, law: SizeLaw) -> f64 {
        0.5 * self.squared_pulls - self.pulls_by_error - self.count * law.sd().ln()
    }

    fn by_sd(&self, law: SizeLaw) -> f64 {
        (self.pulls_by_error - self.count) / law.sd()
    }

    /// For the laws around mu_p + gamma_p V.
    fn add_slopes_of_mode(&self, law: SizeLaw, slope: &mut Values) {
        slope[P::MuP] += self.pulls / law.sd();
        slope[P::GammaP] += self.pulls_by_variance / law.sd();
    }
}
