"""The one chart widget: draws a chart description, with hover values, log axes, reset, copy and export."""

from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QFocusEvent,
    QFontMetricsF,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QFrame, QMenu, QToolButton, QWidget

from core.base.atomic import replacing
from core.base.charts import Chart, Heat, Marker
from core.base.errors import InputError
from widgets.charts import export
from widgets.charts.hover import readout
from widgets.charts.legend import legend_height, paint_legend
from widgets.charts.painting import Frame, extent, pen
from widgets.charts.plot import EMPTY, Painted, Plot
from widgets.controls import file_dialogs
from widgets.controls.basics import column, label, row, set_text, tool_button, with_role
from widgets.theme import theme

KEYS = "Arrow keys pan, + and − zoom, Home resets the view, and the Menu key offers axes, copy and export."
ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class _Legend(QWidget):
    chart = EMPTY

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.setFixedHeight(legend_height(chart, QFontMetricsF(self.font()), self.width()))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_chart(self.chart)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            paint_legend(painter, self.chart, self.width(), theme().colours)


class ChartView(QWidget):
    """A hidden chart is not drawn, nor its plot built, until it is shown."""

    clicked = Signal(float, float)
    """The data values at a click that did not drag."""

    def __init__(self) -> None:
        super().__init__()
        self.chart = EMPTY
        self._plot: Plot | None = None
        self._logs = [False, False]
        self._undrawn = self._unfitted = False
        self._ring: QPointF | None = None
        self._pressed = QPoint()
        self._title = label(role="heading", wrap=True)
        self._legend = _Legend()
        self._stage = QWidget()
        self._stage.setMinimumSize(160, 120)
        self._stage.installEventFilter(self)
        self.note = label(role="note", wrap=True)
        self.readout = label(role="readout")
        self.readout.setParent(self)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        self.menu = QMenu(self)
        self.log_actions = [self.menu.addAction(f"Logarithmic {name} axis") for name in ("horizontal", "vertical")]
        for index, action in enumerate(self.log_actions):
            action.setCheckable(True)
            action.triggered.connect(partial(self._switch_log, index))
        self.menu.addAction("Reset view", self.reset)
        self.menu.addSeparator()
        self.menu.addAction("Copy picture", self.copy)
        self.menu.addAction("Save as PNG…", partial(self._save, "png"))
        self.menu.addAction("Save as SVG…", partial(self._save, "svg"))
        options = tool_button("dots-horizontal", "Axes, copy and export")
        options.setMenu(self.menu)
        options.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.header = row(
            self._title,
            tool_button("fit-to-screen-outline", "Reset view", self.reset),
            options,
            spacing=0,
            grow=self._title,
        )
        self.setLayout(column(self.header, self._legend, self._stage, self.note, spacing=2, margin=2, grow=self._stage))
        self.note.hide()
        self._focus_ring = with_role(QFrame(self), "focus")
        self._focus_ring.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._focus_ring.hide()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Empty chart")
        self.setAccessibleDescription(KEYS)
        theme().changed.connect(self._draw)

    @property
    def plot(self) -> Plot:
        if self._plot is None:
            self._plot = Plot(theme().colours, self._stage)
            self._highlight = Painted(self._plot, self._paint_ring)
            self._plot.viewport().installEventFilter(self)
            self._plot.box.sigResized.connect(self._place, Qt.ConnectionType.QueuedConnection)
            self._plot.setVisible(bool(self.chart.layers))
        return self._plot

    def show_chart(self, chart: Chart | None, keep_view: bool = False) -> None:
        """The user's choice of log axes lasts while the axes are the same ones."""
        chart = chart or EMPTY
        if chart is self.chart:
            return
        for index, (new, old) in enumerate(((chart.x, self.chart.x), (chart.y, self.chart.y))):
            if (new.label, new.log) != (old.label, old.log):
                self._logs[index] = new.log
        self.chart = chart
        self._unfitted |= not keep_view
        self._draw()

    def _draw(self) -> None:
        self._undrawn = not self.isVisible()
        if self._undrawn:
            return
        chart = self.chart
        self._title.setText(chart.title)
        axes = " against ".join(filter(None, (chart.y.label, chart.x.label)))
        self.setAccessibleName(chart.title or axes or "Empty chart")
        self._legend.show_chart(chart)
        has_image = any(isinstance(layer, Heat) for layer in chart.layers)
        for action, axis, log in zip(self.log_actions, (chart.x, chart.y), self._logs, strict=True):
            action.setChecked(log)
            action.setEnabled(not (has_image or axis.categories or axis.format == "date"))
        set_text(self.note, " ".join(filter(None, [chart.note, self._left_out()])))
        self.plot.draw(chart, (self._logs[0], self._logs[1]), theme().colours)
        self.plot.setVisible(bool(chart.layers))
        self._place()
        if self._unfitted:
            self.reset()

    def _left_out(self) -> str:
        switched = [
            n for n, log, axis in zip("xy", self._logs, (self.chart.x, self.chart.y), strict=True) if log > axis.log
        ]
        for name in switched:
            layers = [layer for layer in self.chart.layers if not isinstance(layer, Marker) or layer.axis == name]
            if any((np.asarray(values) <= 0).any() for layer in layers for values in extent(layer, name)[:1]):
                return "Values of 0 or less have no place on a log axis and are left out."
        return ""

    def _place(self) -> None:
        """A square chart gets a square plotting area, in the middle of the room there is."""
        if self._plot is None:
            return
        width, height = self._stage.width(), self._stage.height()
        if self.chart.square:
            across, down = self._plot.margins()
            side = min(width - across, height - down)
            width, height = side + across, side + down
        self._plot.setGeometry((self._stage.width() - width) // 2, 0, width, height)

    def reset(self) -> None:
        self._unfitted = False
        self.plot.reset()

    def exported(self) -> Chart:
        """What a copy or a saved picture shows."""
        return self.chart

    def copy(self) -> None:
        QApplication.clipboard().setImage(export.to_image(self.exported(), self.plot.frame()))

    def _switch_log(self, index: int, *_: object) -> None:
        self._logs[index] = self.log_actions[index].isChecked()
        self._unfitted = True
        self._draw()

    def _save(self, suffix: str) -> None:
        name = f"{self.chart.title or 'Chart'}.{suffix}"
        path = file_dialogs.file_to_save(self, "Save the chart", name, f"{suffix.upper()} pictures (*.{suffix})")
        if path:
            try:
                with replacing(path) as file:
                    file.write(
                        (export.to_png if suffix == "png" else export.to_svg)(self.exported(), self.plot.frame())
                    )
            except InputError as error:
                set_text(self.note, str(error))

    def showEvent(self, event: QShowEvent) -> None:
        if self._undrawn:
            self._draw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._focus_ring.setGeometry(self.rect())

    def focusInEvent(self, event: QFocusEvent) -> None:
        self._focus_ring.setVisible(event.reason() != Qt.FocusReason.MouseFocusReason)
        self._focus_ring.raise_()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._focus_ring.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in ARROWS:
            self.plot.pan(*(0.1 * step for step in ARROWS[key]))
        elif key in _ZOOMS:
            self.plot.box.scaleBy((_ZOOMS[key], _ZOOMS[key]))
        elif key == Qt.Key.Key_Home:
            self.reset()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if event.reason() == QContextMenuEvent.Reason.Keyboard:  # the right button is dealt with in `_mouse`
            self.menu.popup(self.mapToGlobal(self.rect().center()))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if watched is self._stage:
            if kind == QEvent.Type.Resize:
                self._place()
        elif kind in (QEvent.Type.Leave, QEvent.Type.Wheel):
            self._hover(None)
        elif isinstance(event, QMouseEvent):
            return self._mouse(event)
        return False

    def _mouse(self, event: QMouseEvent) -> bool:
        kind, at = event.type(), event.position()
        if event.button() == Qt.MouseButton.RightButton:
            if kind == QEvent.Type.MouseButtonRelease:
                self.menu.popup(event.globalPosition().toPoint())
            return True
        if kind == QEvent.Type.MouseMove:
            self._hover(None if event.buttons() else at)
        elif kind == QEvent.Type.MouseButtonPress:
            self._pressed = at.toPoint()
        elif kind == QEvent.Type.MouseButtonDblClick:
            self.reset()
        elif (at.toPoint() - self._pressed).manhattanLength() < 4 and self.plot.box.rect().contains(
            self.plot.pixel(at)
        ):
            self.clicked.emit(*self.plot.frame().values_at(self.plot.pixel(at)))
        return False

    def _hover(self, position: QPointF | None) -> None:
        text, ring = "", None
        if position is not None and self.plot.box.rect().contains(pixel := self.plot.pixel(position)):
            text, ring = readout(self.chart, self.plot.frame(), pixel)
            self.readout.setText(text)
            self.readout.adjustSize()
            at, size = self.plot.mapTo(self, position.toPoint()), self.readout.size()
            x = at.x() + 14 if at.x() + 14 + size.width() <= self.width() else at.x() - 14 - size.width()
            self.readout.move(max(x, 0), max(at.y() - size.height() - 6, 0))
            self.readout.raise_()
        self.readout.setVisible(bool(text))
        if ring != self._ring:
            self._ring = ring
            self._highlight.update()

    def _paint_ring(self, painter: QPainter, _: Frame) -> None:
        if self._ring is not None:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(QColor(theme().colours.text), 1.5))
            painter.drawEllipse(self._ring, 5.0, 5.0)
