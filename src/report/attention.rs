//! What needs attention, gathered by kind and with the gravest first.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::data::AssetRows;
use super::text::{date, fixed, percent};
use crate::store::{Row, UNCONVERGED};

/// Further findings of a kind are folded away.
const OPEN_FINDINGS: usize = 5;
const STALE_DAYS: f64 = 7.0;
const MILD: u8 = 10;

#[derive(Clone, Copy, PartialEq)]
enum Concern {
    Run,
    Gate,
    Unconverged,
    Breaches,
    SuspectedSplits,
    Evidence,
    LatestDay,
    UnusableDays,
    RemovedRows,
    ManyJumps,
    Stale,
}

impl Concern {
    /// Lower ones are shown first, and those below `MILD` stand out.
    fn rank(self) -> u8 {
        match self {
            Self::Run => 1,
            Self::Gate => 2,
            Self::Unconverged => 3,
            Self::Breaches => 4,
            Self::SuspectedSplits => 5,
            Self::Evidence => MILD,
            Self::LatestDay => MILD + 1,
            Self::UnusableDays => MILD + 2,
            Self::RemovedRows => MILD + 3,
            Self::ManyJumps => MILD + 4,
            Self::Stale => MILD + 5,
        }
    }

    fn heading(self) -> &'static str {
        match self {
            Self::Run => "The latest run failed or has not ended, so some results are old or missing",
            Self::Gate => "Quality gates failed",
            Self::Unconverged => "Fits have not converged; raise max_draws or warmup before relying on them",
            Self::Breaches => "Backtests of the value at risk fail",
            Self::SuspectedSplits => {
                "Backtests leave out days that look like a split; list them under splits, with ratio 1 if the move is real"
            }
            Self::Evidence => "Marginal likelihoods have a standard error above 1",
            Self::LatestDay => "The latest day has a jump, or is not usable",
            Self::UnusableDays => "Over 10 % of the days are left out of fits",
            Self::RemovedRows => "Cleaning removed over 10 % of the rows in sessions",
            Self::ManyJumps => "Over 20 % of the days are flagged; noise or stale prices can pass for jumps",
            Self::Stale => "The data end over a week before those of the pipeline's other assets",
        }
    }
}

#[derive(Default)]
pub struct Attention {
    /// By rank.
    findings: BTreeMap<u8, (Concern, Vec<Markup>)>,
    /// By pipeline, each asset's last date and its link.
    ends: BTreeMap<String, Vec<(f64, Markup)>>,
}

#[derive(Default, serde::Deserialize)]
struct RunMessages {
    errors: Vec<String>,
    failed_gates: Vec<String>,
}

impl Attention {
    pub fn of_runs(runs: &[Row]) -> Self {
        let mut attention = Self::default();
        for run in runs {
            let RunMessages { mut errors, mut failed_gates } =
                serde_json::from_str(run.text("summary")).unwrap_or_default();
            errors.extend(run.is("is_unfinished").then(|| "it was interrupted, or is still going".into()));
            // Those are found from the fits, whichever run made them.
            failed_gates.retain(|gate| !gate.ends_with(UNCONVERGED));
            for (concern, messages) in [(Concern::Run, errors), (Concern::Gate, failed_gates)] {
                messages
                    .iter()
                    .for_each(|message| attention.add(concern, html! { (run.text("pipeline")) ": " (message) }));
            }
        }
        attention
    }

    fn add(&mut self, concern: Concern, finding: Markup) {
        self.findings.entry(concern.rank()).or_insert((concern, Vec::new())).1.push(finding);
    }

    pub fn examine_portfolios(&mut self, risk: &[Row]) {
        for rows in risk.chunk_by(|a, b| ["pipeline", "fit"].iter().all(|column| a.text(column) == b.text(column))) {
            let failures = rows.iter().filter(|row| super::risk::fails(row)).count();
            if failures > 0 {
                let name = super::risk::portfolio_name(&rows[0]);
                self.add(
                    Concern::Breaches,
                    html! { (name) ": " (rows[0].text("fit")) ", " (failures) " of " (rows.len()) },
                );
            }
        }
    }

    pub fn examine(&mut self, asset: &AssetRows) {
        let link = html! { a href={ "#" (asset.anchor()) } { (asset.name()) } };
        let Some(last) = asset.days.last() else { return };
        self.ends.entry(asset.about.text("pipeline").into()).or_default().push((last.number("date"), link.clone()));
        let mut check = |concern, applies: bool, finding: String| {
            if applies {
                self.add(concern, html! { (link) ": " (finding) });
            }
        };
        let (day, status) = (date(last.number("date")), last.text("status"));
        check(Concern::LatestDay, !last.is("is_usable"), format!("{day} is {status}"));
        let jump = format!("{day} has a jump of {} %", fixed(last.number("jump_size"), 2));
        check(Concern::LatestDay, last.is("is_usable") && last.is("is_jump"), jump);
        let shares = [
            (Concern::UnusableDays, 1.0 - asset.usable().count() as f64 / asset.days.len() as f64, 0.1),
            (Concern::RemovedRows, super::quality::removed_share(asset), 0.1),
            (Concern::ManyJumps, if asset.days.len() < 20 { 0.0 } else { asset.jump_share() }, 0.2),
        ];
        shares.into_iter().for_each(|(concern, share, limit)| check(concern, share > limit, percent(share)));
        for row in asset.risk.iter().filter(|row| super::risk::fails(row)) {
            let (fit, span, number) =
                (row.text("fit"), row.text("span").replace('_', " "), |column| row.number(column));
            let (level, rate) = (percent(number("level")), percent(number("breaches") / number("n_days")));
            check(
                Concern::Breaches,
                true,
                format!("{fit}, {}-day {span} at {level}, breached on {rate}", number("horizon")),
            );
        }
        let splits = asset.risk.iter().map(|row| row.number("suspected_splits")).fold(0.0, f64::max);
        check(Concern::SuspectedSplits, splits > 0.0, format!("{splits} days"));
        for fit in &asset.fits {
            let (name, number) = (fit.text("fit"), |column| fit.number(column));
            let mixing =
                format!("{name}, with R-hat {} and ESS {}", fixed(number("max_rhat"), 3), fixed(number("min_ess"), 0));
            check(Concern::Unconverged, !fit.is("converged"), mixing);
            let refits = number("unconverged_refits");
            check(Concern::Unconverged, refits > 0.0, format!("{refits} of the fits behind the forecasts of {name}"));
            let error = number("standard_error");
            check(Concern::Evidence, error > 1.0, format!("{name}, {}", fixed(error, 1)));
        }
    }

    pub fn render(mut self) -> Markup {
        for ends in std::mem::take(&mut self.ends).into_values() {
            let latest = ends.iter().map(|end| end.0).fold(f64::NAN, f64::max);
            for (end, link) in ends.into_iter().filter(|end| end.0 < latest - STALE_DAYS) {
                self.add(Concern::Stale, html! { (link) ": " (date(end)) });
            }
        }
        let list = |findings: &[Markup]| html! { ul { @for finding in findings { li { (finding) } } } };
        html! {
            h2 { "Needs attention" }
            @if self.findings.is_empty() { p.fine { "Nothing: the runs, the data and the fits passed every check." } }
            @for (concern, findings) in self.findings.values() {
                @let (first, others) = findings.split_at(findings.len().min(OPEN_FINDINGS));
                div.concern.grave[concern.rank() < MILD] {
                    strong { (concern.heading()) }
                    (list(first))
                    @if !others.is_empty() { details { summary { (others.len()) " more" } (list(others)) } }
                }
            }
        }
    }
}
