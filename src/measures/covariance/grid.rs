//! The rows of `grid_covariance` and `realized_beta`, from the returns that two assets have in the same buckets.

use chrono::NaiveDate;
use rayon::prelude::*;

use super::{CovarianceEstimator, PairSettings};
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, FrameBuilder, Tables, frame_of};
use crate::measures::threshold::exceedances;

/// In local standard deviations. At three, most of the market's jumps would be false ones, with the continuous beta.
const JUMP_CUT_OF_BETA: f64 = 4.0;

#[derive(Clone, Copy)]
struct BucketReturn {
    time: i64,
    value: f64,
    /// Zero if it is beyond the threshold, as in `trv`.
    truncated: f64,
    is_jump: bool,
}

/// One asset's, on one grid and date, in order of time.
struct AssetReturns<'a> {
    asset: &'a str,
    grid: &'a str,
    date: NaiveDate,
    returns: Vec<BucketReturn>,
}

impl AssetReturns<'_> {
    fn shared_with<'r>(&'r self, other: &'r Self) -> impl Iterator<Item = (BucketReturn, BucketReturn)> + 'r {
        let mut others = other.returns.iter().peekable();
        self.returns.iter().filter_map(move |own| {
            while others.next_if(|other| other.time < own.time).is_some() {}
            others.next_if(|other| other.time == own.time).map(|other| (*own, *other))
        })
    }
}

/// Sums over pairs of returns.
#[derive(Default)]
struct Products {
    count: usize,
    cross: f64,
    own_squares: f64,
    other_squares: f64,
}

impl Products {
    fn add(&mut self, own: f64, other: f64) {
        self.count += 1;
        self.cross += own * other;
        self.own_squares += own * own;
        self.other_squares += other * other;
    }

    fn correlation(&self) -> f64 {
        self.cross / (self.own_squares * self.other_squares).sqrt()
    }

    /// Of the own returns on the other's.
    fn slope(&self) -> f64 {
        self.cross / self.other_squares
    }
}

/// Two assets, and what is measured of them.
type PairRow<'a, T> = (&'a AssetReturns<'a>, &'a AssetReturns<'a>, T);

#[derive(Default)]
struct PairSums {
    all: Products,
    /// Mancini and Gobbi (2012).
    truncated: Products,
    /// The semicovariances of Bollerslev, Li, Patton and Quaedvlieg (2020), by the own sign and the other's.
    both_rise: f64,
    both_fall: f64,
    rise_and_fall: f64,
    fall_and_rise: f64,
}

impl PairSums {
    fn of(own: &AssetReturns, other: &AssetReturns) -> Self {
        let mut sums = Self::default();
        for (own, other) in own.shared_with(other) {
            sums.all.add(own.value, other.value);
            sums.truncated.add(own.truncated, other.truncated);
            sums.both_rise += own.value.max(0.0) * other.value.max(0.0);
            sums.both_fall += own.value.min(0.0) * other.value.min(0.0);
            sums.rise_and_fall += own.value.max(0.0) * other.value.min(0.0);
            sums.fall_and_rise += own.value.min(0.0) * other.value.max(0.0);
        }
        sums
    }
}

#[derive(Default)]
struct BetaSums {
    all: Products,
    /// Where neither jumps (Todorov and Bollerslev, 2010).
    continuous: Products,
    /// Where the market jumps (Li, Todorov and Tauchen, 2017).
    at_jumps: Products,
}

impl BetaSums {
    fn of(own: &AssetReturns, market: &AssetReturns) -> Self {
        let mut sums = Self::default();
        for (own, market) in own.shared_with(market) {
            sums.all.add(own.value, market.value);
            match (own.is_jump, market.is_jump) {
                (_, true) => sums.at_jumps.add(own.value, market.value),
                (false, false) => sums.continuous.add(own.value, market.value),
                (true, false) => {}
            }
        }
        sums
    }
}

/// `bars` has `date`, `grid`, `asset`, `time` and `ret`, and is in that order.
pub fn of_bars(bars: &DataFrame, settings: &PairSettings) -> Result<Tables> {
    let all = by_asset(bars, settings.threshold)?;
    let (mut pairs, mut against_market) = (Vec::new(), Vec::new());
    for panel in all.chunk_by(|a, b| (a.date, a.grid) == (b.date, b.grid)) {
        if settings.has(CovarianceEstimator::Grid) {
            let chosen = settings.pairs_among(&panel.iter().map(|own| own.asset).collect::<Vec<_>>());
            pairs.extend(chosen.into_iter().flat_map(|[a, b]| [(&panel[a], &panel[b]), (&panel[b], &panel[a])]));
        }
        if let Some(market) = panel.iter().find(|own| Some(own.asset) == settings.market.as_deref()) {
            against_market.extend(panel.iter().filter(|own| own.asset != market.asset).map(|own| (own, market)));
        }
    }
    let mut pairs: Vec<_> = pairs.into_par_iter().map(|(own, other)| (own, other, PairSums::of(own, other))).collect();
    let mut betas: Vec<_> =
        against_market.into_iter().map(|(own, market)| (own, market, BetaSums::of(own, market))).collect();
    pairs.retain(|(.., sums)| sums.all.count > 0);
    betas.retain(|(.., sums)| sums.all.count > 0);
    Ok(vec![("grid_covariance", grid_covariance(&pairs)?), ("realized_beta", realized_beta(&betas)?)])
}

fn by_asset(bars: &DataFrame, threshold: f64) -> Result<Vec<AssetReturns<'_>>> {
    let (dates, grids, assets) = (bars.dates("date")?, bars.texts("grid")?, bars.texts("asset")?);
    let (times, values) = (bars.integers("time")?, bars.numbers("ret")?);
    let of_rows = |rows: &[usize]| {
        let (first, values) = (rows[0], &values[rows[0]..][..rows.len()]);
        let [is_cut, is_jump] = [threshold, JUMP_CUT_OF_BETA].map(|c| exceedances(values, c));
        let bucket = |(i, &value): (usize, &f64)| BucketReturn {
            time: times[first + i],
            value,
            truncated: if is_cut[i] { 0.0 } else { value },
            is_jump: is_jump[i],
        };
        let returns = values.iter().enumerate().map(bucket).collect();
        AssetReturns { asset: assets[first], grid: grids[first], date: dates[first], returns }
    };
    let (rows, key): (Vec<usize>, _) =
        ((0..bars.height()).collect(), |row: usize| (dates[row], grids[row], assets[row]));
    Ok(rows.par_chunk_by(|&a, &b| key(a) == key(b)).map(of_rows).collect())
}

fn with_key<'r, T>(rows: &'r [PairRow<'r, T>]) -> FrameBuilder<'r, PairRow<'r, T>> {
    frame_of(rows)
        .column("asset", |(own, ..)| own.asset)
        .column("other_asset", |(_, other, _)| other.asset)
        .column("grid", |(own, ..)| own.grid)
        .column("date", |(own, ..)| own.date)
}

fn grid_covariance(rows: &[PairRow<PairSums>]) -> Result<DataFrame> {
    with_key(rows)
        .column("n_returns", |(.., sums)| sums.all.count)
        .column("covariance", |(.., sums)| sums.all.cross)
        .column("correlation", |(.., sums)| sums.all.correlation())
        .column("threshold_covariance", |(.., sums)| sums.truncated.cross)
        .column("threshold_correlation", |(.., sums)| sums.truncated.correlation())
        .column("semi_pos", |(.., sums)| sums.both_rise)
        .column("semi_neg", |(.., sums)| sums.both_fall)
        .column("semi_pos_neg", |(.., sums)| sums.rise_and_fall)
        .column("semi_neg_pos", |(.., sums)| sums.fall_and_rise)
        .finish()
}

fn realized_beta(rows: &[PairRow<BetaSums>]) -> Result<DataFrame> {
    with_key(rows)
        .column("n_returns", |(.., sums)| sums.all.count)
        .column("beta", |(.., sums)| sums.all.slope())
        .column("continuous_beta", |(.., sums)| sums.continuous.slope())
        .column("jump_beta", |(.., sums)| sums.at_jumps.slope())
        .column("n_jumps", |(.., sums)| sums.at_jumps.count)
        .column("jump_variation", |(.., sums)| sums.at_jumps.other_squares)
        .finish()
}
