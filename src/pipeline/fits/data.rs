//! The stored days that a fit can use, and the fingerprints by which its results are matched to them.

use chrono::NaiveDate;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame};
use crate::base::time::{DateRange, epoch_day};
use crate::base::{fingerprint, versions};
use crate::models::{Observation, Observed};
use crate::pipeline::request::{FitRequest, TakenDates};
use crate::store::{FitName, Store, StoredFit};

pub struct FitData {
    pub dates: Vec<NaiveDate>,
    pub days: Vec<Observation>,
    /// The last complete day, usable or not.
    pub last_date: NaiveDate,
    /// A fingerprint of the fit's settings.
    pub settings: String,
    /// Entry n covers the settings and the first n days.
    digests: Vec<u64>,
}

impl FitData {
    /// `limits` narrow the dates beyond what the pipeline says.
    pub fn load(
        name: FitName,
        fit: &FitRequest,
        taken: &TakenDates,
        limits: DateRange,
        store: &mut Store,
    ) -> Result<Self> {
        let wanted = limits.intersect(&fit.selection.dates);
        let mut stored = observations(&store.days_to_fit(name, &fit.input)?, fit.input.measure.is_some())?;
        stored.retain(|&(date, _)| wanted.contains(date) && taken.contains(date));
        let last_date = stored.last().map(|day| day.0).unwrap_or_default();
        let (dates, days): (Vec<_>, Vec<_>) = stored.into_iter().filter_map(|(date, day)| Some((date, day?))).unzip();
        let mut digests = vec![xxh3_64(fit.settings.as_bytes())];
        for (t, (&date, day)) in dates.iter().zip(&days).enumerate() {
            digests.push(xxh3_64_with_seed(&[&epoch_day(date).to_le_bytes()[..], &bytes_of(day)].concat(), digests[t]));
        }
        Ok(Self { dates, days, last_date, settings: fit.settings.clone(), digests })
    }

    /// Of parameters fitted to the first `count` days.
    pub fn fit_key(&self, count: usize) -> String {
        fingerprint::text(self.digests[count])
    }

    /// Of forecasts that have seen the first `count` days.
    pub fn forecast_key(&self, count: usize) -> String {
        self.forecast_key_in_version(versions::FORECASTS, count)
    }

    pub fn forecast_key_in_version(&self, version: u32, count: usize) -> String {
        fingerprint::text(xxh3_64_with_seed(&version.to_le_bytes(), self.digests[count]))
    }

    pub fn matches(&self, fit: &StoredFit) -> bool {
        fit.days <= self.days.len() && fit.data == self.fit_key(fit.days)
    }

    pub fn days_through(&self, date: NaiveDate) -> usize {
        self.dates.partition_point(|&own| own <= date)
    }
}

/// Each day, with its observation if a fit can use it.
fn observations(days: &DataFrame, needs_test: bool) -> Result<Vec<(NaiveDate, Option<Observation>)>> {
    let (ret, rv, iv) = (days.numbers("ret")?, days.numbers("rv")?, days.numbers("iv")?);
    let (is_ok, is_jump) = (days.flags("is_ok")?, days.optional_flags("is_jump")?);
    let observation = |row: usize| {
        let is_usable = is_ok[row] && (!needs_test || (iv[row] > 0.0 && is_jump[row].is_some()));
        is_usable.then(|| Observation::from_measures(ret[row], rv[row], iv[row], is_jump[row] == Some(true)))
    };
    Ok(days.dates("date")?.into_iter().enumerate().map(|(row, date)| (date, observation(row))).collect())
}

/// Of the values that a marginal likelihood is a density of. Fits are ranked together where it is equal.
pub fn comparison_key(observed: Observed, days: &[Observation]) -> String {
    let returns_only = observed == Observed::Return;
    let values = days.iter().flat_map(|day| if returns_only { day.ret.to_le_bytes().to_vec() } else { bytes_of(day) });
    fingerprint::text(xxh3_64(&observed.name().bytes().chain(values).collect::<Vec<u8>>()))
}

fn bytes_of(day: &Observation) -> Vec<u8> {
    let Observation { ret, rv, ln_iv, flagged, ln_jump_size, fell } = *day;
    let numbers = [ret, rv, ln_iv, flagged.into(), ln_jump_size.unwrap_or(f64::NAN), fell.map_or(f64::NAN, f64::from)];
    // Processors differ in the bits of a NaN.
    numbers.iter().flat_map(|number| if number.is_nan() { [0xFF; 8] } else { number.to_le_bytes() }).collect()
}
