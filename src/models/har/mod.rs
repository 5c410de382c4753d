//! The baselines: HAR (Corsi, 2009) and HAR-CJ (Andersen, Bollerslev and Diebold, 2007), in logarithms and with flat priors.
//!
//! To give returns a law too, a day's return is normal around mu with variance scale² · rv.

use super::filter::{Filter, Filtered, NormalComponent, Part, Prediction, ln_normal, normal_grid};
use super::mcmc::chains::{self, Chain, DayState};
use super::mcmc::tuning::Phase;
use super::{Family, Observation, OnProgress, Posterior, Priors, Sampling};
use crate::base::error::{Error, Result};
use crate::math::matrix::Cholesky;
use crate::math::random::Random;
use crate::math::simd::dot;

const HORIZONS: [usize; 3] = [1, 5, 22];
const MONTH: usize = HORIZONS[2];
const NAMES: [&str; 10] =
    ["mu", "scale", "sigma", "intercept", "daily", "weekly", "monthly", "jump_daily", "jump_weekly", "jump_monthly"];

struct Parameters {
    mu: f64,
    scale: f64,
    /// Of the error in ln rv.
    sigma: f64,
    /// One for each of the `regressors`.
    coefficients: Vec<f64>,
}

impl Parameters {
    /// From values in the order of `NAMES`.
    fn new(listed: &[f64]) -> Self {
        let (&[mu, scale, sigma], coefficients) = listed.split_first_chunk().expect("a draw has all parameters");
        Self { mu, scale, sigma, coefficients: coefficients.to_vec() }
    }

    /// The mean of rv, given that of its logarithm.
    fn mean_rv(&self, mean_of_ln: f64) -> f64 {
        (mean_of_ln + 0.5 * self.sigma.powi(2)).exp()
    }
}

pub struct Har {
    pub splits_jumps: bool,
    pub priors: Priors,
}

/// From the month before a day.
fn regressors(month: &[Observation], splits_jumps: bool) -> Vec<f64> {
    let jump = |day: &Observation| if splits_jumps && day.flagged { (day.rv - day.ln_iv.exp()).max(0.0) } else { 0.0 };
    let means = |part: &dyn Fn(&Observation) -> f64| {
        HORIZONS.map(|days| month[MONTH - days..].iter().map(part).sum::<f64>() / days as f64)
    };
    let jumps = splits_jumps.then(|| means(&jump).map(f64::ln_1p));
    std::iter::once(1.0)
        .chain(means(&|day| day.rv - jump(day)).map(f64::ln))
        .chain(jumps.into_iter().flatten())
        .collect()
}

/// A normal regression with flat priors on its coefficients and its log variance.
struct Regression {
    root: Cholesky,
    /// L⁻¹ Xᵀ y
    projection: Vec<f64>,
    residual_squares: f64,
    freedom: f64,
}

impl Regression {
    fn new(rows: &[Vec<f64>], targets: &[f64]) -> Option<Self> {
        let columns: Vec<Vec<f64>> =
            (0..rows.first()?.len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        let root = Cholesky::new(columns.len(), |i, j| dot(&columns[i], &columns[j]))?;
        let projection = root.solve(&columns.iter().map(|column| dot(column, targets)).collect::<Vec<_>>());
        let residual_squares =
            Some(dot(targets, targets) - dot(&projection, &projection)).filter(|&squares| squares > 0.0)?;
        Some(Self { root, projection, residual_squares, freedom: (rows.len() - columns.len()) as f64 })
    }

    /// The standard deviation and the coefficients.
    fn draw(&self, random: &mut Random) -> (f64, Vec<f64>) {
        let sd = (self.residual_squares / 2.0 / random.gamma(self.freedom / 2.0)).sqrt();
        (sd, self.root.solve_transposed(&self.projection.iter().map(|x| x + sd * random.normal()).collect::<Vec<_>>()))
    }
}

/// Independent draws.
struct Sampler<'a> {
    regressions: &'a [Regression; 2],
    rows: &'a [Vec<f64>],
    values: Vec<f64>,
    random: Random,
}

impl Chain for Sampler<'_> {
    const THINNING: usize = 1;

    super::mcmc::checkpoint::resumable!(values, random);

    fn sweep(&mut self, _: Phase) {
        let [(scale, mu), (sigma, coefficients)] =
            self.regressions.each_ref().map(|regression| regression.draw(&mut self.random));
        self.values = [mu, vec![scale, sigma], coefficients].concat();
    }

    fn draw(&self) -> Vec<f64> {
        self.values.clone()
    }

    fn states(&self) -> Vec<DayState<f64>> {
        let p = Parameters::new(&self.values);
        let variances = self.rows.iter().map(|row| p.scale.powi(2) * p.mean_rv(dot(row, &p.coefficients)));
        std::iter::repeat_n(f64::NAN, MONTH).chain(variances).map(DayState::of_variance).collect()
    }
}

impl Family for Har {
    fn priors(&self) -> &Priors {
        &self.priors
    }

    fn fit(&self, days: &[Observation], sampling: &Sampling, report: OnProgress) -> Result<Posterior> {
        let rows: Vec<Vec<f64>> =
            days.windows(MONTH + 1).map(|days| regressors(&days[..MONTH], self.splits_jumps)).collect();
        let (inverse_roots, standardised): (Vec<Vec<f64>>, Vec<f64>) =
            days.iter().map(|day| (vec![day.rv.sqrt().recip()], day.ret / day.rv.sqrt())).unzip();
        let regressions = Regression::new(&inverse_roots, &standardised)
            .zip(Regression::new(&rows, &days.iter().skip(MONTH).map(|day| day.rv.ln()).collect::<Vec<_>>()))
            .ok_or_else(|| {
                Error::new("the regressors are collinear, as when no day has a jump", "use `model: har`, or more days")
            })?
            .into();
        let start = |random| Ok(Sampler { regressions: &regressions, rows: &rows, values: Vec::new(), random });
        chains::sample(start, [&NAMES[..3 + rows[0].len()], &[]], &Sampling { warmup: 0, ..sampling.clone() }, report)
    }

    fn filter(&self, values: &[f64], _: usize) -> Box<dyn Filter> {
        Box::new(Window { parameters: Parameters::new(values), splits_jumps: self.splits_jumps, month: Vec::new() })
    }

    fn measure(&self, day: &Observation) -> f64 {
        day.rv
    }
}

struct Window {
    parameters: Parameters,
    splits_jumps: bool,
    month: Vec<Observation>,
}

impl Window {
    /// The mean of the next ln rv; NaN in the first month.
    fn expected(&self) -> f64 {
        if self.month.len() < MONTH {
            f64::NAN
        } else {
            dot(&regressors(&self.month, self.splits_jumps), &self.parameters.coefficients)
        }
    }

    fn returns(&self) -> Vec<NormalComponent> {
        let (expected, p) = (self.expected(), &self.parameters);
        normal_grid(2)
            .map(|(z, weight)| NormalComponent {
                weight,
                mean: p.mu,
                sd: p.scale * (0.5 * (expected + p.sigma * z)).exp(),
            })
            .collect()
    }
}

impl Filter for Window {
    fn update(&mut self, day: &Observation, random: &mut Random) -> Filtered {
        let ln_likelihood = self.score(day, Part::All, random);
        self.month.push(*day);
        self.month.drain(..self.month.len().saturating_sub(MONTH));
        Filtered {
            ln_likelihood,
            variance: self.parameters.scale.powi(2) * day.rv,
            price_jump: f64::NAN,
            variance_jump: f64::NAN,
        }
    }

    fn score(&self, day: &Observation, part: Part, _: &mut Random) -> f64 {
        match part {
            Part::All => {
                ln_normal(day.rv.ln() - self.expected(), self.parameters.sigma.powi(2))
                    + ln_normal(day.ret - self.parameters.mu, self.parameters.scale.powi(2) * day.rv)
            }
            Part::Return => self
                .returns()
                .iter()
                .map(|NormalComponent { weight, mean, sd }| weight * ln_normal(day.ret - mean, sd * sd).exp())
                .sum::<f64>()
                .ln(),
            Part::Iv | Part::Jumps => f64::NAN,
        }
    }

    fn predict(&self, _: &mut Random) -> Prediction {
        let measure = self.parameters.mean_rv(self.expected());
        Prediction {
            variance: self.parameters.scale.powi(2) * measure,
            price_jump: f64::NAN,
            measure,
            returns: self.returns(),
        }
    }

    fn is_exact(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Simulation-based calibration with a fixed truth, which flat priors cover at about their nominal rate.
    #[test]
    fn intervals_cover_the_true_coefficients_at_their_rate() {
        for splits_jumps in [false, true] {
            let truth = [0.05, 1.1, 0.4, -0.1, 0.3, 0.3, 0.2, 0.2, -0.1, 0.1];
            let (model, mut random, mut covered) =
                (Har { splits_jumps, priors: Priors(Vec::new()) }, Random::new(1, "har"), Vec::new());
            for seed in 0..60 {
                let mut days = vec![Observation { rv: 1.0, ..Observation::default() }; MONTH];
                for t in 0..1_100 {
                    let mean = |part: &dyn Fn(&Observation) -> f64, count: usize| {
                        days[t + MONTH - count..].iter().map(part).sum::<f64>() / count as f64
                    };
                    let jump = |day: &Observation| if day.flagged { day.rv / 2.0 } else { 0.0 };
                    let terms = [1, 5, 22].iter().enumerate().map(|(k, &count)| {
                        truth[4 + k] * mean(&|day| day.rv - jump(day), count).ln()
                            + truth[7 + k] * mean(&jump, count).ln_1p()
                    });
                    let rv = (truth[3] + terms.sum::<f64>() + truth[2] * random.normal()).exp();
                    let flagged = splits_jumps && random.chance(0.2);
                    days.push(Observation {
                        ret: truth[0] + truth[1] * rv.sqrt() * random.normal(),
                        rv,
                        ln_iv: (rv / 2.0).ln(),
                        flagged,
                        ..Observation::default()
                    });
                }
                let posterior = model
                    .fit(
                        &days[100..],
                        &Sampling { seed, chains: 1, min_draws: 500, max_draws: 500, ..Sampling::default() },
                        &|_| (),
                    )
                    .unwrap();
                covered.extend(
                    posterior
                        .parameters
                        .iter()
                        .zip(truth)
                        .map(|(summary, truth)| f64::from((summary.hpd.0..summary.hpd.1).contains(&truth))),
                );
            }
            assert!((0.90..0.985).contains(&(covered.iter().sum::<f64>() / covered.len() as f64)));
        }
    }
}
