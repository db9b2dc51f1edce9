"""Paint the layers of a chart in pixel coordinates, where an SVG keeps its digits whatever the size of the data."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPainterPath, QPen, QPixmap

from core.base.arrays import Array
from core.base.charts import Area, Band, Bars, Chart, Heat, Label, Layer, Line, Marker, Points
from core.base.formatting import fixed
from widgets.charts.scales import Scale
from widgets.theme import Colours

DASHES = {"solid": Qt.PenStyle.SolidLine, "dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}
# Qt's rasteriser overflows on coordinates far outside the device.
_FAR = 1e6


@dataclass(frozen=True)
class Frame:
    """The plotting area: its size in pixels and the positions at its edges (left, right) and (bottom, top)."""

    x: Scale
    y: Scale
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: float
    height: float

    def across(self, values: ArrayLike) -> Array:
        left, right = self.x_range
        return np.asarray(np.clip((self.x.position(values) - left) * (self.width / (right - left)), -_FAR, _FAR))

    def down(self, values: ArrayLike) -> Array:
        bottom, top = self.y_range
        return np.asarray(np.clip((top - self.y.position(values)) * (self.height / (top - bottom)), -_FAR, _FAR))

    def values_at(self, pixel: QPointF) -> tuple[float, float]:
        (left, right), (bottom, top) = self.x_range, self.y_range
        x, y = left + pixel.x() / self.width * (right - left), top - pixel.y() / self.height * (top - bottom)
        return self.x.value(x), self.y.value(y)


def pen(colour: QColor, width: float = 1.0, dash: str = "solid") -> QPen:
    return QPen(colour, width, DASHES[dash], Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin)


def faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(255 * opacity))


def paint_chart(painter: QPainter, chart: Chart, frame: Frame, colours: Colours, vector: bool = False) -> list[QRectF]:
    """With `vector`, points are drawn as shapes and not stamped from a bitmap. Returns the places of the labels."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    texts: list[tuple[QRectF, str]] = []
    for layer in chart.layers:
        if isinstance(layer, Heat):
            _heat(painter, layer, frame, colours)
            continue
        colour = colours.colour(layer.colour)
        if isinstance(layer, Line):
            _line(painter, layer, frame, colour)
        elif isinstance(layer, Points):
            _points(painter, layer, frame, colour, vector)
        elif isinstance(layer, Bars):
            texts += _bars(painter, layer, frame, colour)
        elif isinstance(layer, Band):
            _band(painter, layer, frame, colour)
        elif isinstance(layer, Area):
            painter.fillPath(_path(frame.across(layer.x), frame.down(layer.y)), faded(colour, layer.opacity))
        elif isinstance(layer, Marker):
            _marker_line(painter, layer, frame, colour)
    # Last, so that no line runs through a label.
    painter.setPen(QColor(colours.text))
    for box, text in texts:
        if any(isinstance(layer, Marker) for layer in chart.layers):
            painter.fillRect(box.adjusted(3, 1, -3, -1), QColor(colours.surface))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    labels: list[QRectF] = []
    lines = [float(frame.across(each.value)) for each in chart.layers if isinstance(each, Marker) and each.axis == "x"]
    for layer in chart.layers:
        if isinstance(layer, Marker) and layer.name:
            _marker_label(painter, layer, frame, colours, labels, lines)
        elif isinstance(layer, Label):
            paint_label(painter, layer, frame, colours, labels)
    return labels


def _path(x: Array, y: Array) -> QPainterPath:
    path: QPainterPath = pg.arrayToQPath(x, y, connect="finite")
    return path


def _line(painter: QPainter, layer: Line, frame: Frame, colour: QColor) -> None:
    x, y, width = frame.across(layer.x), frame.down(layer.y), layer.width
    if len(x) > 4 * frame.width and (np.diff(x) >= 0).all():
        # A long series: the lowest and highest value in each column of pixels draws the same picture.
        starts = np.unique(np.searchsorted(x, np.arange(-1, frame.width + 2)).clip(0, len(x) - 1))
        seen = slice(max(starts[0] - 1, 0), starts[-1] + 1)
        if seen.stop - seen.start > 4 * frame.width:
            ends = [extreme.reduceat(y[: seen.stop], starts) for extreme in (np.fmin, np.fmax)]
            x, y = np.repeat(x[starts], 2), np.column_stack(ends).ravel()
        else:
            x, y = x[seen], y[seen]
    # Stroking a wide pen along a long jagged path takes seconds; Qt's hairline does not.
    if np.nansum(np.abs(np.diff(y))) > 40 * frame.height:
        width = 0.0
    painter.strokePath(_path(x, y), pen(colour, width, layer.dash))


@lru_cache(64)
def _dot(rgba: int, size: float, ratio: float) -> QPixmap:
    side = math.ceil(size * ratio) + 2
    pixmap = QPixmap(side, side)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor.fromRgba(rgba))
        painter.drawEllipse(QPointF(side / 2, side / 2), size * ratio / 2, size * ratio / 2)
    return pixmap


def _points(painter: QPainter, layer: Points, frame: Frame, colour: QColor, vector: bool) -> None:
    x, y = frame.across(layer.x), frame.down(layer.y)
    if layer.low is not None and layer.high is not None:
        ends = np.column_stack([np.nan_to_num(frame.down(layer.low), nan=_FAR), frame.down(layer.high), x * np.nan])
        ends[np.isnan(layer.low)] = np.nan
        painter.strokePath(_path(np.repeat(x, 3), ends.ravel()), pen(colour, 1.5))
    inside = (x > -9) & (x < frame.width + 9) & (y > -9) & (y < frame.height + 9)
    x, y = x[inside], y[inside]
    if len(x) > 5000:
        # One point for each pixel: the rest would be painted over.
        owner = np.full((int(frame.width) + 20) * (int(frame.height) + 20), -1, dtype=np.int32)
        owner[(y + 9).astype(int) * (int(frame.width) + 20) + (x + 9).astype(int)] = np.arange(len(x))
        x, y = x[owner[owner >= 0]], y[owner[owner >= 0]]
    fill = faded(colour, 1.0 if len(layer.x) < 60 else 0.7 if len(layer.x) < 600 else 0.4)
    if vector:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(fill)
        for centre in zip(x.tolist(), y.tolist(), strict=True):
            painter.drawEllipse(QPointF(*centre), layer.size / 2, layer.size / 2)
    elif len(x):
        ratio = painter.device().devicePixelRatioF()
        dot = _dot(fill.rgba(), layer.size, ratio)
        stamps = pg.Qt.internals.PrimitiveArray(QPainter.PixmapFragment, 10)
        stamps.resize(len(x))
        fields = stamps.ndarray()
        fields[:, 0], fields[:, 1] = x, y
        fields[:, 2:] = (0, 0, dot.width(), dot.height(), 1 / ratio, 1 / ratio, 0, 1)
        draw: Any = painter.drawPixmapFragments
        draw(*stamps.drawargs(), dot)


def _bars(painter: QPainter, layer: Bars, frame: Frame, colour: QColor) -> list[tuple[QRectF, str]]:
    """Gives the texts and their places."""
    side, length = (frame.down, frame.across) if layer.horizontal else (frame.across, frame.down)
    ground = frame.height if frame.y.log and not layer.horizontal else float(length(0.0))
    bases = np.full(len(layer.height), ground) if layer.base is None else length(layer.base)
    edges, metrics = (
        np.column_stack([side(layer.left), side(layer.right), length(layer.height), bases]),
        painter.fontMetrics(),
    )
    texts = []
    for place in np.flatnonzero(np.isfinite(edges).all(axis=1)).tolist():
        first, last, end, base = edges[place].tolist()
        gap = 0.5 if last - first > 4 else 0.0
        box = QRectF(first + gap, end, last - first - 2 * gap, base - end)
        box = (QRectF(box.y(), box.x(), box.height(), box.width()) if layer.horizontal else box).normalized()
        painter.fillRect(box, faded(colour, 0.8))
        if layer.texts:
            text = QRectF(0, 0, metrics.horizontalAdvance(layer.texts[place]) + 10, metrics.height() + 2)
            text.moveCenter(box.center())
            if layer.horizontal:
                text.moveLeft(min(box.right(), frame.width - text.width()))
            else:
                text.moveTop(max(box.top() - text.height(), 0.0))
            texts.append((text, layer.texts[place]))
    return texts


def _band(painter: QPainter, layer: Band, frame: Frame, colour: QColor) -> None:
    x, high = frame.across(layer.x), frame.down(layer.high)
    low = np.nan_to_num(frame.down(layer.low), nan=_FAR)
    known = np.isfinite(x) & np.isfinite(high) & ~np.isnan(layer.low)
    outline = _path(np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1]))
    painter.fillPath(outline, faded(colour, 0.2))


def _marker_line(painter: QPainter, layer: Marker, frame: Frame, colour: QColor) -> None:
    at = float(frame.across(layer.value) if layer.axis == "x" else frame.down(layer.value))
    if not math.isnan(at):
        painter.setPen(pen(colour, 1.2, layer.dash))
        painter.drawLine(QLineF(at, 0, at, frame.height) if layer.axis == "x" else QLineF(0, at, frame.width, at))


def _marker_label(
    painter: QPainter, layer: Marker, frame: Frame, colours: Colours, labels: list[QRectF], lines: list[float]
) -> None:
    """On the side of its line where it crosses none of the other upright `lines`, if there is one."""
    upright = layer.axis == "x"
    at = float(frame.across(layer.value) if upright else frame.down(layer.value))
    if not 0 <= at <= (frame.width if upright else frame.height):
        return
    painter.setPen(colours.colour(layer.colour))
    metrics = painter.fontMetrics()
    box = QRectF(0, 0, metrics.horizontalAdvance(layer.name) + 6, metrics.height())
    if upright:
        fitting = [left for left in (at + 2, at - 2 - box.width()) if 0 <= left <= frame.width - box.width()]
        box.moveTo(min(fitting or [0.0], key=lambda left: sum(left < x < left + box.width() for x in lines)), 2)
    else:
        box.moveTo(frame.width - box.width(), at - box.height() - 1 if at > box.height() else at + 1)
    while any(box.intersects(other) for other in labels):
        box.translate(*((0, box.height() + 1) if upright else (-box.width() - 4, 0)))
    labels.append(box)
    painter.fillRect(box, faded(QColor(colours.surface), 0.9))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, layer.name)


def paint_label(painter: QPainter, layer: Label, frame: Frame, colours: Colours, labels: list[QRectF]) -> None:
    """Inside the view, and clear of the `labels` painted so far if there is room near by."""
    x, y = float(frame.across(layer.x)), float(frame.down(layer.y))
    if not ((0 <= x <= frame.width or math.isinf(layer.x)) and (0 <= y <= frame.height or math.isinf(layer.y))):
        return
    size = QFontMetricsF(painter.font()).size(0, layer.text)
    width, height = size.width() + 8, size.height() + 2
    gap = painter.fontMetrics().height() * 0.55

    def placed(left: float, top: float) -> QRectF:
        return QRectF(
            max(min(left, frame.width - width - 2), 2), max(min(top, frame.height - height - 2), 2), width, height
        )

    # Away from the origin first, where there is usually less to hide.
    tops = [y - height - gap / 2, y + gap / 2][:: -1 if layer.y < 0 else 1]
    tops += [y - 2 * height - gap, y + height + gap]
    lefts = [x + gap, x - gap - width][:: -1 if layer.x < 0 else 1]
    places = [placed(left, top) for top in tops for left in lefts]
    free = (box for box in places if not (box.contains(x, y) or any(box.intersects(other) for other in labels)))
    labels.append(next(free, places[0]))
    painter.fillRect(labels[-1], faded(QColor(colours.surface), 0.8))
    painter.setPen(colours.colour(layer.colour))
    painter.drawText(labels[-1], Qt.AlignmentFlag.AlignCenter, layer.text)


def heat_ramp(scale: str, colours: Colours) -> Array:
    """256 RGBA colours: viridis for densities, and blue through the background to orange for correlations."""
    stops = ["#0072B2", colours.stripe, "#D55E00"] if scale == "correlation" else None
    ramp = pg.ColorMap([0.0, 0.5, 1.0], [QColor(stop) for stop in stops]) if stops else pg.colormap.get("viridis")
    return np.asarray(ramp.getLookupTable(nPts=256, alpha=True))


def heat_range(layer: Heat) -> tuple[float, float]:
    finite = layer.values[np.isfinite(layer.values)]
    if layer.scale == "correlation" or not finite.size:
        return -1.0, 1.0
    return float(finite.min()), float(finite.max())


def _heat(painter: QPainter, layer: Heat, frame: Frame, colours: Colours) -> None:
    low, high = heat_range(layer)
    steps = np.nan_to_num((layer.values - low) / (high - low or 1.0) * 255).clip(0, 255).astype(np.uint8)
    pixels = heat_ramp(layer.scale, colours)[steps]
    pixels[np.isnan(layer.values)] = 0
    (left, right), (first, last) = frame.across(layer.extent[:2]), frame.down(layer.extent[2:])
    rows, columns = layer.values.shape
    cell = QRectF(0, 0, (right - left) / columns, (last - first) / rows)
    if not (frame.x.axis.categories and rows * columns <= 900):
        data = np.ascontiguousarray(pixels if first < last else pixels[::-1])
        image = QImage(data.data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not frame.x.axis.categories)
        painter.drawImage(QRectF(left, first, right - left, last - first).normalized(), image)
        return
    font = painter.font()
    if cell.width() < painter.fontMetrics().horizontalAdvance("−0.00") + 6:  # or neighbours would run together
        smaller = painter.font()
        smaller.setPixelSize(round(0.85 * painter.fontInfo().pixelSize()))
        painter.setFont(smaller)
    metrics = painter.fontMetrics()
    roomy = cell.width() > metrics.horizontalAdvance("−0.00") and abs(cell.height()) > metrics.height()
    for (row, column), value in np.ndenumerate(layer.values):
        box = cell.translated(left + column * cell.width(), first + row * cell.height()).normalized()
        fill = QColor(*pixels[row, column].tolist())
        painter.fillRect(box.adjusted(0.5, 0.5, -0.5, -0.5), fill)
        if roomy and not np.isnan(value):
            painter.setPen(QColor("black" if fill.lightnessF() > 0.52 else "white"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, fixed(float(value), 2))
    painter.setFont(font)


def extent(layer: Layer, axis: str) -> list[ArrayLike]:
    """The data values that an axis must reach to show the layer."""
    if isinstance(layer, Area | Label):
        return []
    if isinstance(layer, Marker):
        return [layer.value] if layer.axis == axis else []
    if isinstance(layer, Heat):
        return [layer.extent[:2] if axis == "x" else layer.extent[2:]]
    if isinstance(layer, Bars):
        return [layer.left, layer.right] if (axis == "y") == layer.horizontal else [layer.height, 0.0]
    if axis == "x":
        return [layer.x]
    return [values for key in ("y", "low", "high") if (values := getattr(layer, key, None)) is not None]
