//! Spot volatility and confidence intervals, against the truth of simulated days.

use crate::support::{TRADES, Workspace, records};

#[test]
fn intervals_cover_the_true_variance_and_the_spot_variance_averages_to_its_continuous_part() {
    let workspace = Workspace::simulated("--days 2500 --ticks 600 --no-dirt");
    workspace.write("p.yaml", format!("{TRADES}measures: {{extra: [spot, intervals]}}\njumps: {{tests: []}}"));
    workspace.run().exits(0);
    let days = workspace.query(
        "SELECT * FROM daily_measures JOIN (SELECT grid, date, avg(variance) AS spot FROM spot_volatility GROUP BY ALL)
         USING (grid, date) WHERE grid = '5m-last' ORDER BY date",
    );
    let truths = records(&workspace.read("truth.csv"));
    assert_eq!(days.len(), truths.len());
    let [mut of_rv, mut of_bv, mut spot] = [0.0; 3];
    for (day, truth) in days.iter().zip(truths) {
        let [continuous, jumps] =
            ["integrated_variance", "jump_variation"].map(|name| truth[name].parse::<f64>().unwrap());
        let covers = |low: &str, high: &str, truth| (day[low].as_f64()..day[high].as_f64()).contains(&Some(truth));
        of_rv += f64::from(covers("rv_low", "rv_high", continuous + jumps)) / days.len() as f64;
        of_bv += f64::from(covers("bv_low", "bv_high", continuous)) / days.len() as f64;
        spot += day["spot"].as_f64().unwrap() / continuous / days.len() as f64;
    }
    assert!([of_rv, of_bv].iter().all(|share| (0.93..=0.97).contains(share)), "{of_rv} {of_bv}");
    assert!((spot - 1.0).abs() < 0.03, "{spot}");
    assert_eq!(workspace.value("SELECT count(rv_low) FROM daily_measures WHERE grid = '5m-median'"), 0);
    assert_eq!(
        workspace.value("SELECT count(*) FROM (SELECT DISTINCT time, variance FROM spot_volatility)"),
        workspace.value("SELECT count(*) FROM bars WHERE grid = '5m-last'")
    );
}

#[test]
fn intervals_on_medians_alone_get_a_warning() {
    let workspace = Workspace::simulated("--days 1 --ticks 300");
    workspace.write("p.yaml", TRADES.replace(", {every: 5m, price: last}", "") + "measures: {extra: [intervals]}");
    workspace.run().exits(0).says(&["get no intervals", "price: last"]);
}
