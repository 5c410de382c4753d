//! An asset's fits against each other: their ranking, and their cumulative log scores.

use maud::{Markup, html};

use super::Detail;
use super::chart::Chart;
use super::data::{AssetRows, of_fit, series};
use super::text::{fixed, percent, rounded, table};
use crate::models::Model;
use crate::store::Row;

const TITLES: [&str; 11] = [
    "Fit",
    "Observes",
    "ln marginal likelihood",
    "SE",
    "ln Bayes factor",
    "Days forecast",
    "Return score",
    "QLIKE",
    "VaR breaches",
    "Kupiec p",
    "Christoffersen p",
];

pub fn section(asset: &AssetRows, detail: Detail) -> Markup {
    let rows = asset.fits.iter().map(|fit| {
        let rivals = asset.fits.iter().filter(|other| other.text("data") == fit.text("data")).count();
        html! {
            td.name { (fit.text("fit")) }
            td { (fit.text("observations")) " (" (format!("{} {}", fit.text("grid"), fit.text("measure")).trim()) ")" }
            td { (fixed(fit.number("log_marginal_likelihood"), 1)) }
            td.bad[fit.number("standard_error") > 1.0] { (fixed(fit.number("standard_error"), 2)) }
            td { @if rivals > 1 { (fixed(fit.number("log_bayes_factor"), 1)) } }
            td { (fixed(fit.number("forecast_days"), 0)) }
            @for column in ["log_score_return", "qlike"] { td { (fixed(fit.number(column), 4)) } }
            td { (percent(fit.number("breaches") / fit.number("forecast_days"))) }
            @for column in ["kupiec_p", "christoffersen_p"] { td.bad[fit.number(column) < 0.05] { (rounded(fit.number(column))) } }
        }
    });
    let mut grids: Vec<&str> = asset.fits.iter().map(|fit| fit.text("grid")).collect();
    grids.sort_unstable();
    grids.dedup();
    html! {
        @if !asset.fits.is_empty() {
            h3 { "Model ranking" }
            (table(&TITLES, rows))
            p.note {
                "A Bayes factor is against the best fit to the same observations. "
                "Over the same days, a higher score and a lower QLIKE are better."
            }
            div.panels { @for grid in grids { (cumulative_scores(asset, grid, detail)) } }
        }
    }
}

/// Of the return, which all models forecast. Each grid has its own returns.
fn cumulative_scores(asset: &AssetRows, grid: &str, detail: Detail) -> Chart {
    let scores = |fit: &Row| series(of_fit(&asset.forecasts, fit), "log_score_return");
    let mut fits: Vec<&Row> =
        asset.fits.iter().filter(|fit| fit.text("grid") == grid && fit.number("forecast_days") > 0.0).collect();
    let baseline = (fits.len() > 1).then(|| {
        fits.remove(fits.iter().position(|fit| Model::named(fit.text("model")) == Some(Model::Har)).unwrap_or(0))
    });
    let against = baseline.map_or(String::new(), |fit| format!(", less that of {}", fit.text("fit")));
    let chart =
        Chart::over_time(format!("Cumulative log score of the return{against}"), "natural log units", detail.columns);
    let baseline = baseline.map(scores);
    fits.into_iter().enumerate().fold(chart, |chart, (i, fit)| {
        let gains = scores(fit).into_iter().filter_map(|[date, score]| match &baseline {
            Some(other) => Some([date, score - other[other.binary_search_by(|day| day[0].total_cmp(&date)).ok()?][1]]),
            None => Some([date, score]),
        });
        let sums = gains.filter(|gain| gain[1].is_finite()).scan(0.0, |sum, [date, gain]| {
            *sum += gain;
            Some([date, *sum])
        });
        chart.line(i, fit.text("fit"), sums)
    })
}
