//! Stores tomorrow's covariance matrix and the portfolio's risk, for each fit that the assets share. They take a moment,
//! so every run removes them before it fits, and makes them anew from the forecasts that it leaves.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;
use strum::VariantArray;

use super::frames;
use super::loader::{AssetFit, DataLoader};
use crate::base::error::{Error, Result, suggest};
use crate::base::frame::{ByName, DataFrame, frame_of};
use crate::base::warnings::first_few;
use crate::math::semidefinite::correlation;
use crate::models::Observed;
use crate::models::evaluation::evaluate;
use crate::models::forecast::timeline::{Holding, TradingDay};
use crate::models::portfolio::{self, HeldAsset, PortfolioDay};
use crate::pipeline::request::FitRequest;
use crate::pipeline::summary::PortfolioSummary;
use crate::store::{AssetBatch, BATCH_ASSETS, FitChange, PORTFOLIO, Store, StoredFit};

/// What one fit gives of one asset.
struct ForecastAsset {
    /// For each span that it forecasts.
    spans: Vec<(Holding, HeldAsset)>,
    has_converged: bool,
}

impl ForecastAsset {
    fn held(&self, holding: Holding) -> Option<&HeldAsset> {
        self.spans.iter().find(|own| own.0 == holding).map(|own| &own.1)
    }
}

/// Fails if the portfolio cannot be what the user means.
fn require_assets(loader: &DataLoader, store: &mut Store) -> Result<()> {
    let (weights, stored) = (&loader.request.joint.weights, store.stored_assets(loader.pipeline)?);
    if !weights.is_empty() && stored.contains(PORTFOLIO) {
        return Err(Error::new(
            format!("an asset is named `{PORTFOLIO}`, as the portfolio is"),
            "give it another name",
        ));
    }
    let absent =
        weights.keys().find(|asset| !stored.contains(*asset)).filter(|_| loader.request.limits.is_everything());
    absent.map_or(Ok(()), |asset| {
        Err(Error::new(
            format!("`portfolio` holds `{asset}`, of which no day is stored"),
            suggest(asset, &Vec::from_iter(&stored)),
        ))
    })
}

/// Returns the portfolio's latest risk by each fit.
pub fn update(loader: &DataLoader, store: &mut Store) -> Result<Vec<PortfolioSummary>> {
    let (joint, mut forecast, mut seen) = (&loader.request.joint, Vec::new(), BTreeSet::new());
    if !joint.are_on() {
        return Ok(forecast);
    }
    require_assets(loader, store)?;
    let mut wanted = store.stored_assets(loader.pipeline)?;
    wanted.retain(|asset| joint.covers_all_assets || joint.weights.contains_key(asset));
    for fit in loader.request.fits.iter().filter(|fit| seen.insert(&fit.name)) {
        let mut assets = BTreeMap::new();
        let fits = wanted.iter().filter_map(|asset| loader.candidates(loader.name(asset, &fit.name)).first().copied());
        for fits in fits.collect::<Vec<_>>().chunks(BATCH_ASSETS) {
            let days = loader.load_days(fits, store)?;
            for &(asset, own) in fits {
                assets.insert(asset, load(loader, (asset, own), &days.timeline((asset, own))?, store)?);
            }
        }
        store_matrices(loader.pipeline, &fit.name, &assets, store)?;
        let held: Option<Vec<&ForecastAsset>> = joint.weights.keys().map(|asset| assets.get(&asset[..])).collect();
        if let Some(held) = held.filter(|held| !held.is_empty())
            && store_portfolio(loader, fit, &held, store)?
        {
            store.update_evaluations(evaluate)?;
            let mut outlooks = store.risk_outlooks(&AssetBatch::new(loader.pipeline, [PORTFOLIO]))?;
            let risk = outlooks.remove(&loader.name(PORTFOLIO, &fit.name).key()).unwrap_or_default();
            forecast.push(PortfolioSummary { fit: fit.name.clone(), risk });
        }
    }
    if forecast.is_empty() && !joint.weights.is_empty() && !loader.request.no_fit {
        tracing::warn!(
            "{}: the portfolio has no value at risk, as no fit has one for each of its assets",
            loader.pipeline
        );
    }
    Ok(forecast)
}

fn load(
    loader: &DataLoader,
    (asset, fit): AssetFit,
    timeline: &[TradingDay],
    store: &mut Store,
) -> Result<ForecastAsset> {
    let stored = store.return_variances(loader.name(asset, &fit.name))?;
    let (first, last) = (timeline[0].date, timeline[timeline.len() - 1].date);
    let sessions = loader.calendar(asset, fit).into_iter().flat_map(|calendar| calendar.sessions_from(first));
    let sessions: Vec<NaiveDate> = sessions.map(|session| session.date).take_while(|&date| date < last).collect();
    let (spans, dates, variances) = (stored.texts("span")?, stored.dates("date")?, stored.numbers("variance")?);
    let of_span = |&holding: &Holding| {
        let rows = (0..stored.height()).filter(|&row| spans[row] == <&str>::from(holding));
        let variances: BTreeMap<NaiveDate, f64> = rows.map(|row| (dates[row], variances[row])).collect();
        (!variances.is_empty()).then(|| (holding, HeldAsset::new(timeline, holding, &variances, &sessions)))
    };
    let has_converged = !stored.flags("converged")?.contains(&false);
    Ok(ForecastAsset { spans: Holding::VARIANTS.iter().filter_map(of_span).collect(), has_converged })
}

/// An asset whose data end early has no forecast for the day after the others', and is left out.
fn store_matrices(pipeline: &str, fit: &str, assets: &BTreeMap<&str, ForecastAsset>, store: &mut Store) -> Result<()> {
    let mut lagging = BTreeSet::new();
    for &holding in Holding::VARIANTS {
        let all = assets.iter().filter_map(|(&name, asset)| Some((name, asset.held(holding)?)));
        let all = all.filter(|(_, asset)| asset.next_variance().is_some());
        let latest = all.clone().filter_map(|(_, asset)| asset.last_date()).max();
        let (current, behind): (Vec<_>, Vec<_>) = all.partition(|(_, asset)| asset.next_date() > latest);
        lagging.extend(behind.into_iter().map(|(name, _)| name));
        let (names, held): (Vec<&str>, Vec<&HeldAsset>) = current.into_iter().unzip();
        let (matrix, date) =
            (portfolio::next_covariances(&held), held.iter().filter_map(|asset| asset.next_date()).min());
        let entries: Vec<(usize, usize)> =
            (0..names.len()).flat_map(|a| (0..names.len()).map(move |b| (a, b))).collect();
        let rows = frame_of(&entries)
            .column("asset", |&(a, _)| names[a])
            .column("other_asset", |&(_, b)| names[b])
            .column("date", |_| date)
            .column("span", |_| <&str>::from(holding))
            .column("covariance", |&entry| matrix[entry])
            .column("correlation", |&(a, b)| correlation(&matrix, a, b));
        store.add_covariance_forecasts(pipeline, fit, &rows.finish()?)?;
    }
    if !lagging.is_empty() {
        tracing::warn!(
            "{pipeline}: the data of {} end before the others', so the covariance matrix of `{fit}` leaves them out, and a portfolio that holds them is forecast for an earlier day",
            first_few(&Vec::from_iter(lagging))
        );
    }
    Ok(())
}

/// Returns whether there was any day to store. `assets` are in the order of the weights.
fn store_portfolio(
    loader: &DataLoader,
    fit: &FitRequest,
    assets: &[&ForecastAsset],
    store: &mut Store,
) -> Result<bool> {
    let weights: Vec<f64> = loader.request.joint.weights.values().copied().collect();
    let of_span = |&holding: &Holding| {
        let held: Vec<&HeldAsset> = assets.iter().map(|asset| asset.held(holding)).collect::<Option<_>>()?;
        Some(portfolio::forecast(&held, &weights, holding, &fit.risk, fit.seed)).filter(|risk| !risk.days.is_empty())
    };
    let spans: Vec<_> = Holding::VARIANTS.iter().filter_map(of_span).collect();
    // As for an asset, `forecasts` is of the session if there is one.
    let Some(main_span) = spans.iter().min_by_key(|span| span.rows[0].holding != Holding::Session) else {
        return Ok(false);
    };
    let days: Vec<&PortfolioDay> = main_span.days.iter().filter(|day| day.is_to_come || day.ret.is_finite()).collect();
    let (name, has_converged) = (loader.name(PORTFOLIO, &fit.name), assets.iter().all(|asset| asset.has_converged));
    let record = StoredFit { days: days.len(), settings: fit.settings.clone(), data: String::new() };
    let added = vec![
        record.row(store.run_id())?,
        ("fits", about(fit, &main_span.days, has_converged)?),
        ("forecasts", forecasts(&days, has_converged)?),
        ("risk_forecasts", frames::of_risk(spans.iter().flat_map(|span| &span.rows).collect())?),
    ];
    store.change_fits(vec![(name, FitChange { added, ..FitChange::removing_all() })]).map(|()| true)
}

/// The row of `fits`.
fn about(fit: &FitRequest, days: &[PortfolioDay], has_converged: bool) -> Result<DataFrame> {
    let passed = || days.iter().filter(|day| !day.is_to_come).map(|day| day.date);
    frame_of(&[()])
        .column("model", |()| PORTFOLIO)
        .column("grid", |()| fit.input.grid.as_str())
        .column("first_date", |()| days[0].date)
        .column("last_date", |()| passed().next_back().unwrap_or(days[0].date))
        .column("n_days", |()| passed().count())
        .column("chains", |()| 0usize)
        .column("draws", |()| 0usize)
        .column("seed", |()| fit.seed)
        .column("converged", |()| has_converged)
        .column("observations", |()| Observed::Return.name())
        .column("priors", |()| "{}")
        .finish()
}

fn forecasts(days: &[&PortfolioDay], has_converged: bool) -> Result<DataFrame> {
    frame_of(days)
        .column("date", |day| day.date)
        .column("variance", |day| day.variance)
        .column("var_01", |day| day.headline.risk.value_at_risk)
        .column("es_01", |day| day.headline.risk.expected_shortfall)
        .column("is_calibrated", |day| day.headline.is_calibrated)
        .column("actual_return", |day| day.ret)
        .column("fitted_through", |day| day.date.pred_opt())
        .column("converged", |_| has_converged)
        .finish()
}
