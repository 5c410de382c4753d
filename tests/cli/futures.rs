//! Rolls, several contracts at once, and prices at or below zero.

use crate::minutes::{self, Minute, Walk, assert_close, by_date, realized_variance};
use crate::support::Workspace;

fn pipeline() -> String {
    minutes::pipeline("America/New_York", "{calendar: XNYS}")
        .replace("size: volume", "size: volume, contract: contract")
}

fn of_contract(minutes: &[Minute], contract: &'static str, volume: u32) -> Vec<Minute> {
    minutes.iter().map(|minute| Minute { contract, volume, ..*minute }).collect()
}

#[test]
fn no_return_crosses_a_roll_within_a_day_or_overnight() {
    let mut walk = Walk::new(1);
    let mut part = |start, count, contract, basis: f64| {
        walk.price *= basis;
        of_contract(&walk.minutes(start, count), contract, 100)
    };
    let first = [part("2024-03-04 09:30", 122, "H24", 1.0), part("2024-03-04 11:32", 268, "M24", 1.02)].concat();
    let later = [part("2024-03-05 09:30", 390, "M24", 1.01), part("2024-03-06 09:30", 390, "U24", 1.5)].concat();
    let workspace = minutes::workspace(&[&first[..], &later].concat(), &(pipeline() + "clean: standard"));
    assert_eq!(workspace.run().exits(0).stderr, "");
    assert_close(workspace.number("SELECT rv FROM daily_measures ORDER BY date"), realized_variance(&first, 5));
    assert_eq!(by_date(&workspace, "concat(contract, ':', round(exp(ret_overnight), 9))"), "M24: M24:1.01 U24:");
}

#[test]
fn of_several_contracts_the_most_traded_of_the_day_before_is_followed() {
    let (mut near, mut far) = (Walk::new(1), Walk::new(2));
    far.price = 103.0;
    let starts = ["04", "05", "06", "07"].map(|day| format!("2024-03-{day} 09:30"));
    let days = starts.map(|start| (near.minutes(&start, 390), far.minutes(&start, 390)));
    let workspace = Workspace::new();
    workspace.write("p.yaml", pipeline());
    let write_day = |i: usize, far_volume| {
        workspace.write(&format!("bars/near{i}.csv"), minutes::csv(&days[i].0));
        workspace.write(&format!("bars/far{i}.csv"), minutes::csv(&of_contract(&days[i].1, "M24", far_volume)));
        workspace.run().exits(0);
    };
    [10, 200, 50, 300].into_iter().enumerate().for_each(|(i, volume)| write_day(i, volume));
    assert_eq!(by_date(&workspace, "concat(contract, ':', ret_overnight)"), "H24: H24:0.0 M24: H24:");
    assert_close(
        workspace.number("SELECT rv FROM daily_measures WHERE date = '2024-03-06'"),
        realized_variance(&days[2].1, 5),
    );
    // A corrected volume changes the next day's contract, and the night after that.
    write_day(1, 20);
    assert_eq!(by_date(&workspace, "concat(contract, ':', ret_overnight)"), "H24: H24:0.0 H24:0.0 H24:0.0");
    workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
    assert_eq!(workspace.differing_results("store.duckdb", "fresh.duckdb"), [""; 0]);
}

#[test]
fn a_daily_close_of_a_new_contract_has_no_return() {
    let workspace = Workspace::new();
    workspace
        .write("x.csv", "date,close,month\n2024-03-04,80,4\n2024-03-05,81,4.0\n2024-03-06,90,5\n2024-03-07,91,5\n");
    workspace.write("p.yaml", "store: store.duckdb\nsources: [{asset: X, path: x.csv, kind: daily, columns: {date: date, close: close, contract: month}}]");
    workspace.run().exits(0);
    assert_eq!(by_date(&workspace, "status"), "too_few_returns ok roll ok");
}

#[test]
fn a_day_that_falls_below_zero_has_a_status_and_one_with_a_missing_price_has_not() {
    let mut walk = Walk::new(1);
    let mut days = ["04", "05", "06"].map(|day| walk.minutes(&format!("2024-03-{day} 09:30"), 390));
    days[0][100].close = 0.0;
    days[1].iter_mut().zip(0..).for_each(|(minute, i)| minute.close -= 0.3 * f64::from(i));
    let workspace = minutes::workspace(&days.concat(), &pipeline());
    workspace.run().exits(0).says(&["zero or negative on 1 of its days, first on 2024-03-05"]);
    assert_eq!(
        by_date(&workspace, "concat(status, ':', rv IS NULL, ':', ret_overnight)"),
        "ok:false: non_positive:true: ok:false:"
    );
    workspace.saltus("report --store store.duckdb --output r.html").exits(0);
}
