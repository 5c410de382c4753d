//! After any change of files or settings, the store equals a fresh run.

use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::incremental::{put, raise_price, take_days};
use crate::support::Workspace;

const ROWS_IN_A_FILE: usize = 1_900;
const COLUMNS: &str = "kind: trades, timezone: America/New_York, skip_unreadable: 0.01, \
    columns: {time: time, asset: symbol, price: price, correction: correction}";
const SHORT: &str = "chains: 2, warmup: 20, draws: 40, refit_after: 1";

/// The choices for each part of the pipeline. The first of each allows a fit, and some leave too few days for one.
const CHOICES: [(&str, &[&str]); 7] = [
    ("FROM", &["null", "2020-01-09", "2020-01-28", "2020-04-01"]),
    ("TO", &["null", "2020-07-06", "2020-06-19", "2020-03-02"]),
    (
        "SOURCES",
        &[
            "{path: trades/*, KEYS}",
            "{path: trades/*, assets: [SIM2], KEYS}",
            "{path: trades/*, asset: SIM2, KEYS}, {path: trades/*, asset: SIM1, COLUMNS}",
            "{path: 'trades/00[0-8].csv', KEYS}, {path: [trades/009.csv, trades/01*], KEYS}",
            "{path: ['trades/00[1-6].csv', 'trades/00[89].csv', trades/01*], KEYS}",
        ],
    ),
    (
        "GRIDS",
        &["{every: 30m}", "{every: 30m, price: last}, {every: 30m}", "{every: 30m}, {every: 39m}", "{every: 26m}"],
    ),
    (
        "JUMPS",
        &[
            "tests: [cpr]",
            "tests: [bns, lm], periodicity: {min_days: 20, days: 22}",
            "tests: [lm, highlow], lm: {over: sample}",
            "tests: [medrv, abd], alpha: 0.1",
        ],
    ),
    ("CLEAN", &["none", "standard", "{rolling_median: 4}"]),
    (
        "MODELS",
        &[
            "{model: har, forecast: {training_days: 104, refit_every: 8}, SHORT}, {model: har-cj, SHORT}",
            "{model: har, forecast: {training_days: 104, refit_every: 8}, SHORT}",
            "{model: har, forecast: {from: 2020-06-15}, seed: 2, SHORT}, {model: har-cj, from: 2020-01-06, SHORT}",
            "{name: har, model: svjd, marginal_likelihood: false, SHORT}, {model: har-cj, assets: SIM2, to: 2020-06-26, SHORT}",
            "{model: rgarch-log, forecast: false, SHORT}, {model: har, forecast: {training_days: 104, refit_every: 8}, SHORT}",
            "",
        ],
    ),
];

fn pipeline(chosen: &[usize; CHOICES.len()]) -> String {
    let template = "{name: p, store: store.duckdb, session: {calendar: XNYS}, sources: [SOURCES], sampling: [GRIDS], \
        jumps: {JUMPS}, clean: CLEAN, models: [MODELS], gates: {convergence: false}}";
    let parts = CHOICES.iter().zip(chosen).rev().map(|((part, choices), &index)| (*part, choices[index]));
    let keys = [("KEYS", "from: FROM, to: TO, COLUMNS"), ("COLUMNS", COLUMNS), ("SHORT", SHORT)];
    let all = parts.clone().chain(keys).chain(parts);
    all.fold(template.to_owned(), |text, (part, choice)| text.replace(part, choice))
}

/// Returns how many of its comparisons had forecasts.
fn follow_random_changes(seed: u64, steps: usize) -> usize {
    let random = &mut Random::seed_from_u64(seed);
    let workspace = Workspace::simulated(&format!("--assets 2 --days 136 --ticks 100 --seed {seed}"));
    let rows = take_days(&workspace, 2).concat();
    // Files part in the middle of days. None is removed or loses its first day, as such days are kept on purpose.
    let mut present: BTreeMap<usize, Vec<String>> =
        rows.chunks(ROWS_IN_A_FILE).map(<[_]>::to_vec).enumerate().collect();
    let mut waiting: Vec<_> = [4, 13, 14].iter().filter_map(|name| present.remove_entry(name)).collect();
    waiting.shuffle(random);
    let (mut chosen, mut history, mut with_forecasts) = ([0; CHOICES.len()], Vec::new(), 0);
    for step in 0..steps {
        present.extend((step > 0 && random.random_bool(0.4)).then(|| waiting.pop()).flatten());
        let name = *[present.keys().skip(2).choose(random), present.keys().last()].choose(random).unwrap().unwrap();
        let (file, change) = (present.get_mut(&name).unwrap(), random.random_range(0..8));
        match change {
            0 => file.iter_mut().skip(100).take(200).for_each(raise_price),
            1 => file.shuffle(random),
            2 => file.truncate(file.len().div_ceil(2)),
            3 => *file = rows.chunks(ROWS_IN_A_FILE).nth(name).unwrap().to_vec(),
            4 => file.push("2020-01-02 12:00:00,SIM2,oops,1,N,0".into()),
            _ => {}
        }
        for (index, (_, choices)) in CHOICES.iter().enumerate().filter(|_| step > 0) {
            if random.random_bool(0.2) {
                chosen[index] = if chosen[index] > 0 && index < 2 { 0 } else { random.random_range(0..choices.len()) };
            }
        }
        // With `from` after `to`, the pipeline would be refused.
        chosen[0] = if chosen[..2] == [3, 3] { 0 } else { chosen[0] };
        present.iter().for_each(|(name, rows)| put(&workspace, name, rows));
        workspace.write("p.yaml", pipeline(&chosen));
        let partial = ["--asset SIM2", "--from 2020-01-15 --to 2020-06-24", "--no-fit"].get(random.random_range(0..7));
        history.push(format!("file {name}: change {change}; {chosen:?}; {partial:?}"));
        if let Some(options) = partial {
            workspace.saltus(&format!("run p.yaml {options}")).exits(0);
        }
        workspace.run().exits(0);
        let fresh = format!("fresh-{step}.duckdb");
        workspace.saltus(&format!("run p.yaml --store {fresh}")).exits(0);
        assert_eq!(workspace.differing_results("store.duckdb", &fresh), [""; 0], "seed {seed}: {history:#?}");
        with_forecasts += usize::from(!workspace.query("latest_forecast").is_empty());
    }
    with_forecasts
}

/// `SALTUS_CHANGES` sets the number of seeds, for a longer search.
#[test]
fn any_sequence_of_changes_ends_as_a_fresh_run() {
    const STEPS: usize = 8;
    let seeds = std::env::var("SALTUS_CHANGES").map_or(5, |seeds| seeds.parse().unwrap());
    let with_forecasts: usize = (0..seeds).map(|seed| follow_random_changes(seed as u64, STEPS)).sum();
    assert!(3 * with_forecasts > seeds * STEPS && with_forecasts < seeds * STEPS, "{with_forecasts}");
}
