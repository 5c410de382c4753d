"""What a release offered is still offered: its migrations, commands, flags, pipeline keys, queries and tables."""

import gzip
import hashlib
import json
import re

import duckdb
import pytest
from conftest import ROOT, saltus

RELEASES = sorted((ROOT / "tests/released").glob("v*"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def test_a_released_migration_has_not_changed(release):
    for line in (release / "migrations.sha256").read_text().splitlines():
        checksum, name = line.split()
        text = (ROOT / "sql/migrations" / name).read_text()
        assert hashlib.sha256(text.encode()).hexdigest() == checksum, f"{name} is released: add a migration instead"


def offered_on_the_command_line(text):
    """Each argument and flag, alone and with its default and each of its values."""
    offered = set()
    for line in text.splitlines():
        if entry := re.match(r" +((?:-\w, )?(?:--[\w-]+(?: <)?|[<\[][A-Z]+[>\]](?:\.\.\.)?))", line):
            values = re.findall(r"\[possible values: (.*?)]", line)
            defaults = re.findall(r"\[default: \S+]", line)
            offered |= {(entry[1], detail) for detail in ["", *defaults, *", ".join(values).split(", ")]}
    return offered


def required_on_the_command_line(text):
    return set(re.findall(r"<[\w.]+>", re.search(r"^Usage: .*", text, re.M)[0]))


def test_every_command_flag_and_value_is_still_there(release, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")
    sections = (release / "help.txt").read_text().split("$ saltus ")[1:]
    assert len(sections) >= 13
    for section in sections:
        today = saltus(ROOT, section.split()[0], "-h")
        assert len(offered_on_the_command_line(section)) >= 3
        assert offered_on_the_command_line(section) <= offered_on_the_command_line(today)
        assert required_on_the_command_line(today) <= required_on_the_command_line(section)


def offered_in_a_pipeline(schema):
    """Each key's path, alone and with its default and each word that it takes; and the paths of the required keys."""
    offered, required = set(), set()

    def visit(node, path, enclosing):
        if not isinstance(node, dict):
            return
        if (name := node.get("$ref", "").rpartition("/")[2]) and enclosing.count(name) < 2:
            visit(schema["definitions"][name], path, [*enclosing, name])
        words = node.get("enum", []) + [node[key] for key in ["const"] if key in node]
        offered.update((path, json.dumps(word)) for word in ["", *words])
        if "default" in node:
            offered.add((path, f"default {node['default']}"))
        required.update(f"{path}.{key}" for key in node.get("required", []))
        for key, child in node.get("properties", {}).items():
            visit(child, f"{path}.{key}", enclosing)
        for child in [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", []), node.get("items")]:
            visit(child, path, enclosing)

    visit(schema, "", [])
    return offered, required


def test_every_pipeline_key_and_word_is_still_there(release):
    offered, required = offered_in_a_pipeline(json.loads((release / "schema.json").read_text()))
    offered_today, required_today = offered_in_a_pipeline(json.loads(saltus(ROOT, "schema")))
    assert {(".sources.columns.bid", '""'), (".models.model", '"har-cj"'), (".jumps.alpha", "default 0.01")} <= offered
    assert offered <= offered_today
    # A key that took a single value may gain a form with keys of its own.
    known_sections = {path.rpartition(".")[0] for path, _ in offered}
    assert {key for key in required_today if key.rpartition(".")[0] in known_sections} <= required


def unpack(release, folder):
    store = folder / "store.duckdb"
    store.write_bytes(gzip.decompress((release / "store.duckdb.gz").read_bytes()))
    return store


def test_every_named_query_still_runs_on_the_released_store(release, tmp_path):
    store = unpack(release, tmp_path)
    for line in (release / "queries.txt").read_text().splitlines():
        assert saltus(tmp_path, "sql", "--store", store, "--format", "csv", line.split()[0])


def test_every_table_keeps_its_columns_in_their_order_and_with_their_types(release, store, tmp_path):
    def columns(path):
        query = "SELECT table_name, column_index, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
        with duckdb.connect(path, read_only=True) as connection:
            return set(connection.execute(query).fetchall())

    released = columns(unpack(release, tmp_path))
    assert len(released) > 200
    assert released <= columns(store)
