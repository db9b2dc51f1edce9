"""Vines, moving correlation and factors, through the real controls."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from tests.driver import LEFT, cells, choose, click_cell, click_item, press, type_into
from tests.support import write_prices
from tests.widgets.accessibility import faults


def compare(user, path, **changes):
    user.drop(path)
    user.press("Use log returns")
    user.press("Compare copulas", settle=False)
    user.panel.change("keep it quick", {"copulas": ["gaussian"], "bootstrap": 0} | changes)
    user.settle()
    return user.panel


def add(user, title):
    user.panel.copulas.menu.aboutToShow.emit()
    next(action for action in user.panel.copulas.menu.actions() if action.text() == title).trigger()
    user.settle()


@pytest.fixture
def panel(user, tmp_path):
    return compare(user, write_prices(tmp_path / "prices.csv", 200), variables=list("ABC"))


def test_a_click_on_an_edge_opens_its_pair_and_the_vine_goes_to_another_page(user, panel):
    add(user, "Vine")
    user.tab("Trees")
    page = panel.trees
    edge = cells(page.edges)[1]["Pair"]
    frame, plot = page.drawing.plot.frame(), page.drawing.plot
    x, y = page.tree.middle(edge)
    at = plot.mapFromScene(plot.box.mapToScene(QPointF(float(frame.across(x)), float(frame.down(y)))))
    QTest.mouseClick(plot.viewport(), LEFT, pos=at)
    user.settle()
    assert page.edges.chosen() == [edge] and page.pair.chart.title == edge.replace(",", " and")
    choose(page.number, "Tree 2 of 2")
    user.settle()
    assert ", given " in page.pair.chart.title and not faults(user.window)

    user.type("truncation", "1")
    assert len(user.result.tables["vine"]) == 2 and page.number.currentText() == "Tree 1 of 1"
    fitted = user.result.parts["copulas"]["vine"]["edges"]
    user.tab("Ranking")
    click_cell(panel.ranking, [row["Copula"] for row in cells(panel.ranking)].index("Vine"))
    user.press("Use this copula in…", settle=False)
    next(each for each in panel.model_actions.menu.actions() if each.text() == "New: Operational risk").trigger()
    panel.model_actions.menu.close()
    user.settle()
    assert user.panel.settings.copula.values["edges"] == fitted and "2 pairs in 1 tree" in user.words()


def test_a_vine_is_typed_pair_by_pair_where_there_is_no_data(user):
    user.document.add_analysis("market_risk", None)
    user.settle()
    user.panel.change("three", {"variables": list("ABC"), "positions": dict.fromkeys("ABC", 1), "scenarios": 2000})
    add(user, "Vine")
    field = user.field("edges")
    choose(field.edge, "B, C")
    choose(field.joins, "A, C")
    choose(field.editor.family, "Clayton")
    type_into(field.editor.findChild(object, "theta"), "3")
    press(field, "Add a tree")
    user.settle()
    assert user.panel.settings.copulas[-1].values["edges"][1:] == [
        {"first": "A", "second": "C", "family": "clayton", "theta": 3.0},
        {"first": "B", "second": "C", "given": ["A"], "family": "independence"},
    ]
    assert "vine" in user.result.tables["risk"]["model"] and not faults(user.window)


def test_the_moving_correlation_of_any_pair_is_drawn_beside_the_fixed_one(user, panel):
    add(user, "DCC Student")
    user.tab("Through time")
    page, table = panel.through_time, user.result.tables["correlations"]
    assert page.chart.chart.title == "Mean correlation of all pairs" and "change in dependence" in user.words()
    click_cell(page.breaks, 3)
    user.settle()
    moving, fixed = page.chart.chart.layers[:2]
    assert page.chart.chart.title == "Correlation of B and C" and fixed.y[0] == pytest.approx(moving.y[0])
    assert moving.y == pytest.approx(table["rho"][table["first"] == "B"]) and not faults(user.window)


def test_too_few_rows_offer_factors_and_shrinkage(user, tmp_path):
    names = [f"S{number}" for number in range(40)]
    panel = compare(user, write_prices(tmp_path / "wide.csv", 31, names), variables=names)
    assert "30 rows are too few for the correlations of 40 variables" in user.words()
    user.press("Use factors")
    assert cells(panel.ranking)[0]["Copula"] == "Gaussian" and np.isfinite(user.result.tables["fits"]["bic"][0])
    click_item(panel.copulas.list, "Gaussian")
    user.choose("shrinkage", "Chosen from the data")
    assert panel.settings.copulas[0].values == {"shrinkage": "auto"}
    assert "shrinkage" in user.result.tables["parameters"]["name"]
