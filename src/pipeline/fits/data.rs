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
        let (mut for_fit, mut bytes) = (DigestInput::default(), DigestInput::default());
        for (t, day) in timeline.iter().enumerate() {
            for_fit.0.clear();
            if let Some(DayContext { panel, members }) = contexts.get(t) {
                // The regressions also see whether the day follows a holiday.
                for_fit.numbers(panel.values()).numbers([epoch_day(timeline[t.saturating_sub(1)].date).into()]);
                let members = members.iter().map(|forecast| forecast.unwrap_or(f64::NAN));
                known = bytes.start(day.date).bytes(&for_fit.0).numbers(members).digest(known);
            }
            forecast_digests.push(known);
            if day.is_usable {
                let before = fit_digests[day.usable_before];
                fit_digests.push(bytes.start(day.date).day(&days[day.usable_before]).bytes(&for_fit.0).digest(before));
            }
            let returns = [day.session_return, day.close_to_close, day.is_suspected_split.into()];
            let observed = fit_digests[fit_digests.len() - 1].to_le_bytes();
            known = bytes.start(day.date).numbers(returns).bytes(&observed).digest(known);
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

    /// The count for which this is the `forecast_key`.
    pub fn trading_days_seen_by(&self, key: &str) -> Option<usize> {
        let digest = fingerprint::hash_of_text(key)?;
        self.forecast_digests.iter().rposition(|&own| own == digest)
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
    let mut bytes = DigestInput(observed.name().into());
    for day in days {
        if observed == Observed::Return {
            bytes.numbers([day.ret])
        } else {
            bytes.day(day)
        };
    }
    fingerprint::text(xxh3_64(&bytes.0))
}

/// The bytes that go into a digest. It is used again for each day.
#[derive(Default)]
struct DigestInput(Vec<u8>);

impl DigestInput {
    fn start(&mut self, date: NaiveDate) -> &mut Self {
        self.0.clear();
        self.bytes(&epoch_day(date).to_le_bytes())
    }

    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        for number in numbers {
            // Processors differ in the bits of a NaN.
            self.bytes(&if number.is_nan() { [0xFF; 8] } else { number.to_le_bytes() });
        }
        self
    }

    fn day(&mut self, day: &Observation) -> &mut Self {
        let Observation { ret, rv, ln_iv, flagged, ln_jump_size, fell, details } = *day;
        self.numbers([
            ret,
            rv,
            ln_iv,
            flagged.into(),
            ln_jump_size.unwrap_or(f64::NAN),
            fell.map_or(f64::NAN, f64::from),
        ]);
        let Details { quarticity, bv, rs_neg, ret_overnight } = details;
        let further = (details != Details::default()).then_some([quarticity, bv, rs_neg, ret_overnight]);
        self.numbers(further.into_iter().flatten().map(|value| value.unwrap_or(f64::NAN)))
    }

    fn digest(&self, before: u64) -> u64 {
        xxh3_64_with_seed(&self.0, before)
    }
}
