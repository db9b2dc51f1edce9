"""A parameter that can be typed or dragged."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider, QWidget

from core.base.arrays import Array
from core.base.parts import Parameter
from widgets.controls.basics import row
from widgets.controls.fields import NumberField

STEPS = 200


def slider_stops(parameter: Parameter) -> Array:
    """Round values across the parameter's useful range, closest together where it matters most."""
    share, typical = np.linspace(0.0, 1.0, STEPS + 1), float(parameter.typical)
    low, high = parameter.search or (-math.inf, math.inf)
    if parameter.log_scale:
        values = np.geomspace(max(low, typical / 30.0), min(high, typical * 30.0), STEPS + 1)
        if 0 < low < 1e-3 and high > 1e3:  # an odds ratio, with independence in the middle
            values = np.geomspace(1e-3, 1e3, STEPS + 1)
    elif high - low > 1000.0:
        values = typical + 10.0 * (share - 0.5)
    elif high - low <= 30.0:
        values = low + (high - low) * share
    elif low < 0:
        values = np.sinh(np.arcsinh(high / 4.0) * (2.0 * share - 1.0))
    else:  # the typical value lies near the middle
        values = low + (high - low) * share / (share + (1.0 - share) * (high - typical) / (typical - low) / 1.5)
    return np.asarray(np.clip([float(f"{round(value, 4):.3g}") for value in values], low, high))


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the settings must not change one in passing."""
        event.ignore()


class SliderField(QWidget):
    """`previewed` follows a drag, and `edited` comes once at its end, so that a drag is one step to undo."""

    edited = Signal(object)
    previewed = Signal(object)
    rejected = Signal(str)

    def __init__(
        self, parameter: Parameter, placeholder: str, number: NumberField | None = None, stops: Array | None = None
    ) -> None:
        super().__init__()
        self._stops = np.unique(slider_stops(parameter) if stops is None else stops)
        self.number = number or NumberField(placeholder=placeholder)
        self.number.setObjectName(parameter.key)
        self.number.setAccessibleName(parameter.label)
        self.number.setFixedWidth(60)
        self.number.edited.connect(self.edited)
        self.number.rejected.connect(self.rejected)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setObjectName(f"{parameter.key} slider")
        self.slider.setAccessibleName(parameter.label)
        self.slider.setRange(0, len(self._stops) - 1)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.valueChanged.connect(self._moved)
        self.slider.sliderReleased.connect(self._released)
        self._dragged = False
        self.setLayout(row(self.slider, self.number, spacing=6, grow=self.slider))
        self.setFocusProxy(self.number)

    def set_value(self, value: Any) -> None:
        if self.slider.isSliderDown():
            return
        number = value[0][1] if isinstance(value, list) else value
        self.number.set_value(number)
        if number is not None:
            self.place(number)

    def place(self, number: float) -> None:
        """Move the handle alone, as for a value that follows from others."""
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(int(np.argmin(np.abs(self._stops - number))))
            self.slider.blockSignals(False)

    def _moved(self, place: int) -> None:
        self._dragged = self.slider.isSliderDown()
        self.number.set_value(float(self._stops[place]))
        (self.previewed if self._dragged else self.edited).emit(self.number.value)

    def _released(self) -> None:
        if self._dragged:
            self._dragged = False
            self.edited.emit(self.number.value)
