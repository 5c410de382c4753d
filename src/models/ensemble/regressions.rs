//! The ensemble's own members: three ridge regressions of a day's rv, against its recent level, on the same regressors.

use std::ops::Range;
use std::sync::Arc;

use chrono::{Datelike, NaiveDate, Weekday};
use strum::VariantArray;

use super::panel::News;
use super::past::Past;
use super::smoothing::retention;
use crate::math::matrix::Cholesky;
use crate::math::simd::{self, dot};

/// In a fit, a day counts half as much as one that came so many later.
const HALF_LIFE: f64 = 1_500.0;
/// The ridge penalty, which is like so many days that show no effect. QLIKE's errors vary more, and so need more.
const RIDGE: f64 = 10.0;
const RIDGE_OF_QLIKE: f64 = 30.0;
const MOST_NEWTON_STEPS: usize = 50;
/// Of the recent volatility. A linear forecast could otherwise be negative.
const LEAST_VOLATILITY: f64 = 0.2;

#[derive(Clone, Copy, PartialEq, strum::VariantArray, strum::IntoStaticStr)]
pub enum OwnMember {
    /// Least squares in ln rv.
    #[strum(serialize = "own-log")]
    Log,
    /// The same form, with the least QLIKE.
    #[strum(serialize = "own-qlike")]
    Qlike,
    /// Least squares in √rv.
    #[strum(serialize = "own-volatility")]
    Volatility,
}

/// What is known before a day opens.
pub struct Regressors<'a> {
    pub past: &'a Past,
    pub date: NaiveDate,
    pub previous_date: NaiveDate,
    pub panel: News,
}

impl Regressors<'_> {
    /// The first is the constant.
    fn values(&self) -> DesignRow {
        let Self { past, date, previous_date, panel } = *self;
        let weekday = date.weekday().num_days_from_monday() as usize;
        let weekdays: [f64; 7] = std::array::from_fn(|i| f64::from(weekday == i));
        let mut skipped = previous_date.iter_days().skip(1).take_while(|&between| between < date);
        let follows_holiday = skipped.any(|day| !matches!(day.weekday(), Weekday::Sat | Weekday::Sun));
        let holidays = [follows_holiday, date.month() == 12 && date.day() >= 23].map(f64::from);
        let (mut row, mut filled) = ([0.0; _], 0);
        for part in
            [&[1.0, past.base][..], &past.levels, &past.returns, &past.details, &weekdays, &holidays, &panel.values()]
        {
            row[filled..][..part.len()].copy_from_slice(part);
            filled += part.len();
        }
        row
    }
}

type DesignRow = [f64; 31];
/// Where a row has `Past::levels`.
const LEVELS: Range<usize> = 2..8;

/// From the logarithm of a ratio of variances. It is doubled, so that both have the same slope at 1.
fn volatility(ln_ratio: f64) -> f64 {
    2.0 * (0.5 * ln_ratio).exp()
}

/// One member's regressors for a run of days.
pub struct MemberDesign {
    member: OwnMember,
    rows: Arc<Vec<DesignRow>>,
    /// The rv that each day's is taken against.
    bases: Arc<Vec<f64>>,
}

impl MemberDesign {
    /// One for each member.
    pub fn all(days: &[Regressors]) -> Vec<Self> {
        let in_logs: Arc<Vec<DesignRow>> = Arc::new(days.iter().map(Regressors::values).collect());
        let bases = Arc::new(days.iter().map(|day| day.past.base.exp()).collect::<Vec<_>>());
        let design = |&member: &OwnMember| {
            let mut rows = in_logs.clone();
            if member == OwnMember::Volatility {
                let levels = Arc::make_mut(&mut rows).iter_mut().flat_map(|row| &mut row[LEVELS]);
                levels.for_each(|level| *level = volatility(*level));
            }
            Self { member, rows, bases: bases.clone() }
        };
        OwnMember::VARIANTS.iter().map(design).collect()
    }

    /// From the rv of the given rows, in order. Gives a factor that makes the forecasts unbiased, and then the slopes.
    pub fn fit(&self, observed: &[(usize, f64)]) -> Option<Vec<f64>> {
        let sample = WeightedSample::new(observed.iter().map(|&(row, _)| &self.rows[row][..]).collect());
        let ratios: Vec<f64> = observed.iter().map(|&(row, rv)| rv / self.bases[row]).collect();
        let least_squares =
            |target: fn(f64) -> f64| sample.least_squares(ratios.iter().map(|ratio| target(ratio.ln())));
        let slopes = match self.member {
            OwnMember::Log => least_squares(|ln_ratio| ln_ratio)?,
            OwnMember::Qlike => sample.least_qlike(&ratios, least_squares(|ln_ratio| ln_ratio)?)?,
            OwnMember::Volatility => least_squares(volatility)?,
        };
        let fitted = sample.fitted(&slopes);
        let errors: Vec<f64> = ratios.iter().zip(fitted).map(|(ratio, fitted)| ratio / self.ratio(fitted)).collect();
        Some([vec![dot(&errors, &sample.weights) / simd::sum(&sample.weights)], slopes].concat())
    }

    /// Of rv.
    pub fn forecast(&self, row: usize, coefficients: &[f64]) -> f64 {
        let (factor, slopes) = (coefficients[0], &coefficients[1..]);
        factor * self.ratio(dot(&self.rows[row], slopes)) * self.bases[row]
    }

    fn ratio(&self, fitted: f64) -> f64 {
        match self.member {
            OwnMember::Log | OwnMember::Qlike => fitted.exp(),
            OwnMember::Volatility => (fitted / 2.0).max(LEAST_VOLATILITY).powi(2),
        }
    }
}

struct WeightedSample<'a> {
    rows: Vec<&'a [f64]>,
    columns: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl<'a> WeightedSample<'a> {
    fn new(rows: Vec<&'a [f64]>) -> Self {
        let columns = (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        let retention = retention(HALF_LIFE);
        let mut weights: Vec<f64> =
            std::iter::successors(Some(1.0), |later| Some(later * retention)).take(rows.len()).collect();
        weights.reverse();
        Self { rows, columns, weights }
    }

    fn fitted(&self, slopes: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, slopes)).collect()
    }

    /// Solves (XᵀCX + ridge) x = Xᵀg − ridge · slopes, with the days' weights in the `curvatures` C and the `gradients` g.
    fn newton_step(&self, curvatures: &[f64], gradients: &[f64], ridge: f64, slopes: &[f64]) -> Option<Vec<f64>> {
        let times = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<f64>>();
        let (curvatures, gradients) = (times(curvatures, &self.weights), times(gradients, &self.weights));
        let weighted: Vec<Vec<f64>> = self.columns.iter().map(|column| times(column, &curvatures)).collect();
        let penalty = |k: usize| if k == 0 { 0.0 } else { ridge };
        let root = Cholesky::new(self.columns.len(), |i, j| {
            let product = simd::widest(
                #[inline(always)]
                || dot(&weighted[i], &self.columns[j]),
            );
            product + if i == j { penalty(i) } else { 0.0 }
        })?;
        let descent = |(k, column): (usize, &Vec<f64>)| dot(column, &gradients) - penalty(k) * slopes[k];
        Some(root.solve_transposed(&root.solve(&self.columns.iter().enumerate().map(descent).collect::<Vec<_>>())))
    }

    fn least_squares(&self, targets: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
        let (ones, zeros) = (vec![1.0; self.rows.len()], vec![0.0; self.columns.len()]);
        self.newton_step(&ones, &targets.collect::<Vec<_>>(), RIDGE, &zeros)
    }

    /// QLIKE is convex in the slopes. No step changes a forecast by more than a factor e.
    fn least_qlike(&self, ratios: &[f64], mut slopes: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..MOST_NEWTON_STEPS {
            let fitted = self.fitted(&slopes);
            let errors: Vec<f64> = ratios.iter().zip(fitted).map(|(ratio, fitted)| ratio / fitted.exp()).collect();
            let gradients: Vec<f64> = errors.iter().map(|error| error - 1.0).collect();
            let step = self.newton_step(&errors, &gradients, RIDGE_OF_QLIKE, &slopes)?;
            let largest_change = self.fitted(&step).iter().fold(0.0, |largest, change| change.abs().max(largest));
            slopes.iter_mut().zip(step).for_each(|(slope, step)| *slope += step / largest_change.max(1.0));
            if largest_change < 0.01 {
                break;
            }
        }
        Some(slopes)
    }
}
