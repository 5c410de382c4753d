//! After any change, the covariances are those of a fresh run, also with shards.

use crate::correlated_trades::{PANEL, Panel, date};
use crate::support::Workspace;

const KEYS: &str = "measures: {covariance: [hayashi_yoshida, kernel, grid], beta: C}";
const TABLES: [&str; 3] = ["tick_covariance", "grid_covariance", "realized_beta"];

fn workspace() -> Workspace {
    Panel { assets: &[("A", 300), ("B", 300), ("C", 300), ("D", 300)], days: 6, noise: 0.0 }.workspace(KEYS)
}

fn file(asset: &str, day: usize) -> String {
    format!("in/{asset}_{}.csv", date(day))
}

fn correct(workspace: &Workspace, asset: &str, day: usize) {
    workspace.write(
        &file(asset, day),
        workspace.read(&file(asset, day)) + &format!("{} 12:00:00,{asset},100.5\n", date(day)),
    );
}

#[track_caller]
fn assert_fresh(workspace: &Workspace) {
    workspace.saltus("run p.yaml --store fresh.duckdb").exits(0);
    assert_eq!(workspace.dump(&TABLES), workspace.dump_of("fresh.duckdb", &TABLES));
    workspace.remove("fresh.duckdb");
}

#[test]
fn a_late_file_a_correction_and_other_keys_give_what_a_fresh_run_does() {
    let workspace = workspace();
    let late = workspace.read(&file("B", 5));
    workspace.remove(&file("B", 5));
    workspace.run().exits(0);
    workspace.write(&file("B", 5), late);
    // The other assets' files of that date, and no more.
    workspace.run().exits(0).says(&["p: 1200 rows read"]);
    workspace.run().exits(0).says(&["p: 0 rows read"]);
    assert_eq!(workspace.value("SELECT count(*) FROM tick_covariance"), 6 * 12 * 2);
    assert_fresh(&workspace);

    correct(&workspace, "A", 2);
    workspace.saltus("run p.yaml --asset A").exits(0).says(&["lacks the assets that were not read"]);
    let of_day = format!("SELECT count(*) FROM tick_covariance WHERE date = '{}'", date(2));
    assert_eq!(workspace.value(&of_day), 6 * 2);
    workspace.run().exits(0);
    assert_fresh(&workspace);

    workspace.write(&file("D", 3), "time,symbol,price\n");
    workspace.run().exits(0);
    assert_fresh(&workspace);
    for keys in ["measures: {covariance: kernel, against: A}", ""] {
        workspace.write("p.yaml", format!("{PANEL}{keys}"));
        workspace.run().exits(0);
        assert_fresh(&workspace);
    }
}

#[test]
fn archived_days_keep_their_covariances_and_deleted_rows_come_back() {
    let workspace = workspace();
    workspace.run().exits(0);
    let stored = workspace.dump(&TABLES);
    ["A", "B"].iter().for_each(|asset| workspace.remove(&file(asset, 0)));
    let notebook = duckdb::Connection::open(workspace.path("store.duckdb")).unwrap();
    notebook.execute_batch(&format!("DELETE FROM tick_covariance WHERE asset = 'C' AND date = '{}'", date(4))).unwrap();
    notebook.close().unwrap();
    workspace.run().exits(0).says(&["changed the covariances of 1 days"]);
    assert_eq!(workspace.dump(&TABLES), stored);

    correct(&workspace, "D", 0);
    workspace.run().exits(0).says(&["2021-01-01", "with archived ones"]);
    let pairs = "SELECT string_agg(asset || other_asset, ' ' ORDER BY asset, other_asset) FROM tick_covariance
                 WHERE date = '2021-01-01' AND estimator = 'kernel' AND asset < other_asset";
    assert_eq!(workspace.value(pairs), "AB AC BC CD");
    assert_eq!(workspace.value("SELECT count(*) FROM grid_covariance WHERE date = '2021-01-01'"), 12);
    workspace.run().exits(0).says(&["p: 0 rows read"]);
}

#[test]
fn merged_shards_give_what_one_run_does_night_after_night() {
    let workspace = workspace();
    for _night in 0..2 {
        (0..2).for_each(|shard| drop(workspace.saltus(&format!("run p.yaml --shard {shard}/2")).exits(0)));
        workspace.saltus("merge --store store.duckdb store.0-of-2.duckdb store.1-of-2.duckdb").exits(0);
        assert_fresh(&workspace);
        correct(&workspace, "A", 2);
    }
    let assets = |store| workspace.rows_in(store, "SELECT DISTINCT asset FROM shard_ticks").len();
    assert!(assets("store.duckdb") == 0 && (1..4).contains(&assets("store.0-of-2.duckdb")));
}
