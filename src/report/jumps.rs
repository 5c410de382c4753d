//! An asset's jumps: when they come, how large they are, and whether the tests agree.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::axis::round_step;
use super::chart::{ALERT, Chart};
use super::data::AssetRows;
use super::text::{date, fixed, panel, rounded, table};

const LISTED_DAYS: usize = 5;

pub fn panels(asset: &AssetRows) -> Markup {
    html! { (by_time(asset)) (by_size(asset)) (largest_days(asset)) (paths(asset)) (agreement(asset)) }
}

/// Bars from zero. A value on the edge of two belongs to the left one, as an interval is stamped at its end.
fn histogram(values: impl Iterator<Item = f64>, width: f64) -> impl Iterator<Item = [f64; 3]> {
    let mut counts = BTreeMap::new();
    values
        .filter(|value| value.is_finite())
        .for_each(|value| *counts.entry((value / width - 1e-9).floor() as i64).or_insert(0.0) += 1.0);
    counts.into_iter().map(move |(bin, count)| [bin as f64 * width, 0.0, count])
}

fn by_time(asset: &AssetRows) -> Chart {
    let session = asset.times.iter().map(|jump| jump.number("session_hours")).fold(f64::NAN, f64::max);
    let width = if session > 12.0 { 1.0 } else { 0.5 };
    let label = match asset.about.text("timing_test") {
        "" => "each jump day's largest return".into(),
        test => format!("as located by {test}"),
    };
    let whole_session = [0.0, session - width].into_iter().filter(|_| session > 0.0).map(|start| [start, 0.0, 0.0]);
    let bars = histogram(asset.times.iter().map(|jump| jump.number("hours")), width).chain(whole_session);
    Chart::new("Jumps by time of day", "hours of trading", "jumps").bars(ALERT, &label, width, bars)
}

fn by_size(asset: &AssetRows) -> Chart {
    let sizes: Vec<f64> = asset.jump_days().iter().map(|day| day.number("jump_size")).collect();
    let width = round_step(2.0 * sizes.first().map_or(1.0, |largest| largest.abs().max(1e-6)), 50);
    Chart::new("Jumps by size", "signed size, %", "jump days").bars(
        ALERT,
        "",
        width,
        histogram(sizes.into_iter(), width),
    )
}

fn largest_days(asset: &AssetRows) -> Markup {
    let (days, annualised) = (asset.jump_days(), asset.annualiser());
    let rows = days.iter().take(LISTED_DAYS).map(|day| {
        html! {
            td.name { (date(day.number("date"))) }
            td { (fixed(day.number("jump_size"), 2)) }
            td { (fixed(day.number("ret"), 2)) }
            td { (fixed(annualised(day.number("variance")), 1)) }
            td { @if day.number("p_value") < 1e-6 { "< 0.000001" } @else { (rounded(day.number("p_value"))) } }
        }
    });
    let titles = ["Date", "Jump, %", "Return, %", "Volatility, % a year", "p-value"];
    html! { @if !days.is_empty() { (panel("The largest jump days", table(&titles, rows))) } }
}

fn paths(asset: &AssetRows) -> Chart {
    let chart = Chart::new("Their intraday paths", "hours of trading", "log return so far, %");
    asset.paths.chunk_by(|a, b| a.number("date") == b.number("date")).enumerate().fold(chart, |chart, (i, bars)| {
        let points = bars.iter().map(|bar| [bar.number("hours"), bar.number("change")]);
        chart.line(i, date(bars[0].number("date")), std::iter::once([0.0; 2]).chain(points))
    })
}

fn agreement(asset: &AssetRows) -> Markup {
    let tests: Vec<_> = asset.agreement.chunk_by(|a, b| a.text("test") == b.text("test")).collect();
    let names: Vec<&str> = tests.iter().map(|pairs| pairs[0].text("test")).collect();
    let rows = tests.iter().zip(&names).map(|(pairs, name)| {
        let with = |other: &str, column| {
            pairs.iter().find(|pair| pair.text("other_test") == other).map_or(f64::NAN, |pair| pair.number(column))
        };
        html! {
            td.name { (name) }
            td { (fixed(with(name, "flagged"), 1)) }
            @for other in &names { td { @if other != name { (fixed(with(other, "shared"), 0)) } } }
        }
    });
    let content = html! {
        (table(&[&["Test", "Days flagged, %"], &names[..]].concat(), rows))
        p.note { "Each row gives the percentage of its test's jump days that the other tests flag too." }
    };
    html! { @if names.len() > 1 { (panel("Agreement between tests", content)) } }
}
