//! Bad input: each error names the file, the line and the fix, and the store keeps what it held.

use crate::support::{TRADES, Workspace};

#[test]
fn mistakes_in_the_pipeline_name_their_line() {
    let workspace = Workspace::simulated("--days 1");
    let mistakes: [(&str, &str, &[&str]); 11] = [
        ("timezone:", "timezoen:", &["line 8", "unknown key `timezoen`", "did you mean `timezone`"]),
        ("sampling:", "samplng:", &["line 9", "did you mean `sampling`"]),
        ("price: price", "prize: price", &["line 7", "did you mean `price`"]),
        ("price: last", "price: lats", &["line 9", "did you mean `last`"]),
        ("America/New_York", "America/NewYork", &["line 8", "America/New_York"]),
        ("every: 5m, price: last", "every: 5, price: last", &["line 9", "like 30s, 5m"]),
        ("kind: trades", "kind: quotes", &["line 7", "no column `price`"]),
        ("XNYS}", "XNYS, open: '17:00'}", &["line 3", "closes before it opens"]),
        ("trades/*", "${NO_SUCH_VARIABLE}/*", &["line 5", "NO_SUCH_VARIABLE is not set"]),
        ("last}]", "last}]\njumps:\n  alpha: 5", &["line 11", "1 % is 0.01"]),
        ("last}]", "last}]\nmodels:\n  - model: hawkes\n    grid: 5m-lost", &["line 12", "did you mean `5m-last`"]),
    ];
    for (right, wrong, phrases) in mistakes {
        workspace.write("p.yaml", TRADES.replace(right, wrong));
        workspace.run().exits(2).says(phrases).says(&["p.yaml", "fix:"]);
    }
    workspace.saltus("run absent.yaml").exits(2).says(&["absent.yaml"]);
    assert!(!workspace.path("store.duckdb").exists());
}

#[test]
fn a_garbled_row_right_below_the_header_is_reported_like_any_other() {
    let workspace = Workspace::simulated("--days 1 --ticks 300");
    let good = workspace.read("trades/SIM1.csv");
    workspace.write("trades/SIM1.csv", good.replacen('\n', "\n#####,SIM1,#VALUE!,100,N,0\n", 1));
    workspace.run().exits(1).says(&["SIM1.csv, line 2", "#####"]);
}

#[test]
fn an_unreadable_row_fails_its_asset_and_leaves_the_store_intact() {
    let workspace = Workspace::simulated("--assets 2 --days 20");
    workspace.run().exits(0);
    let (stored, good) = (workspace.results(), workspace.read("trades/SIM1.csv"));
    let rows: [(&str, &[&str]); 5] = [
        ("2020-01-28 10:00:00,SIM1,abc,100,N,0", &["`abc` is not a number"]),
        ("2020-01-28 10:61:00,SIM1,99,100,N,0", &["10:61:00"]),
        (",SIM1,99,100,N,0", &["not a valid date"]),
        ("2020-01-28 10:00:00,SIM1,9", &["has 3 fields where the file has 6"]),
        ("2020-01-28 10:00:00,SIM1,1,099.5,100,N,0", &["has 7 fields"]),
    ];
    for (row, phrases) in rows {
        // Past the first block, and after a blank line, which counts too.
        let mut lines: Vec<&str> = good.lines().collect();
        lines.splice(34_998..34_998, ["", row]);
        workspace.write("trades/SIM1.csv", lines.join("\n"));
        workspace.run().exits(1).says(phrases).says(&["SIM1.csv, line 35000", "fix:"]);
        assert_eq!(workspace.results(), stored);
    }
}

#[test]
fn a_missing_file_fails_its_asset_and_the_others_are_stored() {
    let workspace = Workspace::simulated("--days 2");
    workspace
        .write("p.yaml", TRADES.replace("sampling:", "  - {asset: GONE, path: gone.csv, format: fred}\nsampling:"));
    workspace.run().exits(1).says(&["GONE", "p.yaml, line 9", "no file matches gone.csv", "fix:"]);
    assert_eq!(workspace.value("SELECT count(*) FROM daily_measures"), 4);
    assert_eq!(workspace.value("SELECT status FROM runs"), "failed");
    workspace.saltus("check p.yaml").exits(1).says(&["gone.csv"]);
}

#[test]
fn damaged_and_foreign_files_are_named() {
    let workspace = Workspace::simulated("--days 2");
    let text = workspace.read("trades/SIM1.csv");
    let (gzip, zip) = (crate::input::gzip(text.as_bytes()), crate::input::zip(&[("a.csv", text.as_bytes())]));
    let renamed = text.replacen("price", "prices", 1);
    let files: [(&[u8], &str); 6] = [
        (&gzip[..gzip.len() / 2], "cannot read"),
        (&zip[..zip.len() / 2], "zip archive is damaged"),
        (b"PAR1 and then nothing of the kind\xff\xff\xff\x00PAR1", "Parquet file cannot be read"),
        (b"\x7fELF\x02\x01\x00\x00\x00", "not a text table"),
        (&[b'1'; 3 << 20], "longer than the limit"),
        (renamed.as_bytes(), "did you mean `prices`"),
    ];
    for (content, phrase) in files {
        workspace.write("trades/SIM1.csv", content);
        workspace.run().exits(1).says(&["SIM1.csv", phrase, "fix:"]);
    }
}

#[test]
fn files_that_disagree_fail_only_their_asset() {
    let workspace = Workspace::new();
    workspace.write(
        "p.yaml",
        "store: store.duckdb\nsources: [{path: '*.csv', kind: daily, columns: {asset: 1, date: 2, close: 3}}]",
    );
    workspace.write("a.csv", "A,2020-01-02,10\nA,2020-01-03,11\nB,2020-01-02,5\n");
    workspace.run().exits(0);
    workspace.write("b.csv", "A,2020-01-03,12\nB,2020-01-03,6\n");
    workspace.run().exits(1).says(&["a.csv and b.csv have different rows for 2020-01-03"]);
    assert_eq!(
        workspace.value("SELECT string_agg(asset || price ORDER BY asset, date) FROM bars"),
        "A10.0,A11.0,B5.0,B6.0"
    );
}

#[test]
fn a_file_that_is_no_store_is_left_alone() {
    let workspace = Workspace::simulated("--days 1");
    workspace.write("store.duckdb", "notes");
    workspace.run().exits(1).says(&["cannot open the store"]);
    assert_eq!(workspace.read("store.duckdb"), "notes");
}
