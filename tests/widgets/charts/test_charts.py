import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QWheelEvent
from PySide6.QtTest import QTest

from core.base.charts import Axis, Bars, Chart, Line, Marker, Points
from tests.driver import pause, pick_file
from widgets.charts import export
from widgets.charts.chart_view import ChartView
from widgets.charts.scales import Scale
from widgets.theme import LIGHT, theme

X = np.array([1.0, 10.0, 100.0])


@pytest.fixture
def view(gui, qtbot):
    theme().apply("light")
    made = ChartView()
    qtbot.addWidget(made)
    made.resize(600, 400)
    made.show()
    return made


def show(view, *layers):
    view.show_chart(Chart("A <b>title</b>", Axis("Loss"), Axis("Chance"), layers))
    pause(20)
    view.grab()
    pause(5)


def place(view, x, y):
    frame = view.plot.frame()
    return view.plot.mapFromScene(view.plot.box.mapToScene(QPointF(float(frame.across(x)), float(frame.down(y)))))


def columns_with(image, colour):
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)  # it must outlive the view of its bits
    pixels = np.array(image.constBits()).reshape(image.height(), -1, 4)
    return np.flatnonzero((np.abs(pixels[..., :3].astype(int) - QColor(colour).getRgb()[:3]).max(axis=2) < 70).any(0))


def test_a_curve_is_really_drawn(view):
    show(view, Line(X, X, colour=3))
    assert len(columns_with(view.plot.grab().toImage(), LIGHT.series[3])) > 400


@pytest.mark.parametrize(
    "layer",
    [Marker(10.0, colour=3), Points(X[1:2], X[1:2], colour=3), Bars(X[1:2] * 0.99, X[1:2] * 1.01, X[1:2], colour=3)],
)
def test_a_log_axis_moves_every_layer(view, layer):
    show(view, Line(X, X, colour=0), layer)
    view.log_actions[0].trigger()
    pause(20)
    middle = (place(view, 1, 1).x() + place(view, 100, 1).x()) / 2
    area = view.plot.mapFromScene(view.plot.box.sceneBoundingRect()).boundingRect()
    found = area.left() + np.median(columns_with(view.plot.grab(area).toImage(), LIGHT.series[3]))
    assert found == pytest.approx(middle, abs=3)


def test_values_without_a_logarithm_are_reported(view):
    show(view, Line(X - 10, X))
    view.log_actions[0].trigger()
    assert "0 or less" in view.note.text()


def test_hover_names_the_nearest_point(view):
    show(view, Points(X, 2 * X, labels=np.array(["first", "second", "third"])))
    QTest.mouseMove(view.plot.viewport(), place(view, 10, 20) + QPoint(3, 3))
    assert view.readout.isVisible() and view.readout.text() == "second\nLoss: 10.00\nChance: 20.00"


def test_reset_undoes_a_zoom(gui, view):
    show(view, Line(X, X))
    whole, at = view.plot.frame().x_range, QPointF(place(view, 50, 50))
    keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    gui.sendEvent(view.plot.viewport(), QWheelEvent(at, view.plot.mapToGlobal(at), QPoint(), QPoint(0, 240), *keys))
    assert view.plot.frame().x_range != whole
    view.reset()
    assert view.plot.frame().x_range == whole


def test_svg_keeps_its_digits_for_amounts_of_real_size(gui):
    steps = np.arange(40.0)
    svg = ET.fromstring(export.to_svg(Chart("<b>x</b>", Axis(), Axis(), (Line(1e7 + 10 * steps, steps),))))
    longest = max((path.get("d") for path in svg.iterfind(".//{*}path")), key=len)
    across = np.array([float(x) for x in re.findall(r"[ML]([-\d.]+),", longest)])
    assert len(across) == 40 and np.ptp(np.diff(across)) < 0.01 < np.diff(across).min()
    assert "<b>x</b>" in [text.text for text in svg.iterfind(".//{*}text")]


def test_copy_and_png_are_on_white_even_in_the_dark_theme(gui, view, tmp_path):
    gui.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    theme().apply("dark")
    show(view, Line(X, X, colour=3))
    pick_file(tmp_path / "chart")
    for text in ("Copy picture", "Save as PNG…"):
        next(action for action in view.menu.actions() if action.text() == text).trigger()
    for image in (gui.clipboard().image(), QImage(str(tmp_path / "chart.png"))):
        assert image.pixelColor(image.width() // 4, image.height() // 4).lightness() > 230
        assert len(columns_with(image, LIGHT.series[3])) > 1000
    gui.clipboard().clear()


@pytest.mark.parametrize(
    ("scale", "ends", "labels"),
    [
        (Scale(Axis()), (0, 2.1e6), ["0", "0.5m", "1.0m", "1.5m", "2.0m"]),
        (Scale(Axis(format="percent"), log=True), (-4, -1), ["0.01%", "0.1%", "1%", "10%"]),
        (Scale(Axis(format="date")), (9.4e8, 1.6e9), ["2000", "2005", "2010", "2015", "2020"]),
    ],
)
def test_tick_labels(scale, ends, labels):
    assert [text for _, text in scale.ticks(*ends, 5)] == labels


@pytest.mark.parametrize("span", [(80_100, 96_700), (-3.6, 3.6), (0.011, 0.029)])
def test_a_narrow_axis_has_at_least_two_ticks(span):
    assert 2 <= len(Scale(Axis()).ticks(*span, 3)) <= 5


def test_keys_pan_zoom_and_reset(view):
    show(view, Line(X, X))
    whole = view.plot.frame()
    width = whole.x_range[1] - whole.x_range[0]
    QTest.keyClick(view, Qt.Key.Key_Right)
    assert view.plot.frame().x_range[0] == pytest.approx(whole.x_range[0] + 0.1 * width)
    QTest.keyClick(view, Qt.Key.Key_Plus)
    assert np.ptp(view.plot.frame().x_range) == pytest.approx(0.8 * width)
    QTest.keyClick(view, Qt.Key.Key_Home)
    assert view.plot.frame().x_range == pytest.approx(whole.x_range)
