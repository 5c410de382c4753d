//! How each pipeline's assets move together: a heat map, and the course over time.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::Detail;
use super::chart::{ALERT, Chart, MAIN};
use super::data::{Contents, series};
use super::text::{fixed, panel};
use crate::store::Row;

/// In pixels.
const WIDTH: f64 = 560.0;
const ROOM_FOR_NAMES: f64 = 90.0;
const LARGEST_CELL: f64 = 64.0;
const SMALLEST_CELL_FOR_A_NAME: f64 = 11.0;
const SMALLEST_CELL_FOR_A_NUMBER: f64 = 28.0;
/// From no correlation to a perfect one, which is this opaque so that a number on it can be read.
const SHADES: f64 = 20.0;
const DARKEST: f64 = 0.8;

pub fn section(contents: &Contents, detail: Detail) -> Markup {
    html! {
        @for pairs in contents.pair_means.chunk_by(|a, b| a.text("pipeline") == b.text("pipeline")) {
            @let pipeline = pairs[0].text("pipeline");
            h2 { "Correlations " span.note { (pipeline) } }
            p.note { "By " (pairs[0].text("source")) "." }
            div.panels {
                (heat_map(pairs))
                (over_time(contents.pair_days.iter().filter(|day| day.text("pipeline") == pipeline), pairs.len() > 2, detail))
            }
        }
    }
}

fn over_time<'r>(days: impl Iterator<Item = &'r Row> + Clone, has_several_pairs: bool, detail: Detail) -> Chart {
    let spread =
        days.clone().filter(|_| has_several_pairs).map(|day| ["date", "low", "high"].map(|column| day.number(column)));
    Chart::over_time("Correlation over time", "correlation", detail.columns)
        .band(MAIN, "the middle 80 % of the pairs", spread)
        .line(MAIN, if has_several_pairs { "their mean" } else { "" }, series(days, "correlation"))
}

fn heat_map(pairs: &[Row]) -> Markup {
    let names = Vec::from_iter(pairs.iter().map(|pair| pair.text("asset")).collect::<BTreeSet<_>>());
    let cell = ((WIDTH - ROOM_FOR_NAMES) / names.len() as f64).floor().min(LARGEST_CELL);
    let margin = if cell >= SMALLEST_CELL_FOR_A_NAME { ROOM_FOR_NAMES } else { 0.0 };
    let (side, middle) = (cell * names.len() as f64, |place: usize| cell * (place as f64 + 0.5));
    let place = |pair: &Row, column| names.partition_point(|name| *name < pair.text(column));
    // One path for all the cells of a shade keeps a large map light.
    let mut shades = BTreeMap::<i64, String>::new();
    for pair in pairs {
        let [x, y] = ["other_asset", "asset"].map(|column| cell * place(pair, column) as f64);
        let shade = (SHADES * pair.number("correlation").clamp(-1.0, 1.0)).round() as i64;
        shades.entry(shade).or_default().push_str(&format!("M{x} {y}h{cell}v{cell}h-{cell}z"));
    }
    let total = pairs[0].number("n_assets") as usize;
    let caption = if total > names.len() {
        format!("Mean correlation, of {} of the {total} assets", names.len())
    } else {
        "Mean correlation".into()
    };
    let colour = |shade: i64| format!("bars c{}", if shade < 0 { ALERT } else { MAIN });
    let opacity = |shade: i64| format!("{:.2}", DARKEST * shade.abs() as f64 / SHADES);
    let map = html! {
        svg viewBox={ (-margin) " 0 " (WIDTH) " " (side + margin) } role="img" aria-label=(caption) {
            @for (&shade, cells) in &shades { path class=(colour(shade)) opacity=(opacity(shade)) d=(cells) {} }
            g.cells { @for pair in pairs.iter().filter(|_| cell >= SMALLEST_CELL_FOR_A_NUMBER) {
                text x=(middle(place(pair, "other_asset"))) y=(middle(place(pair, "asset")) + 4.0) { (fixed(pair.number("correlation"), 2)) }
            } }
            g.left { @for (place, name) in names.iter().enumerate().filter(|_| margin > 0.0) {
                text x="-5" y=(middle(place) + 4.0) { (name) }
                text transform={ "translate(" (middle(place) + 4.0) " " (side + 5.0) ") rotate(-90)" } { (name) }
            } }
        }
        p.legend {
            @for shade in [-SHADES, -SHADES / 2.0, SHADES / 4.0, SHADES / 2.0, SHADES] {
                span { i class=(colour(shade as i64)) style={ "opacity:" (opacity(shade as i64)) } {} (fixed(shade / SHADES, 2)) }
            }
            @if margin == 0.0 { span { "Assets in order of name, from the top left" } }
        }
    };
    panel(&caption, map)
}
