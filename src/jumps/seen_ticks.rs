//! What the jump tests keep of a session's ticks, which are gone by the time of the verdict.

use super::tick_tests::{TickEvidence, TickPath};
use super::twin::{DayTraits, Memory, Twin};
use super::{SessionEvidence, Settings};
use crate::base::time::Nanos;
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Observations, log_return};

pub struct SeenTicks {
    open: Nanos,
    evidence: TickEvidence,
    traits: DayTraits,
    /// A Brownian motion, until it is calibrated.
    pub twin: Twin,
}

impl SeenTicks {
    /// `bar_length` is zero for ticks.
    pub fn of(observations: &Observations, session: &Session, bar_length: Nanos, settings: &Settings) -> Self {
        let Observations { time, price, .. } = observations;
        let length = session.close - session.open;
        // The first bar's open is one more price.
        let opening = (bar_length > 0).then(|| (time[0] - bar_length, observations.opening()));
        let ticks = opening.into_iter().chain(time.iter().copied().zip(price.iter().copied()));
        let (times, prices): (Vec<Nanos>, Vec<f64>) =
            ticks.map(|(time, price)| ((time - session.open).clamp(0, length), price)).unzip();
        let log_prices: Vec<f64> = prices.iter().map(|&price| log_return(prices[0], price)).collect();
        let path = TickPath { times: &times, log_prices: &log_prices, length };
        let traits = DayTraits::of(path, &prices);
        Self { open: session.open, evidence: TickEvidence::of(path, settings), twin: Twin::brownian(&traits), traits }
    }

    /// Lets the asset's `memory` learn from this day, and takes the twin from it.
    pub fn calibrate(&mut self, memory: &mut Memory) {
        self.twin = memory.learn(&self.traits);
    }

    pub fn on(&self, grid: Grid) -> SessionEvidence<'_> {
        SessionEvidence { open: self.open, grid, twin: &self.twin, ticks: &self.evidence }
    }
}
