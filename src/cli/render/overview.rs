//! What leads the summary of many assets: the totals, and what needs attention.

use std::collections::BTreeSet;

use crate::base::warnings::first_few;
use crate::pipeline::summary::{AssetSummary, RunSummary};

/// Up to so many assets, their own lines are overview enough.
const FEW_ASSETS: usize = 10;

pub fn render(run: &RunSummary) -> String {
    if run.assets.len() <= FEW_ASSETS {
        return String::new();
    }
    let days =
        |asset: &AssetSummary| asset.grids.iter().map(|grid| (grid.usable_days, grid.days)).max().unwrap_or_default();
    let (usable, all) = run.assets.values().map(days).fold((0, 0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
    let mut text = format!("  {} assets, with {all} days, of which {usable} are usable\n", run.assets.len());
    let assets = |has: &dyn Fn((usize, usize)) -> bool| -> BTreeSet<&str> {
        run.assets.iter().filter(|(_, asset)| has(days(asset))).map(|(name, _)| &name[..]).collect()
    };
    let unconverged = run.fits.iter().filter(|fit| fit.fitted.as_ref().is_some_and(|fitted| !fitted.converged));
    let findings = [
        ("without a usable day", assets(&|(usable, _)| usable == 0)),
        ("with most days unusable", assets(&|(usable, all)| usable > 0 && 2 * usable < all)),
        ("with a fit that has not converged", unconverged.map(|fit| &fit.asset[..]).collect()),
        (
            "with a failed gate",
            run.failed_gates.iter().filter_map(|failure| Some(failure.split_once(": ")?.0)).collect(),
        ),
    ];
    for (finding, assets) in findings.into_iter().filter(|(_, assets)| !assets.is_empty()) {
        text += &format!("  attention: {} {finding}: {}\n", assets.len(), first_few(&Vec::from_iter(assets)));
    }
    text
}
