//! What a run did or would do to the store, and why, as text.

use crate::models::FEWEST_DAYS;
use crate::pipeline::summary::{DayCounts, FitAction, RunSummary, Staleness};

const MOST_LISTED: usize = 20;

pub fn dry_run(run: &RunSummary) -> String {
    let mut text = format!("{}: dry run, {} is left as it is\n", run.pipeline, run.store);
    let files = &run.files;
    let reasons = [
        ("new", &files.new),
        ("changed", &files.changed),
        ("last read with other settings, or in vain", &files.reread),
        ("gone", &files.gone),
    ];
    for (reason, files) in reasons {
        text += &shortened(files.iter().map(|file| format!("{reason}: {file}")).collect());
    }
    text += &format!("  unchanged files: {}\n", files.unchanged);
    text += &shortened(run.assets.iter().map(|(name, asset)| format!("{name}: {}", days(&asset.days))).collect());
    text += &removed_fits(run);
    text + &shortened(
        run.fits.iter().map(|fit| format!("{} {}: {}", fit.asset, fit.name, action(fit.action))).collect(),
    )
}

/// The assets for which a run was more than a first reading.
pub fn updates(run: &RunSummary) -> String {
    let is_first = |days: &DayCounts, stored: usize| days.new >= stored && days.dropped + days.archived == 0;
    let updated =
        run.assets.iter().filter(|(_, asset)| !is_first(&asset.days, asset.grids.first().map_or(0, |grid| grid.days)));
    shortened(updated.map(|(name, asset)| format!("{name}: {}", days(&asset.days))).collect()) + &removed_fits(run)
}

fn removed_fits(run: &RunSummary) -> String {
    let reason = |staleness| match staleness {
        Staleness::NotListed => "the pipeline no longer has it",
        Staleness::SettingsChanged => "its settings or saltus's methods changed",
        Staleness::DataChanged => "days that it was fitted to changed",
        Staleness::TooFewDays => "too few usable days are left",
    };
    let fits = run.removed_fits.iter();
    shortened(
        fits.map(|fit| format!("{} {}: the fit is removed, as {}", fit.asset, fit.name, reason(fit.reason))).collect(),
    )
}

fn shortened(lines: Vec<String>) -> String {
    let more = lines.len().checked_sub(MOST_LISTED + 1).map(|more| format!("and {} more", more + 1));
    lines.into_iter().take(MOST_LISTED).chain(more).map(|line| format!("  {line}\n")).collect()
}

fn days(counts: &DayCounts) -> String {
    let parts = [
        (counts.new, "new"),
        (counts.changed, "with changed rows or settings"),
        (counts.dependent, "that depend on changed ones"),
        (counts.dropped, "dropped, as their files no longer hold them or the pipeline leaves them out"),
        (counts.archived, "kept although their rows are gone (`--full` drops them)"),
    ];
    let parts: Vec<String> =
        parts.iter().filter(|part| part.0 > 0).map(|(count, what)| format!("{count} {what}")).collect();
    if parts.is_empty() { "up to date".into() } else { format!("days: {}", parts.join("; ")) }
}

pub fn action(action: FitAction) -> String {
    match action {
        FitAction::TooFewDays => return format!("no fit, with fewer than {FEWEST_DAYS} usable days"),
        FitAction::FirstFit => "a first fit",
        FitAction::Forced => "a new fit, for `--full`",
        FitAction::SettingsChanged => "a new fit, as its settings changed",
        FitAction::DataChanged => "a new fit, as days that it was fitted to changed",
        FitAction::Due => "a new fit, as `refit_after` new days have come",
        FitAction::Filtered => "the stored fit stays, and the filter moves on by the new days",
        FitAction::Unchanged => "up to date",
        FitAction::Undecided => {
            "a new fit if its settings or fitted days change or `refit_after` is reached; otherwise the filter moves on"
        }
    }
    .into()
}
