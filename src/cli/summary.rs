//! A run's summary, as text.

use std::collections::BTreeSet;

use super::print::{significant, table};
use crate::day::Status;
use crate::jumps::Test;
use crate::models::{ESS_AT_LEAST, FEWEST_DAYS, RHAT_BELOW, Summary};
use crate::pipeline::summary::{FitOutcome, FitSummary, RunSummary};

const MOST_ASSETS: usize = 30;
const TRADING_DAYS: f64 = 252.0;

pub fn render(run: &RunSummary) -> String {
    let failed = if run.errors.is_empty() { String::new() } else { format!("; errors: {}", run.errors.len()) };
    let mut text = format!("{}: {} rows read into {}{failed}\n", run.pipeline, run.rows_read, run.store.display());
    if !run.assets.is_empty() {
        text += &format!("\n{}", measures(run));
    }
    text.extend(run.fits.iter().map(|summary| format!("\n{}", fit(summary))));
    text
}

fn measures(run: &RunSummary) -> String {
    let tests: BTreeSet<Test> =
        run.assets.values().flat_map(|asset| &asset.grids).flat_map(|grid| grid.jumps.keys().copied()).collect();
    let titles = ["asset", "grid", "from", "to", "days", "usable", "vol"].map(String::from);
    let mut rows = vec![titles.into_iter().chain(tests.iter().map(Test::to_string)).collect::<Vec<_>>()];
    for (name, asset) in run.assets.iter().take(MOST_ASSETS) {
        for (grid_name, grid) in asset.grid_names.iter().zip(&asset.grids) {
            let usable = grid.days.get(&Status::Ok).copied().unwrap_or(0);
            let percent = |share: f64| if share.is_finite() { format!("{:.1}%", 100.0 * share) } else { String::new() };
            let (from, to) = asset.span.map(|(from, to)| (from.to_string(), to.to_string())).unwrap_or_default();
            let volatility = percent((TRADING_DAYS * grid.variance_sum / usable as f64).sqrt());
            let mut row = vec![
                name.clone(),
                grid_name.clone(),
                from,
                to,
                grid.days.values().sum::<usize>().to_string(),
                usable.to_string(),
                volatility,
            ];
            row.extend(tests.iter().map(|test| {
                grid.jumps.get(test).map_or(String::new(), |&(flagged, judged)| percent(flagged as f64 / judged as f64))
            }));
            rows.push(row);
        }
    }
    let mut text = table(&rows, 2);
    if run.assets.len() > MOST_ASSETS {
        text += &format!("  and {} more assets\n", run.assets.len() - MOST_ASSETS);
    }
    text += "  vol: annualised, over usable days. Tests: the share of those days with a jump.\n";
    if run.assets.values().flat_map(|asset| &asset.grid_names).any(|grid| grid.ends_with("median")) {
        text +=
            "  Median prices smooth the path: their rv is about 0.7 of the true variance. `price: last` does not.\n";
    }
    text
}

fn fit(fit: &FitSummary) -> String {
    let title = format!("{} {} ({}, {} on {})", fit.asset, fit.name, fit.model, fit.input.measure, fit.input.grid);
    let FitOutcome::Fitted { span, chains, posterior } = &fit.outcome else {
        return format!(
            "{title}: not fitted, too few days: {} are usable, and a fit needs at least {FEWEST_DAYS}\n",
            fit.days
        );
    };
    let verdict = if posterior.converged() { "converged" } else { "NOT CONVERGED" };
    let mut text = format!(
        "{title}: {} days, {} to {}\n  {verdict}: largest R-hat {:.3}, smallest ESS {:.0}, from {chains} chains of {} draws\n",
        fit.days,
        span.0,
        span.1,
        posterior.max_rhat(),
        posterior.min_ess(),
        posterior.draws_per_chain,
    );
    if !posterior.converged() {
        text += &format!(
            "  It needs R-hat < {RHAT_BELOW} and ESS >= {ESS_AT_LEAST}. Do not rely on these figures; raise `max_draws` or `warmup`.\n"
        );
    }
    let row = |s: &Summary| {
        let estimates = [s.mean, s.sd, s.hpd.0, s.hpd.1].map(|value| significant(value, 3));
        [s.name.to_owned()]
            .into_iter()
            .chain(estimates)
            .chain([format!("{:.0}", s.ess()), format!("{:.3}", s.rhat)])
            .collect()
    };
    let titles = ["parameter", "mean", "sd", "95% from", "to", "ESS", "R-hat"].map(String::from).to_vec();
    text += &table(&[titles].into_iter().chain(posterior.parameters.iter().map(row)).collect::<Vec<_>>(), 2);
    if let [same, next] = posterior.derived.as_slice() {
        text += &format!(
            "  A variance jump comes with {:.1}% of price jumps, and a day after {:.1}%.\n",
            100.0 * same.mean,
            100.0 * next.mean
        );
    }
    text
}
