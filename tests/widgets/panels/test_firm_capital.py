"""Adding up a firm through the window."""

import numpy as np
import pytest
from PySide6.QtWidgets import QDialog
from scipy import stats

from models.results import Status
from tests.driver import cells, click_item, press, type_cell, wait_until
from tests.support import write_prices

Z = stats.norm.ppf(0.999)


def add_risk(user, text):
    menu = user.panel.risks.menu
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()
    user.settle()


def capital(user, model):
    table = user.result.tables["risk"]
    return table["capital"][table["model"] == model][0]


def test_typed_risks_from_nothing_to_a_return_on_capital(user):
    user.document.add_analysis("firm_capital", None)
    user.settle()
    assert "Add the risks" in user.words()
    user.type("scenarios", "50000")
    add_risk(user, "A typed distribution")
    user.type("sigma", "3m")
    add_risk(user, "A few quantiles")
    user.type("risk_name", "Pension")
    type_cell(user.field("quantiles"), 1, 1, "")
    user.settle()
    type_cell(user.field("quantiles"), 1, 1, str(4e6 * Z))
    user.settle()
    assert capital(user, "variance_covariance") == pytest.approx(Z * np.sqrt(9 + 16 + 12) * 1e6, rel=1e-4)

    user.press("Edit…")
    dialog = user.panel.findChild(QDialog)
    type_cell(dialog.editor.table, 1, 0, "0")
    user.settle()
    press(dialog, "Use this matrix")
    user.settle()
    assert capital(user, "gaussian") == pytest.approx(Z * 5e6, rel=0.01)

    slider, steps = user.panel.slider.slider, user.document.history.count()
    slider.setSliderDown(True)
    slider.setValue(slider.maximum())
    wait_until(lambda: "shifted by +100%" in user.panel.headline.text())
    bars = {layer.height[0] for layer in user.panel.charts["range"].chart.layers[2:-1]}
    assert list(bars) == pytest.approx([Z * 7e6] * len(bars), rel=0.02) and user.document.history.count() == steps
    slider.setSliderDown(False)
    user.settle()
    assert user.panel.settings.dependence == 1.0 and user.document.history.count() == steps + 1

    user.type("own_funds", "30m")
    user.tab("Business lines")
    user.press("Fill in from the names")
    grid = user.panel.lines.lines
    type_cell(grid, 0, grid.model().columnCount() - 2, "1.5m")
    user.settle()
    assert cells(grid)[0]["Business line"] == "Pension"
    assert user.result.tables["lines"]["return_on_capital"][0] == pytest.approx(1.5 / (4 * Z), rel=0.01)


def test_a_daily_var_is_brought_to_a_year_with_one_click_and_follows_its_source(user, tmp_path):
    user.drop(write_prices(tmp_path / "prices.csv"))
    user.document.change(user.panel.entry_id, "returns", transform="log_return")
    source = user.document.add_analysis("market_risk", "prices")
    user.document.change(source, "lean", copulas=["gaussian"], other_margins=[], scenarios=20_000)
    firm = user.document.add_analysis("firm_capital", None)
    user.settle()
    assert "Its horizon is one day" in user.words()
    user.press("Add up 250 periods")
    before = user.result.tables["risk"]["capital"][0]
    user.tab("Risks")
    assert cells(user.panel.tables["sources"].view)[0]["Scaled to a year by"] == "adding 250 periods"

    # A source that is too long to run by itself waits for Run, and so does the total.
    doubled = {name: 2 * amount for name, amount in user.document.study.find(source).settings.positions.items()}
    user.document.change(source, "double", positions=doubled, uncertainty=True, replicates=40, margin="normal")
    user.settle()
    assert user.panel.badge.text() == "Out of date"
    user.press("Run")
    assert {user.document.results.status(each) for each in (source, firm)} == {Status.CURRENT}
    assert user.result.tables["risk"]["capital"][0] == pytest.approx(2 * before, rel=0.1)
    click_item(user.panel.risks.list, "Market  (Market risk)")
    assert user.field("periods").text() == "250"
