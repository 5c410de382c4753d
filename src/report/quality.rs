//! An asset's data quality: the days left out, and the rows removed.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::Detail;
use super::chart::{ALERT, Chart, MUTED};
use super::data::{AssetRows, series};
use super::text::{panel, percent, table};

/// Of the rows in sessions.
pub fn removed_share(asset: &AssetRows) -> f64 {
    asset.cleaning.first().map_or(0.0, |row| row.number("removed_share"))
}

pub fn panels(asset: &AssetRows, detail: Detail) -> Markup {
    let mut statuses = BTreeMap::new();
    asset.days.iter().for_each(|day| *statuses.entry(day.text("status")).or_insert(0.0) += 1.0);
    let days = statuses.into_iter().map(|(status, count)| ("Days", status, count, asset.days.len() as f64));
    let rules = asset
        .cleaning
        .iter()
        .map(|row| ("Rows removed", row.text("rule"), row.number("rows_removed"), row.number("rows_read")));
    let rows = days.chain(rules).map(|(what, why, count, total)| {
        html! {
            td.name { (what) ": " code { (why) } } td { (count) } td { (percent(count / total)) }
        }
    });
    let left_out: Vec<_> = asset.days.iter().filter(|day| !day.is("is_usable")).collect();
    let shown = left_out.iter().copied().step_by(left_out.len() / detail.columns + 1);
    html! {
        (panel("Data quality", table(&["", "Count", "Share"], rows)))
        @if !asset.about.is("is_daily") {
            (Chart::over_time("Observations kept", "rows a day", detail.columns)
                .line(MUTED, "", series(&asset.days, "n_obs"))
                .dots(ALERT, "day left out of fits", series(shown, "n_obs")))
        }
    }
}
