"""The plotting area: pyqtgraph's view, axes and mouse handling around our own painting."""

import html
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QApplication, QFrame, QGraphicsItem, QWidget

from core.base.charts import Axis, Chart, Layer, Line, Points
from widgets.charts.framing import paint_grid, spaced_ticks, text_scale, whole_view
from widgets.charts.painting import Frame, paint_chart
from widgets.charts.scales import Scale
from widgets.theme import Colours

EMPTY = Chart("", Axis(), Axis(), ())


class Painted(pg.GraphicsObject):  # type: ignore[misc]
    """An item that fills the plotting area and paints in its pixels. It is repainted from a cache until updated."""

    def __init__(self, plot: "Plot", draw: Callable[[QPainter, Frame], None]) -> None:
        super().__init__()
        self._plot, self._draw, self._rect = plot, draw, QRectF()
        self.setParentItem(plot.box)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        plot.box.sigResized.connect(self._follow)
        plot.box.sigRangeChanged.connect(self._follow)
        self._follow()

    def _follow(self, *_: object) -> None:
        self.prepareGeometryChange()
        self._rect = self._plot.box.rect()
        self.update()

    def boundingRect(self) -> QRectF:
        return self._rect

    def paint(self, painter: QPainter, *_: object) -> None:
        if self._rect.width() >= 1 and self._rect.height() >= 1:
            painter.setFont(self._plot.font())
            painter.setClipRect(self._rect, Qt.ClipOperation.IntersectClip)
            self._draw(painter, self._plot.frame())


class _Axis(pg.AxisItem):  # type: ignore[misc]
    def __init__(self, side: str) -> None:
        self.shown = Scale(Axis())
        self._labels: dict[float, str] = {}
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=0, tickTextOffset=5, hideOverlappingLabels=False, textFillLimits=[(0, 10.0)])

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, list[float]]]:
        size /= text_scale(self.style["tickFont"] or QApplication.font())
        self._labels = dict(spaced_ticks(self.shown, (minVal, maxVal), size, self.orientation == "left"))
        return [(1.0, list(self._labels))]

    def tickStrings(self, values: list[float], *_: object) -> list[str]:
        return [text if len(text := self._labels[value]) <= 26 else text[:25] + "…" for value in values]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Drag to pan and scroll to zoom. `frame()` maps between data and the pixels of the plotting area."""

    def __init__(self, colours: Colours, parent: QWidget | None = None) -> None:
        axes = {"bottom": _Axis("bottom"), "left": _Axis("left")}
        super().__init__(parent, axisItems=axes, enableMenu=False)
        self._axes = axes
        self.chart, self.colours = EMPTY, colours
        self.labels: list[QRectF] = []
        """Where the chart's own labels are, for an overlay to keep clear of."""
        self.box = self.getViewBox()
        self.box.disableAutoRange()
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(0, 8, 16, 0)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.layers = Painted(self, self._paint)
        # Hovering and dragging then repaint from a bitmap.
        self.layers.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    @property
    def scales(self) -> tuple[Scale, Scale]:
        return self._axes["bottom"].shown, self._axes["left"].shown

    def changeEvent(self, event: QEvent) -> None:
        """The axes follow the widget's font, which a presentation enlarges."""
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange and "layers" in vars(self):
            for axis in self._axes.values():
                axis.label.setFont(self.font())
                axis.setTickFont(self.font())
            self.layers.update()

    def frame(self) -> Frame:
        (left, right), (bottom, top) = self.box.viewRange()
        vertical = (top, bottom) if self.box.yInverted() else (bottom, top)
        return Frame(*self.scales, (left, right), vertical, max(self.box.width(), 1.0), max(self.box.height(), 1.0))

    def pixel(self, position: QPointF) -> QPointF:
        """From a position in this widget to one in the plotting area."""
        mapped: QPointF = self.box.mapFromScene(self.mapToScene(position.toPoint()))
        return mapped

    def draw(self, chart: Chart, logs: tuple[bool, bool], colours: Colours) -> None:
        """Leaves the view where it is; `reset` fits it to the chart."""
        self.chart, self.colours = chart, colours
        self.setBackground(colours.surface)
        for item, axis, log in zip(self._axes.values(), (chart.x, chart.y), logs, strict=True):
            if (item.shown, item.textPen().color()) != (Scale(axis, log), QColor(colours.muted)):
                item.shown = Scale(axis, log)
                item.setPen(colours.border)
                item.setTextPen(colours.muted)
                item.setLabel(html.escape(axis.label) or None, color=colours.muted)
        self.box.invertY(bool(chart.y.categories))
        self.layers.update()

    def reset(self) -> None:
        x, y = whole_view(self.chart, *self.scales)
        self.box.setRange(xRange=x, yRange=y, padding=0)

    def pan(self, right: float, up: float) -> None:
        """By shares of what is in view."""
        view = self.box.viewRect()
        self.box.translateBy(x=right * view.width(), y=(-up if self.box.yInverted() else up) * view.height())

    def _paint(self, painter: QPainter, frame: Frame) -> None:
        paint_grid(painter, frame, self.colours)
        self.labels = paint_chart(painter, _heavier(self.chart, text_scale(self.font())), frame, self.colours)

    def margins(self) -> tuple[int, int]:
        """The pixels around the plotting area, across and down."""
        left: Any = self._axes["left"].width()
        return round(left) + 16, round(self._axes["bottom"].height()) + 8


def _heavier(chart: Chart, scale: float) -> Chart:
    """Lines and points grow with the type, so that the back of a room can see them."""

    def grown(layer: Layer) -> Layer:
        if isinstance(layer, Points):
            return replace(layer, size=layer.size * scale**0.6)
        return replace(layer, width=layer.width * scale) if isinstance(layer, Line) else layer

    return chart if scale == 1 else replace(chart, layers=tuple(map(grown, chart.layers)))
