//! `saltus sql`.

use polars::prelude::{DataType, ParquetReader, SerReader};

use crate::support::Workspace;

const QUERY: &str = "SELECT 0.1::DOUBLE + 0.2 AS x, 'a,\"b\"' AS text, NULL AS nothing, DATE '2020-01-02' AS day, TIMESTAMP '2020-01-02 03:04:05.5' AS time, sum(2) AS n";

fn store() -> Workspace {
    let workspace = Workspace::simulated("--days 1 --ticks 300");
    workspace.run().exits(0);
    workspace
}

#[test]
fn each_format_keeps_the_values() {
    let workspace = store();
    workspace.write("q.sql", format!("\u{feff}{QUERY};\r\n"));
    let output =
        |options: &str| workspace.saltus(&format!("sql --store store.duckdb --file q.sql {options}")).exits(0).stdout;
    assert_eq!(
        output("--format csv"),
        "x,text,nothing,day,time,n\n0.30000000000000004,\"a,\"\"b\"\"\",,2020-01-02,2020-01-02 03:04:05.500,2\n"
    );
    assert_eq!(workspace.query(QUERY)[0]["x"], 0.1 + 0.2);
    assert!(output("").contains("0.300000  a,\"b\"     NULL  2020-01-02"));
    output("--output q.parquet");
    let frame = ParquetReader::new(std::fs::File::open(workspace.path("q.parquet")).unwrap()).finish().unwrap();
    assert_eq!(frame.column("x").unwrap().f64().unwrap().get(0), Some(0.1 + 0.2));
    assert_eq!(frame.column("day").unwrap().dtype(), &DataType::Date);
}

#[test]
fn nothing_can_change_the_store() {
    let workspace = store();
    let before = std::fs::read(workspace.path("store.duckdb")).unwrap();
    for query in [
        "DELETE FROM bars",
        "DROP TABLE bars; SELECT 1",
        "COPY bars TO 'store.duckdb'",
        "SET enable_external_access = true",
        "",
        "SELEC 1",
    ] {
        workspace.call(&["sql", "--store", "store.duckdb", query]).exits(1);
    }
    workspace.call(&["sql", "--store", "store.duckdb", "--output", "store.duckdb", "SELECT 1"]).exits(2);
    assert!(std::fs::read(workspace.path("store.duckdb")).unwrap() == before);
    workspace.call(&["sql", "--store", "absent.duckdb", "SELECT 1"]).exits(1).says(&["no store at absent.duckdb"]);
}

#[test]
fn a_named_query_says_why_it_is_empty_and_a_misspelt_one_is_corrected() {
    let workspace = store();
    workspace.saltus("sql --store store.duckdb thesis_table2").exits(0).says(&["holds nothing", "It needs abd, lm"]);
    assert_eq!(workspace.saltus("sql --store store.duckdb volatility").exits(0).stderr, "");
    workspace.saltus("sql --store store.duckdb volatilty").exits(2).says(&["did you mean `volatility`"]);
}
