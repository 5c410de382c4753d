//! The page's first table: tomorrow's risk of each asset, and whether its backtest holds.

use maud::{Markup, html};

use super::data::{AssetRows, of_fit};
use super::text::{date, fixed, percent, table};
use crate::store::Row;

const TITLES: [&str; 9] = [
    "From",
    "Days",
    "Span",
    "Level",
    "Volatility, %",
    "Value at risk, %",
    "Expected shortfall, %",
    "Breached",
    "Backtest",
];

/// Of the asset's first fit: its shortest horizon at its lowest level.
pub fn headlines(asset: &AssetRows) -> Vec<Markup> {
    let rows = asset.fits.first().map_or(&[][..], |fit| of_fit(&asset.risk, fit));
    let is_first = |row: &&Row| ["horizon", "level"].iter().all(|column| row.number(column) == rows[0].number(column));
    let headline = |row: &Row| html! { td.name { a href={ "#" (asset.anchor()) } { (asset.name()) } } td { (row.text("fit")) } (cells(row)) };
    rows.iter().filter(is_first).map(headline).collect()
}

/// Every horizon and level, as a portfolio has no section of its own.
pub fn of_portfolios(rows: &[Row]) -> Vec<Markup> {
    let headline = |row: &Row| html! { td.name { (portfolio_name(row)) } td { (row.text("fit")) } (cells(row)) };
    rows.iter().map(headline).collect()
}

pub fn portfolio_name(row: &Row) -> String {
    format!("Portfolio of {}", row.text("pipeline"))
}

pub fn section(headlines: Vec<Markup>) -> Markup {
    html! {
        @if !headlines.is_empty() {
            h2 { "Tomorrow's risk" }
            (table(&[&["Asset", "Fit"][..], &TITLES].concat(), headlines))
            p.note { "Losses are positive. Each fit below has its other horizons and levels." }
        }
    }
}

/// All horizons and levels of one fit.
pub fn of_one_fit(rows: &[Row]) -> Markup {
    html! { @if !rows.is_empty() { (table(&TITLES, rows.iter().map(cells))) } }
}

pub fn fails(row: &Row) -> bool {
    row.number("holds") == 0.0
}

fn cells(row: &Row) -> Markup {
    let verdict = match row.number("holds") {
        _ if !row.is("is_calibrated") => "not calibrated",
        holds if holds.is_nan() => "too few days",
        _ if fails(row) => "fails",
        _ => "holds",
    };
    let light = row.text("traffic_light");
    html! {
        td { (date(row.number("date"))) }
        td { (row.number("horizon")) }
        td { (row.text("span").replace('_', " ")) }
        td { ((100.0 * row.number("level")) as f32) " %" }
        td { (fixed(row.number("variance").sqrt(), 2)) }
        @for column in ["value_at_risk", "expected_shortfall"] { td { (fixed(row.number(column), 2)) } }
        td { (percent(row.number("breaches") / row.number("n_days"))) }
        td.bad[fails(row) || !row.is("is_calibrated")] { (verdict) @if !light.is_empty() { ", " (light) " light" } }
    }
}
