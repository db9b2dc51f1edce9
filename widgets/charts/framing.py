"""What of a chart is in view, and the ticks and grid that go with it."""

import numpy as np
from PySide6.QtCore import QLineF
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QApplication

from core.base.charts import Bars, Chart, Heat
from widgets.charts.painting import Frame, extent, faded, pen
from widgets.charts.scales import Scale
from widgets.theme import Colours

Span = tuple[float, float]


def whole_view(chart: Chart, x_scale: Scale, y_scale: Scale) -> tuple[Span, Span]:
    """The positions along each axis that show every layer. A square chart shares one span where it can."""
    x, y = _reach(chart, x_scale, "x"), _reach(chart, y_scale, "y")
    both = (min(x[0], y[0]), max(x[1], y[1]))
    alike = min(x[1], y[1]) - max(x[0], y[0]) > 0.5 * (both[1] - both[0])
    return (both, both) if chart.square and alike and not (chart.x.range or chart.y.range) else (x, y)


def _reach(chart: Chart, scale: Scale, axis: str) -> Span:
    if scale.axis.range and np.isfinite(ends := scale.position(scale.axis.range)).all():
        return float(ends[0]), float(ends[1])
    places = [scale.position(values).ravel() for layer in chart.layers for values in extent(layer, axis)]
    ends = np.array([end(seen) for x in places if (seen := x[np.isfinite(x)]).size for end in (np.min, np.max)])
    if not ends.size:
        return 0.0, 1.0
    low, high = float(ends.min()), float(ends.max())
    if high > low and any(isinstance(layer, Heat) for layer in chart.layers):
        return low, high
    margin = 0.04 * (high - low) or 0.05 * abs(high) or 0.5
    bars = [layer for layer in chart.layers if isinstance(layer, Bars) and layer.horizontal == (axis == "x")]
    for_texts = (8 if axis == "x" else 2.5) if any(layer.texts for layer in bars) else 1
    return low - (0 if bars and low == 0 else margin), high + for_texts * margin


def spaced_ticks(scale: Scale, span: Span, pixels: float, upright: bool) -> list[tuple[float, str]]:
    """As many ticks as have room for their labels."""
    names = scale.axis.categories
    if upright:
        room = 14 if names else 24 if scale.log else 36
    else:
        room = min(7 * max(map(len, names)) + 8, 160) if names else 64
    return scale.ticks(min(span), max(span), max(int(pixels / room), 3))


def text_scale(font: QFont) -> float:
    """Larger type needs its ticks further apart."""
    return max(font.pointSizeF() / QApplication.font().pointSizeF(), 1.0)


def paint_grid(painter: QPainter, frame: Frame, colours: Colours) -> None:
    painter.setPen(pen(faded(QColor(colours.border), 0.45)))
    for place, _ in (
        ()
        if frame.x.axis.categories
        else spaced_ticks(frame.x, frame.x_range, frame.width / text_scale(painter.font()), False)
    ):
        at = round(float(frame.across(frame.x.value(place)))) + 0.5
        painter.drawLine(QLineF(at, 0, at, frame.height))
    for place, _ in (
        ()
        if frame.y.axis.categories
        else spaced_ticks(frame.y, frame.y_range, frame.height / text_scale(painter.font()), True)
    ):
        at = round(float(frame.down(frame.y.value(place)))) + 0.5
        painter.drawLine(QLineF(0, at, frame.width, at))
