"""The `summary` and `dependence` kinds."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cotail
from app.cli import main
from core.analyses.dependence.charts import points_to_draw
from core.dependence.measures import Variable
from tests.core.results import said
from tests.support import shared, write_prices


def run(data, kind, recipe=None, **settings):
    study = cotail.Study()
    study.add_data("data", data, **(recipe or {}))
    study.add_analysis("it", kind, data="data", **settings)
    return study.run(threads=1)["it"]


@pytest.fixture
def prices(tmp_path):
    return pd.read_csv(write_prices(tmp_path / "p.csv"), index_col=0, parse_dates=True)


def test_the_summary_describes_values_before_and_after_the_transform(prices):
    result = run(prices.assign(Flat=1.0, Empty=np.nan), "summary", {"transform": "log_return"})
    for key, x in (("columns", prices.A), ("prepared", np.log(prices.A).diff().dropna())):
        found = result.tables[key].iloc[0][["count", "mean", "std", "skew", "kurtosis", "min"]].tolist()
        assert found == pytest.approx([len(x), x.mean(), x.std(), stats.skew(x), stats.kurtosis(x), x.min()])
    assert result.tables["columns"][["std", "missing"]].fillna(-1).to_numpy()[3:].tolist() == [[0, 0], [-1, 400]]


def test_the_summary_reports_a_repeated_date_of_prices_with_its_rows(prices):
    assert "in both row 8 and row 401" in said(run(pd.concat([prices, prices.iloc[[7]]]), "summary"))


def test_the_command_line_shows_what_each_file_of_a_join_loses_and_what_the_reader_said(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("Export\nDate,x\n2020-01-01,1\n2020-01-02,2\n2020-01-03,3\n")
    (tmp_path / "b.csv").write_text("Date;y\n02.01.2020;1,5\n03.01.2020;.\n")
    study = tmp_path / "s.toml"
    text = 'format = 1\n[analysis.s]\nkind = "summary"\ndata = "d"\n[data.d]\n'
    text += 'files = [{file = "a.csv"}, {file = "b.csv"}]\n'
    study.write_text(text)
    assert main(["run", str(study)]) == 2
    assert "Set Date order (date_order)" in capsys.readouterr().err
    study.write_text(text + 'date_order = "dmy"')
    assert main(["run", str(study), "--json"]) == 0
    printed = capsys.readouterr()
    files = json.loads(printed.out)["analyses"]["s"]["tables"]["files"]
    assert [(file["rows"], file["shared"], file["lost"]) for file in files] == [(3, 1, 2), (1, 1, 0)]
    assert "a.csv: Row 1 is above the data" in printed.err


def test_correlations_of_european_indices_agree_with_r():
    case = json.loads(shared("reference/fits.json").read_text())["cases"][0]
    pairs = run(shared("data/eustocks.csv"), "dependence", {"transform": "log_return"}, bootstrap=0).tables["pairs"]
    for key, matrix in case["values"].items():
        assert pairs[key].tolist() == pytest.approx(np.array(matrix)[np.triu_indices(4, 1)], abs=1e-7)


def test_one_pair_is_studied_in_depth(prices):
    tables = run(prices, "dependence", {"transform": "log_return"}, pair=["c", "A"], bootstrap=39).tables
    measures = tables["measures"].set_index("measure")
    assert measures["estimate"].tolist() == tables["pairs"].iloc[1][measures.index].tolist()
    assert (measures["low"] < measures["estimate"]).all() and (measures["estimate"] < measures["high"]).all()
    assert tables["tests"]["verdict"].tolist() == ["Rejected", "Rejected", "Not rejected"]


def test_a_market_that_closes_later_is_found_and_a_shift_mends_it(prices):
    options = {"variables": ["A", "B"], "bootstrap": 0}
    aligned = run(prices, "dependence", {"transform": "log_return"}, **options)
    late = prices.assign(B=prices.B.shift(1))
    hidden = run(late, "dependence", {"transform": "log_return"}, **options)
    mended = run(late, "dependence", {"transform": "log_return", "shift": {"A": 1}}, **options)
    assert ["B follows A a row later" in said(each) for each in (aligned, hidden, mended)] == [False, True, False]
    taus = [each.tables["pairs"]["kendall"][0] for each in (aligned, hidden, mended)]
    assert abs(taus[1]) < 0.1 and taus[2] == pytest.approx(taus[0], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variables": ["A"]}, "at least two"),
        ({"variables": ["A", "a"]}, "twice"),
        ({"variables": ["A", "Date"]}, 'date column, not numbers: row 1 has "2020-01-01"'),
        ({"variables": ["A", "B"], "pair": ["A", "C"]}, 'pair: Unknown variable "C"'),
        ({"window": 401}, "window is 401 rows"),
        ({"tail": 0.001}, "less than one of the 400 rows"),
    ],
)
def test_settings_that_cannot_work_say_why(prices, settings, message):
    with pytest.raises(cotail.InputError, match=message):
        run(prices, "dependence", **settings)


@pytest.mark.parametrize("y", [np.arange(12.0), -np.arange(12.0), np.arange(12) // 11])
def test_degenerate_pairs_give_figures_and_no_fault(y):
    result = run(pd.DataFrame({"x": np.arange(12.0), "y": y}), "dependence", bootstrap=39)
    assert result.tables["pairs"]["kendall"][0] == pytest.approx(stats.kendalltau(np.arange(12), y).statistic)


def test_a_long_scatter_keeps_every_tail_point():
    x, y = np.random.default_rng(1).standard_t(4, (2, 100_000))
    body, tails = points_to_draw(Variable(x, 0.01), Variable(y, 0.01))
    extremes = np.concatenate([np.argsort(each)[ends] for each in (x, y) for ends in (slice(1000), slice(-1000, None))])
    assert set(tails) == set(extremes) and len(body) < 15_000


def test_returns_without_dates_are_checked_as_a_series_but_sorted_claims_are_not():
    x, z = np.random.default_rng(1).standard_normal((2, 2000))
    stormy = x * np.repeat(np.exp(z[:40]), 50)
    words = said(run(pd.DataFrame({"r": stormy, "claim": np.sort(np.exp(x)), "rounded": z.round(1)}), "summary"))
    assert "Volatility clusters in r." in words and "tied in rounded" in words and "claim" not in words
