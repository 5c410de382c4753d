//! Warnings where an asset's days and its calendar do not fit each other.

use std::collections::BTreeMap;

use chrono::Datelike;

use super::summary::AssetSummary;
use crate::config::Source;
use crate::store::GridSummary;

/// With fewer days, a few unusable ones say nothing of the settings.
const FEWEST_DAYS: usize = 3;
const MOST_NAMED: usize = 3;

pub fn warn(pipeline: &str, assets: &BTreeMap<String, AssetSummary>, sources: &BTreeMap<String, &Source>) {
    let mut assets_by_finding: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (asset, source) in sources {
        let grids = assets.get(asset).map_or(&[][..], |own| &own.grids);
        let findings = [grids.first().and_then(|grid| beyond_calendar(grid, source)), mostly_unusable(grids, source)];
        findings.into_iter().flatten().for_each(|finding| assets_by_finding.entry(finding).or_default().push(asset));
    }
    for (finding, assets) in assets_by_finding {
        let more =
            assets.len().checked_sub(MOST_NAMED + 1).map_or(String::new(), |more| format!(" and {} more", more + 1));
        tracing::warn!("{pipeline}: {}{more}: {finding}", assets[..assets.len().min(MOST_NAMED)].join(", "));
    }
}

fn beyond_calendar(days: &GridSummary, source: &Source) -> Option<String> {
    let market = source.treatment.calendar.as_ref()?.market?;
    let known = &market.rules().known.0;
    [days.first_date, days.last_date].iter().any(|date| !known.contains(&date.year())).then(|| {
        format!(
            "some days lie beyond the calendar {market}, which knows {} to {}, so their holidays and hours may be wrong; list those in `session.file`",
            known.start(),
            known.end()
        )
    })
}

/// On every grid, as one may simply be too fine for the asset.
fn mostly_unusable(grids: &[GridSummary], source: &Source) -> Option<String> {
    let best = grids.iter().max_by_key(|grid| grid.usable_days).filter(|_| source.treatment.kind.is_intraday())?;
    let status =
        best.commonest_fault.as_deref().filter(|_| best.days >= FEWEST_DAYS && 2 * best.usable_days < best.days)?;
    let remedy = match status {
        "sparse" | "gap" => {
            "they have no rows for much of the session. If the market pauses, as for lunch, give its `session.calendar` or `session.breaks`; otherwise check the hours and `timezone`, or sample less often"
        }
        _ => "docs/tables.md says what that means",
    };
    Some(format!("most days are not usable, with the status `{status}`: {remedy}"))
}
