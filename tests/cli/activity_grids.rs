//! Sampling in tick time and in business time, against sums taken from the file itself.

use crate::bar_files::assert_all_close;
use crate::support::{Workspace, records};

type PriceAndSize = (f64, f64);

fn pipeline(sampling: &str) -> String {
    let source = "{path: trades/*, kind: trades, columns: {time: time, asset: symbol, price: price, size: size}, timezone: America/New_York}";
    format!("store: store.duckdb\nsession: {{calendar: XNYS}}\nsources: [{source}]\nsampling: [{sampling}]\n")
}

/// The day's variance if a bucket ends whenever the `activity` since the first trade passes a multiple of `size`.
fn variance(trades: &[PriceAndSize], activity: impl Fn(f64) -> f64, size: f64) -> f64 {
    let (mut prices, mut so_far) = (vec![trades[0].0], 0.0);
    for &(price, shares) in &trades[1..] {
        let before = so_far;
        so_far += activity(shares);
        prices.extend(((so_far / size).floor() > (before / size).floor()).then_some(price));
    }
    prices.push(trades[trades.len() - 1].0);
    prices.windows(2).map(|pair| (pair[1] / pair[0]).ln().powi(2)).sum()
}

#[test]
fn each_grid_gives_the_variance_of_its_own_trades_and_leaves_the_clock_alone() {
    let workspace = Workspace::simulated("--days 3 --ticks 1000 --no-dirt");
    let rows = records(&workspace.read("trades/SIM1.csv"));
    let trades: Vec<PriceAndSize> =
        rows.iter().map(|row| (row["price"].parse().unwrap(), row["size"].parse().unwrap())).collect();
    workspace.write("p.yaml", pipeline("{every: 5m}"));
    workspace.run().exits(0);
    let on_clock = || {
        workspace.query("FROM daily_measures JOIN daily_jumps USING (grid, date) WHERE grid = '5m-median' ORDER BY ALL")
    };
    let alone = on_clock();
    workspace.write("p.yaml", pipeline("{ticks: 20}, {volume: 7500}, {buckets: 64, equal: volume}, {every: 5m}"));
    workspace.run().exits(0);
    assert_eq!(on_clock(), alone);
    let check = |grid: &str, of_day: &dyn Fn(&[PriceAndSize]) -> f64| {
        let stored = workspace
            .query(&format!("SELECT rv FROM daily_measures WHERE grid = '{grid}' AND status = 'ok' ORDER BY date"));
        let stored: Vec<f64> = stored.iter().map(|day| day["rv"].as_f64().unwrap()).collect();
        assert_all_close(&stored, &trades.chunks(1_000).map(of_day).collect::<Vec<_>>());
        assert_eq!(workspace.value(&format!("SELECT count(p_value) FROM daily_jumps WHERE grid = '{grid}'")), 12);
    };
    check("20ticks-last", &|day| variance(day, |_| 1.0, 20.0));
    check("7500volume-last", &|day| variance(day, |shares| shares, 7_500.0));
    check("64byvolume-last", &|day| {
        variance(day, |shares| shares, day[1..].iter().map(|trade| trade.1).sum::<f64>() / 64.0)
    });
    assert_eq!(workspace.value("SELECT max(n_returns) FROM daily_measures WHERE grid = '64byvolume-last'"), 64);
}

#[test]
fn what_a_grid_off_the_clock_cannot_have_is_named() {
    let workspace = Workspace::simulated("--days 2 --ticks 300 --no-dirt");
    for (text, phrase) in [
        (pipeline("{ticks: 5, every: 1m}"), "do not go together"),
        (pipeline("{buckets: 78}"), "equal: volume"),
        (pipeline("{volume: 0}"), "`volume` is 0"),
        (pipeline("{ticks: 5, price: nearest}"), "needs a grid on the clock"),
        (pipeline("{volume: 100}").replace(", size: size", ""), "map `columns.size`"),
    ] {
        workspace.write("p.yaml", text);
        workspace.run().exits(2).says(&["line 4", phrase]);
    }
    workspace.write("p.yaml", pipeline("{ticks: 5}") + "jumps: {tests: [bns, lm], p_values: calibrated}");
    workspace.run().exits(0).says(&["5ticks-last gets no jump tests"]);
    assert_eq!(workspace.value("SELECT count(*) FROM daily_jumps"), 0);
    workspace.write("p.yaml", pipeline("{volume: 1000}"));
    workspace.write("trades/SIM1.csv", workspace.read("trades/SIM1.csv") + "2020-01-03 15:00:00,SIM1,100,,N,0\n");
    workspace.run().exits(1).says(&["SIM1.csv", "2020-01-03 20:00:00 UTC has no readable size"]);
}
