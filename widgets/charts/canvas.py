"""A chart on which points and regions are drawn and dragged. One overlay paints them all above the cached chart."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHideEvent, QKeyEvent, QMouseEvent, QPainter, QPolygonF

from core.base.arrays import Array
from core.base.charts import Chart, Label
from core.stress.shapes import Shape, distances, traced
from widgets.charts.chart_view import ARROWS, ChartView
from widgets.charts.painting import Frame, faded, paint_label, pen
from widgets.charts.plot import Painted
from widgets.theme import theme


@dataclass
class _Grip:
    """A drag: of one `corner` of a shape, or of all of it. A new shape has no name."""

    shape: Shape
    corner: int | None
    start: Array
    moved: bool = False


def _outline(pixels: Array) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


class Canvas(ChartView):
    """`tool` is "move", "point", "box", "polygon", "lasso" or "loss". The owner keeps `shapes` and `captions`.

    `adjust(shape, shift)` may change a shape as it moves. A loss region comes to it as the pointer's place alone.
    """

    picked = Signal(str)
    began = Signal()
    moved = Signal(object)
    ended = Signal(object)
    """With the shape to keep, or `None` if nothing changed."""
    remove_requested = Signal()

    def __init__(self, adjust: Callable[[Shape, bool], Shape], whole: Callable[[], Chart]) -> None:
        super().__init__()
        self._adjust, self._whole = adjust, whole
        self.tool, self.selected, self.editable = "move", "", False
        self.shapes: list[Shape] = []
        self.captions: dict[str, str] = {}
        self.live: Shape | None = None
        self._grip: _Grip | None = None
        self._stroke: list[Array] = []
        self._title.hide()
        self._overlay = Painted(self.plot, self._paint_shapes)
        theme().changed.connect(self.redraw)

    @property
    def busy(self) -> bool:
        return self._grip is not None or bool(self._stroke)

    def redraw(self) -> None:
        self._overlay.update()

    def exported(self) -> Chart:
        return self._whole()

    def pixels(self, values: Array) -> Array:
        frame = self.plot.frame()
        return np.column_stack([frame.across(values[:, 0]), frame.down(values[:, 1])])

    def values(self, pixels: Array) -> Array:
        frame = self.plot.frame()
        return np.array([frame.values_at(QPointF(x, y)) for x, y in pixels.tolist()])

    def steps(self) -> Array:
        """What one pixel is worth on either axis."""
        return np.asarray(np.abs(np.diff(self.values(np.array([[0.0, 0.0], [1.0, 1.0]])), axis=0))[0])

    @property
    def _radius(self) -> float:
        return 0.42 * float(self.plot.fontMetrics().height())

    def _under(self, at: Array) -> tuple[Shape, int | None] | None:
        """Points first, then the corners of the selected polygon, then edges, then insides."""
        reach, found = self._radius + 5.0, []
        for shape in self.shapes:
            pixels = self.pixels(shape.vertices)
            gaps = np.linalg.norm(pixels - at, axis=1)
            if shape.kind == "point":
                found += [(0, gaps[0], shape, None)] if gaps[0] <= reach else []
            elif shape.kind == "polygon" and shape.name == self.selected and gaps.min() <= 0.7 * reach:
                found.append((1, gaps.min(), shape, int(gaps.argmin())))  # type: ignore[arg-type]
            elif self.tool == "move":
                edge = distances(at, pixels, np.roll(pixels, -1, axis=0))[0].min()
                inside = shape.kind == "polygon" and _outline(pixels).containsPoint(
                    QPointF(*at), Qt.FillRule.OddEvenFill
                )
                found += [(2, edge, shape, None)] if inside or edge <= 0.7 * reach else []
        return min(found, key=lambda each: each[:2])[2:] if found and self.tool in ("move", "point") else None

    def _mouse(self, event: QMouseEvent) -> bool:
        place, kind = self.plot.pixel(event.position()), event.type()
        at, shift = np.array([place.x(), place.y()]), bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        left, inside = event.button() == Qt.MouseButton.LeftButton, self.plot.box.rect().contains(place)
        if not self.editable:
            return super()._mouse(event)
        if self.busy:
            box = self.plot.box.rect()
            self._continue(kind, left, np.clip(at, 0.0, [box.width(), box.height()]), shift)
            return True
        if kind == QEvent.Type.MouseMove and not event.buttons():
            idle = Qt.CursorShape.ArrowCursor if self.tool == "move" else Qt.CursorShape.CrossCursor
            self.plot.viewport().setCursor(Qt.CursorShape.SizeAllCursor if self._under(at) else idle)
        elif left and inside and kind == QEvent.Type.MouseButtonDblClick and self._under(at):
            self._add_or_drop_corner(at)
            return True
        elif left and inside and kind == QEvent.Type.MouseButtonPress:
            self.setFocus(Qt.FocusReason.MouseFocusReason)
            if self._press(at, shift):
                return True
        return super()._mouse(event)

    def _press(self, at: Array, shift: bool) -> bool:
        here, under = self.values(at[None]), self._under(at)
        if under is None and self.tool == "move":
            return False
        self._hover(None)
        self.picked.emit(under[0].name if under else "")
        self.began.emit()
        if under:
            self._grip = _Grip(*under, at)
        elif self.tool in ("polygon", "lasso"):
            self._stroke = [at]
        elif self.tool == "box":
            self._grip = _Grip(Shape("", "polygon", np.repeat(here, 4, axis=0)), 2, at)
        else:
            self._grip = _Grip(Shape("", "point" if self.tool == "point" else "loss", here), None, at, moved=True)
            self._drag(at, shift)
        return True

    def _continue(self, kind: QEvent.Type, left: bool, at: Array, shift: bool) -> None:
        released, moving = left and kind == QEvent.Type.MouseButtonRelease, kind == QEvent.Type.MouseMove
        if self._grip is not None:
            if moving:
                self._drag(at, shift)
            elif released:
                self._finish()
        elif self.tool == "lasso":
            if moving and np.abs(at - self._stroke[-1]).max() >= 2:
                self._stroke.append(at)
                self._show_stroke(np.array(self._stroke)[traced(np.array(self._stroke))])
            elif released:
                self._finish()
        elif moving:
            self._show_stroke(np.array([*self._stroke, at]))
        elif left and not released:
            closes = len(self._stroke) > 2 and np.linalg.norm(at - self._stroke[0]) <= self._radius + 3
            if not closes and np.abs(at - self._stroke[-1]).max() > 3:
                self._stroke.append(at)
            self._show_stroke(np.array(self._stroke))
            if closes or kind == QEvent.Type.MouseButtonDblClick:
                self._finish()

    def _show_stroke(self, pixels: Array) -> None:
        self._show(Shape("", "polygon", self.values(pixels)), False)

    def _drag(self, at: Array, shift: bool) -> None:
        grip = self._grip
        assert grip is not None
        grip.moved |= bool(np.abs(at - grip.start).max() >= 3)
        if not grip.moved:
            return
        shape, vertices = grip.shape, grip.shape.vertices.copy()
        if shape.kind == "loss":
            vertices = self.values(at[None])
        elif grip.corner is None:
            vertices += np.diff(self.values(np.array([grip.start, at])), axis=0)
        elif shape.is_box and not shift:
            (x0, y0), (x1, y1) = vertices[grip.corner - 2], self.values(at[None])[0]
            vertices = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
        else:
            vertices[grip.corner] = self.values(at[None])[0]
        self._show(replace(shape, vertices=vertices), shift)

    def _show(self, shape: Shape, shift: bool) -> None:
        self.live = self._adjust(shape, shift)
        self.moved.emit(self.live)
        self.redraw()

    def _finish(self, keep: bool = True) -> None:
        shape, self.live, self._grip, self._stroke = self.live, None, None, []
        self.ended.emit(shape if keep else None)
        self.redraw()

    def abandon(self) -> None:
        if self.busy:
            self._finish(keep=False)

    def hideEvent(self, event: QHideEvent) -> None:
        self.abandon()
        self.readout.hide()

    def _add_or_drop_corner(self, at: Array) -> None:
        shape, corner = self._under(at) or (None, None)
        if shape is None or shape.kind != "polygon":
            return
        pixels = self.pixels(shape.vertices)
        edge = int(distances(at, pixels, np.roll(pixels, -1, axis=0))[0].argmin())
        if corner is None:
            vertices = np.insert(shape.vertices, edge + 1, self.values(at[None])[0], axis=0)
        else:
            vertices = np.delete(shape.vertices, corner, axis=0)
        self.ended.emit(replace(shape, vertices=vertices))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, chosen = Qt.Key(event.key()), next((each for each in self.shapes if each.name == self.selected), None)
        if key == Qt.Key.Key_Escape and self.busy:
            self.abandon()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self._stroke and self.tool == "polygon":
            self._show_stroke(np.array(self._stroke))
            self._finish()
        elif self.busy:
            event.ignore()  # the view must not move under a drag
        elif chosen is None or not self.editable:
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.remove_requested.emit()
        elif key in ARROWS:
            origin = np.array([chosen.anchor]) if chosen.kind == "loss" else chosen.vertices
            vertices = origin + 4.0 * self.steps() * ARROWS[key]
            shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.ended.emit(self._adjust(replace(chosen, vertices=vertices), shift))
        else:
            super().keyPressEvent(event)

    def _paint_shapes(self, painter: QPainter, frame: Frame) -> None:
        colours, live = theme().colours, self.live
        colour, surface, radius = colours.colour(0), QColor(colours.surface), self._radius
        shapes = [each for each in self.shapes if live is None or each.name != live.name] + ([live] if live else [])
        for shape in sorted(shapes, key=lambda each: each.kind == "point"):
            chosen, pixels = shape.name == self.selected, self.pixels(shape.vertices)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            if shape.kind == "point" and chosen:
                # What is measured: everything at least this bad in both variables.
                x, y = shape.vertices[0]
                corner = QPointF(frame.width + 9 if x > 0 else -9, -9 if y > 0 else frame.height + 9)
                painter.setPen(pen(colour, 1.0))
                painter.setBrush(faded(colour, 0.22))
                painter.drawRect(
                    QRectF(QPointF(*np.clip(pixels[0], -9, [frame.width + 9, frame.height + 9])), corner).normalized()
                )
            elif shape.kind != "point":
                outline = _outline(pixels)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(faded(colour, 0.25 if chosen else 0.06 if shape.kind == "loss" else 0.12))
                painter.drawPolygon(outline)
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(pen(colour, radius * (0.33 if chosen else 0.2)))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawPolygon(outline)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if shape.kind == "point":
                painter.setPen(pen(QColor(colours.text) if chosen else surface, 2.0))
                painter.setBrush(colour)
                painter.drawEllipse(QPointF(*pixels[0]), radius, radius)
            elif shape.kind == "polygon" and chosen and shape.name:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
                painter.setPen(pen(colour, 1.0))
                painter.setBrush(surface)
                half = round(radius * (0.55 if len(pixels) < 15 else 0.35))
                painter.drawRects(
                    [QRectF(round(x) - half, round(y) - half, 2 * half, 2 * half) for x, y in pixels.tolist()]
                )
        dots = [self.pixels(shape.vertices)[0] for shape in shapes if shape.kind == "point"]
        taken = [QRectF(x - radius / 2, y - radius / 2, radius, radius) for x, y in dots] + self.plot.labels
        for shape in sorted(shapes, key=lambda each: each.name != self.selected)[:25]:
            words = [shape.name, self.captions.get(shape.name) if shape.name == self.selected else ""]
            if text := "\n".join(filter(None, words)):
                paint_label(painter, Label(*shape.anchor, text), frame, colours, taken)
