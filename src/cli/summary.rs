//! A run's summary, as text.

use std::collections::BTreeSet;

use super::print::{significant, table};
use crate::day::Status;
use crate::jumps::Test;
use crate::models::{FEWEST_DAYS, Summary};
use crate::pipeline::summary::{FitSummary, Fitted, RunSummary};

const MOST_ASSETS: usize = 30;
const TRADING_DAYS: f64 = 252.0;

pub fn render(run: &RunSummary) -> String {
    let failed = if run.errors.is_empty() { String::new() } else { format!("; errors: {}", run.errors.len()) };
    let mut text = format!("{}: {} rows read into {}{failed}\n", run.pipeline, run.rows_read, run.store.display());
    if !run.assets.is_empty() {
        text += &format!("\n{}", measures(run));
    }
    text.extend(run.fits.iter().map(|summary| format!("\n{}", fit(summary))));
    text + &rivals(&run.fits)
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
    let measure = fit.input.measure.map_or(String::new(), |measure| format!(", {measure}"));
    let title = format!("{} {} ({}{measure} on {})", fit.asset, fit.name, fit.model, fit.input.grid);
    let Some(Fitted { span, sampling, draws, posterior, next, unconverged_refits, .. }) = &fit.fitted else {
        return format!(
            "{title}: not fitted, too few days: {} are usable, and a fit needs at least {FEWEST_DAYS}\n",
            fit.days
        );
    };
    let verdict = if posterior.converged { "converged" } else { "NOT CONVERGED" };
    let mut text = format!(
        "{title}: {} days, {} to {}\n  {verdict}: largest R-hat {:.4}, smallest ESS {:.0}, from {} chains of {draws} draws\n",
        fit.days,
        span.0,
        span.1,
        posterior.max_rhat(),
        posterior.min_ess(),
        sampling.chains,
    );
    if !posterior.converged {
        text += &format!(
            "  It needs R-hat < {} and ESS >= {}. Do not rely on these figures; raise `max_draws` or `warmup`.\n",
            sampling.rhat_below, sampling.ess_at_least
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
    if let Some(next) = next {
        let (forecast, jump) = (&next.forecast, 100.0 * next.forecast.jump_prob);
        let jump = if jump > 0.0 { format!(", jump probability {jump:.1}%") } else { String::new() };
        text += &format!(
            "  For {}: variance {}{jump}, 1% value at risk {:.2}%, expected shortfall {:.2}%.\n",
            next.date,
            significant(forecast.variance, 3),
            forecast.value_at_risk,
            forecast.expected_shortfall,
        );
    }
    if *unconverged_refits > 0 {
        text += &format!(
            "  NOT CONVERGED: {unconverged_refits} of the fits behind the forecasts; see `forecasts.converged`.\n"
        );
    }
    text
}

/// Each fit's marginal likelihood and forecast record.
fn rivals(fits: &[FitSummary]) -> String {
    let fitted: Vec<(&FitSummary, &Fitted)> = fits.iter().filter_map(|fit| Some((fit, fit.fitted.as_ref()?))).collect();
    let row = |&(fit, own): &(&FitSummary, &Fitted)| {
        let evidence = own.comparison.as_ref().map(|own| {
            let same_data = fitted
                .iter()
                .filter(|other| other.0.asset == fit.asset)
                .filter_map(|other| other.1.comparison.as_ref())
                .filter(|other| other.data == own.data);
            let rivals: Vec<f64> = same_data.map(|other| other.estimate.ln_value).collect();
            let behind = own.estimate.ln_value - rivals.iter().copied().fold(f64::MIN, f64::max);
            [
                format!("{:.1}", own.estimate.ln_value),
                format!("{:.2}", own.estimate.standard_error),
                if rivals.len() > 1 { format!("{behind:.1}") } else { String::new() },
            ]
        });
        let record = own.record.as_ref().map(|(days, record)| {
            [
                days.to_string(),
                format!("{:.4}", -record.mean_losses[1]),
                format!("{:.4}", record.mean_losses[4]),
                format!("{:.1}%", 100.0 * record.breaches as f64 / *days as f64),
            ]
        });
        (evidence.is_some() || record.is_some()).then(|| {
            [&[fit.asset.clone(), fit.name.clone()][..], &evidence.unwrap_or_default(), &record.unwrap_or_default()]
                .concat()
        })
    };
    let titles =
        ["asset", "fit", "ln marginal", "se", "ln BF", "forecast days", "return score", "QLIKE", "VaR breaches"]
            .map(String::from)
            .to_vec();
    let rows: Vec<Vec<String>> = std::iter::once(titles).chain(fitted.iter().filter_map(row)).collect();
    if rows.len() == 1 {
        String::new()
    } else {
        format!("\n{}  ln BF: against the best fit to the same observations. Lower QLIKE is better.\n", table(&rows, 2))
    }
}
