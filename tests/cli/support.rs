use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const TRADES: &str = "
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/*
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling: [{every: 5m, price: median}, {every: 5m, price: last}]
";

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A scratch folder in which `p.yaml` writes `store.duckdb`.
pub struct Workspace(tempfile::TempDir);

#[derive(Debug)]
pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        for phrase in phrases {
            assert!(
                self.stderr.contains(phrase) || self.stdout.contains(phrase),
                "no `{phrase}` in:\n{}\n{}",
                self.stdout,
                self.stderr
            );
        }
        self
    }
}

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With simulated trades, and `TRADES` as its pipeline.
    pub fn simulated(arguments: &str) -> Self {
        let workspace = Self::new();
        workspace.saltus(&format!("simulate --output . {arguments}")).exits(0);
        workspace.write("p.yaml", TRADES);
        workspace
    }

    /// With the pipeline, the trades and the stores of release 1, and its store again as `released.duckdb`.
    pub fn released() -> Self {
        let workspace = Self::copy_of(&project("tests/released/v1"));
        for (name, copy) in [
            ("store", "released"),
            ("store", "store"),
            ("store.0-of-2", "store.0-of-2"),
            ("store.1-of-2", "store.1-of-2"),
        ] {
            let packed = std::fs::File::open(workspace.path(&format!("{name}.duckdb.gz"))).unwrap();
            let mut store = std::fs::File::create(workspace.path(&format!("{copy}.duckdb"))).unwrap();
            std::io::copy(&mut flate2::read::GzDecoder::new(packed), &mut store).unwrap();
        }
        workspace
    }

    pub fn copy(&self) -> Self {
        Self::copy_of(self.0.path())
    }

    fn copy_of(folder: &Path) -> Self {
        let copy = Self::new();
        assert!(Command::new("cp").arg("-R").args([folder.join("."), copy.path("")]).status().unwrap().success());
        copy
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn remove(&self, name: &str) {
        std::fs::remove_file(self.path(name)).unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_saltus"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Finished {
        finish(&mut self.command(arguments))
    }

    /// Arguments are separated by spaces.
    pub fn saltus(&self, arguments: &str) -> Finished {
        self.call(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run(&self) -> Finished {
        self.saltus("run p.yaml")
    }

    #[track_caller]
    pub fn query(&self, sql: &str) -> Vec<Value> {
        self.query_in("store.duckdb", sql)
    }

    #[track_caller]
    pub fn query_in(&self, store: &str, sql: &str) -> Vec<Value> {
        serde_json::from_str(&self.call(&["sql", "--store", store, "--format", "json", sql]).exits(0).stdout).unwrap()
    }

    #[track_caller]
    pub fn value(&self, sql: &str) -> Value {
        self.query(sql)[0].as_object().unwrap().values().next().unwrap().clone()
    }

    #[track_caller]
    pub fn number(&self, sql: &str) -> f64 {
        self.value(sql).as_f64().unwrap()
    }

    /// The whole content of these tables.
    #[track_caller]
    pub fn dump(&self, tables: &[&str]) -> String {
        self.dump_of("store.duckdb", tables)
    }

    #[track_caller]
    pub fn dump_of(&self, store: &str, tables: &[&str]) -> String {
        let table = |name| {
            self.call(&["sql", "--store", store, "--format", "csv", &format!("FROM {name} ORDER BY ALL")])
                .exits(0)
                .stdout
        };
        tables.iter().map(table).collect()
    }

    /// A query's rows as text and in order, from DuckDB itself.
    pub fn rows_in(&self, store: &str, query: &str) -> Vec<String> {
        rows(&self.connect(store), query)
    }

    fn connect(&self, store: &str) -> duckdb::Connection {
        let config = duckdb::Config::default().access_mode(duckdb::AccessMode::ReadOnly).unwrap();
        duckdb::Connection::open_with_flags(self.path(store), config.threads(1).unwrap()).unwrap()
    }

    /// The tables that differ between two stores, of all but those that tell how a store came about.
    pub fn differing_results(&self, first: &str, second: &str) -> Vec<String> {
        let (first, second) = (self.connect(first), self.connect(second));
        let tables = "SELECT table_name FROM duckdb_tables() WHERE table_name NOT IN ('runs', 'publication', 'null_distributions', 'twin_distributions')";
        let mut statement = second.prepare(tables).unwrap();
        let tables = statement.query_map([], |row| row.get::<_, String>(0)).unwrap().map(Result::unwrap);
        let differs = |table: &String| {
            let query = match table.as_str() {
                "input_days" | "input_fits" => format!("SELECT * EXCLUDE run_id FROM {table}"),
                "input_files" => {
                    "SELECT DISTINCT * EXCLUDE (stamp, scope) FROM input_files WHERE asset NOT NULL".into()
                }
                _ => format!("FROM {table}"),
            };
            rows(&first, &query) != rows(&second, &query)
        };
        tables.filter(differs).collect()
    }

    #[track_caller]
    pub fn results(&self) -> String {
        self.dump(&["daily_measures", "daily_jumps", "bars"])
    }
}

fn rows(connection: &duckdb::Connection, query: &str) -> Vec<String> {
    let mut statement = connection.prepare(&format!("SELECT t::VARCHAR FROM ({query}) t ORDER BY 1")).unwrap();
    statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let finished = Finished {
        code: output.status.code().unwrap_or(-1),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    };
    assert!(!finished.stderr.contains("panicked"), "{}", finished.stderr);
    finished
}

/// The rows of a simple CSV text, by header.
pub fn records(text: &str) -> Vec<std::collections::BTreeMap<String, String>> {
    let mut lines = text.split(['\r', '\n']).filter(|line| !line.is_empty());
    let header: Vec<&str> = lines.next().unwrap().split(',').collect();
    lines
        .map(|line| {
            header.iter().zip(line.split(',')).map(|(name, value)| (name.to_string(), value.to_owned())).collect()
        })
        .collect()
}

pub fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let mean =
        |term: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|&(x, y)| term(x, y)).sum::<f64>() / pairs.len() as f64;
    let (a, b) = (mean(&|x, _| x), mean(&|_, y| y));
    mean(&|x, y| (x - a) * (y - b)) / (mean(&|x, _| (x - a).powi(2)) * mean(&|_, y| (y - b).powi(2))).sqrt()
}
