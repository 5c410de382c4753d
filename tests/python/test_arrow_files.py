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
    (tmp_path / "p.yaml").write_text(saltus(tmp_path, "init", "trades").replace("calibrated}", "asymptotic}"))
    saltus(tmp_path, "run", "p.yaml")
    query = "SELECT asset, date, rv FROM daily_measures WHERE grid = '5m-last'"
    rv = sum(math.log(PRICES[step + 1] / PRICES[step]) ** 2 for step in range(78))
    found = json.loads(saltus(tmp_path, "sql", "--store", "saltus.duckdb", "--format", "json", query))
    assert found == [{"asset": "IBM", "date": "2024-03-05", "rv": pytest.approx(rv, rel=1e-12)}]
