import math

import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from pytest import approx

from tests.core.books.support import POSITIONS, market, quantlib_values, study_of
from tests.drawing import Mouse
from tests.driver import cells, click_cell, pick_file, press, type_cell, wait_until, words
from tests.support import pdf_text
from widgets.panels.scenario_loss.importing import ImportDialog

QUICK = {"book": "b", "copula": "gaussian", "margin": "normal"}


@pytest.fixture
def leader(user, tmp_path):
    study = study_of()
    study.add_analysis("Workshop", "scenario_loss", **QUICK, scenarios=20_000)
    study.add_analysis("Canvas", "stress", **QUICK, pair=["A", "B"], periods=[10], comparisons=False)
    study.save(tmp_path / "desk.cotail")
    user.drop(tmp_path / "desk.cotail")
    user.menu("Run all")
    user.go_to("Workshop")
    return user


def add(user, text):
    next(each for each in user.panel.library.menu.actions() if each.text().replace("&", "") == text).trigger()
    user.settle()


def paste_table(user, text):
    QApplication.clipboard().setText(text)
    add(user, "Paste a table")
    dialog = user.panel.findChild(ImportDialog)
    wait_until(dialog.add.isEnabled)
    press(dialog, dialog.add.text())
    user.settle()


def loss_of_a_fall(share):
    today = market().iloc[-1]
    return (quantlib_values(POSITIONS, today) - quantlib_values(POSITIONS, {**today, "A": 100 * (1 - share)})).sum()


def test_a_typed_scenario_from_its_moves_to_the_minutes(leader, tmp_path):
    user, library = leader, leader.panel.library
    add(user, "Typed moves")
    user.type("scenario_name", "<b>Rout</b>")
    type_cell(library.moves.grid, 0, 1, "-10")
    user.settle()
    assert [row["Source"] for row in cells(library.moves.grid)][:2] == ["Given", "Filled in"]
    user.choose("others", "Stay unchanged")
    assert user.result.tables["losses"]["loss"][0] == approx(loss_of_a_fall(0.1))
    user.tab("Estimates")
    for place, text in ((0, "Desk"), (2, "12")):
        type_cell(library.estimates.grid, 3, place, text)
    user.settle()
    assert "The pooled estimate is once in 12 years" in user.words()
    user.tab("Actions")
    for place, text in enumerate(("Buy back the puts", "Options desk", "2027-03-31")):
        type_cell(library.actions_tab.grid, 0, place, text)
    user.press("Present")
    shown = user.panel.presentation
    assert "<b>Rout</b>" in words(shown) and "Loses EUR" in words(shown)
    QTest.keyClicks(shown.decision, "Hedge half")
    QTest.keyClick(shown, Qt.Key.Key_Escape)
    user.settle()
    pick_file(tmp_path / "minutes.pdf")
    user.press("Minutes…")
    text = pdf_text(tmp_path / "minutes.pdf")
    amount = user.panel.state.summaries["<b>Rout</b>"].amount
    assert all(each in text for each in ("<b>Rout</b>", amount, "Hedge half", "Options desk", "2027-03-31"))


def test_a_pasted_library_is_presented_exported_and_read_back(leader, tmp_path):
    user = leader
    paste_table(user, "Scenario\tA\tY10 (bp)\tOthers\n=Fall\t-20%\t\tunchanged\nRates\t\t50\tunchanged")
    user.press("Present")
    QTest.keyClick(user.panel.presentation, Qt.Key.Key_Right)
    assert "2 of 2" in words(user.panel.presentation)
    QTest.keyClick(user.panel.presentation, Qt.Key.Key_Escape)
    pick_file(tmp_path / "library.xlsx")
    user.press("Export…")
    sheet = pd.read_excel(tmp_path / "library.xlsx", "Losses", header=None, engine="calamine")
    assert sheet[sheet[0] == "=Fall"][1].tolist() == approx([loss_of_a_fall(0.2)])
    pick_file(tmp_path / "library.xlsx")
    add(user, "Import a file…")
    press(user.panel.findChildren(ImportDialog)[-1], "Add 2 scenarios")
    moves = [each.settings.moves for each in user.document.study.scenarios.values()]
    assert moves == [approx({"A": math.log(0.8)}), approx({"Y10": 0.5})] * 2
    user.menu("Undo")
    assert len(user.document.study.scenarios) == 2


def test_an_episode_and_a_way_to_lose_become_scenarios(leader):
    user = leader
    user.tab("Episodes")
    worst = user.result.tables["episodes"]["loss"][0]
    click_cell(user.panel.episodes.worst, 0)
    press(user.panel.episodes.worst.parent(), "Add to the library")
    user.settle()
    assert user.result.tables["losses"]["loss"][0] == approx(worst)
    user.tab("Reverse")
    user.type("reverse_loss", "150k")
    user.press("Add to the library")
    assert user.result.tables["losses"]["loss"][1] == approx(150_000, rel=0.05)
    user.tab("Regime")
    user.type("regime_volatility", "2")
    assert [row["Regime"] for row in cells(user.panel.regime.table)] == ["Before", "Volatilities × 2"]


def test_a_drawn_point_shows_the_whole_loss_and_stays_linked(leader):
    user = leader
    user.go_to("Canvas")
    page, mouse = user.panel.page, Mouse(user.panel.page.canvas)
    mouse.click(-0.02, 0.01)
    user.settle()
    user.press("Add to the library")
    before = page.readout.figure.value
    mouse.press(-0.02, 0.01)
    mouse.move(-0.04, 0.01)
    live = page.readout.figure.value
    mouse.release(-0.04, 0.01)
    user.settle()
    assert live.startswith("Loses EUR") and live != before
    assert any(layer.name == "Equal loss" for layer in page.canvas.chart.layers)
    drawn = user.result.tables["shocks"]["book_loss"][0]
    user.press("In the library: open it")
    assert user.panel.entry.name == "Workshop" and user.result.tables["losses"]["loss"][0] == approx(drawn)
