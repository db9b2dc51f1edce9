import numpy as np
import pandas as pd
import pytest

from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.shared.holdings import with_variables
from tests.driver import cells, choose, click_cell, paste, type_cell, type_into
from tests.support import write_prices


@pytest.fixture
def validator(user, prices):
    user.drop(prices)
    user.press("Use log returns")
    user.menu("Market risk", settle=False)
    user.type("scenarios", "10k")
    return user


def test_a_refused_position_does_not_stay_on_screen(validator):
    table, before = validator.field("positions").table, validator.panel.settings
    shown = cells(table)
    type_cell(table, 0, 0, "1e300")
    assert "out of range" in validator.words() and cells(table) == shown and validator.panel.settings is before


def test_pasted_portfolios_are_measured_and_switched_without_a_rerun(validator):
    editor = validator.field("positions")
    paste(editor.table, "\tLong\tPair\nA\t2m\t1m\nb\t1m\t-1m\n")
    validator.settle()
    result = validator.result
    assert list(validator.panel.settings.portfolios) == ["Long", "Pair"] and "VaR of Long" in validator.words()
    assert "ES is infinite" not in validator.words() and np.isfinite(result.tables["model_risk"]["es"]).all()
    choose(editor.chooser, "Pair")
    choose(validator.panel.level, "97.5%")
    assert "97.5% one-day VaR of Pair" in validator.words() and validator.result is result
    assert {row["Model"] for row in cells(validator.panel.risk)} >= {
        "Student",
        "Historical",
        "Normal losses",
        "GPD tail",
    }
    assert {row["±"] for row in cells(validator.panel.risk) if row["Standing"] == "reference"} == {"–"}
    validator.press("Model simple returns")
    assert "ES is infinite" in validator.words()
    validator.press("Rename this portfolio")
    type_into(editor.name, "Spread")
    validator.settle()
    assert "VaR of Spread" in validator.words()
    validator.press("Remove this portfolio")
    assert list(validator.panel.settings.books()) == ["Portfolio", "Long"]


def test_gamma_ratings_horizon_and_uncertainty_from_the_page(validator):
    validator.press("Add gamma")
    type_cell(validator.field("positions").table, 0, 1, "5m")
    validator.press("Use the levels of target ratings")
    validator.type("horizon", "2")
    assert validator.panel.settings.gamma == {"A": 5e6} and "99.97% 2-day VaR" in validator.words()
    validator.choose("detail", "Gaussian, Normal margins")
    validator.type("replicates", "40")
    validator.press("Parameter uncertainty")
    validator.press("Run")
    assert "Parameter uncertainty" in [figure.label for figure in validator.panel.figures.figures]


def test_the_models_are_backtested_with_one_click(validator):
    validator.press("Backtest these models")
    panel = validator.panel
    assert panel.settings.positions == {"A": 1e6, "B": 1e6, "C": 1e6}
    for index, row in enumerate(cells(panel.tests)):
        click_cell(panel.tests, index)
        assert panel.chart.chart.title.startswith(f"{row['Model']} at {row['Level']}")
        assert len(panel.chart.chart.layers[-1].x) == len(cells(panel.exceptions)) == int(row["Exceptions"])


def test_another_systems_file_is_recognised_and_tested(user, tmp_path):
    days = pd.bdate_range("2024-01-01", periods=250)
    pd.DataFrame({"Date": days, "P&L": np.sin(np.arange(250)), "VaR 99": -2.0, "Tail": -3.0}).to_csv(
        tmp_path / "desk.csv", index=False
    )
    user.drop(tmp_path / "desk.csv")
    user.press("Backtest these forecasts")
    assert "mostly negative" in user.words()
    user.press("VaR is written negative")
    choose(user.panel.es, "Tail")
    user.settle()
    (row,) = cells(user.panel.tests)
    assert (row["Exceptions"], row["Zone"], row["Kupiec p"], row["ES test p"]) == ("0", "green", "0.025", "1.000")


def test_a_typed_matrix_never_passes_to_other_variables():
    rho = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    settings = MarketRiskSettings.read({"variables": ["A", "B", "C"], "copulas": [{"family": "gaussian", "rho": rho}]})
    assert with_variables(settings, ("C", "A")).copulas[0].values["rho"] == [[1, 0.2], [0.2, 1]]
    assert "rho" not in with_variables(settings, ("A", "B", "D")).copulas[0].values


def test_a_pasted_book_ticks_its_series_and_leaves_no_position_behind(user, tmp_path):
    user.drop(write_prices(tmp_path / "six.csv", 100, "ABCDEF"))
    user.press("Use log returns")
    user.menu("Market risk", settle=False)
    user.type("scenarios", "2k", settle=False)
    table = user.field("positions").table
    paste(table, "A\t5\nC\t-7\n")
    assert user.panel.settings.positions == {"A": 5, "B": 0, "C": -7, "D": 0}
    paste(table, "Ticker\tValue\nf\t2m\nB\t-1m\nE\t3\n")
    assert user.panel.settings.variables == ("B", "E", "F")
    assert user.panel.settings.positions == {"B": -1e6, "E": 3, "F": 2e6}
    paste(table, "B\t1\nZ\t2\n")
    assert 'Unknown name "Z"' in user.words() and user.panel.settings.positions["B"] == -1e6
