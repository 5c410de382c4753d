"""A store that several users share."""

import os
import re
import shutil
import stat
import subprocess
import tempfile
from pathlib import Path

import pytest
from conftest import PIPELINE, SALTUS, saltus

FIRST, SECOND, TEAM = 60001, 60002, 60010


@pytest.fixture
def team():
    """A folder that the team may write, with a copy of the program that its members can reach."""
    if os.geteuid() != 0:
        pytest.skip("only root can act as other users")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        libraries = subprocess.run(["ldd", SALTUS], capture_output=True, text=True, check=True).stdout
        for file in [SALTUS, *re.findall(r"/\S*libduckdb\S*", libraries)]:
            shutil.copy(file, folder)
        saltus(folder, "simulate", "--output", ".", "--days", "3")
        (folder / "p.yaml").write_text(PIPELINE)
        subprocess.run(["chmod", "-R", "a+rX", folder], check=True)
        os.chown(folder, 0, TEAM)
        folder.chmod(0o775)
        yield folder


def run_as(user, folder):
    command, environment = [folder / SALTUS.name, "run", "p.yaml", "--wait", "0"], {"LD_LIBRARY_PATH": str(folder)}
    identity = {"user": user, "group": user, "extra_groups": [TEAM], "umask": 0o022}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False, **identity)
    assert done.returncode == 0, done.stderr


def ownership(path):
    found = path.stat()
    return found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)


def test_a_run_keeps_the_group_and_the_mode_and_root_keeps_the_owner_too(team):
    store = team / "store.duckdb"
    run_as(FIRST, team)
    assert ownership(team / "store.duckdb.lock") == (FIRST, TEAM, 0o664)
    os.chown(store, FIRST, TEAM)
    store.chmod(0o660)
    run_as(0, team)
    assert ownership(store) == (FIRST, TEAM, 0o660)
    run_as(SECOND, team)
    assert ownership(store) == (SECOND, TEAM, 0o660)
    run_as(FIRST, team)


def test_a_second_member_takes_a_lock_that_only_its_owner_may_write(team):
    run_as(FIRST, team)
    (team / "store.duckdb.lock").chmod(0o644)
    run_as(SECOND, team)
    assert ownership(team / "store.duckdb")[0] == SECOND


def test_links_lead_to_a_store_that_does_not_exist_yet(tmp_path):
    saltus(tmp_path, "simulate", "--output", ".", "--days", "3")
    (tmp_path / "p.yaml").write_text(PIPELINE)
    (tmp_path / "links").mkdir()
    (tmp_path / "store.duckdb").symlink_to("links/current.duckdb")
    (tmp_path / "links/current.duckdb").symlink_to("../disk/2020.duckdb")
    for _ in range(2):
        saltus(tmp_path, "run", "p.yaml")
    assert (tmp_path / "store.duckdb").is_symlink() and (tmp_path / "links/current.duckdb").is_symlink()
    assert (
        saltus(tmp_path, "sql", "--store", "disk/2020.duckdb", "--format", "csv", "SELECT count(*) FROM runs")[-2]
        == "2"
    )
