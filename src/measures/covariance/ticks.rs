//! The rows of `tick_covariance`, from the ticks of one date's assets.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{CovarianceEstimator, PairSettings, hayashi_yoshida, kernel};
use crate::base::error::Result;
use crate::base::frame::{DataFrame, frame_of};
use crate::base::time::Nanos;
use crate::market::calendar::Session;
use crate::market::sampling::Observations;
use crate::math::semidefinite;
use crate::measures::ticks::SessionTicks;

/// An asset with fewer ticks is left out of the kernel, as it would leave the others no refresh times.
const FEWEST_KERNEL_TICKS: usize = 10;

/// One asset's prices on one date, with one for each stamp, and none of the moves over breaks and rolls.
pub struct AssetTicks {
    /// The session's open and close.
    pub hours: [Nanos; 2],
    pub times: Vec<Nanos>,
    pub prices: Vec<f64>,
}

impl AssetTicks {
    /// Of equal stamps the last counts. A first bar's open is one more price; `bar_length` is zero for ticks.
    pub fn of(observations: &Observations, session: &Session, bar_length: Nanos, hours: [Nanos; 2]) -> Self {
        let joined = observations.joined_over_breaks(session);
        let opening = (bar_length > 0).then(|| ((joined.time[0] - bar_length).max(session.open), joined.opening()));
        let all: Vec<(Nanos, f64)> = opening.into_iter().chain(joined.time.into_iter().zip(joined.price)).collect();
        let (times, prices) = all.chunk_by(|a, b| a.0 == b.0).map(|equal| equal[equal.len() - 1]).unzip();
        Self { hours, times, prices }
    }
}

/// Its times rise strictly.
#[derive(Clone, Copy)]
pub struct LogPath<'a> {
    pub times: &'a [Nanos],
    pub log_prices: &'a [f64],
}

/// What all the pairs of an asset share.
struct PreparedAsset {
    hours: [Nanos; 2],
    times: Vec<Nanos>,
    log_prices: Vec<f64>,
    /// `None` unless the asset can enter a kernel.
    noise_to_signal: Option<f64>,
}

impl PreparedAsset {
    fn new(AssetTicks { hours, times, prices }: AssetTicks, settings: &PairSettings) -> Self {
        let observations = Observations { time: times, price: prices, ranges: None };
        let session = Session { open: hours[0], close: hours[1], ..Session::of_length(0) };
        let ticks = SessionTicks::new(&observations, &session);
        let suits_kernel = settings.has(CovarianceEstimator::Kernel) && observations.time.len() >= FEWEST_KERNEL_TICKS;
        let noise_to_signal = suits_kernel.then(|| ticks.noise_to_signal()).flatten();
        Self { hours, log_prices: ticks.log_prices, noise_to_signal, times: observations.time }
    }

    fn within(&self, [open, close]: [Nanos; 2]) -> LogPath<'_> {
        let first = self.times.partition_point(|&time| time < open);
        let span = first..self.times.partition_point(|&time| time <= close).max(first);
        LogPath { times: &self.times[span.clone()], log_prices: &self.log_prices[span] }
    }
}

/// A matrix of some assets.
pub struct DayMatrix<'a> {
    pub date: NaiveDate,
    pub estimator: CovarianceEstimator,
    pub assets: Vec<&'a str>,
    /// Each asset's tick returns, or those between refresh times.
    pub n_returns: Vec<usize>,
    pub covariances: DMatrix<f64>,
}

/// The `assets` are in order of name, and each has a tick.
pub fn of_date<'a>(date: NaiveDate, assets: Vec<(&'a str, AssetTicks)>, settings: &PairSettings) -> Vec<DayMatrix<'a>> {
    let (names, assets): (Vec<&str>, Vec<PreparedAsset>) =
        assets.into_par_iter().map(|(name, ticks)| (name, PreparedAsset::new(ticks, settings))).unzip();
    let estimate = |(group, estimator): (&Vec<usize>, CovarianceEstimator)| {
        let shared_hours =
            group.iter().map(|&asset| assets[asset].hours).reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])])?;
        let path = |asset: usize| assets[asset].within(shared_hours);
        let is_kernel = estimator == CovarianceEstimator::Kernel;
        let takes_part =
            |&asset: &usize| path(asset).times.len() > 1 && (!is_kernel || assets[asset].noise_to_signal.is_some());
        let members: Vec<usize> = group.iter().copied().filter(takes_part).collect();
        let paths: Vec<LogPath> =
            Some(&members).filter(|members| members.len() > 1)?.iter().map(|&asset| path(asset)).collect();
        let (covariances, n_returns) = match estimator {
            CovarianceEstimator::HayashiYoshida => {
                let matrix = hayashi_yoshida::matrix(&paths);
                let matrix = if settings.projects { semidefinite::project(matrix) } else { matrix };
                (matrix, paths.iter().map(|path| path.times.len() - 1).collect())
            }
            CovarianceEstimator::Kernel => {
                let ratios: Vec<f64> = members.iter().filter_map(|&asset| assets[asset].noise_to_signal).collect();
                kernel::matrix(&paths, &ratios).map(|(matrix, count)| (matrix, vec![count; paths.len()]))?
            }
            CovarianceEstimator::Grid => return None,
        };
        Some(DayMatrix {
            date,
            estimator,
            assets: members.iter().map(|&asset| names[asset]).collect(),
            n_returns,
            covariances,
        })
    };
    let groups = groups(&names, &assets, settings);
    let jobs: Vec<_> =
        settings.estimators.iter().flat_map(|&estimator| groups.iter().map(move |group| (group, estimator))).collect();
    jobs.into_par_iter().filter_map(estimate).collect()
}

/// The places of the assets that share a matrix. Chosen pairs, and those whose hours differ, are estimated on their own.
fn groups(names: &[&str], assets: &[PreparedAsset], settings: &PairSettings) -> Vec<Vec<usize>> {
    let mut by_hours = BTreeMap::<[Nanos; 2], Vec<usize>>::new();
    if settings.take_all_pairs() {
        assets.iter().enumerate().for_each(|(place, asset)| by_hours.entry(asset.hours).or_default().push(place));
    }
    let is_apart = |&[a, b]: &[usize; 2]| !settings.take_all_pairs() || assets[a].hours != assets[b].hours;
    by_hours.into_values().chain(settings.pairs_among(names).into_iter().filter(is_apart).map(Vec::from)).collect()
}

/// Each pair has a row in either order.
pub fn frame(matrices: &[DayMatrix]) -> Result<DataFrame> {
    let mut rows = Vec::new();
    for matrix in matrices {
        let all = 0..matrix.assets.len();
        rows.extend(all.clone().flat_map(|a| all.clone().filter(move |&b| a != b).map(move |b| (matrix, a, b))));
    }
    frame_of(&rows)
        .column("asset", |&(matrix, a, _)| matrix.assets[a])
        .column("other_asset", |&(matrix, _, b)| matrix.assets[b])
        .column("date", |(matrix, ..)| matrix.date)
        .column("estimator", |(matrix, ..)| <&str>::from(matrix.estimator))
        .column("covariance", |&(matrix, a, b)| matrix.covariances[(a, b)])
        .column("correlation", |&(matrix, a, b)| semidefinite::correlation(&matrix.covariances, a, b))
        .column("variance", |&(matrix, a, _)| matrix.covariances[(a, a)])
        .column("other_variance", |&(matrix, _, b)| matrix.covariances[(b, b)])
        .column("n_returns", |&(matrix, a, b)| matrix.n_returns[a].min(matrix.n_returns[b]))
        .finish()
}
