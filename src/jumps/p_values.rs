//! Chooses the null distribution behind each of a day's p-values: the limit, a Brownian motion's, or the twin's.

use std::cell::OnceCell;

use super::null::{Design, Quantiles, View};
use super::tick_tests::Burst;
use super::twin::{Probe, Sight, Surroundings, TwinNull};
use super::{Evidence, Needs, Nulls, PValues, Score, SessionEvidence, Test, any_of, lm};

/// Simulations have too few days for a lower level.
pub const LOWEST_SIMULATED_LEVEL: f64 = 0.001;

pub(super) struct DayNulls<'a> {
    nulls: &'a Nulls,
    evidence: &'a Evidence<'a>,
    /// The days behind the time-of-day factors, where those come from earlier returns.
    pattern_days: Option<usize>,
    /// The n of lm.
    horizon: usize,
    /// Most tests share it.
    twin_on_grid: OnceCell<Surroundings<'a>>,
}

/// One test's null on one day.
pub(super) enum TestNull<'a> {
    Asymptotic(&'a DayNulls<'a>, Test),
    Brownian(&'a DayNulls<'a>, Test),
    Twin(TwinNull),
}

impl TestNull<'_> {
    pub fn p_value(&self, kind: Score, score: f64) -> f64 {
        match self {
            Self::Asymptotic(day, test) => test.tuned(day.nulls.settings()).asymptotic_p(score, day.evidence.count),
            Self::Brownian(day, test) => day.brownian_p_value(*test, kind, score),
            Self::Twin(null) => null.p_value(kind, score),
        }
    }

    pub fn critical_score(&self, level: f64) -> Option<f64> {
        match self {
            Self::Twin(null) => Some(null.critical_score(level)),
            Self::Asymptotic(..) | Self::Brownian(..) => None,
        }
    }
}

impl<'a> DayNulls<'a> {
    pub fn new(nulls: &'a Nulls, evidence: &'a Evidence<'a>, pattern_days: Option<usize>, horizon: usize) -> Self {
        Self { nulls, evidence, pattern_days, horizon, twin_on_grid: OnceCell::new() }
    }

    /// `score` is the day's, near which a twin's null has to be precise.
    pub fn of_test(&'a self, test: Test, score: f64) -> TestNull<'a> {
        let settings = self.nulls.settings();
        let needs = test.tuned(settings).needs();
        let uses_twin = match settings.p_values {
            PValues::Asymptotic => return TestNull::Asymptotic(self, test),
            // That twin is a Brownian motion.
            PValues::Simulated => needs == Needs::Ticks,
            PValues::Calibrated => !self.is_over_many_days(test),
        };
        let Some(session) = self.evidence.session.filter(|_| uses_twin) else { return TestNull::Brownian(self, test) };
        let null = |twin: &Surroundings| twin.null(Probe::Test(test), score, settings.level(test));
        TestNull::Twin(match needs {
            Needs::Measures { .. } | Needs::Returns | Needs::EarlierReturns => {
                null(self.twin_on_grid.get_or_init(|| self.around(session, Sight::Returns(session.grid))))
            }
            Needs::Candles => {
                let Evidence { ticks, range_ticks, candles, .. } = self.evidence;
                let ticks = (range_ticks != ticks).then_some(range_ticks.per_bucket * candles.len() as f64);
                null(&self.around(session, Sight::Candles { grid: session.grid, ticks }))
            }
            Needs::Ticks => null(&self.around(session, Sight::Ticks)),
        })
    }

    /// Those that a day without any would show with a chance below the level, and that chance.
    pub fn drift_bursts(&self) -> Vec<(Burst, f64)> {
        let Some(session) = self.evidence.session else { return Vec::new() };
        let Some(strongest) = session.ticks.bursts.first() else { return Vec::new() };
        let level = self.nulls.settings().alpha.max(LOWEST_SIMULATED_LEVEL);
        let null = self.around(session, Sight::Ticks).null(Probe::DriftBurst, strongest.statistic.abs(), level);
        let all = session.ticks.bursts.iter().map(|&burst| (burst, null.p_value(Score::Daily, burst.statistic.abs())));
        all.filter(|&(_, p_value)| p_value < level).collect()
    }

    fn around(&self, session: SessionEvidence<'a>, sight: Sight) -> Surroundings<'a> {
        Surroundings::of(session.twin, sight, self.nulls.settings(), &self.nulls.twins)
    }

    /// Such a level lies further in the tail than simulated days reach.
    fn is_over_many_days(&self, test: Test) -> bool {
        test == Test::Lm && self.horizon != self.evidence.count
    }

    fn brownian_p_value(&self, test: Test, kind: Score, score: f64) -> f64 {
        let (settings, evidence) = (self.nulls.settings(), self.evidence);
        let (method, count) = (test.tuned(settings), evidence.count);
        if self.is_over_many_days(test) {
            let (centre, scale) = lm::norming(self.horizon);
            return any_of(
                self.nulls.single_ratio_tail(settings.lm.window_for(count), centre + scale * score),
                self.horizon,
            );
        }
        let pattern_days = self.pattern_days.map(|days| match days {
            0..45 => 30,
            45..100 => 65,
            100..320 => 180,
            _ => 500,
        });
        if method.needs() == Needs::Candles {
            let part = |(spacing, weight)| {
                let design = Design { count: evidence.candles.len(), spacing, view: View::Candles, pattern_days };
                (self.nulls.quantiles(design, test, kind), weight)
            };
            let parts: Vec<_> = evidence.range_ticks.surrounding().into_iter().map(part).collect();
            return Quantiles::blend(&parts).p_value(score);
        }
        let view = match (method.lacks_quarticity(evidence.measures), evidence.medians) {
            (true, _) => View::WithoutQuarticity,
            (false, true) => View::Medians,
            (false, false) => View::Last,
        };
        let design = Design { count, spacing: evidence.ticks.nearest(evidence.medians), view, pattern_days };
        self.nulls.quantiles(design, test, kind).p_value(score)
    }
}
