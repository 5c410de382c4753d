//! How good a series of forecasts was, alone and against another.

mod backtests;
mod confidence_set;

use std::collections::BTreeMap;

use chrono::NaiveDate;
use strum::VariantArray;

use super::Observed;
use super::forecast::tail::TailRisk;
use super::forecast::{LOWEST_SCORE, RISK_LEVEL};
use super::mcmc::diagnostics::mean_and_variance;
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame, Tables, frame_of};
use crate::math::coverage::{independence_p_value, rate_p_value};
use crate::math::simd::dot;
use crate::math::special::normal_tail;

/// With fewer days in common, fits get no model confidence set.
const FEWEST_DAYS_OF_SET: usize = 100;
/// A fit is outside the model confidence set if its p-value is lower.
const LEVEL_OF_SET: f64 = 0.1;

/// A value of `forecast_comparison.loss`. Lower is better in each, so the log scores enter with a minus.
#[derive(Clone, Copy, PartialEq, VariantArray, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
enum Loss {
    Joint,
    Return,
    Iv,
    Jumps,
    Qlike,
    Fz0,
}

impl Loss {
    /// For each row. NaN where the model does not have it.
    fn of(self, forecasts: &DataFrame) -> Result<Vec<f64>> {
        let negated = |score| Ok(forecasts.numbers(score)?.iter().map(|score| -score).collect());
        match self {
            Self::Joint => negated("log_score"),
            Self::Return => negated("log_score_return"),
            Self::Iv => negated("log_score_iv"),
            Self::Jumps => negated("log_score_jumps"),
            // ln f + x / f (Patton, 2011), which also allows a squared return of zero.
            Self::Qlike => {
                let pairs = forecasts.numbers("rv")?.into_iter().zip(forecasts.numbers("actual_rv")?);
                Ok(pairs.map(|(forecast, actual)| forecast.ln() + actual / forecast).collect())
            }
            Self::Fz0 => {
                let risks = forecasts.numbers("var_01")?.into_iter().zip(forecasts.numbers("es_01")?);
                let risks =
                    risks.map(|(value_at_risk, expected_shortfall)| TailRisk { value_at_risk, expected_shortfall });
                let days = risks.zip(forecasts.numbers("actual_return")?).zip(forecasts.flags("is_calibrated")?);
                let loss = |((risk, ret), is_calibrated)| {
                    if is_calibrated { backtests::fz0(risk, ret, RISK_LEVEL) } else { f64::NAN }
                };
                Ok(days.map(loss).collect())
            }
        }
    }
}

type DatedLosses = Vec<(NaiveDate, f64)>;

/// One fit's forecasts.
struct Series<'a> {
    fit: &'a str,
    grid: &'a str,
    /// The test that supplied its IV and verdicts.
    measure: &'a str,
    observed: Option<Observed>,
    breaches: Vec<bool>,
    losses: Vec<(Loss, DatedLosses)>,
}

impl Series<'_> {
    fn losses(&self, wanted: Loss) -> &[(NaiveDate, f64)] {
        self.losses.iter().find(|(loss, _)| *loss == wanted).map_or(&[], |(_, days)| days)
    }

    fn mean(&self, loss: Loss) -> f64 {
        let known = self.losses(loss).iter().map(|(_, loss)| loss).filter(|loss| !loss.is_nan());
        known.clone().sum::<f64>() / known.count() as f64
    }

    /// The days on which it has `LOWEST_SCORE`.
    fn impossible_days(&self) -> usize {
        self.losses(Loss::Joint).iter().filter(|(_, loss)| *loss >= -LOWEST_SCORE).count()
    }

    /// Whether the loss is about the same values in both.
    fn is_comparable(&self, other: &Self, loss: Loss) -> bool {
        let has_same_test = self.measure == other.measure;
        let has_same_values = match loss {
            Loss::Return | Loss::Qlike | Loss::Fz0 => true,
            Loss::Iv => has_same_test,
            Loss::Joint | Loss::Jumps => {
                self.observed == other.observed
                    && (has_same_test || !self.observed.is_some_and(Observed::depends_on_test))
            }
        };
        self.fit != other.fit && self.grid == other.grid && has_same_values
    }
}

/// Gives the tables that judge one asset's fits, from the frames that the store's `Evaluate` describes. Forecasts that have
/// outlived their fit are left out.
pub fn evaluate([fits, forecasts, risk_forecasts]: [&DataFrame; 3]) -> Result<Tables> {
    let all = by_fit(fits, forecasts)?;
    let records = frame_of(&all)
        .column("fit", |series| series.fit)
        .column("n_days", |series| series.breaches.len())
        .column("log_score", |series| -series.mean(Loss::Joint))
        .column("log_score_return", |series| -series.mean(Loss::Return))
        .column("log_score_iv", |series| -series.mean(Loss::Iv))
        .column("log_score_jumps", |series| -series.mean(Loss::Jumps))
        .column("qlike", |series| series.mean(Loss::Qlike))
        .column("fz0", |series| series.mean(Loss::Fz0))
        .column("impossible_days", Series::impossible_days)
        .column("breaches", |series| series.breaches.iter().filter(|&&breach| breach).count())
        .column("kupiec_p", |series| rate_p_value(&series.breaches, RISK_LEVEL))
        .column("christoffersen_p", |series| independence_p_value(&series.breaches));
    let mut contests = Vec::new();
    for (first, second) in all.iter().flat_map(|first| all.iter().map(move |second| (first, second))) {
        for &loss in Loss::VARIANTS.iter().filter(|&&loss| first.is_comparable(second, loss)) {
            contests.extend(
                contest(first.losses(loss), second.losses(loss)).map(|result| (first.fit, second.fit, loss, result)),
            );
        }
    }
    let comparisons = frame_of(&contests)
        .column("fit", |&(fit, ..)| fit)
        .column("other_fit", |&(_, other, ..)| other)
        .column("loss", |&(_, _, loss, _)| <&str>::from(loss))
        .column("n_days", |(.., result)| result.days)
        .column("mean_advantage", |(.., result)| result.mean_advantage)
        .column("dm_statistic", |(.., result)| result.statistic)
        .column("p_value", |(.., result)| result.p_value);
    Ok(vec![
        ("forecast_evaluation", records.finish()?),
        ("forecast_comparison", comparisons.finish()?),
        ("model_confidence_set", confidence_sets(&all)?),
        ("risk_backtests", backtests::frame(risk_forecasts, &fits.texts("fit")?)?),
    ])
}

/// For each grid, and each loss that all models have, on the days that its fits share.
fn confidence_sets(all: &[Series]) -> Result<DataFrame> {
    let mut rivals: Vec<&Series> = all.iter().filter(|series| series.breaches.len() >= FEWEST_DAYS_OF_SET).collect();
    rivals.sort_by_key(|series| series.grid);
    let mut rows = Vec::new();
    for rivals in rivals.chunk_by(|a, b| a.grid == b.grid).filter(|rivals| rivals.len() > 1) {
        for loss in [Loss::Return, Loss::Qlike, Loss::Fz0] {
            let of_day = |&(date, _): &(NaiveDate, f64)| {
                rivals.iter().map(|series| loss_on(series.losses(loss), date)).collect::<Option<Vec<f64>>>()
            };
            let shared: Vec<Vec<f64>> = rivals[0].losses(loss).iter().filter_map(of_day).collect();
            if shared.len() >= FEWEST_DAYS_OF_SET {
                let standings = rivals.iter().zip(confidence_set::standings(&shared));
                rows.extend(standings.map(|(series, standing)| (series.fit, loss, shared.len(), standing)));
            }
        }
    }
    frame_of(&rows)
        .column("fit", |&(fit, ..)| fit)
        .column("loss", |&(_, loss, ..)| <&str>::from(loss))
        .column("n_days", |&(_, _, days, _)| days)
        .column("mean_loss", |(.., standing)| standing.mean_loss)
        .column("p_value", |(.., standing)| standing.p_value)
        .column("is_in_set", |(.., standing)| standing.p_value >= LEVEL_OF_SET)
        .finish()
}

/// `None` if the series has no such day, or no such loss.
fn loss_on(losses: &[(NaiveDate, f64)], date: NaiveDate) -> Option<f64> {
    Some(losses[losses.binary_search_by_key(&date, |day| day.0).ok()?].1).filter(|loss| !loss.is_nan())
}

fn by_fit<'a>(fits: &'a DataFrame, forecasts: &DataFrame) -> Result<Vec<Series<'a>>> {
    let (names, dates) = (fits.texts("fit")?, forecasts.dates("date")?);
    let (grids, measures, observed) = (fits.texts("grid")?, fits.texts("measure")?, fits.texts("observations")?);
    let (returns, value_at_risk) = (forecasts.numbers("actual_return")?, forecasts.numbers("var_01")?);
    let losses = Loss::VARIANTS.iter().map(|&loss| Ok((loss, loss.of(forecasts)?))).collect::<Result<Vec<_>>>()?;
    let series = |(fit, rows): (&str, Vec<usize>)| {
        let place = names.iter().position(|&name| name == fit)?;
        let dated = |values: &[f64]| rows.iter().map(|&row| (dates[row], values[row])).collect();
        Some(Series {
            fit: names[place],
            grid: grids[place],
            measure: measures[place],
            observed: Observed::named(observed[place]),
            breaches: rows.iter().map(|&row| returns[row] < -value_at_risk[row]).collect(),
            losses: losses.iter().map(|(loss, values)| (*loss, dated(values))).collect(),
        })
    };
    let of_row = forecasts.texts("fit")?;
    Ok(series_by(|row| of_row[row], &dates).into_iter().filter_map(series).collect())
}

/// The rows with each `key`, in the order of their `dates`. Neighbouring rows mostly have the same key.
fn series_by<K: Ord>(key: impl Fn(usize) -> K, dates: &[NaiveDate]) -> BTreeMap<K, Vec<usize>> {
    let mut series = BTreeMap::<K, Vec<usize>>::new();
    for rows in Vec::from_iter(0..dates.len()).chunk_by(|&a, &b| key(a) == key(b)) {
        series.entry(key(rows[0])).or_default().extend(rows);
    }
    series.values_mut().for_each(|rows| rows.sort_by_key(|&row| dates[row]));
    series
}

struct Contest {
    days: usize,
    /// Positive where the first forecasts are better.
    mean_advantage: f64,
    statistic: f64,
    p_value: f64,
}

/// Diebold and Mariano (1995) on the shared days, with a Newey-West variance over ∛n lags. Both series are in date order.
fn contest(first: &[(NaiveDate, f64)], second: &[(NaiveDate, f64)]) -> Option<Contest> {
    let shared = first.iter().filter(|(_, loss)| !loss.is_nan());
    let gaps: Vec<f64> = shared.filter_map(|&(date, loss)| Some(loss_on(second, date)? - loss)).collect();
    if gaps.len() < 10 {
        return None;
    }
    let (mean, lags) = (mean_and_variance(&gaps).0, (gaps.len() as f64).cbrt() as usize);
    let centred: Vec<f64> = gaps.iter().map(|gap| gap - mean).collect();
    let long_run = dot(&centred, &centred)
        + (1..=lags)
            .map(|lag| 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) * dot(&centred, &centred[lag..]))
            .sum::<f64>();
    let statistic = mean * gaps.len() as f64 / long_run.sqrt();
    Some(Contest { days: gaps.len(), mean_advantage: mean, statistic, p_value: 2.0 * normal_tail(statistic.abs()) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_forecasts_with_persistent_losses_are_told_apart_at_about_the_level() {
        let mut random = crate::math::random::Random::new(1, "contest");
        let mut series = |shift: f64| {
            let mut loss = 0.0;
            let day = |date| {
                loss = 0.3 * loss + random.normal();
                (date, loss + shift)
            };
            NaiveDate::default().iter_days().take(1_500).map(day).collect::<Vec<_>>()
        };
        let rejected = (0..1_000).filter(|_| contest(&series(0.0), &series(0.0)).unwrap().p_value < 0.05).count();
        assert!((30..85).contains(&rejected), "{rejected}");
        assert!(contest(&series(0.0), &series(0.5)).unwrap().statistic > 5.0);
    }
}
