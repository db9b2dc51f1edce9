"""The credit page, worked through its real controls."""

import re

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from core.base.progress import Progress
from core.study.files import open_study, save_study
from core.study.running import run_study
from core.study.verifying import compare
from tests.driver import cells, click_cell, click_item, paste, pause, pick_file, press, type_cell, type_into, words
from tests.widgets.accessibility import faults, faults_of_every_tab

LOANS = "Grade,Industry,EAD,Margin\n" + "".join(
    f"{grade},{sector},{100 + 10 * (n % 3)},{margin}\n"
    for n in range(5)
    for grade, margin in (("A", 0.01), ("B", 0.04))
    for sector in ("Oil", "Retail")
)


def dialog(user):
    pause(1)
    (found,) = [each for each in user.window.findChildren(QDialog) if each.isVisible()]
    return found


def finish(user, text):
    assert not faults(dialog(user))
    press(dialog(user), text)
    user.settle()


def quicken(user):
    user.document.change(user.panel.entry_id, "set up", scenarios=2000, copulas=["gaussian", "clayton"], levels=[0.99])


@pytest.fixture
def graded(user, tmp_path):
    """A file with grades only, once its scale has been typed in."""
    (tmp_path / "loans.csv").write_text(LOANS)
    user.drop(tmp_path / "loans.csv")
    user.press("Credit risk")
    assert "Exposure: EAD · Rating: Grade · Sector: Industry" in user.words()
    assert "The ratings A and B need PDs" in user.words()
    quicken(user)
    user.press("Rating scale…")
    scale = dialog(user)
    press(scale, "Use this scale")
    assert "Rating A lacks a PD" in words(scale)
    click_cell(scale.table, 0, 0)
    paste(scale.table, "1\t50\n5%\t50")
    finish(user, "Use this scale")
    return user


def test_grades_alone_lead_to_capital_and_a_loan_can_be_edited(graded):
    user = graded
    assert re.match(r"99% 1-year capital is [\d,.]+ \(Gaussian, defaults only\)", user.panel.headline.text())
    assert user.result.tables["risk"]["expected_loss"][0] == pytest.approx(1080 * 0.5 * 0.06)
    click_cell(user.panel.losses.risk, 1)
    assert user.panel.losses.histogram.chart.title == "Loss under Clayton"
    user.press("Match Kendall's τ instead")
    assert user.result.tables["models"]["tau"] == pytest.approx(2 / np.pi * np.arcsin(0.2))

    user.tab("Loans")
    type_cell(user.panel.rows, 0, 2, "-100")
    user.settle()
    assert "Exposure is negative in row 2 (-100)" in user.words()
    user.press("Leave it out")
    assert user.result.tables["concentration"]["loans"][0] == 19 and "Left out 1 loan" in user.words()


def test_the_sector_matrix_is_repaired_only_on_request(graded):
    user = graded
    user.choose("correlation_source", "Sector matrix")
    matrix = dialog(user)
    type_cell(matrix.editor.table, 0, 0, "0.05")
    user.settle()
    assert "between Oil and Retail is 0.2" in words(matrix) and not matrix.use.isEnabled()
    press(matrix, "Use the repair")
    user.settle()
    finish(user, "Use this matrix")
    assert user.result.parts["correlation"] == pytest.approx(np.array([[0.05, 0.1], [0.1, 0.2]]))
    assert any("nearest valid" in notice.text for notice in user.result.notices)

    user.choose("correlation_source", "Basel, by PD")
    assert 0.12 < user.result.parts["correlation"][0, 1] < 0.2
    user.menu("Undo")
    user.press("Choose columns")
    user.choose("column_sector", "None")
    assert user.result.parts["sectors"] == ["All"]


def test_default_counts_serve_a_sector_only_as_chosen(graded, tmp_path):
    user = graded
    years = "".join(f"{2000 + n},500,{d}\n" for n, d in enumerate([3, 20, 8, 1, 12, 30]))
    (tmp_path / "counts.csv").write_text("year,Energy obligors,Energy defaults\n" + years)
    user.drop(tmp_path / "counts.csv")
    user.go_to("Credit risk")
    user.choose("correlation_source", "Default counts")
    assert "for the groups Energy, not for the sectors Oil and Retail" in user.words()
    user.press("Choose groups")
    user.choose("group_Oil", "Energy")
    user.press("Use their pooled estimate")
    user.tab("Checks")
    user.tab("Estimates")
    assert [each["Used for"] for each in cells(user.panel.checks.views["estimates"])] == ["Oil", "Retail"]
    assert not faults_of_every_tab(user)


def test_contributions_stress_and_frontier(graded, tmp_path):
    user, page = graded, graded.panel
    user.tab("Contributions")
    user.choose("main", "Clayton")
    user.press("More")
    user.choose("method", "Simulation")
    user.type("window", "30")
    user.choose("grouping", "Sectors")
    assert page.contributions.heat.chart.title == "% of 99% VaR, Clayton"
    assert page.contributions.table.table["var"].sum() == pytest.approx(user.result.tables["risk"]["var"][1])
    user.choose("grouping", "Top loans")
    pick_file(tmp_path / "out.csv")
    user.press("Export…")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 21

    user.choose("main", "Gaussian")
    user.tab("Stress")
    user.press("Add stress…")
    type_into(dialog(user).multiplier, "2")
    finish(user, "Use this stress")
    base, stressed = page.stress.table.table["expected_loss"]
    assert stressed == pytest.approx(2 * base)
    click_item(page.stress.list, "PDs × 2")
    QTest.keyClick(page.stress.list, Qt.Key.Key_Return)
    type_cell(dialog(user).table, 0, 0, "-2")
    finish(user, "Use this stress")
    assert [each["Stress"] for each in cells(page.stress.table)] == ["Base", "PDs × 2; Oil factor at −2σ"]
    assert not faults(user.window)
    page.stress.list.setFocus()
    QTest.keyClick(page.stress.list, Qt.Key.Key_Delete)
    assert not page.settings.stresses

    user.tab("Frontier")
    assert "Tick Find the frontier" in user.words() and not page.frontier.table.isVisible()
    user.press("Sector bounds (none)…")
    type_cell(dialog(user).table, 0, 1, "45")
    finish(user, "Use these bounds")
    user.type("frontier_points", "2")
    user.press("Find the frontier")
    assert not page.frontier.take.isEnabled() and not faults(user.window)
    click_cell(page.frontier.table, 3)
    promised = page.frontier.table.table["es"][3]
    assert page.frontier.holdings.table["share"][0] <= 0.45 + 1e-7
    user.press("Use as a new dataset")
    assert user.panel.settings.data == "loans, Least ES 1"
    assert user.result.tables["risk"]["es"][0] == pytest.approx(promised)
    save_study(user.document.results.attached(), tmp_path / "saved.cotail", Progress())
    stored = open_study(tmp_path / "saved.cotail", Progress())
    assert compare(stored, run_study(stored, Progress())).differences == ()
    user.menu("Undo")
    assert list(user.document.study.datasets) == ["loans"]


def test_a_book_that_is_refused_at_once_can_be_mended_on_the_page(user, tmp_path):
    (tmp_path / "loans.csv").write_text("exposure,pd,lgd\n100,0.02,0.5\n-200,0.02,0.5\n")
    user.drop(tmp_path / "loans.csv")
    user.press("Credit risk")
    quicken(user)
    user.settle()
    assert "negative in row 3" in user.words() and user.panel.first_rows.isVisible()
    assert user.panel.first_rows.model().headerData(1, Qt.Orientation.Vertical) == "3"
    type_cell(user.panel.first_rows, 1, 0, "200")
    user.settle()
    assert user.result.tables["risk"]["expected_loss"][0] == pytest.approx(3)
    assert not user.panel.first_rows.isVisible()


def test_a_book_is_built_from_a_table_of_counts(user):
    user.document.add_analysis("credit", None)
    quicken(user)
    user.settle()
    assert "build one from a table" in user.words()
    user.press("Build a book…")
    build = dialog(user)
    type_into(build.ratings, "BBB, BB")
    type_into(build.sectors, "Oil, Retail")
    press(build, "Build the book")
    assert "from 1 to" in words(build)
    click_cell(build.table, 0, 0)
    paste(build.table, "10\t20\t1.5\n5\t0\t3")
    build.table.copy(everything=True)
    paste(build.table, QApplication.clipboard().text())
    finish(user, "Build the book")
    user.press("Start from placeholder PDs")
    assert "placeholders, not estimates" in user.words()
    assert user.result.tables["concentration"]["loans"].tolist() == [35, 15, 20]
    assert set(user.panel.dataset.table.numbers("spread")) == {0.015, 0.03}
