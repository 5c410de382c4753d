"""Files that PyArrow writes, with the types that it offers for times."""

import datetime
import json
import math
from zoneinfo import ZoneInfo

import pyarrow
import pytest
from conftest import saltus
from pyarrow import feather, parquet

OPEN = datetime.datetime(2024, 3, 5, 9, 30, tzinfo=ZoneInfo("America/New_York"))
TIMES = [OPEN + datetime.timedelta(minutes=5 * step) for step in range(79)]
PRICES = [100 + math.sin(step / 9) + step % 3 / 50 for step in range(79)]
RV = sum(math.log(PRICES[step + 1] / PRICES[step]) ** 2 for step in range(78))


def stored_variances(folder):
    (folder / "p.yaml").write_text(saltus(folder, "init", "trades").replace("calibrated}", "asymptotic}"))
    saltus(folder, "run", "p.yaml")
    query = "SELECT asset, date, rv FROM daily_measures WHERE grid = '5m-last' ORDER BY asset"
    return json.loads(saltus(folder, "sql", "--store", "saltus.duckdb", "--format", "json", query))


def in_two_columns(kind):
    return {"date": [time.date() for time in TIMES], "time": pyarrow.array([time.time() for time in TIMES], kind)}


COLUMNS = {
    "time32-s": in_two_columns(pyarrow.time32("s")),
    "time32-ms": in_two_columns(pyarrow.time32("ms")),
    "half-hour-offset": {"time": pyarrow.array(TIMES, pyarrow.timestamp("us", "+05:30"))},
    "named-zone": {"time": pyarrow.array(TIMES, pyarrow.timestamp("s", "Asia/Tokyo"))},
}


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
@pytest.mark.parametrize("times", COLUMNS)
def test_any_type_of_time_is_read(write, times, tmp_path):
    symbols = pyarrow.array(["IBM"] * len(TIMES)).dictionary_encode()
    write(pyarrow.table(COLUMNS[times] | {"symbol": symbols, "price": PRICES}), tmp_path / "trades")
    assert stored_variances(tmp_path) == [{"asset": "IBM", "date": "2024-03-05", "rv": pytest.approx(RV, rel=1e-12)}]


POWERS = [("IBM", 1), ("MSFT", 1.1)]
LAYOUTS = {
    "dictionary-then-plain": {"dictionary_pagesize_limit": 200, "data_page_size": 100, "write_batch_size": 10},
    "plain": {"use_dictionary": False, "compression": "zstd", "row_group_size": 30},
    "pages-of-version-2": {"data_page_version": "2.0", "compression": "zstd"},
    "format-1": {"version": "1.0", "compression": "gzip"},
    "delta-and-split": {
        "use_dictionary": False,
        "column_encoding": {"time": "DELTA_BINARY_PACKED", "price": "BYTE_STREAM_SPLIT"},
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_of_parquet_pages_is_read(layout, tmp_path):
    rows = [(time, symbol, price**power) for time, price in zip(TIMES, PRICES, strict=True) for symbol, power in POWERS]
    table = pyarrow.table(list(zip(*rows, strict=True)), names=["time", "symbol", "price"])
    parquet.write_table(table, tmp_path / "trades", **LAYOUTS[layout])
    assert stored_variances(tmp_path) == [
        {"asset": symbol, "date": "2024-03-05", "rv": pytest.approx(power**2 * RV, rel=1e-10)}
        for symbol, power in POWERS
    ]
