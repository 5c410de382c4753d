//! Reads what a fit needs from the store: its asset's days and, for an ensemble, the other assets' and its members' forecasts.

use std::collections::BTreeMap;

use super::data::FitData;
use super::stored_days::{self, AssetDays};
use crate::base::error::Result;
use crate::base::frame::ByName;
use crate::base::time::DateRange;
use crate::market::calendar::Calendar;
use crate::models::ensemble::{DayContext, Panel};
use crate::models::forecast::timeline::TradingDay;
use crate::pipeline::request::{FitRequest, Request};
use crate::store::{FitName, Store};

/// The stored days must not change while it lives.
pub struct DataLoader<'a> {
    pub pipeline: &'a str,
    pub request: &'a Request,
    /// Each asset's place in `Request::sources`, where that is known.
    sources: BTreeMap<String, usize>,
    /// By `FitRequest::entry`.
    panels: BTreeMap<usize, Panel>,
}

impl<'a> DataLoader<'a> {
    /// `seen` are the sources of the assets whose files a run has looked at.
    pub fn new(
        pipeline: &'a str,
        request: &'a Request,
        seen: BTreeMap<String, usize>,
        store: &mut Store,
    ) -> Result<Self> {
        let mut sources = store.update_asset_sources(pipeline, seen.clone())?;
        sources.extend(seen);
        sources.retain(|asset, place| request.sources.get(*place).is_some_and(|source| source.has_asset(asset)));
        Ok(Self { pipeline, request, sources, panels: BTreeMap::new() })
    }

    /// Its known source, or else all that could have it.
    fn possible_sources(&self, asset: &str) -> Vec<usize> {
        let holders = (0..self.request.sources.len()).filter(|&place| self.request.sources[place].has_asset(asset));
        self.sources.get(asset).map_or_else(|| holders.collect(), |&place| vec![place])
    }

    /// The models that its source can feed, whether or not they choose the asset.
    fn fed_by(&self, asset: &str) -> impl Iterator<Item = &'a FitRequest> + use<'a> {
        let sources = self.possible_sources(asset);
        self.request.fits.iter().filter(move |fit| fit.sources.iter().any(|place| sources.contains(place)))
    }

    /// A model can come more than once, with different inputs, if the asset's source is unknown.
    pub fn fits_of(&self, asset: &str) -> Vec<&'a FitRequest> {
        self.fed_by(asset).filter(|fit| fit.selection.has_asset(asset)).collect()
    }

    pub fn calendar(&self, asset: &str, fit: &FitRequest) -> Option<&'a Calendar> {
        let place = self.possible_sources(asset).into_iter().find(|place| fit.sources.contains(place))?;
        self.request.calendars[place].as_ref()
    }

    pub fn name<'n>(&self, asset: &'n str, fit: &'n str) -> FitName<'n>
    where
        'a: 'n,
    {
        FitName { pipeline: self.pipeline, asset, fit }
    }

    /// `limits` narrow the dates beyond what the pipeline says.
    pub fn load(&mut self, asset: &str, fit: &FitRequest, limits: DateRange, store: &mut Store) -> Result<FitData> {
        let days = self.days(asset, fit, limits.intersect(&fit.selection.dates), store)?;
        let Some(members) = &fit.members else { return Ok(FitData::new(fit, days, Vec::new())) };
        if !self.panels.contains_key(&fit.entry) {
            let panel = self.panel(fit.entry, store)?;
            self.panels.insert(fit.entry, panel);
        }
        let forecasts =
            members.fits.iter().map(|member| member_forecasts(self.name(asset, member), &days.timeline, store));
        let (forecasts, calendar) = (forecasts.collect::<Result<Vec<_>>>()?, self.calendar(asset, fit));
        let before = |(t, day): (usize, &TradingDay)| DayContext {
            panel: self.panels[&fit.entry].news_before(day.date, calendar),
            members: forecasts.iter().map(|member| member[t]).collect(),
        };
        let contexts = days.timeline.iter().enumerate().map(before).collect();
        Ok(FitData::new(fit, days, contexts))
    }

    /// The trading days that `load` would give in this run.
    pub fn timeline(&self, asset: &str, fit: &FitRequest, store: &mut Store) -> Result<Vec<TradingDay>> {
        Ok(self.days(asset, fit, self.request.dates_of_run(asset).intersect(&fit.selection.dates), store)?.timeline)
    }

    fn days(&self, asset: &str, fit: &FitRequest, dates: DateRange, store: &mut Store) -> Result<AssetDays> {
        let (stored, taken) =
            (store.days_to_fit(self.name(asset, &fit.name), &fit.input)?, self.request.dates_taken(asset));
        stored_days::read(&stored, &fit.input, self.calendar(asset, fit), |date| {
            dates.contains(date) && taken.contains(date)
        })
    }

    /// Of all stored assets that this ensemble could be fitted to.
    fn panel(&self, entry: usize, store: &mut Store) -> Result<Panel> {
        let mut panel = Panel::default();
        for asset in store.stored_assets(self.pipeline)? {
            if let Some(fit) = self.fed_by(&asset).find(|fit| fit.entry == entry) {
                let AssetDays { dates, days, .. } = self.days(&asset, fit, DateRange::default(), store)?;
                panel.add(self.calendar(&asset, fit), &dates, &days);
            }
        }
        Ok(panel)
    }
}

/// For each trading day. A day that the member cannot use has the forecast of its next one, which knows no more.
fn member_forecasts(member: FitName, timeline: &[TradingDay], store: &mut Store) -> Result<Vec<Option<f64>>> {
    let stored = store.variance_forecasts(member)?;
    let (dates, fitted_through, rv) = (stored.dates("date")?, stored.dates("fitted_through")?, stored.numbers("rv")?);
    let of_day = |day: &TradingDay| {
        let next = dates.partition_point(|&date| date < day.date);
        (*fitted_through.get(next)? < day.date && rv[next] > 0.0).then(|| rv[next])
    };
    Ok(timeline.iter().map(of_day).collect())
}
