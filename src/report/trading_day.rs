//! An asset's volatility through the day, and its liquidity.

use maud::{Markup, html};

use super::Detail;
use super::chart::{ALERT, Chart, MAIN};
use super::data::{AssetRows, mean, series};
use super::text::{date, fixed, panel, percent, rounded, table};
use crate::store::Row;

/// Each column, with its label.
const SPREADS: [(&str, &str); 4] = [
    ("quoted_spread", "Quoted spread"),
    ("effective_spread", "Effective spread"),
    ("realized_spread", "Realized spread"),
    ("price_impact", "Price impact"),
];

pub fn panels(asset: &AssetRows, detail: Detail) -> Markup {
    let spreads = Chart::over_time("Spreads and price impact", "basis points", detail.columns);
    let add = |chart: Chart, (colour, (column, label))| chart.line(colour, label, series(&asset.liquidity, column));
    html! {
        (volatility_curve(asset))
        @if !asset.liquidity.is_empty() {
            (liquidity(&asset.liquidity))
            (SPREADS.into_iter().enumerate().fold(spreads, add))
            (Chart::over_time("Volume", "sum of the sizes", detail.columns).line(MAIN, "", series(&asset.liquidity, "volume")))
        }
    }
}

fn volatility_curve(asset: &AssetRows) -> Markup {
    let Some(first) = asset.spot.first() else { return html! {} };
    let (x, title) = if first.number("hours").is_nan() { ("bucket", "bucket") } else { ("hours", "hours of trading") };
    let annualised = asset.annualiser();
    let curve = |column| asset.spot.iter().map(move |bucket| [bucket.number(x), annualised(bucket.number(column))]);
    html! {
        (Chart::new("Volatility through the day, without jumps", title, "% a year")
            .line(ALERT, date(first.number("last_date")), curve("latest"))
            .line(MAIN, "mean of the usable days", curve("variance")))
    }
}

fn liquidity(days: &[Row]) -> Markup {
    let row = |label: String, column: &str, show: fn(f64) -> String| {
        let values = [mean(days.iter().map(|day| day.number(column))), days[days.len() - 1].number(column)];
        values[0].is_finite().then(|| html! { td.name { (label) } @for value in values { td { (show(value)) } } })
    };
    let spreads = SPREADS.map(|(column, label)| row(format!("{label}, basis points"), column, |value| fixed(value, 2)));
    let others = [
        row("Trades".into(), "n_trades", |count| fixed(count, 0)),
        row("Volume".into(), "volume", |volume| fixed(volume, if volume < 100.0 { 2 } else { 0 })),
        row("Amihud's ratio, % a million traded".into(), "amihud", |ratio| rounded(1e8 * ratio)),
        row("Zero returns".into(), "zero_return_share", percent),
        row("Noise variance, basis points squared".into(), "noise_variance", |variance| rounded(1e8 * variance)),
    ];
    panel("Liquidity", table(&["", "Mean day", "Last day"], spreads.into_iter().chain(others).flatten()))
}
