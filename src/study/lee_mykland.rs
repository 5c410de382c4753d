//! Tables I to IV of Lee and Mykland (2006), at the 5 % level.

use super::{StudyPlan, StudyTable};
use crate::jumps::{Detector, Evidence, Nulls, Settings, Test, lm};
use crate::math::random::Random;
use crate::measures::Measures;

const YEAR: usize = 252;
const LEVEL: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
enum Volatility {
    Constant(f64),
    /// The sum of two square-root processes, with a year as the unit of time.
    Stochastic,
}

/// Returns at `per_day` observations a day, and their mean annual volatility.
fn returns(volatility: Volatility, per_day: usize, count: usize, random: &mut Random) -> (Vec<f64>, f64) {
    const MEAN: f64 = 0.509;
    const SCALE: f64 = 0.461 / MEAN;
    // Each factor's share, its speed of reversion, and its level, drawn from its stationary law.
    let mut factors = [(0.218, 0.0429), (0.782, 3.74)].map(|(share, speed): (f64, f64)| {
        (share * MEAN / SCALE, (-speed / (YEAR * per_day) as f64).exp(), SCALE * random.gamma(share * MEAN / SCALE))
    });
    let mut total = 0.0;
    let next = |_| {
        let sigma = match volatility {
            Volatility::Constant(sigma) => sigma,
            Volatility::Stochastic => {
                // The exact transition is a Poisson mixture of gammas.
                for (shape, retention, level) in &mut factors {
                    let scale = SCALE * (1.0 - *retention);
                    let mixed = *shape + random.poisson(*retention * *level / scale);
                    *level = scale * random.gamma(mixed);
                }
                (factors[0].2 + factors[1].2).sqrt()
            }
        };
        total += sigma;
        sigma / ((YEAR * per_day) as f64).sqrt() * random.normal()
    };
    ((0..count).map(next).collect(), total / count as f64)
}

/// For a year with one jump of each size, in annual volatilities: whether it is found, and the number of false finds.
fn year(volatility: Volatility, per_day: usize, sizes: &[f64], random: &mut Random) -> Vec<(bool, usize)> {
    let (window, count) = (Settings::default().lm.window_for(per_day), YEAR * per_day);
    let (quiet, sigma) = returns(volatility, per_day, count + window - 1, random);
    let ((centre, scale), at) = (lm::norming(count), random.below(count));
    let critical = centre - scale * (-(1.0 - LEVEL).ln()).ln();
    let with_jump = |size: &f64| {
        let mut returns = quiet.clone();
        returns[at + window - 1] += size * sigma;
        let flags: Vec<bool> = lm::ratios(&returns, window, false).iter().map(|ratio| ratio.abs() > critical).collect();
        let found = flags[at] && *size != 0.0;
        (found, flags.iter().filter(|&&flag| flag).count() - usize::from(found))
    };
    sizes.iter().map(with_jump).collect()
}

/// The detection rates of bns and lm on a day with one jump, and with two.
fn against_bipower(plan: StudyPlan, percent: f64, per_day: usize) -> Vec<f64> {
    const SIGMA: f64 = 0.3;
    let nulls = Nulls::new(
        &Settings { tests: vec![Test::Bns, Test::Lm], alpha: LEVEL, ..Settings::default() },
        Default::default(),
    );
    plan.means(format!("IV {percent} {per_day}"), |random| {
        let mut detector = Detector::new(&nulls, per_day, 0);
        let mut day = |jumps: usize| {
            let mut day = returns(Volatility::Constant(SIGMA), per_day, per_day, random).0;
            (0..jumps).for_each(|_| day[random.below(per_day)] += SIGMA * (percent / 100.0).sqrt() * random.normal());
            detector.judge(&Evidence { is_sound: jumps == 0, ..Evidence::of(&day, &Measures::from_returns(&day), 0) })
        };
        let outcomes: Vec<_> = [0, 0, 0, 1, 2].map(&mut day)[3..].concat();
        outcomes.iter().map(|outcome| f64::from(outcome.as_ref().is_some_and(|outcome| outcome.is_jump))).collect()
    })
}

pub fn tables(plan: StudyPlan) -> Vec<StudyTable> {
    use Volatility::{Constant, Stochastic};
    const SIZES: [f64; 6] = [3.0, 2.0, 1.0, 0.5, 0.25, 0.1];
    let headings = SIZES.map(|size| format!("{size}σ"));
    let spurious = [1, 2, 4, 12, 24, 48, 96, 288].map(|per_day| {
        let rate = |volatility, random: &mut Random| {
            year(volatility, per_day, &[0.0], random)[0].1 as f64 / (YEAR * per_day) as f64
        };
        (
            per_day.to_string(),
            plan.means(format!("I {per_day}"), |random| {
                [Constant(0.3), Constant(0.6), Stochastic].map(|volatility| rate(volatility, random)).into()
            }),
        )
    });
    let success = [("constant", Constant(0.3)), ("SV", Stochastic)].into_iter().flat_map(|(name, volatility)| {
        [1, 4, 24, 96].map(|per_day| {
            let found = |random: &mut Random| {
                year(volatility, per_day, &SIZES, random).iter().map(|result| f64::from(result.0)).collect()
            };
            (format!("{name} {per_day}"), plan.means(format!("II {name} {per_day}"), found))
        })
    });
    let miscounted = [1, 2, 4, 12, 24, 48, 96].map(|per_day| {
        let wrong = |random: &mut Random| {
            year(Stochastic, per_day, &SIZES[..5], random)
                .iter()
                .map(|result| f64::from(usize::from(result.0) + result.1 != 1))
                .collect()
        };
        (per_day.to_string(), plan.means(format!("III {per_day}"), wrong))
    });
    let compared = [10.0, 5.0, 1.0, 0.5].into_iter().flat_map(|percent| {
        [48, 72, 96, 288].map(|per_day| (format!("{percent}% {per_day}"), against_bipower(plan, percent, per_day)))
    });
    vec![
        StudyTable::new("Table I: spurious detections a test", "a day", ["σ 0.3", "σ 0.6", "SV"], spurious)
            .beside("lm-table-1"),
        StudyTable::new("Table II: the share of jumps found", "a day", &headings, success).beside("lm-table-2"),
        StudyTable::new(
            "Table III: the share of years with a wrong count of jumps, under SV",
            "a day",
            &headings[..5],
            miscounted,
        )
        .beside("lm-table-3"),
        StudyTable::new(
            "Table IV: the share of days flagged, by the jumps' variance",
            "a day",
            ["1 jump bns", "lm", "2 jumps bns", "lm"],
            compared,
        )
        .beside("lm-table-4"),
    ]
}
