"""A workshop's steps, through the real controls."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy import stats

from core.analyses.stress.settings import StressSettings
from core.base.progress import Progress
from core.study.files import open_study, save_study
from tests.core.results import row
from tests.core.stress.studies import NORMAL
from tests.drawing import Mouse
from tests.driver import CONTROL, cells, click_cell, paste, pause, type_cell, type_into
from tests.support import write_prices
from tests.widgets.accessibility import faults, faults_of_every_tab

Key = Qt.Key
SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def page(user):
    """Independent normal moves, whose probabilities are products."""
    typed = {
        "variables": ["A", "B", "C"],
        "copula": "independence",
        "margin": NORMAL,
        "positions": {"A": 1e6, "B": 1e6},
    }
    user.document.add_analysis("stress", None, StressSettings.read(typed))
    user.settle()
    return user.panel.page


@pytest.fixture
def with_prices(user, tmp_path):
    user.drop(write_prices(tmp_path / "prices.csv", rows=900))
    user.press("Use log returns")
    return user


def years(*tails):
    return 1 / (250 * np.prod(stats.norm.sf(np.abs(tails) / 0.01)))


def test_a_drag_reads_live_and_is_one_step_to_undo(user, page):
    mouse, steps = Mouse(page.canvas), user.document.history.count()
    assert page.readout.figure.value == "Click to place a scenario"
    mouse.press(-0.01, -0.01)
    mouse.move(-0.02, -0.03)
    live = page.readout.figure
    a, b = page.canvas.live.vertices[0]
    assert (a, b) == pytest.approx((-0.02, -0.03), abs=5e-4) and user.document.history.count() == steps
    assert live.value == f"once in {years(a, b):.0f} years" and "both at least that far, in one day" in live.label
    assert "either move" in live.detail
    mouse.release(-0.02, -0.03)
    user.settle()
    assert page.readout.figure == live and user.document.history.count() == steps + 1
    assert row(user.result, "shocks", name="Scenario")["years"] == pytest.approx(years(a, b))
    mouse.drag((a, b), (0.02, -0.01))
    assert page.readout.figure.label.startswith("A rises")
    user.menu("Undo")
    assert user.panel.settings.shocks == {"Scenario": {"A": a, "B": b}} and page.readout.figure == live


def test_escape_gives_up_a_drag(user, page):
    mouse = Mouse(page.canvas)
    mouse.press(-0.01, -0.01)
    QTest.keyClick(page.canvas, Qt.Key.Key_Escape)
    mouse.release(-0.01, -0.01)
    assert not user.panel.settings.shocks and not user.document.jobs.giving_way


def test_a_point_is_typed_named_annotated_slid_and_saved(user, page, tmp_path):
    Mouse(page.canvas).click(-0.01, -0.01)
    type_into(page.inspector.moves.editors["A"], "-2.5%")
    type_into(page.inspector.notes.name, "Trade war")
    user.settle()
    result = user.result
    for key, text in (("narrative", "Tariffs"), ("decision", "Hedge")):
        QTest.keyClicks(page.inspector.notes.paragraphs[key], text)
    pause(550)
    assert user.panel.current_result is result and user.panel.settings.shocks["Trade war"]["A"] == -0.025
    Mouse(page.canvas, SHIFT).drag((-0.025, -0.01), (-0.012, -0.03))
    user.settle()
    assert row(user.result, "shocks", name="Trade war")["years"] == pytest.approx(10, rel=1e-3)
    save_study(user.document.results.attached(), tmp_path / "w.cotail", Progress())
    (again,) = open_study(tmp_path / "w.cotail", Progress()).analyses
    assert again.settings == user.panel.settings
    assert (again.settings.notes["Trade war"].narrative, again.settings.notes["Trade war"].decision) == (
        "Tariffs",
        "Hedge",
    )
    QTest.keyClick(page.canvas, Qt.Key.Key_Delete)
    assert not (user.panel.settings.shocks or user.panel.settings.notes)


def test_a_rectangle_is_drawn_moved_and_reshaped(user, page):
    def corners():
        user.settle()
        found = np.array(user.panel.settings.regions["Region"])
        return found, row(user.result, "regions", name="Region")["probability"]

    mouse = Mouse(page.canvas)
    user.press("Rectangle")
    mouse.drag((-0.01, 0.01), (0.02, 0.03))
    mouse.drag((0.0, 0.02), (-0.02, -0.02))
    mouse.drag((-0.03, -0.03), (-0.04, -0.035))
    box, probability = corners()
    assert np.sort(box, axis=0)[[0, -1]] == pytest.approx(np.array([[-0.04, -0.035], [0, -0.01]]), abs=8e-4)
    assert probability == pytest.approx(np.ptp(stats.norm.cdf(100 * box), axis=0).prod(), rel=1e-6)
    mouse.double_click(-0.02, box[:, 1].max())
    assert len(corners()[0]) == 5
    mouse.drag((-0.02, box[:, 1].max()), (-0.02, -0.044))
    assert corners()[1] == pytest.approx(probability, rel=0.05) and "crosses itself" in user.words()


def test_polygon_freehand_and_loss_regions(user, page):
    mouse = Mouse(page.canvas)
    user.press("Polygon")
    for corner in ((0, 0), (0.04, 0), (0.04, 0.04), (0, 0)):
        mouse.click(*corner)
    user.press("Freehand")
    angle = np.linspace(0, 2.05 * np.pi, 90)
    mouse.stroke(0.02 * np.column_stack([np.cos(angle), np.sin(angle)]))
    user.press("Loss")
    mouse.drag((-0.01, -0.01), (-0.02, -0.025))
    user.settle()
    loss, found = user.panel.settings.loss_regions["Loss"], user.result.tables["regions"]["probability"]
    assert loss == pytest.approx(45_000, rel=0.02) and "lose more than" in page.readout.figure.label
    assert found == pytest.approx([1 / 8, 1 - np.exp(-2), stats.norm.sf(loss / 1e4 / np.sqrt(2))], rel=0.04)


def test_the_slider_moves_the_boundary_and_says_what_it_measures(user, page):
    slider, steps, before = page.period.slider, user.document.history.count(), page.canvas.plot.grab().toImage()
    slider.setSliderDown(True)
    for place in (12, 13, 14):
        slider.setValue(place)
    assert page.readout.figure.value == "once in 25 years" and "whole shaded area" in page.readout.figure.detail
    slider.setSliderDown(False)
    user.settle()
    assert user.panel.settings.periods == (25, 100) and user.document.history.count() == steps + 1
    assert page.canvas.plot.grab().toImage() != before


def test_a_region_stays_with_its_pair(user, page):
    user.choose("up", "C")
    user.press("Rectangle")
    Mouse(page.canvas).drag((0.01, 0.01), (0.02, 0.03))
    user.choose("up", "B")
    assert user.panel.settings.region_pairs == {"Region": ("A", "C")} and not page.canvas.shapes


def test_the_presentation_is_live_and_gives_the_canvas_back(user, page):
    small = page.readout.height()
    user.press("Present")
    shown = user.panel.presentation
    assert shown.isFullScreen() and page.window() is shown and page.readout.height() > 1.3 * small
    Mouse(page.canvas).click(-0.02, -0.02)
    user.settle()
    assert page.readout.figure.value.startswith("once in") and not faults(shown)
    QTest.keyClick(page.canvas, Qt.Key.Key_Z, CONTROL)
    assert not user.panel.settings.shocks
    QTest.keyClick(page.canvas, Qt.Key.Key_Escape)
    assert page.window() is user.window and page.isVisible() and page.readout.height() == small


def test_many_factors_are_pasted_ranked_varied_and_scaled(user, page):
    user.tab("Many factors")
    factors = user.panel.factors
    paste(factors.table, "Name\tA\tB\tC\nRare\t-3%\t2%\t-1%\nMild\t-1\t\t1\n")
    user.settle()
    assert [each["Name"] for each in cells(factors.table)] == ["Mild", "Rare"]
    assert row(user.result, "shocks", name="Rare")["loss"] == pytest.approx(10_000)
    assert row(user.result, "contributions", name="Rare", variable="A")["years_without"] == pytest.approx(
        years(0.02, 0.01)
    )
    click_cell(factors.table, 0)
    slider = factors.moves.editors["B"].slider
    slider.setSliderDown(True)
    slider.setValue(60)
    assert "B −1.1%" in factors.readout.figure.label and "B" not in user.panel.settings.shocks["Mild"]
    slider.setSliderDown(False)
    user.type("scale_to", "50")
    assert years(*user.panel.settings.shocks["Mild"].values()) == pytest.approx(50, rel=1e-3)
    user.tab("As one varies")
    assert [layer.name for layer in factors.variation.chart.layers[:3]] == ["A", "B", "C"]
    paste(factors.table, "Odd\t1\tx\t2")
    user.settle()
    assert 'Odd, B: "x" is not a number' in user.words()


def test_reverse_and_conditional_stress_become_scenarios(user, page):
    user.tab("Reverse")
    user.type("loss", "50k")
    user.press("Keep as a scenario")
    assert user.panel.settings.shocks["Reverse"]["A"] == pytest.approx(-0.025, rel=1e-5)
    user.tab("Conditional")
    type_into(user.panel.conditional.given.editors["A"], "-4")
    user.settle()
    assert [each["95%"] for each in cells(user.panel.conditional.table)] == ["1.64%"] * 2


def test_a_room_with_no_data(user):
    user.menu("Stress test")
    page = user.panel.page
    assert user.panel.headline.text() == "Joint moves over one quarter, from expert estimates"
    assert "A and B are only starting values" in user.words() and "A in one quarter" in user.words()
    user.type("link probability 1", "50")
    Mouse(page.canvas).click(-0.1, -0.1)
    for field in page.inspector.moves.editors.values():
        type_into(field, "-15")
    assert page.readout.figure.value == "once in 20 years"
    user.type("A move 1", "-30")
    assert "the rarer move must be the larger" in user.words() and page.readout.figure.value.startswith("No answer")
    user.menu("Undo")
    assert page.readout.figure.value == "once in 20 years"
    user.choose("basis", "Block maxima")
    user.choose("source", "Typed parameters")
    assert user.panel.headline.text().startswith("Block maxima") and user.panel.current_result
    assert not faults_of_every_tab(user)


def test_with_data_there_are_dates_intervals_and_a_tree(with_prices):
    user = with_prices
    user.menu("Stress test")
    page, mouse = user.panel.page, Mouse(user.panel.page.canvas)
    mouse.click(-0.02, -0.02)
    user.settle()
    assert "95% interval" in page.readout.figure.detail and page.inspector.dates.text().startswith("Seen: 202")
    mouse.press(-0.02, -0.02)
    mouse.move(-0.03, -0.03)
    assert not page.inspector.dates.text() and page.canvas.captions["Scenario"] in page.inspector.list.item(0).text()
    QTest.keyClick(page.canvas, Qt.Key.Key_Escape)
    mouse.release(-0.03, -0.03)
    assert page.inspector.dates.text().startswith("Seen: 202")
    seen = next(layer for layer in page.canvas.chart.layers if layer.name == "Observed")
    mouse.move(seen.x[seen.x.argmax()], seen.y[seen.x.argmax()])
    date = page.canvas.readout.text().splitlines()[0]
    assert date == seen.labels[seen.x.argmax()]
    user.tab("Many factors")
    user.type("past_date", date)
    assert user.panel.state.stress.shock(date).moves["A"] == seen.x.max()
    user.tick("C")
    user.choose("basis", "Block maxima")
    assert "from 40 blocks" in user.panel.headline.text() and len(user.result.tables["pairs"]) == 3
    user.press("Edit the proposed tree")
    assert user.panel.settings.copula.values["groups"] and user.panel.current_result
    type_cell(user.field("positions"), 0, 0, "1m")
    user.settle()
    assert row(user.result, "shocks", name="Scenario")["loss"] == pytest.approx(19_800, rel=0.05)


def test_a_typed_point_is_brought_into_view(user, page):
    Mouse(page.canvas).click(-0.01, -0.01)
    type_into(page.inspector.moves.editors["A"], "-7%")
    user.settle()
    assert page.canvas.chart.x.range[0] < -0.07 and page.readout.figure.label.startswith("A falls 7%")


def test_a_position_outlives_unticking_its_variable(with_prices):
    user = with_prices
    user.menu("Stress test")
    user.tick("C")
    type_cell(user.field("positions"), 2, 0, "1m")
    user.tick("C")
    assert "leaves out what is held in C" in user.words()
    user.tick("C")
    assert user.panel.settings.positions["C"] == 1e6 and "leaves out" not in user.words()


def test_a_threshold_is_dragged_and_blocks_are_chosen(with_prices):
    user = with_prices
    user.menu("Tail fit")
    user.tab("Threshold")
    view, before = user.panel.curves["mean_excess"], row(user.result, "fits", variable="A", side="lower")["count"]
    height = float(np.nanmean(view.chart.layers[1].y))
    Mouse(view).drag((view.marker.value, height), (-0.012, height))
    user.settle()
    after = row(user.result, "fits", variable="A", side="lower")
    assert after["threshold"] == pytest.approx(0.012, abs=3e-4) and after["count"] > before
    assert user.panel.curves["shape"].marker.value == -after["threshold"]
    type_into(user.panel.thresholds.editors["B"], "2")
    assert user.panel.settings.thresholds["B"] == pytest.approx(-np.log(0.98))
    user.choose("method", "Block maxima")
    assert "each calendar month" in user.panel.headline.text() and not faults_of_every_tab(user)


def keys(user, *pressed):
    """Each goes to whatever has the keyboard: a key, or text to type over what is there."""
    for key in pressed:
        target = QApplication.activePopupWidget() or QApplication.focusWidget()
        QTest.keyClicks(target, key) if isinstance(key, str) else QTest.keyClick(target, key)
        user.settle()


def tab_to(user, widget):
    for _ in range(100):
        if widget.hasFocus():
            return
        keys(user, Key.Key_Tab)
    raise AssertionError("Tab does not reach it")


def test_a_scenario_is_added_moved_typed_chosen_and_deleted_by_keyboard(user, page):
    inspector = page.inspector
    tab_to(user, inspector.add)
    keys(user, Key.Key_Space, "s")
    first = user.panel.settings.shocks["Scenario"]
    assert first["A"] < 0 and first["B"] < 0
    keys(user, Key.Key_Left, Key.Key_Up)
    moved = user.panel.settings.shocks["Scenario"]
    assert moved["A"] < first["A"] and moved["B"] > first["B"]

    tab_to(user, inspector.moves.editors["A"])
    keys(user, "-9", Key.Key_Return)
    assert inspector.moves.editors["A"].hasFocus(), "the canvas was redrawn to hold the point"
    keys(user, Key.Key_Tab, "2", Key.Key_Return)
    assert user.panel.settings.shocks["Scenario"] == {"A": -0.09, "B": 0.02}

    tab_to(user, inspector.add)
    keys(user, Key.Key_Space, "l")
    loss = user.panel.settings.loss_regions["Loss"]
    keys(user, Key.Key_Left)
    assert user.panel.settings.loss_regions["Loss"] > loss > 0
    tab_to(user, inspector.list)
    keys(user, Key.Key_Up)
    assert page.readout.figure.label.startswith("A falls 9%")
    keys(user, Key.Key_Delete)
    assert list(user.panel.settings.names) == ["Loss"]


def test_a_region_is_shaped_by_keyboard(user, page):
    corners = page.inspector.corners

    def type_corner(a, b):
        tab_to(user, corners.moves.editors["A"])
        keys(user, a, Key.Key_Tab, b, Key.Key_Return)

    def probability():
        return row(user.result, "regions", name="Region")["probability"]

    tab_to(user, page.inspector.add)
    keys(user, Key.Key_Space, "r")
    type_corner("0", "0")
    tab_to(user, corners.corner)
    keys(user, Key.Key_Down, Key.Key_Down)
    type_corner("-2", "-1")
    box = (stats.norm.cdf(2) - 0.5) * (stats.norm.cdf(1) - 0.5)
    assert probability() == pytest.approx(box, rel=1e-6) and not faults(user.window)
    assert all(field.height() >= field.sizeHint().height() for field in corners.moves.editors.values())

    tab_to(user, corners.corner)
    keys(user, Key.Key_Tab, Key.Key_Space)
    assert corners.corner.currentText() == "Corner 4 of 5" and probability() == pytest.approx(box, rel=1e-6)
    type_corner("-1", "1")
    assert "crosses itself" in user.words() and corners.moves.editors["B"].text() == "-1%"
    type_corner("-1", "-2")
    assert probability() > 1.1 * box
    tab_to(user, corners.corner)
    keys(user, Key.Key_Tab, Key.Key_Tab, Key.Key_Space)
    assert probability() == pytest.approx(box, rel=1e-6)


def test_scenarios_that_no_canvas_can_show_open_on_many_factors(user):
    shocks = {"Three": {"A": -0.01, "B": -0.01, "C": -0.01}}
    typed = {"variables": ["A", "B", "C"], "copula": "independence", "margin": NORMAL, "shocks": shocks}
    user.document.add_analysis("stress", None, StressSettings.read(typed))
    user.settle()
    table = user.panel.factors.table
    assert table.isVisible() and not table.horizontalScrollBar().maximum()
    tab_to(user, table)
    keys(user, Key.Key_Delete)
    assert not user.panel.settings.shocks
