//! The marginal likelihood, by importance sampling over the parameters with a particle filter's unbiased likelihood
//! (Tran, Scharth, Pitt and Kohn, 2013). The paper's own estimator is not consistent.

use rayon::prelude::*;
use statrs::function::beta::ln_beta;
use statrs::function::gamma::ln_gamma;

use super::diagnostics::mean_and_variance;
use super::filter::ln_mean_exp;
use super::matrix::{Cholesky, Moments};
use super::{Family, Observation, Posterior, Progress, Report};
use crate::random::Random;
use crate::special::{LN_SQRT_2PI, normal_tail};

const TARGET_ERROR: f64 = 0.35;
/// The fewest and the most parameter draws.
const DRAWS: [usize; 2] = [64, 192];
/// The same where the likelihood is exact, and so cheap.
const EXACT_TARGET_ERROR: f64 = 0.01;
const EXACT_DRAWS: [usize; 2] = [8_000, 64_000];
const PARTICLES: [usize; 2] = [512, 8_192];
/// Particles are added until the variance of the log likelihood falls to this.
const FILTER_VARIANCE: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub ln_value: f64,
    pub standard_error: f64,
}

pub fn ln_likelihood(
    family: &dyn Family,
    values: &[f64],
    days: &[Observation],
    particles: usize,
    random: &mut Random,
) -> f64 {
    let mut filter = family.filter(values, particles);
    days.iter().map(|day| filter.update(day, random).ln_likelihood).sum()
}

/// `None` for a model with flat priors, or from too few draws to shape a proposal.
pub fn estimate(
    family: &dyn Family,
    days: &[Observation],
    posterior: &Posterior,
    seed: u64,
    report: Report,
) -> Option<Estimate> {
    if family.priors().0.is_empty() {
        return None;
    }
    let proposal =
        Proposal::new(&posterior.draws.iter().flatten().map(|draw| family.coordinates(draw)).collect::<Vec<_>>())?;
    let centre = posterior.spread(1)[0];
    let is_exact = family.filter(centre, 1).is_exact();
    let particles = if is_exact { 0 } else { enough_particles(family, centre, days, seed) };
    let ln_weight = |i: usize| {
        let mut random = Random::new(seed, format_args!("marginal {i}"));
        let (coordinates, ln_proposal) = proposal.draw(&mut random);
        let (values, ln_jacobian) = family.at(&coordinates);
        let ln_prior = family.priors().ln_density(&values);
        let possible = ln_prior.is_finite() && family.allows(&values);
        let ln_weight = possible.then(|| {
            ln_prior + ln_jacobian - ln_proposal + ln_likelihood(family, &values, days, particles, &mut random)
        });
        report(Progress::Drew);
        ln_weight.filter(|weight| !weight.is_nan()).unwrap_or(f64::NEG_INFINITY)
    };
    let (target, [batch, most]) = if is_exact { (EXACT_TARGET_ERROR, EXACT_DRAWS) } else { (TARGET_ERROR, DRAWS) };
    let mut ln_weights = Vec::new();
    let integral = loop {
        report(Progress::Planned(batch));
        ln_weights.par_extend((ln_weights.len()..ln_weights.len() + batch).into_par_iter().map(ln_weight));
        let ln_value = ln_mean_exp(&ln_weights);
        let spread =
            mean_and_variance(&ln_weights.iter().map(|weight| (weight - ln_value).exp()).collect::<Vec<_>>()).1;
        let relative_error = (spread / ln_weights.len() as f64).sqrt();
        if relative_error < target || ln_weights.len() >= most {
            // When one draw has all the weight the relative error stops at 1; this form then grows without bound.
            break Estimate { ln_value, standard_error: -(1.0 - relative_error.min(0.999_999)).ln() };
        }
    };
    let mass = allowed_mass(family, seed);
    Some(Estimate {
        ln_value: integral.ln_value - mass.ln_value,
        standard_error: integral.standard_error.hypot(mass.standard_error),
    })
    .filter(|estimate| estimate.ln_value.is_finite())
}

fn enough_particles(family: &dyn Family, values: &[f64], days: &[Observation], seed: u64) -> usize {
    let mut particles = PARTICLES[0];
    loop {
        let run = |i| {
            ln_likelihood(
                family,
                values,
                days,
                particles,
                &mut Random::new(seed, format_args!("pilot {particles} {i}")),
            )
        };
        let variance = mean_and_variance(&(0..8).into_par_iter().map(run).collect::<Vec<_>>()).1;
        if variance <= 2.0 * FILTER_VARIANCE || particles == PARTICLES[1] {
            return ((particles as f64 * (variance / FILTER_VARIANCE).max(1.0)) as usize).min(PARTICLES[1]);
        }
        particles = (particles * 4).min(PARTICLES[1]);
    }
}

/// The share of the product of the priors that the restrictions allow: the restricted prior's normalising constant.
fn allowed_mass(family: &dyn Family, seed: u64) -> Estimate {
    const BLOCK: usize = 20_000;
    let block = |i: usize| {
        let mut random = Random::new(seed, format_args!("prior mass {i}"));
        (0..BLOCK)
            .map(|_| family.priors().draw(&mut random))
            .filter(|values| family.allows(values) && family.priors().ln_density(values).is_finite())
            .count()
    };
    let (mut allowed, mut blocks) = (0, 0);
    while allowed < 2_000 && blocks < 1_000 {
        allowed += (blocks..blocks + 4).into_par_iter().map(block).sum::<usize>();
        blocks += 4;
    }
    let share = allowed as f64 / (blocks * BLOCK) as f64;
    Estimate { ln_value: share.ln(), standard_error: ((1.0 - share) / allowed as f64).sqrt() }
}

/// For a model without jumps, the log marginal likelihood of the jump measures as the paper adds it: verdicts that are all
/// false alarms, and sizes that are normal around −10, under the default priors of a and sigma_m.
pub fn of_jump_measures_without_jumps(days: &[Observation], alpha: f64) -> f64 {
    const SHAPE: f64 = 3.0;
    let (flagged, quiet_prior) = (days.iter().filter(|day| day.flagged).count() as f64, 1.0 / alpha - 1.0);
    let verdicts = ln_beta(1.0 + flagged, quiet_prior + days.len() as f64 - flagged) - ln_beta(1.0, quiet_prior);
    let (count, squares) = days
        .iter()
        .filter_map(|day| day.ln_jump_size)
        .fold((0.0, 0.0), |(count, sum), size| (count + 1.0, sum + (size + 10.0).powi(2)));
    verdicts + ln_gamma(SHAPE + count / 2.0)
        - ln_gamma(SHAPE)
        - (SHAPE + count / 2.0) * (1.0 + squares / 2.0).ln()
        - count * LN_SQRT_2PI
}

/// The posterior's own margins, joined by a t copula whose tails are a little heavier than a normal one's.
struct Proposal {
    /// For each coordinate, its quantiles at evenly spaced normal scores.
    margins: Vec<[f64; KNOTS]>,
    correlation: Cholesky,
}

const KNOTS: usize = 7;
const KNOT_SPACING: f64 = 0.75;
const DEGREES: f64 = 20.0;

impl Proposal {
    fn score_of(knot: f64) -> f64 {
        (knot - (KNOTS / 2) as f64) * KNOT_SPACING
    }

    fn new(draws: &[Vec<f64>]) -> Option<Self> {
        let margin = |k: usize| {
            let mut sorted: Vec<f64> = draws.iter().map(|draw| draw[k]).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let knots: [f64; KNOTS] = std::array::from_fn(|knot| {
                sorted[(normal_tail(-Self::score_of(knot as f64)) * sorted.len() as f64) as usize]
            });
            // A chain that seldom moves repeats its quantiles.
            let (mean, variance) = mean_and_variance(&sorted);
            let normal = std::array::from_fn(|knot| mean + variance.sqrt() * Self::score_of(knot as f64));
            [knots, normal].into_iter().find(|knots| knots.is_sorted_by(|a, b| a < b))
        };
        let margins = (0..draws[0].len()).map(margin).collect::<Option<Vec<_>>>()?;
        let mut moments = Moments::new(margins.len());
        for draw in draws {
            let score = |(knots, &x): (&[f64; KNOTS], &f64)| {
                let below = knots.partition_point(|&knot| knot < x).clamp(1, KNOTS - 1) - 1;
                Self::score_of(below as f64 + (x - knots[below]) / (knots[below + 1] - knots[below]))
            };
            moments.add(&margins.iter().zip(draw).map(score).collect::<Vec<_>>());
        }
        Some(Self { correlation: moments.factor()?, margins })
    }

    /// Coordinates and their log density.
    fn draw(&self, random: &mut Random) -> (Vec<f64>, f64) {
        let (size, stretch) = (self.margins.len() as f64, (DEGREES / 2.0 / random.gamma(DEGREES / 2.0)).sqrt());
        let round: Vec<f64> = self.margins.iter().map(|_| stretch * random.normal()).collect();
        let mut ln_density = ln_gamma((DEGREES + size) / 2.0)
            - ln_gamma(DEGREES / 2.0)
            - size / 2.0 * (DEGREES * std::f64::consts::PI).ln()
            - self.correlation.ln_determinant()
            - (DEGREES + size) / 2.0 * (crate::simd::dot(&round, &round) / DEGREES).ln_1p();
        let coordinate = |(knots, score): (&[f64; KNOTS], f64)| {
            let place = score / KNOT_SPACING + (KNOTS / 2) as f64;
            let below = (place.max(0.0) as usize).min(KNOTS - 2);
            ln_density -= ((knots[below + 1] - knots[below]) / KNOT_SPACING).ln();
            knots[below] + (place - below as f64) * (knots[below + 1] - knots[below])
        };
        (self.margins.iter().zip(self.correlation.times(&round)).map(coordinate).collect(), ln_density)
    }
}
