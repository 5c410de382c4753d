//! Reads what fits need from the store: their assets' days and, for an ensemble, the other assets' and its members' forecasts.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::data::FitData;
use super::stored_days::{self, AssetDays};
use crate::base::error::Result;
use crate::base::frame::{ByName, DataFrame};
use crate::base::overlap;
use crate::base::time::DateRange;
use crate::config::FitInput;
use crate::market::calendar::Calendar;
use crate::models::ensemble::{AssetNews, DayContext, Panel};
use crate::models::forecast::timeline::TradingDay;
use crate::pipeline::request::{FitRequest, Request};
use crate::store::{AssetBatch, AssetFrames, BATCH_ASSETS, ByFit, FitName, FitRecord, Store};

/// An asset, and a model for it.
pub type AssetFit<'a> = (&'a str, &'a FitRequest);

/// The stored days must not change while it lives.
pub struct DataLoader<'a> {
    pub pipeline: &'a str,
    pub request: &'a Request,
    /// Each asset's place in `Request::sources`, where that is known.
    sources: BTreeMap<String, usize>,
    /// By `FitRequest::entry`. Each is read when it is first needed.
    panels: BTreeMap<usize, OnceLock<Panel>>,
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
        let panels = request.fits.iter().map(|fit| (fit.entry, OnceLock::new())).collect();
        Ok(Self { pipeline, request, sources, panels })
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

    /// The models that a stored fit may be of.
    pub fn candidates<'n>(&self, name: FitName<'n>) -> Vec<AssetFit<'n>>
    where
        'a: 'n,
    {
        self.fits_of(name.asset).into_iter().filter(|fit| fit.name == name.fit).map(|fit| (name.asset, fit)).collect()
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

    /// For up to `BATCH_ASSETS` fits.
    pub fn load<'l>(&'l self, fits: &[AssetFit<'l>], store: &mut Store) -> Result<LoadedFits<'l>> {
        let batch = AssetBatch::new(self.pipeline, fits.iter().map(|&(asset, _)| asset));
        let mut member_forecasts = BTreeMap::new();
        for (fit, members) in fits.iter().filter_map(|&(_, fit)| Some((fit, fit.members.as_ref()?))) {
            if self.panels[&fit.entry].get().is_none() {
                let _ = self.panels[&fit.entry].set(self.panel(fit.entry, store)?);
            }
            for member in &members.fits {
                if !member_forecasts.contains_key(&member[..]) {
                    member_forecasts.insert(&member[..], store.variance_forecasts(&batch, member)?);
                }
            }
        }
        Ok(LoadedFits { days: self.load_days(fits, store)?, member_forecasts, records: store.fit_records(&batch)? })
    }

    /// For up to `BATCH_ASSETS` fits.
    pub fn load_days<'l>(&'l self, fits: &[AssetFit<'l>], store: &mut Store) -> Result<LoadedDays<'l>> {
        let mut by_input: Vec<(&FitInput, AssetFrames)> = Vec::new();
        for input in fits.iter().map(|(_, fit)| &fit.input) {
            if by_input.iter().all(|(known, _)| *known != input) {
                let assets = fits.iter().filter(|(_, fit)| fit.input == *input).map(|&(asset, _)| asset);
                by_input.push((input, store.days_to_fit(&AssetBatch::new(self.pipeline, assets), input)?));
            }
        }
        Ok(LoadedDays { loader: self, by_input })
    }

    /// Of all stored assets that this ensemble could be fitted to.
    fn panel(&self, entry: usize, store: &mut Store) -> Result<Panel> {
        let (mut panel, assets) = (Panel::default(), store.stored_assets(self.pipeline)?);
        let fits =
            assets.iter().filter_map(|asset| Some((&asset[..], self.fed_by(asset).find(|fit| fit.entry == entry)?)));
        let news = |loaded: &LoadedDays, fit: AssetFit| {
            loaded.within(fit, DateRange::default()).map(|own| AssetNews::of(&own.dates, &own.days))
        };
        overlap::each_batch(
            store,
            fits.collect::<Vec<_>>().chunks(BATCH_ASSETS),
            |store, batch| self.load_days(batch, store),
            |batch, loaded| batch.par_iter().map(|&fit| news(&loaded, fit)).collect::<Result<Vec<_>>>(),
            |_, batch, news| {
                batch.iter().zip(news?).for_each(|(&(asset, fit), news)| panel.add(self.calendar(asset, fit), &news));
                Ok(())
            },
        )?;
        Ok(panel)
    }
}

/// The stored days of some fits. Threads can share it.
pub struct LoadedDays<'l> {
    loader: &'l DataLoader<'l>,
    by_input: Vec<(&'l FitInput, AssetFrames)>,
}

impl LoadedDays<'_> {
    /// The trading days that the fit has in this run.
    pub fn timeline(&self, (asset, fit): AssetFit) -> Result<Vec<TradingDay>> {
        let dates = self.loader.request.dates_of_run(asset).intersect(&fit.selection.dates);
        Ok(self.within((asset, fit), dates)?.timeline)
    }

    fn within(&self, (asset, fit): AssetFit, dates: DateRange) -> Result<AssetDays> {
        let (_, frames) = self.by_input.iter().find(|(input, _)| **input == fit.input).expect("the fit was loaded");
        let (calendar, taken) = (self.loader.calendar(asset, fit), self.loader.request.dates_taken(asset));
        stored_days::read(&frames.of(asset)?, &fit.input, calendar, |date| dates.contains(date) && taken.contains(date))
    }
}

/// All that the store has for some fits. Threads can share it.
pub struct LoadedFits<'l> {
    days: LoadedDays<'l>,
    /// By member.
    member_forecasts: BTreeMap<&'l str, AssetFrames>,
    records: ByFit<FitRecord>,
}

impl LoadedFits<'_> {
    pub fn record(&self, name: FitName) -> &FitRecord {
        static NOTHING: FitRecord = FitRecord { fit: None, periods: Vec::new(), outlook_date: None };
        self.records.get(&name.key()).unwrap_or(&NOTHING)
    }

    /// `limits` narrow the dates beyond what the pipeline says.
    pub fn data(&self, (asset, fit): AssetFit, limits: DateRange) -> Result<FitData> {
        let (loader, days) =
            (self.days.loader, self.days.within((asset, fit), limits.intersect(&fit.selection.dates))?);
        let Some((members, panel)) = fit.members.as_ref().zip(loader.panels[&fit.entry].get()) else {
            return Ok(FitData::new(fit, days, Vec::new()));
        };
        let of_member =
            |member: &String| member_forecasts(&self.member_forecasts[&member[..]].of(asset)?, &days.timeline);
        let forecasts = members.fits.iter().map(of_member).collect::<Result<Vec<_>>>()?;
        let news = panel.news_before_each(days.timeline.iter().map(|day| day.date), loader.calendar(asset, fit));
        let before =
            |(t, panel): (usize, _)| DayContext { panel, members: forecasts.iter().map(|member| member[t]).collect() };
        Ok(FitData::new(fit, days, news.into_iter().enumerate().map(before).collect()))
    }
}

/// For each trading day. A day that the member cannot use has the forecast of its next one, which knows no more.
fn member_forecasts(stored: &DataFrame, timeline: &[TradingDay]) -> Result<Vec<Option<f64>>> {
    let (dates, fitted_through, rv) = (stored.dates("date")?, stored.dates("fitted_through")?, stored.numbers("rv")?);
    let of_day = |day: &TradingDay| {
        let next = dates.partition_point(|&date| date < day.date);
        (*fitted_through.get(next)? < day.date && rv[next] > 0.0).then(|| rv[next])
    };
    Ok(timeline.iter().map(of_day).collect())
}
