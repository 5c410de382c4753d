//! Quality gates: checks of what is stored that give exit code 3.

use chrono::{Days, NaiveDate};

use crate::base::warnings::Warnings;
use crate::config::{Gates, Source};
use crate::store::{DayQuality, RiskOutlook, suspected_splits};

/// One message for each gate that the asset's stored `days` fail.
pub fn failures(gates: &Gates, source: &Source, days: &[DayQuality], today: NaiveDate) -> Vec<String> {
    let mut failed = Vec::new();
    let days = &days[..days.partition_point(|day| day.date <= today)];
    if let Some(limit) = gates.max_age_days {
        match days.iter().rfind(|day| day.is_complete).map(|day| day.date) {
            Some(last) if (today - last).num_days() <= limit.into() => {}
            Some(last) => {
                failed.push(format!("the last complete day is {last}, more than `max_age_days: {limit}` ago"))
            }
            None => failed.push("no day is complete, against `max_age_days`".into()),
        }
    }
    let measured: Vec<NaiveDate> = days.iter().filter(|day| day.has_measures).map(|day| day.date).collect();
    let (Some(&first), Some(last)) = (measured.first(), days.iter().rfind(|day| day.rows > 0)) else {
        failed.extend(
            gates.min_usable.filter(|&limit| limit > 0.0).map(|_| "no day has prices, against `min_usable`".into()),
        );
        return failed;
    };
    let window =
        gates.window_days.and_then(|length| last.date.checked_sub_days(Days::new(u64::from(length.get()) - 1)));
    let first = window.map_or(first, |start| start.max(first));
    if let Some((limit, calendar)) = gates.max_missing_sessions.zip(source.treatment.calendar.as_ref()) {
        let sessions = calendar.sessions_from(first).map(|session| session.date).take_while(|&date| date <= last.date);
        let missing: Vec<NaiveDate> = sessions.filter(|date| measured.binary_search(date).is_err()).collect();
        if missing.len() > limit {
            let (count, latest) = (missing.len(), missing[missing.len() - 1]);
            failed.push(format!(
                "{count} sessions are missing, the latest {latest}, more than `max_missing_sessions: {limit}`"
            ));
        }
    }
    if let Some(limit) = gates.max_removed {
        let recent = days.iter().filter(|day| day.date >= first);
        let (removed, rows) = recent.fold((0, 0), |sums, day| (sums.0 + day.removed, sums.1 + day.rows));
        if removed as f64 > limit * rows as f64 {
            failed.push(format!("cleaning removed {removed} of {rows} rows, more than `max_removed: {limit}`"));
        }
    }
    if let Some(limit) = gates.min_usable {
        let complete = || days.iter().filter(|day| day.date >= first && day.is_complete);
        let (usable, count) = (complete().filter(|day| day.is_usable).count(), complete().count());
        if (usable as f64) < limit * count as f64 {
            failed.push(format!("{usable} of {count} days are usable, fewer than `min_usable: {limit}`"));
        }
    }
    failed
}

/// Each gate is named once. The summary lists every failure.
pub fn warn(failures: &[String]) {
    let mut warnings = Warnings::default();
    for (asset, text) in failures.iter().filter_map(|failure| failure.split_once(": ")) {
        let words: String = text.chars().filter(|symbol| symbol.is_alphabetic()).collect();
        warnings.add(&words, asset, text);
    }
    warnings.give_as("gate failed: ");
}

/// Why a fit's backtests do not hold, if they do not. A day that may be a split may as well be the worst loss of all.
pub fn backtest_failure(asset: &str, fit: &str, backtests: &[RiskOutlook]) -> Option<String> {
    let failed = backtests.iter().filter(|own| own.holds == Some(false)).map(|own| {
        let light = own.traffic_light.as_ref().map_or(String::new(), |light| format!(", {light} light"));
        format!("{} ({} breaches in {} days{light})", own.label(), own.breaches, own.backtest_days)
    });
    let problems: Vec<String> =
        failed.chain(suspected_splits(backtests).map(|splits| format!("it {splits}"))).collect();
    (!problems.is_empty()).then(|| format!("{asset}: the backtest of `{fit}` does not hold: {}", problems.join("; ")))
}
