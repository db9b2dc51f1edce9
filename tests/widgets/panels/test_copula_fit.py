"""The comparison of copulas, through its real controls."""

import pandas as pd
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from core.analyses.copula_fit import evaluate, fit
from core.base.progress import Progress
from core.study.files import open_study, save_study
from tests.driver import CONTROL, LEFT, cells, choose, click_cell, pick_file, press, type_into, wait_until
from tests.widgets.accessibility import faults
from widgets.panels.copula_fit.model_actions import SampleDialog


@pytest.fixture
def panel(user, prices):
    user.drop(prices)
    user.press("Use log returns")
    user.press("Compare copulas", settle=False)
    user.panel.change("keep it quick", {"copulas": ["gaussian", "student", "gumbel"], "bootstrap": 0})
    user.settle()
    return user.panel


def names(chart):
    return [layer.name for layer in chart.layers if layer.name and not layer.name.startswith(("Observed", "Empirical"))]


def test_untouched_it_ranks_at_once_and_tests_by_itself(user, prices):
    user.drop(prices)
    user.press("Use log returns")
    user.press("Compare copulas", settle=False)
    wait_until(lambda: user.result and cells(user.panel.ranking)[0]["Fit p"] != "–")
    rows = cells(user.panel.ranking)
    assert len(rows) == 9 and rows[0]["Copula"] == "Student" and rows[-1]["Fit p"] == "–"
    assert "Still working" in user.words() and "Student fits A and B best" in user.words()
    assert names(user.panel.crash_chart.chart) == ["Student", "Gaussian"]


def test_pictures_follow_the_selection_in_a_reopened_study_without_fitting(user, panel, tmp_path, monkeypatch):
    user.type("bootstrap", "20")
    save_study(user.document.results.attached(), tmp_path / "saved.cotail", Progress())
    monkeypatch.setattr(fit, "fit_copula", None)
    monkeypatch.setattr(evaluate, "bootstrap_test", None)
    user.document.open(open_study(tmp_path / "saved.cotail", Progress()))
    user.go_to("Copula comparison")
    ranking, page = user.panel.ranking, user.panel.pictures
    titles = [row["Copula"] for row in cells(ranking)]
    click_cell(ranking, 1)
    second = ranking.visualRect(ranking.model().index(3, 0)).center()
    QTest.mouseClick(ranking.viewport(), LEFT, CONTROL, second)
    user.tab("Pictures")
    assert page.charts[1].chart.title == f"Simulated from {titles[1]}"
    for index in range(1, page.views.count()):
        QTest.mouseClick(page.views, LEFT, pos=page.views.tabRect(index).center())
        user.settle()
        assert names(page.charts[0].chart) == [titles[1], titles[3]], page.views.tabText(index)
    assert not [notice for notice in user.panel.notices.notices if notice.severity == "error"]


def test_estimator_filter_and_margins_are_within_reach(user, panel):
    user.choose("filter", "GARCH(1,1)")
    user.tab("Filter")
    assert "α" in [row["Parameter"] for row in cells(panel.filters)]
    user.choose("method", "IFM: in two steps")
    user.tab("Parameters")
    assert "ν (A)" in [row["Parameter"] for row in cells(panel.parameters)]
    user.tab("Margins")
    press(panel.margin_page, "Rank the margins")
    user.settle()
    margins = [row["Margin"] for row in cells(panel.margin_page.table)]
    assert margins[0] == "Student" and names(panel.margin_page.chart.chart) == ["Student"]
    click_cell(panel.margin_page.table, margins.index("Lognormal"))
    assert "needs values that are above 0" in user.words()
    choose(panel.margin_page.variable, "B")
    click_cell(panel.margin_page.table, [row["Margin"] for row in cells(panel.margin_page.table)].index("Normal"))
    user.press("Use this margin")
    assert panel.settings.margins["B"].family == "normal"
    user.tab("Ranking")
    user.press("Test the fits", settle=False)
    assert panel.settings.bootstrap == 200


def test_a_copula_is_exported_and_used_in_market_risk(user, panel, tmp_path):
    click_cell(panel.ranking, [row["Copula"] for row in cells(panel.ranking)].index("Gumbel 180°"))
    user.press("Export sample…")
    dialog = panel.findChild(SampleDialog)
    assert not faults(dialog)
    type_into(dialog.rows, "6k")
    choose(dialog.scale, "Uniforms")
    pick_file(tmp_path / "sample.csv")
    press(dialog, "Export…")
    user.settle()
    sample = pd.read_csv(tmp_path / "sample.csv")
    tau = next(row["tau"] for row in user.result.tables["fits"].rows() if row["model"] == "gumbel_180")
    assert sample.shape == (6000, 2) and sample.corr("kendall").loc["A", "B"] == pytest.approx(tau, abs=0.025)
    assert "Wrote 6,000 rows" in user.words()

    user.press("Use this copula in…")
    menu = QApplication.activePopupWidget()
    new = next(action for action in menu.actions() if action.text() == "New: Market risk")
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(new).center())
    user.settle()
    assert user.panel.settings.variables == ("A", "B") and "gumbel_180" in user.result.tables["risk"]["model"]
