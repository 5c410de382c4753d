"""A notebook that holds the store for writing, as DuckDB's Python client does by default."""

import json
import subprocess
import sys

import duckdb
import pytest
from conftest import PIPELINE, saltus

KERNEL = """
import duckdb, sys
store = duckdb.connect(sys.argv[1])
for statement in sys.stdin:
    try:
        print(store.execute(statement).fetchall(), flush=True)
    except duckdb.Error as error:
        print(type(error).__name__, flush=True)
"""
DELETE = "DELETE FROM daily_measures WHERE asset = 'SIM1' AND date = '2020-01-06'"
ROWS = "FROM daily_measures ORDER BY ALL"


class Notebook:
    def __init__(self, store):
        command = [sys.executable, "-c", KERNEL, store]
        self.kernel = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.execute("SELECT 1") == "[(1,)]"

    def execute(self, statement):
        print(statement, file=self.kernel.stdin, flush=True)
        return self.kernel.stdout.readline().strip()

    def kill(self):
        self.kernel.kill()
        self.kernel.communicate()


def rows(store):
    with duckdb.connect(store, read_only=True) as connection:
        return connection.execute(ROWS).fetchall()


@pytest.fixture
def folder(tmp_path):
    """With a store of five days, and files of eight other ones, whose results are in fresh.duckdb."""
    (tmp_path / "p.yaml").write_text(PIPELINE)
    saltus(tmp_path, "simulate", "--output", ".", "--assets", "2", "--days", "5")
    saltus(tmp_path, "run", "p.yaml")
    saltus(tmp_path, "simulate", "--output", ".", "--assets", "2", "--days", "8", "--seed", "2")
    saltus(tmp_path, "run", "p.yaml", "--store", "fresh.duckdb")
    return tmp_path


@pytest.mark.parametrize("name, nights", [("store.duckdb", 1), ("store.duckdb", 3), ("link.duckdb", 1)])
def test_a_delete_after_a_run_touches_no_row_of_the_new_store(folder, name, nights):
    (folder / "link.duckdb").symlink_to("store.duckdb")
    notebook = Notebook(folder / name)
    for _ in range(nights):
        saltus(folder, "run", "p.yaml")
    assert notebook.execute("SELECT count(*) FROM daily_measures") == "[(10,)]"
    assert notebook.execute(DELETE) == "TransactionException"
    notebook.kill()
    duckdb.connect(folder / name).close()
    assert rows(folder / name) == rows(folder / "fresh.duckdb")

    saltus(folder, "run", "p.yaml")
    assert sorted(path.name for path in folder.glob("store.duckdb.*")) == ["store.duckdb.lock"]
    with duckdb.connect(folder / name) as connection:
        connection.execute("CREATE TABLE notes AS SELECT 1")


def test_a_log_that_was_started_before_the_run_is_not_replayed_either(folder):
    notebook = Notebook(folder / "store.duckdb")
    notebook.execute("CREATE TABLE notes AS SELECT 42 AS answer")
    saltus(folder, "run", "p.yaml")
    for statement in [DELETE, "CHECKPOINT", DELETE.replace("SIM1", "SIM2")]:
        notebook.execute(statement)
    notebook.kill()
    count = "SELECT count(*) AS days, min(answer) AS answer FROM daily_measures, notes"
    shown = saltus(folder, "sql", "--store", "store.duckdb", "--format", "json", count)
    assert json.loads(shown) == [{"days": 16, "answer": 42}]
    saltus(folder, "run", "p.yaml")
    assert rows(folder / "store.duckdb") == rows(folder / "fresh.duckdb")


def test_a_delete_that_is_still_in_the_log_is_repaired(folder):
    saltus(folder, "run", "p.yaml")
    notebook = Notebook(folder / "store.duckdb")
    assert notebook.execute(DELETE) == "[(1,)]"
    notebook.kill()
    saltus(folder, "run", "p.yaml")
    assert rows(folder / "store.duckdb") == rows(folder / "fresh.duckdb")


def test_new_results_show_only_after_close(folder):
    old = duckdb.connect(folder / "store.duckdb", read_only=True)
    saltus(folder, "run", "p.yaml")
    assert len(rows(folder / "store.duckdb")) == 10
    old.close()
    assert len(rows(folder / "store.duckdb")) == 16
