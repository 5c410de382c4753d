//! The days that a fit can use, and the fingerprints by which its results are matched to them.

use chrono::NaiveDate;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::stored_days::AssetDays;
use crate::base::time::epoch_day;
use crate::base::{fingerprint, versions};
use crate::models::ensemble::DayContext;
use crate::models::forecast::timeline::TradingDay;
use crate::models::{Details, Observation, Observed};
use crate::pipeline::request::FitRequest;
use crate::store::StoredFit;

pub struct FitData {
    /// Of the usable days.
    pub dates: Vec<NaiveDate>,
    pub days: Vec<Observation>,
    /// All complete days, and the day after them.
    pub timeline: Vec<TradingDay>,
    /// Of an ensemble, for each day of the timeline.
    pub contexts: Vec<DayContext>,
    /// A fingerprint of the fit's settings.
    pub settings: String,
    /// Entry n covers the settings and the first n usable days.
    fit_digests: Vec<u64>,
    /// Entry n covers all that is known before day n of the timeline.
    forecast_digests: Vec<u64>,
}

impl FitData {
    pub fn new(fit: &FitRequest, AssetDays { dates, days, timeline }: AssetDays, contexts: Vec<DayContext>) -> Self {
        let (mut fit_digests, mut forecast_digests) = (vec![xxh3_64(fit.settings.as_bytes())], Vec::new());
        let mut known = xxh3_64(fingerprint::of((versions::FORECASTS, &fit.settings, &fit.risk)).as_bytes());
        for (t, day) in timeline.iter().enumerate() {
            let date = epoch_day(day.date).to_le_bytes();
            let mut for_fit = Vec::new();
            if let Some(DayContext { panel, members }) = contexts.get(t) {
                // The regressions also see whether the day follows a holiday.
                let previous_date = epoch_day(timeline[t.saturating_sub(1)].date).into();
                for_fit = bytes_of_numbers(panel.values().into_iter().chain([previous_date]));
                let members = bytes_of_numbers(members.iter().map(|forecast| forecast.unwrap_or(f64::NAN)));
                known = xxh3_64_with_seed(&[&date[..], &for_fit, &members].concat(), known);
            }
            forecast_digests.push(known);
            if day.is_usable {
                let bytes = [&date[..], &bytes_of(&days[day.usable_before]), &for_fit].concat();
                fit_digests.push(xxh3_64_with_seed(&bytes, fit_digests[day.usable_before]));
            }
            let returns = bytes_of_numbers([day.session_return, day.close_to_close, day.is_suspected_split.into()]);
            let observed = fit_digests[fit_digests.len() - 1].to_le_bytes();
            known = xxh3_64_with_seed(&[&date[..], &returns, &observed].concat(), known);
        }
        Self { dates, days, timeline, contexts, settings: fit.settings.clone(), fit_digests, forecast_digests }
    }

    /// Of usable day `t`, or of the day after the data.
    pub fn date(&self, t: usize) -> NaiveDate {
        self.dates.get(t).copied().unwrap_or(self.next_date())
    }

    pub fn next_date(&self) -> NaiveDate {
        self.timeline[self.trading_days()].date
    }

    pub fn trading_days(&self) -> usize {
        self.timeline.len() - 1
    }

    /// Of parameters fitted to the first `count` usable days.
    pub fn fit_key(&self, count: usize) -> String {
        fingerprint::text(self.fit_digests[count])
    }

    /// Of forecasts that have seen the first `count` trading days.
    pub fn forecast_key(&self, count: usize) -> String {
        fingerprint::text(self.forecast_digests[count])
    }

    /// Of release 1's forecasts, which had seen the first `count` usable days.
    pub fn forecast_key_of_release_1(&self, count: usize) -> String {
        fingerprint::text(xxh3_64_with_seed(&1u32.to_le_bytes(), self.fit_digests[count]))
    }

    pub fn matches(&self, fit: &StoredFit) -> bool {
        fit.days <= self.days.len() && fit.data == self.fit_key(fit.days)
    }

    pub fn days_through(&self, date: NaiveDate) -> usize {
        self.dates.partition_point(|&own| own <= date)
    }
}

/// Of the values that a marginal likelihood is a density of. Fits are ranked together where it is equal.
pub fn comparison_key(observed: Observed, days: &[Observation]) -> String {
    let returns_only = observed == Observed::Return;
    let values = days.iter().flat_map(|day| if returns_only { day.ret.to_le_bytes().to_vec() } else { bytes_of(day) });
    fingerprint::text(xxh3_64(&observed.name().bytes().chain(values).collect::<Vec<u8>>()))
}

fn bytes_of(day: &Observation) -> Vec<u8> {
    let Observation { ret, rv, ln_iv, flagged, ln_jump_size, fell, details } = *day;
    let numbers = [ret, rv, ln_iv, flagged.into(), ln_jump_size.unwrap_or(f64::NAN), fell.map_or(f64::NAN, f64::from)];
    let Details { quarticity, bv, rs_neg, ret_overnight } = details;
    let further = (details != Details::default()).then_some([quarticity, bv, rs_neg, ret_overnight]);
    bytes_of_numbers(numbers.into_iter().chain(further.into_iter().flatten().map(|value| value.unwrap_or(f64::NAN))))
}

fn bytes_of_numbers(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    // Processors differ in the bits of a NaN.
    numbers.into_iter().flat_map(|number| if number.is_nan() { [0xFF; 8] } else { number.to_le_bytes() }).collect()
}
