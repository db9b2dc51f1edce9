"""A chart whose upright marker can be dragged."""

from msgspec.structs import replace
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QMouseEvent

from core.base.charts import Marker
from widgets.charts.chart_view import ChartView

_REACH = 12.0


class MarkerView(ChartView):
    """`previewed` follows a drag with the value and what a pixel is worth. `edited` comes once, at its end."""

    previewed = Signal(float, float)
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._held = self._moved = False

    @property
    def marker(self) -> Marker | None:
        return next((each for each in self.chart.layers if isinstance(each, Marker) and each.axis == "x"), None)

    def place_marker(self, value: float, text: str) -> None:
        old = self.marker
        if old is not None:
            layers = tuple(replace(old, value=value, name=text) if each is old else each for each in self.chart.layers)
            self.show_chart(replace(self.chart, layers=layers), keep_view=True)

    def _mouse(self, event: QMouseEvent) -> bool:
        at, frame, marker = self.plot.pixel(event.position()), self.plot.frame(), self.marker
        near = marker is not None and abs(float(frame.across(marker.value)) - at.x()) <= _REACH
        if self._held and event.type() == QEvent.Type.MouseMove:
            self._moved = True
            at.setX(min(max(at.x(), 0.0), frame.width))
            self.previewed.emit(frame.values_at(at)[0], abs(frame.x_range[1] - frame.x_range[0]) / frame.width)
        elif self._held and event.type() == QEvent.Type.MouseButtonRelease:
            self._held = False
            if self._moved:
                self.edited.emit()
        elif near and event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._held, self._moved = True, False
            self._hover(None)
        else:
            self.plot.viewport().setCursor(Qt.CursorShape.SplitHCursor if near else Qt.CursorShape.ArrowCursor)
            return super()._mouse(event)
        return True
