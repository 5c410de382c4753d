"""The named queries, run in DuckDB's own client, against pandas and SciPy."""

import io

import duckdb
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, saltus
from scipy import stats

FILES = {path.stem: path for path in (ROOT / "sql/queries").glob("*.sql")}


@pytest.fixture(scope="module")
def read(store):
    """A named query or a table, limited to the rows with the given values."""
    with duckdb.connect(store, read_only=True) as connection:

        def rows(name, **values):
            frame = connection.sql(FILES[name].read_text() if name in FILES else f"FROM {name} ORDER BY ALL").df()
            for column, value in values.items():
                frame = frame[frame[column] == value]
            assert len(frame) > 0
            return frame

        yield rows


def assert_row(frame, **expected):
    (row,) = frame.to_dict("records")
    assert {column: row[column] for column in expected} == pytest.approx(expected, rel=1e-9, abs=1e-300)


def moments(x):
    skewness, kurtosis = stats.skew(x, bias=False), stats.kurtosis(x, bias=False)
    return dict(mean=x.mean(), median=x.median(), sd=x.std(), skewness=skewness, excess_kurtosis=kurtosis, max=x.max())


def test_every_file_is_listed_and_saltus_gives_what_the_client_gives(store, read):
    listed = [line.split()[0] for line in saltus(store.parent, "sql", "--list").splitlines()]
    assert sorted(listed) == sorted(FILES)
    for name in listed:
        ours = pd.read_csv(io.StringIO(saltus(store.parent, "sql", "--store", store, "--format", "csv", name)))
        theirs = read(name)
        assert ours.shape == theirs.shape, name
        for column in theirs.select_dtypes("number"):
            np.testing.assert_allclose(ours[column], theirs[column].astype(float), rtol=1e-9, err_msg=name)


def test_every_table_and_column_has_a_comment_and_every_real_number_a_unit(read):
    columns = read("columns")
    assert columns[columns.comment.isna()].empty
    assert columns[(columns.data_type == "DOUBLE") & ~columns.comment.str.endswith(")")].empty
    tables = "(SELECT comment FROM duckdb_tables() UNION ALL SELECT comment FROM duckdb_views() WHERE NOT internal)"
    assert read(tables).comment.notna().all()


def test_volatility(read):
    days = read("daily_measures", asset="SIM1", status="ok")
    annual = 100 * np.sqrt(252 * days[["rv", "bv"]].mean())
    assert_row(read("volatility", asset="SIM1"), days=len(days), volatility=annual.rv, without_jumps=annual.bv)


def test_latest_forecast(read):
    last = read("forecasts", asset="SIM2", fit="har").iloc[-1]
    assert last.date > read("daily_measures").date.max()
    assert_row(read("latest_forecast", asset="SIM2", fit="har"), var_01=last.var_01, volatility=last.variance**0.5)


def test_data_quality(store, read):
    trades = pd.read_csv(store.parent / "trades/SIM1.csv")
    outside = read("cleaning_log", asset="SIM1", rule="outside_session").rows_removed.sum()
    removed = len(trades) - outside - read("daily_measures", asset="SIM1").n_obs.sum()
    share = removed / (len(trades) - outside)
    assert_row(read("data_quality", asset="SIM1"), days=160, rows_read=len(trades), removed_share=share)


def test_cojumps(read):
    flags = read("daily_jumps", test="bns").pivot(index="date", columns="asset", values="is_jump").astype(bool)
    joint = (flags.SIM1 & flags.SIM2).sum()
    row = read("cojumps", asset="SIM1", test="bns")
    assert_row(row, jump_days=flags.SIM1.sum(), joint_days=joint, usual_share=flags.SIM2.mean())


def test_mfm20_table6(read):
    days = read("daily_measures", asset="SIM1", status="ok").merge(read("daily_jumps", test="bns"))
    table = lambda quantity: read("mfm20_table6", asset="SIM1", test="bns", quantity=quantity)  # noqa: E731
    assert_row(table("return"), **moments(100 * days.ret))
    assert_row(table("iv"), **moments(1e4 * days.bv))
    assert_row(table("jump at 0.5 %"), mean=(stats.norm.sf(days.statistic) < 0.005).mean())


def test_thesis_table1(read):
    usable = read("daily_measures", asset="SIM1", status="ok").date
    bars = read("bars", asset="SIM1")
    r = 1e4 * bars[bars.date.isin(usable)].ret.dropna().to_numpy()
    n, lags, squares = len(r), np.arange(1, 21), r**2 - np.mean(r**2)
    correlations = np.array([squares[k:] @ squares[:-k] for k in lags]) / (squares @ squares)
    ljung_box = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    normality = stats.jarque_bera(r)
    row = read("thesis_table1", asset="SIM1")
    assert_row(row, n=n, skewness=stats.skew(r), excess_kurtosis=stats.kurtosis(r), ljung_box=ljung_box)
    assert_row(row, jarque_bera=normality.statistic, jarque_bera_p=normality.pvalue)
    assert_row(row, ljung_box_p=stats.chi2.sf(ljung_box, 20))


def test_tables_of_located_jumps(read):
    jumps, days = (
        read("intraday_jumps", asset="SIM1"),
        read("daily_jumps", asset="SIM1", test="lm").dropna(subset="is_jump"),
    )
    sizes, counts = 100 * jumps["size"], jumps.groupby("date").size().reindex(days.date, fill_value=0)
    clock = jumps.time.dt.tz_localize("UTC").dt.tz_convert("America/New_York").dt.strftime("%H:%M")
    assert_row(read("thesis_table2", asset="SIM1"), positive=(sizes > 0).sum(), jumps_a_day=counts.mean())
    assert_row(read("thesis_table3", asset="SIM1", alpha=0.05), jumps=len(jumps))
    # The statistic has a Gumbel distribution.
    strong = (jumps.statistic > stats.gumbel_r.isf(0.001)).sum()
    assert_row(read("thesis_table3", asset="SIM1", alpha=0.001), jumps=strong)
    assert_row(read("thesis_table4", asset="SIM1"), max=counts.max(), min=0, sd=counts.std())
    assert_row(
        read("thesis_table5", asset="SIM1"), first_hour=(clock <= "10:30").sum(), last_hour=(clock > "15:00").sum()
    )
    assert_row(read("thesis_table6", asset="SIM1", sign="negative"), **moments(sizes[sizes < 0]))
    assert_row(read("lm_table5", asset="SIM1").head(1), size_percent=sizes.iloc[0], sd_size=sizes.std())


def test_fw_tables(read):
    def probabilities(asset):
        days = read("fit_states", asset=asset, fit="svjd").merge(read("daily_measures")).set_index("date")
        bipower = (days.ret * days.ret.shift()).abs().shift().rolling(14).mean()
        n, c = len(days), np.sqrt(2 / np.pi)
        root = np.sqrt(2 * np.log(n))
        centre, scale = root / c - (np.log(np.pi) + np.log(np.log(n))) / (2 * c * root), 1 / (c * root)
        days["l"] = stats.gumbel_r.cdf(days.ret.abs() / np.sqrt(bipower), centre, scale)
        return days.dropna(subset="l")

    one, two = probabilities("SIM1"), probabilities("SIM2")
    pearson, spearman = (one.price_jump_prob.corr(one.l, method) for method in ["pearson", "spearman"])
    assert_row(read("fw_table11", asset="SIM1"), pearson=pearson, spearman=spearman)
    assert_row(read("fw_table12"), svjd=one.price_jump_prob.corr(two.price_jump_prob), l_estimator=one.l.corr(two.l))
