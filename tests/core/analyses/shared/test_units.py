"""Data that is not what a position should be multiplied by, and the first choices made for the user."""

import numpy as np
import pandas as pd
import pytest

import cotail
from core.analyses.backtest.imported import level_in
from core.base.errors import InputError
from core.base.progress import Progress
from core.data.dataset import Dataset, Recipe
from core.data.reader import read_text
from core.data.source import Source
from core.study.context import Context
from core.study.kinds import kind
from tests.core.analyses.market_risk.test_kind import moves, run
from tests.core.results import said

QUICK = {"positions": {"A": 100.0, "B": -50.0}, "copulas": ["gaussian"], "margin": "student", "scenarios": 2000}


def prices(rows=400, step="B"):
    return (100 * np.exp(moves(rows).cumsum())).assign(Date=pd.date_range("2020-01-03", periods=rows, freq=step))


def dataset_of(frame):
    return Dataset((read_text(frame.to_csv(index=False), Source(), Progress()),), Recipe())


def proposed(key, frame):
    return kind(key).propose("d", dataset_of(frame))


def test_log_returns_modelled_as_simple_ones_give_the_figures_of_simple_returns():
    found = run(prices(), "log_return", simple_returns=True, exact_revaluation=True, horizon=2, **QUICK).tables["risk"]
    wanted = run(prices(), "simple_return", horizon=2, **QUICK).tables["risk"]
    assert found[["var", "es"]].to_numpy() == pytest.approx(wanted[["var", "es"]].to_numpy(), rel=1e-5)


def test_price_levels_get_no_figure():
    with pytest.raises(InputError, match="A and B are price levels"):
        run(prices(), **QUICK)


def test_returns_in_percent_are_doubted_until_they_are_declared():
    assert "100 times too large" in said(run(100 * moves(400), **QUICK))
    study = cotail.Study()
    study.add_data("d", 100 * moves(400), percent=True)
    study.add_analysis("a", "market_risk", data="d", **QUICK)
    declared, plain = study.run()["a"], run(moves(400), **QUICK)
    assert declared.tables["risk"]["var"].tolist() == pytest.approx(plain.tables["risk"]["var"].tolist(), rel=1e-5)
    assert "100 times" not in said(declared) + said(plain)


def test_a_series_that_has_ended_dates_the_figures():
    table = prices()
    table.loc[300:, "B"] = np.nan
    assert f"those of {table['Date'][299]:%Y-%m-%d}, where B stops" in said(run(table, "simple_return", **QUICK))


def test_a_level_beyond_the_sample_is_doubted_under_fitted_margins_too():
    assert "99% is beyond the reach of 60 rows" in said(run(moves(60), **QUICK))


def test_a_weekly_backtest_counts_weeks():
    settings = proposed("backtest", prices(200, "W")).changed(window=100, refit=100, **QUICK)
    weekly = dataset_of(prices(200, "W")).changed(transform="simple_return")
    result = kind("backtest").evaluate(settings, None, Context.of({"d": weekly}))
    assert "one-week VaR over 99 weeks" in result.headline


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("VaR 97.5%", 0.975),
        ("VaR_975", 0.975),
        ("VaR(0.99)", 0.99),
        ("var99_1d", 0.99),
        ("VaR 1999", None),
        ("VaR", None),
    ],
)
def test_the_level_in_a_columns_name(name, level):
    assert level_in(name) == level


def test_imported_forecasts_are_tested_at_the_level_that_they_state():
    state = pd.DataFrame({"PnL": moves(300)["A"], "VaR 95": 0.02, "VaR 97.5": 0.03, "ES 97.5": 0.04})
    settings = proposed("backtest", state)
    assert (settings.levels, settings.var, settings.es) == ((0.975,), ("VaR 97.5",), {"VaR 97.5": "ES 97.5"})
    result = run(state, kind="backtest", source="columns", pnl="PnL", var=["VaR 95"])
    assert "named as a 95% VaR, but is tested at 99%" in said(result)


@pytest.mark.parametrize("key", ["dependence", "copula_fit", "market_risk"])
def test_row_numbers_constants_and_ended_series_are_not_proposed(key):
    table = moves(50)
    odd = pd.DataFrame({"id": range(50), "one": 1.0, "ended": table["A"].where(table.index < 20)})
    assert proposed(key, pd.concat([odd, table], axis=1)).variables == ("A", "B")
