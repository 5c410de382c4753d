//! What the jump tests keep of a session's ticks, which are gone by the time of the verdict.

use super::tick_tests::{TickEvidence, TickPath};
use super::twin::{DayTraits, Memory, Twin};
use super::{SessionEvidence, Settings};
use crate::base::time::Nanos;
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Observations};
use crate::math::simd;

pub struct SeenTicks {
    session: Session,
    evidence: TickEvidence,
    traits: DayTraits,
    /// A Brownian motion, until it is calibrated.
    pub twin: Twin,
}

impl SeenTicks {
    /// `bar_length` is zero for ticks.
    pub fn of(observations: &Observations, session: &Session, bar_length: Nanos, settings: &Settings) -> Self {
        let (joined, unbroken) = observations.without_breaks(session);
        let length = session.length();
        // The first bar's open is one more price.
        let has_opening = bar_length > 0;
        let with_opening = |own: &Observations| {
            has_opening.then(|| own.opening()).into_iter().chain(own.price.iter().copied()).collect::<Vec<f64>>()
        };
        let times = has_opening.then(|| joined.time[0] - bar_length).into_iter().chain(joined.time.iter().copied());
        let times: Vec<Nanos> = times.map(|time| (time - unbroken.open).clamp(0, length)).collect();
        let ln_opening = simd::ln(joined.opening());
        let log_prices = simd::of_each(
            with_opening(&joined),
            #[inline(always)]
            move |price| simd::ln(price) - ln_opening,
        );
        let path = TickPath { times: &times, log_prices: &log_prices, length };
        // Only the prices as they were traded are multiples of their step.
        let traits = DayTraits::of(path, &with_opening(observations));
        Self {
            session: session.clone(),
            evidence: TickEvidence::of(path, settings),
            twin: Twin::brownian(&traits),
            traits,
        }
    }

    /// Lets the asset's `memory` learn from this day, and takes the twin from it.
    pub fn calibrate(&mut self, memory: &mut Memory) {
        self.twin = memory.learn(&self.traits);
    }

    pub fn on(&self, grid: Grid) -> SessionEvidence<'_> {
        SessionEvidence { hours: &self.session, grid, twin: &self.twin, ticks: &self.evidence }
    }
}
