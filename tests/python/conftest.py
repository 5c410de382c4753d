"""What the checks from outside share: the program, which SALTUS names, and a small store."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SALTUS = Path(os.environ.get("SALTUS", ROOT / "target/release/saltus")).absolute()

PIPELINE = """
name: p
store: store.duckdb
session: {calendar: XNYS}
sources:
  - path: trades/*.csv
    kind: trades
    columns: {time: time, asset: symbol, price: price, correction: correction}
    timezone: America/New_York
sampling: {every: 5m, price: last}
clean: standard
jumps: {tests: [bns, lm], alpha: 0.05}
models:
  - {model: svjd, chains: 2, warmup: 100, draws: 200, marginal_likelihood: false, forecast: false}
  - {model: har, forecast: {training_days: 130}}
gates: {convergence: false}
"""


def saltus(folder, *arguments):
    done = subprocess.run([SALTUS, *arguments], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def require(is_there, what):
    if not is_there:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {what}")


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    saltus(folder, "simulate", "--output", ".", "--assets", "2", "--days", "160", "--ticks", "1000")
    (folder / "p.yaml").write_text(PIPELINE)
    saltus(folder, "run", "p.yaml")
    return folder / "store.duckdb"
