//! Liquidity, on a dealer's market whose spreads are known (Glosten and Harris, 1988).

use std::fmt::Write;

use chrono::{Duration, NaiveDate};
use rand::{RngExt, SeedableRng};

use crate::minutes::assert_close;
use crate::support::Workspace;

const PIPELINE: &str = "
store: store.duckdb
session: {calendar: XNYS}
sources:
  - asset: A
    path: trades.csv
    kind: trades
    columns: {time: time, price: price, size: size}
    timezone: America/New_York
    quotes: {path: quotes.csv, kind: quotes, columns: {time: time, bid: bid, ask: ask}, timezone: America/New_York}
  - {asset: Q, path: quotes.csv, kind: quotes, columns: {time: time, bid: bid, ask: ask}, timezone: America/New_York}
clean: {same_time: median}
measures: {extra: [liquidity], impact_horizon: 1s}
";
const TRADES: usize = 11_700;
/// As shares of the midpoint. A trade pays the half spread, and moves the midpoint its way by the impact.
const HALF_SPREAD: f64 = 2e-4;
const IMPACT: f64 = 5e-5;

#[test]
fn spreads_impact_volume_and_noise_are_those_of_the_model() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut trades, mut quotes) = ("time,price,size\n".to_owned(), "time,bid,ask\n".to_owned());
    let open = NaiveDate::from_ymd_opt(2024, 3, 4).unwrap().and_hms_opt(9, 30, 0).unwrap();
    let (mut midpoint, mut prices, mut buys) = (50.0, Vec::new(), 0.0);
    for i in 0..=TRADES as i64 {
        let time = open + Duration::seconds(2 * i);
        writeln!(quotes, "{time},{},{}", midpoint * (1.0 - HALF_SPREAD), midpoint * (1.0 + HALF_SPREAD)).unwrap();
        let sign = if random.random() { 1.0 } else { -1.0 };
        if i < TRADES as i64 {
            let (time, price) = (time + Duration::seconds(1), midpoint * (1.0 + sign * HALF_SPREAD));
            // Two fills of one order, which cleaning merges.
            writeln!(trades, "{time},{price},100\n{time},{price},200").unwrap();
            prices.push(price);
            buys += f64::from(sign > 0.0);
        }
        midpoint *= 1.0 + sign * IMPACT;
    }
    let workspace = Workspace::new();
    [("trades.csv", &trades[..]), ("quotes.csv", &quotes), ("p.yaml", PIPELINE)]
        .iter()
        .for_each(|(name, text)| workspace.write(name, text));
    workspace.run().exits(0);
    let days = workspace.query("FROM daily_liquidity ORDER BY asset");
    let value = 300.0 * prices.iter().sum::<f64>();
    for (column, expected) in [
        ("n_trades", TRADES as f64),
        ("n_signed", TRADES as f64),
        ("buy_share", buys / TRADES as f64),
        ("volume", 300.0 * TRADES as f64),
        ("traded_value", value),
        ("amihud", (prices[TRADES - 1] / prices[0]).ln().abs() / value),
        ("quoted_spread", 2.0 * HALF_SPREAD),
        ("quoted_spread_at_trades", 2.0 * HALF_SPREAD),
        ("effective_spread", 2.0 * HALF_SPREAD),
        ("effective_spread_by_volume", 2.0 * HALF_SPREAD),
        ("realized_spread", 2.0 * (HALF_SPREAD - IMPACT)),
        ("price_impact_by_volume", 2.0 * IMPACT),
    ] {
        assert_close(days[0][column].as_f64().unwrap() / expected, 1.0);
    }
    let noise = days[0]["noise_variance"].as_f64().unwrap() / (HALF_SPREAD * (HALF_SPREAD - IMPACT));
    assert!((noise - 1.0).abs() < 0.08, "{noise}");
    assert_close(days[1]["quoted_spread"].as_f64().unwrap(), 2.0 * HALF_SPREAD);
    assert!(["n_trades", "volume", "amihud", "effective_spread"].iter().all(|column| days[1][column].is_null()));
}

#[test]
fn trades_alone_give_their_zero_returns_and_a_warning_without_sizes() {
    let workspace = Workspace::new();
    workspace.write(
        "t.csv",
        "time,price\n2024-03-04 09:31,10\n2024-03-04 10:01,11\n2024-03-04 12:01,11\n2024-03-04 15:59,12\n",
    );
    let source =
        "{asset: A, path: t.csv, kind: trades, columns: {time: time, price: price}, timezone: America/New_York}";
    workspace.write(
        "p.yaml",
        format!(
            "store: store.duckdb\nsession: {{calendar: XNYS}}\nsources: [{source}]\nmeasures: {{extra: [liquidity]}}"
        ),
    );
    workspace.run().exits(0).says(&["map `columns.size`"]);
    let day = &workspace.query("FROM daily_liquidity")[0];
    assert_eq!(day["zero_return_share"], 76.0 / 78.0);
    assert!(day["volume"].is_null() && day["quoted_spread"].is_null());
}
