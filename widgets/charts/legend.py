"""The key to a chart's layers, painted alike on screen and in exports."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QLinearGradient, QPainter

from core.base.charts import Area, Band, Chart, Heat, Layer, Line, Marker, Points
from core.base.formatting import number
from widgets.charts.painting import faded, heat_ramp, heat_range, pen
from widgets.theme import Colours

_SWATCH = 22.0


def lay_out(chart: Chart, metrics: QFontMetricsF, width: float) -> list[tuple[Layer, str, QRectF]]:
    """Each named layer once, with its text and place, wrapped to the width."""
    named = {layer.name: layer for layer in chart.layers if layer.name and not isinstance(layer, Marker)}
    placed: list[tuple[Layer, str, QRectF]] = []
    at = QPointF()
    for text, layer in named.items():
        if isinstance(layer, Heat):
            text += " from {} to {}".format(*(number(end, 2) for end in heat_range(layer)))
        size = _SWATCH + metrics.horizontalAdvance(text) + 14
        if at.x() and at.x() + size > width:
            at = QPointF(0, at.y() + metrics.height() + 2)
        placed.append((layer, text, QRectF(at.x(), at.y(), size, metrics.height() + 2)))
        at += QPointF(size, 0)
    return placed


def legend_height(chart: Chart, metrics: QFontMetricsF, width: float) -> int:
    return round(max((box.bottom() for *_, box in lay_out(chart, metrics, width)), default=0))


def paint_legend(painter: QPainter, chart: Chart, width: float, colours: Colours) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for layer, text, box in lay_out(chart, QFontMetricsF(painter.font()), width):
        swatch = QRectF(box.left(), box.center().y() - 5, _SWATCH - 5, 10)
        if isinstance(layer, Heat):
            gradient = QLinearGradient(swatch.topLeft(), swatch.topRight())
            for index, rgba in enumerate(heat_ramp(layer.scale, colours)[::51].tolist()):
                gradient.setColorAt(index / 5, QColor(*rgba))
            painter.fillRect(swatch, gradient)
        elif isinstance(layer, Line):
            painter.setPen(pen(colours.colour(layer.colour), max(layer.width, 1.5), layer.dash))
            painter.drawLine(QLineF(swatch.left(), box.center().y(), swatch.right(), box.center().y()))
        elif isinstance(layer, Points):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colours.colour(layer.colour))
            painter.drawEllipse(swatch.center(), 3.5, 3.5)
        else:
            painter.fillRect(
                swatch, faded(colours.colour(layer.colour), 0.25 if isinstance(layer, Band | Area) else 0.8)
            )
        painter.setPen(QColor(colours.text))
        painter.drawText(box.adjusted(_SWATCH, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
